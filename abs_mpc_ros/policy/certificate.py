"""The tables that prove a policy's bound."""

from dataclasses import dataclass

from ..model.arrays import FloatArray, IntArray
from ..model.inputs import SetTable

LEAK = 1e-9
"""The gain in value that a new certificate promises for every step."""

SPENT_LEAK = 1.01 * LEAK
"""What synthesis subtracts, so that rounding cannot eat into the promise."""


@dataclass(frozen=True)
class Hints:
    """How finely synthesis looked, so that a checker can be as tight. Any values are sound.

    `subcells` has one entry per state, 1 where there is no additive noise. `bins` has one for
    each of `Dynamics.binned`. `slices` is the number of time intervals that cover a segment
    between samples, and `tails` the masses tried for each tail of the noise on those axes.

    `order` lists all axes as synthesis eliminated them, the first first. If it is empty, the
    expectation was bounded by one table over the sub-cells of all axes. `local`, unless empty, has
    the sub-cells per state with which some values were bounded box by box, in the same order.
    Otherwise each image was first cut into so many `pieces` along the first axis.
    """

    subcells: tuple[int, ...]
    bins: tuple[int, ...] = ()
    slices: int = 8
    tails: tuple[float, ...] = (0.0, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.03, 0.1, 0.25)
    order: tuple[int, ...] = ()
    local: tuple[int, ...] = ()
    pieces: int = 1


@dataclass(frozen=True, eq=False)
class Certificate:
    """A value and an input set for each memory and cell; both tables are (memories, cells).

    `choice` is a row of `sets` where the value is positive, and -1 where it is 0. Wherever it is
    positive, for every state in the cell, input in the set and admissible parameter,

        E[value on entering the next state] >= value + leak.

    Entering counts 1 if it satisfies the task and 0 if it violates it, leaves the range or
    crosses an obstacle. Otherwise it counts the value of that cell and the next memory, at the
    worst label that the cell may carry. So goal cells need no entry: they hold 0 here.
    """

    values: FloatArray
    choice: IntArray
    sets: SetTable
    leak: float
    hints: Hints
