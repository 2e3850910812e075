"""The step watch_list through whole runs."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.action_scenarios import DAYS, date_of, unlike_units
from benchmarks.log_scenarios import START
from benchmarks.watch_lists import YEARS, share_on_the_worst_mains
from simulation.parts import machines
from simulation.work_orders import YEAR, poisson

ASKED = {"tests": ["homogeneity"], "models": ["forecast", "watch_list"]}


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def test_units_that_differ_are_ranked_by_auto_and_add_up_to_the_forecast(project):
    rng = np.random.default_rng(1)
    rates = np.r_[rng.gamma(2, 2, 60), np.zeros(3)]
    orders = unlike_units(rng, rates)
    orders.labels["cost"] = np.full(len(orders.unit), 250)
    (project.folder / "register.csv").write_text("unit\n" + "".join(f"U{unit}\n" for unit in range(63)))
    dataset = {"columns": {"unit": "unit", "time": "time", "cost": "cost"}, "units": "register.csv"}
    done = project.analyse({"dataset": dataset, "tests": ["homogeneity"]}, orders.csv(START), formats=["html"])
    rows = done.table("watch_list")
    assert list(rows[0])[:6] == ["stratum", "rank", "unit", "part", "expected_failures", "chance"]
    expected, truth = column(rows, "expected_failures"), rates[[int(row["unit"][1:]) for row in rows]]
    assert column(rows, "rank").tolist() == list(range(1, 64)) and np.all(np.diff(expected) <= 1e-5)
    assert expected.sum() == pytest.approx(done.estimate("forecast", "forecast", "expected_failures", at=365)["value"])
    own = np.bincount(orders.unit, minlength=63)[[int(row["unit"][1:]) for row in rows]] / 4
    assert np.mean((expected - truth) ** 2) < np.mean((own - truth) ** 2) and expected[truth == 0].min() > 0
    assert column(rows, "chance") == pytest.approx(1 - np.exp(-expected), abs=0.08)
    assert column(rows, "expected_cost") == pytest.approx(250 * expected, rel=0.02)
    assert rows[0]["reason"].startswith("its record")
    assert rows[0]["unit"] in done.finding("watch_list", answer="yes", on_page_one=True)["claim"]
    assert (
        "has lost those that were replaced" in done.text
        and "Whether the chances in those replays came true" in done.text
    )


def test_like_units_get_no_list_from_auto_and_one_that_is_asked_for_names_nobody(project):
    log = poisson(np.random.default_rng(2), 60, DAYS, 4).csv(START)
    assert project.analyse({"tests": ["homogeneity"]}, log).record("watch_list", "watch_list")["status"] == "skipped"
    done = project.analyse(ASKED, log, formats=["html"])
    assert done.finding("watch_list")["answer"] == "not_shown" and "no better than chance" in done.page_one
    assert "The head of the list" not in done.text and "U" not in done.finding("watch_list")["text"]
    assert np.ptp(column(done.table("watch_list"), "expected_failures")) < 1


def test_a_replay_uses_nothing_that_came_later(project):
    """The busy units and the quiet ones change places for the last year, which no earlier list can have known."""
    busy, last_year = np.arange(50) < 10, DAYS - 365

    def course(unit, time):
        return np.where(time < last_year, np.where(busy[unit], 1, 0.1), np.where(busy[unit], 0, 0.35))

    log = unlike_units(np.random.default_rng(3), np.full(50, 20.0), course).csv(START)
    dates = {"observation": {"start": START, "end": "2018-12-31"}}
    *earlier, last = project.analyse(ASKED | {"dataset": dates}, log).table("watch_list_replays")
    assert float(last["caught"]) == float(last["caught_by_counts"]) == 0 and float(
        last["caught_by_chance"]
    ) == pytest.approx(0.2)
    assert column(earlier, "caught").min() > 0.6


def test_the_replay_is_the_list_that_a_run_at_that_date_gave(project):
    rng = np.random.default_rng(4)
    orders = unlike_units(rng, rng.gamma(2, 2, 80))
    spec = ASKED | {"dataset": {"observation": {"start": START, "end": "2018-12-31"}}}
    last = project.analyse(spec, orders.csv(START)).table("watch_list_replays")[-1]
    before = str(np.datetime64(last["from"]) - 1)
    then = project.analyse(spec | {"window": {"as_of": before}}, orders.csv(START)).table("watch_list")
    later = Counter(
        f"U{unit}" for unit, day in set(zip(orders.unit, date_of(orders.time), strict=True)) if day > before
    )
    assert sum(later[row["unit"]] for row in then[:10]) == pytest.approx(float(last["caught"]) * int(last["failures"]))


def test_parts_that_wear_are_ranked_by_age_and_add_up_to_their_forecasts(project):
    orders = machines(np.random.default_rng(5), 30, 5 * YEAR, [("Seal", "", 4, 300), ("Belt", "", 4, 600)])
    colourings = {"kind": {"column": "type"}, "part": {"column": "part", "parts": True}}
    spec = {"colourings": colourings, "tests": [], "models": ["watch_list", {"forecast": {"horizon": 60}}]}
    done = project.analyse(spec, orders.csv(START), formats=["html"])
    rows, forecast = done.table("watch_list"), done.record("forecast", "forecast", colouring="part")["estimates"]
    assert len(rows) == 60 and np.all(column(rows, "chance") <= column(rows, "expected_failures"))
    for part in ("Seal", "Belt"):
        own = [row for row in rows if row["part"] == part]
        [total] = [e["value"] for e in forecast if (e["name"], e["colour"]) == ("expected_failures", part)]
        assert column(own, "expected_failures").sum() == pytest.approx(total)
        fitted = [
            orders.time[(orders.unit == int(row["unit"][1:])) & (orders.labels["part"] == part)].max() for row in own
        ]
        assert np.corrcoef(np.argsort(np.argsort(fitted)), np.arange(30))[0, 1] > 0.95
    caught, by_counts = (
        done.estimate("watch_list", "replay", name, at=60)["value"] for name in ("caught", "caught_by_counts")
    )
    assert caught > 1.5 * by_counts and done.estimate("watch_list", "replay", "calibrated", at=60)["value"]


def test_units_whose_fix_worked_leave_the_head_of_the_list(project):
    bad = np.arange(60) < 6
    orders = unlike_units(
        np.random.default_rng(6), np.where(bad, 30.0, 10), lambda u, t: np.where(bad[u] & (t > 3 * YEAR), 0.1, 1)
    )
    action = {"fix": {"date": "2017-12-31", "units": [f"U{unit}" for unit in range(6)]}}
    rows = project.analyse(ASKED | {"interventions": action}, orders.csv(START)).table("watch_list")
    fixed = [row for row in rows if row["unit"] in action["fix"]["units"]]
    assert len(fixed) >= 5 and all(int(row["rank"]) > 45 and "it had “fix”" in row["reason"] for row in fixed)


def test_without_a_register_the_failures_of_units_not_yet_seen_have_a_row_of_their_own(project):
    rng = np.random.default_rng(7)
    done = project.analyse(ASKED, unlike_units(rng, np.full(1000, 0.2)).csv(START))
    *named, unseen = done.table("watch_list")
    assert unseen["rank"] == "" and float(unseen["expected_failures"]) == pytest.approx(200 * np.exp(-0.8), rel=0.25)
    assert column(named, "expected_failures").mean() == pytest.approx(0.2, rel=0.25)


def test_the_worst_twentieth_of_the_water_mains_take_over_half_of_the_next_three_years_breaks(reference):
    assert np.mean([share_on_the_worst_mains(reference, year)[0] for year in YEARS]) >= 0.55
