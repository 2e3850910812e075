"""Which rows are one incident, which stand for several, and which are planned or still open."""

import pytest

COLUMNS = {"unit": "unit", "time": "time", "cost": "cost", "downtime": "down"}
LOG = """
    unit,time,order,type,cost,down
    a,2020-01-01,1,CM,10,1
    a,2020-01-04,2,CM,10,2
    a,2020-01-10,2,CM,10,1
    a,2020-01-11,,PM,10,1
    a,2020-03-01,2,CM,10,1
    a,2020-06-01,,CM,10,1
    b,2020-01-02,2,CM,10,1
"""
QUICK = {"tests": [], "models": []}


def events(project, columns=None, **dataset):
    [stratum] = project.check({"dataset": {"columns": COLUMNS | (columns or {})} | dataset}, LOG).fleet.strata
    assert (len(stratum.rows.row), stratum.rows.cost.sum()) == (7, 70)
    return [date[5:] for date in stratum.clock.each_written(stratum.histories.time)]


def test_a_units_rows_that_share_an_order_are_one_incident_at_the_first_ones_time(project):
    assert events(project, {"incident": "order"}) == ["01-01", "01-04", "01-11", "06-01", "01-02"]


def test_rows_that_follow_soon_are_chained_but_never_to_planned_work(project):
    assert events(project, merge_within="7 days") == ["01-01", "03-01", "06-01", "01-02"]
    assert events(project, merge_within="1 week", planned={"type": "PM"}) == [
        "01-01",
        "01-11",
        "03-01",
        "06-01",
        "01-02",
    ]
    assert events(project, merge_within=3) == ["01-01", "01-10", "03-01", "06-01", "01-02"]
    assert events(project, {"incident": "order"}, merge_within="3 days") == ["01-01", "01-11", "06-01", "01-02"]


def test_the_visits_of_an_incident_add_up_their_downtime(project):
    done = project.analyse(QUICK | {"dataset": {"columns": COLUMNS, "merge_within": "7 days"}}, LOG)
    assert done.estimate("overview", "overview", "mean_time_to_repair", unit="a")["value"] == pytest.approx(7 / 3)


@pytest.mark.parametrize(
    ("dataset", "fault"),
    [
        ({"merge_within": "soon"}, '"soon" is not a length of time'),
        ({"merge_within": "7 shifts"}, '"shifts" is not a unit of the calendar'),
        ({"merge_within": 7, "columns": COLUMNS | {"count": "down"}}, "cannot be part of one incident"),
        ({"columns": COLUMNS | {"incident": "job"}}, 'no column "job"'),
        ({"open": {"status": "REL"}}, 'no column "status"'),
        ({"kind": "lifetimes", "columns": {"time": "down", "incident": "order"}}, 'this key is for "kind: events"'),
    ],
)
def test_a_fault_in_these_keys_is_named(project, dataset, fault):
    assert fault in project.refusal({"dataset": dataset}, LOG)


def test_rows_that_name_no_unit_are_kept_apart_unless_the_spec_merges_them(project):
    log = "time\n2020-01-01\n2020-01-05\n2020-01-05\n2020-02-01\n"
    counts = [
        project.check({"dataset": {"columns": {"time": "time"}} | more}, log).fleet.strata[0].n_events
        for more in ({}, {"simultaneous": "merge"})
    ]
    assert counts == [4, 3]


@pytest.mark.parametrize("day", ["01", "15", "last"])
@pytest.mark.parametrize(
    "more", [{}, {"simultaneous": "merge"}, {"observation": {"start": "2023-01-01", "end": "2023-12-31"}}]
)
def test_counts_for_each_month_are_an_ordinary_log(project, day, more):
    days = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    rows = [
        f"{unit},2023-{m + 1:02}-{days[m] if day == 'last' else day},{n}\n"
        for m in range(12)
        for unit, n in (("a", 10), ("b", 1), ("c", 0))
    ]
    done = project.analyse(
        {"dataset": {"columns": {"unit": "unit", "time": "time", "count": "n"}} | more}, "unit,time,n\n" + "".join(rows)
    )
    assert (done.data["events"], done.data["units"]) == (132, 3)
    assert done.estimate("overview", "overview", "exposure")["value"] == pytest.approx(3 * 365, abs=0.01)
    assert done.finding("leader")["subject"] == "a"
    assert done.finding("forecast")["value"] == pytest.approx(132 * 90 / 365, rel=0.1)
    assert "gaps between events are not known" in done.deciding("poisson")["reason"]


def test_a_merged_stop_counts_for_each_of_its_colours(project):
    rows = [f"a,{day},{code}\n" for day in range(1, 23) for code in ("Info", "Pitch")[: 1 + (day <= 17)]]
    done = project.analyse(QUICK | {"colourings": {"code": {"column": "code"}}}, "unit,time,code\n" + "".join(rows))
    shares = [done.estimate("overview", "overview", "event_share", colour=code)["value"] for code in ("Info", "Pitch")]
    assert shares == pytest.approx([1, 17 / 22])
    assert "“Pitch”, in 17 of the 22 events" in done.finding("leader", on_page_one=True)["text"]


@pytest.mark.parametrize("stated", [{}, {"open": {"status": "REL"}}])
def test_open_orders_are_forecast_at_the_cost_of_closed_ones_and_are_not_money_spent(project, stated):
    rows = [f"a,{2020 + k // 10}-{k % 10 + 1:02}-15,{'0,REL' if k >= 35 else '1000,TECO'}\n" for k in range(40)]
    spec = {"dataset": {"columns": {"unit": "unit", "time": "time", "cost": "cost"}} | stated, "models": "forecast"}
    done = project.analyse(spec, "unit,time,cost,status\n" + "".join(rows))
    cost, count, spent = (
        done.estimate("forecast", "forecast", name, at=365)["value"]
        for name in ("expected_cost", "expected_events", "recent_cost")
    )
    assert (cost / count, spent) == pytest.approx((1000, 5000))
    assert done.estimate("overview", "overview", "cost")["value"] == 35_000
    assert done.finding("open_orders")["value"] == 5


def test_an_open_orders_downtime_so_far_is_lost_time_but_no_time_to_repair(project):
    done = project.analyse(QUICK | {"dataset": {"columns": COLUMNS, "open": {"down": 2}}}, LOG)
    assert done.estimate("overview", "overview", "mean_time_to_repair")["value"] == 1
    assert done.estimate("overview", "overview", "downtime")["value"] == 8


def test_a_condition_for_planned_work_that_no_row_meets_is_noted(project):
    checked = project.check({"dataset": {"planned": {"type": "PM01"}}}, LOG)
    assert ([note.kind for note in checked.fleet.notes], checked.fleet.strata[0].rows.planned) == (
        ["none_planned"],
        None,
    )
