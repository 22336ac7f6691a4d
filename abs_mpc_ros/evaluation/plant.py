"""The true system: the mission's dynamics under freshly drawn noise and parameters."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .._errors import UsageError
from ..model.arrays import FloatArray, as_vector
from ..model.dynamics import Dynamics
from ..model.mission import Mission

_BLOCK = 64  # steps drawn at once


class Plant:
    """A simulated system. `state` has shape (states,), with periodic entries in their range.

    Runs are numbered from 0. What a run draws depends only on the seed, the run's number and
    the step's, so two controllers can be compared under the very same noise.
    """

    state: FloatArray

    def __init__(self, mission: Mission, seed: int = 0) -> None:
        if seed < 0:
            raise UsageError(f"the seed must be a whole number from 0 up; got {seed}")
        self._mission = mission
        self._seed = seed
        self.reset(0)

    def reset(self, run: int | None = None) -> FloatArray:
        """Start the run with that number, by default the next one, and return its first state."""
        self._run: int = self._run + 1 if run is None else run
        rng = np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(self._run,)))
        self.state = self._mission.grid.wrap(self._mission.initial.sample(rng))
        self._draws = _draws(self._mission.dynamics, rng)
        return self.state

    def step(self, u: ArrayLike) -> FloatArray:
        """Apply `u` for one period, and return the new state."""
        mission = self._mission
        applied = as_vector(u, mission.inputs.names, "an input")
        parameters, noise = next(self._draws)
        self.state = mission.grid.wrap(
            mission.dynamics.step(self.state, applied, parameters, noise)
        )
        return self.state


def _draws(dynamics: Dynamics, rng: np.random.Generator) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Each step's interval parameters, which are uniform, and its noise."""
    low, high = dynamics.parameter_lower, dynamics.parameter_upper
    while True:
        noise = np.array([variable.sample(rng, _BLOCK) for variable in dynamics.noise])
        parameters = rng.uniform(low, high, (_BLOCK, low.size))
        yield from zip(parameters, noise.reshape(len(dynamics.noise), _BLOCK).T, strict=True)
