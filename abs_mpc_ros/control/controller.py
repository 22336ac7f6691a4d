"""The online loop: look the state up, then pick an input from its certified set."""

import gc
import math
import time
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from .._errors import PolicyError, UsageError
from ..mission.limits import MAX_HORIZON
from ..model.arrays import as_vector
from ..model.mission import Mission
from ..policy.checker.claims import table_problems
from ..policy.policy import Policy
from .decision import Chooser, Decision, Pick
from .estimator import Estimator
from .monitoring.monitor import ModelMonitor
from .mpc.solvers.choice import SOLVERS
from .online.chooser import OnlineChooser
from .run_state import RunState
from .stored import StoredChooser


class Controller:
    """Turns each sampled state into an input that keeps the policy's guarantee.

    With `optimize` an MPC picks from each certified set; without, the set's centre is taken.
    `horizon`, `solver` and `deadline` default to the mission's `mpc` section.
    """

    def __init__(
        self,
        policy: Policy,
        optimize: bool = True,
        *,
        horizon: int | None = None,
        solver: str | None = None,
        deadline: float | None = None,
    ) -> None:
        if not isinstance(policy, Policy):
            raise UsageError(
                f"a Controller needs a Policy, from synthesize or load_policy; got {policy!r}"
            )
        if fault := next(table_problems(policy), None):
            raise PolicyError(f"the policy is not valid: {fault}; synthesise it again")
        settings = policy.mission.mpc
        horizon = settings.horizon if horizon is None else horizon
        solver = settings.solver if solver is None else solver
        if not isinstance(horizon, Integral) or not 1 <= horizon <= MAX_HORIZON:
            raise UsageError(
                f"horizon must be a whole number from 1 to {MAX_HORIZON}; got {horizon!r}"
            )
        if solver not in SOLVERS:
            raise UsageError(f"solver must be one of {', '.join(SOLVERS)}; got {solver!r}")
        self.policy: Policy = policy
        self.deadline = settings.deadline if deadline is None else deadline
        inputs = policy.mission.inputs
        used = solver if optimize and inputs.names else None
        self._chooser: Chooser = (
            OnlineChooser(policy, used)
            if inputs.online.any()
            else StoredChooser(policy, used, int(horizon))
        )
        self._monitor: ModelMonitor = ModelMonitor(policy.mission)
        _prepare(policy.mission, self._monitor)
        self.reset()
        if self.deadline is not None:
            gc.collect()  # set-up can leave a full collection due, which outlasts a short deadline

    @property
    def deadline(self) -> float | None:
        """The seconds that a step may take. With None, only the solver's work budget binds."""
        return self._deadline

    @deadline.setter
    def deadline(self, seconds: float | None) -> None:
        if seconds is not None and not (isinstance(seconds, Real) and 0 < seconds < math.inf):
            raise UsageError(f"deadline must be a positive number of seconds; got {seconds!r}")
        self._deadline = seconds

    def reset(self) -> None:
        """Start a new run. Nothing of earlier runs affects it."""
        self._run = RunState(self.policy, self._monitor)
        self._chooser.reset()

    def skip(self, steps: int) -> None:
        """Say that `steps` samples were missed since the last call of `step`.

        They count against `within`, and the next state is not tested against `between_samples`.
        """
        if not isinstance(steps, Integral) or steps < 0:
            raise UsageError(f"steps must be a whole number, 0 or more; got {steps!r}")
        if steps:
            self._run.miss(int(steps))

    def interrupt(self) -> None:
        """Say that the last input was not applied for its whole period, as `skip` also does."""
        self._run.miss(0)

    def step(self, x: ArrayLike, desired: ArrayLike | None = None) -> Decision:
        """Decide for the next sample `x`; call it once per sample.

        With a finite `desired`, the input is the allowed one nearest to it, each input scaled by
        its range. A state that is not finite fails the task.
        """
        started = time.perf_counter()
        mission, run = self.policy.mission, self._run
        state = as_vector(x, mission.grid.names, "a state")
        wanted = None if desired is None else as_vector(desired, mission.inputs.names, "desired")
        if wanted is not None and not np.isfinite(wanted).all():
            wanted = None

        state = run.arrive(state)
        position, chooser = run.position, self._chooser
        pick, budget = Pick(None, mission.inputs.stop.copy(), "stop"), 0.0
        if position.allowed is not None:
            budget = chooser.arrive(position, run.resumed)
            due = started + (self._deadline or math.inf)
            pick = chooser.choose(state, position, position.allowed, wanted, due)
            run.depart(state, pick)
        return Decision(
            status=run.status,
            input=pick.input,
            allowed=pick.allowed,
            lower_bound=position.less(budget),
            source=pick.source,
            memory=position.memory if position.memory >= 0 else None,
            steps=run.steps,
            cost_state=run.cost_state,
            cost_input=run.cost_input,
            prediction=pick.prediction,
            solver=pick.solver,
            budget=budget,
            estimate=state.copy(),
            warnings=run.warnings,
            seconds=time.perf_counter() - started,
        )


def _prepare(mission: Mission, monitor: ModelMonitor) -> None:
    """Build the mission's lazy tables and trace its enclosures now, so that no step has to."""
    mission.labels_at(mission.grid.center(0), 0)
    for state in range(mission.task.automaton.states):
        mission.reference(state, 0)
    x, u = mission.initial.mean, mission.inputs.stop
    with np.errstate(all="ignore"):
        Estimator(mission).expect(x, x, u, u)
        monitor.observe(x, u, x + mission.grid.extent / 3)  # so odd that it takes a second look
