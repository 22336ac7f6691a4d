"""Enclosures of the next state, stored once for each combination that they depend on."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import FloatArray, IntArray
from ...model.equations import Uses
from ...model.intervals.interval import Interval, point
from ...model.mission import Mission
from ...model.noise import Bins
from ..progress import Effort
from ..threads import run_chunks
from .keys import Keys

_BATCH = 1 << 15  # enclosures per NumPy call: few enough to stay in cache


class Images(NamedTuple):
    """Boxes that hold the next state before additive noise; NaN where it may be undefined.

    The entries of axis d are `low[starts[d]:starts[d + 1]]`, and likewise in `high`. Where steps
    are curves that must miss an obstacle, `path` holds the boxes of `Dynamics.path`. Its "axes" are
    those of `between_samples` in rising order, for one box after another.
    """

    keys: Keys
    low: FloatArray
    high: FloatArray
    starts: list[int]
    path: "Images | None" = None

    def along(self, axis: int) -> Interval:
        """All entries of one axis."""
        part = slice(self.starts[axis], self.starts[axis + 1])
        return Interval(self.low[part], self.high[part])


def action_images(mission: Mission, bins: tuple[int, ...], effort: Effort | None = None) -> Images:
    """The image of every cell under every action."""
    _, lower, upper = mission.inputs.action_sets()
    cells = [Interval(*mission.grid.padded_edges(axis)) for axis in range(mission.grid.ndim)]
    return _with_path(mission, _OnGrid(cells, lower, upper), _bins(mission, bins), effort)


def box_images(
    mission: Mission, bins: tuple[int, ...], cells: IntArray, lower: FloatArray, upper: FloatArray
) -> Images:
    """The image of each of `cells` under its own box of inputs, shaped (cells, inputs).

    The rows are the places in `cells`, and there is one action.
    """
    states = [Interval(*ends) for ends in zip(*mission.grid.padded_bounds(cells), strict=True)]
    boxes = [Interval(*ends) for ends in zip(lower.T.copy(), upper.T.copy(), strict=True)]
    return _with_path(mission, _Listed([*states, *boxes]), _bins(mission, bins), None)


def nominal_action_images(mission: Mission) -> Images:
    """Where each action's centre takes each cell's centre, in the nominal system."""
    edges = map(mission.grid.edges, range(mission.grid.ndim))
    cells = [point((edge[:-1] + edge[1:]) / 2) for edge in edges]
    center = mission.inputs.action_sets().center
    return _nominal(mission, _OnGrid(cells, center, center))


def nominal_images(mission: Mission, cells: IntArray, inputs: FloatArray) -> Images:
    """Likewise for the centre of each of `cells` under its own row of `inputs`."""
    columns = [*mission.grid.center(cells).T.copy(), *inputs.T.copy()]
    return _nominal(mission, _Listed([point(column) for column in columns]))


def _nominal(mission: Mission, boxes: "_OnGrid | _Listed") -> Images:
    dynamics, ndim = mission.dynamics, mission.grid.ndim

    def step(axes: list[int], x: list[Interval], u: list[Interval], _: object) -> list[Interval]:
        points = np.stack(np.broadcast_arrays(*(low for low, _ in (*x, *u))), axis=-1)
        following = dynamics.steps(points[..., :ndim], points[..., ndim:])
        return [point(following[..., axis]) for axis in axes]

    return _enclose(
        boxes, [], [dynamics.uses(d)._replace(binned=[]) for d in range(ndim)], step, None
    )


def _bins(mission: Mission, counts: tuple[int, ...]) -> list[Bins]:
    dynamics = mission.dynamics
    return [dynamics.noise[i].bins(counts[place]) for place, i in enumerate(dynamics.binned)]


class _Mesh(NamedTuple):
    """`size` boxes of some variables. In box n, variable j takes its piece `n // strides[j]`,
    modulo the number of its pieces; or its first, if that stride is 0."""

    pieces: Sequence[Interval]
    strides: IntArray
    size: int

    @classmethod
    def product(cls, pieces: Sequence[Interval], used: Sequence[bool]) -> "_Mesh":
        """All combinations of the pieces of the `used` variables, in C order."""
        kept = [piece.low.size if use else 1 for piece, use in zip(pieces, used, strict=True)]
        strides = [math.prod(kept[j + 1 :]) * use for j, use in enumerate(used)]
        return cls(pieces, np.array(strides, dtype=np.int64), math.prod(kept))

    def intervals(self, start: int, stop: int, shape: tuple[int, ...]) -> list[Interval]:
        """Each variable's piece in the boxes `start:stop`, as arrays that broadcast to `shape`."""
        numbers, found = np.arange(start, stop).reshape(shape), []
        for (low, high), stride in zip(self.pieces, self.strides.tolist(), strict=True):
            index = numbers // stride % low.size if stride else numbers[:1, :1, :1] * 0
            found.append(Interval(low[index], high[index]))
        return found

    def numbers(self) -> IntArray:
        """Of a `product`: the box for every choice of a piece for each variable, used or not."""
        numbers = np.zeros(1, dtype=np.int64)
        for piece, stride in zip(self.pieces, self.strides, strict=True):
            numbers = np.add.outer(numbers, stride * np.arange(piece.low.size)).ravel()
        return numbers


class _OnGrid(NamedTuple):
    """Every cell, from each state's intervals, under every action's box (actions, inputs)."""

    cells: list[Interval]
    lower: FloatArray
    upper: FloatArray

    @property
    def radix(self) -> list[int]:
        return [low.size for low, _ in self.cells]

    def meshes(self, uses: Uses) -> tuple[_Mesh, _Mesh, IntArray]:
        """The cells and the actions that differ in what is used, and each action's number."""
        ends = [end[:, uses.inputs] for end in (self.lower, self.upper)]
        boxes = np.column_stack([np.zeros(len(self.lower)), *ends])
        _, first, number = np.unique(boxes, axis=0, return_index=True, return_inverse=True)
        pieces = list(map(Interval, self.lower[first].T, self.upper[first].T))
        actions = _Mesh(pieces, np.array(uses.inputs, dtype=np.int64), first.size)
        return _Mesh.product(self.cells, uses.states), actions, number.reshape(-1)


class _Listed(NamedTuple):
    """A list of boxes of states and inputs, as one array of intervals for each variable."""

    variables: list[Interval]

    @property
    def radix(self) -> list[int]:
        return [self.variables[0].low.size]

    def meshes(self, _uses: Uses) -> tuple[_Mesh, _Mesh, IntArray]:
        """The boxes, and one action that adds nothing to them."""
        rows = _Mesh(self.variables, np.ones(len(self.variables), dtype=np.int64), *self.radix)
        return rows, _Mesh.product([], []), np.zeros(1, dtype=np.int64)


def _with_path(
    mission: Mission, boxes: _OnGrid | _Listed, bins: list[Bins], effort: Effort | None
) -> Images:
    dynamics, ndim = mission.dynamics, mission.grid.ndim
    uses = [dynamics.uses(axis) for axis in range(ndim)]
    images = _enclose(boxes, bins, uses, dynamics.images, effort)
    swept = sorted(mission.task.between_samples)
    anywhere = [point(x) for x in mission.grid.lower], [point(u) for u in mission.inputs.lower]
    curve = swept and dynamics.path(swept, *anywhere, [point(part.lower[0]) for part in bins])
    if not curve:
        return images

    def enclose_path(columns: Sequence[int], *box: Sequence[Interval]) -> list[Interval]:
        axes = sorted({swept[column % len(swept)] for column in columns})
        found = dynamics.path(axes, *box)
        if found is None:  # these states are held, and only others curve
            axes, found = swept, dynamics.path(swept, *box) or []
        return [found[c // len(swept)][axes.index(swept[c % len(swept)])] for c in columns]

    own = [
        uses[d]._replace(states=[u or j == d for j, u in enumerate(uses[d].states)]) for d in swept
    ]
    return images._replace(path=_enclose(boxes, bins, own * len(curve), enclose_path, effort))


def _enclose(
    boxes: _OnGrid | _Listed,
    bins: list[Bins],
    uses: list[Uses],
    enclose: Callable[..., list[Interval]],
    effort: Effort | None,
) -> Images:
    """Store `enclose(axes, states, inputs, binned)`, for each axis over what it `uses`."""
    pieces = [Interval(part.lower, part.upper) for part in bins]
    rows, actions, numbers = zip(*map(boxes.meshes, uses), strict=True)
    noises = [_Mesh.product(pieces, use.binned) for use in uses]
    mass = np.ones(1)
    for part in bins:
        mass = np.outer(mass, part.mass).ravel()
    order = np.argsort(-mass, kind="stable")[: max(1, np.count_nonzero(mass))]

    shapes = [(r.size, a.size, n.size) for r, a, n in zip(rows, actions, noises, strict=True)]
    starts = np.cumsum([0, *map(math.prod, shapes)]).tolist()
    axes, digits, ndim = range(len(uses)), len(boxes.radix), len(uses[0].states)
    keys = Keys(
        np.array(boxes.radix, dtype=np.int64),
        np.stack([rows[d].strides[:digits] * math.prod(shapes[d][1:]) for d in axes], 1),
        np.array(starts[:-1], dtype=np.int64),
        np.stack([numbers[d] * shapes[d][2] for d in axes], 1),
        np.stack([noise.numbers()[order] for noise in noises], 1),
        mass[order],
    )
    images = Images(keys, np.empty(starts[-1]), np.empty(starts[-1]), starts)

    def fill(start: int, stop: int, alike: list[int]) -> None:
        d = alike[0]
        shared = actions[d].intervals(0, actions[d].size, (1, -1, 1))
        binned = noises[d].intervals(0, noises[d].size, (1, 1, -1))
        step = max(1, _BATCH // math.prod(shapes[d][1:]))
        for first in range(start, stop, step):
            last = min(first + step, stop)
            variables = rows[d].intervals(first, last, (-1, 1, 1)) + shared
            found = enclose(alike, variables[:ndim], variables[ndim:], binned)
            for axis, interval in zip(alike, found, strict=True):
                for target, end in zip(images.along(axis), interval, strict=True):
                    target.reshape(shapes[d])[first:last] = end
            if effort:
                effort.spend()

    for d in axes:  # axes that use the same variables may share their work
        if uses.index(uses[d]) == d:
            alike = [other for other in axes if uses[other] == uses[d]]
            run_chunks(fill, shapes[d][0], alike, cost=30 * math.prod(shapes[d][1:]))
    return images
