"""The operating clock: outages, downtime, and codes that stand for several units."""

import numpy as np
import pytest

COLUMNS = {"unit": "unit", "time": "time", "downtime": "down"}
LOG = """
    unit,time,down,what,until
    1,10,1,fail,
    1,20,5,revision,25
    1,30,2,fail,
    2,22,0,fail,
    3,40,0,fail,
"""
BOTH = {"3": [1, 2]}


def gaps(project, dataset, log=LOG):
    checked = project.check({"dataset": {"columns": COLUMNS, "unit_codes": BOTH} | dataset}, log)
    [stratum] = checked.fleet.strata
    each = stratum.histories.complete_sojourns
    return {name: each.length[each.unit == unit].tolist() for unit, name in enumerate(stratum.units)}, checked.fleet


@pytest.mark.parametrize(
    "outage",
    [
        {"rows": {"what": "revision"}},
        {"rows": {"what": "revision"}, "until": {"column": "until"}},
    ],
)
def test_an_outage_marked_by_a_row_stops_its_units_clock(project, outage):
    found, fleet = gaps(project, {"outages": outage})
    assert (found, fleet.exclusions) == ({"1": [10, 15, 10], "2": [22, 18]}, {})


def test_an_outage_can_end_at_another_row(project):
    outage = {"rows": {"what": "revision"}, "until": {"rows": {"what": "restart"}}}
    assert gaps(project, {"outages": outage}, LOG + "    1,26,,restart,\n")[0]["1"] == [10, 14, 10]
    assert "log.csv:3: more rows begin an outage" in project.refusal({"dataset": {"outages": outage}}, LOG)


def test_a_listed_outage_stops_every_unit_unless_it_names_some(project):
    only_failures = {"where": {"what": "fail"}}
    found, fleet = gaps(project, only_failures | {"outages": [{"from": 20, "to": 25}]})
    assert (found, fleet.exclusions) == ({"1": [10, 15, 10], "2": [35]}, {"where": 1, "during_outage": 1})
    assert gaps(project, only_failures | {"outages": [{"from": 20, "to": 25, "unit": 1}]})[0]["2"] == [22, 18]


def test_downtime_stops_the_clock_only_when_asked(project):
    outages = {"outages": {"rows": {"what": "revision"}}}
    assert gaps(project, outages | {"downtime_stops_clock": True})[0]["1"] == [10, 14, 8]


def test_overlapping_stoppages_are_counted_once(project):
    dataset = {"outages": [{"rows": {"what": "revision"}}, {"from": 23, "to": 27, "unit": 1}]}
    assert gaps(project, dataset)[0]["1"] == [10, 13, 10]


def test_downtime_far_longer_than_the_window_leaves_no_negative_time(project):
    log = "unit,time,down\n" + "".join(f"{1 + k % 2},{k * 1.37e-7},2\n" for k in range(1, 30))
    dataset = {"columns": COLUMNS, "downtime_stops_clock": True}
    [stratum] = project.check({"dataset": dataset, "combine": "superpose"}, log).fleet.strata
    assert stratum.superposed().histories.all_sojourns.length.tolist() == pytest.approx([1.37e-7, 1.37e-7], rel=1e-4)


def test_downtime_can_be_in_another_unit(project):
    log = "unit,time,down\n1,2020-01-01,12\n1,2020-01-05,0\n"
    assert gaps(project, {"downtime_stops_clock": True, "downtime_unit": "hours"}, log)[0] == {"1": [3.5]}


def test_a_code_for_several_units_counts_for_each_and_is_reported(project):
    done = project.analyse({"dataset": {"unit_codes": BOTH}, "tests": [], "models": []}, LOG, formats=["html"])
    assert (done.data["rows_used"], done.data["units"], done.data["events"]) == (5, 2, 6)
    assert [(row["time"], row["units"]) for row in done.table("common_cause_events")] == [("40.0", "1, 2")]
    assert "Common-cause events" in done.text


def test_an_outage_of_an_unknown_unit_is_refused(project):
    message = project.refusal({"dataset": {"outages": [{"from": 1, "to": 2, "unit": "7"}]}}, LOG)
    assert 'dataset.outages[1].unit: no unit "7"' in message


def test_independence_is_judged_in_calendar_time_and_sojourns_in_operating_time(project):
    """Both units have the same shocks, and an early outage of one puts their operating clocks apart."""
    shocks = 100 + np.cumsum(np.random.default_rng(5).exponential(20, 80))
    log = "unit,time\n" + "".join(f"{unit},{time}\n" for unit in "ab" for time in shocks)
    dataset = {"outages": [{"from": 10, "to": 47, "unit": "a"}]}
    done = project.analyse({"dataset": dataset, "tests": ["independence"], "models": ["rates"]}, log)
    assert done.deciding("independence")["verdict"] == "rejected"
    assert done.estimate("rates", "exact", "rate")["value"] == pytest.approx(160 / (2 * shocks[-1] - 37))
    assert len(done.table("clusters")) > 50
    assert any("fail together" in caution for caution in done.record("rates", "exact")["cautions"])
