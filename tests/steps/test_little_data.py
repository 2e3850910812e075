"""Too little data gives a reason, never NaN or a failure, whichever steps are asked for."""

import itertools
import re

import numpy as np
import pytest

COLOURINGS = {"kind": {"classes": {"x": {"kind": "x"}, "y": {"kind": "y"}}, "otherwise": "unknown", "preventive": "y"}}
LOGS = {
    "one event": "a,5,x",
    "one event at time 0": "a,0,x",
    "one dated event each": "a,2020-01-01,x b,2020-01-05,y",
    "all at one time": "a,3,x a,3,y b,3,x b,3,?",
    "like clockwork": " ".join(f"{unit},{7 * k},{'xy'[k % 2]}" for unit in "ab" for k in range(1, 40)),
    "every day": " ".join(f"{u},{day},x" for u in "ab" for day in np.arange("2020-01-01", "2020-07-19", dtype="M8[D]")),
    "no colour known": " ".join(f"a,{k * k},?" for k in range(1, 30)),
    "one event on each of many": " ".join(f"u{k},{k % 9 + 1},{'xy'[k % 2]}" for k in range(40)),
}


def sound(done):
    decided = set()
    for record in done.results["results"]:
        assert record["status"] == "ok" or record["reason"]
        assert record["verdict"] != "inconclusive" or record["reason"]
        assert record["p_value"] is None or 0 < record["p_value"] <= 1
        if record["deciding"]:
            key = (record["step"], record["stratum"], record["colouring"])
            assert key not in decided
            decided.add(key)
        for estimate in record["estimates"]:
            limits = [estimate[key] for key in ("lower", "value", "upper") if estimate[key] is not None]
            assert all(a <= b + 1e-9 * abs(b) for a, b in itertools.pairwise(limits)), (record["step"], estimate)
    assert not re.search(r"\b(nan|None|inf)\b", done.text)


@pytest.mark.parametrize("rows", LOGS.values(), ids=LOGS)
def test_a_degenerate_log_has_a_sound_report(project, rows):
    log = "unit,time,kind\n" + rows.replace(" ", "\n")
    sound(project.analyse({"colourings": COLOURINGS, "models": "all"}, log, formats=["html"]))


@pytest.mark.parametrize("rows", ["5,x", "5,out 6,out", "0,x 0,y 1,x", "1,out 2,out 3,x", "4,x 4,x 4,y 4,?"])
def test_degenerate_lives_have_a_sound_report(project, rows):
    dataset = {"kind": "lifetimes", "columns": {"time": "time"}, "censored": {"kind": "out"}}
    spec = {"dataset": dataset, "colourings": COLOURINGS, "models": "all"}
    sound(project.analyse(spec, "time,kind\n" + rows.replace(" ", "\n"), formats=["html"]))


def test_a_handful_of_events_decides_nothing(project):
    done = project.analyse({"colourings": COLOURINGS}, "unit,time,kind\na,1,x\na,5,y\na,6,x\nb,2,x\nb,9,y\n")
    assert {record["verdict"] for record in done.results["results"] if record["deciding"]} == {"inconclusive"}


def test_a_stratum_with_no_events_does_not_stop_the_batch(project):
    log = "unit,time,kind\n" + "".join(f"a,{k * 7 % 100 + 0.5},x\n" for k in range(30)) + "a,100,end\nb,100,end\n"
    spec = {"dataset": {"observation": {"end": {"rows": {"kind": "end"}}}}, "combine": "separate", "models": "all"}
    done = project.analyse(spec, log, formats=["html"])
    sound(done)
    rate = done.estimate("rates", "exact", "rate", stratum="b")
    assert (rate["value"], rate["upper"]) == (0, pytest.approx(-np.log(0.025) / 100))
    assert done.record("nhpp", "power_law", stratum="a")["status"] == "ok"
    assert done.record("nhpp", "power_law", stratum="b")["status"] == "not_estimable"
