"""Downtime as people and programs write it."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from sojourn.sources.durations import seconds_in
from support.log_writers import as_csv, as_ods, as_parquet, as_xlsx, notes_of, spec_for

HOURS = {
    "32:51:00": 32.85, "1:30": 1.5, "0:00:36.0": 0.01, "1h 30m": 1.5, "1h30": 1.5, "1.5 h": 1.5, "1,5 Std.": 1.5,
    "90 min": 1.5, "2 days, 3 hours and 15 minutes": 51.25, "0 days 00:20:00.000000000": 1 / 3, "1 day, 8:51:00": 32.85,
    "1.08:51:00": 32.85, "+01 08:51:00.000000": 32.85, "1:08:51:00": 32.85, "PT1H30M": 1.5, "P1DT8H51M": 32.85,
    "P0Y0M1DT0H0M0S": 24, "PT0.5H": 0.5, "P1W": 168, "1時間30分": 1.5, "1:30 h": 1.5, "-0:30": -0.5,
    "0 years 0 mons 1 days 0 hours 30 mins 0.00 secs": 24.5, "1 hour(s)": 1, "1h:30m": 1.5, "1899-12-30 01:30:00": 1.5,
}  # fmt: skip
NO_LENGTHS = [
    "",
    "90",
    "P",
    "PT",
    "P1M",
    "1:75",
    "30m 1h",
    "1 h 1 h",
    "1,234 h",
    "5 km",
    "h",
    "1:30 PM",
    "9" * 99 + "h",
]


def downtime(project, log, **dataset):
    columns = {"unit": "unit", "time": "time"} | dataset.pop("columns", {"downtime": "down"})
    checked = project.check(spec_for(columns=columns, **dataset), log)
    return (checked.fleet.strata[0].rows.downtime * 24).tolist()


def rows_of(*cells):
    return [("unit", "time", "down"), *(("A", datetime(2021, 1, day, 6), cell) for day, cell in enumerate(cells, 13))]


def test_each_spelling_has_its_length():
    assert {cell: seconds_in(cell) / 3600 for cell in HOURS} == pytest.approx(HOURS)
    assert [cell for cell in NO_LENGTHS if not np.isnan(seconds_in(cell))] == []


@pytest.mark.parametrize("write", [lambda rows: as_xlsx({"Log": rows}), as_ods, as_parquet, lambda rows: as_csv(rows)])
def test_a_stored_length_needs_no_unit(project, write):
    assert downtime(project, write(rows_of(timedelta(hours=1.5), timedelta(hours=32.85)))) == pytest.approx(
        [1.5, 32.85]
    )


def test_a_plain_number_among_them_needs_one(project):
    log = as_csv(rows_of("1:30", 45, 0, "-"))
    assert downtime(project, log, downtime_unit="minutes") == pytest.approx([1.5, 0.75, 0, np.nan], nan_ok=True)
    assert 'log.csv:3: down "45" has no unit, though others have' in project.refusal(
        spec_for(columns={"time": "time", "downtime": "down"})
    )


def test_a_header_may_say_that_they_are_minutes_and_seconds(project):
    log = "unit,time,Stop (mm:ss)\nA,2021-01-13,90:00\n"
    assert downtime(project, log, columns={"downtime": "Stop (mm:ss)"}) == pytest.approx([1.5])


def test_on_a_clock_of_numbers_they_take_its_unit(project):
    log, columns = "unit,time,down\nA,100,1:30\n", {"time": "time", "downtime": "down"}
    assert project.check(spec_for(columns=columns, time_unit="minutes"), log).fleet.strata[0].rows.downtime == [90]
    assert "dataset.time_unit: down has lengths such as" in project.refusal(spec_for(columns=columns, time_unit="km"))
    lives = spec_for(columns={"time": "down"}, kind="lifetimes", time_unit="hours")
    assert project.check(lives).fleet.strata[0].lives.time == [1.5]


def test_a_message_quotes_a_cell_as_its_user_sees_it(project):
    book = as_xlsx({"Log": rows_of(timedelta(hours=32.85))})
    assert 'down "32:51:00" is not a number' in project.refusal(
        spec_for(columns={"time": "time", "cost": "down"}), book
    )
    refusal = project.refusal(spec_for(columns={"time": "time", "downtime": "down"}), as_csv(rows_of("1:30", "long")))
    assert 'log.csv:3: down "long" is not a number' in refusal and "1h 30m" in refusal


def test_the_downtime_may_run_to_an_end(project):
    log = as_csv(rows_of("2021-01-14 14:51", "", "9999-12-31 00:00", "2021-01-16 05:00", "2021-01-17 07:30"))
    assert downtime(project, log, columns={"end": "down"}) == pytest.approx([32.85, *[np.nan] * 3, 1.5], nan_ok=True)
    spec = spec_for(columns={"time": "time", "end": "down"})
    assert notes_of(project.check(spec))["early_ends"].startswith('log.csv:5: down "2021-01-16 05:00" is before time')
    assert "Check which column is the start" in project.refusal(spec, as_csv(rows_of("2020-01-01 05:00")))
    assert "Keep one of the two" in project.refusal(
        spec_for(columns={"time": "time", "end": "down", "downtime": "down"})
    )


def test_an_end_may_have_its_time_of_day_beside_it_and_may_stop_the_clock(project):
    log = "unit,time,at,end,end at\nA,13.01.2021,06:00,14.01.2021,1451\nA,23.01.2021,06:00,23.01.2021,07:30:00\n"
    columns = {"time_of_day": "at", "end": ["end", "end at"]}
    assert downtime(project, log, columns=columns, downtime_stops_clock=True) == pytest.approx([32.85, 1.5])


def test_an_end_that_is_only_a_time_of_day_may_pass_midnight(project):
    log = "unit,time,from,to\nA,13.01.2021,06:00,07:30\nA,14.01.2021,23:00,01:00\nA,15.01.2021,,01:00\n"
    assert downtime(project, log, columns={"time_of_day": "from", "end": "to"}) == pytest.approx(
        [1.5, 2, np.nan], nan_ok=True
    )


def test_the_public_logs_have_their_downtime(project, reference):
    columns = {"unit": "elevator", "time": "out_of_service", "end": "estimated_return"}
    spec = spec_for(str(reference / "lift_outages.csv"), columns, observation={"start": "first_event"})
    assert np.nansum(project.check(spec).fleet.strata[0].rows.downtime) * 24 == pytest.approx(40_153, abs=1)
    stated, between = (
        project.check(spec_for(str(reference / "wind_alarms.csv"), {"time": "time_on"} | down)).fleet.strata[0].rows
        for down in ({"downtime": "duration"}, {"end": "time_off"})
    )
    assert np.median(np.abs(stated.downtime - between.downtime)) * 86_400 < 3
