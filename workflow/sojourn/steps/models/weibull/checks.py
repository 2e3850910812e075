"""How far each Weibull fit can be trusted: the profile likelihood, a test of fit, and lognormal and gamma fits."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sojourn.stats.inference import NoEstimate, TestResult
from sojourn.stats.lifetimes import NEEDS_EXACT_AGES
from sojourn.stats.parametric.families import GAMMA, LOGNORMAL, WEIBULL, Family
from sojourn.stats.survival.banded_fit import banded_fit
from sojourn.stats.survival.likelihood_ratio_limits import RatioLimits
from sojourn.stats.survival.other_families import fit_alternative
from sojourn.stats.survival.weibull_goodness_of_fit import FitCheck
from sojourn.steps.given import Given
from sojourn.steps.models.weibull.fits import Fits, SampleFit, cautions_for_unfitted
from sojourn.steps.models.weibull.samples import OBSTACLES, WeibullInputs
from sojourn.steps.products import Caution, Estimate, Record, above_zero
from sojourn.steps.support.cautions import Missing
from sojourn.steps.support.verdicts import fields_of_likelihood, run_test

#: Only this many groups or units are checked: those with the most failures.
MOST_CHECKED = 12
BANDS = "bands_of_age"
_FAMILIES = {"lognormal": LOGNORMAL, "gamma": GAMMA}


def checks(inputs: WeibullInputs, fits: Fits) -> Iterator[Record]:
    readable = [fitted for fitted in fits.made if inputs.readable(fitted.sample)]
    if not readable:
        reason = OBSTACLES[inputs.obstacle] if inputs.obstacle else "no group or unit has a fit that can be checked"
        for method in ("profile_likelihood", "kolmogorov_smirnov", *_FAMILIES):
            yield Record(method=method, status="skipped", reason=reason)
        return
    sizes = np.array([fitted.sample.lives.count @ fitted.sample.lives.failed for fitted in readable])
    checked = [readable[index] for index in np.sort(np.argsort(-sizes, kind="stable")[:MOST_CHECKED])]
    text = f"Only the {MOST_CHECKED} with the most failures are checked for fit."
    cautions = [Caution("method", text)] if len(readable) > MOST_CHECKED else []
    if not fits.coloured:
        yield Record(method="profile_likelihood", n=_n(checked), estimates=list(_ratio_limits(inputs, checked)))
    if inputs.exact:
        yield _test_of_fit(inputs, fits, checked, "kolmogorov_smirnov").model_copy(update={"cautions": cautions})
    else:
        yield Record(method="kolmogorov_smirnov", status="skipped", reason=NEEDS_EXACT_AGES)
    if inputs.of_lifetimes and not fits.coloured:
        yield _test_of_fit(inputs, fits, checked, BANDS).model_copy(update={"cautions": cautions})
    for name, family in _FAMILIES.items():
        yield _alternative_family(name, family, fits, checked)


def _ratio_limits(inputs: WeibullInputs, checked: list[SampleFit]) -> Iterator[Estimate]:
    for fitted in checked:
        limits = RatioLimits(fitted.sample.lives, fitted.fit.causes[0])
        yield Estimate.of("shape", limits.shape(), **fitted.sample.labels)
        if inputs.of_lifetimes:
            yield Estimate.of("b10", limits.life(0.1), **fitted.sample.labels)


def _n(checked: list[SampleFit]) -> int:
    return sum(fitted.sample.lives.n for fitted in checked)


def _each_cause(fits: Fits, checked: list[SampleFit]) -> list[tuple[SampleFit, int, dict[str, Any]]]:
    return [(f, code, {"colour": fits.colours[code], **f.sample.labels}) for f in checked for code in f.fit.causes]


def _test_of_fit(inputs: WeibullInputs, fits: Fits, checked: list[SampleFit], method: str) -> Record:
    """A test of each fit. The record has the worst fit's statistic, with its p-value adjusted by Holm.

    A colour is tested on the failures known to be its own, whose hazard has the same shape if masking is by chance.
    """
    causes, results = _each_cause(fits, checked), []

    def worst(given: Given, rng: np.random.Generator) -> TestResult:
        for fitted, code, labels in causes:
            lives = fitted.sample.lives
            if method != BANDS and code == next(iter(fitted.fit.causes)):
                check = FitCheck(lives, inputs.tick)
            try:
                if method == BANDS:
                    result = banded_fit(fitted.log_lives(code), WEIBULL, fitted.fit.causes[code].theta, 2)[0]
                else:
                    result = check.test(lives.failed & (lives.cause == code), rng, given.alpha / len(causes))
                results.append((labels, result))
            except NoEstimate as error:
                reason = str(error)
        if not results:
            raise NoEstimate(reason)
        found = min((result for _, result in results), key=lambda result: result.p_value)
        return replace(found, p_value=min(1.0, len(results) * found.p_value), n=sum(r.n for _, r in results))

    record = run_test(inputs.given, method, worst)
    estimates = [
        Estimate.of(name, value, **labels)
        for labels, result in results
        for name, value in (("statistic", result.statistic), ("p_value", above_zero(result.p_value)))
    ]
    return record.model_copy(update={"estimates": estimates})


def _alternative_family(name: str, family: Family, fits: Fits, checked: list[SampleFit]) -> Record:
    estimates, missing = [], Missing()
    whole: dict[str, Any] = {}
    for fitted, code, labels in _each_cause(fits, checked):
        called = " in ".join(filter(None, labels.values()))
        try:
            found = fit_alternative(fitted.log_lives(code), fitted.fit.causes[code].theta, family)
        except NoEstimate as reason:
            missing.append((called, f"{reason} for a {name} life"))
            continue
        estimates += [Estimate.of("aic_difference", -2 * found.gain, **labels), Estimate.of("b10", found.b10, **labels)]
        if not called:
            whole = fields_of_likelihood(fitted.fit.log_likelihood + found.gain, 2, "lives")
    if not estimates:
        return Record(method=name, status="not_estimable", reason=missing[0][1])
    return Record(method=name, n=_n(checked), estimates=estimates, cautions=cautions_for_unfitted(missing), **whole)
