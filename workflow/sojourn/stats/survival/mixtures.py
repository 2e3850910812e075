"""Mixed populations: a weak minority among items that never fail, and two populations with Weibull lives."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, expand
from sojourn.stats.inference import Interval, NoEstimate, TestResult, chi_square_p
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.numerics.newton import OptimizeResult
from sojourn.stats.numerics.profile_likelihood import profile_interval
from sojourn.stats.parametric.families import LIMITED_FAILURE, MIXTURE, WEIBULL, Mixture, Theta, floored_log
from sojourn.stats.parametric.fitting import NO_MAXIMUM, POOLED, LifeFit, fit_family, search
from sojourn.stats.parametric.likelihood import Likelihood
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.resampling.monte_carlo import tail_by_moments
from sojourn.stats.survival.weibull import weibull

FEWEST_FOR_A_MINORITY, FEWEST_FOR_A_MIXTURE = 5, 15
#: A mixture is searched for on about this many bands of age, from a first population with these shares of the failures.
_BANDS, _SPLITS = 200, (0.2, 0.5, 0.8)
#: A population's log shape stays within this of the middle, which is the second above the one Weibull's. Without a
#: bound, a population that narrows on to one failure makes the likelihood infinite.
_REACH, _MIDDLE = 2.25, 0.75
#: A bootstrap sample has at most about this many failures, and rows.
_MOST_FAILURES, _MOST_ROWS = 400, 2000
_MOST_INSPECTIONS = 50


def _of_failures(lives: Lifetimes, first: float = 0.0, last: float = 1.0) -> Floats:
    """A rough log scale and log shape of the failures between these shares of them, as if they were all the items."""
    seen = lives.at_midpoints().where(lives.failed)
    order = seen.time.argsort()
    x, reached = np.log(seen.time[order]), np.append(0, seen.count[order].cumsum()) / seen.count.sum()
    weight = np.diff(reached.clip(first, last)) / (last - first)
    spread = max(math.sqrt(weight @ (x - weight @ x) ** 2), float(np.ptp(x)) / 20, 1e-6)
    return np.array([weight @ x + 0.45 * spread, -math.log(0.78 * spread)])


def fit_limited_failure(lives: Lifetimes, plain: LifeFit) -> tuple[LifeFit, Interval, TestResult]:
    """The fit; the share that can fail, with likelihood-ratio limits; and the test that all can.

    That share is then at an end of its range, so the null is half 0 and half chi-square on 1 degree of freedom.
    """
    if lives.failures < FEWEST_FOR_A_MINORITY or len(np.unique(lives.time[lives.failed])) < 3:
        raise NoEstimate(f"it needs {FEWEST_FOR_A_MINORITY} failures, at 3 different ages")
    if lives.failed.all():
        raise NoEstimate("every item failed")
    data, rough = LogLives.of(lives), _of_failures(lives)
    steps = np.array([2 * math.exp(-rough[1]), 1, 1])
    likelihood = Likelihood(LIMITED_FAILURE, data.pooled(POOLED), steps=steps)
    failed = -math.expm1(-float(plain.cumulative_hazard(lives.time[lives.failed].max(keepdims=True))[0]))
    best = search(likelihood, np.append(rough, scipy.special.logit(min(1.1 * failed, 0.95))), steps, tolerance=1e-6)
    if best.covariance is None or best.point[2] > 8:
        raise NoEstimate("the best share that can fail is all of them, which is the plain Weibull")
    fit = fit_family(LIMITED_FAILURE, data, best.point, steps)
    near = [best.point]

    def profile(log_odds: float) -> float:
        start = min(near, key=lambda each: abs(each[2] - log_odds))
        near.append((found := search(likelihood, np.append(start[:2], log_odds), steps, [0, 1], 1e-6)).point)
        return found.log_likelihood

    paths = (best.point[2] + side * np.array([0, 0.5, 1, 2, 4, 8, 16]) for side in (-1, 1))
    lower, upper = profile_interval(profile, best.log_likelihood, paths, tolerance=1e-4)
    value, *limits = scipy.special.expit([fit.theta[2], lower or -np.inf, upper or np.inf]).tolist()
    statistic = max(2 * (fit.log_likelihood - plain.log_likelihood), 0.0)
    test = TestResult(statistic, chi_square_p(statistic, 1) / 2, round(lives.failures), 1)
    return fit, Interval(value, value * (1 - value) * math.sqrt(fit.covariance[2, 2]), *limits), test


@dataclass(frozen=True)
class _Bounded(Mixture):
    """A mixture in parameters that have no bounds, though its shapes have."""

    middle: float

    def of_mixture(self, theta: Theta) -> Theta:
        return [self.middle + _REACH * np.tanh(each / _REACH) if k in (1, 3) else each for k, each in enumerate(theta)]

    def _both(self, x: Floats, theta: Theta) -> tuple[Floats, Floats, Floats]:
        return super()._both(x, self.of_mixture(theta))


def _best_mixture(lives: Lifetimes, plain: Floats) -> tuple[Floats, float]:
    """The highest of several local maxima on pooled ages, and twice its gain on the one Weibull."""
    data, family = LogLives.of(lives).pooled(_BANDS), _Bounded(plain[1] + _MIDDLE)
    unit, oldest = math.exp(-_of_failures(lives)[1]), lives.time[lives.failed].max(keepdims=True)
    failed = -math.expm1(-float(WEIBULL.cumulative(np.log(oldest), plain)[0]))
    steps = np.array([unit, 1, unit, 1, 1])
    likelihood, found = Likelihood(family, data, steps=steps / 3), []
    for split in _SPLITS:
        early, late = _of_failures(lives, 0, split), _of_failures(lives, split, 1)
        # The later population also holds all the items that have not failed.
        rest = min((1 - split) * failed / (1 - split * failed), 0.9)
        late[0] -= min(WEIBULL.quantile(rest), 0) * math.exp(-late[1])
        start = np.r_[early, late, scipy.special.logit(split * failed)]
        start[[1, 3]] = np.clip(start[[1, 3]] - family.middle, -_REACH, _REACH / 2)
        found.append(search(likelihood, start, steps, tolerance=1e-3))
    best: OptimizeResult = max(found, key=lambda each: each.log_likelihood)
    gain = best.log_likelihood - Likelihood(WEIBULL, data).value(plain)
    return np.array(family.of_mixture(best.point)), max(2 * gain, 0.0)


def fit_mixture(lives: Lifetimes, plain: LifeFit) -> tuple[LifeFit, float]:
    """The fit, with the shorter-lived population first, and its likelihood-ratio statistic against one Weibull."""
    if lives.failures < FEWEST_FOR_A_MIXTURE or len(np.unique(lives.time[lives.failed])) < 6:
        raise NoEstimate(f"it needs {FEWEST_FOR_A_MIXTURE} failures, at 6 different ages")
    theta = _best_mixture(lives, plain.theta)[0]
    theta = theta if theta[0] <= theta[2] else np.r_[theta[2:4], theta[:2], -theta[4]]
    steps = np.array([math.exp(-theta[1]), 1, math.exp(-theta[3]), 1, 1])
    fit = fit_family(MIXTURE, LogLives.of(lives), theta, steps)
    if max(fit.theta[[1, 3]]) > plain.theta[1] + _MIDDLE + _REACH + 1:
        raise NoEstimate(f"{NO_MAXIMUM}: one population narrows on to a few failures")
    return fit, max(2 * (fit.log_likelihood - plain.log_likelihood), 0.0)


def mixture_test(
    lives: Lifetimes, plain: LifeFit, statistic: float, level: float, rng: np.random.Generator
) -> TestResult:
    """The parametric bootstrap of that statistic, whose null is not chi-square (McLachlan 1987).

    Drawing stops as soon as the comparison with `level` is settled. A statistic far beyond twenty draws gets its
    p-value from their moments.
    """
    most = min(math.ceil(1 / level) + 19, 999)
    null: list[float] = []
    while len(null) < most:
        try:
            sample = _simulated(lives, plain.theta, rng)
            null.append(_best_mixture(sample, weibull(sample).causes[0].theta)[1])
        except NoEstimate:
            null.append(0.0)
        matches = sum(each >= statistic for each in null)
        if matches + 1 > level * (most + 1) and matches > 1:
            break
        if len(null) == 20 and not matches and (z := (statistic - np.mean(null)) / max(np.std(null), 2)) > 12:
            return TestResult(statistic, tail_by_moments(z, 1.5, two_sided=False, df=19), round(lives.failures))
    return TestResult(statistic, (matches + 1) / (len(null) + 1), round(lives.failures))


def _simulated(lives: Lifetimes, theta: Floats, rng: np.random.Generator) -> Lifetimes:
    """Weibull lives that enter, are censored and are inspected as the sample's were. A large sample is thinned.

    An item that failed would have been watched as long as one of those that were censored after it.
    """
    inspections = None if lives.exact else np.unique(np.r_[0, lives.low, lives.time])
    count = rng.binomial(np.round(lives.count).astype(np.int64), min(_MOST_FAILURES / lives.failures, 1))
    running = np.flatnonzero(~lives.failed & (count > 0))
    if len(running) > _MOST_ROWS:
        total, running = count[running].sum(), rng.choice(running, _MOST_ROWS, p=count[running] / count[running].sum())
        count[running] = round(total / _MOST_ROWS)
    running, failed = running[lives.time[running].argsort()], np.repeat(np.arange(len(lives)), count * lives.failed)
    reached = np.append(0, count[running].cumsum())
    before = reached[lives.time[running].searchsorted(lives.time[failed])]
    picked = reached[1:].searchsorted(rng.uniform(before, reached[-1]), side="right")
    end = np.r_[lives.time[running], np.append(lives.time[running], np.inf)[picked]]
    entry, items = lives.entry[np.r_[running, failed]], np.r_[count[running], np.ones(len(failed), dtype=np.int64)]

    since, until = (WEIBULL.cumulative(floored_log(ages), theta) for ages in (entry, end))
    chance = -np.expm1(since - until)
    row = expand(failures := rng.binomial(items, chance))[0]
    ages = np.exp(theta[0] + np.log(since[row] - np.log1p(-chance[row] * rng.random(len(row)))) * np.exp(-theta[1]))
    low, left = ages, failures < items
    if inspections is not None and len(inspections) <= _MOST_INSPECTIONS:
        inspections = np.append(inspections, 2 * max(inspections[-1], ages.max(initial=0)))
        place = inspections.searchsorted(ages)
        low, ages = inspections[place - 1], inspections[place]
    time = np.r_[ages, end[left]]
    sample = Lifetimes.of(
        time, np.arange(len(time)) < len(ages), entry=np.minimum(np.r_[entry[row], entry[left]], time)
    )
    return replace(sample, count=np.r_[np.ones(len(ages)), (items - failures)[left]]).ending_after(
        np.r_[low, end[left]]
    )
