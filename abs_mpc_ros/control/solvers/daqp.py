"""Branch and bound on the sequence of cells, where each node is a small QP for DAQP."""

import heapq
import math
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from ...model.arrays import FloatArray, IntArray
from ...model.task import ACCEPT
from ..arrivals import Arrivals, block
from ..pieces import Piece
from ..problem import Plan, Problem
from .branch import Branch, Optimum

# Work is counted in QPs. Listing a node's successors takes as long as several.
_BUDGET = 12.0
_EXPANSION = 6.0
_CELLS_PER_UNIT = 20
_PATIENCE = 6.0  # budgets to spend while there is no plan for the whole horizon
_LISTED = 0.05  # the share of a budget that one node's cells may take
_PROBES = 49
_GAP = 1e-9


class DaqpSolver:
    """Exact if the work budget allows; otherwise it gives the best plan so far.

    With no plan for the whole horizon it gives the longest one. That is at least a single step
    that may end anywhere. `effort` scales the budget.
    """

    def __init__(self, effort: float = 1.0) -> None:
        self._effort = effort

    def solve(self, problem: Problem) -> Plan | None:
        return _Search(
            problem, self._effort * _BUDGET * min(max(problem.horizon, 3), 10) ** 2
        ).run()


class _Node(NamedTuple):
    """A branch, the least cost with its last state free, and the cells that state may be in."""

    branch: Branch
    bound: float
    cells: IntArray
    arrivals: Arrivals


class _Search:
    """Cyclic best-first search: each round takes the most promising cell of every depth.

    So the first round dives to a whole plan, and later ones try other early cells as well as
    other late ones. Estimates only set the order; what is pruned is surely no better.
    """

    def __init__(self, problem: Problem, budget: float) -> None:
        self.problem, self.pieces, self.budget = problem, problem.pieces, budget
        self.queues: list[list[tuple[float, int, _Node, int]]] = [
            [] for _ in range(problem.horizon)
        ]
        self.ticket = count()
        self.work = 0.0
        self.exhaustive = True
        self.best: tuple[Branch, Optimum] | None = None
        self.best_rank = (-1, 0.0)
        self.cutoff = math.inf

    def run(self) -> Plan | None:
        problem = self.problem
        self.expand(Branch.root(problem.start), problem.first, problem.memory, np.zeros(0))
        while any(self.queues) and self.may_go_on():
            for queue in self.queues:
                while queue and self.may_go_on() and not self.visit(*heapq.heappop(queue)[2:]):
                    pass
        if self.best is None:
            return None
        branch, optimum = self.best
        return Plan(
            optimum.inputs.reshape(branch.steps, -1),
            np.array(branch.states(optimum.inputs)),
            optimum.cost,
            optimal=self.exhaustive and self.cutoff < math.inf and not any(self.queues),
        )

    def may_go_on(self) -> bool:
        limit = self.budget if self.cutoff < math.inf else _PATIENCE * self.budget
        return self.work < limit and self.problem.seconds_left > 0

    def offer(self, branch: Branch, optimum: Optimum, depth: int) -> None:
        """Keep the plan that stays in allowed cells for longest, and of those the cheapest."""
        if (depth, -optimum.cost) > self.best_rank:
            self.best, self.best_rank = (branch, optimum), (depth, -optimum.cost)
            if depth == self.problem.horizon:
                self.cutoff = optimum.cost - _GAP * abs(optimum.cost)

    def visit(self, node: _Node, row: int) -> bool:
        """Hold a node's last state in one of its cells, and go on from there if that is of use."""
        if node.bound >= self.cutoff:
            return False
        index, arrivals, unit = node.cells[row], node.arrivals, self.pieces.cost_unit
        memory, horizon = int(arrivals.memory[row]), self.problem.horizon
        self.work += 1
        branch, slope = node.branch.within(index), arrivals.slope[row] / unit
        found = branch.solve(slope)
        if found is None:
            return False
        value = arrivals.value[row] / unit - slope @ (index + 0.5)
        depth = horizon if memory == ACCEPT else branch.steps
        self.offer(branch, Optimum(found.cost + float(value), found.inputs), depth)
        if depth == horizon:
            return True
        piece = self.pieces.of_cell(memory, tuple(index.tolist()))
        return self.expand(branch, piece, memory, found.inputs)

    def expand(self, parent: Branch, piece: Piece, memory: int, inputs: FloatArray) -> bool:
        """Add a step to `parent`, for which `inputs` are feasible, and queue where it may end."""
        self.work += 2
        branch = parent.then(piece, self.pieces)
        free = branch.solve()
        if free is None or not free.cost < self.cutoff:
            return False
        if parent.parent is None:
            self.offer(branch, free, 0)
        first, counts = self.pieces.cells.span(branch.low, branch.high)
        cells = math.prod(counts.tolist())
        if not cells:
            return False

        # Trying some inputs shows which cells are worth a QP, even where they are too many to list.
        trials = _trials(piece, inputs, free.inputs)
        ends = trials @ branch.gain.T + branch.offset
        costs = ((trials @ branch.hessian / 2 + branch.gradient) * trials).sum(axis=1)
        index = np.minimum(np.maximum(np.floor(ends).astype(np.int64), first), first + counts - 1)
        if cells <= _LISTED * self.budget * _CELLS_PER_UNIT:
            self.work += cells / _CELLS_PER_UNIT
            index = np.concatenate([index, block(first, counts)])
        else:
            self.exhaustive = False
        self.work += _EXPANSION
        arrivals, tried = self.pieces.cells.enter(memory, index), len(trials)
        estimate = arrivals.value / self.pieces.cost_unit + branch.constant
        tilt = (arrivals.slope[:tried] * (ends - index[:tried] - 0.5)).sum(axis=1)
        estimate[:tried] += costs + tilt / self.pieces.cost_unit
        estimate[tried:] += costs.max()
        self.enqueue(_Node(branch, free.cost, index, arrivals), estimate)
        return True

    def enqueue(self, node: _Node, estimate: FloatArray) -> None:
        """Queue each allowed cell once. Those that satisfy the task go with the whole plans."""
        rows = (-estimate).argsort(kind="stable")
        rows = rows[node.arrivals.allowed[rows]]
        least = dict(zip(map(tuple, node.cells[rows].tolist()), rows.tolist(), strict=True))
        memories, estimates = node.arrivals.memory.tolist(), estimate.tolist()
        for row in least.values():
            queue = self.queues[-1 if memories[row] == ACCEPT else node.branch.steps - 1]
            heapq.heappush(queue, (estimates[row], next(self.ticket), node, row))


def _trials(piece: Piece, earlier: FloatArray, best: FloatArray) -> FloatArray:
    """Rows of inputs: `best`, and `earlier` followed by points spread over the piece's box."""
    size = best.size - earlier.size
    low, high, lattice = piece.input_lower[:size], piece.input_upper[:size], _lattice(size)
    trials = np.empty((len(lattice) + 1, best.size))
    trials[0] = best
    trials[1:, : earlier.size], trials[1:, earlier.size :] = earlier, low + lattice * (high - low)
    return trials


@lru_cache(maxsize=8)
def _lattice(inputs: int) -> FloatArray:
    """About `_PROBES` points spread over the unit box, shape (points, inputs)."""
    levels = min(round(_PROBES ** (1 / inputs)), 15)
    if levels < 3:
        return np.random.default_rng(0).integers(0, 3, (_PROBES, inputs)) / 2
    return block(np.zeros(inputs, dtype=np.int64), np.full(inputs, levels)) / (levels - 1)
