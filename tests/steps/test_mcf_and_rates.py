import numpy as np
import pytest
from scipy import stats

from simulation.fleets import Scenario, simulate
from sojourn.stats.histories import Histories
from sojourn.stats.recurrent.mcf import mean_cumulative
from sojourn.stats.recurrent.rates import batched_rates, exact_rate


def test_valve_seats_match_surpyval_0_30(project, reference):
    dataset = {
        "source": reference / "valve_seats.csv",
        "columns": {"unit": "engine", "time": "days"},
        "observation": {"end": {"rows": {"event": "end"}}},
        "simultaneous": "keep",
    }
    done = project.analyse({"dataset": dataset, "tests": [], "models": ["mcf"], "at": [400, 600, 9000]})
    assert (done.data["units"], done.data["events"], done.data["excluded"]) == (41, 48, {})
    for at, value, se in ((400, 0.65854, 0.13184), (600, 1.01426, 0.17384)):
        estimate = done.estimate("mcf", "nelson", "mcf", at=at)
        assert (estimate["value"], estimate["se"]) == pytest.approx((value, se), abs=5e-6)
    assert done.estimate("mcf", "nelson", "mcf", at=9000)["value"] is None


def test_late_entry_matches_the_definition_written_out():
    histories, colour = simulate(Scenario(windows="staggered", clock="day"), 7, 12, np.random.default_rng(0))
    value, influence = 0.0, np.zeros(7)
    for time in np.unique(histories.time[histories.time <= 60]):
        watched = (histories.start < time) & (time <= histories.end)
        events = np.bincount(histories.unit[(histories.time == time) & (colour == 0)], minlength=7)
        value += events.sum() / watched.sum()
        influence += watched * (events - events.sum() / watched.sum()) / watched.sum()
    found = mean_cumulative(histories, np.array([60.0]), colour == 0)[0]
    assert (found.value, found.se) == pytest.approx((value, np.sqrt(influence @ influence)))


def test_the_interval_covers_when_units_differ():
    rng, covered = np.random.default_rng(0), []
    for _ in range(600):
        times = [rng.uniform(0, 10, rng.poisson(10 * rate)) for rate in rng.gamma(3, 1 / 3, 25)]
        found = mean_cumulative(Histories.of(times, end=10), np.array([8.0]))[0]
        covered.append(found.lower <= 8 <= found.upper)
    assert 0.92 <= np.mean(covered) <= 0.98


def test_colours_and_groups_have_curves_of_their_own(project):
    log = "unit,time,kind,site\na,1,x,n\na,2,y,n\na,4,x,n\nb,3,x,s\nc,4,,s\n"
    dataset = {"columns": {"unit": "unit", "time": "time", "group": "site"}, "observation": {"end": 5}}
    colourings = {"kind": {"column": "kind", "otherwise": "unknown"}}
    done = project.analyse({"dataset": dataset, "colourings": colourings, "tests": [], "models": "mcf", "at": 4}, log)
    wanted = [({}, 5 / 3), ({"colour": "x"}, 1), ({"colour": "unknown"}, 1 / 3), ({"group": "s", "colour": "x"}, 1 / 2)]
    for labels, value in wanted:
        assert done.estimate("mcf", "nelson", "mcf", at=4, **labels)["value"] == pytest.approx(value)


def test_exact_limits_put_two_and_a_half_percent_in_each_tail():
    rate = exact_rate(7, 10)
    assert (stats.poisson.sf(6, 10 * rate.lower), stats.poisson.cdf(7, 10 * rate.upper)) == pytest.approx(
        (0.025, 0.025)
    )
    # Where the seventh event ended the watch, it is the time that is random.
    assert stats.gamma.sf(10, 7, scale=1 / exact_rate(7, 10, closed=True).upper) == pytest.approx(0.025)


@pytest.mark.parametrize("truth", [{}, {"shape": 0.6}, {"shape": 2.5}, {"correlation": 0.4}])
def test_a_units_own_interval_covers_whatever_its_gaps(truth):
    rates = batched_rates(simulate(Scenario(**truth), 1000, 120, np.random.default_rng(0))[0]).values()
    assert 0.90 <= np.mean([rate.lower <= 1 / 8 <= rate.upper for rate in rates]) <= 0.98
