"""The spellings of numbers, dates and times, and the refusal to guess between them."""

from datetime import date, timedelta

import pytest

from sojourn.sources import dates
from support.log_writers import COLUMNS, as_csv, events_of, spec_for


def log_of_times(cells, header="time"):
    return as_csv([("unit", header), *((f"u{index:02}", cell) for index, cell in enumerate(cells))]).encode()


def times(project, cells, header="time", **source):
    spec = spec_for(source, {"unit": "unit", "time": header})
    return [when for _, when in events_of(project.check(spec, log_of_times(cells, header)))]


def log_of_costs(cells, delimiter=";"):
    return as_csv([("unit", "time", "cost"), *(("A", i + 1, c) for i, c in enumerate(cells))], delimiter=delimiter)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.50", "1,234", "12,34,567.5", ".5"], [1234.5, 1234, 1234567.5, 0.5]),
        (["1.234,50", "1.234", "0,125", "1,5E+03"], [1234.5, 1234, 0.125, 1500]),
        (["1 234,5", "1\u202f234\u00a0567", "\u22123,5"], [1234.5, 1234567, -3.5]),
        (["1'234.50", "CHF 1\u2019000"], [1234.5, 1000]),
        (["$1,200.00", "-$5", "$-6", "($7.50)", "$ (8)", "$ -", "9 USD"], [1200, -5, -6, -7.5, -8, 0, 9]),
        (["1.200,00 €", "EUR 3", "4,50-", "5,5- €"], [1200, 3, -4.5, -5.5]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["1234,567", "1,234"], [1234.567, 1.234]),
    ],
)
def test_numbers_as_spreadsheets_show_them(project, cells, values):
    assert [cost for *_, cost in events_of(project.check(spec_for(columns=COLUMNS), log_of_costs(cells)))] == values


@pytest.mark.parametrize(("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)])
def test_a_number_that_could_be_either_stops_and_names_the_key(project, cell, point, comma):
    refusal = project.refusal(spec_for(columns=COLUMNS), log_of_costs(["12", cell]))
    assert f'log.csv:3: cost "{cell}" could be 1.234 or 1234' in refusal
    assert "decimal: point" in refusal
    for decimal, value in (("point", point), ("comma", comma)):
        assert events_of(project.check(spec_for({"decimal": decimal}, COLUMNS)))[1][2] == value


def test_between_commas_a_point_is_decimal_but_a_comma_is_still_in_doubt(project):
    assert events_of(project.check(spec_for(columns=COLUMNS), log_of_costs(["1.234"], ",")))[0][2] == 1.234
    assert "could be 1.234 or 1234" in project.refusal(spec_for(columns=COLUMNS), log_of_costs(["1,234"], ","))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.5", "2.5", "3,5"], 'log.csv:4: cost "3,5" is not a number in a column with a decimal point'),
        (["1.5", "3,5", "1.234"], "could be 1.234 or 1234"),
        (["$5", "$6", "€7"], 'log.csv:4: cost "€7" is not in the currency of the other rows'),
        *(([cell], "is not a number") for cell in ("1,23,4", "12 34", "5%", "--5", "(5", "5 h", "---", "1e999", ".")),
    ],
)
def test_numbers_that_are_refused(project, cells, message):
    assert message in project.refusal(spec_for(columns=COLUMNS), log_of_costs(cells))


DAYS = ["2020-01-31", "2020/1/31", "2020.01.31", "31/01/2020", "1/31/2020", "31.1.2020", "31-01-2020", "31-Jan-20"]
DAYS += ["31JAN2020", "2020-Jan-31"]
DAYS += ["31 Jan 2020", "January 31st, 2020", "Friday, 31 January 2020", "31. Januar 2020", "31 janv. 2020"]
DAYS += ["31 de enero de 2020", "2020年1月31日", "31. 01. 2020", "Fr. 31.01.2020", "2020-01-31 00:00:00", "1/31/20"]
DAYS += ["2020년 1월 31일"]
MOMENTS = ["2020-01-31T14:05", "2020-01-31 14:05:00.000", "1/31/2020 2:05 PM", "1/31/2020, 2:05:00\u202fp.m."]
MOMENTS += ["31.01.2020 14.05", "31.01.2020 14:05 Uhr", "31/01/2020 à 14h05", "Jan 31 2020  2:05PM", "20200131T140500Z"]
MOMENTS += ["31-JAN-20 02.05.00.000000 PM", "31JAN2020:14:05:00", "Fri Jan 31 14:05:00 UTC 2020"]
MOMENTS += ["2020-01-31T16:05+02:00", "2020-01-31 08:35-0530", "2020-02-01 00:05:00+10", "2020-01-31 15:05 CET"]
MOMENTS += ["Fri, 31 Jan 2020 15:05:00 GMT+1"]


@pytest.mark.parametrize("cell", DAYS + MOMENTS)
def test_the_usual_spellings_of_a_date(project, cell):
    assert times(project, [cell]) == ["2020-01-31" + (" 14:05:00" if cell in MOMENTS else "")]


def test_noon_and_midnight(project):
    cells = ["1/31/2020 12:00 AM", "1/31/2020 12:30 PM", "1/31/2020 24:00", "1/31/2020 3 pm"]
    assert times(project, cells) == ["2020-01-31", "2020-01-31 12:30:00", "2020-02-01", "2020-01-31 15:00:00"]


@pytest.mark.parametrize(
    "cell",
    [
        *("2021-02-29", "2020-13-01", "31/04/2020", "2020-01", "Jan 2020", "31 Foo 2020", "0999-01-31"),
        *("2020-01-31 25:00", "2020-01-31 13:00 PM", "2020-01-31 10:61", "2020-01-31 10:00 IST", "12", "31/01/202"),
    ],
)
def test_what_is_no_date_is_refused_with_its_line(project, cell):
    assert f'log.csv:4: time "{cell}" is not a date' in project.refusal({}, log_of_times(["2020-01-01"] * 2 + [cell]))


def test_the_column_settles_day_or_month_first(project):
    assert times(project, ["03/04/2020", "13/04/2020"])[0] == "2020-04-03"
    assert times(project, ["03/04/2020", "04/13/2020"])[0] == "2020-03-04"
    assert times(project, ["03/04/2020"], date_order="month_first") == ["2020-03-04"]
    refusal = project.refusal({}, log_of_times(["04/04/2020", "03/04/2020"]))
    assert 'log.csv:3: time "03/04/2020" could be day first or month first' in refusal
    assert "date_order: day_first" in refusal
    assert "the other way round" in project.refusal({}, log_of_times(["13/04/2020", "14/04/2020", "04/15/2020"]))
    told = spec_for({"date_order": "month_first"})
    assert "is not a date when read month first" in project.refusal(told, log_of_times(["03/04/2020", "13/04/2020"]))


def test_a_two_digit_year_is_never_in_the_future(project, monkeypatch):
    monkeypatch.setattr(dates, "today", lambda: date(2026, 6, 1))
    cells = ["15/03/68", "01/01/99", "31/05/26", "29/02/00"]
    assert times(project, cells) == ["1968-03-15", "1999-01-01", "2026-05-31", "2000-02-29"]
    assert "two-digit years as 1968 to 2026" in project.check({}).fleet.reading["dates"]


def test_work_planned_for_next_month_is_not_put_a_century_back(project):
    cells = [f"{dates.today() + timedelta(days):%d %b %y}" for days in (-400, -10, 30)]
    assert f'log.csv:4: time "{cells[2]}" has a two-digit year' in project.refusal({}, log_of_times(cells))


def test_a_two_digit_year_that_may_come_first_is_asked_about(project):
    cells = ["21/01/05", "21/02/17", "21/03/22"]
    assert "could be year first or year last" in project.refusal({}, log_of_times(cells))
    assert times(project, cells, date_order="year_first") == ["2021-01-05", "2021-02-17", "2021-03-22"]
    assert times(project, ["05/01/21", "17/02/21"]) == ["2021-01-05", "2021-02-17"]


def test_daylight_saving(project):
    local = ["2021-03-28 01:30", "2021-03-28 03:30", "2021-10-31 02:30", "2021-10-31 02:30+01:00"]
    utc = ["2021-03-28 00:30:00", "2021-03-28 01:30:00", "2021-10-31 00:30:00", "2021-10-31 01:30:00"]
    assert times(project, local, time_zone="Europe/Berlin") == utc
    spec = spec_for({"time_zone": "Europe/Berlin"})
    assert "earlier hour where the clocks went back (1 row)" in project.check(spec).fleet.reading["dates"]
    assert len(events_of(project.check(spec | {"window": {"from": "2021-03-28 03:00"}}))) == 3
    assert "has no UTC offset, though other times have one" in project.refusal({})
    assert "did not exist in Europe/Berlin" in project.refusal(spec, log_of_times(["2021-03-28 02:30"]))
    assert 'Did you mean "Europe/Berlin"?' in project.refusal(spec_for({"time_zone": "Europe/Berln"}))


@pytest.mark.parametrize(
    ("cell", "kind"),
    [("43861", "serial"), ("20200131", "yyyymmdd"), ("1580428800", "unix"), ("1580428800000", "unix_ms")],
)
def test_a_number_is_a_date_only_if_the_header_or_the_spec_says_so(project, cell, kind):
    assert times(project, [cell], "StartDate") == times(project, [cell], date_numbers=kind) == ["2020-01-31"]
    assert times(project, [cell], "hours_to_date") == times(project, [cell], date_numbers="none") == [float(cell)]
    assert f"date_numbers: {kind}" in project.refusal({}, log_of_times([cell]))


def test_serial_numbers_among_dates(project):
    assert times(project, ["2020-01-01", "43861,75", "43862"]) == ["2020-01-01", "2020-01-31 18:00:00", "2020-02-01"]
    assert times(project, ["42399"], date_numbers="serial_1904") == ["2020-01-31"]
    assert 'time "25000" is not a date' in project.refusal({}, log_of_times(["2020-01-01", "2020-01-02", "25000"]))
