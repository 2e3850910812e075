"""One shape for all the colours of a group, its exponential case, and the likelihood ratios between models."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sojourn.stats.inference import TestResult, too_few
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival import weibull_common_shape as kundu_sarhan
from sojourn.stats.survival.weibull_common_shape import CommonShape
from sojourn.steps.given import Given
from sojourn.steps.models.weibull.fits import Fits, cautions_for_unfitted
from sojourn.steps.models.weibull.samples import OBSTACLES, WeibullInputs
from sojourn.steps.products import Caution, Estimate, Record
from sojourn.steps.support.cautions import Missing, cautions_for_sojourns
from sojourn.steps.support.lifetime_samples import Sample, doubt_about_tests
from sojourn.steps.support.verdicts import fields_of_likelihood, run_test

#: With fewer failures than this for each shape that is fitted, the chi-square rejects far too often.
_FEWEST_FAILURES = 5


def shapes_compared(inputs: WeibullInputs, fits: Fits) -> Record:
    groups = [fitted.sample.lives for fitted in fits.of(inputs.groups)]
    return _tested(inputs, "equal_shapes", lambda: kundu_sarhan.equal_shapes(groups), _failures(groups))


def shared_shape(inputs: WeibullInputs, fits: Fits) -> Iterator[Record]:
    made, missing = [], Missing()
    for sample in inputs.groups:
        with missing.noting(sample.called):
            made.append((sample, kundu_sarhan.common_shape(sample.lives, sample.blocks)))
    if not made:
        yield Record(method="common_shape", status="not_estimable", reason=missing[0][1])
        return
    given, groups = inputs.given, [sample.lives for sample, _ in made]
    cautions = [*cautions_for_sojourns(given), *cautions_for_unfitted(missing)]
    if any(rate is None for _, fit in made for rate in fit.rates.values()):
        text = "In this time unit a rate is too large or too small to write. Its scale is given."
        cautions.append(Caution("no_estimate", text))
    record = Record(method="common_shape", n=sum(lives.n for lives in groups), cautions=cautions)
    yield _described(given, record, made, shapes=True, whole=not missing)

    failures = _failures(groups)
    record = _tested(inputs, "exponential", lambda: kundu_sarhan.shapes_of_one(groups), failures)
    constant = [(sample, kundu_sarhan.exponential(sample.lives, sample.blocks)) for sample, _ in made]
    yield _described(given, record, constant, shapes=False, whole=not missing)
    if len(inputs.groups) > 1:
        yield _tested(inputs, "equal_groups", lambda: kundu_sarhan.equal_groups(groups), failures)
    yield _tested(inputs, "all_equal", lambda: kundu_sarhan.all_equal(groups), failures)

    separate = fits.of(inputs.groups)
    pairs = [(fitted.sample.lives, fitted.fit) for fitted in separate]
    each = [
        f.sample.lives.count @ (f.sample.lives.failed & (f.sample.lives.cause == code))
        for f in separate
        if len(f.fit.causes) > 1
        for code in f.fit.causes
    ]
    yield _tested(inputs, "equal_colour_shapes", lambda: kundu_sarhan.equal_colour_shapes(pairs), each)


def _failures(groups: list[Lifetimes]) -> list[float]:
    return [float(lives.count @ lives.failed) for lives in groups]


def _described(
    given: Given, record: Record, made: list[tuple[Sample, CommonShape]], *, shapes: bool, whole: bool
) -> Record:
    """The record with its estimates. With `whole`, every group has a fit, so it gets the stratum's likelihood too."""
    estimates = []
    for sample, fit in made:
        estimates += [Estimate.of("shape", fit.shape, **sample.labels)] * shapes
        estimates.append(Estimate.of("log_likelihood", fit.log_likelihood, **sample.labels))
        for code in fit.rates:
            labels = {"colour": given.colouring.label(code), **sample.labels}
            estimates += Estimate.each({"rate": fit.rates[code], "scale": fit.scales[code]}, **labels)
    record = record.model_copy(update={"estimates": estimates})
    if not whole:
        return record
    value = sum(fit.log_likelihood for _, fit in made)
    parameters = sum(len(fit.rates) + shapes for _, fit in made)
    return record.model_copy(update=fields_of_likelihood(value, parameters, "lives and their colours"))


def _tested(inputs: WeibullInputs, name: str, test: Callable[[], TestResult], failures: list[float]) -> Record:
    """A likelihood-ratio test's record. `failures` has the number behind each shape that the larger model fits."""

    def method(given: Given, rng: np.random.Generator) -> TestResult:
        result = test()
        doubt = doubt_about_tests(given, inputs.samples[0].lives)
        doubt = doubt or (OBSTACLES[inputs.obstacle] if inputs.obstacle else None)
        # Few failures only inflate the ratio, so they cast no doubt on a failure to reject.
        if result.p_value <= given.alpha:
            doubt = doubt or too_few(round(np.median(failures)), _FEWEST_FAILURES, "failures behind a typical shape")
        elif name in ("equal_groups", "all_equal") and len(failures) < len(inputs.groups):
            doubt = doubt or "a group with no fit is left out, and it may be the one that differs"
        return replace(result, doubt=doubt)

    return run_test(inputs.given, name, method)
