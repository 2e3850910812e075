"""What stays on a cluster's login node. `make test-slurm` tests the rest."""

from sojourn.pipeline.execution.local_rules import gathering_rules
from sojourn.pipeline.planning.prepare import prepare
from support.cli import LOG

SPEC = {"combine": "separate", "tests": ["stationarity"], "models": ["mcf"]}


def test_a_step_stays_off_the_queue_only_if_every_analysis_splits_it(project):
    specs = [
        project.write(SPEC | {"strata_per_job": 2}, LOG, name="split"),
        project.write(SPEC | {"models": ["rates"]}, name="whole"),
    ]
    plans = {spec.stem: prepare(spec, project.folder / "results") for spec in specs}
    assert {"stationarity", "mcf"} <= gathering_rules([plans["split"]])
    assert not any(rule.endswith("_batch") for rule in gathering_rules([plans["split"]]))
    assert gathering_rules([plans["whole"]]) == set()
    assert gathering_rules(plans.values()) == {"mcf"}
