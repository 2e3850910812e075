"""The parts that will be needed over a horizon, from the present ages of those in service."""

from dataclasses import dataclass, fields

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, Ints
from sojourn.stats.forecasting.prediction_intervals import CountPrediction

#: About this many lives are simulated, at no more than this many places, each at least this many times over.
_LIVES, _MOST_PLACES, _FEWEST_RUNS, _MOST_RUNS = 60_000, 4_000, 4, 4_000
#: A horizon of more lives than this is simulated in part, and scaled up.
_MOST_ROUNDS = 100


@dataclass(frozen=True)
class InService:
    """An entry for each place where the part is in service. All lengths are on the clock of the lives."""

    age: Floats
    #: The part is at least that old, but was fitted before the log began.
    undated: Flags
    #: The use to come within the horizon.
    ahead: Floats
    #: The use until the next change of a block schedule, and between those that follow. Infinite without one.
    due: Floats
    interval: Floats

    def __getitem__(self, places: Ints) -> "InService":
        return InService(*(getattr(self, each.name)[places] for each in fields(self)))


@dataclass(frozen=True)
class Demand:
    """Predictions with one entry each."""

    failures: CountPrediction
    #: The planned changes to expect.
    planned: float
    #: The parts that are sure to be needed, and the prediction of the rest.
    sure: float
    rest: CountPrediction

    def stock(self, level: float) -> float:
        """The fewest parts that cover failures and planned changes with this chance."""
        return self.sure + float(self.rest.quantile(level)[0])


def demand(
    parameters: Floats,
    covariance: Floats,
    places: InService,
    age_limit: float,
    unscheduled: tuple[int, float],
    rng: np.random.Generator,
) -> Demand:
    """Simulate each place forward, and match a distribution to the mean and variance of the total.

    The variance has two parts: chance, and the doubt in the fit, found by moving it a standard error each way along
    each axis with the same random numbers.

    Parameters
    ----------
    parameters, covariance : the Weibull's log scale and log shape, and their covariance, which may be singular.
    age_limit : the age at which a part is changed, or inf.
    unscheduled : the number of changes so far that kept to no schedule, and the use over which they came. They go on
        at that rate.
    """
    changes, rate = unscheduled[0], unscheduled[0] / unscheduled[1]
    mean_life = np.exp(parameters[0] + scipy.special.gammaln(1 + np.exp(-parameters[1])))
    rounds = places.ahead * (1 / mean_life + 1 / age_limit + 1 / places.interval + rate)
    stretch = max(float(rounds.max()) / _MOST_ROUNDS, 1.0)
    n = min(len(rounds), _MOST_PLACES)
    runs = int(np.clip(_LIVES / n / (1 + rounds.mean() / stretch), _FEWEST_RUNS, _MOST_RUNS))
    chosen = np.argsort(places.age + places.ahead, kind="stable")[((np.arange(n) + 0.5) * len(rounds) / n).astype(int)]
    each, weight, seed = places[np.tile(chosen, runs)], stretch * len(rounds) / n, rng.integers(2**63)

    def simulated(point: Floats) -> Floats:
        """With the axes: failures or all changes, run, and place."""
        return _counts(point, each, stretch, age_limit, rate, np.random.default_rng(seed)).reshape(2, runs, n)

    counts = simulated(parameters)
    mean, variance = (weight * part.sum(axis=1) for part in (counts.mean(axis=1), counts.var(axis=1, ddof=1)))
    values, axes = np.linalg.eigh(covariance)
    for move in (axes * np.sqrt(values.clip(0, 1))).T[values > 1e-12]:
        variance += (
            weight * (simulated(parameters + move) - simulated(parameters - move)).mean(axis=1).sum(axis=1) / 2
        ) ** 2
    variance[1] += (rate * places.ahead.sum()) ** 2 / max(changes, 1)
    sure = float(counts[1].min(axis=0).sum()) if weight == 1 else 0.0
    known = np.array([1e9])
    rest = CountPrediction(mean[1:] - sure, variance[1:], known)
    return Demand(CountPrediction(mean[:1], variance[:1], known), float(mean[1] - mean[0]), sure, rest)


def _counts(
    point: Floats, places: InService, stretch: float, age_limit: float, rate: float, rng: np.random.Generator
) -> Floats:
    """Each place's failures, and all its changes, over `1 / stretch` of the horizon."""
    scale, shape = np.exp(point)
    n, age, due = len(places.age), places.age.copy(), places.due.copy()
    # In the long run, the age of the part that is in place has the density S(age) / mean.
    least = (age[places.undated] / scale) ** shape
    tail = scipy.special.gammaincc(1 / shape, least) * (1 - rng.random(len(least)))
    age[places.undated] = scale * np.fmax(scipy.special.gammainccinv(1 / shape, tail.clip(1e-300)), least) ** (
        1 / shape
    )
    counts, clock, live = np.zeros((2, n)), np.zeros(n), np.arange(n)
    while len(live):
        wear, chance = rng.standard_exponential((2, n))[:, live]
        life = scale * ((age / scale) ** shape + wear) ** (1 / shape) - age
        block = due[live] - clock[live]
        change = np.minimum(np.minimum(block, np.maximum(age_limit - age, 0)), chance / rate if rate else np.inf)
        clock[live] += np.minimum(life, change)
        due[live] += np.where(block <= np.minimum(life, change), places.interval[live], 0)
        within = clock[live] <= places.ahead[live] / stretch * (1 + 1e-9)
        within &= places.ahead[live] > 0
        counts[0, live] += within & (life < change)
        counts[1, live] += within
        live, age = live[within], np.zeros(within.sum())
    return counts
