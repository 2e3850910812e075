"""Fit several families to one sample, and choose among them without being fooled by their freedom.

The Weibull stands unless another does clearly better. A family of two parameters must lower the AIC by 4. One that
contains the Weibull must reject it, by a test whose null allows for how that family is searched. Of those that pass,
the lowest BIC is preferred.
"""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.inference import Interval, NoEstimate, TestResult, student_quantile
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.parametric.families import GAMMA, LOGLOGISTIC, LOGNORMAL, WEIBULL
from sojourn.stats.parametric.fitting import LifeFit, fit_family, fit_like
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.survival.banded_fit import banded_fit
from sojourn.stats.survival.conditional import MANY_FAILURES
from sojourn.stats.survival.given_shape import GivenShape
from sojourn.stats.survival.mixtures import fit_limited_failure, fit_mixture, mixture_test
from sojourn.stats.survival.threshold import fit_threshold
from sojourn.stats.survival.weibull import WeibullCause, for_few_failures, weibull

FamilyName = Literal[
    "weibull", "exponential", "lognormal", "loglogistic", "gamma", "threshold", "limited_failure", "mixture"
]
FAMILY_NAMES: tuple[FamilyName, ...] = get_args(FamilyName)
#: On Weibull lives of any number, another family of two parameters lowers the AIC this much at most 2.3% of the time.
CLEARLY_LOWER = 4.0
#: Each of the three richer families is tested at this share of alpha.
_SHARE_OF_ALPHA = 0.25


@dataclass(frozen=True)
class Candidate:
    name: FamilyName
    fit: LifeFit
    n_parameters: int
    #: The family's own parameters, by their usual names.
    parameters: dict[str, Interval | None]
    #: Gives the lives, where it has better limits for them than `fit` has.
    lives: WeibullCause | GivenShape | None = None
    #: For a richer family, its test against the Weibull.
    test: TestResult | None = None
    #: It does clearly better than the Weibull, or is the Weibull.
    admitted: bool = False

    @property
    def richer(self) -> bool:
        return self.n_parameters > 2

    def bic(self, failures: float) -> float:
        return self.n_parameters * math.log(failures) - 2 * self.fit.log_likelihood


@dataclass
class Comparison:
    lives: Lifetimes
    data: LogLives
    candidates: dict[FamilyName, Candidate] = field(default_factory=dict)
    #: The families that have no fit, and why.
    missing: dict[FamilyName, str] = field(default_factory=dict)

    @property
    def preferred(self) -> Candidate:
        admitted = (each for each in self.candidates.values() if each.admitted)
        return min(admitted, key=lambda each: each.bic(self.lives.failures))

    def test_of_fit(self, candidate: Candidate) -> TestResult | None:
        """None where the failures are too few for one."""
        with suppress(NoEstimate):
            return banded_fit(self.data, candidate.fit.family, candidate.fit.theta, candidate.n_parameters)[0]
        return None


def compare_families(
    lives: Lifetimes, alpha: float, rng: np.random.Generator, names: Collection[FamilyName] = FAMILY_NAMES
) -> Comparison:
    """Fit the Weibull and each family of `names` to all failures together. `rng` is for the mixture's bootstrap.

    Raises NoEstimate if the Weibull has no fit.
    """
    lives, level = lives.of_one_cause(), _SHARE_OF_ALPHA * alpha
    whole = for_few_failures(weibull(lives), lives)
    cause, found = whole.causes[0], Comparison(lives, LogLives.of(lives))
    plain = LifeFit(WEIBULL, cause.theta, cause.covariance, whole.log_likelihood)
    parameters: dict[str, Interval | None] = {"shape": cause.shape, "scale": cause.scale}
    found.candidates["weibull"] = Candidate("weibull", plain, 2, parameters, cause, admitted=True)
    for name in (name for name in FAMILY_NAMES[1:] if name in names):
        try:
            candidate = _FITTERS[name](found, plain)
        except NoEstimate as reason:
            found.missing[name] = str(reason)
            continue
        gain = 2 * (candidate.fit.log_likelihood - plain.log_likelihood)
        # The bootstrap is slow, and cannot change the choice unless the mixture has the lowest BIC.
        if name == "mixture" and candidate.bic(lives.failures) < found.preferred.bic(lives.failures):
            candidate = replace(candidate, test=mixture_test(lives, plain, gain, level, rng))
        passed = bool(candidate.test and candidate.test.p_value <= level) if candidate.richer else gain >= CLEARLY_LOWER
        found.candidates[name] = replace(candidate, admitted=passed)
    return found


def _allowing_for_few(fit: LifeFit, failures: float) -> LifeFit:
    """With few failures the limits are Student's, as for a normal sample of that size."""
    if failures >= MANY_FAILURES:
        return fit
    df = max(failures - len(fit.theta) + 1, 1)
    return replace(fit, quantile=student_quantile(df) * math.sqrt(failures / df))


def _logs(fit: LifeFit, **weights: tuple[float, ...]) -> dict[str, Interval | None]:
    """Positive parameters, each given by the weights that make its log from the fit's first parameters."""

    def of(weight: Floats) -> Interval | None:
        return fit.positive(lambda theta: float(weight @ theta[: len(weight)]))

    return {name: of(np.array(weight)) for name, weight in weights.items()}


def _exponential(found: Comparison, plain: LifeFit) -> Candidate:
    given = GivenShape.of(found.lives, 1.0)
    mean = given.scale
    rate = Interval(1 / mean.value, None, 1 / (mean.upper or math.inf), 1 / (mean.lower or math.inf))
    fit = fit_family(WEIBULL, found.data, given.theta, np.ones(2), [0])
    return Candidate("exponential", fit, 1, {"rate": rate, "scale": mean}, given)


def _of_two(name: FamilyName) -> Callable[[Comparison, LifeFit], Candidate]:
    def fitter(found: Comparison, plain: LifeFit) -> Candidate:
        family = {"lognormal": LOGNORMAL, "loglogistic": LOGLOGISTIC, "gamma": GAMMA}[name]
        fit = _allowing_for_few(fit_like(plain.theta, family, found.data), found.lives.failures)
        if name == "gamma":
            return Candidate(name, fit, 2, _logs(fit, shape=(0, 2), scale=(1, -2)))
        mu = Interval.symmetric(float(fit.theta[0]), math.sqrt(fit.covariance[0, 0]), fit.quantile)
        more = _logs(fit, shape=(0, 1), scale=(1,)) if name == "loglogistic" else {}
        return Candidate(name, fit, 2, {"mu": mu, **_logs(fit, sigma=(0, -1)), **more})

    return fitter


def _threshold(found: Comparison, plain: LifeFit) -> Candidate:
    result = fit_threshold(found.lives, plain)
    fit = _allowing_for_few(result.fit, found.lives.failures)
    parameters = {"threshold": result.threshold, **_logs(fit, shape=(0, 1), scale=(1,))}
    return Candidate("threshold", fit, 3, parameters, test=result.test)


def _limited_failure(found: Comparison, plain: LifeFit) -> Candidate:
    fit, share, test = fit_limited_failure(found.lives, plain)
    fit = _allowing_for_few(fit, found.lives.failures)
    return Candidate("limited_failure", fit, 3, {"share": share, **_logs(fit, shape=(0, 1), scale=(1,))}, test=test)


def _mixture(found: Comparison, plain: LifeFit) -> Candidate:
    fit = _allowing_for_few(fit_mixture(found.lives, plain)[0], found.lives.failures)
    log_odds, se = fit.theta[4], math.sqrt(fit.covariance[4, 4])
    value, lower, upper = scipy.special.expit(log_odds + fit.quantile * se * np.array([0, -1, 1])).tolist()
    own = _logs(fit, shape=(0, 1), scale=(1,), second_shape=(0, 0, 0, 1), second_scale=(0, 0, 1))
    return Candidate("mixture", fit, 5, {"share": Interval(value, value * (1 - value) * se, lower, upper), **own})


_FITTERS: dict[FamilyName, Callable[[Comparison, LifeFit], Candidate]] = {
    "exponential": _exponential,
    "lognormal": _of_two("lognormal"),
    "loglogistic": _of_two("loglogistic"),
    "gamma": _of_two("gamma"),
    "threshold": _threshold,
    "limited_failure": _limited_failure,
    "mixture": _mixture,
}
