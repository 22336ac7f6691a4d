"""The finest hints that the checker follows, and that synthesis must therefore stay within."""

import math
from collections.abc import Sequence

from ..model.mission import Mission
from ..model.noise import Discrete
from .certificate import Hints

# Hints only trade time for tightness, so those that ask for too much are cut down. Sub-cells and
# bins are limited per axis. Bins, and the sub-cells of a table over all axes, are also limited in
# their product: by a share for each entry of the values, or by a total where that allows more.
_MAX_PARTS = 4096
_MAX_ELIMINATED_SUBCELLS = 256
_SUBCELL_SHARE, _SUBCELL_TOTAL = 1024, 2**30
_BIN_SHARE, _BIN_TOTAL = 256, 2**26
_MAX_PIECES = 8
_MAX_SLICES = _MAX_TAILS = 32


def limited(mission: Mission, hints: Hints) -> Hints:
    """Hints that suit the mission and cause bounded work; `hints` themselves if they do."""
    dynamics, axes = mission.dynamics, range(mission.grid.ndim)
    entries = mission.task.memories * mission.grid.size
    noisy = [any(mode.additive[d] for _, mode in dynamics.modes) for d in axes]

    def per_axis(asked: Sequence[int], most: int) -> tuple[int, ...]:
        counts = [*asked, *[1] * len(axes)]
        return tuple(min(max(counts[d], 1), most) if noisy[d] else 1 for d in axes)

    if hints.order:
        order = hints.order if sorted(hints.order) == list(axes) else tuple(axes)
        subcells = per_axis(hints.subcells, _MAX_ELIMINATED_SUBCELLS)
    else:
        order, total = (), max(_SUBCELL_SHARE, _SUBCELL_TOTAL // entries)
        subcells = _within(per_axis(hints.subcells, _MAX_PARTS), total)
    # A discrete variable has a bin for each value, so its hint is not read.
    asked = [*hints.bins, *[1] * len(dynamics.binned)][: len(dynamics.binned)]
    read = [i for i, v in enumerate(dynamics.binned) if not isinstance(dynamics.noise[v], Discrete)]
    cut = _within([asked[i] for i in read], max(_BIN_SHARE, _BIN_TOTAL // entries))
    bins = dict(enumerate(asked)) | dict(zip(read, cut, strict=True))
    return Hints(
        subcells,
        tuple(bins.values()),
        min(max(hints.slices, 1), _MAX_SLICES),
        tuple(tail for tail in hints.tails if 0 <= tail <= 0.5)[:_MAX_TAILS],
        order,
        per_axis(hints.local, _MAX_PARTS) if order and hints.local else (),
        min(max(hints.pieces, 1), _MAX_PIECES) if order else 1,
    )


def _within(counts: Sequence[int], product: int) -> tuple[int, ...]:
    result = [min(max(count, 1), _MAX_PARTS) for count in counts]
    while math.prod(result) > product:
        result[result.index(max(result))] //= 2
    return tuple(result)
