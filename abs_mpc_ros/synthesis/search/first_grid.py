"""The grid that a search starts from: cells that one step crosses, and that fit into the goals."""

import math

import numpy as np

from ..._errors import MissionError
from ...model.arrays import FloatArray
from ...model.mission import Mission
from ..estimate import check_fits
from .candidate import Candidate, Limits
from .counts import Counts, suited_actions, suited_cells
from .scales import CELLS_PER_ACTION, fewest_cells, natural_cells, steering

_ACTIONS = 9, 5, 3  # the most for each input, if there are one, two, or more


def first_candidate(mission: Mission, limits: Limits) -> Candidate:
    """The `natural_cells`, thinned until they are within `limits` or can be thinned no more.

    No axis goes below its `fewest_cells` while another has cells to spare.
    """
    steered, is_open = steering(mission), list(mission.open_cells)
    cells = np.array(mission.grid.shape, dtype=np.float64)
    cells[is_open] = natural_cells(mission)[is_open]
    fewest = fewest_cells(mission)[is_open]
    while (cells[is_open] > 2).any():
        candidate = Candidate.of(mission, _counts(mission, cells, steered))
        excess = 1e3 if candidate is None else candidate.excess(limits)
        if candidate is not None and excess <= 1:
            return candidate
        least = fewest if (cells[is_open] > fewest).any() else 2.0
        cells[is_open] = np.maximum(_thinned(cells[is_open], max(excess, 1.5)), least)
    coarsest = mission.regridded(*_counts(mission, cells, steered))
    return Candidate(coarsest, check_fits(coarsest))


def _thinned(cells: FloatArray, factor: float) -> FloatArray:
    """`factor` times fewer cells in all. The longest axes give up the most, and each keeps 2."""
    logarithms = np.log(cells / 2)
    share = 1 - math.log(factor) / logarithms.sum()
    return 2 * np.exp(logarithms * (share if share > 0.05 else 0.0))


def _counts(mission: Mission, cells: FloatArray, steered: FloatArray) -> Counts:
    inputs, actions = mission.inputs, list(mission.inputs.actions)
    spans = (steered * cells / mission.grid.extent).max(axis=1, initial=0.0)
    most = _ACTIONS[min(len(mission.open_actions), len(_ACTIONS)) - 1]
    for index in mission.open_actions:
        wanted = int(np.clip(round(1 + spans[index] / CELLS_PER_ACTION), 3, most))
        actions[index] = min(suited_actions(mission, index, wanted), most)
    if not _allows_any(mission, actions):
        actions = list(inputs.actions)
    shape = list(mission.grid.shape)
    for axis in mission.open_cells:
        shape[axis] = suited_cells(mission, axis, cells[axis], tuple(actions))
    return Counts(tuple(shape), tuple(actions))


def _allows_any(mission: Mission, actions: list[int]) -> bool:
    try:
        mission.regridded(mission.grid.shape, actions)
    except MissionError:
        return False
    return True
