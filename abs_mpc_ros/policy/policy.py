"""A mission with its certified input sets."""

import operator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._errors import UsageError
from .._files import PathLike
from .._version import __version__
from ..model.arrays import FloatArray, as_vector
from ..model.inputs import InputSet
from ..model.mission import Mission
from ..model.task import ACCEPT, REJECT, START
from .certificate import Certificate
from .position import Position, enter, settle, stand


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """A set of inputs for each cell, and the probability of success whichever are picked.

    Get one from `synthesize` or `load_policy`. `bounds` are the lower and upper bound for the
    mission's own start, and `notes` say what synthesis wants its user to know.

    Private: `certificate`; `upper_values` (memories, cells), the upper bounds; and `cost_to_go`,
    of that shape too, or None. It estimates the cost still to come from each cell's centre, is
    the MPC's terminal cost, is finite everywhere, and has no part in the guarantee.
    """

    mission: Mission
    certificate: Certificate
    upper_values: FloatArray
    bounds: tuple[float, float]
    cost_to_go: FloatArray | None = None
    notes: tuple[str, ...] = ()
    product_version: str = __version__

    def __repr__(self) -> str:
        return f"<Policy {self.mission.name!r}: bounds {self.bounds}>"

    @property
    def met(self) -> bool:
        """Whether the lower bound reaches the task's `probability`, if it has one."""
        required = self.mission.task.probability
        return required is None or self.bounds[0] >= required

    @property
    def confidence(self) -> float | None:
        """The confidence at which the bounds hold, if the noise is known from samples."""
        return self.mission.dynamics.confidence

    def lower_bound(self, x: ArrayLike, memory: int | None = None) -> float:
        """The certified probability for a task that starts at `x`, or is there with `memory`."""
        return self._find(x, memory).value

    def allowed_inputs(self, x: ArrayLike, memory: int | None = None) -> InputSet | None:
        """The certified set at `x`; None where the task is over or nothing is certified."""
        return self._set_at(self._find(x, memory))

    def save(self, path: PathLike) -> None:
        """Write one self-contained file. On any failure, what was at `path` stays."""
        from .storage import write_policy  # noqa: PLC0415 (storage builds this class)

        write_policy(self, path)

    def _find(self, x: ArrayLike, memory: int | None) -> Position:
        state = as_vector(x, self.mission.grid.names, "a state")
        if memory is None:
            return self._enter(state)
        count = self.mission.task.memories
        if not isinstance(memory, int | np.integer) or not 0 <= memory < count:
            raise UsageError(f"memory must be a whole number from 0 to {count - 1}; got {memory!r}")
        return stand(self.mission, self.certificate.values, state, operator.index(memory))

    # The package's own layers use the rest.

    def _enter(self, x: FloatArray, memory: int = START) -> Position:
        """Where the task stands once it arrives at `x` from `memory`."""
        return enter(self.mission, self.certificate.values, x, memory)

    def _set_at(self, position: Position) -> InputSet | None:
        """The certified set at a position, if there is one."""
        if position.memory < 0 or position.value <= 0:
            return None
        row = int(self.certificate.choice[position.memory, position.cell])
        return self.mission.inputs.input_set(self.certificate.sets, row)

    def _cell_bounds(self, memory: int) -> tuple[FloatArray, FloatArray]:
        """Both bounds for the interior of every cell, to show: goal cells hold 1."""
        labelling = self.mission.labelling
        lower, upper = np.ones(labelling.kind.size), np.zeros(labelling.kind.size)
        for kind, labels in enumerate(labelling.labels):
            cells = np.flatnonzero(labelling.kind == kind)
            for target in {settle(self.mission, memory, label) for label in labels}:
                if target in (ACCEPT, REJECT):
                    low = high = np.full(cells.size, float(target == ACCEPT))
                else:
                    low = self.certificate.values[target, cells]
                    high = self.upper_values[target, cells]
                lower[cells] = np.minimum(lower[cells], low)
                upper[cells] = np.maximum(upper[cells], high)
        return lower, upper


def load_policy(path: PathLike) -> Policy:
    """Read a policy file. It runs no code, and needs neither Spot nor the mission's files."""
    from .storage import read_policy  # noqa: PLC0415 (storage builds the class above)

    return read_policy(path)
