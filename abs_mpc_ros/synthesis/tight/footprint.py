"""The peak memory of `method: tight`. It errs upward."""

from ...model.mission import Mission
from ..backup.local import Local
from .extrapolation import BYTES_PER_VALUE
from .planning import Resolution

_PROCESS_BYTES = 270_000_000  # Python, CasADi, Numba and the kernels
_COST_TO_GO_BYTES = 250_000_000  # under `epsilon: online`, whose grid for it has a limit


def tight_bytes(mission: Mission, resolution: Resolution) -> int:
    """The bytes that a whole synthesis takes, if `resolution` is its finest."""
    grid, inputs, task = mission.grid, mission.inputs, mission.task
    states, sized = task.automaton.states, bool(inputs.auto.any())
    per_entry = 24 + (40 + 40 * len(inputs.names)) * sized  # values, choices and upper values
    per_cell = 40 + 25 * states + 120 * grid.ndim * sized
    if resolution.backup is not Local:
        per_cell += 20 + 5 * states
        per_entry += BYTES_PER_VALUE * (task.within is None)
    pair_tables = bool(task.between_samples) + sized * (states + (task.memories > states))
    return int(
        _PROCESS_BYTES
        + _COST_TO_GO_BYTES * bool(inputs.online.any())
        + resolution.memory * (1 + 0.4 * sized)  # the nominal images
        + grid.size * (per_cell + task.memories * per_entry + 4 * inputs.action_count * pair_tables)
        + inputs.action_count * (100 * len(inputs.names) + 16 * grid.ndim)
    )
