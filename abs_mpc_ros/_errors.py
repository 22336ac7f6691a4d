"""The errors that users see. Each message says where, what, and what to do."""

from importlib import import_module
from types import ModuleType


class AbsMpcError(Exception):
    """Base of every error that bad input or a missing piece can cause."""


class MissionError(AbsMpcError):
    """A mission, or a file that it names, is wrong, too large or beyond the chosen method."""


class PolicyError(AbsMpcError):
    """A policy file cannot be read."""


class UsageError(AbsMpcError):
    """An argument is wrong, or an output cannot be written."""


class MissingDependencyError(AbsMpcError):
    """An optional package is not installed."""


def require(module: str, purpose: str, install: str) -> ModuleType:
    """Import an optional `module`, or say that `purpose` needs `pip install <install>`."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingDependencyError(
            f"{purpose} needs {module}, which did not load ({error}); run: pip install {install}"
        ) from None
