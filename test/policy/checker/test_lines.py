"""The least values in spans, against looking at each."""

import numpy as np
import pytest

from abs_mpc_ros.policy.checker.lines import OverlappingSpans, Spans


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", [Spans, OverlappingSpans])
def test_spans_give_their_least_entry(kind, seed):
    rng, tried = np.random.default_rng(seed), 0
    while tried < 10:
        lines, line = rng.random((12, 3, 2)), rng.integers(3, size=4)
        first, last = np.sort(rng.integers(12, size=(2, 4)), axis=0)
        if kind is Spans or kind.suit(first, last - first + 1):
            spans = zip(first, last, line, strict=True)
            slow = [lines[a : b + 1, i].min(axis=0) for a, b, i in spans]
            assert np.array_equal(kind(first, last - first + 1, line, (12, 3)).least(lines), slow)
            tried += 1
