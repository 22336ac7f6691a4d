"""Certified control of noisy nonlinear systems, with an MPC inside the certified input sets.

The names in `__all__` are the public interface. Every submodule is private and may change.
They load on first use, so that a robot imports neither Numba nor Storm.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._errors import AbsMpcError, MissingDependencyError, MissionError, PolicyError, UsageError
from ._version import __version__

if TYPE_CHECKING:
    from .control.controller import Controller
    from .control.decision import Decision
    from .mission.load import load_mission
    from .model.inputs import InputSet
    from .model.mission import Mission
    from .policy.policy import Policy, load_policy
    from .synthesis.synthesize import synthesize

__all__ = [
    "AbsMpcError",
    "Controller",
    "Decision",
    "InputSet",
    "MissingDependencyError",
    "Mission",
    "MissionError",
    "Policy",
    "PolicyError",
    "UsageError",
    "__version__",
    "load_mission",
    "load_policy",
    "synthesize",
]

_HOMES = {
    "Controller": "control.controller",
    "Decision": "control.decision",
    "InputSet": "model.inputs",
    "Mission": "model.mission",
    "Policy": "policy.policy",
    "load_mission": "mission.load",
    "load_policy": "policy.policy",
    "synthesize": "synthesis.synthesize",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
