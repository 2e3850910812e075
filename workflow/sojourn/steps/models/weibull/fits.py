"""A shape and a scale for each colour of each sample, and the lives that follow from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sojourn.stats.caching import cached_on
from sojourn.stats.inference import Interval
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.stats.parametric.families import WEIBULL
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.survival.given_shape import GivenShape
from sojourn.stats.survival.other_families import of_one_cause
from sojourn.stats.survival.weibull import WeibullCause, WeibullFit, competing_weibulls, for_few_failures
from sojourn.steps.models.weibull.samples import WeibullInputs
from sojourn.steps.products import Caution, Estimate, Note, Record
from sojourn.steps.support.cautions import DEAD_ON_ARRIVAL, Missing, cautions_for_sojourns
from sojourn.steps.support.lifetime_samples import HEAPED, Sample, rounding_allowance
from sojourn.steps.support.verdicts import fields_of_likelihood
from sojourn.wording.sentences import sentence

#: From r failures, the log of the fitted shape is too large by up to about this over r.
_SHAPE_BIAS = 1.5
_FEW_FAILURES = 10


@dataclass(frozen=True)
class SampleFit:
    sample: Sample
    fit: WeibullFit

    def failures(self, cause: WeibullCause) -> float:
        return float(self.sample.lives.count @ cause.share)

    def log_lives(self, code: int) -> LogLives:
        return cached_on(self, code, lambda: of_one_cause(self.sample.lives, self.fit, code))


@dataclass(frozen=True)
class Fits:
    #: By code. The one label of a fit to all failures is None.
    colours: Sequence[str | None]
    made: list[SampleFit]
    missing: Missing

    @property
    def coloured(self) -> bool:
        return None not in self.colours

    def of(self, samples: list[Sample]) -> list[SampleFit]:
        wanted = [sample.labels for sample in samples]
        return [fitted for fitted in self.made if fitted.sample.labels in wanted]


def fit_each(samples: list[Sample], colours: Sequence[str | None], *, of_lifetimes: bool = False) -> Fits:
    """Lifetimes with few failures get conditional limits. Sojourns are not independent enough for them."""
    made, missing = [], Missing()
    for sample in samples:
        if None in colours:
            sample = replace(sample, lives=sample.lives.of_one_cause())
        with missing.noting(sample.called):
            fit = competing_weibulls(sample.lives, len(colours), sample.blocks)
            made.append(SampleFit(sample, for_few_failures(fit, sample.lives) if of_lifetimes else fit))
            place = f" in {sample.called}" if sample.labels else ""
            missing += [(f"{colours[code]}{place}", reason) for code, reason in fit.missing.items()]
    return Fits(colours, made, missing)


def cautions_for_unfitted(missing: Missing) -> list[Caution]:
    return list(missing.cautions(most_names=5, most_reasons=None))


def record_of(inputs: WeibullInputs, method: str, fits: Fits) -> Record:
    if not fits.made:
        return Record(method=method, status="not_estimable", reason=fits.missing[0][1])
    estimates = [estimate for fitted in fits.made for estimate in _estimates(inputs, fits, fitted)]
    first = fits.made[0]
    whole: dict[str, Any] = {}
    if not first.sample.labels and not first.fit.missing:
        of = "lives and their colours" if fits.coloured else "lives to failure" if inputs.censored else "lives"
        whole = fields_of_likelihood(first.fit.log_likelihood, 2 * len(first.fit.causes), of)
    n = inputs.samples[0].lives.n if method == "per_colour" else sum(fitted.sample.lives.n for fitted in fits.made)
    cautions = [*cautions_for_sojourns(inputs.given), *_cautions(inputs, fits), *cautions_for_unfitted(fits.missing)]
    above = {(e.colour, e.group, e.unit) for e in estimates if e.name == "shape" and (e.lower or 0) > 1}
    if any(e.name == "hazard_trend" and e.value == 0 and (e.colour, e.group, e.unit) in above for e in estimates):
        text = "Few failures and rounding both inflate a shape, so an interval just above 1 is not a rise."
        cautions.append(Caution("few_data", text))
    note = Note(inputs.obstacle) if inputs.obstacle else None
    return Record(method=method, n=n, note=note, estimates=estimates, cautions=cautions, **whole)


def lives_under(fit: WeibullCause | GivenShape) -> dict[str, Interval]:
    return {"scale": fit.scale, "b10": fit.life(0.1), "median": fit.life(0.5), "mean": fit.mean}


def _estimates(inputs: WeibullInputs, fits: Fits, fitted: SampleFit) -> Iterator[Estimate]:
    sample = fitted.sample
    rounding = rounding_allowance(sample.lives, inputs.tick) if inputs.readable(sample) else None
    for code, cause in fitted.fit.causes.items():
        labels = {"colour": fits.colours[code], **sample.labels}
        yield from Estimate.each({"shape": cause.shape, **lives_under(cause)}, **labels)
        if inputs.is_part(sample):
            trend = None if rounding is None else _trend(cause, fitted.failures(cause), rounding)
            # The Poisson test allows for the log's rounding, so it overrules the fit to the same sojourns.
            tested = not any(labels.values()) and not inputs.censored
            if trend and tested and inputs.given.verdicts.get("poisson") == "not_rejected":
                trend = 0
            yield Estimate.of("hazard_trend", trend, **labels)


def _trend(cause: WeibullCause, failures: float, rounding: float) -> int:
    """1 if the hazard is shown to rise and -1 if to fall, after allowing for few failures and for the clock."""
    if cause.conditional:
        lower, upper = cause.conditional.shape_limits()
        return 1 if lower > np.exp(rounding) else -1 if upper < np.exp(-rounding) else 0
    margin = cause.quantile * np.sqrt(cause.covariance[1, 1]) + rounding
    return 1 if cause.log_shape > margin + _SHAPE_BIAS / failures else -1 if cause.log_shape < -margin else 0


def _age(cause: WeibullCause, failed: float) -> float:
    return float(np.exp(min(WEIBULL.log_life(failed, cause.theta), 700)))


def _cautions(inputs: WeibullInputs, fits: Fits) -> Iterator[Caution]:
    whole = inputs.samples[0].lives
    if inputs.obstacle == "heaped":
        yield Caution("coarse_clock", f"{sentence(HEAPED)} Until then the shape is too high, and the lives too long.")
    elif inputs.obstacle == "coarse_clock":
        yield Caution(
            "coarse_clock",
            "Many times lie within one tick of the clock. Rounding then biases the shape upwards, so a shape above "
            "1 does not show wear"
            + (", and the Poisson test's shape is the better guide." if "poisson" in inputs.given.verdicts else "."),
        )
    elif not inputs.obstacle and not all(map(inputs.readable, inputs.parts)):
        text = "Where many times lie within one tick of the clock, the shape is not read as rising or falling."
        yield Caution("coarse_clock", text)
    if inputs.of_lifetimes and whole.failures < inputs.given.lives.failures:
        yield Caution("method", DEAD_ON_ARRIVAL)
    if any(_age(cause, 0.1) < inputs.tick for fitted in fits.made for cause in fitted.fit.causes.values()):
        yield Caution("coarse_clock", "A B10 below one tick of the clock rests on the Weibull form alone.")
    if fits.coloured and np.any(whole.failed & (whole.cause == UNKNOWN)):
        yield Caution(
            "unknown_colour",
            "Failures of unknown colour are shared among the colours, as if chance alone decided which were recorded.",
        )
    causes = [(fitted, cause) for fitted in fits.of(inputs.parts) for cause in fitted.fit.causes.values()]
    if any(fitted.failures(cause) < _FEW_FAILURES for fitted, cause in causes):
        text = f"A fit to fewer than {_FEW_FAILURES} failures overstates the shape, and its intervals are too narrow."
        text = (
            f"A fit to fewer than {_FEW_FAILURES} failures overstates the shape. The intervals allow for that."
            if inputs.of_lifetimes
            else text
        )
        yield Caution("few_data", text)
    if any(
        max(_age(cause, 0.5), np.exp(min(WEIBULL.log_mean(cause.theta), 700))) > fitted.sample.lives.time.max()
        for fitted, cause in causes
    ):
        yield Caution("extrapolation", "A median or mean beyond the longest time seen rests on the Weibull form alone.")
    if (first := whole.entry.min()) > 0 and any(_age(cause, 0.1) < first for _, cause in causes):
        text = f"Nothing was watched before age {first:,.6g}, so a B10 below it rests on the Weibull form alone."
        yield Caution("extrapolation", text)
