"""Eight families of life distributions fitted to the same lives, and the one that is to be preferred."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from sojourn.spec.base_model import Section, listed
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.stats.survival.distributions import CLEARLY_LOWER, FAMILY_NAMES, Candidate, Comparison, FamilyName
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.given import Given
from sojourn.steps.models.weibull.checks import BANDS, MOST_CHECKED
from sojourn.steps.models.weibull.plots import observed_hazard
from sojourn.steps.products import Caution, Estimate, Product, Record, above_zero
from sojourn.steps.step import Route, Step
from sojourn.steps.support.cautions import DEAD_ON_ARRIVAL, Missing
from sojourn.steps.support.lifetime_samples import (
    HEAPED,
    Sample,
    compared,
    heaps_in_doubt,
    samples_to_fit,
    tabulated_times,
)
from sojourn.steps.support.verdicts import fields_of_likelihood, fields_of_test
from sojourn.wording.sentences import sentence

TITLES: dict[str, str] = {
    "weibull": "Weibull",
    "exponential": "exponential",
    "lognormal": "lognormal",
    "loglogistic": "log-logistic",
    "gamma": "gamma",
    "threshold": "Weibull with a threshold",
    "limited_failure": "limited failure population",
    "mixture": "mixture of two Weibulls",
}
_MOST_DRAWN = 3
_Families = Annotated[
    tuple[FamilyName, ...], BeforeValidator(listed, json_schema_input_type=FamilyName | list[FamilyName])
]


class Options(Section):
    families: _Families = Field(default=FAMILY_NAMES, description="Those to set against the Weibull. By default all.")


def route(given: Given) -> Route:
    if given.stratum.planned.any():
        return Route(("the Weibull's checks of fit count planned removals as failures",))
    checks = {record.method: record for record in given.earlier.get("weibull", ()) if record.status == "ok"}
    misfit = any(checks[name].verdict == "rejected" for name in ("kolmogorov_smirnov", BANDS) if name in checks)
    beaten = any(
        estimate.name == "aic_difference" and not estimate.colour and (estimate.value or 0) <= -CLEARLY_LOWER
        for record in checks.values()
        for estimate in record.estimates
    )
    if misfit or beaten:
        return Route(("the Weibull fits badly",))
    if given.borrowed["forecast"] and "per_colour" in checks and not heaps_in_doubt(given.stratum):
        return Route(("the forecast rests on the choice of distribution",))
    return Route((), "the Weibull was not found to fit badly")


def overall(given: Given) -> Iterator[Product]:
    whole, *groups = samples_to_fit(given := given.of_failures())
    groups = sorted(groups, key=lambda sample: -sample.lives.failures)[:MOST_CHECKED] if groups[1:] else []
    names, unfitted = given.options.families, Missing()
    made = [(whole, compared(given, whole, names))]
    for sample in groups:
        with unfitted.noting(sample.called):
            made.append((sample, compared(given, sample, names)))
    for name in (name for name in FAMILY_NAMES if name == "weibull" or name in names):
        yield _record(given, name, made, unfitted)
    if given.drawn:
        yield _chart(given, *made[0])


def _record(given: Given, name: FamilyName, made: list[tuple[Sample, Comparison]], unfitted: Missing) -> Record:
    whole = made[0][1]
    estimates = [
        estimate
        for sample, found in made
        if name in found.candidates
        for estimate in _estimates(given, found, found.candidates[name], sample.labels)
    ]
    if not estimates:
        return Record(method=name, status="not_estimable", reason=whole.missing[name])
    fields: dict[str, Any] = {}
    if candidate := whole.candidates.get(name):
        fields = fields_of_likelihood(candidate.fit.log_likelihood, candidate.n_parameters, "lives")
        fields |= fields_of_test(candidate.test)
        # An AIC allows too little for a family that can hug a few failures, so it is given only once a test has passed.
        fields |= {"aic": None} if candidate.richer and not candidate.admitted else {}
    missing = Missing((sample.called, found.missing[name]) for sample, found in made if name in found.missing)
    cautions = [*_cautions(given, whole), *unfitted.cautions()] if name == "weibull" else []
    cautions += [Caution(each.kind, f"No {TITLES[name]} is fitted. {each}") for each in missing.cautions()]
    return Record(method=name, n=whole.lives.n, estimates=estimates, cautions=cautions, **fields)


def _estimates(given: Given, found: Comparison, candidate: Candidate, labels: dict[str, str]) -> Iterator[Estimate]:
    source, preferred = candidate.lives or candidate.fit, candidate is found.preferred
    sizes: dict[str, Interval | float | None] = dict(candidate.parameters)
    sizes |= {"b10": source.life(0.1), "median": source.life(0.5), "mean": source.mean, "preferred": float(preferred)}
    test = found.test_of_fit(candidate)
    yield from Estimate.each(sizes | {"fit_p_value": above_zero(test.p_value) if test else None}, **labels)
    if preferred:
        ages = tabulated_times(given, found.lives)
        hazards = candidate.fit.cumulative_hazard(ages), *reversed(candidate.fit.hazard_limits(ages))
        for age, (value, *limits) in zip(ages, np.exp(-np.array(hazards)).T.tolist(), strict=True):
            yield Estimate.of("survival", Interval(value, None, *limits), at=age, **labels)


def _cautions(given: Given, whole: Comparison) -> Iterator[Caution]:
    if heaps_in_doubt(given.stratum):
        yield Caution("coarse_clock", f"{sentence(HEAPED)} Until then no family can be trusted.")
    if whole.lives.failures < given.lives.failures:
        yield Caution("method", DEAD_ON_ARRIVAL)
    if not whole.lives.failed.all():
        text = "Families that agree over the ages watched can differ widely beyond them."
        yield Caution("extrapolation", text)


def _chart(given: Given, sample: Sample, found: Comparison) -> Chart:
    lives, best = sample.lives, found.preferred
    time, hazard = observed_hazard(lives, lives.failed.astype(float), lives.failed)
    if not len(time):
        raise NoEstimate("no failure can be drawn")
    hazard += best.fit.cumulative_hazard(lives.entry.min(keepdims=True))
    ranked = sorted(found.candidates.values(), key=lambda each: each.bic(lives.failures))
    shown = list({each.name: each for each in (best, found.candidates["weibull"], *ranked)}.values())[:_MOST_DRAWN]
    ages, least, most = np.geomspace(time[0], lives.time.max(), 60), hazard[0] / 10, hazard[-1] * 5
    marks = []
    for hue, each in enumerate(shown):
        heights = each.fit.cumulative_hazard(ages)
        kept = (heights >= least) & (heights <= most)
        low, high = np.clip(each.fit.hazard_limits(ages[kept]), least, most) if each is best else ([], [])
        label = TITLES[each.name]
        marks.append(
            Mark(kind="line", x=ages[kept], y=heights[kept], low=low, high=high, label=label, hue=hue, dashed=hue > 0)
        )
    marks.append(Mark(kind="points", x=time, y=hazard, label="observed"))
    panel = Panel(x_label=given.age_label, y_label="Share failed", x_scale="log", y_scale="weibull", marks=marks)
    band = current_level().called("band")
    return Chart(caption=f"The preferred family with its {band}, and its rivals, on Weibull paper.", panels=[panel])


STEP = Step(
    "distributions",
    "Other distributions",
    "model",
    115,
    "weibull",
    overall,
    after=("weibull",),
    kinds=("lifetimes",),
    options=Options,
    route=route,
    borrows=lambda analysis: {"forecast": any(each.name == "forecast" for each in analysis.models)},
    takes_intervals=True,
    estimates=(
        *("shape", "scale", "rate", "mu", "sigma", "threshold", "share", "second_shape", "second_scale"),
        *("b10", "median", "mean", "survival", "preferred", "fit_p_value"),
    ),
)
