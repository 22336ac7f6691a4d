"""Slow, obvious mathematics, and random missions to try the kernels on.

A *law* is a frozen SciPy distribution, or None for no noise.
"""

from collections import Counter

import numpy as np
from missions import make_mission
from scipy import stats

NOISES = {
    "gaussian": ({"type": "gaussian", "mean": 0.1, "std": 0.3}, stats.norm(0.1, 0.3)),
    "wide": ({"type": "gaussian", "std": 2.5}, stats.norm(0, 2.5)),
    "uniform": ({"type": "uniform", "range": [-0.2, 0.7]}, stats.uniform(-0.2, 0.9)),
    "one-sided": ({"type": "uniform", "range": [1.5, 2]}, stats.uniform(1.5, 0.5)),
    "triangular": (
        {"type": "triangular", "range": [-0.9, 0.6], "mode": 0.45},
        stats.triang(0.9, -0.9, 1.5),
    ),
}


def random_mission(rng, ndim, noisy=0.7, noises=tuple(NOISES)):
    """A coupled system on a small grid, some of it periodic; and the law of each state's noise."""
    states, noise, dynamics, laws = {}, {}, {}, []
    for d in range(ndim):
        low, cells = rng.uniform(-2, 0), int(rng.integers(3, [40, 14, 8, 6][ndim - 1]))
        periodic = bool(rng.random() < 0.4)
        states[f"x{d}"] = {"range": [low, low + rng.uniform(3, 4)], "cells": cells}
        states[f"x{d}"]["periodic"] = periodic
        own, other, gain = rng.uniform([0.3, -0.3, 0.2], [1.2, 0.3, 1.5])
        dynamics[f"x{d}"] = f"{own} * x{d} + {other} * sin(x{(d + 1) % ndim}) + {gain} * u"
        entry, law = NOISES[rng.choice(noises)] if rng.random() < noisy else (None, None)
        laws.append(law)
        if entry:
            noise[f"w{d}"] = dict(entry)
            dynamics[f"x{d}"] += f" + w{d}"
    mission = make_mission(
        states=states,
        inputs={"u": {"range": [-1, 1], "actions": 3, "epsilon": rng.uniform(0, 0.5)}},
        noise=noise or None,
        dynamics=dynamics,
        regions=None,
        task={"within": 1},
        initial=dict.fromkeys(states, 0),
    )
    return mission, laws


def _below(grid, axis, law, means):
    """P(mean + noise < edge), shaped (means, turns of the axis, edges)."""
    most = 4 + (0 if law is None else 9 * law.std() // grid.extent[axis])
    turns = np.arange(-most, most + 1) if grid.periodic[axis] else np.zeros(1)
    gap = grid.edges(axis) + grid.extent[axis] * turns[:, None] - means[:, None, None]
    return (gap > 0) * 1.0 if law is None else law.cdf(gap)


def expected(grid, laws, values, means):
    """`E[values(mean + noise)]` for each row of `means`, with 0 outside the range."""
    first, *others = (
        np.diff(_below(grid, axis, law, means[:, axis])).sum(axis=1)
        for axis, law in enumerate(laws)
    )
    result = np.einsum("mc,c...->m...", first, values.reshape(grid.shape))
    for masses in others:
        result = np.einsum("mc...,mc->m...", result, masses)
    return result


def expected_least(grid, laws, values, lows, highs, outside=0.0):
    """`E[least of values(mean + noise) over a box of means]`, for each box of a mesh.

    Along an axis the boxes run from `lows[axis]` to `highs[axis]`, and are at most a cell wide.
    Where they are points, this is the expectation itself.
    """
    table, weights = values.reshape(grid.shape), []
    for axis, law in enumerate(laws):
        low, high = (_below(grid, axis, law, ends[axis]) for ends in (lows, highs))
        inside, astride = (high[..., 1:] - low[..., :-1]).sum(axis=1), (low - high).sum(axis=1)
        line = np.moveaxis(table, axis, 0)
        beyond = np.full_like(line[:1], outside)
        if grid.periodic[axis]:
            pairs, astride = np.minimum(line, np.roll(line, 1, axis=0)), astride[:, :-1]
        else:
            pairs = np.minimum(np.concatenate([beyond, line]), np.concatenate([line, beyond]))
        table = np.moveaxis(np.concatenate([line, pairs, beyond]), 0, axis)
        rest = 1 - inside.sum(axis=1) - astride.sum(axis=1)
        weights.append(np.column_stack([inside, astride, rest]))
    for weight in weights:
        table = np.tensordot(table, weight, (0, 1))
    return table


def expected_least_in_box(grid, laws, values, low, high, outside=0.0):
    """`E[least of values(mean + noise) over the means from low to high]`, for one box."""
    table, weights = np.pad(values.reshape(grid.shape), (0, 1), constant_values=outside), []
    for axis, (law, count) in enumerate(zip(laws, grid.shape, strict=True)):
        ends = (np.array([low[axis], high[axis]]) - grid.lower[axis]) / grid.width[axis]
        shifts, masses, events = [0.0], [1.0], Counter()
        if law is not None:  # between two cuts, the box meets the same cells
            first, last = law.ppf([1e-15, 1 - 1e-15]) / grid.width[axis]
            cuts = np.sort(np.add.outer(np.arange(first // 1, last + 2), -ends % 1 - 1).ravel())
            shifts, masses = (cuts[1:] + cuts[:-1]) / 2, np.diff(law.cdf(cuts * grid.width[axis]))
        for shift, mass in zip(shifts, masses, strict=True):
            cells = np.arange(*np.floor(ends + shift).astype(int) + np.array([0, 1]))
            cells = cells % count if grid.periodic[axis] else cells.clip(-1, count) % (count + 1)
            events[frozenset(cells.tolist())] += mass
        table = np.stack([table.take(list(cells), axis).min(axis) for cells in events], axis)
        weights.append(list(events.values()))
    for weight in weights:
        table = np.tensordot(weight, table, 1)
    return table


def subcell_ends(grid, axis, subcells, first, stop):
    """The ends of the sub-cells `first` to `stop - 1`, drawn in a little from the cell edges."""
    edges = grid.lower[axis] + np.arange(first, stop + 1) * grid.width[axis] / subcells
    return edges[:-1] + 1e-11, edges[1:] - 1e-11


def image_box(images, cell, action, noise_bin=0):
    """The lower and upper corner of one image."""
    entries = images.keys.cell[cell] + images.keys.action[action] + images.keys.bin[noise_bin]
    return images.low[entries], images.high[entries]


def crosses(start, stop, low, high):
    """Whether each segment, with the axes last, meets the open box. Exact, by slabs."""
    with np.errstate(divide="ignore", invalid="ignore"):
        times = np.stack([np.subtract(low, start), np.subtract(high, start)]) / (stop - start)
    return times.min(axis=0).max(axis=-1).clip(0) < times.max(axis=0).min(axis=-1).clip(max=1)
