"""The risk that a step passes through an obstacle on its way to the next sample."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import FloatArray, IntArray
from ...model.edges import EDGE_TOLERANCE
from ...model.mission import Mission
from ...policy.certificate import Hints
from ..progress import Effort
from ..threads import kernel, run_chunks, subroutine
from .images import Images
from .keys import Keys, row_key

_INSET = 1.1 * EDGE_TOLERANCE  # more than a padded cell overhangs, less than the checker allows
_ROUND_UP = 1 + 2.0**-22  # even in single precision
_PAIRS_AT_ONCE = 1 << 24  # between two looks at the clock


class _Obstacles(NamedTuple):
    """A summed-area table of the unsafe cells over the swept axes, and how to read it.

    `margins[j]` (axes, 2) widens an image, in cells, so that it holds the next state but for
    the mass `lost[j]`. They go from the widest to the narrowest. A cell's index along swept axis k
    is `cell // divisors[k] % shape[k]`.
    """

    sums: IntArray
    strides: IntArray
    shape: IntArray
    divisors: IntArray
    origin: FloatArray
    scale: FloatArray
    margins: FloatArray
    lost: FloatArray
    slices: int


class _Steps(NamedTuple):
    """The boxes of `Images`. The keys' `columns` are (boxes, swept axes): the image alone for a
    straight step, and the boxes of its path for a `curved` one."""

    keys: Keys
    low: FloatArray
    high: FloatArray
    columns: IntArray
    curved: bool


class SegmentRisk:
    """Bounds from above the probability that a step of one mode breaks `between_samples`."""

    def __init__(self, mission: Mission, hints: Hints) -> None:
        grid, task = mission.grid, mission.task
        self._axes, self._obstacles = sorted(task.between_samples), None
        if task.avoid is None or not (axes := self._axes):
            return
        unsafe = np.broadcast_to(task.avoid.cells(grid)[0], grid.shape)
        unsafe = unsafe[tuple(slice(None) if d in axes else 0 for d in range(grid.ndim))]
        sums = np.pad(unsafe.astype(np.int32), (1, 0))
        for axis in range(sums.ndim):
            np.cumsum(sums, axis, out=sums)
        self._obstacles = _Obstacles(
            sums.ravel(),
            np.cumprod([1, *sums.shape[:0:-1]])[::-1].astype(np.int64),
            np.array(unsafe.shape, dtype=np.int64),
            np.cumprod([1, *grid.shape[:0:-1]])[::-1].astype(np.int64)[axes],
            grid.lower[axes],
            1 / grid.width[axes],
            *_noise_margins(mission, axes, hints.tails),
            hints.slices,
        )

    def of(
        self, images: Images, cells: IntArray | None = None, effort: Effort | None = None
    ) -> NDArray[np.float32]:
        """The risk of each of the images' rows and actions; no rows without `between_samples`.

        `cells` are the grid's numbers for the rows, if they differ.
        """
        count, actions = images.keys.rows, len(images.keys.action)
        if self._obstacles is None:
            return np.zeros((0, actions), dtype=np.float32)
        boxes, columns = images, np.array([self._axes], dtype=np.int64)
        if images.path is not None:
            boxes = images.path
            columns = np.arange(boxes.keys.start.size).reshape(-1, len(self._axes))
        steps = _Steps(boxes.keys, boxes.low, boxes.high, columns, images.path is not None)
        risk, pairs = np.zeros((count, actions), dtype=np.float32), actions * boxes.keys.mass.size
        for first in range(0, count, step := max(1, _PAIRS_AT_ONCE // pairs)):
            rows = np.arange(first, min(first + step, count))
            places = rows if cells is None else cells[rows].astype(np.int64)
            arguments = (self._obstacles, steps, rows, places, risk)
            run_chunks(_risks, rows.size, *arguments, cost=15 * pairs)
            if effort:
                effort.spend(15 * pairs * rows.size)
        return risk


def _noise_margins(
    mission: Mission, axes: list[int], tails: tuple[float, ...]
) -> tuple[FloatArray, FloatArray]:
    """`margins` and `lost` for each distinct choice of tail."""
    noises = [mission.dynamics.additive[axis] for axis in axes]
    choices = [
        tuple((0.0, 0.0, 0.0) if noise is None else noise.central(tail) for noise in noises)
        for tail in sorted(tails)
    ]
    table = np.array(list(dict.fromkeys(choices)))
    margins = table[:, :, :2] / mission.grid.width[axes][:, None]
    return np.ascontiguousarray(margins), table[:, :, 2].sum(axis=1)


@subroutine
def _is_free(obstacles: _Obstacles, box: FloatArray, ends: IntArray) -> bool:
    """Whether a `box` (axes, 2), in cells, meets no unsafe cell. Never wrongly True."""
    axes = len(box)
    for k in range(axes):
        top = obstacles.shape[k] - 1.0
        first = min(max(np.floor(box[k, 0] + _INSET), 0.0), top)
        last = min(max(np.ceil(box[k, 1] - _INSET) - 1, first), top)
        if box[k, 1] - box[k, 0] < 2 * _INSET:  # a point on an edge takes both
            first, last = max(first - 1, 0.0), min(last + 1, top)
        ends[k, 0] = np.int64(first) * obstacles.strides[k]
        ends[k, 1] = (np.int64(last) + 1) * obstacles.strides[k]
    count = 0
    for vertex in range(1 << axes):
        index, sign = 0, 1
        for k in range(axes):
            side = vertex >> k & 1
            index += ends[k, side]
            sign = sign if side else -sign
        count += sign * obstacles.sums[np.uint64(index)]
    return count == 0


@subroutine
def _in_range(obstacles: _Obstacles, box: FloatArray) -> bool:
    """Whether a box stays on the grid. A curve that leaves it could come back round a wall."""
    inside = True
    for k in range(len(box)):
        inside &= box[k, 0] >= -_INSET and box[k, 1] <= obstacles.shape[k] + _INSET
    return inside


@subroutine
def _segments_are_free(
    obstacles: _Obstacles,
    corner: FloatArray,
    image: FloatArray,
    margin: FloatArray,
    box: FloatArray,
    ends: IntArray,
) -> bool:
    """Whether all segments from the cell at `corner` to the widened `image` are free."""
    for turn in range(-1, obstacles.slices):  # the whole hull first, and then from the far end
        early = 0.0 if turn < 0 else 1 - (turn + 1) / obstacles.slices
        late = 1.0 if turn < 0 else 1 - turn / obstacles.slices
        for k in range(len(box)):
            down = image[k, 0] + margin[k, 0] - corner[k]
            up = image[k, 1] + margin[k, 1] - corner[k] - 1
            box[k, 0] = corner[k] + min(early * down, late * down)
            box[k, 1] = corner[k] + 1 + max(early * up, late * up)
        if _is_free(obstacles, box, ends) == (turn < 0):
            return turn < 0
    return True


@subroutine
def _read_box(
    obstacles: _Obstacles,
    steps: _Steps,
    key: IntArray,
    action: int,
    b: int,
    i: int,
    out: FloatArray,
) -> bool:
    """Put box i of a step into `out`, in cells. Returns whether it is finite."""
    finite = True
    for k in range(len(out)):
        d = steps.columns[i, k]
        entry = np.uint64(key[d] + steps.keys.action[action, d] + steps.keys.bin[b, d])
        out[k, 0] = (steps.low[entry] - obstacles.origin[k]) * obstacles.scale[k]
        out[k, 1] = (steps.high[entry] - obstacles.origin[k]) * obstacles.scale[k]
        finite = finite and out[k, 1] - out[k, 0] < np.inf
    return finite


@subroutine
def _step_risk(
    obstacles: _Obstacles,
    steps: _Steps,
    key: IntArray,
    action: int,
    b: int,
    corner: FloatArray,
    image: FloatArray,
    box: FloatArray,
    ends: IntArray,
) -> float:
    """The least noise mass that must be given up for one step to be free; 1 if it never is."""
    for i in range(len(steps.columns)):
        if not _read_box(obstacles, steps, key, action, b, i, image):
            return 1.0
        if steps.curved and not (_in_range(obstacles, image) and _is_free(obstacles, image, ends)):
            return 1.0
    for j, margin in enumerate(obstacles.margins):
        if steps.curved:  # the noise adds a segment from the curve's end
            for k in range(len(box)):
                box[k, 0] = image[k, 0] + min(margin[k, 0], 0.0)
                box[k, 1] = image[k, 1] + max(margin[k, 1], 0.0)
            if _is_free(obstacles, box, ends):
                return obstacles.lost[j]
        elif _segments_are_free(obstacles, corner, image, margin, box, ends):
            return obstacles.lost[j]
    return 1.0


@subroutine
def _all_are_free(
    obstacles: _Obstacles, steps: _Steps, key: IntArray, box: FloatArray, ends: IntArray
) -> bool:
    """Whether the hull of a cell's `box` and of all its steps is free, under the widest margin."""
    keys, margin = steps.keys, obstacles.margins[0]
    for k in range(len(box)):
        low, high, width = np.inf, -np.inf, 0.0
        for d in steps.columns[:, k]:
            for b in range(keys.mass.size):
                for action in range(np.uint64(len(keys.action))):
                    entry = np.uint64(key[d] + keys.bin[b, d] + keys.action[action, np.uint64(d)])
                    a, z = steps.low[entry], steps.high[entry]
                    low, high = a if a < low else low, z if z > high else high
                    width += z - a
        if not width < np.inf:
            return False
        spare = 1.0 if steps.curved else 0.0  # a thin box of a curve takes its neighbours too
        low, high = low - obstacles.origin[k], high - obstacles.origin[k]
        box[k, 0] = min(box[k, 0], low * obstacles.scale[k] + min(margin[k, 0], 0.0) - spare)
        box[k, 1] = max(box[k, 1], high * obstacles.scale[k] + max(margin[k, 1], 0.0) + spare)
    return _is_free(obstacles, box, ends) and (not steps.curved or _in_range(obstacles, box))


@kernel
def _risks(
    start: int,
    stop: int,
    obstacles: _Obstacles,
    steps: _Steps,
    rows: IntArray,
    cells: IntArray,
    risk: NDArray[np.float32],
) -> None:
    axes, mass = obstacles.shape.size, steps.keys.mass
    key, ends = np.empty(steps.keys.start.size, np.int64), np.empty((axes, 2), np.int64)
    corner, image, box = np.empty(axes), np.empty((axes, 2)), np.empty((axes, 2))
    for i in range(start, stop):
        row_key(steps.keys, rows[i], key)
        for k in range(axes):
            corner[k] = cells[i] // obstacles.divisors[k] % obstacles.shape[k]
            box[k, 0], box[k, 1] = corner[k], corner[k] + 1
        if not _is_free(obstacles, box, ends):
            risk[rows[i]] = 1.0
            continue
        if _all_are_free(obstacles, steps, key, box, ends):
            if obstacles.lost[0] > 0:
                risk[rows[i]] = obstacles.lost[0] * _ROUND_UP
            continue
        for action in range(risk.shape[1]):
            total = 0.0
            for b in range(mass.size):
                total += mass[b] * _step_risk(
                    obstacles, steps, key, action, b, corner, image, box, ends
                )
            if total > 0:  # pages that stay 0 take no memory
                risk[rows[i], action] = total * _ROUND_UP
