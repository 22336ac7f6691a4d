"""Storm's own copy of the model, in its binary format UMB, which it loads far faster than DRN."""

import io
import json
import tarfile
from typing import IO

import numpy as np

from ...model.arrays import IntArray
from .explicit import ExplicitModel

FLOOR = 1e-12
"""Storm refuses unbounded reachability where an interval starts at 0, so its copy starts here."""


def write_umb(model: ExplicitModel, stream: IO[bytes]) -> int:
    """Write the model with its floor, and return the number of transitions."""
    actions, lengths, targets, bounds = map(np.concatenate, zip(*model.blocks(), strict=True))
    np.maximum(bounds, FLOOR, out=bounds)
    goal = {"alias": "goal", "applies-to": ["states"], "type": {"type": "bool", "size": 1}}
    index = {
        "format-version": 1,
        "format-revision": 0,
        "annotations": {"aps": {"goal": goal}},
        "transition-system": {
            "time": "discrete",
            "#players": 1,
            "#states": model.states,
            "#initial-states": 1,
            "#choices": model.choices,
            "#choice-actions": 0,
            "#branches": targets.size,
            "#branch-actions": 0,
            "#observations": 0,
            "branch-probability-type": {"type": "double-interval", "size": 128},
        },
    }
    members = {
        "index.json": json.dumps(index).encode(),
        "state-to-choices.bin": _offsets(actions),
        "state-is-initial.bin": _one_bit(model.initial, model.states),
        "choice-to-branches.bin": _offsets(lengths),
        "branch-to-target.bin": targets.astype("<u8").tobytes(),
        "branch-to-probability.bin": bounds.astype("<f8", copy=False).tobytes(),
        "annotations/aps/goal/states/values.bin": _one_bit(model.layout.goal, model.states),
    }
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    stream.flush()
    return int(targets.size)


def _offsets(counts: IntArray) -> bytes:
    return np.append(0, np.cumsum(counts)).astype("<u8").tobytes()


def _one_bit(state: int, states: int) -> bytes:
    """A set of one state, as a bit vector of whole 64-bit words."""
    return (1 << state).to_bytes(8 * -(-states // 64), "little")
