"""From rows to histories: windows, filters, strata, simultaneous rows and the account of every row."""

import random

import numpy as np
import pytest

# Unsorted, with a repeat, a row with no time and a row with no unit.
LOG = """
    unit,time,site,kind
    b,9,north,fail
    a,4,south,fail
    A,2,south,plan
    a,4,south,plan
    b,,north,fail
    ,5,north,fail
    b,3,north,fail
    a,10,south,fail
"""


def only(checked):
    [stratum] = checked.fleet.strata
    return stratum


def sojourns(stratum):
    each = stratum.histories.sojourns
    return [(stratum.units[u], x, bool(e)) for u, x, e in zip(each.unit, each.length, each.ended, strict=True)]


def test_every_row_is_used_or_listed_with_its_line(project):
    done = project.analyse({"tests": [], "models": []}, LOG)
    assert (done.data["rows_read"], done.data["rows_used"]) == (8, 6)
    assert done.data["excluded"] == {"no_unit": 1, "no_time": 1}
    assert done.table("excluded_rows") == [{"line": "6", "reason": "no_time"}, {"line": "7", "reason": "no_unit"}]
    assert (done.data["units"], done.data["events"], done.data["simultaneous"]) == (2, 5, 1)


def test_numbers_are_watched_from_zero_to_the_last_event(project):
    stratum = only(project.check({}, LOG))
    assert sojourns(stratum) == [("a", 2, True), ("a", 2, True), ("a", 6, True), ("b", 3, True), ("b", 6, True)]
    assert stratum.histories.failure_truncated.all()


def test_the_unfinished_sojourn_is_censored(project):
    stratum = only(project.check({"dataset": {"observation": {"end": 12}}}, LOG))
    assert [entry for entry in sojourns(stratum) if not entry[2]] == [("a", 2, False), ("b", 3, False)]
    assert not stratum.histories.failure_truncated.any()


def test_an_event_that_opens_a_window_begins_a_sojourn_and_is_not_counted(project):
    stratum = only(project.check({}, "unit,time\na,2020-01-01\na,2020-01-04\na,2020-01-11\n"))
    assert sojourns(stratum) == [("a", 3, True), ("a", 7, True)]
    assert (stratum.n_events, stratum.histories.counts[0], stratum.histories.exposure[0]) == (3, 2, 10)


def test_kept_rows_are_spread_within_the_tick(project):
    stratum = only(project.check({"dataset": {"simultaneous": "keep"}}, LOG))
    assert [length for unit, length, _ in sojourns(stratum) if unit == "a"] == [2, 1.5, 0.5, 6]
    assert (stratum.n_events, stratum.simultaneous) == (6, 1)


def test_a_count_stands_for_that_many_rows(project):
    dataset = {"columns": {"time": "time", "count": "n"}, "simultaneous": "keep"}
    checked = project.check({"dataset": dataset}, "time,n\n1,1\n4,3\n6,0\n")
    assert (only(checked).n_events, checked.fleet.exclusions) == (4, {"zero_count": 1})


def test_rows_can_mark_a_window_and_a_unit_with_no_event_keeps_its_exposure(project):
    log = "unit,time,what\na,1,in\na,5,fail\na,9,out\nb,2,in\nb,8,out\na,11,fail\n"
    observation = {"start": {"rows": {"what": "in"}}, "end": {"rows": {"what": "out"}}}
    checked = project.check({"dataset": {"observation": observation}}, log)
    assert only(checked).histories.exposure.tolist() == [8, 6]
    assert (checked.fleet.exclusions, checked.fleet.n_units) == ({"after_observation": 1}, 2)
    # Watching began at age 1, in the middle of a sojourn whose beginning was not seen.
    assert sojourns(only(checked)) == [("a", 4, False)]


def test_a_column_can_give_the_window(project):
    log = "unit,time,retired\na,2020-01-05,2020-02-01\na,2020-01-09,\nb,,2020-01-21\n"
    observation = {"start": "2020-01-01", "end": {"column": "retired"}}
    checked = project.check({"dataset": {"observation": observation}}, log)
    assert (only(checked).histories.exposure.tolist(), checked.fleet.exclusions) == ([31, 20], {})


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("unit,time,end\na,1,5\na,2,6\n", 'log.csv:3: end "6" differs from the end of observation'),
        ("unit,time,end\na,1,5\nb,2,\n", 'log.csv:3: unit "b" has events but no value in end'),
        ("unit,time,end\na,-1,5\n", 'log.csv:2: time "-1" is negative'),
    ],
)
def test_a_window_that_the_data_contradicts_is_refused(project, log, message):
    assert message in project.refusal({"dataset": {"observation": {"end": {"column": "end"}}}}, log)


@pytest.mark.parametrize(
    ("where", "used"),
    [
        ({"kind": "FAIL"}, 4),
        ({"kind": ["fail", "plan"], "site": " South"}, 4),
        ([{"kind": "plan"}, {"site": "north"}], 4),
        ({"kind": {"matches": "^pl"}}, 2),
        ({"kind": {"not": "plan"}}, 4),
        ({"time": {"min": 3, "max": 9}}, 4),
        ({"time": {"present": True}, "unit": {"not": {"matches": "a"}}}, 2),
    ],
)
def test_where_picks_rows(project, where, used):
    fleet = project.check({"dataset": {"where": where}}, LOG).fleet
    assert len(fleet.excluded) - sum(fleet.exclusions.values()) == used


def test_a_unit_with_no_chosen_event_still_counts_unless_where_is_about_units(project):
    def exposure(where):
        return only(project.check({"dataset": {"where": where, "observation": {"end": 20}}}, log)).histories.exposure

    log = "unit,time,site,kind\na,1,south,fail\na,2,south,plan\nb,3,north,plan\n"
    assert exposure({"kind": "fail"}).tolist() == [20, 20]
    assert exposure({"site": "south"}).tolist() == [20]


def test_a_filter_that_leaves_nothing_says_why(project):
    message = project.refusal({"dataset": {"where": {"kind": "none"}}}, LOG)
    assert message == "log.csv: no row is left to analyse.\n  8 rows: It does not meet dataset.where."


def test_the_window_cuts_events_and_exposure(project):
    checked = project.check({"window": {"from": 3.5, "to": 9.5}}, LOG)
    assert checked.fleet.exclusions["outside_window"] == 3
    assert only(checked).histories.exposure.tolist() == [6, 5.5]
    assert only(checked).histories.failure_truncated.tolist() == [False, True]


def test_a_rolling_window_counts_calendar_months(project):
    stratum = only(
        project.check({"window": {"last": "1 month"}}, "unit,time\na,2020-01-10\na,2020-03-01\na,2020-03-31\n")
    )
    assert stratum.clock.written(stratum.histories.start[0]) == "2020-02-29"


def test_strata_come_from_by_and_from_separate(project):
    def names(spec):
        return [(stratum.name, stratum.n_events) for stratum in project.check(spec, LOG).fleet.strata]

    assert names({"by": "site"}) == [("north", 2), ("south", 3)]
    assert names({"combine": "separate"}) == [("a", 3), ("b", 2)]
    assert names({"by": "kind", "combine": "separate"}) == [
        ("fail / a", 2),
        ("fail / b", 2),
        ("plan / a", 2),
        ("plan / b", 0),
    ]


def test_superposing_keeps_the_shared_span_and_says_what_it_cut(project):
    done = project.analyse({"combine": "superpose", "models": "mcf", "at": [9]}, LOG, formats=["html"])
    assert done.data["excluded"]["outside_shared_span"] == 1
    assert "That cuts 1 of the 19 units of time" in done.text
    assert done.estimate("mcf", "nelson", "mcf", at=9)["value"] == 4
    assert done.record("homogeneity", "dispersion")["df"] == 1


SUPERPOSING_OWN_WINDOWS = {
    "combine": "superpose",
    "dataset": {"observation": {"start": "first_event", "end": "last_event"}},
}


def test_units_that_never_overlap_cannot_be_superposed(project):
    log = "unit,time\na,2020-01-01\na,2020-02-01\nb,2021-01-01\nb,2021-02-01\n"
    assert 'combine: the units share no span to superpose: unit "a"' in project.refusal(SUPERPOSING_OWN_WINDOWS, log)


def test_a_unit_with_one_dated_event_cannot_be_superposed(project):
    log = "unit,time\na,2020-01-01\na,2020-02-01\nb,2020-01-15\n"
    assert 'unit "b" was watched for no time' in project.refusal(SUPERPOSING_OWN_WINDOWS, log)


def test_several_columns_can_name_a_unit(project):
    stratum = only(
        project.check({"dataset": {"columns": {"unit": ["site", "n"], "time": "t"}}}, "site,n,t\nx,1,2\ny,1,3\n")
    )
    assert stratum.units == ("x / 1", "y / 1")


def test_late_entry_starts_the_window_at_that_age(project):
    columns = {"unit": "unit", "time": "time", "entry": "entry"}
    histories = only(
        project.check({"dataset": {"columns": columns}}, "unit,time,entry\na,7,5\na,9,5\nb,4,0\n")
    ).histories
    assert (histories.start.tolist(), histories.new_at_start.tolist()) == ([5, 0], [False, True])


def test_lives_take_censoring_counts_and_entry(project):
    dataset = {"kind": "lifetimes", "columns": {"time": "t", "count": "n", "entry": "e"}, "censored": {"s": "no"}}
    checked = project.check({"dataset": dataset}, "t,n,e,s\n5,2,0,yes\n3,4,1,NO\n,1,0,yes\n")
    lives = only(checked).lives
    assert [part.tolist() for part in (lives.time, lives.failed, lives.count, lives.entry)] == [
        [3, 5],
        [False, True],
        [4, 2],
        [1, 0],
    ]
    assert (checked.fleet.n_units, checked.fleet.exclusions) == (6, {"no_time": 1})
    assert 'log.csv:2: e "6" is not before the end' in project.refusal({"dataset": dataset}, "t,n,e,s\n5,2,6,yes\n")


def test_date_arithmetic_splits_no_tie(project):
    hours = np.cumsum(np.full(200, 7))
    times = np.datetime64("2021-03-01T00:00") + hours.astype("timedelta64[h]")
    stratum = only(
        project.check({"dataset": {"time_unit": "years"}}, "unit,time\n" + "".join(f"a,{t}\n" for t in times))
    )
    assert len(set(stratum.histories.complete_sojourns.length)) == 1


@pytest.mark.parametrize("simultaneous", ["merge", "keep"])
def test_the_order_of_the_rows_changes_no_result(project, simultaneous):
    shuffler = random.Random(1)
    rows = [f"{shuffler.choice('abc')},{shuffler.randint(1, 400)},{shuffler.choice('xyz')}\n" for _ in range(200)]
    spec = {"dataset": {"simultaneous": simultaneous}, "colourings": {"kind": {"column": "kind"}}}
    first = project.analyse(spec, "unit,time,kind\n" + "".join(rows)).results
    shuffler.shuffle(rows)
    assert project.analyse(spec, "unit,time,kind\n" + "".join(rows)).results["results"] == first["results"]
