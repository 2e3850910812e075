"""Run the real commands, each in a process of its own."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

from simulation.fleets import Scenario, simulate
from support.analysis import log_of

SOJOURN = (sys.executable, "-m", "sojourn")
LOG = log_of(*simulate(Scenario(shares=(0.5, 0.3, 0.2)), 3, 40, np.random.default_rng(1)))


def command(*words, cwd, env=None):
    return subprocess.run(
        [str(word) for word in words],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=600,
    )


def sojourn(*words, cwd, env=None, status=0):
    finished = command(*SOJOURN, *words, cwd=cwd, env=env)
    assert finished.returncode == status, finished.stdout + finished.stderr
    return finished


def jobs_run(out):
    """The last run's jobs, from Snakemake's own log, as (rule, chain). The chain is its colouring's name."""
    log = (Path(out) / ".sojourn" / "snakemake.log").read_text()
    jobs = [
        (block.split(":")[0], chain[1] if (chain := re.search(r"chain=(\w+?)(_[0-9a-f]{8})?\b", block)) else None)
        for block in (part.split("\n\n")[0] for part in re.split(r"^localrule ", log, flags=re.M)[1:])
    ]
    return {job for job in jobs if job[0] != "all"}


def with_startup_code(folder, code):
    """An environment in which every Python process runs this first."""
    (folder / "startup").mkdir(exist_ok=True)
    (folder / "startup" / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": os.pathsep.join(filter(None, (str(folder / "startup"), os.environ.get("PYTHONPATH"))))}
