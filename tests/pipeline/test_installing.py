"""An installed copy runs a spec away from the checkout. It borrows this environment's libraries."""

import shutil
import sys
import sysconfig
import venv

import pytest

from sojourn.resources import resource
from support.analysis import Project, ResultFolder
from support.cli import LOG, command

ALONE = {"PYTHONPATH": ""}


def succeed(*words, cwd):
    finished = command(*words, cwd=cwd, env=ALONE)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


def wheel(checkout):
    succeed(sys.executable, "-m", "build", "--no-isolation", cwd=checkout)
    return next((checkout / "dist").glob("*.whl"))


def git_url(checkout):
    for words in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@invalid", "commit", "-m", "."],
    ):
        succeed("git", *words, cwd=checkout)
    return f"git+{checkout.as_uri()}"


@pytest.mark.parametrize("packaged", [wheel, git_url])
def test_an_installed_copy_runs_in_a_folder_with_a_space(tmp_path, packaged, pango):
    checkout, home = tmp_path / "checkout", tmp_path / "my analyses"
    for name in ("workflow", "rules", "templates", "profiles"):
        shutil.copytree(resource(name), checkout / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(resource(name), checkout)
    venv.create(home / "env")
    packages = next((home / "env").glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = home / "env" / "bin" / "python"
    options = ("--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed")
    succeed(python, "-m", "pip", "install", *options, packaged(checkout), cwd=tmp_path)
    shutil.rmtree(checkout)

    assert succeed(python, "-c", "import sojourn; print(sojourn.__file__)", cwd=home).startswith(str(packages))
    spec = Project(home).write(
        {"tests": ["homogeneity"], "models": ["mcf"]}, LOG, name="my fleet", formats=["html", "pdf"]
    )
    succeed(python.with_name("sojourn"), "run", spec.name, cwd=home)
    assert "The units" in ResultFolder(home / "results" / "my fleet").text
    assert (home / "results" / "my fleet" / "report.pdf").stat().st_size > 10_000
