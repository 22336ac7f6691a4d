"""The equations of one step, `x' = f(x, u, p, w)`, and what depends on what in them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np

from .arrays import FloatArray
from .flow.ode import Flow
from .intervals.tape import Tape, record
from .noise import Discrete, Distribution, Samples


class Uses(NamedTuple):
    """Which states, inputs and binned noise variables one state's next value depends on."""

    states: list[bool]
    inputs: list[bool]
    binned: list[bool]


@dataclass(frozen=True, eq=False)
class Equations:
    """`function` is the SX function `(x, u, p, w) -> x'`, with dense column vectors.

    For a state that moves with the `flow`, it gives only what is added at the end of the step.
    `p` holds the interval parameters only; fixed ones are constants in the graph. Periodic
    states come out unwrapped.

    The noise falls in two parts. A continuous variable that is only added to one state, with a
    constant gain, is *additive*, at most one per state. The others are *binned*. So
    `x' = image(x, u, p, binned) + additive`.
    """

    function: ca.Function
    parameter_names: tuple[str, ...]
    parameter_lower: FloatArray
    parameter_upper: FloatArray
    noise_names: tuple[str, ...]
    noise: tuple[Distribution, ...]
    flow: Flow | None = None

    @cached_property
    def tapes(self) -> list[Tape]:
        """Each state's expression."""
        return record(self.function)

    @cached_property
    def _noise_start(self) -> int:
        """The tapes' number for the first noise variable."""
        return int(sum(self.function.nnz_in(i) for i in range(3)))

    @cached_property
    def _flowing(self) -> dict[int, tuple[int, ...]]:
        """For each state that moves with the flow, the variables that its motion depends on."""
        return {a: self.flow.variables_of(a) for a in self.flow.axes} if self.flow else {}

    @cached_property
    def _in_flow(self) -> set[int]:
        return set().union(*self._flowing.values())

    @cached_property
    def additive_gains(self) -> dict[int, tuple[int, float]]:
        """For each state with additive noise: that variable's index, and its gain."""
        found: list[tuple[float, int, int, float]] = []
        for index, distribution in enumerate(self.noise):
            if isinstance(distribution, Discrete) or self._noise_start + index in self._in_flow:
                continue
            gains = [tape.gain(self._noise_start + index) for tape in self.tapes]
            used = [(axis, gain) for axis, gain in enumerate(gains) if gain != 0]
            if len(used) == 1 and (gain := used[0][1]) is not None and math.isfinite(gain):
                found.append((abs(gain) * distribution.moments[1], -index, used[0][0], gain))
        # Of several on one state, the widest wins, since bins cost more tightness.
        return {axis: (-index, gain) for _, index, axis, gain in sorted(found)}

    @cached_property
    def additive(self) -> tuple[Distribution | None, ...]:
        """For each state, the distribution of what is added to its image, gain included."""
        scaled = {
            axis: self.noise[index].scaled(gain)
            for axis, (index, gain) in self.additive_gains.items()
        }
        return tuple(scaled.get(axis) for axis in range(len(self.tapes)))

    @cached_property
    def binned(self) -> tuple[int, ...]:
        """The indices of the noise variables that are not additive."""
        taken = {index for index, _ in self.additive_gains.values()}
        return tuple(index for index in range(len(self.noise)) if index not in taken)

    def ignores(self, index: int) -> bool:
        """Whether a noise variable has no effect, as when it is multiplied by 0."""
        variable = self._noise_start + index
        return variable not in self._in_flow and all(t.gain(variable) == 0 for t in self.tapes)

    @property
    def confidence(self) -> float | None:
        """The confidence that all bands of sampled noise hold; None without sampled noise."""
        risks = [1 - noise.confidence for noise in self.noise if isinstance(noise, Samples)]
        return max(0.0, round(1 - sum(risks), 15)) if risks else None

    @property
    def nominal(self) -> tuple[FloatArray, FloatArray]:
        """The parameters' midpoints and the noise's means."""
        means = np.array([noise.moments[0] for noise in self.noise], dtype=np.float64)
        return (self.parameter_lower + self.parameter_upper) / 2, means

    def uses(self, axis: int) -> Uses:
        """What the image along `axis` varies with."""
        return self._uses[axis]

    @cached_property
    def _uses(self) -> list[Uses]:
        return [self._used_by(axis) for axis in range(len(self.tapes))]

    def _used_by(self, axis: int) -> Uses:
        used = {*self.tapes[axis].occurrences(), *self._flowing.get(axis, ())}
        states = len(self.tapes)
        return Uses(
            [index in used for index in range(states)],
            [states + index in used for index in range(self.function.nnz_in(1))],
            [self._noise_start + index in used for index in self.binned],
        )

    def parameter_spread(self, axis: int) -> float | None:
        """How far the parameters move one state from its nominal value, if they are just added."""
        if self.flow and axis in self.flow.axes and self.flow.jumps:
            return None  # sliding makes the nominal value itself inexact
        first, spread = self._noise_start - self.parameter_lower.size, 0.0
        for index, width in enumerate(self.parameter_upper - self.parameter_lower):
            gain = self.tapes[axis].gain(first + index)
            if gain is None or first + index in self._flowing.get(axis, ()):
                return None
            spread += abs(gain) * width / 2
        return spread
