"""The bundled TurtleBot3 mission, on a MuJoCo base with a Burger's limits and a poor pose."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from PIL import Image
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

import abs_mpc_ros as am
from abs_mpc_ros.calibration.fit import judge
from abs_mpc_ros.mission.bundled import config_dir

pytest.importorskip("mujoco")
from calibration.logs import steps_of, wander
from mujoco_base import RADIUS, TOP_SPEED, Base

MAP = config_dir() / "maps" / "arena.yaml"
DOCK = np.array([[1.6, 1.6], [2.2, 2.2]])
DELAY = 0.05
LOCALISER = np.array([0.03, 0.03, 0.02])  # the rest of `error` is for the delay
RUNS = 6


def shortest_path(map_file, start, dock):
    """The metres to the dock for the bare body, to within about 1%: Dijkstra on half pixels."""
    settings = yaml.safe_load(map_file.read_text())
    with Image.open(map_file.parent / settings["image"]) as image:
        darkness = 1 - np.asarray(image.convert("L"))[::-1].T / 255
    side = settings["resolution"] / 2
    free = (darkness < settings["free_thresh"]).repeat(2, 0).repeat(2, 1)
    free = ndimage.distance_transform_edt(free) * side >= RADIUS
    nodes = np.argwhere(free)
    number = np.full(free.shape, -1)
    number[free] = np.arange(len(nodes))
    graph = sparse.csr_array((len(nodes),) * 2)
    for move in itertools.product(range(-3, 4), repeat=2):
        if math.gcd(*move) == 1:
            ends = number[tuple((nodes + move).T)]
            (kept,) = np.nonzero(ends >= 0)
            lengths = np.full(kept.size, side * math.hypot(*move))
            graph += sparse.csr_array((lengths, (kept, ends[kept])), graph.shape)
    places = settings["origin"][:2] + (nodes + 0.5) * side
    distance = dijkstra(graph, indices=np.square(places - start).sum(axis=1).argmin())
    return distance[((places >= dock[0]) & (places <= dock[1])).all(axis=1)].min()


def drive(controller, base, run, error):
    """One run. The errors are as large as allowed: a fixed bias, or another corner each time."""
    mission, rng = controller.policy.mission, np.random.default_rng(run)
    base.reset(mission.initial.mean)
    controller.reset()
    signs, warnings = rng.choice([-1, 1], 3), set()
    for _ in range(200):
        signs = (signs, rng.choice([-1, 1], 3), rng.uniform(-1, 1, 3))[run % 3]
        decision = controller.step(base.pose + signs * error)
        warnings.update(decision.warnings)
        if decision.status != "running":
            break
        base.drive(decision.input, mission.dt)
    return decision.status, warnings


def test_the_base_docks_in_good_time_without_contact_or_warning():
    policy = am.synthesize(am.load_mission("turtlebot3"))
    assert policy.bounds[0] >= 0.99
    controller, base = am.Controller(policy), Base(MAP, DELAY)
    quickest = shortest_path(MAP, policy.mission.initial.mean[:2], DOCK) / TOP_SPEED
    for run in range(RUNS):
        error = LOCALISER if run < 3 else policy.mission.error  # which is more than is promised
        assert drive(controller, base, run, error) == ("reached", set())
        assert not base.touched
        assert ((DOCK[0] <= base.pose[:2]) & (base.pose[:2] <= DOCK[1])).all()
        assert quickest <= base.time <= 1.5 * quickest


@pytest.mark.parametrize(("delay", "holds"), [(DELAY, True), (3 * DELAY, False)])
def test_what_the_localiser_leaves_of_the_error_covers_the_delay(delay, holds):
    mission = am.load_mission("turtlebot3")
    steps = replace(steps_of(mission, wander(60, delay=delay)), error=mission.error - LOCALISER)
    assert (judge(mission, steps).explained == len(steps)) == holds
