"""Small policies, and jobs that worker processes can import."""

import functools
import os
import signal
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from missions import make_mission

import abs_mpc_ros as am

PLANE = {
    "states": {"x": {"range": [0, 8], "cells": 16}, "y": {"range": [0, 8], "cells": 16}},
    "inputs": {
        "u": {"range": [-1, 1], "actions": 3, "epsilon": 0.1},
        "v": {"range": [-1, 1], "actions": 3, "epsilon": 0.1},
    },
    "noise": {"w": {"type": "gaussian", "std": 0.1}},
    "dynamics": {"x": "x + u + w", "y": "y + v"},
    "regions": {
        "goal": [{"x": [6, 8], "y": [1, 3]}],
        "rock": [{"center": {"x": 4, "y": 2}, "radius": 1}],
    },
    "task": {"reach": "goal", "avoid": "rock"},
    "initial": {"x": 1.25, "y": 2.25},
}


@functools.cache
def line_policy():
    return am.synthesize(make_mission())


def outcome(simulation):
    """All of a simulation but its times."""
    return [(e.status, e.steps, e.cost_state, e.cost_input) for e in simulation.episodes]


def wait_until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@dataclass
class Shared:
    """Wraps a job so that a worker surely takes part: the parent waits for its mark in `folder`.

    `fate` is what the worker does then: "work", "die" or "hang".
    """

    job: object
    folder: Path
    fate: str = "work"
    parent: int = 0
    calls: int = 0

    def __post_init__(self):
        self.parent = os.getpid()

    def __call__(self, item):
        self.calls += 1
        if os.getpid() == self.parent:
            wait_until(lambda: self.calls == 1 or any(self.folder.iterdir()))
        else:
            (self.folder / str(os.getpid())).touch()
            if self.fate == "die":
                os.kill(os.getpid(), signal.SIGKILL)
            if self.fate == "hang":
                time.sleep(600)
        return self.job(item)


@dataclass
class Wrapping:
    """A pool that passes each job through `wrap`."""

    pool: object
    wrap: object

    def map(self, job, items):
        return self.pool.map(self.wrap(job), items)


def where(_item):
    print("a solver's chatter")
    return os.getpid(), os.environ.get("OMP_NUM_THREADS")


@dataclass
class KillsOneWorker:
    """Wraps a job so that the first process to reach its third item dies in the middle of it."""

    job: object
    mark: Path
    calls: int = 0

    def __call__(self, item):
        self.calls += 1
        if self.calls == 3:
            with suppress(FileExistsError):
                self.mark.touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
        return self.job(item)
