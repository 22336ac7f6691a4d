"""Small missions for tests, written as Python data."""

import tempfile
from pathlib import Path

import yaml

import abs_mpc_ros as am

LINE = {
    "states": {"x": {"range": [0, 10], "cells": 20}},
    "inputs": {"u": {"range": [-1, 1], "actions": 5, "epsilon": 0.1}},
    "noise": {"w": {"type": "gaussian", "std": 0.2}},
    "dynamics": {"x": "x + u + w"},
    "regions": {"goal": [{"x": [7, 9]}]},
    "task": {"reach": "goal"},
    "initial": {"x": 2.25},
}


def make_mission(base=LINE, **sections):
    """Load `base` with whole sections replaced. A section set to None is left out."""
    document = {key: value for key, value in {**base, **sections}.items() if value is not None}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mission.yaml")
        path.write_text(yaml.safe_dump(document, sort_keys=False), encoding="utf-8")
        return am.load_mission(path)
