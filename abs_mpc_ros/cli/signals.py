"""Ctrl-C and its kin as one exception, so that a command cleans up however it is told to end."""

import signal
from types import FrameType

_received: list[int] = []


def catch_signals() -> None:
    """Raise `KeyboardInterrupt` on each signal that asks this process to end, unless ignored."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _interrupt)


def received() -> int | None:
    """The first such signal's number, if there has been one."""
    return _received[0] if _received else None


def raise_if_stopped() -> None:
    """Raise the interrupt again. Compiled libraries may swallow it, or turn it into an error."""
    if _received:
        raise KeyboardInterrupt


def _interrupt(number: int, _frame: FrameType | None) -> None:
    _received.append(number)
    raise KeyboardInterrupt
