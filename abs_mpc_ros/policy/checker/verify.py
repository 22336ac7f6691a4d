"""Check a policy's certificate, trusting nothing but its mission."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import FloatArray
from ..certificate import Hints
from ..hint_limits import limited
from ..policy import Policy
from . import claims
from .expectation import expected_values

_ENTRIES_AT_ONCE = 2**17  # small grids share the work among several memories
_CELLS_NAMED = 5


@dataclass(frozen=True)
class Verdict:
    """What the checker found. Each problem is one line for the user.

    `margin` is the least expected gain in value over all certified cells; never too high. It is
    infinite if there is no such cell, and NaN if the tables make no sense.
    """

    margin: float
    problems: list[str]

    @property
    def valid(self) -> bool:
        """Whether the policy's lower bounds are proved."""
        return not self.problems


def verify(policy: Policy) -> Verdict:
    """Check every claim of `policy` that its lower bounds rest on. Never wrongly valid."""
    problems = [*claims.automaton_problems(policy.mission), *claims.leak_problems(policy)]
    if broken := list(claims.table_problems(policy)):
        return Verdict(np.nan, problems + broken)
    hints = limited(policy.mission, policy.certificate.hints)
    gains = _gains(policy, hints)
    if shortfalls := _shortfalls(policy, gains):
        problems += shortfalls
        if hints != policy.certificate.hints:
            problems.append("the policy's hints do not suit its mission, so coarser ones were used")
    problems += claims.bound_problems(policy)
    return Verdict(float(gains.min()), problems)


def _gains(policy: Policy, hints: Hints) -> FloatArray:
    """The expected gain for each memory and cell, never too high; infinite where the value is 0."""
    values = policy.certificate.values
    gains = np.full(values.shape, np.inf)
    batch = max(1, _ENTRIES_AT_ONCE // values.shape[1])
    for start in range(0, len(values), batch):
        memory, cell = np.nonzero(values[start : start + batch] > 0)
        if cell.size:
            memory += start
            expected = expected_values(policy.mission, policy.certificate, hints, memory, cell)
            gains[memory, cell] = expected - values[memory, cell]
    return gains


def _shortfalls(policy: Policy, gains: FloatArray) -> list[str]:
    """Name the cells that gain less than the leak, the worst first."""
    leak = float(np.fmax(policy.certificate.leak, 0.0))
    failed = np.flatnonzero(~(gains >= leak))
    lines = []
    for index in failed[np.argsort(gains.flat[failed], kind="stable")[:_CELLS_NAMED]]:
        place = claims.describe(policy.mission, *divmod(int(index), gains.shape[1]))
        value, gain = policy.certificate.values.flat[index], gains.flat[index]
        lines.append(
            f"{place}: the value is {value:.10g}, but only {value + gain:.10g} is sure to be "
            f"expected after a step; with the leak, a shortfall of {leak - gain:.3g}"
        )
    if failed.size > _CELLS_NAMED:
        lines.append(f"{failed.size - _CELLS_NAMED:,} more cells fall short")
    return lines
