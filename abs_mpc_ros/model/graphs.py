"""Evaluating CasADi functions on NumPy arrays.

An ordinary call converts its arguments, which is slow and may swallow a Ctrl-C.
"""

import threading
from typing import Any

import casadi as ca
import numpy as np

from .arrays import FloatArray

_BLOCK = 1024  # rows at once


class Buffers(threading.local):
    """For each thread and number of rows: CasADi's buffer for a function, and what runs it."""

    def __init__(self, function: ca.Function) -> None:
        self._function, self._made = function, dict[int, tuple[Any, Any, ca.Function]]()

    def __reduce__(self) -> tuple[type, tuple[ca.Function]]:
        return Buffers, (self._function,)

    def for_rows(self, count: int) -> tuple[Any, Any]:
        """Every argument and result must be set before each run, as a C-ordered float matrix."""
        if count not in self._made:
            mapped = self._function.map(count)
            self._made[count] = (*mapped.buffer(), mapped)
        return self._made[count][:2]


class RowFunction:
    """A function with one dense result, applied to each row of a matrix. Threads may share it.

    A row has the function's arguments one after another. Several need an SX function.
    """

    def __init__(self, function: ca.Function) -> None:
        if function.n_in() > 1:
            arguments = function.sx_in()
            result = ca.densify(function(*arguments))
            function = ca.Function("rows", [ca.vertcat(*arguments)], [result])
        self._width, self._results = function.nnz_in(0), function.nnz_out(0)
        self._buffers = Buffers(function)

    def __call__(self, rows: FloatArray) -> FloatArray:
        rows = np.ascontiguousarray(rows, dtype=np.float64)
        if rows.shape[1] != self._width:
            raise ValueError(f"expected rows of {self._width} numbers; got {rows.shape[1]}")
        results = np.empty((len(rows), self._results))
        for start in range(0, len(rows), _BLOCK):
            block = rows[start : start + _BLOCK]
            buffer, run = self._buffers.for_rows(len(block))
            buffer.set_arg(0, block.data)
            buffer.set_res(0, results[start : start + _BLOCK].data)
            run()
        return results

    def at(self, row: FloatArray) -> FloatArray:
        """The result for one row."""
        result: FloatArray = self(row[None])[0]
        return result
