"""Find the best input that the budget affords, and grow a set around it."""

import math
import time
from typing import NamedTuple

import numpy as np

from ...model.arrays import FloatArray
from ...model.inputs import InputSet
from ...model.mission import Mission
from ...policy.budget import Budget, Step
from ...policy.ranking import combinations, continuous, input_levels
from .scores import Score

# These trade the time of a step for its cost.
_LATTICE = 41  # inputs tried over the whole range of one input; each further one triples them
_MAX_LATTICE = 512
_NEARBY = 49  # inputs tried around the best of those
_BATCH = 128  # inputs whose loss is bounded at once
_BATCHES = 2
_EARLY = 48  # inputs that are bounded before it is known that they are needed
_GAP = 1e-3  # a score must be better by this share to be worth bounding

_RADII = 4.0 ** -np.array([1, 2, 3, 4, 6, 8])  # of the sets tried, in lengths of the range
_FLOW_RADIUS = 1 / 64  # with `derivatives`, where a wider set takes many times longer to enclose
_NARROW = 1 / 4096  # the radius where risk binds, and a wider set would cost budget
_SET_SHARE = 2e-4  # of the budget, that a set may cost beyond its centre; more gives wider sets
_RESERVE = 0.01  # of the full budget. It is spent slowly, so that harmless steps stay affordable
_RESERVE_STEPS = 1000


class Affordable(NamedTuple):
    """A set and its `loss`, which is None where the certificate pays for its stored set."""

    allowed: InputSet
    loss: float | None


class _Best(NamedTuple):
    total: float
    found: Affordable


class _Batch(NamedTuple):
    centers: FloatArray
    lower: FloatArray
    upper: FloatArray
    losses: FloatArray


class SetSearch:
    """Tries inputs in the order of a score. Only `Budget.losses` decides what is affordable.

    A `continuous` input may take any value. Any other keeps to its actions, each with its ball.
    """

    def __init__(self, mission: Mission, budget: Budget) -> None:
        inputs = mission.inputs
        self._inputs, self._budget = inputs, budget
        self._free, span = continuous(inputs), inputs.upper - inputs.lower
        self._levels = input_levels(inputs, min(_LATTICE * 3 ** (span.size - 1), _MAX_LATTICE))
        rng, lattice = np.random.default_rng(0), combinations(self._levels)
        lattice = lattice[inputs.admits(lattice, lattice)]
        self._lattice = rng.permutation(lattice)[:_MAX_LATTICE]
        spacing = self._free * span / [max(level.size - 1, 1) for level in self._levels]
        side = min(int(_NEARBY ** (1 / max(self._free.sum(), 1))), 15)
        pattern = rng.uniform(-1, 1, (_NEARBY, span.size))
        if side >= 3:
            steps = np.arange(-(side // 2), side // 2 + 1) / (side // 2 + 1)
            pattern = combinations([steps if free else np.zeros(1) for free in self._free])
        self._nearby = pattern * spacing
        self.resolution = np.where(self._free, spacing / (side // 2 + 1), inputs.epsilon)
        radii = _RADII[_RADII <= _FLOW_RADIUS] if mission.dynamics.flow else _RADII
        self._radii = np.append(radii, 0.0)[:, None] * self._free * span
        self._narrow = _NARROW * self._free * span
        self.reset()

    def reset(self) -> None:
        """Start a new run."""
        self._binding = False  # whether risk ruled out the last step's best input

    def find(
        self, step: Step, stored: InputSet, score: Score, ideal: FloatArray | None, due: float
    ) -> Affordable:
        """The best set found by the time `due`. `ideal` is the best input, if that is known."""
        lattice_scores = score(self._lattice)
        if ideal is None:
            centers = self._around(self._lattice[lattice_scores.argmin()])
        else:
            nearest = [np.abs(level - ideal[i]).argmin() for i, level in enumerate(self._levels)]
            actions = [level[i] for level, i in zip(self._levels, nearest, strict=True)]
            centers = np.where(self._free, ideal, actions)[None]
        scores = score(np.vstack([centers, stored.center]))
        first, least = centers[scores[:-1].argmin()], scores[:-1].min()

        # Mostly the best centre is harmless, and this one batch settles the step. If it did not
        # settle the last step, the batch also takes the lattice's inputs that may be needed.
        rivals = (lattice_scores * (1 + _GAP) < scores[-1]).nonzero()[0]
        early = rivals if self._binding and rivals.size <= _EARLY else rivals[:0]
        count, tried = len(self._radii), self._lattice[early]
        lower, upper = self._boxes(
            np.vstack([np.tile(first, (count, 1)), tried]),
            np.vstack([self._radii, np.tile(self._narrow, (early.size, 1))]),
        )
        losses = self._losses(
            step, np.vstack([lower, stored.lower]), np.vstack([upper, stored.upper])
        )
        best = _Best(scores[-1], Affordable(stored, float(losses[-1]) if losses[-1] < 0 else None))
        total = self._totals(score, least, losses[count - 1 : count])[0]
        if total <= best.total and total < math.inf:
            row = self._widest(losses[:count])
            best = _Best(total, self._affordable(first, lower[row], upper[row], losses[row]))
        self._binding = best.total > (1 + _GAP) * least
        if not self._binding:
            return best.found
        if early.size:
            batch = _Batch(tried, lower[count:], upper[count:], losses[count:-1])
            best = self._better(score, best, batch, lattice_scores[early])
        else:
            best = self._improved(step, score, best, self._lattice, lattice_scores, due)
        centers = self._around(best.found.allowed.center)
        return self._improved(step, score, best, centers, score(centers), due).found

    def _improved(
        self,
        step: Step,
        score: Score,
        best: _Best,
        centers: FloatArray,
        scores: FloatArray,
        due: float,
    ) -> _Best:
        """The best of `best` and narrow sets around `centers`.

        Risk only adds to a score, so the least `scores` go first.
        """
        pending = np.argsort(scores, kind="stable")
        for batches_left in range(_BATCHES, 0, -1):
            pending = pending[scores[pending] * (1 + _GAP) < best.total]
            if not pending.size or time.perf_counter() >= due:
                break
            # If too many are left for the batches to come, sample them all evenly.
            stride = math.ceil(pending.size / (_BATCH * batches_left))
            rows = pending[::stride][:_BATCH]
            boxes = self._boxes(centers[rows], self._narrow)
            batch = _Batch(centers[rows], *boxes, self._losses(step, *boxes))
            best = self._better(score, best, batch, scores[rows])
            pending = np.delete(pending, slice(0, stride * _BATCH, stride))
        return best

    def _better(self, score: Score, best: _Best, batch: _Batch, scores: FloatArray) -> _Best:
        totals = self._totals(score, scores, batch.losses)
        if totals[row := totals.argmin()] < best.total:
            return _Best(totals[row], self._affordable(*(column[row] for column in batch)))
        return best

    def _widest(self, losses: FloatArray) -> int:
        """The first of nested boxes that costs little more than the last, which is affordable."""
        budget = self._budget
        enough = max(losses[-1], budget.left - budget.full) + _SET_SHARE * budget.left
        return int((losses <= min(enough, self._spendable)).argmax())

    def _affordable(
        self, center: FloatArray, lower: FloatArray, upper: FloatArray, loss: float
    ) -> Affordable:
        radius, norm = self._inputs.epsilon.copy(), self._inputs.norm
        return Affordable(InputSet(center.copy(), lower, upper, radius, norm), float(loss))

    @property
    def _spendable(self) -> float:
        budget = self._budget
        return max(budget.left - _RESERVE * budget.full, budget.left / _RESERVE_STEPS)

    def _totals(self, score: Score, scores: FloatArray, losses: FloatArray) -> FloatArray:
        """Scores with the price of their losses; infinite where those are not affordable."""
        share = losses.clip(0.0, self._spendable) / max(self._budget.left, 1e-300)
        factor = 1 - score.risk_price * np.log1p(-share)  # the last of a budget is the dearest
        return np.where(losses <= self._spendable, scores * factor, np.inf)

    def _losses(self, step: Step, lower: FloatArray, upper: FloatArray) -> FloatArray:
        losses = self._budget.losses(step, lower, upper)
        return np.where(self._inputs.admits(lower, upper), losses, np.inf)

    def _around(self, center: FloatArray) -> FloatArray:
        centers = (center + self._nearby).clip(self._inputs.lower, self._inputs.upper)
        return np.vstack([center, centers[self._inputs.admits(centers, centers)]])

    def _boxes(self, centers: FloatArray, radii: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Boxes around `centers`. One that breaks a constraint keeps only what fits of its ball."""
        inputs = self._inputs
        lower = np.maximum(centers - radii - inputs.epsilon, inputs.lower)
        upper = np.minimum(centers + radii + inputs.epsilon, inputs.upper)
        if inputs.epsilon.any():
            return inputs.fitted(centers, lower, upper)
        fits = inputs.admits(lower, upper)[:, None]
        return np.where(fits, lower, centers), np.where(fits, upper, centers)
