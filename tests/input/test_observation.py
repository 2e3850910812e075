"""What was watched, where the spec leaves that to the log."""

from contextvars import copy_context
from datetime import date, timedelta

import numpy as np
import pytest

from sojourn.pipeline.planning.prepare import prepare
from sojourn.sources.dates import READ_ON, today

START = date(2020, 1, 1)


def log(header="unit,time", **days):
    """A row for each day of each unit. A day may be a tuple that goes on with further cells."""
    rows = [(unit, *(day if isinstance(day, tuple) else (day,))) for unit, each in days.items() for day in each]
    return (
        header
        + "\n"
        + "".join(",".join(map(str, [u, START + timedelta(int(d)), *rest])) + "\n" for u, d, *rest in rows)
    )


def windows(checked, stratum=0):
    own = checked.fleet.strata[stratum]
    edges = (
        own.clock.days_since_1970(edge) - (START - date(1970, 1, 1)).days
        for edge in (own.histories.start, own.histories.end)
    )
    return {unit: (round(start), round(end)) for unit, start, end in zip(own.units, *edges, strict=True)}


FLEET = {"a": range(0, 1001, 10), "b": range(35, 990, 30), "c": [400, 700]}


def test_each_unit_is_watched_for_as_long_as_the_log_was_kept(project):
    for observation in ({}, "auto", {"start": "AUTO", "end": "auto"}):
        checked = project.check({"dataset": {"observation": observation}}, log(**FLEET))
        assert windows(checked) == dict.fromkeys("abc", (0, 1000))
    own = project.check({"dataset": {"observation": {"start": "first_event", "end": "last_event"}}})
    assert windows(own) == {"a": (0, 1000), "b": (35, 965), "c": (400, 700)}


def test_a_silence_too_long_for_a_unit_in_service_is_left_out_unless_an_outage_explains_it(project):
    text = log(**FLEET, joined=range(600, 1000, 10), left=range(5, 300, 10))
    found = windows(project.check({}, text))
    assert (found["joined"], found["left"]) == ((600, 1000), (0, 295))
    outage = {"from": "2020-11-01", "to": "2023-01-01", "unit": "left"}
    assert windows(project.check({"dataset": {"outages": outage}}))["left"] == (0, 1000)
    new = project.check({"dataset": {"observation": {"new": True}}})
    assert windows(new)["joined"] == (0, 1000)
    assert new.fleet.strata[0].watch.ages_known and not project.check({}).fleet.strata[0].watch.ages_known


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        *(
            (cell, "placeholder_date")
            for cell in ("1900-01-01", "1899-12-30", "1970-01-01", "9999-12-31", "0000-00-00")
        ),
        ("2203-05-14", "future_date"),
        (str(today() + timedelta(30)), "future_date"),
        ("2002-05-14", "stray_date"),
        ("2025-05-14", "stray_date"),
    ],
)
def test_an_impossible_date_is_left_out_with_its_line_and_page_one_says_so(project, cell, reason):
    done = project.analyse(
        {"tests": [], "models": []}, log(**FLEET).replace("\n", f"\nb,{cell}\n", 1), formats=["html"]
    )
    assert done.table("excluded_rows") == [{"line": "2", "reason": reason}]
    assert done.estimate("overview", "overview", "exposure")["value"] == 3000
    assert "log.csv:2" in done.data["notes"][0]
    assert done.finding("rows_left_out")["text"].partition(" See")[0] in done.page_one


def test_a_log_that_is_mostly_in_the_future_is_taken_as_written(project):
    checked = project.check({}, log(a=range(40_000, 41_000, 10)))
    assert (checked.fleet.exclusions, checked.fleet.notes[0].kind) == ({}, "future_dates")


def test_a_real_log_of_1970_keeps_its_first_day(project):
    assert project.check({}, log(a=range(-18_262, -17_000, 20))).fleet.exclusions == {}


PARTS = log(
    "unit,time,part,year",
    a=[(day, "seal" if day % 300 else "impeller", 2020 + day // 366) for day in range(0, 1001, 20)],
    b=[(day, "seal", 2020 + day // 366) for day in range(10, 1000, 20)],
)


@pytest.mark.parametrize("observation", [{}, {"start": "2020-01-01", "end": "2022-09-27"}])
def test_by_and_where_on_a_column_that_varies_within_units_keep_every_units_time(project, observation):
    dataset = {"observation": observation}
    apart = project.check({"dataset": dataset, "by": "part"}, PARTS)
    chosen = project.check({"dataset": dataset | {"where": {"part": "impeller"}}})
    assert windows(apart) == windows(chosen) == dict.fromkeys("ab", (0, 1000))


def test_a_column_of_years_picks_a_period_and_not_events(project):
    chosen = project.check({"dataset": {"where": {"year": "2021"}}}, PARTS)
    assert windows(chosen) == windows(project.check({"by": "year"}), 1) == dict.fromkeys("ab", (370, 730))
    assert windows(project.check({"dataset": {"where": {"time": {"min": "2022-01-01"}}}}))["a"] == (740, 1000)


def test_a_site_whose_log_began_later_has_a_span_of_its_own(project):
    draw = np.random.default_rng(0)
    sites = {
        f"{site}{k}": [(day, site) for day in draw.integers(first, 2000, 2)]
        for site, first in (("n", 0), ("s", 1000))
        for k in range(50)
    }
    checked = project.check({"by": "site"}, log("unit,time,site", **sites))
    north, south = ({start for start, _ in windows(checked, k).values()} for k in (0, 1))
    assert len(north) == len(south) == 1 and min(north) < 100 and 1000 <= min(south) < 1100


def test_as_of_knows_nothing_of_a_unit_that_appears_later(project):
    checked = project.check({"window": {"as_of": "2020-12-31"}}, log(**FLEET))
    assert windows(checked) == dict.fromkeys("ab", (0, 365))


def test_numbers_far_from_zero_are_a_calendar_and_not_ages(project):
    [stratum] = project.check({}, "unit,time\n" + "".join(f"a,{1900 + k}\n" for k in range(30))).fleet.strata
    assert (stratum.histories.exposure.tolist(), stratum.watch.ages_known) == ([29], False)


def test_units_that_the_register_lacks_can_be_kept(project):
    (project.folder / "assets.csv").write_text("unit\na\nb\nidle\n")
    assert "set dataset.units.unlisted: keep" in project.refusal({"dataset": {"units": "assets.csv"}}, log(**FLEET))
    checked = project.check({"dataset": {"units": {"source": "assets.csv", "unlisted": "keep"}}})
    assert windows(checked) == dict.fromkeys(("a", "b", "c", "idle"), (0, 1000))
    assert "assets.csv lacks 1 unit of the log" in checked.fleet.notes[0]


def test_where_many_units_never_appear_the_fleets_rate_is_given_and_no_mtbf(project):
    draw = np.random.default_rng(0)
    text = log(**{f"u{k}": draw.integers(0, 1000, draw.poisson(1)) for k in range(300)})
    done = project.analyse({"tests": [], "models": ["rates"]}, text)
    names = {each["name"] for each in done.record("overview", "overview")["estimates"] if each["unit"] is None}
    assert not names & {"mtbf", "mean_time_between_events"}
    for name, truth in (("fleet_rate", 0.3), ("rate", 0.001), ("unseen_units", 300 / np.e)):
        estimate = done.estimate("overview", "overview", name)
        assert estimate["lower"] < truth < estimate["upper"]
    assert done.finding("time_between_events")["settled_by"] == ["dataset.units"]
    assert any("missing from the log" in caution for caution in done.records("rates", status="ok")[0]["cautions"])


def test_a_plan_that_left_out_future_rows_is_not_kept_for_another_day(project):
    spec = project.write({"tests": [], "models": []}, log(a=range(0, 1001, 10)))

    def planned_earlier():
        READ_ON.set(START + timedelta(900))
        return prepare(spec, project.folder / "results")

    assert copy_context().run(planned_earlier).valid_on == "2022-06-19"
    assert project.analyse({"tests": [], "models": []}).data["excluded"] == {}
