"""A supervisor that gets its goals at run time.

    waiting -> planning -> running -> reached
                 |  ^________|
                 v
              refused, or uncertified once under way

`stale` and `holding` interrupt as they do for any robot. The robot moves only under a policy whose
bound at its pose met the task's probability when it set off.
"""

import logging
from typing import Protocol

import numpy as np

from ..control.decision import Decision
from ..control.supervision.decider import Decider
from ..control.supervision.freshness import Reading
from ..control.supervision.periodic import PeriodicSupervisor
from ..control.supervision.terms import NodeStatus, PeriodicPort, Sample, StopRules
from ..model.arrays import FloatArray
from ..model.geometry.occupancy import OccupancyMap
from ..model.mission import Mission
from .goals import Goal, goal_objection, position_axes, start_objection, with_map
from .routes import Outcome, Request, Route, certifies
from .territory import same_map

_ENDS = (NodeStatus.REACHED, NodeStatus.REFUSED, NodeStatus.CANCELED)
# Failed syntheses in a row that are put down to a pose or a map that changed meanwhile. More would
# delay a refusal while a map keeps changing.
_RETRIES = 2
_JITTER = 0.02  # metres or radians beyond a state's error, by which a pose at rest may wander

log = logging.getLogger(__name__)


class NavigatorPort(PeriodicPort, Protocol):
    """What a navigator needs beyond a supervisor."""

    def plan(self, request: Request | None) -> None:
        """Withdraw the last request. Work on this one in the background, then call `on_planned`."""

    def finish(self, goal: Goal, status: NodeStatus, reason: str) -> None:
        """Tell whoever set the goal that it is `reached`, `refused` or `canceled`."""


class Navigator(PeriodicSupervisor):
    """`recoveries` counts the times that the `goal` was given up on one policy for another try.

    With `needs_map`, nothing is planned before the first `on_map`.
    """

    _port: NavigatorPort

    def __init__(
        self,
        mission: Mission,
        port: NavigatorPort,
        rules: StopRules,
        simulated: bool = False,
        needs_map: bool = False,
    ) -> None:
        super().__init__(mission, None, port, rules, simulated)
        self.axes = list(position_axes(mission))
        self.goal: Goal | None = None
        self.recoveries = 0
        self._needs_map = needs_map
        self._walls: OccupancyMap | None = None
        self._route: Route | None = None
        self._request: Request | None = None  # being worked on
        self._failed: tuple[Request, str] | None = None  # the last try, while the goal is kept
        self._failures = 0
        self._answered: tuple[Request, int] | None = None  # by the route, and when
        self._lapse, self._lost = "", False
        if not needs_map:
            self._ask(Request(None, mission.initial.mean))

    @property
    def warnings(self) -> list[str]:
        return [*super().warnings, *filter(None, [self._lapse])]

    @property
    def ended(self) -> bool:
        return self.status in _ENDS

    def go(self, goal: Goal, objection: str = "") -> None:
        """Stop, and head for this goal in place of any other, or refuse it for `objection`."""
        now = self.now()
        if self.goal is not None:
            self._port.finish(self.goal, NodeStatus.CANCELED, "a new goal took its place")
        self._drop_route()
        self.goal, self.recoveries, self._lapse, self._lost = goal, 0, "", False
        log.info(f"new goal {goal}")
        if not self.active:
            self._end(NodeStatus.REFUSED, "the navigator is not active")
            self._stand(NodeStatus.INACTIVE)
        elif objection := objection or self._goal_objection(goal):
            self._end(NodeStatus.REFUSED, objection)
        else:
            self._stand(NodeStatus.PLANNING)
            self._step(now)

    def cancel(self, reason: str = "") -> None:
        """Stop, and give up the goal if there is one."""
        if self.goal is not None:
            self._end(NodeStatus.CANCELED, reason)

    def deactivate(self) -> None:
        """Also give up the goal, so that the robot does not set off when activated again."""
        self.cancel("the navigator was deactivated")
        self._enter(NodeStatus.INACTIVE)
        super().deactivate()

    def restart(self) -> None:
        self.cancel("the navigator was reset")
        self.decider, self._lapse = None, ""
        super().restart()

    def on_map(self, walls: OccupancyMap) -> None:
        """Take a map in place of the mission's own, and plan again if the change matters."""
        if same_map(walls, self._walls):
            return
        first, self._walls = self._walls is None, walls
        self.mission = with_map(self.mission, walls)
        if self.scans:
            self.scans.guard.know(self.mission.task.avoid)
        if self.goal is None:
            if first:
                self._ask(Request(None, self.mission.initial.mean, walls))
        elif self._route is not None and self._route.survives(walls):
            log.info("the map changed out of the robot's reach; the guarantee stands")
        elif self._route is not None:
            self._note_lapse("the map changed within the robot's reach")
            self._drop_route()
            self._stand(NodeStatus.PLANNING, self._lapse)
        self._step(self.now())

    def on_planned(self, request: Request, outcome: Outcome, decider: Decider | None) -> None:
        """A request has its outcome. A route comes with a decider for its policy."""
        if request is not self._request:
            return
        self._request = None
        if request.goal is None:
            failure = (
                f", though its own is not certified: {outcome}" if isinstance(outcome, str) else ""
            )
            log.info(f"the mission is prepared for goals{failure}")
        elif isinstance(outcome, str):
            self._on_failure(request, outcome)
        elif outcome.survives(self._walls):
            self._route, self.decider, self._pending = outcome, decider, None
            self._failed, self._failures, self._answered = None, 0, (request, self.now())
            if self.scans:
                self.scans.guard.forget_aim()
        self._step(self.now())

    def _on_failure(self, request: Request, reason: str) -> None:
        self._failures += 1
        outdated = self._reading is not None and self._differs(request, self._reading.state)
        if self._lost:
            self._failed = request, reason
        elif not outdated or self._failures > _RETRIES:
            self._end(NodeStatus.REFUSED, f"no way to {request.goal} is certified: {reason}")

    def _advance(self, reading: Reading, now: int) -> None:
        if self.goal is None:
            self._stand(NodeStatus.WAITING)
        elif self.status is NodeStatus.RUNNING or self._may_set_off(reading.state, now):
            super()._advance(reading, now)
        elif self._awaits_a_better_reading(reading.state, now):
            self._stand(NodeStatus.PLANNING, self._lapse)
        elif self._request is None or self._request.goal is None:
            self._seek(self.goal, reading.state)
        else:
            self._stand(NodeStatus.PLANNING, self._lapse)

    def _may_set_off(self, state: FloatArray, now: int) -> bool:
        """Whether there is a policy for this state, or one and a reason to wait anyway."""
        if self._route is None:
            return False
        if self._reason_to_hold(now):
            return True
        if not certifies(self._route.policy.lower_bound(state), self.mission):
            self._pending = None
            if not self._lost and self.decider is not None and self.decider.latest is not None:
                self._note_lapse("after a stop, the bound at the robot's pose is too low")
                self._lost = True
            return False
        if self._request is not None:
            self._ask(None)
        return True

    def _awaits_a_better_reading(self, state: FloatArray, now: int) -> bool:
        """Whether a new route misses the pose by no more than jitter, so the next may do."""
        if self._route is None or self._answered is None:
            return False
        request, since = self._answered
        return now < since + self._period and not self._differs(request, state)

    def _seek(self, goal: Goal, state: FloatArray) -> None:
        """Ask for a policy from `state`, unless it is known that there is none."""
        if self._needs_map and self._walls is None:
            self._stand(NodeStatus.PLANNING, "waiting for a map")
            return
        if objection := self._goal_objection(goal):
            self._end(NodeStatus.REFUSED, objection)
            return
        objection = start_objection(self.mission, state)
        if not objection and self._failed and not self._differs(self._failed[0], state):
            objection = f"no way from here is certified: {self._failed[1]}"
        if not objection:
            self._stand(NodeStatus.PLANNING, self._lapse)
            self._ask(Request(goal, state, self._walls))
        elif self._lost:
            self._stand(NodeStatus.UNCERTIFIED, objection)
        else:
            self._end(NodeStatus.REFUSED, objection)

    def _verdict(self, sample: Sample, decision: Decision) -> tuple[NodeStatus, str]:
        """Where a controller would give up, the navigator keeps the goal."""
        status, reason = super()._verdict(sample, decision)
        weak = status is NodeStatus.RUNNING and not certifies(decision.lower_bound, self.mission)
        if weak and decision.warnings:
            reason = "the robot left its model, and the bound here is too low"
        elif weak and sample.missed is not None:
            reason = "after a stop, the steps or the budget that are left give too low a bound"
        elif status in (NodeStatus.RUNNING, NodeStatus.HOLDING, NodeStatus.REACHED):
            self._lost = False
            return status, reason
        self._note_lapse(reason)
        self._lost = True
        return NodeStatus.UNCERTIFIED, reason

    def _conclude(self, decision: Decision) -> None:
        super()._conclude(decision)
        if self.status is NodeStatus.REACHED and self.goal is not None:
            self._end(NodeStatus.REACHED, "")
        elif self.status is NodeStatus.UNCERTIFIED and self.decider is not None:
            self.decider.restart()

    def _goal_objection(self, goal: Goal) -> str:
        return "" if self._needs_map and not self._walls else goal_objection(self.mission, goal)

    def _differs(self, request: Request, state: FloatArray) -> bool:
        """Whether the map, or the pose by more than it wanders at rest, is not the request's."""
        moved = np.abs(self.mission.grid.difference(state, request.start))
        return request.walls is not self._walls or any(moved > 2 * self.mission.error + _JITTER)

    def _ask(self, request: Request | None) -> None:
        self._request = request
        self._port.plan(request)

    def _note_lapse(self, cause: str) -> None:
        self.recoveries += 1
        self._lapse = f"the earlier guarantee lapsed: {cause}"
        log.warning(self._lapse)

    def _drop_route(self) -> None:
        self._route = self.decider = self._failed = self._pending = None
        self._failures = 0
        if self._request is not None and self._request.goal is not None:
            self._ask(None)

    def _end(self, status: NodeStatus, reason: str) -> None:
        goal, decider, self.goal = self.goal, self.decider, None
        self._drop_route()
        if status is NodeStatus.REACHED:
            self.decider = decider  # for the report of how it went
        else:
            (log.error if status is NodeStatus.REFUSED else log.info)(
                ": ".join(filter(None, [status, reason]))
            )
        self._stand(status, reason)
        if goal is not None:
            self._port.finish(goal, status, reason)

    def _stand(self, status: NodeStatus, reason: str = "") -> None:
        """Take a status in which the robot stands still, and say so if that is news."""
        if (status, reason) != (self.status, self.reason):
            self._enter(status, reason)
            self.repeat()
            self._port.report()
