"""A traced function, and the batches of boxes that it reads and writes.

A *tree* is an array with the boxes last, or a list or named tuple of trees.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray
from ..graphs import Buffers
from .scalars import Scalars
from .traced import Traced


class Layout(NamedTuple):
    """Where a tree's entries for one box lie in a row: from `start` up to `stop`.

    An array has a `shape`, less the boxes. Any other tree is a `kind` of `parts`.
    """

    start: int
    stop: int
    shape: tuple[int, ...] = ()
    kind: Any = None
    parts: tuple["Layout", ...] = ()

    @classmethod
    def of(cls, tree: Any, start: int = 0) -> "Layout":
        """The layout of trees like this one."""
        if not isinstance(tree, list | tuple):
            shape = getattr(tree, "shape", ())[:-1]
            return cls(start, start + math.prod(shape), shape)
        parts, stop = [], start
        for part in tree:
            parts.append(cls.of(part, stop))
            stop = parts[-1].stop
        return cls(start, stop, (), type(tree), tuple(parts))

    def tree(self, columns: Any) -> Any:
        """The tree whose entries are in `columns` (entries, boxes), which may be traced."""
        if self.kind is not None:
            parts = [part.tree(columns) for part in self.parts]
            return parts if self.kind is list else self.kind(*parts)
        if not self.shape:
            return columns[self.start]
        if isinstance(columns, Traced):
            return Traced(columns.scalars, self.tree(columns.nodes))
        return columns[self.start : self.stop].reshape(*self.shape, columns.shape[1])


def leaves(tree: Any) -> Iterator[Any]:
    """A tree's arrays, in the order of its layout."""
    if isinstance(tree, list | tuple):
        for part in tree:
            yield from leaves(part)
    else:
        yield tree


class Packed:
    """A tree for some boxes, as `rows` (boxes, entries). It has the fields of a named tuple."""

    def __init__(self, layout: Layout, rows: FloatArray) -> None:
        self.layout, self.rows = layout, rows

    def __getattr__(self, name: str) -> Any:
        return self.layout.parts[self.layout.kind._fields.index(name)].tree(self.rows.T)


def box_count(tree: Any) -> int:
    """The number of boxes in a tree, which may be packed, as in the next two functions."""
    return len(tree.rows) if type(tree) is Packed else int(next(leaves(tree)).shape[-1])


def take(tree: Any, boxes: IntArray) -> Any:
    """A copy of some boxes of a named tuple."""
    if type(tree) is Packed:
        return Packed(tree.layout, tree.rows.take(boxes, axis=0))
    if isinstance(tree, tuple):
        return type(tree)(*[take(part, boxes) for part in tree])
    return tree.take(boxes, axis=-1)


def put(tree: Any, boxes: IntArray, values: Any) -> None:
    """Overwrite some boxes of a tree."""
    if type(tree) is Packed:
        tree.rows[boxes] = values.rows
    else:
        for leaf, part in zip(leaves(tree), leaves(values), strict=True):
            leaf[..., boxes] = part


def _rows(tree: Any) -> FloatArray:
    columns = np.concatenate([leaf.reshape(-1, leaf.shape[-1]) for leaf in leaves(tree)])
    return np.ascontiguousarray(columns.T, dtype=np.float64)


class Program:
    """`function`, which takes trees with the given layouts and returns a tuple of trees.

    It gives what NumPy would, but for the order of sums and the last bit of functions such as the
    sine. Truth values come out as 0 and 1. `size` counts its operations. Threads may share it.
    """

    def __init__(self, function: Callable[..., tuple[Any, ...]], *layouts: Layout) -> None:
        scalars = Scalars()
        inputs = [[scalars.variable() for _ in range(layout.stop)] for layout in layouts]
        columns = [Traced(scalars, np.array(nodes, dtype=np.int64)[:, None]) for nodes in inputs]
        with np.errstate(all="ignore"):
            results = function(*map(Layout.tree, layouts, columns))
        outputs = [
            [node for leaf in leaves(tree) for node in columns[0].numbers(leaf).ravel().tolist()]
            for tree in results
        ]
        traced, self._constants = scalars.function(inputs, outputs)
        self._widths, self._buffers = [layout.stop for layout in layouts], Buffers(traced)
        self._tiled = self._constants
        self.results = [Layout.of(tree) for tree in results]
        self.size: int = traced.n_instructions()
        if [layout.stop for layout in self.results] != list(map(len, outputs)):
            raise ValueError("a result of a traced function lacks the axis of the boxes")

    def __call__(self, *trees: Any) -> list[Packed]:
        arguments = [tree.rows if type(tree) is Packed else _rows(tree) for tree in trees]
        count = len(arguments[0])
        if (constants := self._tiled).size < count * self._constants.size:
            constants = self._tiled = np.tile(self._constants, 2 * count)
        buffer, run = self._buffers.for_rows(count)
        buffer.set_arg(0, constants[: count * self._constants.size].data)
        for place, (rows, width) in enumerate(zip(arguments, self._widths, strict=True), 1):
            if rows.shape != (count, width) or not rows.flags.c_contiguous:
                raise ValueError(f"expected {count} rows of {width} numbers, one after another")
            buffer.set_arg(place, rows.data)
        results = []
        for place, layout in enumerate(self.results):
            buffer.set_res(place, (rows := np.empty((count, layout.stop))).data)
            results.append(Packed(layout, rows))
        run()
        return results
