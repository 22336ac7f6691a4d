"""The QP that is left of the problem once a sequence of cells is fixed."""

from dataclasses import dataclass
from typing import NamedTuple

import daqp
import numpy as np

from ...model.arrays import FloatArray
from ..arrivals import SLACK
from ..pieces import Piece, Pieces


class Optimum(NamedTuple):
    """The least cost of a QP, and the inputs, step after step, that attain it."""

    cost: float
    inputs: FloatArray


@dataclass(slots=True, eq=False)
class Branch:
    """The first `steps` steps, each under a chosen piece, as a QP in their inputs `w`.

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
    def root(cls, start: FloatArray) -> "Branch":
        """No step yet."""
        state, empty = (np.zeros((start.size, 0)), start, start, start), np.zeros(0)
        return cls(None, 0, *state, np.zeros((0, 0)), empty, 0.0, np.zeros((0, 0)), empty, empty)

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
        states, (height, old) = self.offset.size, self.rows.shape
        transition = piece.dynamics[:, :states]
        gain = np.concatenate([transition @ self.gain, piece.dynamics[:, states:-1]], axis=1)
        offset = transition @ self.offset + piece.dynamics[:, -1]

        error, weighted = offset - piece.reference, 2 * gain.T @ pieces.Q
        hessian, gradient = weighted @ gain, weighted @ error
        hessian[:old, :old] += self.hessian
        hessian[old:, old:] += 2 * pieces.R
        gradient[:old] += self.gradient

        rows = np.zeros((height + len(pieces.input_rows), gradient.size))
        rows[:height, :old], rows[height:, old:] = self.rows, pieces.input_rows
        return Branch(
            self,
            self.steps + 1,
            gain,
            offset,
            *piece.image(self.low, self.high),
            hessian,
            gradient,
            self.constant + float(error @ pieces.Q @ error),
            rows,
            np.concatenate([self.lower, piece.input_lower]),
            np.concatenate([self.upper, piece.input_upper]),
        )

    def solve(self, slope: FloatArray | None = None) -> Optimum | None:
        """Minimise the cost, plus `slope @ last state`; None if infeasible."""
        gradient, constant = self.gradient, self.constant
        if slope is not None:
            gradient, constant = gradient + slope @ self.gain, constant + float(slope @ self.offset)
        inputs, cost, flag, _ = daqp.solve(
            self.hessian, gradient, self.rows, self.upper, self.lower
        )
        return Optimum(float(cost + constant), inputs) if flag > 0 else None

    def states(self, inputs: FloatArray) -> list[FloatArray]:
        """The state after each step."""
        if self.parent is None:
            return []
        return [*self.parent.states(inputs), self.gain @ inputs[: self.gradient.size] + self.offset]
