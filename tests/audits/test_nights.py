"""Three nights of a scheduled job on a live database."""

import json
import os
import sqlite3
import subprocess
from contextlib import closing

import numpy as np

from sojourn.audit.verifying import verify
from support.analysis import ResultFolder
from support.cli import SOJOURN, jobs_run, sojourn

SPEC = {
    "dataset": {
        "source": {"url": "sqlite:///plant.db", "table": "orders"},
        "columns": {"unit": "unit", "time": "day", "cost": "cost"},
    },
    "tests": ["stationarity"],
    "models": ["mcf"],
    "alpha": 0.01,
    "archive": True,
    "alerts": [{"name": "Wear", "verdict": "stationarity", "when": "becomes_rejected"}],
}


def orders(first, mean_gap, n):
    days = np.datetime64(first) + np.random.default_rng(0).geometric(1 / mean_gap, (2, n)).cumsum(axis=1).astype(
        "m8[D]"
    )
    return [
        (unit, str(day), 100)
        for unit, each in zip("ab", days, strict=True)
        for day in each
        if day < np.datetime64(first) + np.timedelta64(n * mean_gap * 3 // 4, "D")
    ]


def test_three_nights(project):
    spec, out = project.write(SPEC, formats=["html"]), project.folder / "results"

    def sql(statement, rows=((),)):
        with closing(sqlite3.connect(project.folder / "plant.db")) as database, database:
            database.executemany(statement, rows) if rows[0] else database.execute(statement)

    def night(status):
        """As cron runs it: next to no environment, no terminal and no input."""
        bare = {"PATH": "/usr/bin:/bin", "SHELL": "/bin/sh", "HOME": str(project.folder)}
        bare |= {key: os.environ[key] for key in ("PYTHONPATH",) if key in os.environ}
        words = [*SOJOURN, "run", spec, "--out", out, "--quiet"]
        done = subprocess.run(words, cwd="/", env=bare, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (status, ""), done.stderr
        return done.stderr, sorted((out / "spec.archive").iterdir())

    sql("create table orders (unit text, day text, cost integer)")
    sql("insert into orders values (?, ?, ?)", orders("2018-01-01", 20, 48))
    first = night(0)
    assert (first[0], len(first[1])) == ("", 1)

    assert night(0) == first
    assert jobs_run(out) == set()

    sql("insert into orders values (?, ?, ?)", new := orders("2019-12-22", 3, 80))
    said, archive = night(3)
    assert (said, len(archive)) == ("spec: ALERT: Wear: Stationarity has become rejected.\n", 2)
    assert ("stationarity", "shared") in jobs_run(out)
    assert "stationarity: was not rejected" in ResultFolder(out / "spec").text
    changes = json.loads(sojourn("diff", *archive, "--json", cwd=out).stdout)
    assert changes["rows"]["counts"] == {"added": len(new), "removed": 0, "changed": 0, "back_dated": 0}
    assert [(v["old"], v["new"]) for v in changes["verdicts"] if v["step"] == "stationarity"] == [
        ("not_rejected", "rejected")
    ]

    assert night(3) == (said, archive)
    assert jobs_run(out) == set()

    sql("update orders set day = date(day, '-1 day') where rowid = 5")
    said, archive = night(0)
    printed = sojourn("diff", *archive[1:], cwd=out).stdout
    assert "No verdict changed.\nRows: 0 added, 0 removed, 1 changed.\n1 back-dated edit" in printed

    (project.folder / "plant.db").unlink()
    said, after = night(2)
    assert ("plant.db" in said, after) == (True, archive)
    assert [verify(folder).faults for folder in (*archive, out / "spec")] == [[]] * 4
