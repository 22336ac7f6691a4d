"""Where additive noise can carry a sub-cell of means, and with what probability."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import FloatArray, IntArray
from ..model.grid import EDGE_TOLERANCE
from ..model.noise import Distribution

_FARTHEST = 20_000  # cells from the mean; mass beyond is given up


class Stencil(NamedTuple):
    """From sub-cell `r` of cell `c`, with probability `weights[r, k]`, the next state lies in the
    cells `c + spans[k, 0]` to `c + spans[k, 1]`, whichever mean of the sub-cell is the true one.

    So `sum over k of weights[r, k] * (least value in span k)` is never above the expectation of
    values that are not negative. It also rises with every value, even for a confidence band.
    """

    spans: IntArray
    weights: FloatArray

    def with_spans(self, spans: IntArray) -> "Stencil":
        """Put equivalent `spans` in the place of these, and merge those that coincide."""
        distinct, index = np.unique(spans, axis=0, return_inverse=True)
        weights = np.zeros((len(self.weights), len(distinct)))
        np.add.at(weights.T, index.reshape(-1), self.weights.T)
        return Stencil(distinct.astype(np.int64), weights)


def reach(noise: Distribution | None, width: float) -> tuple[int, int]:
    """The least and greatest offset, in cells, that a stencil of this noise can hold."""
    if noise is None:
        return 0, 0
    low, high, _ = noise.central()
    mean = noise.moments[0] / width
    ends = np.array([max(low / width, mean - _FARTHEST), min(high / width, mean + _FARTHEST)])
    first, last = np.clip(ends + np.array([-4, 4]) * EDGE_TOLERANCE, -(2.0**50), 2.0**50)
    return int(np.floor(first)), int(np.floor(last)) + 1


def stencil(noise: Distribution, width: float, subcells: int) -> Stencil:
    """The stencil of `noise` on cells of this `width`, each cut into `subcells`."""
    first, last = reach(noise, width)
    edges = np.arange(first, last + 2, dtype=np.float64)
    spans, masses, rows = [], [], []
    for r in range(subcells):
        # Write the noise as a rising function of a uniform level. Up to `may[j]` the next state
        # may lie below edge j; up to `must[j]` it surely does. An image may overhang its
        # sub-cells by the edge tolerance, so they are taken that much wider.
        may = noise.cdf_bounds((edges - r / subcells + 2 * EDGE_TOLERANCE) * width)[1]
        must = noise.cdf_bounds((edges - (r + 1) / subcells - 2 * EDGE_TOLERANCE) * width)[0]
        start, stop = max(noise.covered[0], may[0]), min(noise.covered[1], must[-1])
        levels = np.unique(np.clip(np.concatenate([may, must]), start, max(start, stop)))
        lowest = np.searchsorted(may, levels[:-1], side="right") - 1
        highest = np.searchsorted(must, levels[1:], side="left") - 1
        spans.append(first + np.stack([lowest, highest], axis=1))
        masses.append(np.diff(levels))
        rows.append(np.full(levels.size - 1, r))
    anchor = np.full((1, 2), first)  # keeps the stencil from being empty
    distinct, index = np.unique(np.concatenate([*spans, anchor]), axis=0, return_inverse=True)
    weights = np.zeros((subcells, len(distinct)))
    np.add.at(weights, (np.concatenate(rows), index.reshape(-1)[:-1]), np.concatenate(masses))
    return Stencil(distinct.astype(np.int64), weights)
