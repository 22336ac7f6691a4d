"""Parts of the model, built without a mission file."""

import casadi as ca
import numpy as np

from abs_mpc_ros.model.dynamics import Dynamics
from abs_mpc_ros.model.grid import Grid


def make_grid(*axes, periodic=()):
    """Each axis is (lower, upper, cells). `periodic` lists the axes that wrap."""
    lower, upper, shape = zip(*axes, strict=True)
    wraps = np.isin(np.arange(len(axes)), periodic)
    names = tuple("xyzabc"[: len(axes)])
    return Grid(names, np.array(lower, float), np.array(upper, float), shape, wraps)


def make_dynamics(step, states=1, parameters=(), noise=()):
    """`step(x, u, p, w)` lists the next states. There is one input; parameters are intervals."""
    sizes = {"x": states, "u": 1, "p": len(parameters), "w": len(noise)}
    symbols = [ca.SX.sym(name, size) for name, size in sizes.items()]
    function = ca.Function("f", symbols, [ca.densify(ca.vertcat(*map(ca.SX, step(*symbols))))])
    lower, upper = np.array(parameters, float).reshape(-1, 2).T
    p_names, w_names = (tuple(f"{s}{i}" for i in range(sizes[s])) for s in "pw")
    return Dynamics(function, p_names, lower, upper, w_names, tuple(noise))
