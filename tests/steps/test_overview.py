import csv
import random
from collections import Counter

import numpy as np
import pytest

from simulation.fleets import Scenario, simulate
from support.analysis import log_of

COLUMNS = {"unit": "unit", "time": "time", "cost": "cost", "downtime": "down"}
KINDS = {"colourings": {"kind": {"column": "kind", "otherwise": "unknown"}}}
#: Unit a has two rows at 10, and "both" stands for a and b.
LOG = """
    unit,time,kind,cost,down,n
    a,10,seal,100,2,1
    a,10,motor,1000,5,1
    a,40,seal,,1,1
    a,70,,300,,1
    b,20,seal,-50,3,1
    b,98,seal,90,6,3
    both,50,motor,600,4,1
    c,30,belt,,,1
"""
DATASET = {
    "columns": COLUMNS | {"count": "n"},
    "observation": {"end": 100},
    "unit_codes": {"both": ["a", "b"]},
    "time_unit": "hours",
}
NEW_YEAR = np.datetime64("2020-01-01")


class Overview:
    def __init__(self, project, log, dataset=None, formats=(), **spec):
        self.done = project.analyse({"tests": [], "models": [], "dataset": dataset or {}} | spec, log, formats=formats)
        self.record = self.done.records("overview")[0]
        self.cautions = " ".join(self.record["cautions"])

    def __call__(self, name, part="value", **labels):
        wanted = {"name": name, "unit": None, "colour": None, "group": None} | labels
        found = [e[part] for e in self.record["estimates"] if wanted.items() <= e.items()]
        assert len(found) <= 1
        return found[0] if found else None

    def column(self, table, name):
        return [float(row[name]) if row[name] else None for row in self.done.table(f"overview_{table}")]


def dated(days, cost=lambda day: 10, unit="a"):
    return "".join(f"{unit},{NEW_YEAR + np.timedelta64(int(day), 'D')},{cost(day)}\n" for day in days)


def of_dates(project, rows, observation=None, **spec):
    dataset = {"columns": {"unit": "unit", "time": "time", "cost": "cost"}, "observation": observation or {}}
    return Overview(project, "unit,time,cost\n" + rows, dataset, **spec)


@pytest.mark.parametrize("simultaneous", ["merge", "keep"])
def test_each_row_is_charged_once_to_its_own_colour(project, simultaneous):
    got = Overview(project, LOG, DATASET | {"simultaneous": simultaneous}, **KINDS)
    assert got("events") == got.done.data["events"] == 11
    assert got("cost") == pytest.approx(2040)
    assert [got("cost", colour=c) for c in ("seal", "motor", "unknown", "belt")] == pytest.approx(
        [140, 1600, 300, None]
    )
    assert [got("cost", unit=u) for u in "abc"] == pytest.approx([1700, 340, None])
    assert [got("downtime", unit=u) for u in "abc"] == pytest.approx([12, 13, None])
    assert got("cost_share", colour="motor") == pytest.approx(1600 / 2040)
    assert got("cost_rate", unit="a") == pytest.approx(17)
    assert got("cost_rate", unit="c") is got("availability", unit="c") is got("cost_rate", colour="belt") is None
    assert [got("availability", unit=u) for u in "ab"] == pytest.approx([0.90, 0.91])
    for name, column in {
        "rows_with": [6, 6],
        "rows_without": [2, 2],
        "negative": [-50, 0],
        "for_further_units": [0, 4],
        "total": [2040, 25],
    }.items():
        assert got.column("accounts", name) == pytest.approx(column)
    for said in (
        "cost is missing from 2 of 8 rows",
        "it would add 680",
        "so availability is too high",
        "negative in 1 row, by 50",
        "adds 4 hours to the 21 hours in the log",
        "300 (15%) is of unknown colour",
        "Availability counts 19 hours of the 25 hours",
    ):
        assert said in got.cautions


def test_a_stop_lasts_as_long_as_its_longest_job(project):
    got = Overview(project, LOG, DATASET | {"columns": COLUMNS}, **KINDS)
    assert got("mean_time_to_repair", unit="a") == pytest.approx((5 + 1 + 4) / 3)
    assert got("mean_time_to_repair", colour="seal") == pytest.approx((2 + 1 + 3 + 6) / 4)
    assert got("mean_time_between_events") == pytest.approx(300 / 8)


def test_availability_is_the_same_whether_or_not_downtime_stops_the_clock(project):
    log = "unit,time,cost,down\na,10,1,5\na,13,1,7\na,50,1,10\n"
    dataset = {"columns": COLUMNS, "observation": {"end": 100}, "outages": [{"from": 55, "to": 75}]}
    running = Overview(project, log, dataset)
    stopped = Overview(project, log, dataset | {"downtime_stops_clock": True})
    assert running("availability") == stopped("availability") == pytest.approx(1 - 15 / 80)
    assert (stopped("exposure"), stopped("mean_time_to_repair")) == (65, 10)
    assert sum(stopped.column("periods", "exposure")) == pytest.approx(65)
    assert "If they count running time alone" in running.cautions
    assert "running time alone" not in stopped.cautions


@pytest.mark.parametrize("combine", ["superpose", "separate"])
def test_cost_reconciles_however_the_units_are_combined(project, combine):
    records = Overview(project, LOG, DATASET, combine=combine).done.records("overview")
    assert sum(e["value"] for r in records for e in r["estimates"] if e["name"] == "cost") == pytest.approx(2040)


def test_lifetimes_have_paretos_and_no_mean_time_between_events(project):
    log = """
        time,kind,cost,down,n,site
        5,seal,90,6,3,x
        7,motor,500,2,1,y
        9,,10,,1,y
        10,running,25,,4,x
        12,running,,,1,x
    """
    columns = {"time": "time", "cost": "cost", "downtime": "down", "count": "n", "group": "site"}
    got = Overview(
        project, log, {"kind": "lifetimes", "columns": columns, "censored": {"kind": "running"}}, ["html"], **KINDS
    )
    assert (got("events"), got("exposure"), got("cost"), got("mean_time_to_repair")) == (5, 83, 625, 2)
    assert [got("cost", colour=c) for c in ("seal", "motor", "unknown")] == [90, 500, 10]
    assert (got("event_share", colour="seal"), got("cost", group="x")) == (0.6, 115)
    assert got("mean_time_between_events") is None
    assert "25 is for items that had not failed" in got.cautions
    assert "cost is missing" not in got.cautions


def test_groups_have_totals_and_rates(project):
    log = "unit,time,cost,site\na,10,4,x\na,20,6,x\nb,30,10,x\nc,40,5,y\n"
    columns = {"unit": "unit", "time": "time", "cost": "cost", "group": "site"}
    got = Overview(project, log, {"columns": columns, "observation": {"end": 50}})
    assert [got(name, group="x") for name in ("events", "cost_share", "rate", "cost_rate")] == pytest.approx(
        [3, 0.8, 0.03, 0.2]
    )


def test_a_part_period_is_no_drop(project):
    got = of_dates(project, dated(range(14, 250)))
    periods = got.done.table("overview_periods")
    assert [(p["from"], p["to"]) for p in periods[::8]] == [("2020-01-01", "2020-01-31"), ("2020-09-01", "2020-09-30")]
    assert got.column("periods", "events") == [17, 29, 31, 30, 31, 30, 31, 31, 6]
    assert got.column("periods", "rate") == pytest.approx([1] * 9)
    assert got.column("periods", "expected_events") == pytest.approx(got.column("periods", "exposure"), abs=1)


def test_the_last_year_is_compared_with_the_time_before(project):
    rows = dated([*range(0, 730, 5), *range(731, 1096)], lambda day: 30 if day > 730 else 10)
    got = of_dates(project, rows, formats=["html"])
    assert (got("recent_rate_ratio", "at"), got.record["note"]) == (365, "the year to 2022-12-31")
    assert got("recent_rate_ratio") == pytest.approx(730 / 145)
    assert got("recent_cost_ratio") == pytest.approx(3 * 730 / 145)
    assert got("recent_rate_ratio", "lower") > 4


def test_a_short_log_compares_a_quarter_of_its_span_in_whole_weeks(project):
    assert of_dates(project, dated(range(200)))("recent_rate_ratio", "at") == 49


def test_one_late_row_is_not_taken_for_a_quiet_year(project):
    got = of_dates(project, dated([*range(0, 1100, 2), 1300]))
    assert got("recent_rate_ratio") == pytest.approx(1, abs=0.02)
    assert "The log all but stops on 2023-01-03" in got.cautions


def test_costs_not_yet_entered_are_not_taken_for_a_saving(project):
    got = of_dates(project, dated(range(0, 1100, 2), lambda day: "" if day > 900 else 10))
    assert got("recent_cost_ratio") == pytest.approx(1, abs=0.02)
    assert got("cost") == 4510


def test_costs_that_are_missing_more_often_lately_are_said_to_flatter(project):
    got = of_dates(project, dated(range(0, 1100, 2), lambda day: "" if 740 < day < 900 and day % 6 == 0 else 10))
    assert "so recent cost looks lower than it is" in got.cautions


def test_a_few_rows_that_make_most_of_the_cost_are_pointed_out(project):
    assert "1 of 100 accounts for 91%" in of_dates(project, dated(range(100), lambda day: 1 if day else 1000)).cautions
    assert of_dates(project, dated(range(100))).cautions == ""


def simulated(trend):
    return log_of(simulate(Scenario(trend=trend), 3, 100, np.random.default_rng(0))[0])


def test_a_trend_is_heeded_if_it_was_tested_and_never_stops_the_overview(project):
    dataset = {"observation": {"end": {"column": "end"}}}
    got = Overview(project, simulated(2), dataset, tests=["stationarity"], on_rejection="stop")
    assert (got.record["status"], got.record["conditional_on"]) == ("ok", [])
    assert got.cautions.startswith("One average misleads here: the rate of events changes")
    untested = Overview(project, simulated(2), dataset)
    assert not untested.done.records("stationarity")
    assert (
        "misleads" not in untested.cautions + Overview(project, simulated(1), dataset, tests=["stationarity"]).cautions
    )


def test_an_alert_can_watch_the_overview(project):
    alert = {"step": "overview", "estimate": "recent_rate_ratio", "bound": "lower", "above": 1}
    assert (
        Overview(project, simulated(2), alerts=[alert])
        .done.folder.joinpath("alerts.json")
        .read_text()
        .count("recent_rate_ratio")
    )


def test_a_large_fleet_keeps_its_leaders_and_lists_everyone(project):
    log = "unit,time,cost,down\n" + "".join(
        f"u{u},{k + 1},{1e6 * 0.9**u},1\n" for u in range(200) for k in range(1 + u // 20)
    )
    got = Overview(project, log, {"columns": COLUMNS, "observation": {"end": 20}}, ["html"])
    assert got("cost", unit="u0") == 1e6
    assert (got("events", unit="u199"), got("events", unit="u100")) == (10, None)
    assert sum(got.column("units", "events")) == got("events") == 1100
    assert "the other 190" in got.done.html


def test_the_order_of_rows_and_the_time_unit_change_nothing(project):
    rng = random.Random(0)
    rows = [
        (rng.choice("abc"), rng.randrange(1, 400), rng.choice("xy"), rng.randrange(99), rng.randrange(3))
        for _ in range(300)
    ]
    found = []
    for scale in (1, 24):
        rng.shuffle(rows)
        log = "unit,time,kind,cost,down\n" + "".join(f"{u},{t * scale},{k},{c},{d * scale}\n" for u, t, k, c, d in rows)
        estimates = Overview(project, log, {"columns": COLUMNS}, **KINDS).record["estimates"]
        power = {
            "exposure": 1,
            "downtime": 1,
            "mean_time_between_events": 1,
            "mtbf": 1,
            "mttr": 1,
            "mean_time_to_repair": 1,
            "rate": -1,
            "cost_rate": -1,
        }
        found.append(
            [
                e[part] / scale ** power.get(e["name"], 0)
                for e in estimates
                for part in ("value", "lower", "upper")
                if e[part]
            ]
        )
    assert found[0] == pytest.approx(found[1])


@pytest.mark.parametrize(
    ("rows", "dataset"),
    [
        ("a,2020-01-01,x,5,1", {}),
        ("a,2020-01-01,,,\nb,2020-01-01,,,", {}),
        ("a,3,x,0,0\nb,4,y,0,0", {}),
        ("a,3,x,-5,900\nb,4,y,2,1", {}),
        ("a,3,x,1,1\nb,4,y,2,1", {"observation": {"start": 10, "end": 20}}),
        ("a,2020-01-01 10:00,x,1,1\nb,2020-01-01 10:05,y,2,1\nb,2020-01-01 10:09,y,2,1", {}),
    ],
)
def test_the_least_of_logs_is_described(project, rows, dataset):
    got = Overview(project, f"unit,time,kind,cost,down\n{rows}\n", {"columns": COLUMNS} | dataset, ["html"], **KINDS)
    assert got.record["status"] == "ok"
    assert got("events") == got.done.data["events"] == sum(got.column("periods", "events"))


def test_the_excavators_reconcile_with_their_file_and_have_a_hump(project, reference):
    by_unit, by_type = Counter(), Counter()
    with (reference / "excavators.csv").open(encoding="utf-8", errors="replace", newline="") as file:
        for row in csv.DictReader(file):
            by_unit[row["Asset"]] += float(row["Cost"])
            by_type[row["PMType"]] += float(row["Cost"])
    dataset = {
        "source": reference / "excavators.csv",
        "columns": {"unit": "Asset", "time": "BscStartDate", "cost": "Cost"},
    }
    got = Overview(project, None, dataset, tests=["stationarity"], colourings={"type": {"column": "PMType", "top": 2}})
    assert {unit: got("cost", unit=unit) for unit in by_unit} == pytest.approx(dict(by_unit))
    assert [got("cost", colour=code) for code in ("PM01", "PM02")] == pytest.approx([by_type["PM01"], by_type["PM02"]])
    assert [got.done.deciding("stationarity")[key] for key in ("verdict", "note")] == ["rejected", "hump"]
    assert got.cautions.startswith("One average misleads here: the rate rose and then fell back")
    assert got.record["note"] == "the year to 2011-12-01"


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (
            dated([*range(0, 730, 5), *range(731, 1096)]),
            "In the year to 2022-12-31, the rate of events was 5 times as high (4.9 to 5",
        ),
        (dated([*range(730), *range(735, 1096, 5)]), "the rate of events was 80% lower"),
        (dated(range(0, 1096, 3)), "the rate of events was 0.4% higher (3% lower to 4% higher)"),
        (dated([1, 50, 900]), "There is too little to tell"),
        (dated(range(0, 1096, 3), lambda day: 50 if day > 730 else 10), "a clear rise"),
        (dated(range(100)) + dated(range(20), lambda day: 20, "b"), "71% of the total. For the time watched, b costs"),
        (dated(range(9)) + dated(range(9), unit="b"), "Units a and b cost the most: 50% of the total each."),
    ],
    ids=["more", "less", "steady", "little", "dearer", "dearer for its time", "tied"],
)
def test_the_finding_says_what_the_figures_show(project, rows, said):
    assert said in of_dates(project, rows, formats=["html"]).done.text
