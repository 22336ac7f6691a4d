"""What the commands share: options, their inputs and outputs, and progress.

Nothing heavy is imported before a command runs, so that `--help` is quick.
"""

import json
import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from .._errors import MissionError, PolicyError, UsageError
from .._files import PathLike, check_writable, expand
from ..evaluation.wording import printable
from .signals import raise_if_stopped

if TYPE_CHECKING:
    from ..model.mission import Mission
    from ..policy.policy import Policy
    from ..synthesis.progress import Progress

MAX_RUNS = 1_000_000

MissionArgument = Annotated[
    str, typer.Argument(metavar="MISSION", help="A mission file, or a bundled mission's name.")
]
PolicyArgument = Annotated[
    str, typer.Argument(metavar="POLICY", help="A policy file, from `abs-mpc synthesize`.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted key. Repeatable."),
]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, and nothing else.")
]
RunsOption = Annotated[
    int, typer.Option("--runs", min=1, max=MAX_RUNS, metavar="N", help="Simulated runs.")
]
SeedOption = Annotated[
    int, typer.Option("--seed", min=0, metavar="N", help="Seed of the starts and the noise.")
]
MaxStepsOption = Annotated[
    int, typer.Option("--max-steps", min=0, metavar="K", help="Inputs before a run times out.")
]
JobsOption = Annotated[
    int | None,
    typer.Option(
        "--jobs", min=1, metavar="N", help="Processes that simulate; by default all cores."
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster."),
]

_reserved: list[TextIO] = []


def reserve_stdout() -> None:
    """Keep standard output for one JSON object. All else, even from C, goes to standard error."""
    sys.stdout.flush()
    _reserved.append(os.fdopen(os.dup(1), "w", encoding="utf-8"))
    os.dup2(2, 1)


def report(as_json: bool, data: Mapping[str, Any], lines: Iterable[str], ok: bool = True) -> None:
    """Print a command's result: `data` or else `lines`. Unless `ok`, exit with status 1."""
    raise_if_stopped()
    text = json.dumps(_strict(data), allow_nan=False) if as_json else printable("\n".join(lines))
    print(text, file=_reserved.pop() if _reserved else sys.stdout, flush=True)
    if not ok:
        raise typer.Exit(1)


def report_error(message: str) -> None:
    """Make an error the JSON object, if one is due and there has been none."""
    if _reserved:
        print(json.dumps({"error": message}), file=_reserved.pop(), flush=True)


def tell(kind: str, messages: Iterable[str]) -> None:
    """Print messages on standard error, each after its kind: note, warning or error."""
    for message in messages:
        print(f"{kind}: {printable(message)}", file=sys.stderr, flush=True)


def bounds_data(policy: "Policy") -> dict[str, float | None]:
    """The JSON keys for a policy's bounds, which never go without their confidence."""
    lower, upper = policy.bounds
    return {"lower_bound": lower, "upper_bound": upper, "confidence": policy.confidence}


def _strict(value: Any) -> Any:
    """`value` as plain JSON data, with null for what is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(entry) for entry in value]
    if isinstance(value, Path):
        return str(expand(value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def parse_overrides(assignments: list[str] | None) -> dict[str, Any]:
    """The keys and values of all `--set` options."""
    from ..mission.overrides import parse_assignment

    return dict(parse_assignment(assignment) for assignment in assignments or ())


def open_mission(name: str, assignments: list[str] | None = None) -> "Mission":
    """Load a MISSION argument with its `--set` options, and print its warnings."""
    from ..mission.load import load_mission

    try:
        mission = load_mission(name, parse_overrides(assignments))
    except MissionError:
        if _is_archive(name):
            raise UsageError(
                f"{name}: looks like a policy, but this command takes a mission; give the YAML file"
            ) from None
        raise
    tell("warning", mission.warnings)
    return mission


def open_policy(path: str) -> "Policy":
    """Load a POLICY argument."""
    from ..mission.bundled import bundled_names
    from ..policy.policy import load_policy

    try:
        return load_policy(path)
    except PolicyError:
        bundled = not os.path.lexists(path) and path in bundled_names()
        if bundled or (path.lower().endswith((".yaml", ".yml")) and not _is_archive(path)):
            raise UsageError(
                f"{path}: names a mission, but this command takes a policy; make one with: "
                f"abs-mpc synthesize {path} -o {Path(path).stem}.policy"
            ) from None
        raise


def _is_archive(path: str) -> bool:
    import zipfile

    return os.path.isfile(expand(path)) and zipfile.is_zipfile(expand(path))  # noqa: PTH113


def mission_files(mission: "Mission", name: str) -> list[Path]:
    """The file behind a MISSION argument and those that it names, for `check_output`."""
    from ..mission.bundled import find_mission

    path, _ = find_mission(name)
    return [path, *(path.parent / expand(key) for key in mission.source.files)]


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Raise, before the work, unless `path` can be written and is none of the command's inputs."""
    for source in inputs:
        with suppress(OSError, ValueError):
            if expand(path).samefile(expand(source)):
                raise UsageError(f"{path}: is this command's own input; choose another output")
    check_writable(path)


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """Show progress on standard error: a bar on a terminal, and elsewhere each stage's name."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    live = console.is_interactive
    seen: set[str] = set()
    with Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, disable=not live
    ) as bar:
        task = bar.add_task("starting", total=1.0)

        def show(stage: str, share: float) -> None:
            raise_if_stopped()
            if live:
                # Rich stops the clock for good once a task is complete.
                bar.update(task, description=printable(stage), completed=min(share, 0.999))
            elif stage not in seen:
                seen.add(stage)
                print(printable(stage), file=sys.stderr, flush=True)

        yield show
