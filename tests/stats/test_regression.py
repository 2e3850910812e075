"""Cox, accelerated and rate regression against R's survival 3.5, plain reference versions and simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.parametric.families import LOGNORMAL, WEIBULL
from sojourn.stats.recurrent.mcf_difference import cook_lawless_nadeau, mcf_difference
from sojourn.stats.regression import cox
from sojourn.stats.regression.aft import fit_aft
from sojourn.stats.regression.collinearity import redundant_columns
from sojourn.stats.regression.count_ratio import CountRatio
from sojourn.stats.regression.cox import fit_cox
from sojourn.stats.regression.risk_table import RiskTable


def sample(n=120, seed=1):
    """Tied, censored and late lives in 30 clusters. The second covariate matters only early in life."""
    rng = np.random.default_rng(seed)
    table = np.c_[np.round(rng.normal(size=n), 2), rng.random(n) < 0.4]
    life = np.ceil(10 * rng.weibull(np.where(table[:, 1], 0.8, 2.5)) * np.exp(0.4 * table[:, 0]))
    watched = rng.integers(3, 25, n)
    time = np.minimum(life, watched)
    entry = np.floor(time * rng.random(n) * (rng.random(n) < 0.3))
    return Lifetimes.of(time, life <= watched, entry=entry, covariates=table), np.arange(n) // 4


def cox_of(lives, cluster=None):
    return fit_cox(RiskTable.of_lives(lives), lives.covariates, cluster)


def test_cox_agrees_with_r_on_ties_late_entry_and_clusters():
    """coxph(Surv(entry, time, failed) ~ x + z, cluster = id)."""
    fit = cox_of(*sample())
    assert fit.coefficients == pytest.approx([-0.513845455, -0.029530269], rel=1e-6)
    assert fit.errors.model == pytest.approx([0.146906613, 0.225336987], rel=1e-5)
    assert fit.errors.se == pytest.approx([0.148718625, 0.275876099], rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-323.784402, rel=1e-8)


def test_the_test_of_proportional_hazards_agrees_with_r():
    """cox.zph, with the share of the failures so far as its transform."""
    fit = cox_of(sample()[0])
    assert fit.likelihood.drift_tests(fit.coefficients, None) == pytest.approx([0.579961425, 1.01419509e-05], rel=1e-4)


def test_counts_give_the_fit_of_the_rows_written_out():
    lives = sample()[0]
    count = np.random.default_rng(2).integers(1, 9, len(lives))
    counted, written = (
        cox_of(replace(lives, count=count * 1.0)),
        cox_of(lives.where(np.arange(len(lives)).repeat(count))),
    )
    assert counted.coefficients == pytest.approx(written.coefficients, rel=1e-8)
    assert counted.errors.se == pytest.approx(written.errors.se, rel=1e-6)
    assert counted.log_likelihood == pytest.approx(written.log_likelihood, rel=1e-10)


def test_a_vast_tie_is_summed_closely_by_the_midpoint_rule(monkeypatch):
    lives = sample()[0]
    lives = replace(lives, count=np.full(len(lives), 3000.0))
    exact = cox_of(lives)
    monkeypatch.setattr(cox, "_MOST_TERMS", 1)
    assert cox_of(lives).coefficients == pytest.approx(exact.coefficients, rel=1e-4)


def test_the_scale_and_origin_of_a_covariate_change_nothing():
    lives = sample()[0]
    moved = replace(lives, covariates=lives.covariates * [1e6, 1e-5] + [3e9, 0])
    for fit in (cox_of, lambda each: fit_aft(WEIBULL, each)):
        assert fit(moved).coefficients * [1e6, 1e-5] == pytest.approx(fit(lives).coefficients, rel=1e-5)


def test_a_covariate_that_orders_the_failures_perfectly_has_no_estimate():
    with pytest.raises(NoEstimate, match="without exception"):
        cox_of(Lifetimes.of(np.arange(1.0, 13), covariates=np.arange(12.0)[:, None]))


@pytest.mark.parametrize(("family", "law"), [(WEIBULL, stats.gumbel_l), (LOGNORMAL, stats.norm)])
def test_an_accelerated_fit_is_the_peak_of_the_plain_likelihood_with_intervals_and_late_entry(family, law):
    lives = sample()[0]
    lives = lives.ending_after(np.where(np.arange(len(lives)) % 2, np.maximum(lives.time - 3, 0), lives.time))

    def plain(point):
        centre, sigma = point[0] + lives.covariates @ point[2:], np.exp(-point[1])
        entry, low, high = (
            (np.log(np.maximum(age, 1e-300)) - centre) / sigma for age in (lives.entry, lives.low, lives.time)
        )
        ended = np.where(low < high, law.sf(low) - law.sf(high), law.pdf(high) / sigma / lives.time)
        return np.log(np.where(lives.failed, ended, law.sf(high)) / law.sf(entry)).sum()

    best = optimize.minimize(lambda point: -plain(point), [2, 0, 0, 0], method="BFGS")
    fit = fit_aft(family, lives).fit
    assert fit.theta == pytest.approx(best.x, abs=1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)


def test_the_robust_errors_of_an_accelerated_fit_agree_with_r():
    """survreg(Surv(time, failed) ~ x + z, cluster = id)."""
    lives, cluster = sample()
    assert fit_aft(WEIBULL, replace(lives, entry=0 * lives.entry), cluster).errors.se == pytest.approx(
        [0.117492874, 0.230397522], rel=1e-4
    )


def test_totals_give_poisson_regression():
    rng = np.random.default_rng(3)
    exposure, x = rng.uniform(1, 9, 40), rng.normal(size=40)
    events = rng.poisson(exposure * np.exp(0.5 * x)) * 1.0
    best = optimize.minimize(lambda b: -stats.poisson.logpmf(events, exposure * np.exp(b[0] + b[1] * x)).sum(), [0, 0])
    assert fit_cox(RiskTable.of_totals(events, exposure), x[:, None]).coefficients == pytest.approx(
        best.x[1:], abs=1e-5
    )


@pytest.mark.parametrize(("units", "with_level"), [(8, 4), (12, 2), (40, 4)])
def test_robust_errors_hold_their_level_where_few_unlike_units_have_a_level(units, with_level):
    """The plain sandwich does not, which shows that the fleets are hard enough."""
    rng, x, rejected = np.random.default_rng(4), 1.0 * (np.arange(units) < with_level)[:, None], []
    for _ in range(300):
        events = rng.poisson(rng.gamma(2, 10, units)) + 1.0
        fit = fit_cox(RiskTable.of_totals(events, np.ones(units)), x, np.arange(units))
        rejected.append(
            [fit.errors.p_values(fit.coefficients)[0] <= 0.05, abs(fit.coefficients / fit.errors.se)[0] > 1.96]
        )
    own, plain = np.mean(rejected, axis=0)
    assert own <= 0.075 < plain


def test_a_redundant_column_is_found_with_those_that_it_follows_from():
    table = np.random.default_rng(5).normal(size=(30, 3))
    table = np.c_[table, table[:, 0] - 1e3 * table[:, 2], np.zeros(30), table[:, 1] + 0.01 * table[::-1, 0]]
    gram = table.T @ table
    assert redundant_columns(gram, gram.diagonal()) == [(3, [2]), (4, [])]


def test_a_count_against_another_has_jeffreys_limits():
    ratio = CountRatio(observed=3, expected=10, error=1 / 20)
    odds = np.array([share / (1 - share) for share in stats.beta.ppf([0.025, 0.975], 3.5, 20.5)]) / 0.5
    assert [ratio.interval.value, ratio.interval.lower, ratio.interval.upper] == pytest.approx([0.3, *odds])
    assert ratio.p_value == pytest.approx(2 * stats.beta.sf(1 / 3, 3.5, 20.5))


def groups_of(rng, sizes, ratio=1.0):
    ends = [rng.uniform(5, 10, n) for n in sizes]
    rates = [rng.gamma(2, 0.5 * times, n) for n, times in zip(sizes, (1, ratio), strict=True)]
    return [
        Histories.of([rng.uniform(0, end, rng.poisson(end * rate)) for end, rate in zip(*own, strict=True)], end=own[0])
        for own in zip(ends, rates, strict=True)
    ]


def test_the_test_of_two_mean_cumulative_functions_holds_its_level_and_has_power():
    rng = np.random.default_rng(6)
    null = [groups_of(rng, (6, 12)) for _ in range(300)]
    assert np.mean([cook_lawless_nadeau(*pair).p_value <= 0.05 for pair in null]) <= 0.085
    curves = [mcf_difference(*pair, np.array([4.0])) for pair in null]
    assert np.mean([curve.lower[0] <= 0 <= curve.upper[0] for curve in curves]) >= 0.9
    assert np.mean([cook_lawless_nadeau(*groups_of(rng, (40, 40), 2)).p_value <= 0.05 for _ in range(50)]) >= 0.8


def test_groups_that_were_never_watched_at_one_age_are_not_compared():
    young, old = Histories.of([[1], [2]], end=3), Histories.of([[5], [6]], start=4, end=7)
    with pytest.raises(NoEstimate, match="same age"):
        cook_lawless_nadeau(young, old)
