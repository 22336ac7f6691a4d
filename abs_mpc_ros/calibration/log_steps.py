"""A log cut into steps of the mission's period: a state, the command held, and the next state."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ..model.arrays import BoolArray, FloatArray
from ..model.intervals.interval import point
from ..model.mission import Mission
from .recording import Log, Series
from .shown_errors import jitter_of, trail_of

MAX_STEPS = 20_000

# In periods. Looser values keep more steps, and charge more of the log's timing to the model.
_NEAR = 0.05  # a change of command this near a step's end counts as at it
_BRIDGED = 0.5  # the longest time between measurements that is interpolated
_HELD = 1.5  # how long a command is known to hold, unless the log's are usually further apart
# In shares of an input's range.
_UNSTEADY = 0.25  # the most that a command may vary in a step (RMS) for its mean to stand for it
_BEYOND = 0.02  # by which it may pass the mission's limits

_GAP, _SILENT = "at a gap in the states", "with no command"
_VARYING, _FOREIGN = "whose command varies too much", "with a command that the mission forbids"
_IDLE, _UNDEFINED = "at a standstill", "where the dynamics cannot be bounded"


@dataclass(frozen=True, eq=False)
class Steps:
    """`before` and `after` are (steps, states), `inputs` (steps, inputs) and `times` (steps, 2).

    `after` is in the same turn as the model's forecast. `error` (states,) is how far each
    measurement is taken to be from the truth. The log itself shows `jitter` and `trail`.
    """

    times: FloatArray
    before: FloatArray
    inputs: FloatArray
    after: FloatArray
    error: FloatArray
    jitter: FloatArray
    trail: FloatArray

    def __len__(self) -> int:
        return len(self.times)

    @property
    def follows(self) -> BoolArray:
        """Which steps start where the one before ends."""
        return np.append(False, self.times[1:, 0] == self.times[:-1, 1])[: len(self)]

    def where(self, kept: BoolArray) -> "Steps":
        """Some of the steps."""
        parts = ("times", "before", "inputs", "after")
        return replace(self, **{part: getattr(self, part)[kept] for part in parts})


def cut_steps(log: Log, mission: Mission) -> tuple[Steps, dict[str, int]]:
    """The usable steps, and how many were left out for each reason."""
    grid, left_out = mission.grid, Counter[str]()
    values = log.states.values.copy()
    for axis in np.flatnonzero(grid.periodic):
        values[:, axis] = np.unwrap(values[:, axis], period=grid.extent[axis])
    states = Series(log.states.times, values)
    rows = _Cutter(states, log.commands, mission).cut(left_out)
    table = np.array(rows).reshape(len(rows), 2 + 2 * grid.ndim + len(mission.inputs.names))
    times, before, after, inputs = np.split(table, [2, 2 + grid.ndim, 2 + 2 * grid.ndim], axis=1)
    before = np.array([grid.wrap(state) for state in before]).reshape(before.shape)
    forecast = mission.dynamics.steps(before, inputs) if rows else before
    with np.errstate(invalid="ignore"):
        after = after - np.round((after - forecast) / grid.extent) * grid.extent * grid.periodic
    jitter, none = jitter_of(states), np.zeros(grid.ndim)
    steps = Steps(times, before, inputs, after, np.minimum(mission.error, jitter), jitter, none)

    widths = _widths(steps, mission)
    defined = np.asarray(np.isfinite(forecast + widths).all(axis=1))
    still = 2 * steps.error + 1e-4 * grid.extent
    idle = (np.abs([after - before, forecast - before]) <= still).all(axis=(0, 2))
    idle &= (inputs == mission.inputs.stop).all(axis=1)
    left_out.update({_UNDEFINED: int((~defined).sum()), _IDLE: int(idle.sum())})
    moves, misses, follows = forecast - before, after - forecast, steps.where(defined).follows
    trail = trail_of(moves[defined], misses[defined], widths[defined], follows)
    steps = replace(steps, error=np.minimum(mission.error, jitter + trail), trail=trail)
    return steps.where(defined & ~idle), dict(+left_out)


def _widths(steps: Steps, mission: Mission) -> FloatArray:
    """Of the bounds on each next state (steps, states). No policy takes a step without any."""
    system, widths = mission.plant, np.zeros(steps.before.shape)
    states, inputs = ([point(column) for column in part.T] for part in (steps.before, steps.inputs))
    noise = [point(system.nominal[1][index]) for index in system.binned]
    images = system.images(range(len(states)), states, inputs, noise) if len(steps) else ()
    for axis, (low, high) in enumerate(images):
        widths[:, axis] = high - low
    return widths


class _Cutter:
    """Walks through a log. Steps start where a command does, if it then holds for a period."""

    def __init__(self, states: Series, commands: Series, mission: Mission) -> None:
        self._states, self._commands = states, commands
        self._inputs, self._dt = mission.inputs, mission.dt
        self._near = _NEAR * mission.dt
        # In a log with about one state a step, the nearest is the one that a controller had.
        sparse = states.interval > _BRIDGED * mission.dt
        self._stand_in = 2 * self._near if sparse else 1e-3 * mission.dt
        self._held = max(_HELD * mission.dt, 3 * commands.interval)
        changed = np.diff(commands.values, axis=0, prepend=np.inf).any(axis=1)
        self._changes = np.append(commands.times[changed], [np.inf, np.inf])

    def cut(self, left_out: Counter[str]) -> list[FloatArray]:
        """For each step: its two times, its two states and its command, in one row."""
        times, rows = self._states.times, list[FloatArray]()
        start = times[0] if times.size else np.inf
        while times.size and start + self._dt <= times[-1] + self._stand_in:
            if len(rows) == MAX_STEPS:
                left_out[f"past the limit of {MAX_STEPS:,}"] = int((times[-1] - start) / self._dt)
                break
            start, stop = self._window(start)
            before, after = self._state_at(start), self._state_at(stop)
            if before is None or after is None:
                left_out[_GAP] += 1
                later = times[np.searchsorted(times, start + self._dt / 2) :]
                start = later[0] if later.size else np.inf
                continue
            if isinstance(command := self._command(start, stop), str):
                left_out[command] += 1
            else:
                rows.append(np.hstack([start, stop, before, after, command]))
            start = stop
        return rows

    def _window(self, start: float) -> tuple[float, float]:
        """The next step's ends, from `start` on."""
        changes, shortest = self._changes, self._dt - self._near
        first, last = np.searchsorted(changes, [start, start + shortest], side="right")
        if last > first:
            change = changes[last - 1]
            if changes[last] - change >= shortest and self._state_at(change) is not None:
                start = change
        stop = start + self._dt
        change = changes[np.searchsorted(changes, stop - self._near)]
        sharp = change <= stop + self._near and last - first <= 1
        return start, change if sharp and self._state_at(change) is not None else stop

    def _state_at(self, time: float) -> FloatArray | None:
        times, values = self._states
        right = min(max(int(np.searchsorted(times, time)), 1), times.size - 1)
        since, until = time - times[right - 1], times[right] - time
        if min(since, until) >= 0 and since + until <= _BRIDGED * self._dt:
            return np.asarray((until * values[right - 1] + since * values[right]) / (since + until))
        if min(abs(since), abs(until)) <= self._stand_in:
            return np.asarray(values[right - (abs(since) < abs(until))])
        return None

    def _command(self, start: float, stop: float) -> FloatArray | str:
        """The mean command of a step, or why there is none."""
        inputs, (times, values) = self._inputs, self._commands
        if not inputs.names:
            return np.zeros(0)
        first, last = np.searchsorted(times, [start, stop], side="right")
        first = max(first - 1, 0)
        ends = np.minimum(np.append(times[first + 1 : last], stop), times[first:last] + self._held)
        lengths = np.maximum(ends - np.maximum(times[first:last], start), 0.0)
        if lengths.sum() < stop - start - self._near:
            return _SILENT
        given, span = values[first:last][lengths > 0], inputs.upper - inputs.lower
        weights = lengths[lengths > 0] / lengths.sum()
        mean = given[0] + weights @ (given - given[0])
        if (np.sqrt(weights @ (given - mean) ** 2) > _UNSTEADY * span + 1e-12).any():
            return _VARYING
        inward = mean + _BEYOND * np.clip(inputs.stop - mean, -span, span)
        for index, allowed in inputs.values.items():
            inward[index] = allowed[np.abs(allowed - mean[index]).argmin()]
        inside = np.abs(np.clip(inward, inputs.lower, inputs.upper) - mean) <= _BEYOND * span + 1e-9
        admitted = inputs.admits(np.array([inward, mean]), np.array([inward, mean])).any()
        return np.asarray(mean) if inside.all() and admitted else _FOREIGN
