"""Cutting intervals into equal pieces."""

from itertools import pairwise

import numpy as np

from ..arrays import FloatArray
from .interval import Interval


def cut(low: FloatArray, high: FloatArray, count: int) -> list[Interval]:
    """`count` pieces that together cover each finite interval, however the cuts are rounded."""
    with np.errstate(invalid="ignore", over="ignore"):
        cuts = [
            np.clip(low * (1 - i / count) + high * (i / count), low, high) for i in range(1, count)
        ]
    return [Interval(np.minimum(a, b), np.maximum(a, b)) for a, b in pairwise([low, *cuts, high])]
