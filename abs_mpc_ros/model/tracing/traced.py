"""An array that records what NumPy is asked to do with it.

Code can be traced if it treats all boxes alike and each alone, has the boxes on the last axis, and
makes its arrays with `like=`. It may not branch on values, except for the shortcuts that
`everywhere` guards. Anything else raises `NotTraceableError`.
"""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import casadi as ca
import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..arrays import IntArray
from .scalars import NotTraceableError, Scalars


def everywhere(truths: Any) -> bool:
    """Whether all of `truths` are known to hold, so that work for the others may be skipped."""
    return type(truths) is not Traced and np.count_nonzero(truths) == truths.size


def _applied(op: int) -> Callable[..., int]:
    return lambda scalars, *operands: scalars.apply(op, *operands)


_UFUNCS: dict[Any, Callable[..., int]] = {
    **{np.add: Scalars.add, np.subtract: Scalars.subtract, np.multiply: Scalars.multiply},
    **{np.power: Scalars.power, np.isfinite: Scalars.is_finite, np.isnan: Scalars.is_nan},
    # CasADi would move its own negation and reciprocal through the products that follow.
    np.negative: lambda scalars, a: scalars.multiply(scalars.constant(-1.0), a),
    np.reciprocal: lambda scalars, a: scalars.apply(ca.OP_DIV, scalars.one, a),
    np.square: lambda scalars, a: scalars.multiply(a, a),
    np.minimum: lambda scalars, a, b: scalars.extreme(ca.OP_FMIN, a, b),
    np.maximum: lambda scalars, a, b: scalars.extreme(ca.OP_FMAX, a, b),
    np.greater: lambda scalars, a, b: scalars.apply(ca.OP_LT, b, a),
    np.greater_equal: lambda scalars, a, b: scalars.apply(ca.OP_LE, b, a),
}
_OPERATIONS: dict[Any, int] = {
    **{np.absolute: ca.OP_FABS, np.sign: ca.OP_SIGN, np.fmin: ca.OP_FMIN, np.fmax: ca.OP_FMAX},
    **{np.divide: ca.OP_DIV, np.floor: ca.OP_FLOOR, np.ceil: ca.OP_CEIL, np.sqrt: ca.OP_SQRT},
    **{np.exp: ca.OP_EXP, np.log: ca.OP_LOG, np.tanh: ca.OP_TANH},
    **{np.sin: ca.OP_SIN, np.cos: ca.OP_COS, np.tan: ca.OP_TAN, np.arctan2: ca.OP_ATAN2},
    **{np.arcsin: ca.OP_ASIN, np.arccos: ca.OP_ACOS, np.arctan: ca.OP_ATAN},
    **{np.less: ca.OP_LT, np.less_equal: ca.OP_LE, np.equal: ca.OP_EQ},
    **{np.bitwise_and: ca.OP_AND, np.bitwise_or: ca.OP_OR, np.invert: ca.OP_NOT},
}
_UFUNCS |= {ufunc: _applied(op) for ufunc, op in _OPERATIONS.items()}
_FILLED = {np.zeros: 0.0, np.empty: np.nan}


class Traced(NDArrayOperatorsMixin):
    """`nodes` has the number in `scalars` of each entry. Its last axis, the boxes, has length 1."""

    def __init__(self, scalars: Scalars, nodes: IntArray) -> None:
        self.scalars, self.nodes, self.shape, self.ndim = scalars, nodes, nodes.shape, nodes.ndim

    def numbers(self, value: Any) -> IntArray:
        """The nodes of a traced array, of a constant one, or of a list of such."""
        if isinstance(value, Traced):
            return value.nodes
        if isinstance(value, list | tuple):
            return np.array([self.numbers(part) for part in value])
        array = np.asarray(value, dtype=np.float64)
        nodes = [self.scalars.constant(entry) for entry in array.ravel().tolist()]
        return np.array(nodes, dtype=np.int64).reshape(array.shape)

    def _with(self, nodes: IntArray) -> "Traced":
        if nodes.shape[-1:] != (1,):
            raise NotTraceableError("the boxes are no longer on the last axis")
        return Traced(self.scalars, nodes)

    def _each(self, rule: Callable[..., int], *operands: Any) -> "Traced":
        each: Any = np.frompyfunc(partial(rule, self.scalars), len(operands), 1)
        return self._with(each(*map(self.numbers, operands)).astype(np.int64))

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> "Traced":
        (target,) = options.pop("out", (None,))
        if ufunc not in _UFUNCS or method != "__call__" or options:
            raise NotTraceableError(f"no rule for {ufunc.__name__}")
        result = self._each(_UFUNCS[ufunc], *operands)
        if target is None:
            return result
        target[...] = result
        return target

    def __array_function__(self, function: Any, _types: Any, args: Any, options: Any) -> Any:
        if not options:
            if function is np.where:
                return self._each(Scalars.where, *args)
            if function in _FILLED:
                return self._with(self.numbers(np.full(args[0], _FILLED[function])))
            if function is np.array:
                return self._with(self.numbers(*args).copy())
            if function is np.broadcast_to:
                return self._with(np.broadcast_to(self.nodes, args[1]))
        raise NotTraceableError(f"no rule for {function.__name__}")

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise NotTraceableError("a traced array has no values")

    def __bool__(self) -> bool:
        raise NotTraceableError("a branch depends on a value")

    def __len__(self) -> int:
        return len(self.nodes)

    def __iter__(self) -> Iterator["Traced"]:
        return map(self._with, self.nodes)

    def __getitem__(self, index: Any) -> "Traced":
        return self._with(self.nodes[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        self.nodes[index] = self.numbers(value)

    def _reduced(self, ufunc: Any, axis: int, initial: float | None) -> "Traced":
        parts: list[Any] = [self._with(part) for part in np.moveaxis(self.nodes, axis, 0)]
        if initial is not None:
            shape = self.shape[:axis] + self.shape[axis + 1 :]
            parts.insert(0, self._with(self.numbers(np.full(shape, initial))))
        return reduce(ufunc, parts)

    def sum(self, axis: int) -> "Traced":
        """As NumPy's, along an axis other than the boxes'. So are the next four."""
        return self._reduced(np.add, axis, 0.0)

    def min(self, axis: int, initial: float | None = None) -> "Traced":
        return self._reduced(np.minimum, axis, initial)

    def max(self, axis: int) -> "Traced":
        return self._reduced(np.maximum, axis, None)

    def all(self, axis: int) -> "Traced":
        return self._reduced(np.bitwise_and, axis, 1.0)

    def any(self, axis: int) -> "Traced":
        return self._reduced(np.bitwise_or, axis, 0.0)
