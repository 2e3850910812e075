"""Rows that are no records, rows that cannot be read, and times that come in pieces."""

from datetime import date, time

import pytest

from support.log_writers import COLUMNS, as_sqlite, as_xlsx, events_of, spec_for

LIVES = spec_for(kind="lifetimes", columns={"time": "hours"})
LENIENT = spec_for(columns=COLUMNS, on_bad_rows="exclude")


def listed(analysed):
    return [(int(row["line"]), row["reason"]) for row in analysed.table("excluded_rows")]


def test_totals_repeated_headers_and_footers_are_left_out_with_their_reasons(project):
    log = """
        unit,time,cost
        A,2020-01-01,1
        A Total,,1
        UNIT,Time,cost
        Total,2020-01-02,2
        Gesamtergebnis,3
        (4 rows affected)
    """
    analysed = project.analyse(spec_for(columns=COLUMNS) | {"tests": [], "models": []}, log, formats=["html"])
    assert listed(analysed) == [(3, "totals_row"), (4, "repeated_header"), (6, "totals_row"), (7, "footer")]
    assert (analysed.data["rows_read"], analysed.data["rows_used"], analysed.data["units"]) == (6, 2, 2)
    assert "It is a total of other rows." in analysed.text


@pytest.mark.parametrize(
    ("rows", "totals", "noted"),
    [
        ("a,1\nb,2\nSubtotal,3\nc,4\nd,5\nSubtotal,9\nTotal:,12", 3, False),
        ("Partial,5\nTotal,7\nPartial,1\nTotal,9", 0, False),
        ("a,1\nb,2\nTotal,7", 0, True),
        ("a,1\nb,2\nc,3\nd,4\n,10", 1, False),
        ("a,1\nb,2\nc,3\nd,4\ne,10", 0, True),
    ],
)
def test_a_total_of_lives_is_known_by_its_sum(project, rows, totals, noted):
    fleet = project.check(LIVES, f"failure,hours\n{rows}\n").fleet
    assert fleet.exclusions.get("totals_row", 0) == totals
    assert any("If it is a total, delete it" in note for note in fleet.notes) == noted


def test_a_last_row_that_is_cut_short_is_no_footer(project):
    assert "log.csv:3: this row has 1 field" in project.refusal({}, "unit,time\nMain feed pump,1\nMain feed pump\n")


BAD = (
    "unit,time,cost\nA,2020-01-01,1\nA,soon,2\nA,2020-01-03,x\nA,2020-01-04,1,5\n"
    + "B,2020-02-01,3\nB,2020-02-02,\nB,2020-02-03,4\n"
)


def test_bad_rows_stop_the_run_or_are_listed(project):
    assert 'set "on_bad_rows: exclude"' in project.refusal(spec_for(columns=COLUMNS), BAD)
    analysed = project.analyse(LENIENT | {"tests": [], "models": []})
    assert listed(analysed) == [(3, "bad_row"), (4, "bad_row"), (5, "bad_row")]
    assert (analysed.data["rows_used"], analysed.data["events"]) == (4, 4)
    assert 'log.csv:3: time "soon" is not a date. It is left out' in " ".join(analysed.data["notes"])


def test_excluding_bad_rows_hides_no_wrong_column_and_settles_no_doubt(project):
    assert 'cost "x" is not a number (2 rows)' in project.refusal(LENIENT, "unit,time,cost\nA,1,x\nA,2,x\nA,3,1\n")
    log = "unit,time,cost\nA,2020-01-01,1\nA,2020-01-02,1\nA,03/04/2020,1\n"
    assert "could be day first or month first" in project.refusal(LENIENT, log)


def test_the_damaged_excavator_log_goes_on_without_its_slipped_row(project, reference):
    columns = {"unit": "Asset", "time": "BscStartDate", "cost": "Cost"}
    spec = spec_for(str(reference / "excavators-damaged.csv"), columns, on_bad_rows="exclude")
    colouring = {"c": {"column": "PMType", "top": 2}}
    analysed = project.analyse(spec | {"tests": [], "models": [], "colourings": colouring})
    assert (listed(analysed), analysed.data["rows_used"]) == ([(3454, "bad_row")], 5484)


def test_a_stack_lists_the_file_of_each_row_left_out(project):
    (project.folder / "more.csv").write_text("unit,time\n\nA,\n")
    analysed = project.analyse(spec_for(["log.csv", "more.csv"]) | {"tests": [], "models": []}, "unit,time\nA,1\n")
    assert analysed.table("excluded_rows") == [{"line": "3", "reason": "no_time", "file": "more.csv"}]


CLOCKED = spec_for(columns={"unit": "unit", "time": "day", "time_of_day": "clock"})


@pytest.mark.parametrize(
    "clocks",
    [
        ("09:05", "18:00:00"),
        ("9:05 AM", "6 PM"),
        (905, 1800),
        ("090500", "180000"),
        (time(9, 5), time(18)),
        (545 / 1440, 0.75),
    ],
)
def test_the_time_of_day_may_have_its_own_column(project, clocks):
    rows = [("unit", "day", "clock"), *(("A", date(2020, 1, 31), clock) for clock in (*clocks, None))]
    found = [when for _, when in events_of(project.check(CLOCKED, as_xlsx({"Log": rows})))]
    assert found == ["2020-01-31", "2020-01-31 09:05:00", "2020-01-31 18:00:00"]


def test_a_time_of_day_that_is_in_doubt_is_refused(project):
    assert 'clock "9" is not a time of day' in project.refusal(CLOCKED, "unit,day,clock\nA,2020-01-31,9\n")
    assert "has a time of day, and so has clock" in project.refusal(
        CLOCKED, "unit,day,clock\nA,2020-01-31 08:00,9:00\n"
    )


def test_conditions_read_numbers_and_dates_as_the_columns_do(project):
    log = "unit;time;cost;closed\nA;1;1.200,5;43861\nA;2;999,5;43862\nA;3;2.000,0;43900\n"
    where = {"cost": {"min": 1000}, "closed": {"max": "1 Feb 2020"}}
    assert events_of(project.check(spec_for(where=where), log)) == [("A", 1)]


def test_gaps_add_up_for_each_unit_through_rows_that_are_not_analysed(project):
    log = "unit,time,kind\nA,0.1,x\nB,5,x\nA,0.2,x\nA,1,other\nA,1,x\nB,2,end\nA,3,end\n"
    spec = spec_for(gaps=True, where={"kind": "x"}, observation={"end": {"rows": {"kind": "end"}}})
    checked = project.check(spec, log)
    assert events_of(checked) == [("A", 0.1), ("A", 0.3), ("A", 2.3), ("B", 5)]
    assert checked.fleet.strata[0].histories.end.tolist() == [5.3, 7]
    lost = spec_for(gaps=True, on_bad_rows="exclude")
    assert "log.csv:3: time (blank) has no value, and needs one" in project.refusal(lost, "unit,time\nA,1\nA,\nA,2\n")


def test_gaps_from_a_database_keep_the_querys_order(project):
    as_sqlite(project.folder / "plant.db", [("unit", "time", "n"), ("A", 1, 2), ("A", 9, 1)])
    source = {"url": "sqlite:///plant.db", "query": "SELECT * FROM log"}
    assert "the query needs ORDER BY" in project.refusal(spec_for(source, gaps=True))
    source["query"] += " ORDER BY n"
    assert events_of(project.check(spec_for(source, gaps=True))) == [("A", 9), ("A", 10)]


def test_proschans_gaps_give_his_cumulative_hours(project, reference):
    path = str(reference / "proschan_aircon.csv")
    by_gap = events_of(project.check(spec_for(path, {"unit": "aircraft", "time": "gap_hours"}, gaps=True)))
    assert by_gap == events_of(project.check(spec_for(path, {"unit": "aircraft", "time": "cum_hours"})))
    assert len(by_gap) == 213


def test_a_line_of_units_below_the_header_is_no_record(project):
    assert project.check(LIVES, "mode,hours\n-,[h]\na,1\n").fleet.exclusions == {"repeated_header": 1}
    assert 'log.csv:2: hours "unknown" is not a number' in project.refusal(LIVES, "mode,hours\nb,unknown\na,1\n")
