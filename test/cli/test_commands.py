from dataclasses import replace
from pathlib import Path

import pytest
from evaluation.helpers import line_policy

import abs_mpc_ros as am


def test_check_sizes_a_bundled_mission_with_overrides(abs_mpc):
    answer = abs_mpc("check dubins --set states.x.cells=40 --set inputs.turn.actions=3 --json")
    assert (answer.status, answer.data["cells"], answer.data["actions"]) == (0, 8800, 15)
    assert answer.data["memory_bytes"] > 0


def test_check_gives_advice(abs_mpc):
    answer = abs_mpc("check line.yaml --json --set", "regions.goal=[{x: [7.1, 7.2]}]")
    assert answer.status == 0
    assert answer.data["advice"][0] in answer.err


def test_synthesize_saves_the_policy_that_it_reports(abs_mpc):
    answer = abs_mpc("synthesize line.yaml -o new/p --json")
    data = answer.data
    assert (answer.status, data["required"], data["met"], data["cells"]) == (0, None, True, 20)
    assert (data["lower_bound"], data["upper_bound"]) == am.load_policy("new/p").bounds
    assert data["seconds"] > 0


def test_json_paths_are_ones_that_a_program_can_open(abs_mpc, folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder))
    assert Path(abs_mpc("export line.policy --format csv -o ~/t --json").data["file"]).is_file()


def test_a_missed_probability_is_saved_and_exits_1(abs_mpc):
    answer = abs_mpc("synthesize line.yaml -o p --set task.probability=0.9 --set noise.w.std=5")
    policy = am.load_policy("p")
    assert (answer.status, policy.met) == (1, False)
    assert "NOT MET" in answer.out
    assert policy.notes[0] in answer.err


def test_the_confidence_goes_wherever_the_bound_does(abs_mpc):
    Path("w.csv").write_text("\n".join(str((i % 41 - 20) / 100) for i in range(2000)))
    noise = "--set", "noise.w={type: samples, file: w.csv, confidence: 0.95}"
    for command in [
        ("synthesize line.yaml -o p", *noise),
        ("verify p",),
        ("simulate p --runs 2",),
        ("sweep line.yaml --epsilon 0.1 --runs 2 --format svg --out .", *noise),
    ]:
        assert "at confidence 0.95" in abs_mpc(*command).out
    assert abs_mpc("verify p --json").data["confidence"] == 0.95
    for name in ("report.html", "tradeoff.svg", "trajectories.svg", "bounds.svg"):
        assert "at confidence 0.95" in Path(name).read_text(encoding="utf-8")
    assert "own input" in abs_mpc("synthesize line.yaml -o w.csv", *noise).err


def test_simulate_counts_and_repeats(abs_mpc):
    first, again = (abs_mpc("simulate line.policy --runs 5 --seed 2 --json").data for _ in "ab")
    assert [first[key] for key in ("runs", "reached", "failed", "uncertified")] == [5, 5, 0, 0]
    assert (
        first["cost"] == again["cost"] == pytest.approx(first["cost_state"] + first["cost_input"])
    )
    assert 0 < first["step_ms"]["median"] <= first["step_ms"]["p99"] <= first["step_ms"]["max"]
    assert (
        first["cost"]
        != abs_mpc("simulate line.policy --runs 5 --seed 2 --no-mpc --json").data["cost"]
    )


def test_simulate_without_a_success_has_null_costs(abs_mpc):
    data = abs_mpc("simulate line.policy --runs 3 --max-steps 0 --json").data
    assert (data["timeout"], data["cost"], data["step_ms"]["median"]) == (3, None, None)


def test_simulate_takes_mpc_settings(abs_mpc):
    options = "--horizon 1 --solver daqp --set mpc.deadline=1e-9"
    assert abs_mpc(f"simulate line.policy --runs 2 {options} --json").data["fallback_rate"] == 1


def test_verify_accepts_a_true_certificate(abs_mpc):
    answer = abs_mpc("verify line.policy --json")
    assert (answer.status, answer.data["valid"]) == (0, True)
    assert answer.data["margin"] > 0


def test_verify_names_the_cell_and_the_shortfall(abs_mpc):
    policy = line_policy()
    values = policy.certificate.values.copy()
    values[0, 0] = 1.0
    replace(policy, certificate=replace(policy.certificate, values=values)).save("false.policy")
    answer = abs_mpc("verify false.policy")
    assert answer.status == 1
    assert "cell 0" in answer.out
    assert "shortfall" in answer.out


def test_sweep_reports_rows_and_the_elbow(abs_mpc):
    data = abs_mpc("sweep line.yaml --epsilon 2 --epsilon 0.2 --runs 3 --out s --json").data
    assert [row["epsilon"] for row in data["rows"]] == [[0], [0.2], [2]]
    assert (data["elbow"], data["rows"][2]["cost"]) == ([0.2], None)
    assert sorted(data["files"]) == sorted(map(str, Path("s").iterdir()))


def test_plot_writes_the_files_that_it_lists(abs_mpc):
    files = abs_mpc("plot line.policy --out pictures --runs 2 --format pdf --json").data["files"]
    assert [Path(file).read_bytes()[:4] for file in files] == [b"%PDF"] * 3


@pytest.mark.parametrize(("kind", "content"), [("csv", "lower_bound"), ("drn", "@type: MDP")])
def test_export(abs_mpc, kind, content):
    assert abs_mpc(f"export line.policy --format {kind} -o table").status == 0
    assert content in Path("table").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Commands:"),
        ("frobnicate", "No such command"),
        ("synthesize line.yaml", "abs-mpc synthesize --help"),
        ("check missing.yaml", "missing.yaml"),
        ("check line.yaml --set states.x.cells", "KEY=VALUE"),
        ("check dubins --set states.x.cells=90000 --set states.y.cells=90000", "cells"),
        ("check line.policy", "takes a mission"),
        ("verify line.yaml", "abs-mpc synthesize line.yaml"),
        ("simulate dubins", "abs-mpc synthesize dubins"),
        ("simulate line.policy --runs 0", "--runs"),
        ("simulate line.policy --solver cplex", "daqp"),
        ("simulate line.policy --set noise.w.std=1", "void the certificate"),
        ("sweep line.yaml --epsilon 0,5 --out s", "decimals with a point"),
        ("plot line.policy --out s --slice x", "STATE=NUMBER"),
    ],
)
def test_bad_usage_exits_2_with_a_remedy(abs_mpc, line, message):
    answer = abs_mpc(line)
    assert (answer.status, answer.out) == (2, "")
    assert message in answer.err


@pytest.mark.parametrize(
    "line",
    [
        "synthesize line.yaml -o ./line.yaml",
        "synthesize line.yaml -o link",
        "synthesize line.yaml -o line.yaml/p",
        "synthesize line.yaml -o .",
        "synthesize line.yaml -o new/",
        "export line.policy --format csv -o line.policy",
        "sweep line.yaml --epsilon 0.1 --out line.policy",
        "plot line.policy --out line.policy",
    ],
)
def test_a_bad_output_is_refused_before_any_work(abs_mpc, folder, line):
    Path("link").symlink_to("line.yaml")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    answer = abs_mpc(line)
    assert answer.status == 2
    assert answer.err.startswith("error: ")  # no stage of the work came first
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_users_text_is_neither_markup_nor_an_escape(abs_mpc):
    answer = abs_mpc("synthesize line.yaml -o", "[/red]\x1b[2J")
    assert "[/red]\\x1b[2J" in answer.out
    assert "[/red]\\x1b[2J" in abs_mpc("verify", "no[/red]\x1b[2J").err
