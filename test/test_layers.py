"""Imports point one way through the layers, and heavy libraries stay in their own."""

import ast
import functools
from importlib.util import resolve_name
from pathlib import Path

import pytest

import abs_mpc_ros as am

PACKAGE = Path(am.__file__).parent
LAYERS = ["model", "mission", "policy", "synthesis", "control", "evaluation", "nodes", "cli"]
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
}


@functools.cache
def imports(module):
    """The full names that a module imports anywhere in its text, or loads through `require`."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        match node:
            case ast.Import(aliases):
                names |= {alias.name for alias in aliases}
            case ast.ImportFrom(source, aliases, level):
                base = resolve_name("." * level + (source or ""), module.rpartition(".")[0])
                names |= {base, *(f"{base}.{alias.name}" for alias in aliases)}
            case ast.Call(ast.Name("require" | "import_module"), [ast.Constant(name), *_]):
                names.add(name)
    return names


def inside(name, package):
    return f"{name}.".startswith(f"{package}.")


def rank(module):
    """The place of a module's layer. The helpers beside the layers come before them all."""
    layer = module.split(".")[1]
    return -1 if layer.startswith("_") else LAYERS.index(layer)


def test_a_layer_imports_only_those_before_it():
    wrong = [
        (module, name)
        for module in MODULES.keys() - {"abs_mpc_ros.__init__"}
        for name in imports(module)
        if name == "abs_mpc_ros" or (inside(name, "abs_mpc_ros") and rank(name) > rank(module))
    ]
    assert not wrong


@pytest.mark.parametrize(
    ("library", "layer"),
    [("rclpy", "nodes"), ("numba", "synthesis"), ("stormpy", "synthesis"), ("spot", "mission")],
)
def test_a_library_has_one_layer(library, layer):
    users = [m for m in MODULES if any(inside(name, library) for name in imports(m))]
    assert {LAYERS[rank(module)] for module in users} == {layer}


@pytest.mark.parametrize("part", ["control", "policy.checker"])
def test_the_controller_and_the_checker_never_load_synthesis(part):
    loaded = [module for module in MODULES if inside(module, f"abs_mpc_ros.{part}")]
    for module in loaded:
        loaded += (imports(module) & MODULES.keys()) - set(loaded)
    names = {name for module in loaded for name in imports(module)}
    assert "abs_mpc_ros.model.mission" in names
    assert not [n for n in names if inside(n, "abs_mpc_ros.synthesis") or inside(n, "numba")]
