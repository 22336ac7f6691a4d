"""Both backups against slow, obvious expectations."""

import numpy as np
import pytest
from missions import make_mission
from synthesis.reference import (
    NOISES,
    expected_least,
    expected_least_in_box,
    image_box,
    random_mission,
    subcell_ends,
)

from abs_mpc_ros.synthesis.abstraction.images import action_images, box_images
from abs_mpc_ros.synthesis.backup import elimination, prefixes
from abs_mpc_ros.synthesis.backup.elimination import Elimination, Piecewise
from abs_mpc_ros.synthesis.backup.interface import FAILURE, SUCCESS, Batch, Event, Losses, Mode
from abs_mpc_ros.synthesis.backup.local import Local
from abs_mpc_ros.synthesis.progress import Effort

both = pytest.mark.parametrize("kind", [Elimination, Piecewise, Local])


def loaded(kind, mission, images, subcells, values, order=None, event=SUCCESS):
    order = tuple(range(mission.grid.ndim) if order is None else order)
    backup = kind([Mode(1.0, mission, images)], subcells, order, event)
    backup.load(values, Effort())
    return backup


def expect(backup, rows, actions, floors=-0.5):
    return backup.expect(rows, actions, np.zeros(rows.size) + floors)


def random_case(seed, ndim, noisy=0.7):
    rng = np.random.default_rng([ndim, seed])
    mission, laws = random_mission(rng, ndim, noisy, [n for n in NOISES if n != "wide" or ndim < 3])
    subcells = tuple(int(rng.integers(1, 20 // ndim)) if law else 1 for law in laws)
    return rng, mission, laws, subcells, rng.random(mission.grid.size)


def sources(rng, mission, count):
    """Images of actions and of listed boxes, each with some pairs to ask for."""
    cells, actions = rng.integers(mission.grid.size, size=count), rng.integers(3, size=count)
    own = box_images(mission, (), cells, *np.sort(rng.uniform(-1, 1, (2, count, 1)), axis=0))
    return (action_images(mission, ()), (cells, actions)), (own, (np.arange(count), 0 * actions))


def in_subcells(grid, subcells, box):
    low, high = (np.array(box) - grid.lower) / grid.width * subcells
    return np.floor(low), np.ceil(high)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("ndim", [1, 2, 3, 4])
def test_local_is_below_elimination_which_is_below_the_truth(ndim, seed):
    rng, mission, laws, subcells, values = random_case(seed, ndim, noisy=0.7 * (seed > 0))
    grid, order, event = mission.grid, rng.permutation(ndim).tolist(), Event(seed % 2 * 1.0, False)
    for images, pairs in sources(rng, mission, 6):
        local, eliminated, in_pieces = (
            expect(loaded(kind, mission, images, subcells, values, order, event), *pairs)
            for kind in (Local, Elimination, Piecewise)
        )
        for low, high, highest, *pair in zip(local, eliminated, in_pieces, *pairs, strict=True):
            first, stop = in_subcells(grid, subcells, image_box(images, *pair))
            box = grid.lower + grid.width / subcells * [first + 1e-11, stop - 1e-11]
            ends = [subcell_ends(grid, d, subcells[d], first[d], stop[d]) for d in range(ndim)]
            means = [np.concatenate(pair) for pair in ends]
            seeing_the_noise = expected_least_in_box(grid, laws, values, *box, event.outside)
            truth = expected_least(grid, laws, values, means, means, event.outside).min()
            assert seeing_the_noise - 1e-7 <= low <= high + 1e-9 * event.outside + 1e-13
            assert high <= highest <= truth + 1e-13
            if sum(map(bool, laws)) == 0 or (ndim == 1):
                lows, highs = zip(*ends, strict=True)
                table = expected_least(grid, laws, values, lows, highs, event.outside).min()
                assert high == pytest.approx(table, abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_slices_and_sorting_change_no_value(monkeypatch, ndim, seed):
    _, mission, _, subcells, values = random_case(seed, ndim)
    images, pairs = action_images(mission, ()), np.divmod(np.arange(mission.grid.size * 3), 3)
    whole = expect(loaded(Elimination, mission, images, subcells, values), *pairs)
    monkeypatch.setattr(elimination, "SLICE", 7)
    monkeypatch.setattr(prefixes, "_SMALL_TABLE", 0)
    assert whole.max() > 0
    assert np.array_equal(
        expect(loaded(Elimination, mission, images, subcells, values), *pairs), whole
    )


@both
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_floors_and_the_search_agree_with_trying_every_action(kind, ndim, seed):
    rng, mission, _, subcells, entry = random_case(seed, ndim)
    size, backup = entry.size, loaded(kind, mission, action_images(mission, ()), subcells, entry)
    pairs = np.divmod(np.arange(size * 3), 3)
    truth = expect(backup, *pairs)
    floors = truth + rng.choice([-0.1, -1e-6, 1e-6, 0.1], truth.size)
    assert np.array_equal(expect(backup, *pairs, floors), np.where(truth > floors, truth, -1))

    risk = (rng.random((size, 3)) / 20).astype(np.float32)
    losses = Losses(rng.random(size) / 50, np.array([0.01, np.inf, 0.02]), risk)
    net = truth.reshape(size, 3) - losses.cell[:, None] - losses.action - risk
    old, cells = rng.random(size) / 5, np.arange(size, dtype=np.int32)
    values, choice = old.copy(), np.full(size, -1, dtype=np.int32)
    gains = backup.improve(Batch(cells, cells, values, choice, losses, 3, 0.0), Effort())
    assert values == pytest.approx(np.maximum(old, net.max(axis=1)), abs=1e-14)
    assert gains == pytest.approx(values - old, abs=1e-14)
    assert np.array_equal(choice, np.where(net.max(axis=1) > old, net.argmax(axis=1), -1))


VALUES = np.array([0.3, 0.1, 0.9, 0.8, 0.2, 0.7, 0.6, 0.5, 0.4, 1.0])


def on_a_line(kind, dynamics, cell, periodic=False, event=SUCCESS, noise=None):
    """The backup of `VALUES` in one of ten cells, each 0.1 wide."""
    mission = make_mission(
        states={"x": {"range": [0, 1], "cells": 10, "periodic": periodic}},
        noise=noise,
        dynamics={"x": dynamics},
        regions=None,
        task={"within": 1},
        initial={"x": 0},
    )
    images = action_images(mission, (64,) * len(mission.dynamics.binned))
    backup = loaded(kind, mission, images, (1,), VALUES, event=event)
    return expect(backup, np.array([cell]), np.array([0]))[0]


@both
@pytest.mark.parametrize(
    ("dynamics", "cell", "options", "value"),
    [
        ("x + 0.1", 1, {}, 0.9),  # 0.2 + 0.1 is not 0.3 in floating point
        ("x + 0.1000001", 1, {}, 0.8),
        ("x + 0.0999999", 1, {}, 0.1),
        ("x + 0.1", 1, {"event": FAILURE}, 0.1),
        ("x + 0.1", 8, {}, 1.0),
        ("x + 0.11", 8, {}, 0.0),
        ("x + 0.11", 8, {"periodic": True}, 0.3),
        ("x - 7.05", 0, {"periodic": True}, 0.3),
        ("30 * x", 5, {"periodic": True}, 0.1),
        ("x + 1e15", 2, {}, 0.0),
        ("x + 1e15", 2, {"event": FAILURE}, 1.0),
        ("x + 1e15", 2, {"periodic": True}, 0.1),  # the phase is lost
        ("0.25 + 1e-9 / (x - 0.55)", 5, {}, 0.0),
        ("0.25 + 1e-9 / (x - 0.55)", 5, {"event": FAILURE}, 0.0),
        ("0.25 + 1e-9 / (x - 0.55)", 6, {}, 0.9),
    ],
)
def test_edges_seams_and_poles(kind, dynamics, cell, options, value):
    assert on_a_line(kind, dynamics, cell, **options) == value


@both
def test_noise_carries_a_mean_back_from_outside(kind):
    noise = {"w": NOISES["one-sided"][0]}  # uniform on [1.5, 2]
    least = np.minimum(VALUES[2:7], VALUES[3:8]).mean()
    assert on_a_line(kind, "x - 1.3 + w", 0, noise=noise) == pytest.approx(least)


@both
def test_a_bin_in_which_the_dynamics_are_undefined_counts_0(kind):
    noise = {"w": {"type": "uniform", "range": [-1, 3]}}
    assert on_a_line(kind, "0.21 + sqrt(w) / 100", 0, noise=noise) == pytest.approx(0.75 * 0.9)
