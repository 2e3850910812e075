"""Tests of whether the chance of failing is the same in every period, so that lives are geometric."""

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.discrete.control_chart import require_one_start, require_variation
from sojourn.stats.discrete.failure_rate import rate_limits
from sojourn.stats.discrete.life_table import DiscreteLifeTable, PeriodBands, geometric_rate, period_bands
from sojourn.stats.inference import Effect, Interval, NoEstimate, TestResult, chi_square_p, too_few
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.resampling.monte_carlo import simulate_null

FEWEST_FAILURES = 10
_BANDS = 40


def bootstrap(lives: Lifetimes, rng: np.random.Generator, alpha: float = 0.05) -> TestResult:
    """An Anderson-Darling test of the cumulative excess of failures over a constant rate, by parametric bootstrap.

    Its null distribution comes from drawing each band's failures afresh at the fitted rate and fitting
    the rate again. The periods at risk stay as observed, so censoring and late entry need no model.
    """
    cut, rate = period_bands(lives, _BANDS), geometric_rate(lives)
    if len(cut.exposure) < 2:
        raise NoEstimate("nearly all the time at risk lies in one period, so there are no rates to compare")
    if rate >= 1:
        raise NoEstimate("every item failed in the first period in which it was watched")
    exposure = cut.exposure.sum()
    share = np.cumsum(cut.exposure)[:-1] / exposure
    weight = (cut.exposure[:-1] + cut.exposure[1:]) / (2 * exposure * share * (1 - share))

    def distance(failures: Floats) -> Floats:
        running = np.cumsum(failures, axis=-1)
        total = running[..., -1]
        excess = running[..., :-1] - total[..., None] * share
        return excess**2 @ weight / np.maximum(total * (1 - total / exposure), 1e-9)

    def draw(draws: int) -> Floats:
        return distance(rng.binomial(cut.exposure.astype(np.int64), rate, (draws, len(cut.exposure))).astype(float))

    if exposure >= 2**63:
        raise NoEstimate("there are too many periods at risk to simulate")
    observed = float(distance(cut.failures))
    null = simulate_null(observed, draw, cost=len(weight), alpha=alpha, two_sided=False, smooth=False)
    doubt = too_few(round(cut.failures.sum()), FEWEST_FAILURES, "failures")
    return TestResult(observed, null.p_value, lives.n, doubt=doubt, effects=_effects(cut))


def rate_interval(failures: float, exposure: float) -> Interval:
    rate = failures / exposure
    lower, upper = rate_limits(np.array([failures]), np.array([exposure]))
    return Interval(rate, float(np.sqrt(rate * (1 - rate) / exposure)), float(lower[0]), float(upper[0]))


def _effects(cut: PeriodBands) -> tuple[Effect, ...]:
    """The rate over the later half of the time at risk, against the rate over the earlier half."""
    split = int(np.argmin(np.abs(np.cumsum(cut.exposure)[:-1] - cut.exposure.sum() / 2))) + 1
    failures, exposure = (np.add.reduceat(part, [0, split]) for part in (cut.failures, cut.exposure))
    effects = [
        Effect("rate", rate_interval(failures.sum(), exposure.sum())),
        Effect("early_rate", rate_interval(failures[0], exposure[0])),
        Effect("late_rate", rate_interval(failures[1], exposure[1])),
        Effect("last_early_period", Interval(float(cut.last[split - 1]))),
    ]
    if failures.all():
        early, late = np.log(failures / exposure)
        effects.append(
            Effect("rate_ratio", Interval.from_log(late - early, np.sum(1 / failures - 1 / exposure) ** 0.5))
        )
    return tuple(effects)


def pearson(table: DiscreteLifeTable) -> TestResult:
    """Pearson's test, with a cell for each period's failures, one for its censored items, and one for longer lives.

    As in the thesis, no sparse cells are pooled, so it rejects far too often.
    """
    require_variation(table)
    require_one_start(table)
    rate = table.pooled_rate
    reaching = np.exp(np.maximum(table.log_expected_at_risk(rate), -500))
    survivors = np.cumsum(table.entrants - table.failures - table.censored) + table.censored
    leaving = np.r_[table.censored[:-1] / survivors[:-1], 1.0]
    # In a row of several periods, an item that is censored part way was not at risk for all of it.
    failing = rate * table.at_risk / (survivors + table.failures)
    observed, expected = np.r_[table.failures, table.censored], np.r_[failing, (1 - failing) * leaving]
    expected *= np.tile(reaching, 2)
    used = expected > 0
    return _chi_square(float(np.sum((observed - expected)[used] ** 2 / expected[used])), table)


def likelihood_ratio(table: DiscreteLifeTable) -> TestResult:
    """The likelihood-ratio test of one rate for all periods against a rate for each."""
    require_variation(table)
    rate, watched = table.pooled_rate, table.at_risk > 0
    failures, at_risk = table.failures[watched], table.at_risk[watched]
    deviance = scipy.special.rel_entr([failures, at_risk - failures], [at_risk * rate, at_risk * (1 - rate)])
    return _chi_square(2 * float(deviance.sum()), table)


def _chi_square(statistic: float, table: DiscreteLifeTable) -> TestResult:
    df = int(np.count_nonzero(table.at_risk)) - 1
    doubt = too_few(round(table.failures.sum()), FEWEST_FAILURES, "failures")
    return TestResult(statistic, chi_square_p(statistic, df), round(table.entrants.sum()), df, doubt)
