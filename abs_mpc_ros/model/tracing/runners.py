"""Two ways to run the same code over boxes: by NumPy, and by programs that were traced from it."""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from .program import Layout, Packed, Program
from .scalars import NotTraceableError

FEW_BOXES = 144
"""Up to about so many boxes, a program is quicker than NumPy."""

_Built = TypeVar("_Built")


class Runner:
    """Leaves all to NumPy, which is best for the large batches of synthesis and `verify`."""

    def traced(self, build: Callable[..., _Built], *key: Any) -> _Built | None:
        """`build(*key)`, which makes programs; None if NumPy is to do their work."""
        return None

    def intervals(
        self, function: Callable[..., list[Any]], key: tuple[Hashable, ...], box: Sequence[Any]
    ) -> list[Any]:
        """`function(*key, box)`, which takes a list of intervals to another."""
        return function(*key, box)


class Tracer(Runner):
    """Replays code on a few boxes, as a controller needs it. The first call traces it, slowly."""

    def traced(self, build: Callable[..., _Built], *key: Any) -> _Built | None:
        built: _Built | None = _built(build, *key)
        return built

    def intervals(
        self, function: Callable[..., list[Any]], key: tuple[Hashable, ...], box: Sequence[Any]
    ) -> list[Any]:
        shapes = {end.shape for side in box for end in side}
        shape = max(shapes, default=(0,))
        count, program = shape[0] if shape else 1, None
        if shapes <= {(), (1,), (count,)} and 0 < count <= FEW_BOXES:
            points = tuple(low is high for low, high in box)
            program = self.traced(_over_intervals, function, key, type(box[0]), points)
        if program is None:
            return function(*key, box)
        rows = np.empty((count, 2 * len(box)))
        for place, side in enumerate(box):
            rows[:, 2 * place], rows[:, 2 * place + 1] = side
        (found,) = program(Packed(Layout(0, 2 * len(box)), rows))
        result: list[Any] = found.layout.tree(found.rows.T)
        return result


@lru_cache(maxsize=256)  # a controller uses a few
def _built(build: Callable[..., Any], *key: Any) -> Any:
    try:
        return build(*key)
    except NotTraceableError:
        return None


def _over_intervals(
    function: Callable[..., list[Any]], key: tuple[Hashable, ...], kind: Any, points: Sequence[bool]
) -> Program:
    """The program for intervals of which some are `points`, whose two ends are one array."""

    def traced(ends: Any) -> tuple[list[Any]]:
        pairs = zip(ends[::2], ends[1::2], points, strict=True)
        return (function(*key, [kind(low, low if same else high) for low, high, same in pairs]),)

    return Program(traced, Layout(0, 2 * len(points), (2 * len(points),)))
