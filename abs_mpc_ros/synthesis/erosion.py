"""Sliding minima of a table, which answer the minimum over a box in a few look-ups."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import FloatArray, IntArray
from .threads import kernel, run_chunks

_BLOCK = 16_384  # entries; two blocks and their halos stay in the second-level cache
_MAX_HALO = 8_192
_MAX_STREAMS = 10


class _Pass(NamedTuple):
    """The minimum over the offsets `far`, read from memory, then over `near` shifts in cache."""

    far: IntArray
    near: IntArray


class Erosion:
    """Holds a flat table in `memory[:size]`, and from `offset` on its sliding minima.

    The entry `offset + i` is the least of the table over the box that starts at `i` and has the
    shape `windows`. Where that box leaves the table, the entry means nothing.
    """

    def __init__(self, size: int, strides: IntArray, windows: IntArray) -> None:
        # A window doubles with each shift, so its minimum takes a logarithmic number of them.
        shifts = []
        for stride, window in zip(strides.tolist(), windows.tolist(), strict=True):
            covered = 1
            while covered < window:
                step = min(covered, window - covered)
                shifts.append(step * stride)
                covered += step
        shifts.sort()
        near = int(np.searchsorted(np.cumsum(shifts), _MAX_HALO, side="right"))
        groups = [{0}]
        for shift in shifts[near:]:
            if len(groups[-1] | {offset + shift for offset in groups[-1]}) > _MAX_STREAMS:
                groups.append({0})
            groups[-1] |= {offset + shift for offset in groups[-1]}
        nears = [shifts[:near]] + [[]] * (len(groups) - 1)
        self._passes = [
            _Pass(np.array(sorted(far), dtype=np.int64), np.array(close, dtype=np.int64))
            for far, close in zip(groups, nears, strict=True)
            if shifts
        ]
        self._size = size
        self.memory = np.zeros(size * min(len(self._passes) + 1, 3))
        self.table = self.memory[:size]
        self.offset = self._place(len(self._passes))

    def _place(self, stage: int) -> int:
        """Where the result of so many passes lies: the table stays, the others alternate."""
        return 0 if stage == 0 else self._size * (2 - stage % 2)

    def update(self) -> None:
        """Recompute the minima from `table`."""
        count = self._size
        for stage, (far, near) in enumerate(self._passes):
            count -= int(far[-1] + near.sum())
            source, target = (
                self.memory[self._place(stage) :],
                self.memory[self._place(stage + 1) :],
            )
            run_chunks(_erode, max(count, 0), source, target, far, near, cost=1)


@kernel
def _least(a: FloatArray, b: FloatArray, out: FloatArray, size: int) -> None:
    for i in range(size):
        out[i] = a[i] if a[i] < b[i] else b[i]


@kernel
def _lower_to(out: FloatArray, a: FloatArray, size: int) -> None:
    for i in range(size):
        out[i] = a[i] if a[i] < out[i] else out[i]


@kernel
def _erode(
    start: int, stop: int, source: FloatArray, target: FloatArray, far: IntArray, near: IntArray
) -> None:
    halo = 0
    for shift in near:
        halo += shift
    scratch = np.empty((2, _BLOCK + halo))
    for first in range(start, stop, _BLOCK):
        size = min(_BLOCK, stop - first) + halo
        current = source[first:]
        if far.size > 1:
            merged = scratch[1] if near.size else target[first:]
            for part in range(0, size, 1024):
                length = min(1024, size - part)
                _least(current[part:], current[part + far[1] :], merged[part:], length)
                for k in range(2, far.size):
                    _lower_to(merged[part:], current[part + far[k] :], length)
            current = merged
        for k in range(near.size):
            size -= near[k]
            result = scratch[k % 2] if k < near.size - 1 else target[first:]
            _least(current, current[near[k] :], result, size)
            current = result
