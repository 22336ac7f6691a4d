"""What a grid must know of the dynamics at its edges and seams."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .equations import Equations
from .expansion import expanding_axes
from .grid import Grid
from .intervals.interval import Interval
from .intervals.tape import is_multiple

_ANY_INPUT = 1e9  # stands in for the inputs' ranges


def fitted(equations: Equations, modes: Sequence[Equations], grid: Grid) -> Grid:
    """`grid`, knowing what it must of a system and its `modes` to treat edges and seams soundly."""
    axes = range(grid.ndim)
    noisy = tuple(d for d in axes if all(mode.additive[d] for mode in modes))
    return replace(
        grid,
        discontinuous=discontinuous_axes(equations, grid),
        noisy=noisy,
        expanding=_expanding(equations, grid, noisy),
        couplings=tuple(
            (j, d) for d in axes for j in axes if j != d and equations.uses(d).states[j]
        ),
    )


def _expanding(equations: Equations, grid: Grid, noisy: tuple[int, ...]) -> tuple[int, ...]:
    """The `expanding_axes` for any input and noise, with all parameters at either end."""
    tapes = {d: (tape, 1.0) for d, tape in enumerate(equations.tapes)}
    if equations.flow:
        tapes |= {d: (rate, 0.0) for d, rate in equations.flow.tapes.items()}
    ends = np.array([equations.parameter_lower, equations.parameter_upper]).T[..., None]
    others = [
        *[Interval(np.asarray(-_ANY_INPUT), np.asarray(_ANY_INPUT))] * equations.function.nnz_in(1),
        *(Interval(end, end) for end in ends),
        *(Interval(*map(np.asarray, noise.central()[:2])) for noise in equations.noise),
    ]
    return expanding_axes(grid, {d: tapes[d] for d in tapes if d not in noisy}, others)


def discontinuous_axes(equations: Equations, grid: Grid) -> tuple[int, ...]:
    """The periodic axes whose two ends may lead to different next states; never too few."""

    def agrees(axis: int, target: int) -> bool:
        period = float(grid.extent[axis])
        if equations.flow and target in equations.flow.axes:
            rates = map(equations.flow.tapes.get, equations.flow.variables_of(target))
            return all(rate.gain(axis, period) == 0 for rate in rates if rate)
        gain = equations.tapes[target].gain(axis, period)
        if gain is None or not grid.periodic[target]:
            return gain == 0
        return is_multiple(gain * period, float(grid.extent[target]))

    axes = np.flatnonzero(grid.periodic).tolist()
    return tuple(a for a in axes if not all(agrees(a, target) for target in range(grid.ndim)))
