"""Lifetimes that run from one date to another."""

import pytest

LOG = """\
item,fitted,removed,why
A,2020-01-05,2021-03-01,worn
B,2020-02-01,,
C,2020-03-01,2022-01-10,sold
D,2020-05-01,2020-12-12,worn
"""


def spec(**dataset):
    return {"dataset": {"kind": "lifetimes", "columns": {"time": "removed", "start": "fitted"}} | dataset}


def lives(project, log=LOG, **dataset):
    found = project.check(spec(**dataset), log).fleet.strata[0].lives
    return list(zip(found.entry.tolist(), found.time.tolist(), found.failed.tolist(), strict=True))


def test_a_blank_end_runs_to_the_end_of_the_watch(project):
    assert lives(project, observation={"end": "2022-06-30"}) == [(0, 225, 1), (0, 421, 1), (0, 680, 1), (0, 880, 0)]


def test_with_no_end_given_page_one_says_which_was_taken(project):
    done = project.analyse(spec(), LOG)
    assert "taken to have run until 2022-01-10" in done.finding("reading")["text"]
    assert done.data["time_unit"] == "days"


def test_the_watch_truncates_and_censors(project):
    found = lives(project, observation={"start": "2021-01-01", "end": "2021-12-31"})
    assert found == [(362, 421, 1), (306, 670, 0), (335, 699, 0)]


def test_a_removal_that_is_no_failure_is_censored_at_its_date(project):
    found = lives(project, censored={"why": "sold"}, time_unit="weeks", observation={"end": "2022-06-30"})
    assert found[2:] == [(0, 680 / 7, 0), (0, 880 / 7, 0)]


def test_the_year_9999_is_still_running_and_a_missing_start_is_accounted_for(project):
    log = LOG + "E,2021-01-10,9999-12-31,\nF,,2021-01-01,worn\n"
    assert (0, 365, 0) in lives(project, log)
    assert project.check(spec(), log).fleet.exclusions == {"no_time": 1}


def test_two_readings_serve_as_well_as_two_dates(project):
    log = "fitted,removed\n1000,4000\n2500,\n"
    assert lives(project, log, observation={"end": 9000}) == [(0, 3000, 1), (0, 6500, 0)]


@pytest.mark.parametrize(
    ("dataset", "log", "words"),
    [
        ({}, LOG + "E,2021-01-10,2020-01-10,\n", 'log.csv:6: removed "2020-01-10" is before the item\'s fitted'),
        ({"columns": {"time": "removed", "entry": "fitted"}}, LOG, "name the first as dataset.columns.start"),
        ({"censored": {"why": "sold"}}, LOG + "E,2021-01-10,,worn\n", 'log.csv:6: why "worn" marks a failure'),
        ({"kind": "events"}, LOG, 'this key is for "kind: lifetimes"'),
        ({"observation": {"end": "soon"}}, LOG, '"soon" is not a date'),
        ({"observation": {"new": True}}, LOG, "each item was new at its own start"),
    ],
)
def test_a_fault_is_named(project, dataset, log, words):
    assert words in project.refusal(spec(**dataset), log)
