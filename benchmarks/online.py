"""What `epsilon: online` costs and delivers: the tables and pictures of docs/results.md."""

import argparse
import math
import time
from pathlib import Path
from typing import Any

import numpy as np
from markdown_table import Row, table
from measure import epsilons, load_kernels

import abs_mpc_ros as am
from abs_mpc_ros._wording import estimate_text, rounded_down
from abs_mpc_ros.evaluation.monte_carlo import simulate
from abs_mpc_ros.evaluation.parallel.pool import LocalPool
from abs_mpc_ros.evaluation.plant import Plant
from abs_mpc_ros.evaluation.plots import figures
from abs_mpc_ros.evaluation.plots.trajectories import draw_runs
from abs_mpc_ros.evaluation.plots.view import choose_view
from abs_mpc_ros.evaluation.statistics import saving_of, share_of
from abs_mpc_ros.policy.checker.verify import verify

_LEDGE = str(Path(__file__).parent / "missions" / "ledge.yaml")
_SOLID = {"task.between_samples": ["x", "y"]}
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "double_integrator": ("double_integrator", {}),
    "mountain_car": ("mountain_car", {}),
    "dubins": ("dubins", {}),
    "dubins, between samples": ("dubins", _SOLID),
    "drone": ("drone", {}),
    "turtlebot3": ("turtlebot3", {}),
    "swing_up": ("swing_up", {}),
    "reactor": ("reactor", {}),
    "bicycle": ("bicycle", {}),
    "package_delivery": ("package_delivery", {"task.probability": 0.99}),
    "car_parking": ("car_parking", {"task.probability": 0.4}),
    "building": ("building", {"task.probability": 0.5}),
}


def _load(mission: str, overrides: dict[str, Any], *epsilon: float | str) -> am.Mission:
    return am.load_mission(mission, overrides | epsilons(mission, *epsilon))


def _checked(policy: am.Policy) -> str:
    return rounded_down(policy.bounds[0]) if verify(policy).valid else "INVALID"


def costs(options: argparse.Namespace) -> list[Row]:
    """`online` beside `auto`, under the same noise. The saving is over runs that both finish."""
    rows = []
    for name in options.case or CASES:
        policy = am.synthesize(_load(*CASES[name], "online"))
        online = simulate(policy, options.runs)
        auto = simulate(am.synthesize(_load(*CASES[name], "auto")), options.runs)
        pairs = zip(auto.episodes, online.episodes, strict=True)
        both = np.array([(a.cost, b.cost) for a, b in pairs if a.status == b.status == "reached"])
        rows.append(
            {
                "mission": name,
                "bound": _checked(policy),
                "reached": str(online.counts["reached"]),
                "cost": estimate_text(online.mean("cost")),
                "`auto`: reached": str(auto.counts["reached"]),
                "`auto`: cost": estimate_text(auto.mean("cost")),
                "saving, %": estimate_text(saving_of(*both.reshape(-1, 2).T).scaled(100)),
            }
        )
    return rows


def synthesis(options: argparse.Namespace) -> list[Row]:
    """CPU seconds to load a mission and synthesise: the lesser of two, as the first loads code."""

    def seconds(name: str, epsilon: float | str) -> float:
        started = time.process_time()
        am.synthesize(_load(*CASES[name], epsilon))
        return time.process_time() - started

    rows = []
    for name in options.case or CASES:
        online, plain = (min(seconds(name, e) for _ in range(2)) for e in ("online", 0))
        rows.append({"mission": name, "`online`": f"{online:.1f}", "epsilon 0": f"{plain:.1f}"})
    return rows


def adversary(options: argparse.Namespace) -> list[Row]:
    """Success when every `desired` steers straight off the ledge."""
    policy = am.synthesize(am.load_mission(_LEDGE))
    controller, plant, runs = am.Controller(policy), Plant(policy.mission), 100 * options.runs
    reached = 0
    for run in range(runs):
        controller.reset()
        plant.reset(run)
        while (decision := controller.step(plant.state, [-1.0])).status == "running":
            plant.step(decision.input)
        reached += plant.referee.verdict == "reached"
    return [
        {
            "safest bound": rounded_down(policy.lookup.safest_start),
            "bound": _checked(policy),
            "runs": str(runs),
            "success": "{:.4f} ({:.4f} to {:.4f})".format(*share_of(reached, runs)),
        }
    ]


def joystick(options: argparse.Namespace) -> list[Row]:
    """The share of a wandering `desired` that passes unchanged, over runs of up to 500 steps."""
    rows = []
    for epsilon in ("auto", "online"):
        policy = am.synthesize(_load(options.robot, {}, epsilon))
        inputs, controller, plant = (
            policy.mission.inputs,
            am.Controller(policy),
            Plant(policy.mission),
        )
        rng, passed, verdicts = np.random.default_rng(0), [], []
        for run in range(math.ceil(options.runs / 10)):
            controller.reset()
            plant.reset(run)
            desired = (inputs.lower + inputs.upper) / 2
            for _ in range(500):
                change = rng.normal(0, 0.15 * (inputs.upper - inputs.lower))
                desired = (desired + change).clip(inputs.lower, inputs.upper)
                if (decision := controller.step(plant.measure(), desired)).status != "running":
                    break
                passed.append((decision.input == desired).all())
                plant.step(decision.input)
            verdicts.append(plant.referee.verdict)
        controller.reset()
        start = policy.mission.initial.mean
        still = sum(not controller.step(start, 0 * desired).input.any() for _ in range(1000))
        rows.append(
            {
                "epsilon": epsilon,
                "steps": str(len(passed)),
                "passed unchanged": f"{np.mean(passed):.0%}",
                "runs that hit a wall": f"{verdicts.count('failed')} of {len(verdicts)}",
                "stands still, of 1,000 steps": str(still),
            }
        )
    return rows


def tradeoff(options: argparse.Namespace) -> list[Row]:
    """Cost and success against the required probability, on the ledge; also a picture."""
    required = np.array([0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])
    rows: list[Row] = [{"probability": str(p)} for p in required]
    with figures.styled(), LocalPool() as pool:
        figure, (cost, success) = figures.panels(2, 2)
        success.plot(required, required, ":", color="black", label="required")
        for epsilon, style in (
            ("auto", (figures.VERMILION, "s--")),
            ("online", (figures.BLUE, "o-")),
        ):
            missions = [_load(_LEDGE, {"task.probability": float(p)}, epsilon) for p in required]
            results = [simulate(am.synthesize(m), 2 * options.runs, pool=pool) for m in missions]
            means, shares = [r.mean("cost") for r in results], [r.success for r in results]
            for panel, estimates in ((cost, means), (success, shares)):
                mean, low, high = np.transpose(estimates)
                panel.plot(required, mean, style[1], color=style[0], ms=4, label=epsilon)
                panel.fill_between(required, low, high, color=style[0], alpha=0.2, lw=0)
            for row, mean, share in zip(rows, means, shares, strict=True):
                row |= {epsilon: estimate_text(mean), f"{epsilon}: success": f"{share.mean:.3f}"}
        cost.set(xlabel="required probability", ylabel="mean cost of the runs that reached")
        success.set(xlabel="required probability", ylabel="share of runs that reached")
        figures.finish(figure, "ledge", success.get_lines())
    figures.save(figure, options.out / "cost-against-probability.png")
    return rows


def picture(options: argparse.Namespace) -> list[Row]:
    """Runs of the paper's method, with its best epsilon, beside those of `online`."""
    missions = {
        "the paper's method": _load("dubins", _SOLID | {"abstraction.method": "imdp"}, 0.15, 0.3),
        "epsilon: online": _load("dubins", _SOLID, "online"),
    }
    rows, paths = [], {}
    for name, mission in missions.items():
        policy = am.synthesize(mission)
        result = simulate(policy, options.runs, traces=20)
        cost = result.mean("cost")
        rows.append({"method": name, "bound": _checked(policy), "cost": estimate_text(cost)})
        paths[f"{name}\nmean cost {cost.mean:.0f}, bound {rows[-1]['bound']}"] = result.paths
    figures.save(draw_runs(choose_view(mission), paths), options.out / "paper-and-online.png")
    return rows


def main() -> None:
    """Print the tables that the command line selects; by default, all."""
    every = costs, synthesis, adversary, joystick, tradeoff, picture
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=parts, help="only this part")
    parser.add_argument("--case", action="append", choices=CASES, help="only this mission")
    parser.add_argument("--runs", type=int, default=200, help="runs for a cost; others scale too")
    parser.add_argument("--robot", default="turtlebot3", help="the mission for the joystick")
    parser.add_argument("--out", type=Path, default=Path("out/online"), help="for the pictures")
    options = parser.parse_args()
    load_kernels()
    for name in options.part or parts:
        print(table(parts[name](options)), flush=True)


if __name__ == "__main__":
    main()
