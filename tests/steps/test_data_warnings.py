import numpy as np
import pytest

from simulation.fleets import Scenario, simulate
from sojourn.stats.descriptive.data_quality import long_gaps

MONDAY, DAY = np.datetime64("2015-01-05"), np.timedelta64(1, "D")


def days(mean_gap=20, n=300):
    return np.cumsum(np.random.default_rng(0).exponential(mean_gap, n)).astype(int)


def warnings(project, dates, spec=None):
    log = "unit,time,kind\n" + "".join(f"a,{date},{'xy '[k % 3]}\n" for k, date in enumerate(dates))
    done = project.analyse({"tests": [], "models": []} | (spec or {}), log)
    return {warning["kind"]: warning for warning in done.results["warnings"]}


def test_a_clean_log_has_no_warning(project):
    assert warnings(project, MONDAY + DAY * days()) == {}


@pytest.mark.parametrize(
    ("kind", "dates", "finding", "key"),
    [
        (
            "silences",
            MONDAY + DAY * (days() - 7000) + 900 * DAY * (np.arange(300) > 150),
            "1 silence",
            "dataset.outages",
        ),
        ("piles", MONDAY + DAY * np.r_[np.setdiff1d(days(), 1001), [1001] * 15], "15 on 2017-10-02", "dataset.where"),
        ("weekdays", np.busday_offset(MONDAY + DAY * days(), 0, roll="forward"), "on a Monday", "dataset.columns.time"),
        ("month_ends", (MONDAY + DAY * days(60)).astype("M8[M]").astype("M8[D]"), "100%", "dataset.columns.time"),
        ("coarse_clock", MONDAY + DAY * days(2), "given to 1 day", "dataset.simultaneous"),
    ],
)
def test_a_warning_says_what_was_found_and_which_key_helps(project, kind, dates, finding, key):
    found = warnings(project, dates)
    assert list(found) == [kind]
    assert finding in found[kind]["finding"]
    assert key in found[kind]["remedy"]


def test_an_outage_accounts_for_its_silence(project):
    dates = MONDAY + DAY * days() + 900 * DAY * (np.arange(300) > 150)
    outage = {"from": str(dates[150]), "to": str(dates[150] + 900 * DAY)}
    assert warnings(project, dates, {"dataset": {"outages": outage}}) == {}


def test_unknown_colours_are_warned_of_for_their_colouring(project):
    found = warnings(
        project, MONDAY + 10 * DAY * np.arange(30), {"colourings": {"k": {"column": "kind", "otherwise": "unknown"}}}
    )
    assert (found["unknown_colours"]["colouring"], found["unknown_colours"]["finding"]) == (
        "k",
        "10 of 30 (33%) are unknown.",
    )


@pytest.mark.parametrize("shape", [0.6, 1])
def test_a_long_tail_of_ordinary_gaps_is_seldom_a_silence(shape):
    rng = np.random.default_rng(0)
    assert np.mean([len(long_gaps(simulate(Scenario(shape=shape), 6, 70, rng)[0])[0]) > 0 for _ in range(300)]) < 0.02
