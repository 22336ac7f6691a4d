"""How long computations report on themselves."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the name of a stage, and an estimate of the share of it that is done."""


def silent(_stage: str, _share: float) -> None:
    """Report nothing."""
