"""Install as a user would, in a fresh environment away from the checkout."""

import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix" or not (ROOT / ".git").exists(), reason="needs a clone"),
]


def run(*command, cwd, **environment):
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_wheel_and_a_git_url_work_beside_a_users_own_modules(tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    pip, python, glfr = (str(tmp_path / "env" / "bin" / name) for name in ("pip", "python", "glfr"))
    (work := tmp_path / "work").mkdir()
    for name in "search", "schemes", "instances", "reports":
        (work / f"{name}.py").write_text("raise SystemExit('the wrong module')")

    run("git", "clone", "-q", str(ROOT), "clone", cwd=tmp_path)
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "./clone", cwd=tmp_path)
    for source in *tmp_path.glob("glfr-*.whl"), f"git+{ROOT.as_uri()}":
        run(pip, "uninstall", "-y", "glfr", cwd=tmp_path)
        run(pip, "install", str(source), cwd=tmp_path)
        assert "is 3 (optimal)" in run(
            python, "-m", "glfr", "solve", "-K5", "-F6", "-L1", "-M2", cwd=work
        )
        assert "beats every scheme" in run(glfr, "atlas", "-K5", "-F6", "-q2", cwd=work)
        assert "2 exact" in run(glfr, "sweep", "s", "-K2:3", "-F3", "--recompute", cwd=work)
        run(glfr, "report", "--out", "report", cwd=work)
        assert (work / "report" / "index.html").stat().st_size
