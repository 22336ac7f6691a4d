"""The QP that is left of the problem once a sequence of cells is fixed."""

from dataclasses import dataclass
from typing import NamedTuple

import daqp
import numpy as np

from ...model.arrays import FloatArray
from ..arrivals import SLACK
from ..pieces import Piece, Pieces


class Optimum(NamedTuple):
    """The least cost of a QP, and the inputs of the whole horizon that attain it."""

    cost: float
    inputs: FloatArray


@dataclass(slots=True, eq=False)
class Branch:
    """The first `steps` steps, each under a chosen piece, as a QP in all inputs `w`.

    The last state is `gain @ w + offset` and lies in the box `[low, high]`. The cost so far is
    `w' hessian w / 2 + gradient' w + constant`, subject to `lower <= rows @ w <= upper`.
    """

    parent: "Branch | None"
    steps: int
    gain: FloatArray
    offset: FloatArray
    low: FloatArray
    high: FloatArray
    hessian: FloatArray
    gradient: FloatArray
    constant: float
    rows: FloatArray
    lower: FloatArray
    upper: FloatArray

    @classmethod
    def root(cls, start: FloatArray, input_hessian: FloatArray) -> "Branch":
        """No step yet. The inputs of steps not taken are free, so they cost nothing."""
        size, none = len(input_hessian), np.zeros(0)
        state = np.zeros((start.size, size)), start, start, start
        cost = input_hessian, np.zeros(size), 0.0
        return cls(None, 0, *state, *cost, np.zeros((0, size)), none, none)

    def within(self, corner: FloatArray) -> "Branch":
        """With the last state held in the cell at `corner`."""
        gap = corner - self.offset
        return Branch(
            self.parent,
            self.steps,
            self.gain,
            self.offset,
            np.maximum(self.low, corner),
            np.minimum(self.high, corner + 1),
            self.hessian,
            self.gradient,
            self.constant,
            np.concatenate([self.rows, self.gain]),
            np.concatenate([self.lower, gap - SLACK]),
            np.concatenate([self.upper, gap + (1 + SLACK)]),
        )

    def then(self, piece: Piece, pieces: Pieces) -> "Branch":
        """With one more step, under `piece`."""
        states, inputs = self.offset.size, len(pieces.R)
        columns = slice(self.steps * inputs, (self.steps + 1) * inputs)
        transition = piece.dynamics[:, :states]
        gain = transition @ self.gain
        gain[:, columns] = piece.dynamics[:, states:-1]
        offset = transition @ self.offset + piece.dynamics[:, -1]
        error, weighted = offset - piece.reference, 2 * gain.T @ pieces.Q
        input_rows = np.zeros((len(pieces.input_rows), self.gradient.size))
        input_rows[:, columns] = pieces.input_rows
        return Branch(
            self,
            self.steps + 1,
            gain,
            offset,
            *piece.image(self.low, self.high),
            self.hessian + weighted @ gain,
            self.gradient + weighted @ error,
            self.constant + float(error @ pieces.Q @ error),
            np.concatenate([self.rows, input_rows]),
            np.concatenate([self.lower, piece.input_lower]),
            np.concatenate([self.upper, piece.input_upper]),
        )

    def solve(self, slope: FloatArray | None = None) -> Optimum | None:
        """Minimise the cost, plus `slope @ last state`; None if infeasible."""
        gradient, constant = self.gradient, self.constant
        if slope is not None:
            gradient, constant = gradient + slope @ self.gain, constant + slope @ self.offset
        inputs, cost, flag, _ = daqp.solve(
            self.hessian, gradient, self.rows, self.upper, self.lower
        )
        return Optimum(float(cost + constant), inputs) if flag > 0 else None

    def states(self, inputs: FloatArray) -> list[FloatArray]:
        """The state after each step."""
        if self.parent is None:
            return []
        return [*self.parent.states(inputs), self.gain @ inputs + self.offset]
