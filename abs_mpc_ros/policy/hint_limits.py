"""The finest hints that the checker follows, and that synthesis must therefore stay within."""

import math
from collections.abc import Sequence

from ..model.mission import Mission
from .certificate import Hints

# Hints only trade time for tightness, so those that ask for too much are cut down. Sub-cells
# and bins are limited per axis, and in their product: by a share for each entry of the values,
# or by a total where that allows more.
_MAX_PARTS = 4096
_SUBCELL_SHARE, _SUBCELL_TOTAL = 1024, 2**30
_BIN_SHARE, _BIN_TOTAL = 256, 2**26
_MAX_SLICES = _MAX_TAILS = 32


def limited(mission: Mission, hints: Hints) -> Hints:
    """Hints that suit the mission and cause bounded work; `hints` themselves if they do."""
    dynamics, entries = mission.dynamics, mission.task.memories * mission.grid.size
    asked = [*hints.subcells, *[1] * mission.grid.ndim]
    subcells = [1 if noise is None else asked[d] for d, noise in enumerate(dynamics.additive)]
    bins = [*hints.bins, *[1] * len(dynamics.binned)][: len(dynamics.binned)]
    return Hints(
        _within(subcells, max(_SUBCELL_SHARE, _SUBCELL_TOTAL // entries)),
        _within(bins, max(_BIN_SHARE, _BIN_TOTAL // entries)),
        min(max(hints.slices, 1), _MAX_SLICES),
        tuple(tail for tail in hints.tails if 0 <= tail <= 0.5)[:_MAX_TAILS],
    )


def _within(counts: Sequence[int], product: int) -> tuple[int, ...]:
    result = [min(max(count, 1), _MAX_PARTS) for count in counts]
    while math.prod(result) > product:
        result[result.index(max(result))] //= 2
    return tuple(result)
