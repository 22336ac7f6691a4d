import runpy
from pathlib import Path
from xml.etree import ElementTree

import abs_mpc_ros as am

ROOT = Path(__file__).parents[1]


def test_package_xml_has_the_packages_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == am.__version__


def test_setup_py_has_the_packages_version(monkeypatch):
    given = {}
    monkeypatch.setattr("setuptools.setup", given.update)
    monkeypatch.chdir(ROOT)
    runpy.run_path("setup.py")
    assert given["version"] == am.__version__
