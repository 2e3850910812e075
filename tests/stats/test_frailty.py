"""Gamma frailty against quadrature, a peer and simulation."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
import scipy

from benchmarks import recovery
from simulation.repairs import Watch, trend_renewal_fleet
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate
from sojourn.stats.numerics.newton import maximize
from sojourn.stats.recurrent.empirical_bayes import Multipliers
from sojourn.stats.recurrent.frailty import gamma_frailty
from sojourn.stats.recurrent.frailty_likelihood import FrailtyLikelihood, log_gamma_mixture, precision_of
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
from sojourn.stats.recurrent.trend_renewal import trend_renewal


def rng(seed=0):
    return np.random.default_rng(seed)


def by_quadrature(histories, shape, gap_shape, scale, precision, tick):
    """The likelihood of the whole stays given the first waits, with each unit's z integrated on a grid."""
    z = np.exp(np.linspace(-14, 4, 3000))
    prior, total = scipy.stats.gamma.pdf(z, precision, scale=1 / precision) * z, 0.0

    def hazard(last, age):
        return z * ((age**shape - last**shape) / scale) ** gap_shape

    for unit in range(histories.n_units):
        ages, weight = histories.time[histories.unit == unit].tolist(), prior
        if histories.new_at_start[unit]:
            ages = [0.0, *ages]
        elif ages:
            weight = prior * z ** (1 / gap_shape) * np.exp(-hazard(histories.start[unit], ages[0] - tick / 2))
        log = np.zeros(len(z))
        for index, begin in enumerate(ages):
            last = max(begin - tick / 2, 0)
            if index + 1 == len(ages):
                log -= hazard(last, histories.end[unit]) - hazard(last, begin)
                continue
            age = ages[index + 1]
            log -= hazard(last, age - tick) - hazard(last, begin)
            if tick:
                log += np.log(-np.expm1(hazard(last, age - tick) - hazard(last, age)))
            else:
                log += np.log(gap_shape * hazard(last, age) * shape * age ** (shape - 1) / (age**shape - last**shape))
        total += scipy.special.logsumexp(log, b=weight) - math.log(weight.sum())
    return total


@pytest.mark.parametrize("daily", [False, True])
@pytest.mark.parametrize("windows", ["shared", "late"])
def test_the_likelihood_is_the_integral_over_each_units_multiplier(daily, windows):
    histories, _, _ = trend_renewal_fleet(Watch(12, 8, daily, windows), rng(), 1.3, 0.8, 0.6)
    stays, point = LikelihoodIntervals.of(histories), np.array([0.1, math.log(0.8), math.log(1.3), 0.6])
    evidence = FrailtyLikelihood(stays, 12).evidence(point, given_first=True)
    scale = math.exp(evidence.log_scale) * stays.span**1.3
    exact = by_quadrature(histories, 1.3, 0.8, scale, precision_of(point), float(daily))
    # On ticks the product over a unit's events is matched to second order, and is not exact.
    assert evidence.log_likelihood == pytest.approx(exact, abs=0.05 if daily else 1e-6)


@pytest.mark.parametrize("precision", [0.3, 499, 501, 1e6, 1e12])
def test_the_gamma_mixture_keeps_its_digits(precision):
    exact = np.log1p(np.arange(40) / precision).sum() - (precision + 40) * np.log1p(33 / precision)
    assert log_gamma_mixture(np.array([40.0]), np.array([33.0]), precision)[0] == pytest.approx(exact, abs=1e-9)


def test_with_exponential_gaps_it_is_the_peers_model(reference):
    """surpyval 0.30: CrowAMSAA.fit(x, i, frailty="gamma") on Proschan's aircraft."""
    with (reference / "proschan_aircon.csv").open() as file:
        rows = list(csv.DictReader(file))
    aircraft = {row["aircraft"] for row in rows}
    histories = Histories.of(
        [[float(r["cum_hours"]) for r in rows if r["aircraft"] == one] for one in sorted(aircraft)]
    )
    likelihood = FrailtyLikelihood(LikelihoodIntervals.of(histories), 13)
    best = maximize(lambda x: likelihood(np.insert(x, 1, 0)), [0, 0, 0.3], (-9, 9))
    assert best.covariance is not None
    assert best.log_likelihood == pytest.approx(-1173.33612, abs=1e-4)
    assert [math.exp(best.point[1]), best.point[2] ** 2] == pytest.approx([1.206989, 0.050631], abs=1e-4)


def test_with_no_spread_it_is_the_trend_renewal_process():
    ages = np.cumsum(rng().weibull(0.7, 12)) ** 0.8
    histories = Histories.of([ages] * 5)
    fit = gamma_frailty(histories)
    assert (fit.rate_spread.value, fit.rate_spread.lower) == (0, 0)
    assert fit.process.log_likelihood == pytest.approx(
        trend_renewal(LikelihoodIntervals.of(histories)).fit.log_likelihood, abs=1e-4
    )


def test_the_posterior_matches_a_brute_force_one():
    events, exposure = np.array([0.0, 3, 5, 9, 14, 30, 6, 2]), np.array([2.0, 6, 5, 7, 6, 9, 8, 5])
    share, mean = np.meshgrid(np.linspace(0.002, 0.9, 300), np.exp(np.linspace(-3, 4, 400)))
    precision = (share / (1 - share))[..., None] ** -2
    rate = precision / mean[..., None]
    weight = scipy.stats.nbinom.pmf(events, precision, rate / (rate + exposure)).prod(axis=-1)[..., None]
    exact = np.sum(weight * (precision + events) / (rate + exposure), axis=(0, 1)) / weight.sum()
    assert Multipliers(events, exposure).shrunken().mean == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("watch", [Watch(150, 3), Watch(30, 40)], ids=str)
def test_shrunken_rates_are_nearer_the_truth_than_raw_ones(watch):
    histories, _, truth = trend_renewal_fleet(watch, rng(), spread=0.5 if watch.events == 3 else 0.15)
    fit, raw = gamma_frailty(histories), histories.counts / histories.exposure
    assert fit.from_counts == (watch.events == 40)
    assert np.mean((fit.rates.rate - truth) ** 2) < 0.8 * np.mean((raw - truth) ** 2)
    assert fit.rates.rate.mean() == pytest.approx(raw.mean(), rel=0.1)


@pytest.mark.parametrize("watch", [Watch(150, 3), Watch(40, 40, windows="late"), Watch(40, 50, daily=True)], ids=str)
def test_a_trend_and_bursts_do_not_pass_for_frailty(watch):
    histories, _, _ = trend_renewal_fleet(watch, rng(), shape=2, gap_shape=0.6)
    assert Multipliers(histories.counts, histories.exposure).spread().lower > 0.05, "they fool a plain Poisson fit"
    assert gamma_frailty(histories).rate_spread.lower == 0


@pytest.mark.parametrize("watch", [Watch(20, 5, windows="late"), Watch(5, 60, daily=True)], ids=str)
def test_only_the_rates_change_with_the_time_unit(watch):
    histories, _, _ = trend_renewal_fleet(watch, rng(), 1.4, 0.8, 0.7)
    times = {name: getattr(histories, name) * 86_400e3 for name in ("time", "start", "end", "resolution")}
    days, milliseconds = gamma_frailty(histories), gamma_frailty(replace(histories, **times))
    assert milliseconds.rates.upper * 86_400e3 == pytest.approx(days.rates.upper, rel=1e-3)
    assert milliseconds.rate_spread.upper == pytest.approx(days.rate_spread.upper, rel=1e-3)


def test_units_seen_at_different_ages_cannot_be_compared():
    start = 1000.0 * np.arange(4)
    times = [first + 100 * rng(unit).random(100 * (1 + unit % 2)) for unit, first in enumerate(start)]
    with pytest.raises(NoEstimate, match="overlap too little"):
        gamma_frailty(Histories.of(times, start=start, end=start + 100))


def test_counts_give_rates_where_the_gaps_have_no_fit():
    """Each unit runs like clockwork, so the Weibull shape has no finite estimate."""
    fit = gamma_frailty(Histories.of([np.arange(7, 700, 7), np.arange(14, 700, 14)], end=700))
    assert fit.process is None
    assert fit.rates.rate == pytest.approx([99 / 700, 49 / 700], rel=0.02)


def test_a_slice_of_the_recovery_study():
    """A true 95% falls below 85% in 60 runs about once in 1,400 tries."""
    shares = recovery.Cell(recovery.frailty, Watch(8, 60), {"spread": 0.5, "shape": 1.5, "gap_shape": 0.7}).shares(60)
    assert shares.pop("refused") == 0
    assert min(shares.values()) >= 0.85
