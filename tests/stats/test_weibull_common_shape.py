from dataclasses import replace

import numpy as np
import pytest
import scipy

from data.lifetimes import competing
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.survival import weibull_common_shape as model
from sojourn.stats.survival.weibull import competing_weibulls


def printed_log_likelihood(lives, shape, rates):
    """Kundu & Sarhan's equation 5, with counts and late entry."""
    rate = np.where(lives.cause == UNKNOWN, rates.sum(), rates[lives.cause])
    exposure = rates.sum() * (lives.time**shape - lives.entry**shape)
    return lives.count @ (lives.failed * np.log(rate * shape * lives.time ** (shape - 1)) - exposure)


@pytest.fixture(scope="module")
def groups():
    rng = np.random.default_rng(1)
    each = [competing(rng, 60, [shape] * 3, [2, 3, 4], censoring=5, masked=0.3, entry=0.4) for shape in (1.2, 2)]
    return [replace(lives, count=rng.integers(1, 3, len(lives)).astype(float)) for lives in each]


def test_the_papers_em_iteration_reaches_the_same_estimates():
    lives = competing(np.random.default_rng(2), 80, [1.6] * 3, [2, 3, 4], censoring=5, masked=0.4)
    time, known = lives.time, np.bincount(lives.cause[lives.failed] + 1)
    shape, rates = 0.2, np.ones(3)
    for _ in range(300):
        rates = (known[1:] + known[0] * rates / rates.sum()) / np.sum(time**shape)

        def slope(a, total=rates.sum()):  # noqa: B008
            return known.sum() / a + np.log(time[lives.failed]).sum() - total * time**a @ np.log(time)

        shape = scipy.optimize.brentq(slope, 0.01, 20)
    fit = model.common_shape(lives)
    assert [fit.shape.value, *(rate.value for rate in fit.rates.values())] == pytest.approx([shape, *rates])
    assert fit.log_likelihood == pytest.approx(printed_log_likelihood(lives, shape, rates))


def test_errors_are_from_the_inverse_of_the_whole_information(groups):
    lives, fit = groups[0], model.common_shape(groups[0])
    for sizes, to_rates in ((fit.rates, lambda p: p[1:]), (fit.scales, lambda p: p[1:] ** -p[0])):
        best = np.array([fit.shape.value, *(size.value for size in sizes.values())])

        def curvature(a, b, best=best, to_rates=to_rates):
            corners = [(i * j, best + i * a + j * b) for i in (1, -1) for j in (1, -1)]
            return sum(sign * printed_log_likelihood(lives, p[0], to_rates(p)) for sign, p in corners) / 4e-8

        information = -np.array([[curvature(a, b) for a in 1e-4 * np.eye(4)] for b in 1e-4 * np.eye(4)])
        errors = [fit.shape.se, *(size.se for size in sizes.values())]
        assert errors == pytest.approx(np.sqrt(np.diag(np.linalg.inv(information))), rel=1e-3)


def test_each_ratio_matches_a_general_optimiser_with_masked_failures(groups):
    def best(size, spread):
        """`spread` turns `size` parameters into each group's shape and three rates."""

        def loss(logs):
            rows = np.exp(logs)[spread] if spread is not None else np.c_[[1, 1], np.exp(logs).reshape(2, 3)]
            return -sum(printed_log_likelihood(lives, p[0], p[1:]) for lives, p in zip(groups, rows, strict=True))

        return -scipy.optimize.minimize(loss, np.zeros(size)).fun

    free = best(8, np.arange(8).reshape(2, 4))
    for test, size, spread in (
        (model.equal_shapes, 7, np.array([[0, 1, 2, 3], [0, 4, 5, 6]])),
        (model.equal_groups, 4, np.array([[0, 1, 2, 3]] * 2)),
        (model.all_equal, 2, np.array([[0, 1, 1, 1]] * 2)),
        (model.shapes_of_one, 6, None),
    ):
        result = test(groups)
        assert (result.statistic, result.df) == pytest.approx((2 * (free - best(size, spread)), 8 - size), abs=1e-4)
    separate = [(lives, competing_weibulls(lives, 3)) for lives in groups]
    result = model.equal_colour_shapes(separate)
    expected = 2 * (sum(fit.log_likelihood for _, fit in separate) - free)
    assert (result.statistic, result.df) == pytest.approx((expected, 4), abs=1e-4)


def test_exponential_rates_are_failures_over_exposure():
    lives = Lifetimes.of([2, 3, 5, 7, 9], [1, 1, 1, 1, 0], cause=[0, 0, 1, UNKNOWN, 0], entry=[0, 0, 1, 0, 5])
    rates = model.exponential(lives).rates
    assert [rates[0].value, rates[1].value] == pytest.approx([4 / 20 * 2 / 3, 4 / 20 * 1 / 3])
    assert rates[1].se / rates[1].value == pytest.approx(np.sqrt(1 / 4 + 1 - 1 / 3))


@pytest.mark.parametrize("fitter", [model.common_shape, model.exponential])
def test_blocks_of_copies_give_the_errors_of_the_originals(fitter):
    rng = np.random.default_rng(3)
    lives = competing(rng, 1500, [1, 1], [2, 3], censoring=5, masked=0.3)
    copies = np.repeat(np.arange(len(lives)), 3)
    blocked, plain = fitter(lives.where(copies), (copies, rng)), fitter(lives)
    assert [rate.se for rate in blocked.rates.values()] == pytest.approx(
        [rate.se for rate in plain.rates.values()], 0.12
    )


def test_a_rate_beyond_a_float_is_withheld_and_its_scale_is_not():
    lives = competing(np.random.default_rng(4), 50, [60, 60], [1e9, 1e9])
    fit = model.common_shape(lives)
    assert fit.rates[0] is None
    assert fit.scales[0].value == pytest.approx(1e9, rel=0.02)
