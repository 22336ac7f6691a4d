"""Storm's policy for the interval MDP, from a process of its own with bounded work and time."""

import os
import signal
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

import numpy as np

from ...model.arrays import IntArray
from .explicit import ExplicitModel
from .umb import write_umb


class StormLimits(NamedTuple):
    """Storm stops after `iterations`, or fewer if these would visit over `work` transitions.

    That repeats from run to run. `seconds` does not, and is there for when Storm hangs.
    """

    iterations: int = 1_000
    work: float = 1e9
    seconds: int = 300


class StormResult(NamedTuple):
    """Storm's action for each memory and cell, if it gave any; and why it fell short, if so."""

    choice: IntArray | None
    shortfall: str | None


def run_storm(model: ExplicitModel, limits: StormLimits) -> StormResult:
    """Let Storm maximise the worst-case chance of the goal. Nothing it prints gets out."""
    try:
        # These files have no names, so none is left behind, however this process ends.
        with TemporaryFile() as umb, TemporaryFile() as output:
            transitions = write_umb(model, umb)
            umb.seek(0)
            iterations = max(1, int(min(limits.iterations, limits.work / transitions)))
            arguments = (os.getpid(), limits.seconds, iterations, output.fileno())
            worker = Path(__file__).with_name("storm_worker.py")
            process = subprocess.run(
                [sys.executable, "-P", str(worker), *map(str, arguments)],
                stdin=umb,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=[output.fileno()],
                check=False,
            )
            output.seek(0)
            actions = np.frombuffer(output.read(), dtype=np.intc)
    except OSError as error:
        return StormResult(None, f"Storm could not be started ({error.strerror or error})")

    log = process.stdout.decode(errors="replace").strip()
    if process.returncode == -signal.SIGALRM:
        return StormResult(None, f"Storm was stopped after {limits.seconds} s")
    if process.returncode != 0:
        reason = log.splitlines()[-1] if log else f"exit status {process.returncode}"
        return StormResult(None, f"Storm failed ({reason})")
    choice = actions[: model.layout.goal].reshape(model.mission.task.memories, -1)
    if "did not converge" in log:
        return StormResult(choice, f"Storm did not converge in {iterations} iterations")
    return StormResult(choice, None)
