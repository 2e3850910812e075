"""A Kolmogorov-Smirnov test of a cause's Weibull hazard, by parametric bootstrap."""

import math
from dataclasses import replace

import numpy as np

from sojourn.stats.arrays import Flags, Floats, group_sums
from sojourn.stats.inference import NoEstimate, TestResult
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.resampling.monte_carlo import simulate_null
from sojourn.stats.survival.weibull import ShapeProfile

FEWEST_TIMES = 10
_BANDS = 60
#: Where the bands end, as shares of the failures expected. The earliest failures say much about the shape, so the
#: first band is halved again and again.
_SHARES = np.r_[0.5 ** np.arange(12, 0, -1), 1:_BANDS] / _BANDS
_TINY = 1e-300
#: Rounding distorts the first few ticks of a clock, so the test starts after them.
_TICKS_PASSED_OVER = 3.5


class FitCheck:
    """Tests one cause after another, with the ages sorted once. With a `tick`, times are taken as rounded to it.

    The statistic is the largest difference between the failures observed and expected by each age, as a share of all.
    Those expected come from the items truly at risk, so censoring, late entry and other causes need no model. The
    bootstrap draws failures over the same exposure, in bands of age that expect equal numbers, and refits.
    """

    def __init__(self, lives: Lifetimes, tick: float = 0.0) -> None:
        start, self._tick = _TICKS_PASSED_OVER * tick, tick
        self._rows = lives.time > np.maximum(start, lives.entry)
        lives = lives.where(self._rows)
        self._lives = lives = replace(lives, entry=np.maximum(lives.entry, start))
        entries, entry = np.unique(lives.entry, return_inverse=True)
        ages, place = np.unique(np.append(entries, lives.time), return_inverse=True)
        self._place = place[len(entries) :]
        self._at_risk = (
            group_sums(place[entry], lives.count, len(ages)) - group_sums(self._place, lives.count, 0)
        ).cumsum()[:-1]
        self._log_ages = np.log(np.maximum(ages, _TINY))
        self._aged = ages > 0

    def test(self, failed: Flags, rng: np.random.Generator, alpha: float = 0.05) -> TestResult:
        """Test the cause whose failures are the rows marked in `failed`."""
        failed = failed[self._rows]
        if (distinct := np.count_nonzero(np.bincount(self._place[failed]))) < FEWEST_TIMES:
            raise NoEstimate(f"too few distinct failure times: {distinct}, where the test of fit needs {FEWEST_TIMES}")
        return _tested(*self._bands(failed, *ShapeProfile(self._lives, failed).best()), rng, alpha)

    def _bands(self, failed: Flags, log_scale: float, log_shape: float) -> tuple[Floats, Floats, Floats]:
        """In each band: the failures seen and expected, and the mean log cumulative hazard of those expected."""
        shape, tick, at_risk = math.exp(log_shape), self._tick, self._at_risk
        logs = shape * (self._log_ages - log_scale)
        hazard = np.exp(logs) * self._aged
        area = hazard * (logs - 1)
        due, due_logs = (np.append(0, (at_risk * (part[1:] - part[:-1])).cumsum()) for part in (hazard, area))
        edges = np.interp(_SHARES * due[-1], due, hazard)
        if tick:
            inner = np.exp(log_scale + np.log(edges) / shape)
            edges = np.unique(np.exp(shape * (np.log((np.floor(inner / tick) + 0.5) * tick) - log_scale)))
        edges = edges[(edges > hazard[0]) & (edges < hazard[-1])]

        # Between one age and the next, the number at risk is constant.
        last = hazard.searchsorted(edges, side="right") - 1
        seen = group_sums(self._place, self._lives.count * failed, 0).cumsum()

        def banded(running: Floats, beyond_last: Floats | float) -> Floats:
            reached = np.concatenate(([0], running[last] + at_risk[last] * beyond_last, running[-1:]))
            return reached[1:] - reached[:-1]

        expected = banded(due, edges - hazard[last])
        summed = banded(due_logs, edges * (np.log(edges) - 1) - area[last])
        kept = expected > 0
        return banded(seen, 0.0)[kept], expected[kept], summed[kept] / expected[kept]


def _tested(observed: Floats, expected: Floats, x: Floats, rng: np.random.Generator, alpha: float) -> TestResult:
    if len(observed) < 4:
        raise NoEstimate("the failures fall on too few ticks of the clock for a test of fit")
    failures = round(observed.sum())
    statistic, fitted = _distance(observed[None, :], expected, x)
    null = simulate_null(
        float(statistic[0]) * failures**0.5,
        lambda draws: (
            _distance(rng.multinomial(failures, fitted[0], draws).astype(float), fitted[0], x)[0] * failures**0.5
        ),
        cost=10 * len(x),
        alpha=alpha,
        two_sided=False,
        smooth=True,
    )
    return TestResult(float(statistic[0]), null.p_value, failures)


def _distance(observed: Floats, expected: Floats, x: Floats) -> tuple[Floats, Floats]:
    """For each row of counts, the distance from its own fit, and the share that this fit gives each band.

    A change of shape tilts the expected counts by a power of the cumulative hazard.
    """
    share = observed / observed.sum(axis=1, keepdims=True)
    tilt, most, centred = np.zeros(len(share)), 1 / x.std(), x - x.mean()
    seen, powers = share @ centred, expected * np.array([np.ones(len(x)), centred, centred**2])
    tilted = np.ones((1, len(x)))
    for _ in range(30):
        total, first, second = powers @ tilted.T
        mean = first / total
        step = (seen - mean) / np.maximum(second / total - mean**2, 1e-12)
        if np.abs(step).max() < 1e-6:
            break
        tilt += np.minimum(np.maximum(step, -most), most)
        tilted = np.exp(tilt[:, None] * centred)
    fitted = tilted * expected / (tilted @ expected)[:, None]
    return np.abs(np.cumsum(share - fitted, axis=1)).max(axis=1), fitted
