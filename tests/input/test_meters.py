"""A meter as the clock of ages, from the log's rows or from a table of its own."""

from datetime import date, timedelta

import numpy as np
import pytest

from simulation.work_orders import YEAR, poisson
from sojourn.audit.verifying import verify

COLUMNS = {"unit": "unit", "time": "time", "meter": "km"}
METERED = {"dataset": {"columns": COLUMNS, "meter_unit": "km"}}
READINGS = {"source": "fuel.csv", "columns": {"unit": "truck", "time": "day", "meter": "odometer"}}


def day(n):
    return date(2020, 1, 1) + timedelta(int(n))


def log(readings):
    return "unit,time,km\n" + "".join(f"A,{day(10 * k)},{km}\n" for k, km in enumerate(readings))


def ages(project, spec, text):
    return project.check(spec, text).fleet.strata[0].histories.operating


def test_a_bad_reading_is_listed_and_costs_no_failure(project):
    readings = [1000, 2000, 2000, "4OOO", "", 6000, 70_000, 8000, 500, 1500, 2500, 3500]
    done = project.analyse(METERED, log(readings), formats=["html"])
    assert [(row["line"], row["fault"], float(row["taken_as"])) for row in done.table("meter_readings")] == [
        *(("4", "stale", 3000), ("5", "unreadable", 4000), ("8", "too_high", 7000), ("10", "replaced", 9000)),
    ]
    assert (done.data["events"], done.data["time_unit"], done.data["calendar_unit"]) == (12, "km", "days")
    assert done.estimate("overview", "overview", "mtbf")["value"] == pytest.approx(1000)
    assert "1 stale, 1 too high, 1 the first of a new meter and 1 not a reading" in done.page_one


def test_use_carries_on_to_both_ends_of_the_watch(project):
    spec = {"dataset": METERED["dataset"] | {"observation": {"start": day(-5), "end": day(100)}}}
    found = ages(project, spec, log([1000, 2000, 3000, 5000, 7000]))
    assert found.start[0] == pytest.approx(1000 - 5 * 150)
    assert found.end[0] == pytest.approx(7000 + 60 * 200)


@pytest.mark.parametrize(("first", "age"), [(1200, 1200), (90_000, 1000)])
def test_a_new_unit_has_no_use_at_its_start_whatever_its_meter_shows(project, first, age):
    spec = {"dataset": METERED["dataset"] | {"observation": {"start": day(-10), "new": True}}}
    found = ages(project, spec, log([first, first + 1000, first + 2000]))
    assert (found.start[0], found.time[0]) == pytest.approx((0, age), abs=1e-6)


def test_rows_that_where_leaves_out_still_give_readings(project):
    text = "unit,time,km,kind\n" + "".join(
        f"A,{day(10 * k)},{km},{kind}\n" for k, (km, kind) in enumerate([(0, "x"), ("", "f"), (4000, "x"), (5000, "f")])
    )
    spec = {"dataset": METERED["dataset"] | {"where": {"kind": "f"}}}
    assert ages(project, spec, text).time == pytest.approx([2000, 5000])


def fleet_with_fuel_cards(project, paces, later=1.0):
    """Failures come once in 5,000 km. From the third of four years, each unit's pace is `later` times as high."""
    days = np.arange(0, 4 * YEAR + 7, 7)
    use = np.minimum(days, 2 * YEAR) + later * np.maximum(days - 2 * YEAR, 0)
    rows = (
        f"u{unit},{day(t):%d/%m/%Y},{pace * km:.0f}\n"
        for unit, pace in enumerate(paces)
        for t, km in zip(days, use, strict=True)
    )
    (project.folder / "fuel.csv").write_text("truck,day,odometer\n" + "".join(rows) + "stranger,30/01/2020,5\n")
    top = paces.max() * later

    def busy(unit, time):
        return paces[unit] * np.where(time > 2 * YEAR, later, 1) / top

    orders = poisson(np.random.default_rng(1), len(paces), 4 * YEAR, top * YEAR / 5000, busy)
    orders.labels["down"] = np.resize([0.4, 0.6], len(orders.time))
    dataset = {"columns": {"unit": "unit", "time": "time", "downtime": "down"}, "meter_readings": READINGS}
    spec = {"dataset": dataset | {"meter_unit": "km"}, "models": ["auto", {"forecast": {"horizon": 90}}]}
    return project.analyse(spec, orders.csv("2020-01-01"), formats=["html"])


def test_more_use_is_no_worsening_and_is_carried_into_the_forecast(project):
    paces = np.geomspace(50, 150, 30)
    done = fleet_with_fuel_cards(project, paces, later=2.0)
    assert [done.deciding(test)["verdict"] for test in ("homogeneity", "stationarity")] == ["not_rejected"] * 2
    assert not [each for kind in ("worsening", "change", "leader") for each in done.findings(kind, answer="yes")]
    assert done.finding("time_between_events")["value"] == pytest.approx(5000, rel=0.07)
    assert done.finding("forecast")["value"] == pytest.approx(90 * 2 * paces.sum() / 5000, rel=0.1)
    assert done.finding("meter")["answer"] == "yes"
    assert done.estimate("overview", "overview", "availability")["value"] == pytest.approx(
        1 - 0.5 * 1.5 * paces.mean() / 5000, abs=2e-3
    )
    for words in (
        "in the next 90 days",
        "the MTBF was 5,100 km",
        "Downtime (days) per 100,000 km",
        "The MTTR was 12.02 hours",
        "1 reading of no unit of the log",
    ):
        assert words in done.text


def test_the_snapshot_holds_the_readings_and_a_new_reading_is_seen(project):
    done = fleet_with_fuel_cards(project, np.array([100.0, 200.0]))
    audit = verify(done.folder)
    assert (audit.faults, audit.unchecked) == ([], [])
    fuel = project.folder / "fuel.csv"
    fuel.write_text(fuel.read_text() + "u0,25/12/2021,1\n")
    again = project.analyse((project.folder / "spec.yaml").read_text())
    assert [(row["file"], row["fault"]) for row in again.table("meter_readings")] == [("fuel.csv", "falling")]


def test_a_unit_with_no_reading_takes_the_fleets_pace_and_is_named(project):
    checked = project.check(METERED, log([0, 1000, 2000]) + f"B,{day(10)},\n")
    assert checked.fleet.strata[0].histories.exposure == pytest.approx([2000, 2000])
    assert "fewer than two sound readings for 1 unit (B)" in " ".join(checked.fleet.notes)


@pytest.mark.parametrize(
    ("dataset", "text", "words"),
    [
        ({"columns": COLUMNS}, "unit,time,km\nA,1,5\nA,2,9\n", "a meter is read on dates"),
        ({"columns": COLUMNS}, log(["", ""]), "no unit of the log has a reading"),
        ({"columns": COLUMNS}, log([5, 5]), "no unit has two readings that rise"),
        ({"columns": COLUMNS}, log(["a", "b", 5]), 'log.csv:2: km "a" is not a number'),
        ({"meter_unit": "km"}, log([1, 2]), "it needs dataset.columns.meter"),
        ({"meter_readings": "log.csv"}, log([1, 2]), "name the column of readings"),
        ({"meter_readings": {"source": "log.csv", "columns": {"meter": "kn"}}}, log([1, 2]), 'no column "kn"'),
        ({"meter_readings": READINGS}, log([1, 2]), "fuel.csv"),
        ({"kind": "lifetimes", "columns": COLUMNS}, log([1, 2]), 'this key is for "kind: events"'),
    ],
)
def test_a_fault_is_named(project, dataset, text, words):
    assert words in project.refusal({"dataset": dataset}, text)


RESET = [400, 900, 1300, 1800, 2250, 2700, 3100, 3600, 300, 750, 1200, 1650, 2100]


def test_times_that_fall_like_a_replaced_meter_are_warned_of_and_settle_nothing(project):
    done = project.analyse({"dataset": {"time_unit": "hours"}}, "unit,time\n" + "".join(f"T,{t}\n" for t in RESET))
    assert 'log.csv:10: time goes backwards, from "3600" to "300"' in done.finding("reading")["text"]
    assert done.finding("time_between_events")["settled_by"] == ["dataset.columns.meter"]


@pytest.mark.parametrize(
    ("times", "kinds"),
    [(RESET, ["backward_times"]), (sorted(RESET)[::-1], []), (np.random.default_rng(1).permutation(RESET), [])],
)
def test_other_times_out_of_order_get_a_note_at_most(project, times, kinds):
    notes = project.check({}, "unit,time\n" + "".join(f"T,{t}\n" for t in times)).fleet.notes
    assert [note.kind for note in notes] == kinds


def test_a_fleet_that_runs_only_in_winter_is_forecast_from_its_winters(project):
    days = np.arange(0, 4 * YEAR + 7, 7)
    km = np.r_[0, np.cumsum(700 * (days[:-1] % YEAR < 91))]
    rows = (f"U{unit},{day(t)},{reading}\n" for unit in range(30) for t, reading in zip(days, km, strict=True))
    (project.folder / "fuel.csv").write_text("truck,day,odometer\n" + "".join(rows))
    orders = poisson(np.random.default_rng(1), 30, 4 * YEAR, 12, lambda unit, time: 1.0 * (time % YEAR < 91))
    orders.labels["part"] = np.full(len(orders.time), "Blade")
    spec = {"dataset": {"meter_readings": READINGS, "observation": {"start": day(0), "end": day(1460)}}}
    spec |= {"colourings": {"part": {"column": "part", "parts": True}}, "models": [{"forecast": {"horizon": 90}}]}
    done = project.analyse(spec, orders.csv("2020-01-01"))
    for colour in (None, "Blade"):
        found = done.estimate("forecast", "forecast", "expected_failures", colour=colour, at=90)
        assert found["value"] == pytest.approx(30 * 12 * 90 / YEAR, rel=0.2)
