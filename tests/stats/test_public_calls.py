"""The calls that the manual offers: bad arrays are refused with their place, and results can be pickled."""

import pickle
from dataclasses import astuple

import numpy as np
import pytest

from sojourn.stats.discrete.distributions import WeibullIII
from sojourn.stats.discrete.failure_rate import rate_distribution
from sojourn.stats.histories import Histories
from sojourn.stats.incidence import aalen_johansen, kaplan_meier
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.mcf import mean_cumulative
from sojourn.stats.nhpp import power_law
from sojourn.stats.trend import rank_trend
from sojourn.stats.weibull import weibull

NAN, INF = float("nan"), float("inf")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"failed": ["1", "0", "1"]}, "failed must be 0 or 1, or False or True, and not text"),
        ({"failed": np.array(["1", 0, 1], dtype=object)}, "and not text"),
        ({"failed": "no"}, "and not text"),
        ({"failed": [1, 2, 1]}, "failed[1] is 2, but must be 0 or 1"),
        ({"failed": [1, 0, NAN]}, "failed[2] is nan"),
        ({"failed": [1, None, 0]}, "failed[1] is nan"),
        ({"failed": [0.5, 1, 1]}, "failed[0] is 0.5"),
        ({"failed": [1, 0]}, "failed must be one number or a list of 3, but has the shape (2,)"),
        ({"cause": [0, 1.5, 1]}, "cause[1] is 1.5"),
        ({"cause": [0, -2, 1]}, "cause[1] is -2"),
        ({"cause": np.array([NAN, 0, 1])}, "cause[0] is nan"),
        ({"cause": [0, INF, 1]}, "cause[1] is inf"),
        ({"cause": ["seal", "belt", "seal"]}, "cause must be a list of numbers"),
        ({"entry": [0, 25, 0]}, "entry[1] is 25"),
        ({"entry": -1}, "entry[0] is -1"),
        ({"entry": [0, NAN, 0]}, "entry[1] is nan"),
        ({"count": [1, INF, 1]}, "count[1] is inf"),
        ({"count": [1, -1, 1]}, "count[1] is -1"),
        ({"count": [[1, 1, 1]]}, "the shape (1, 3)"),
        ({"time": [10, -1, 30]}, "time[1] is -1"),
        ({"time": [10, NAN, 30]}, "time[1] is nan"),
        ({"time": [10, 2j, 30]}, "time must be a list of numbers"),
        ({"time": [[10, 20], [30]]}, "time must be a list of numbers"),
        ({"time": [[10, 20], [30, 40]]}, "the shape (2, 2)"),
        ({"time": 10}, "time must be a list of numbers"),
    ],
    ids=str,
)
def test_lives_that_make_no_sense_are_refused(given, message):
    with pytest.raises(ValueError) as refusal:
        Lifetimes.of(**{"time": [10, 20, 30]} | given)
    assert message in str(refusal.value)


def test_ages_as_text_and_a_list_of_one_are_read_as_the_first_release_read_them():
    lives = Lifetimes.of(["10", "20.5"], [1], entry=["5"])
    assert (lives.time.tolist(), lives.failed.tolist(), lives.entry.tolist()) == ([10, 20.5], [True, True], [5, 5])


@pytest.mark.parametrize("kind", [bool, int, float, np.uint8, np.float32, object])
@pytest.mark.parametrize("container", [np.asarray, np.ndarray.tolist, tuple])
def test_failures_may_be_flagged_in_any_numeric_type(kind, container):
    lives = Lifetimes.of([10, 20, 30], container(np.array([1, 0, 1], dtype=kind)), cause=[1.0, NAN, -1], count=2)
    assert (lives.failed.dtype, lives.failed.tolist()) == (bool, [True, False, True])
    assert (lives.cause.dtype, lives.cause[lives.failed].tolist(), lives.n) == (np.int64, [1, -1], 6)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"times": []}, "at least one unit"),
        ({"times": 5}, "a list of ages for each unit"),
        ({"times": [1, 2, 3]}, "times[0] must be a list of numbers"),
        ({"times": [[1], ["two"]]}, "times[1] must be a list of numbers"),
        ({"times": [[1], [NAN, 2]]}, "times[1][0] is nan"),
        ({"times": [[1, INF], [2]]}, "times[0][1] is inf"),
        ({"end": 4}, "times[0][0] is 5, but must be within that unit's window"),
        ({"start": [0, 3]}, "times[1][0] is 2"),
        ({"start": -1}, "start[0] is -1"),
        ({"start": 1, "end": [9, 0]}, "end[1] is 0"),
        ({"end": [9, NAN]}, "end[1] is nan"),
        ({"end": [9, 9, 9]}, "end must be one number or a list of 2"),
        ({"resolution": -1}, "resolution must be"),
        ({"resolution": NAN}, "resolution must be"),
        ({"week": 0}, "week must be"),
    ],
    ids=str,
)
def test_histories_that_make_no_sense_are_refused(given, message):
    with pytest.raises(ValueError) as refusal:
        Histories.of(**{"times": [[5, 1], [2]]} | given)
    assert message in str(refusal.value)


def test_a_window_ends_at_its_last_event_or_else_at_its_start():
    histories = Histories.of([np.array([5, 2]), []], start=1)
    assert (histories.time.tolist(), histories.end.tolist()) == ([2, 5], [5, 1])


def figures_of_weibull(fit):
    cause = fit.causes[0]
    return [*map(astuple, (cause.shape, cause.scale, cause.mean, cause.life(0.1))), fit.influence]


def test_every_result_works_as_before_once_it_is_unpickled():
    lives = Lifetimes.of([12, 19, 23, 26, 30, 40], [1, 1, 1, 1, 1, 0], cause=[0, 1, 0, -1, 1, 0], entry=2)
    fleet = Histories.of([[31, 52, 70, 79, 88, 93, 98], [42, 61, 76, 85, 90, 96]], end=100, resolution=1)
    at = np.array([20.0, 35.0])
    for result, read in (
        (weibull(lives), figures_of_weibull),
        (kaplan_meier(lives, at), astuple),
        (aalen_johansen(lives, at, 1), astuple),
        (lives, lambda lives: figures_of_weibull(weibull(lives))),
        (mean_cumulative(fleet, at), astuple),
        (rank_trend(fleet), astuple),
        (power_law(fleet), lambda fit: [*map(astuple, fit.parameters.values()), fit.expected(at)]),
        (fleet, lambda fleet: astuple(rank_trend(fleet))),
        (fleet.sojourns, lambda sojourns: astuple(sojourns.where(sojourns.opening >= 0).lifetimes())),
        (WeibullIII(0.5, -3.0), lambda law: law.failure_rate([1, 5000])),
        (rate_distribution(10, 0.1, 0.8), lambda rate: (rate.mean, rate.sd)),
        (NoEstimate("why"), str),
    ):
        np.testing.assert_equal(read(pickle.loads(pickle.dumps(result))), read(result))
