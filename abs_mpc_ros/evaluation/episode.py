"""One closed-loop run of a controller on the plant."""

from dataclasses import dataclass

import numpy as np

from ..control.controller import Controller
from ..model.arrays import FloatArray
from .plant import Plant

STATUSES = ("reached", "failed", "uncertified", "timeout")


@dataclass(frozen=True, eq=False)
class Trace:
    """The `states` (steps + 1, states) of a run, and the `inputs` (steps, inputs) between them."""

    states: FloatArray
    inputs: FloatArray


@dataclass(frozen=True, eq=False)
class Episode:
    """How a run ended: one of `STATUSES`, and what it took to get there.

    `step_seconds` has the controller's time for each input that was applied. `model_error` is
    the largest one-step error of the MPC's affine model in any state, or 0 if not measured.
    """

    status: str
    cost_state: float
    cost_input: float
    fallbacks: int
    step_seconds: FloatArray
    trace: Trace | None
    model_error: float = 0.0

    @property
    def steps(self) -> int:
        """The number of inputs applied."""
        return self.step_seconds.size

    @property
    def cost(self) -> float:
        """The sum of the stage costs."""
        return self.cost_state + self.cost_input


def run_episode(controller: Controller, plant: Plant, max_steps: int) -> Episode:
    """Close the loop from the plant's present state, for at most `max_steps` inputs."""
    controller.reset()
    states, inputs, seconds, fallbacks = [plant.state], [], [], 0
    decision = controller.step(plant.state)
    for _ in range(max_steps):
        if decision.status != "running":
            break
        inputs.append(decision.input)
        seconds.append(decision.seconds)
        fallbacks += decision.source == "fallback"
        states.append(plant.step(decision.input))
        decision = controller.step(plant.state)
    return Episode(
        status="timeout" if decision.status == "running" else str(decision.status),
        cost_state=decision.cost_state,
        cost_input=decision.cost_input,
        fallbacks=fallbacks,
        step_seconds=np.array(seconds),
        trace=Trace(np.array(states), np.array(inputs).reshape(-1, decision.input.size)),
    )
