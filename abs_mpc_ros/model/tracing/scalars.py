"""A straight-line program over floats, and its translation into a CasADi function.

Enclosures mark undefined values by NaN, so every operation keeps NumPy's treatment of NaN and of
infinities. Only the sign of a zero may differ. Truth values are 0 and 1.
"""

import math
from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from ..arrays import FloatArray

_MAX_NODES = 40_000  # more take long to record, and replay no quicker than NumPy


class NotTraceableError(Exception):
    """The code does something that a straight-line program cannot, or is too long."""


class Scalars:
    """Nodes are numbered in the order of their creation, and equal ones are one."""

    def __init__(self) -> None:
        self._nodes: list[tuple[int, ...]] = []  # the operation, and then its operands
        self._numbers: dict[tuple[int, ...], int] = {}
        self._constants: dict[str, int] = {}
        self._values: dict[int, float] = {}
        self._extremes: dict[int, tuple[int, int]] = {}
        self.zero, self.one, self._nan = map(self.constant, (0.0, 1.0, math.nan))

    def variable(self) -> int:
        """A new input."""
        return self.apply(ca.OP_INPUT, len(self._nodes))

    def constant(self, value: float) -> int:
        """The node that has this value."""
        if (name := (value + 0.0).hex()) not in self._constants:
            self._constants[name] = node = self.apply(ca.OP_CONST, len(self._nodes))
            self._values[node] = value
        return self._constants[name]

    def apply(self, *node: int) -> int:
        """One of CasADi's operations, and then its operands."""
        number = self._numbers.setdefault(node, len(self._nodes))
        if number == len(self._nodes):
            if number > _MAX_NODES:
                raise NotTraceableError("too many operations")
            self._nodes.append(node)
        return number

    def add(self, a: int, b: int) -> int:
        """`a + b`."""
        if self.zero in (a, b):
            return b if a == self.zero else a
        return self.apply(ca.OP_ADD, min(a, b), max(a, b))

    def subtract(self, a: int, b: int) -> int:
        """`a - b`."""
        return a if b == self.zero else self.apply(ca.OP_SUB, a, b)

    def multiply(self, a: int, b: int) -> int:
        """`a * b`. A factor of 0 stays, since the other may be NaN."""
        if self.one in (a, b):
            return b if a == self.one else a
        if a == b:
            return a if a == self.zero else self.apply(ca.OP_SQ, a)
        return self.apply(ca.OP_MUL, min(a, b), max(a, b))

    def power(self, a: int, b: int) -> int:
        """`a ** b`."""
        if self._values.get(b) == 2:
            return self.multiply(a, a)
        return a if b == self.one else self.apply(ca.OP_POW, a, b)

    def extreme(self, op: int, a: int, b: int) -> int:
        """`OP_FMIN` or `OP_FMAX`, but NaN if an operand is: CasADi's own would pass it over."""
        if a == b:
            return a
        (a, a_mark), (b, b_mark) = (self._marked(node) for node in sorted((a, b)))
        plain, mark = self.apply(op, a, b), a_mark if a_mark == b_mark else self.add(a_mark, b_mark)
        node = self.add(plain, self.multiply(mark, self.zero))
        self._extremes[node] = plain, mark
        return node

    def _marked(self, a: int) -> tuple[int, int]:
        """A node that equals `a` unless that is NaN, and one that is NaN if so and else finite."""
        if a in self._values:
            return a, a if a == self._nan else self.zero
        return self._extremes.get(a) or (a, self.apply(ca.OP_SIGN, a))

    def is_finite(self, a: int) -> int:
        """Whether `a` is neither NaN nor infinite."""
        return self.apply(ca.OP_EQ, self.multiply(a, self.zero), self.zero)

    def is_nan(self, a: int) -> int:
        """Whether `a` is NaN."""
        return self.apply(ca.OP_NOT, self.is_finite(self._marked(a)[1]))

    def where(self, condition: int, a: int, b: int) -> int:
        """`a` if the truth value `condition` holds, and else `b`."""
        if a == b or condition in (self.zero, self.one):
            return b if condition == self.zero else a
        otherwise = self._if(self.apply(ca.OP_NOT, condition), b)
        # The sum stays even with a 0, since CasADi would move a product into a bare `_if`.
        return self.apply(ca.OP_ADD, a if b == self._nan else self._if(condition, a), otherwise)

    def _if(self, condition: int, a: int) -> int:
        return a if a == self.zero else self.apply(ca.OP_IF_ELSE_ZERO, condition, a)

    def function(
        self, inputs: Sequence[Sequence[int]], outputs: Sequence[Sequence[int]]
    ) -> tuple[ca.Function, FloatArray]:
        """The function from some constants and the `inputs` to the `outputs`, and the constants."""
        needed = {node for output in outputs for node in output}
        for number in range(len(self._nodes) - 1, -1, -1):
            if number in needed:
                needed.update(self._nodes[number][1:])
        constants = [node for node in self._values if node in needed]
        symbols = [ca.SX.sym("v", len(nodes)) for nodes in ([-1, -2, *constants], *inputs)]
        built: dict[int, Any] = {}
        for nodes, vector in zip(([-1, -2, *constants], *inputs), symbols, strict=True):
            built.update(zip(nodes, vector.nonzeros(), strict=True))
        for number in sorted(needed.difference(built)):
            op, *operands = self._nodes[number]
            built[number] = _verbatim(op, [built[i] for i in operands], (built[-1], built[-2]))
        results = [ca.vertcat(ca.SX(0, 1), *(built[node] for node in each)) for each in outputs]
        values = np.array([1.0, 1.0, *(self._values[node] for node in constants)])
        return ca.Function("traced", symbols, results), values


def _verbatim(op: int, operands: list[Any], ones: tuple[Any, Any]) -> Any:
    """The operation as it stands, in spite of CasADi's algebra, to which `x - x` is 0 even for NaN.

    Where that algebra strikes, the operands are hidden behind products with symbols that hold 1.
    """
    if (node := _unchanged(op, operands)) is None:
        pairs = zip(operands, ones, strict=False)
        node = _unchanged(op, [ca.SX.binary(ca.OP_MUL, *pair) for pair in pairs])
    if node is None:
        raise NotTraceableError(f"CasADi rewrites operation {op}")
    return node


def _unchanged(op: int, operands: list[Any]) -> Any:
    """CasADi's node for an operation, or None if it has put another in its place."""
    node = (ca.SX.unary if len(operands) == 1 else ca.SX.binary)(op, *operands)
    same = node.op() == op and all(
        node.dep(i).element_hash() == operand.element_hash() for i, operand in enumerate(operands)
    )
    return node if same else None
