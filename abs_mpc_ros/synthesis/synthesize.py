"""From a mission to a policy, by the method that the mission asks for."""

import math
from functools import partial
from numbers import Real
from typing import NamedTuple

from .._errors import UsageError
from ..model.arrays import FloatArray
from ..model.mission import Mission
from ..policy.certificate import Certificate
from ..policy.policy import Policy
from ..policy.position import initial_upper_value, initial_value
from .advice.diagnosis import Result, explain, explain_by_trials, is_impossible
from .estimate import check_fits
from .progress import Effort, LimitReachedError, Progress, silent
from .search.counts import is_open
from .search.grid_search import Record, choose_grid
from .search.trips import KnownGrids
from .threads import compile_notice
from .tight.fixed_sets import upper_values
from .tight.planning import Resolution
from .tight.schedule import Solution, safest
from .tight.shared import Abstraction


def synthesize(
    mission: Mission, progress: Progress | None = None, time_limit: float | None = None
) -> Policy:
    """Compute a policy and its bounds. One that misses `probability` is returned all the same.

    `progress(stage, share)` is called now and then with a stage's name and a share from 0 to 1.
    Cells and actions that the mission leaves open are chosen, and `policy.mission` has them.
    After about `time_limit` seconds, the best certificate so far is returned, with a note.
    """
    return Synthesizer().synthesize(mission, progress, time_limit)


class _Proof(NamedTuple):
    """What is `proved` of a `mission` that has all its counts, and what else its policy needs.

    The upper bound takes the same `resolution`. Sized sets come with their `costs` to go, and
    chosen counts with their `search`.
    """

    mission: Mission
    proved: Certificate
    resolution: Resolution
    notes: list[str]
    costs: FloatArray | None = None
    search: Record | None = None


class Synthesizer:
    """Synthesises one mission after another, and keeps what does not depend on goal or start.

    That helps missions which share their `dynamics`, `grid`, `inputs` and `task.avoid` objects
    with the latest policy's mission. Without `trials`, a bound that is too low gets only the advice
    that takes no further synthesis. With them, missions must be as `load_mission` returned them.
    """

    def __init__(self, trials: bool = True) -> None:
        self._trials, self._grids = trials, KnownGrids()
        self._abstraction: Abstraction | None = None

    def synthesize(
        self, mission: Mission, progress: Progress | None = None, time_limit: float | None = None
    ) -> Policy:
        """See the function of this name."""
        if not isinstance(mission, Mission):
            raise UsageError(f"synthesize takes what load_mission returns; got {mission!r}")
        effort = Effort(progress or silent, _seconds(time_limit))
        with compile_notice(progress or silent):
            prove = self._on_chosen_grid if is_open(mission) else self._on_given_grid
            proof = prove(mission, effort)
            effort.bound = lower = initial_value(proof.mission, proof.proved.values)
            notes = [*(proof.search.notes if proof.search else ()), *proof.notes]
            if cut_short := effort.stopped:
                notes.append("the time limit ran out: the bound holds, but more time may raise it")
            result = Result(proof.mission, lower, effort.work, proof.search)
            upper = None if mission.inputs.online.any() else self._upper_values(proof, effort)
            if effort.stopped and not cut_short:
                notes.append(
                    "the time limit ran out during the upper bound, which may be looser for it"
                )
            if result.falls_short and not cut_short:
                notes += self._advice(mission, result, effort)
            if upper is None:
                from .online.finish import online_policy  # noqa: PLC0415 (slow to load)

                return online_policy(proof.mission, proof.proved, notes, effort.announce)
        bounds = lower, initial_upper_value(proof.mission, upper)
        return Policy(proof.mission, proof.proved, upper, bounds, proof.costs, tuple(notes))

    def _on_given_grid(self, mission: Mission, effort: Effort) -> _Proof:
        plan, abstraction = check_fits(mission), self._abstraction_of(mission)
        if mission.abstraction.method == "imdp":
            return _on_imdp(mission, plan[0], effort)
        return _with_sets(safest(mission, abstraction, plan, effort), abstraction, effort)

    def _on_chosen_grid(self, mission: Mission, effort: Effort) -> _Proof:
        self._abstraction = None
        kept, record = choose_grid(mission, effort, partial(is_impossible, mission), self._grids)
        self._abstraction, chosen = kept.abstraction, kept.candidate
        if mission.abstraction.method == "imdp":
            return _on_imdp(chosen.mission, chosen.plan[0], effort)._replace(search=record)
        return _with_sets(kept.solution, kept.abstraction, effort)._replace(search=record)

    def _abstraction_of(self, mission: Mission) -> Abstraction:
        if self._abstraction is None or not self._abstraction.serves(mission):
            self._abstraction = Abstraction(mission)
        return self._abstraction

    def _upper_values(self, proof: _Proof, effort: Effort) -> FloatArray:
        abstraction = self._abstraction_of(proof.mission)
        return upper_values(proof.mission, abstraction, proof.resolution, proof.proved, effort)

    def _advice(self, mission: Mission, result: Result, effort: Effort) -> list[str]:
        if not self._trials:
            return explain(result)
        self._abstraction = None  # the trials need its memory
        return explain_by_trials(mission, result, effort)


def _seconds(time_limit: float | None) -> float:
    if time_limit is None:
        return math.inf
    if isinstance(time_limit, bool) or not (isinstance(time_limit, Real) and time_limit > 0):
        raise UsageError(f"the time limit must be a positive number of seconds; got {time_limit!r}")
    return float(min(time_limit, 1e300))


def _with_sets(solution: Solution, abstraction: Abstraction, effort: Effort) -> _Proof:
    """The safest policy or, for `epsilon: auto`, the cheapest that meets the probability."""
    mission, resolution = solution.mission, solution.resolution
    notes = [*solution.outcome.notes, *solution.notes]
    if mission.inputs.auto.any() and not mission.inputs.online.any():
        from .sizing.price import cheapest_policy  # noqa: PLC0415 (slow to load)

        try:
            effort.spend()
            search = solution.search(abstraction, effort)
            certificate, cost_to_go = cheapest_policy(search, solution)
            return _Proof(mission, certificate, resolution, notes, cost_to_go)
        except LimitReachedError:
            notes.append("no time was left to size the sets, so each is a single action")
    return _Proof(mission, solution.certificate(), resolution, notes)


def _on_imdp(mission: Mission, resolution: Resolution, effort: Effort) -> _Proof:
    from .imdp.solve import solve  # noqa: PLC0415 (only this method needs its kernels)

    certificate, notes = solve(mission, effort)
    return _Proof(mission, certificate, resolution, notes)
