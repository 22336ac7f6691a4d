import itertools

import numpy as np
import pytest
from model.builders import make_grid

from abs_mpc_ros.model.geometry.regions import Region
from abs_mpc_ros.model.geometry.shapes import Box, Disc

LINE = make_grid((0, 1, 10))
RING = make_grid((0, 1, 10), periodic=[0])
PLANE = make_grid((0, 4, 8), (0, 4, 8))


def stretches(*ends):
    return Region(tuple(Box((0,), (low,), (high,)) for low, high in ends))


def cells(region, grid, touching=False):
    parts = region.cells(grid, touching)
    return tuple(np.flatnonzero(np.broadcast_to(part, grid.shape)).tolist() for part in parts)


@pytest.mark.parametrize(
    ("region", "grid", "may", "must"),
    [
        (stretches((0.1 + 0.2, 0.6)), LINE, [3, 4, 5], [3, 4, 5]),
        (stretches((0.25, 0.55)), LINE, [2, 3, 4, 5], [3, 4]),
        (stretches((0.31, 0.32)), LINE, [3], []),
        (stretches((0.2, 0.35), (0.35, 0.5)), LINE, [2, 3, 4], [2, 3, 4]),
        (stretches((0.2, 0.35), (0.350001, 0.5)), LINE, [2, 3, 4], [2, 4]),
        (stretches((0.8, 1.15)), LINE, [8, 9], [8, 9]),
        (stretches((0.8, 1.15)), RING, [0, 1, 8, 9], [0, 8, 9]),
        (stretches((-3.1, -2.9)), RING, [0, 9], [0, 9]),
        (stretches((0.9, 1.05), (0.05, 0.1)), RING, [0, 9], [0, 9]),
        (stretches((0.05, 1.05)), RING, list(range(10)), list(range(10))),
        (Region((Disc((0,), (0.0,), 0.15),)), RING, [0, 1, 8, 9], [0, 9]),
    ],
)
def test_cells(region, grid, may, must):
    assert cells(region, grid) == (may, must)


def test_touching_counts_edges_against_certainty():
    assert cells(stretches((0.3, 0.6)), LINE, touching=True) == ([2, 3, 4, 5, 6], [4])


def test_the_edge_is_the_unions_and_shares_the_grids_tolerance():
    region = stretches((0.2, 0.5), (0.5, 0.8))
    for x, expected in [(0.5, (True, True)), (0.7 + 0.1, (True, False)), (0.8001, (False, False))]:
        assert region.at(LINE, np.array([x])) == expected
    assert stretches((0.8, 1.0), (0.0, 0.1)).at(RING, np.array([1.0])) == (True, True)


def random_region(rng):
    corners = rng.integers(-1, 16, (3, 2)) / 4
    boxes = [Box((0, 1), tuple(c), tuple(c + rng.integers(1, 8, 2) / 4)) for c in corners]
    return Region((*boxes, Disc((0, 1), tuple(rng.uniform(0, 4, 2)), rng.uniform(0.1, 1.5))))


def inside(region, points, shifts=(0,)):
    """By the definitions, for points (..., 2) moved by each shift along y."""
    result = np.zeros(points.shape[:-1], dtype=bool)
    for shape, shift in itertools.product(region.shapes, shifts):
        moved = points + np.array([0, shift])
        if isinstance(shape, Box):
            result |= ((moved >= shape.lower) & (moved <= shape.upper)).all(axis=-1)
        else:
            result |= np.linalg.norm(moved - shape.center, axis=-1) <= shape.radius
    return result


@pytest.mark.parametrize(("periodic", "shifts"), [([], [0]), ([1], [-4, 0, 4])])
def test_labels_of_cells_and_points_agree_with_the_definitions(periodic, shifts):
    grid, rng = make_grid((0, 4, 8), (0, 4, 8), periodic=periodic), np.random.default_rng(0)
    for _ in range(30):
        region = random_region(rng)
        points = grid.center(np.arange(64)) + rng.uniform(-0.25, 0.25, (200, 64, 2))
        truth = inside(region, points, shifts)
        may, must = (part.ravel() for part in region.cells(grid))
        assert may[truth.any(axis=0)].all() and truth[:, must].all()
        assert (may != truth.any(axis=0)).sum() + (must != truth.all(axis=0)).sum() <= 5
        assert [region.at(grid, x) for x in points[0]] == [(t, t) for t in truth[0]]


def test_cuts_agree_with_dense_sampling():
    rng, times = np.random.default_rng(1), np.linspace(0, 1, 5001)[:, None]
    for _ in range(200):
        region, (start, stop) = random_region(rng), rng.uniform(0, 4, (2, 2))
        expected = inside(region, start + times * (stop - start)).any()
        assert region.cuts(PLANE, start, stop) == expected


@pytest.mark.parametrize(
    ("start", "stop", "cut"),
    [
        ((0, 1.5), (4, 1.5), True),
        ((0, 2), (4, 2), True),  # along the seam of the two boxes
        ((1, 0), (1, 4), False),  # along the outer edge
        ((0, 2), (2, 0), False),  # through a corner
        ((0, 1.5), (1, 1.5), False),  # up to the edge
        ((1.5, 1.5), (1.5, 1.5), True),
        ((3, 0), (3, 4), False),  # a tangent of the disc
    ],
)
def test_only_the_interior_cuts(start, stop, cut):
    shapes = Box((0, 1), (1, 1), (2, 2)), Box((0, 1), (1, 2), (2, 3)), Disc((0, 1), (3.5, 3), 0.5)
    assert Region(shapes).cuts(PLANE, np.array(start, float), np.array(stop, float)) == cut


def test_the_cells_of_a_grid_are_worked_out_once_and_never_serve_another():
    region = stretches((0.3, 0.6))
    first = region.cells(LINE)
    assert region.cells(LINE) is first
    assert not first[0].flags.writeable
    assert cells(region, LINE, touching=True)[0] == [2, 3, 4, 5, 6]
    for count in range(20, 220, 20):
        assert len(cells(region, make_grid((0, 1, count)))[1]) == round(0.3 * count)
    assert region.cells(LINE) is not first
