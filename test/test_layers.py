"""Imports point one way through the layers and their folders, and each part keeps to its own."""

import ast
import functools
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import abs_mpc_ros as am

PACKAGE = Path(am.__file__).parent
LAYERS = [
    "model",
    "mission",
    "policy",
    "synthesis",
    "control",
    "evaluation",
    "navigation",
    "calibration",
    "nodes",
    "cli",
]
# Within a layer, too, a folder imports only those before it. Give a new folder its place here.
FOLDERS = {
    "model": ["tracing", "intervals", "flow", "geometry"],
    "mission": ["formats", "language", "sections"],
    "policy": ["checker"],
    "synthesis": ["abstraction", "backup", "tight", "imdp", "sizing", "online", "search", "advice"],
    "control": ["mpc", "online", "monitoring", "sensing", "supervision"],
    "evaluation": ["parallel", "plots", "experiments"],
    "nodes": ["controller", "simulator", "navigator", "launching"],
}
# Modules share a name only where they are one thing in two places.
NAMESAKES = {
    # a part of the model, and the section of a mission file that describes it
    "cost": {"model", "mission.sections"},
    "dynamics": {"model", "mission.sections"},
    "regions": {"model.geometry", "mission.sections"},
    "task": {"model", "mission.sections"},
    # a step of synthesis, and the checker's own version of it
    "segments": {"synthesis.abstraction", "policy.checker"},
    "elimination": {"synthesis.backup", "policy.checker"},
    "local": {"synthesis.backup", "policy.checker"},
    # an experiment, and its command
    "sweep": {"evaluation.experiments", "cli"},
}
POLICY_ARRAYS = {"certificate", "upper_values", "cost_to_go"}
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
}


@functools.cache
def syntax(module):
    return list(ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))))


@functools.cache
def imports(module):
    """The full names that a module imports anywhere in its text, or loads through `require`."""
    names = set()
    for node in syntax(module):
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


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_those_before_it(layer):
    order = FOLDERS.get(layer, [])
    parts = {module: module.split(".") for module in MODULES}
    folder = {m: p[2] for m, p in parts.items() if p[1] == layer and len(p) > 3}
    assert set(folder.values()) <= set(order), "give the new folder its place in FOLDERS"
    wrong = [
        (module, name)
        for module in folder
        for name in imports(module) & folder.keys()
        if order.index(folder[name]) > order.index(folder[module])
    ]
    assert not wrong


def test_no_imports_form_a_circle():
    graph = {module: imports(module) & MODULES.keys() for module in MODULES}
    assert any(graph.values())
    TopologicalSorter(graph).prepare()  # raises, and names the circle


def test_modules_share_a_name_only_if_they_are_one_thing():
    homes = defaultdict(set)
    for module in MODULES:
        home, _, name = module.removeprefix("abs_mpc_ros.").rpartition(".")
        if name != "__init__":
            homes[name].add(home)
    shared = {name: places for name, places in homes.items() if len(places) > 1}
    assert not {n: places for n, places in shared.items() if places - NAMESAKES.get(n, set())}


def reads(module, names):
    """The lines where a module reads one of `names` from an object other than `self`.

    A policy's arrays cannot be called, so a call is some other class's method of that name.
    """
    called = {node.func for node in syntax(module) if isinstance(node, ast.Call)}
    for node in syntax(module):
        match node:
            case ast.Attribute(ast.Name("self")):
                pass
            case ast.Attribute(_, name) if name in names:
                if not (name in POLICY_ARRAYS and node in called):
                    yield f"{module}:{node.lineno} reads {name}"
            case ast.Call(ast.Name("getattr"), [_, ast.Constant(name), *_]) if name in names:
                yield f"{module}:{node.lineno} reads {name}"


def test_only_the_policy_layer_reads_a_policys_arrays_and_private_members(bundled_policy):
    policy = bundled_policy("double_integrator")
    members = {*dir(policy), *dir(policy.lookup)}
    hidden = POLICY_ARRAYS | {name for name in members if name[0] == "_" and name[:2] != "__"}
    assert hidden <= members
    found = {module: list(reads(module, hidden)) for module in MODULES}
    assert found["abs_mpc_ros.policy.storage"]
    assert not [line for m in MODULES if not inside(m, "abs_mpc_ros.policy") for line in found[m]]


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
