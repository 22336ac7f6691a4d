"""The manual's examples run, and its links lead somewhere.

A page's blocks run in order, in one folder. One under `<!-- not run -->` only has to parse.
"""

import re
import shlex
from pathlib import Path

import pytest
import typer
import yaml

import abs_mpc_ros as am
from abs_mpc_ros.cli.main import app, execute

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^(<!-- not run -->\s*)?^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
COMMANDS = typer.main.get_command(app).commands

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def try_yaml(text, run):
    document = yaml.safe_load(text)
    if run and "states" in document:
        named = re.match(r"# (\S+\.yaml)\n", text)
        path = Path(named[1] if named else "mission.yaml")
        path.write_text(text, encoding="utf-8")
        assert am.load_mission(path).warnings == ()


def try_shell(text, run):
    for line in re.findall(r"^(?:\S*/)?abs-mpc (\w.*)", text.replace("\\\n", " "), re.MULTILINE):
        name, *arguments = shlex.split(line, comments=True)
        options = COMMANDS[name].make_context(name, list(arguments)).params
        if run and name != "run":  # which starts ROS, and has tests of its own
            few = ["--runs", "2"] if "runs" in options else []
            assert execute([name, *arguments, *few]) == 0, line


@every_page
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for skipped, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "yaml":
            try_yaml(text, not skipped)
        elif language in ("sh", "bash"):
            try_shell(text, not skipped)
        elif language == "python":
            code = compile(text, page.name, "exec")
            if not skipped:
                exec(code, names)


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each relative link and picture."""
    targets = re.findall(r'(?:\]\(|src=")([^\s)"]+)', re.sub(r"`[^`\n]*`", "", prose(page)))
    parts = [target.partition("#") for target in targets if ":" not in target]
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in parts]


@every_page
def test_links_resolve(page):
    broken = [
        (file, anchor)
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not broken


def test_every_page_is_linked_from_another():
    linked = {file for page in PAGES for file, _ in links(page) if file != page}
    assert {page.resolve() for page in PAGES[1:]} <= linked
