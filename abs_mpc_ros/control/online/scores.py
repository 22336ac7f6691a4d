"""What makes one input better than another. No bound depends on it."""

from typing import NamedTuple, Protocol

import casadi as ca
import numpy as np

from ...model.arrays import FloatArray, IntArray
from ...model.graphs import RowFunction
from ...model.mission import Mission
from ...policy.budget import Step
from ...policy.lookup import Lookup
from ...policy.ranking import step_price
from ..mpc.arrivals import MARGIN

_ON_EDGE = 2.0  # the factor on the score of a step that ends on the edge of a region or the range


class Score(Protocol):
    """A ranking of inputs. Spending 1% of the budget adds `risk_price` percent to a score."""

    risk_price: float

    def __call__(self, inputs: FloatArray) -> FloatArray:
        """For each row of `inputs`: a number that is not negative, where less is better."""


class Nearness:
    """The squared distance from `desired`, with each input in lengths of its range."""

    risk_price = 0.0

    def __init__(self, desired: FloatArray, unit: FloatArray) -> None:
        self._desired, self._unit = desired, unit

    def __call__(self, inputs: FloatArray) -> FloatArray:
        return np.asarray((((inputs - self._desired) / self._unit) ** 2).sum(axis=1))


class Outlook(NamedTuple):
    """For some steps: the nominal `end` (steps, states), not wrapped, their costs and `score`."""

    end: FloatArray
    stage: FloatArray
    to_go: FloatArray
    score: FloatArray


class Stages:
    """What the nominal steps of a mission cost, and whether they end on an edge."""

    def __init__(self, mission: Mission) -> None:
        self._mission, grid, cost = mission, mission.grid, mission.cost
        end, reference = ca.SX.sym("end", grid.ndim), ca.SX.sym("reference", grid.ndim)
        u, error = ca.SX.sym("u", len(cost.R)), end - reference
        error -= grid.periodic * grid.extent * ca.floor(error / grid.extent + 0.5)
        stage = ca.bilin(cost.R, u, u) + ca.bilin(cost.Q, error, error) + step_price(mission)
        place = (end - grid.lower) / grid.width
        near = ca.logic_any(ca.fabs(place - ca.floor(place + 0.5)) < MARGIN)
        function = ca.Function("stage", [end, reference, u], [ca.vertcat(stage, near)])
        self._function = RowFunction(function)

    def of(
        self, x: FloatArray, reference: FloatArray, inputs: FloatArray
    ) -> tuple[FloatArray, FloatArray, IntArray]:
        """The end and the cost for each row of `inputs`, and the rows that end on an edge.

        There, rounding might decide the end's label, or whether it is in range.
        """
        grid, end = self._mission.grid, self._mission.dynamics.steps(x, inputs)
        rows, n = np.empty((len(end), 2 * x.size + inputs.shape[1])), x.size
        rows[:, :n], rows[:, n : 2 * n], rows[:, 2 * n :] = end, reference, inputs
        stage, near = self._function(rows).T
        if (edge := near.nonzero()[0]).size:
            place = (end[edge] - grid.lower) / grid.width
            below, above = self._kind(np.vstack([place - MARGIN, place + MARGIN])).reshape(2, -1)
            edge = edge[below != above]
        return end, stage, edge

    def _kind(self, place: FloatArray) -> IntArray:
        grid = self._mission.grid
        index = np.floor(np.nan_to_num(place).clip(-1e9, 1e9)).astype(np.int64)
        inside = (grid.periodic | (index >= 0) & (index < grid.shape)).all(axis=1)
        cells = np.ravel_multi_index(tuple((index % grid.shape).T), grid.shape)
        return np.where(inside, self._mission.labelling.kind[cells], -1)


class CostAhead:
    """The stage cost plus the cost to go, for the nominal system. It is infinite where unknown."""

    def __init__(
        self, mission: Mission, stages: Stages, lookup: Lookup, step: Step, cell: int
    ) -> None:
        self._stages, self._table, self._memory = stages, lookup.cost_table, step.memory
        self._x, self._reference = mission.grid.wrap(step.x), mission.reference(step.memory, cell)
        self.risk_price = lookup.risk_price

    def __call__(self, inputs: FloatArray) -> FloatArray:
        return self.outlook(inputs).score

    def outlook(self, inputs: FloatArray) -> Outlook:
        """What each row of `inputs` leads to."""
        end, stage, on_edge = self._stages.of(self._x, self._reference, inputs)
        to_go, doubt = self._table.after(self._memory, end, stage)
        score = np.fmin(stage + to_go + doubt, np.inf)  # in place of NaN
        score[on_edge] *= _ON_EDGE
        return Outlook(end, stage, to_go, score)
