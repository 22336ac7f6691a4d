"""The `calibrate` command."""

import math
import os
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._errors import UsageError
from .._files import expand, write_atomically
from .options import JsonOption, MissionArgument, MissionOutputOption
from .output import report, tell
from .paths import check_output, mission_files, open_mission

if TYPE_CHECKING:
    from ..calibration.fit import Judgement
    from ..calibration.log_steps import Steps
    from ..calibration.recording import Log
    from ..model.mission import Mission


def calibrate(
    mission: MissionArgument,
    log: Annotated[str, typer.Argument(metavar="LOG", help="A rosbag, or a CSV file.")],
    output: MissionOutputOption,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="NAME=HEADING",
            help="The CSV's column for a state, an input or the time. Repeatable.",
        ),
    ] = None,
    state_topic: Annotated[
        str | None, typer.Option("--state-topic", metavar="TOPIC", help="The bag's states.")
    ] = None,
    command_topic: Annotated[
        str | None, typer.Option("--command-topic", metavar="TOPIC", help="The bag's commands.")
    ] = None,
    outliers: Annotated[
        int, typer.Option("--outliers", min=0, metavar="N", help="Leave out the N worst steps.")
    ] = 0,
    full_error: Annotated[
        bool,
        typer.Option("--full-error", help="Let even a smooth log be off by each state's error."),
    ] = False,
    json: JsonOption = False,
) -> None:
    """Compare a mission with a log, and write one that covers it.

    If the log is too short to judge, no mission is written, and the exit status is 1.
    """
    from ..calibration.findings import AMPLE, doubts_about, excuses, immobility, misfits
    from ..calibration.fit import MIN_STEPS, judge, without_outliers
    from ..calibration.log_steps import cut_steps
    from ..calibration.residuals import draw_residuals
    from ..evaluation.plots.figures import save

    loaded = open_mission(mission, None)
    inputs = [*mission_files(loaded, mission), expand(log)]
    check_output(output, inputs)
    picture = Path(output).with_suffix(".residuals.png")
    check_output(picture, inputs)
    recorded = _read(log, loaded, columns or [], state_topic, command_topic)
    steps, left_out = cut_steps(recorded, loaded)
    if full_error:
        steps = replace(steps, error=loaded.error)
    if outliers and len(steps):
        left_out["as outliers"] = min(outliers, len(steps))
        steps = without_outliers(loaded, steps, outliers)

    notes, after = list(recorded.doubts), None
    data: dict[str, Any] = {"steps": len(steps), "left_out": left_out, "explained": 0}
    data |= dict.fromkeys(("held_out", "held_out_ci", "covered", "changes", "mission", "picture"))
    lines = [
        f"{log}: {recorded.reading}",
        f"  steps      {len(steps):,} of {loaded.dt:g} s",
        *(f"  left out   {count:,} {reason}" for reason, count in left_out.items()),
    ]
    if len(steps):
        before = judge(loaded, steps)
        data |= {"explained": before.explained, "picture": picture}
        lines.append(f"  explained  {before.explained:,} by {loaded.origin}")
        lines += [f"  misfit     {misfit}" for misfit in misfits(loaded, before)]
    if len(steps) >= MIN_STEPS:
        notes += doubts_about(loaded, steps, recorded.states.interval)
        notes += excuses(loaded, steps, before)
        after, results = _write(loaded, steps, inputs[0], output, notes)
        notes += immobility(loaded, steps, before, after)
        if results["changes"] and not before.wrong.any():
            notes.append("measurement errors can excuse each single step, but not their average")
        data |= results
        lines += _results(data)
    else:
        lines.append(
            f"the log is too short to judge: that takes {MIN_STEPS} steps, and better {AMPLE}. Its "
            f"states are usually {recorded.states.interval:.3g} s apart. No mission was written"
        )
    if len(steps):
        save(draw_residuals(loaded, steps, before, after), picture)
    lines += [f"saved {file}" for file in (data["mission"], data["picture"]) if file]
    tell("note", notes)
    complete = after is not None and not after.wrong.any()
    report(json, data | {"too_short": after is None, "notes": notes}, lines, ok=complete)


def _read(
    name: str, mission: "Mission", columns: list[str], states: str | None, commands: str | None
) -> "Log":
    from ..calibration.bag_log import is_bag, read_bag_log
    from ..calibration.csv_log import read_csv_log

    path = expand(name)
    if not os.path.exists(path):  # noqa: PTH110 (Path's own method may raise)
        raise UsageError(f"{name}: no such file or folder; give a rosbag, or a CSV file")
    if is_bag(path):
        if columns:
            raise UsageError(f"--column is for a CSV file, but {name} is a bag")
        return read_bag_log(path, name, mission, states, commands)
    if states or commands:
        raise UsageError(f"a topic is for a bag, but {name} is read as a CSV file")
    pairs = [[part.strip() for part in text.partition("=")[::2]] for text in columns]
    if not all(map(all, pairs)):
        raise UsageError("--column: write NAME=HEADING, such as --column yaw=theta")
    return read_csv_log(path, name, mission, dict(pairs))


def _write(
    mission: "Mission", steps: "Steps", source: Path, output: str, notes: list[str]
) -> tuple["Judgement", dict[str, Any]]:
    """Fit the mission and save it. What is reported is judged by the mission as written."""
    from ..calibration.findings import misfits
    from ..calibration.fit import calibrated, judge
    from ..calibration.rewriting import changes, mission_text
    from ..evaluation.statistics import share_of
    from ..mission.load import with_overrides

    document, held_out = calibrated(mission, steps)
    changed = changes(mission.source.document, document)
    after = judge(with_overrides(mission, changed), steps)
    notes += [f"it still does not cover {misfit}" for misfit in misfits(mission, after)]
    if any(key.startswith("noise.") for key in changed):
        notes.append(
            "noise was widened, which takes the residuals for independent draws; if the picture "
            "shows a pattern, model that in the dynamics instead"
        )
    text, kept = mission_text(document, source, expand(output))
    if not kept:
        notes.append("the mission's text could not be changed in place, so its comments are lost")
    if changed:
        keys = textwrap.fill(", ".join(changed), 96, initial_indent="# ", subsequent_indent="# ")
        text = f"{text.rstrip()}\n\n# Changed to fit a log of {len(steps):,} steps:\n{keys}\n"
    with write_atomically(output) as stream:
        stream.write(text.encode())
    share = share_of(held_out, len(steps))
    return after, {
        "held_out": share.mean,
        "held_out_ci": share.interval,
        "covered": after.explained,
        "changes": changed,
        "mission": Path(output),
    }


def _results(data: dict[str, Any]) -> list[str]:
    share, low, high = (
        math.floor(1000 * p) / 1000 for p in (data["held_out"], *data["held_out_ci"])
    )
    return [
        *(f"  changed    {key}: {value}" for key, value in data["changes"].items()),
        *([] if data["changes"] else ["  changed    nothing"]),
        f"  covered    {data['covered']:,} by {data['mission']}",
        f"  held out   {share:.1%} covered ({low:.1%} to {high:.1%}, at 95%)",
    ]
