import doctest
import pkgutil
import re
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

import glfr

ROOT = Path(__file__).parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
LAYERS = ["algebra", "instances", "schemes", "search", "reports", "cli"]


def test_every_folder_of_code_is_packaged():
    folders = [
        path.parent
        for top in ROOT.glob("*/__init__.py")
        for path in top.parent.rglob("__init__.py")
    ]
    names = {
        ".".join(["glfr", *folder.relative_to(ROOT).parts]).removesuffix(".api")
        for folder in folders
    }
    assert names == set(SETTINGS["packages"])


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_run_downward(layer):
    # Indented imports are the late ones of display methods, which may reach reports/.
    above = "|".join(LAYERS[LAYERS.index(layer) + 1 :])
    for path in (ROOT / layer).rglob("*.py"):
        assert not re.search(
            rf"^from \.\.+({above})\b", path.read_text(encoding="utf-8"), re.MULTILINE
        ), path


def test_every_public_name_exists():
    assert all(callable(getattr(glfr, name)) for name in glfr.__all__)


def test_docstring_examples():
    attempted = 0
    for package in SETTINGS["packages"]:
        for found in pkgutil.iter_modules(import_module(package).__path__, f"{package}."):
            outcome = doctest.testmod(import_module(found.name))
            assert not outcome.failed, found.name
            attempted += outcome.attempted
    assert attempted


def test_ci_runs_the_test_command_of_the_readme():
    (command,) = re.findall(
        r"^python3 .*pytest$", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    assert command in (ROOT / ".ci" / "run").read_text()
