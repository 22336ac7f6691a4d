"""One step under `epsilon: online`: find a set, pick an input in it, and pay for the set."""

import logging
import time

import numpy as np

from ...model.arrays import FloatArray
from ...model.inputs import InputSet
from ...policy.budget import Step
from ...policy.lookup import Answer
from ...policy.policy import Policy
from ..decision import Pick
from ..mpc.problem import QpSolver
from ..mpc.solvers.choice import choose_qp_solver
from .one_step import one_step_qp
from .scores import CostAhead, Nearness, Stages
from .search import Affordable, SetSearch
from .stalls import Stalls

_log = logging.getLogger(__name__)


class OnlineChooser:
    """A `Chooser`. With a `solver` the MPC picks from each set; with None, its centre is taken."""

    def __init__(self, policy: Policy, solver: str | None) -> None:
        self._mission, self._lookup = policy.mission, policy.lookup
        self._budget = policy.lookup.new_budget()
        inputs = policy.mission.inputs
        self._unit = np.where(inputs.upper > inputs.lower, inputs.upper - inputs.lower, 1.0)
        self._search = SetSearch(policy.mission, self._budget)
        self._stages = Stages(policy.mission)
        self._solver = None if solver is None else choose_qp_solver(solver)
        self._stalls = Stalls()
        self._warned = False
        self._rehearse()

    def _rehearse(self) -> None:
        """Trace the enclosures and build the predictions now, so that no step has to."""
        step, u = Step(0, self._mission.initial.mean, 0.0), self._mission.inputs.stop[None]
        with np.errstate(all="ignore"):
            self._budget.losses(step, u, u)
            CostAhead(self._mission, self._stages, self._lookup, step, 0).outlook(u)

    def reset(self) -> None:
        """See `Chooser`."""
        self._budget.reset()
        self._search.reset()
        self._stalls = Stalls()

    def arrive(self, position: Answer, resumed: bool) -> float:
        """See `Chooser`."""
        if resumed:
            self._budget.write_off(position.value)
            self._stalls = Stalls()
        self._budget.arrive(position.value)
        return self._budget.left

    def choose(
        self,
        x: FloatArray,
        position: Answer,
        stored: InputSet,
        desired: FloatArray | None,
        due: float,
    ) -> Pick:
        """See `Chooser`."""
        step = Step(position.memory, x, position.value)
        with np.errstate(all="ignore"):
            try:
                if time.perf_counter() < due:
                    if desired is None:
                        found, pick = self._cheapest(step, position.cell, stored, due)
                    else:
                        found, pick = self._nearest(step, desired, stored, due)
                    self._budget.spend(found.loss or 0.0)
                    return pick._replace(from_state=found.loss is not None)
            except Exception as error:  # a robot is moving: no fault of a search may end control
                if not self._warned:
                    _log.warning("a step failed (%r); such steps take the stored set", error)
                self._warned = True
            self._budget.spend(0.0)
            u = stored.center.copy() if desired is None else stored.project(desired, self._unit)
            return Pick(stored, u, "fallback")

    def _nearest(
        self, step: Step, desired: FloatArray, stored: InputSet, due: float
    ) -> tuple[Affordable, Pick]:
        inputs, self._stalls = self._mission.inputs, Stalls()
        target = desired.clip(inputs.lower, inputs.upper)
        found = self._search.find(step, stored, Nearness(target, self._unit), target, due)
        return found, Pick(found.allowed, found.allowed.project(desired, self._unit), "filter")

    def _cheapest(
        self, step: Step, cell: int, stored: InputSet, due: float
    ) -> tuple[Affordable, Pick]:
        ahead = CostAhead(self._mission, self._stages, self._lookup, step, cell)
        found = Affordable(stored, None)
        if not self._stalls.stalled:
            found = self._search.find(step, stored, ahead, None, due)
        allowed, solver = found.allowed, None
        inputs = [allowed.center.copy()]
        if self._solver is not None:
            u, solver = self._minimiser(self._solver, ahead, allowed, due)
            inputs.append(u)
        outlook = ahead.outlook(np.array(inputs))
        row = int(outlook.score.argmin())  # the centre may prove better than the model made out
        if self._mission.task.within is None:  # or time ends the run
            here = self._lookup.cost_table.at(step.memory, step.x)
            self._stalls.record(here, float(outlook.stage[row]), float(outlook.to_go[row]))
        if solver is None:
            return found, Pick(allowed, inputs[row], "center")
        prediction = self._mission.grid.wrap(outlook.end[[row]])
        return found, Pick(allowed, inputs[row], "mpc", prediction, solver)

    def _minimiser(
        self, solver: QpSolver, ahead: CostAhead, allowed: InputSet, due: float
    ) -> tuple[FloatArray, str]:
        """The MPC's input, from the part of the set that the search did not tell apart."""
        lower = np.maximum(allowed.lower, allowed.center - self._search.resolution)
        upper = np.minimum(allowed.upper, allowed.center + self._search.resolution)
        place, name = solver.minimise(one_step_qp(self._mission.cost, ahead, lower, upper), due)
        if not (np.abs(place) <= 1 + 1e-3).all():
            raise ArithmeticError(f"{name} answered {place}, which is outside the set")
        return allowed.project((lower + upper) / 2 + place * (upper - lower) / 2, self._unit), name
