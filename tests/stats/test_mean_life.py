from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from data.lifetimes import competing
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival.mean_life import Completion
from sojourn.stats.survival.weibull import weibull

METHODS = ("truncated", "brown_hollander_korwar", "order_statistics", "weibull_tail", "restricted_weibull_tail")


def stopped(seed, n=60, youngest=0.0):
    lives = competing(np.random.default_rng(seed), n, (1.8,), (1.0,), censoring=3, entry=youngest)
    lives = replace(lives, entry=lives.entry + youngest).where(
        (lives.time > lives.entry + youngest) & (lives.entry < 0.5)
    )
    return replace(lives, time=np.minimum(lives.time, 1.0), failed=lives.failed & (lives.time < 1))


def beyond(mean):
    return mean.mean.value * mean.extrapolated


def test_awkward_rows_by_hand():
    """Survival is 4/5 from time 1 and 8/15 from time 3, up to 6."""
    completion = Completion(Lifetimes.of([6, 1, 3, 2, 3], [0, 1, 1, 0, 0]))
    truncated = completion.truncated()
    assert (truncated.mean.value, truncated.extrapolated) == (pytest.approx(4.2), 0)
    assert truncated.mean.se**2 == pytest.approx(3.2**2 / 20 + 1.6**2 / 6)
    assert beyond(completion.brown_hollander_korwar()) == pytest.approx(8 / 15 * 6 / np.log(15 / 8))


@pytest.mark.parametrize("youngest", [0, 0.2])
def test_the_weibull_tails_match_quadrature(youngest):
    lives = stopped(1, youngest=youngest)
    completion, fit = Completion(lives), weibull(lives).causes[0]
    life, start = stats.weibull_min(fit.shape.value, scale=fit.scale.value), lives.entry.min()
    assert beyond(completion.weibull_tail()) == pytest.approx(integrate.quad(life.sf, 1, np.inf)[0] / life.sf(start))

    def outlasts(time, rank):  # the paper's equation 4, for 5 survivors
        return stats.binom.cdf(rank, 5, 1 - life.sf(time) / life.sf(1))

    expected = [integrate.quad(outlasts, 1, 10, args=(rank,))[0] for rank in range(5)]
    assert beyond(completion.order_statistics()) == pytest.approx(completion.left * np.mean(expected))

    def through_the_end(shape):
        return stats.weibull_min(shape, scale=((1 - start**shape) / -np.log(completion.left)) ** (1 / shape))

    def misfit(shape):
        life = through_the_end(shape)
        return -np.sum(
            np.where(lives.failed, life.logpdf(lives.time), life.logsf(lives.time)) - life.logsf(lives.entry)
        )

    life = through_the_end(optimize.minimize_scalar(misfit, bounds=(0.2, 8), options={"xatol": 1e-8}).x)
    expected = integrate.quad(life.sf, 1, np.inf)[0] / life.sf(start)
    assert beyond(completion.restricted_weibull_tail()) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("youngest", [0, 0.2])
@pytest.mark.parametrize("method", METHODS)
def test_the_error_is_the_infinitesimal_jackknifes_and_the_tail_has_its_area(method, youngest):
    lives = stopped(2, 30, youngest)
    mean = getattr(Completion(lives), method)()
    nudged = [Completion(replace(lives, count=1 + 1e-4 * row)) for row in np.eye(len(lives))]
    moves = [(getattr(each, method)().mean.value - mean.mean.value) / 1e-4 for each in nudged]
    assert mean.mean.se == pytest.approx(np.linalg.norm(moves), rel=2e-3)
    assert integrate.quad(lambda t: mean.tail(np.array(t)), 1, np.inf)[0] == pytest.approx(beyond(mean))


def test_with_nothing_censored_every_method_is_the_plain_mean():
    completion = Completion(Lifetimes.of([1, 2, 6], count=[2, 1, 1]))
    for method in METHODS:
        mean = getattr(completion, method)()
        assert (mean.mean.value, mean.extrapolated) == (pytest.approx(2.5), 0)


def test_blocks_of_copies_count_once():
    lives = stopped(3, 200)
    copies = Lifetimes.of(np.repeat(lives.time, 4), np.repeat(lives.failed, 4))
    blocked = Completion(copies, (np.repeat(np.arange(200), 4), None)).order_statistics()
    assert blocked.mean.se == pytest.approx(Completion(lives).order_statistics().mean.se, rel=0.01)


def test_what_has_no_estimate():
    with pytest.raises(NoEstimate, match="one failure"):
        Completion(Lifetimes.of([1, 2, 3], [1, 0, 0]))
    at_the_end = Completion(Lifetimes.of([3, 3], [1, 0], count=[2, 5]))
    assert at_the_end.brown_hollander_korwar().extrapolated > 0
    for method in METHODS[2:]:
        with pytest.raises(NoEstimate, match="longest time"):
            getattr(at_the_end, method)()
