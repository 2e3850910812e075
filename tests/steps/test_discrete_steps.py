import json
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from benchmarks.calibration_discrete import STUDIES, rejections
from data.alghamdi_2008 import CROWDER_EXAMPLES, as_csv
from sojourn.steps.graph import chain
from support.analysis import ResultFolder

ANALYSES = Path(__file__).parents[2] / "analyses"
CATHETERS = as_csv(*CROWDER_EXAMPLES["4.1"])
OWN = {"tests": ["constant_hazard", "cause_independence"], "models": ["discrete"]}
CAUSES = {"cause": {"column": "causes", "separator": ";"}}


def counted(columns=(), colourings=CAUSES, censored=True, **more):
    dataset = {"kind": "lifetimes", "discrete": True, "columns": {"time": "time", "count": "n", **dict(columns)}}
    if censored:
        dataset["censored"] = {"causes": {"present": False}}
    return {"dataset": dataset, "colourings": colourings, **more}


def own_records(done):
    return [r for r in done.results["results"] if r["step"] in (*OWN["tests"], *OWN["models"])]


def test_the_catheters_through_the_command(project):
    spec, out = project.write(counted(), CATHETERS), project.folder / "out"
    subprocess.run([sys.executable, "-m", "sojourn", "run", spec, "--out", out, "--cores", "1"], check=True)
    done = ResultFolder(out / "spec")
    for method, expected in (("crowder", (118.3127, 3)), ("crowder_corrected", (151.9757, 6))):
        record = done.record("cause_independence", method)
        assert (record["statistic"], record["df"], record["n"]) == pytest.approx((*expected, 334), abs=1e-4)
    assert done.deciding("cause_independence")["verdict"] == "rejected"
    assert done.estimate("cause_independence", "monte_carlo", "coincidences", colour="site 2 + site 1")["value"] == 53
    assert [int(row["at_risk"]) for row in done.table("failure_rates")] == [334, 279, 146, 70, 45, 31]
    # Each site's failures, alone or not, over 905 days at risk.
    for site, failures in ((None, 84), ("site 1", 58), ("site 2", 79)):
        assert done.estimate("discrete", "geometric", "rate", colour=site)["value"] == pytest.approx(failures / 905)
    assert done.deciding("constant_hazard")["status"] == "ok" and not done.records("weibull")


def test_the_example_finds_what_was_simulated(project):
    simulated = runpy.run_path(str(ANALYSES / "simulate_valve_demands.py"))
    data = ANALYSES / "data" / "valve_demands.csv"
    assert data.read_text().splitlines()[1:] == [",".join(map(str, row)) for row in simulated["simulate"]()]
    spec = yaml.safe_load((ANALYSES / "valve_demands.yaml").read_text()) | OWN
    spec["dataset"]["source"] = data
    done = project.analyse(spec, formats=["html"])
    assert "The pair leak + stuck struck together 40 times" in done.text
    assert "The pair leak + early" not in done.text
    assert "The chance of failing is higher at later ages" in done.text and "The failure rate rises" in done.text
    assert "rises with age for leak and stuck. For early opening it is not shown to rise or fall" in done.text
    # All failures together are a constant rate plus wear, which is none of the six.
    assert "but even that misses the observed failures" in done.text
    assert "The final rise to 100% is an artefact" in done.text
    early = done.estimate("discrete", "geometric", "rate", colour="early opening")
    assert early["lower"] < simulated["EARLY_CHANCE"] < early["upper"]
    first = done.estimate("cause_independence", "monte_carlo", "first_period", colour="leak + stuck")
    assert first["value"] >= simulated["DEBRIS_FROM"]


def test_counts_and_the_order_of_rows_change_nothing(project):
    gathered = own_records(project.analyse(counted(**OWN), CATHETERS))
    header, *rows = CATHETERS.splitlines()
    single = [row.rsplit(",", 1)[0] + ",1" for row in rows for _ in range(int(row.rsplit(",", 1)[1]))]
    spread = own_records(project.analyse(counted(**OWN), "\n".join([header, *single[::-1]])))

    def rounded(records):
        return json.loads(json.dumps(records), parse_float=lambda text: pytest.approx(float(text), rel=1e-6))

    assert spread == rounded(gathered)


@pytest.mark.parametrize(
    ("row", "message"), [("2.5,a,1,0", "whole number"), ("-1,a,1,0", "negative"), ("3,a,1,0.5", "whole number")]
)
def test_a_life_that_is_no_count_names_its_row(project, row, message):
    refusal = project.refusal(counted({"entry": "entry"}), f"time,causes,n,entry\n1,a,1,0\n{row}\n")
    assert "log.csv:3" in refusal and message in refusal


def test_a_life_of_0_is_set_apart_and_said_to_be(project):
    done = project.analyse(counted(**OWN), CATHETERS + "0,site 1,6\n0,,9\n")
    assert done.estimate("discrete", "geometric", "rate")["value"] == pytest.approx(84 / 905)
    assert done.record("cause_independence", "crowder")["statistic"] == pytest.approx(118.3127, abs=1e-4)
    for record in (done.record("discrete", "best_fit"), *done.records("constant_hazard", deciding=True)):
        assert "leave out 6 items of 349" in record["cautions"][0]


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (
            "1,a,20\n1,b,20\n2,a,10\n2,b,10\n3,,40",
            "no failure names two causes, where chance alone would give about 5.7",
        ),
        ("1,a,20\n2,a,10", "fewer than two causes"),
        ("1,a;b;c;d;e;f;g;h;i,20\n2,a,10", "at most 8"),
    ],
)
def test_no_verdict_where_causes_cannot_be_compared(project, rows, reason):
    done = project.analyse(counted(tests=["cause_independence"], models=[]), f"time,causes,n\n{rows}\n")
    record = done.deciding("cause_independence")
    assert (record["status"], record["verdict"]) == ("skipped", None) and reason in record["reason"]


def test_little_data_gives_reasons_and_spares_the_other_strata(project):
    strata = {
        "none failed": "3,,5",
        "all at 0": "0,a,5",
        "all at 1": "1,a;b,12",
        "one item": "7,a;b,1",
        "one period": "1,a,9\n1,b,9\n1,a;b,2\n1,,30",
        "an outlier": "1,a,30\n2,a;b,20\n3,b,9\n900000000000,a,1",
        "all at once": "5,a;b,40",
    }
    log = "site,time,causes,n\n" + "".join(
        f"{name},{row}\n" for name, rows in strata.items() for row in rows.split("\n")
    )
    done = project.analyse(counted(by="site", **OWN), log)
    verdicts = {r["stratum"]: r["verdict"] for r in done.records("constant_hazard", deciding=True)}
    assert verdicts == dict.fromkeys(strata, "inconclusive") | {"an outlier": "rejected", "all at once": "rejected"}
    assert all(r["reason"] for r in own_records(done) if r["status"] != "ok")
    assert done.estimate("discrete", "best_fit", "rate_trend", stratum="all at once")["value"] == 1


def test_groups_that_differ_do_not_pass_for_dependent_causes(project):
    log = "time,causes,n,make\n1,a,250,x\n1,b,250,x\n1,a;b,250,x\n1,,250,x\n1,a,90,y\n1,b,90,y\n1,a;b,10,y\n1,,810,y\n"
    for columns, verdict in (({}, "rejected"), ({"group": "make"}, "not_rejected")):
        done = project.analyse(counted(columns, **OWN), log)
        assert done.deciding("cause_independence")["verdict"] == verdict
    assert done.estimate("discrete", "geometric", "rate", colour="a", group="y")["value"] == pytest.approx(0.1)


def test_a_rejection_that_rests_on_unknown_colours_is_inconclusive(project):
    log = "time,causes,n\n1,a,160\n1,b,160\n1,a;b,40\n1,unknown,400\n1,,240\n"
    record = project.analyse(counted(tests=["cause_independence"], models=[]), log).deciding("cause_independence")
    assert record["verdict"] == "inconclusive" and "unknown colour" in record["reason"]


def daily_log():
    """Two systems fail independently on any day, and a storm now and then takes both."""
    rng = np.random.default_rng(1)
    struck = (rng.random((3, 400, 2)) < 0.1) | (rng.random((3, 400, 1)) < 0.05)
    days = np.datetime64("2020-01-01") + np.arange(400).astype("m8[D]")
    return "unit,time,system\n" + "".join(f"u{u},{days[d]},{'ab'[s]}\n" for u, d, s in np.argwhere(struck)), struck


@pytest.mark.parametrize("dataset", [{}, {"simultaneous": "keep"}, {"time_unit": "hours"}], ids=str)
def test_a_dated_log_is_counted_in_days_on_request(project, dataset):
    log, struck = daily_log()
    dataset = dataset | {"observation": {"start": "first_event", "end": "last_event"}}
    done = project.analyse({"dataset": dataset, "colourings": {"system": {"column": "system"}}, **OWN}, log)
    stops = [np.flatnonzero(unit.any(axis=1)) for unit in struck]
    rate = sum(len(days) - 1 for days in stops) / sum(np.ptp(days) for days in stops)
    assert done.estimate("discrete", "geometric", "rate")["value"] == pytest.approx(rate)
    together = sum(unit[days[1:]].all(axis=1).sum() for unit, days in zip(struck, stops, strict=True))
    record = done.deciding("cause_independence")
    assert (record["verdict"], record["estimates"][0]["value"]) == ("rejected", together)
    assert done.deciding("constant_hazard")["verdict"] == "not_rejected"


def test_a_working_week_does_not_pass_for_dependent_causes(project):
    day = np.arange(7000)
    struck = (np.random.default_rng(3).random((7000, 2)) < 0.3) & (day % 7 < 4)[:, None]
    dates = np.datetime64("2001-01-01") + np.arange(len(struck)).astype("m8[D]")
    log = "unit,time,system\n" + "".join(f"u,{dates[d]},{s}\n" for d, s in np.argwhere(struck))
    spec = {"colourings": {"system": {"column": "system"}}, "tests": ["cause_independence"], "models": []}
    done = project.analyse(spec, log)
    assert done.record("cause_independence", "pearson")["verdict"] == "rejected"
    assert done.deciding("cause_independence")["verdict"] == "not_rejected"


def test_a_log_does_not_get_them_unasked(project):
    analysis = project.check({"colourings": {"system": {"column": "system"}}, "models": "all"}, daily_log()[0]).analysis
    assert "weibull" in chain(analysis, coloured=True)
    assert not {*OWN["tests"], *OWN["models"]} & set(chain(analysis, coloured=True))


@pytest.mark.parametrize(("digits", "reason"), [(0, "the clock is fine"), (12, "no regular tick")])
def test_a_fine_clock_is_skipped(project, digits, reason):
    times = np.cumsum(np.random.default_rng(2).exponential(1e5, 40)).round(digits)
    done = project.analyse({"tests": [], "models": ["discrete"]}, "unit,time\n" + "".join(f"u,{t}\n" for t in times))
    [record] = done.records("discrete")
    assert record["status"] == "skipped" and reason in record["reason"]


def test_measured_lives_are_skipped(project):
    spec = {"dataset": {"kind": "lifetimes", "columns": {"time": "time"}}, "models": ["discrete"]}
    [record] = project.analyse(spec, "time\n1.5\n2\n").records("discrete")
    assert record["status"] == "skipped" and "dataset.discrete" in record["reason"]


@pytest.mark.parametrize("study", ["hazard-power", "cause-power"])
def test_the_calibration_runs_the_steps(study):
    work, methods, designs = STUDIES[study]
    shares = rejections(work, next(d for d in designs if d[0] == "Poisson 2" and d[1] > 50), 5)
    assert set(methods) <= set(shares) and shares[methods[0]] >= 0.8
