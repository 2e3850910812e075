"""Non-homogeneous Poisson processes, whose rate changes with age: the power law and the log-linear form."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sojourn.stats.arrays import Flags
from sojourn.stats.confidence import current_level
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate
from sojourn.stats.recurrent.nhpp import TrendFit, log_linear, power_law
from sojourn.steps.charts import Chart, Mark, Panel, hue_of, stepped
from sojourn.steps.given import Given
from sojourn.steps.models.mcf import mcf_chart, mcf_curves
from sojourn.steps.products import Caution, Estimate, Product, Record, above_zero
from sojourn.steps.routes import on_rejection_of
from sojourn.steps.step import Step
from sojourn.steps.support.cautions import window_cautions
from sojourn.steps.support.recurrent_models import events_by_colour
from sojourn.steps.support.verdicts import fields_of_likelihood, fields_of_test

Fitter = Callable[[Histories, Flags | None], TrendFit]
FORMS: dict[str, Fitter] = {"power_law": power_law, "log_linear": log_linear}


def overall(given: Given) -> Iterator[Product]:
    parts = [(labels, part, None) for labels, part in given.groups_and_units()]
    fits = {}
    for method, form in FORMS.items():
        try:
            fit = fits[method] = form(given.histories, None)
        except NoEstimate as reason:
            yield Record(method=method, status="not_estimable", reason=str(reason))
            continue
        estimates, cautions, _ = _each(form, parts)
        if fit.widening > 1:
            factor = np.sqrt(fit.widening)
            text = f"Events scatter more than a Poisson process's, so the intervals are widened {factor:.1f} times."
            cautions.insert(0, Caution("poor_fit", text))
        if given.units_differ:
            text = "The units differ, so one curve for all can mistake a change of units for a trend."
            cautions.append(Caution("units_differ", text))
        yield Record(
            method=method,
            n=fit.n,
            estimates=[*_estimates(given, fit, {}), *estimates],
            cautions=[*cautions, *window_cautions(given)],
            **fields_of_likelihood(fit.log_likelihood, 2, fit.kind),
            **fields_of_test(fit.fit if fit.fit and not fit.fit.doubt else None),
        )
    if given.drawn and fits:
        marks = [stepped(mcf_curves(given)[0], "observed", band=False)]
        marks += [_fitted(given, fit, name.replace("_", " "), hue) for hue, (name, fit) in enumerate(fits.items())]
        yield mcf_chart(given, marks, "The fitted curves against the observed mean number of events on one unit.")
    if given.drawn and (law := fits.get("power_law")):
        yield from _crow_amsaa(given, law)


def _crow_amsaa(given: Given, fit: TrendFit) -> Iterator[Chart]:
    """The mean number of events against age on log scales, where a power law is a line whose slope is its shape."""
    seen, first = mcf_curves(given)[0], given.histories.operating.start.min(keepdims=True)
    rises = (np.diff(seen.value, prepend=0) > 0) & (seen.time > 0)
    if np.count_nonzero(rises) < 2:
        return
    time, before = seen.time[rises], fit.expected(first) if first[0] > 0 else 0.0
    ages = np.geomspace(time[0], seen.time[-1], 25)
    low, high = fit.expected_limits(ages)
    marks = [
        Mark(kind="line", x=ages, y=fit.expected(ages), low=low, high=high, label="power law", hue=0),
        Mark(kind="points", x=time, y=seen.value[rises] + before, label="observed"),
    ]
    x_label = given.timed(given.stratum.age_noun.capitalize())
    panel = Panel(x_label=x_label, y_label="Events on one unit so far", x_scale="log", y_scale="log", marks=marks)
    caption = (
        f"Crow-AMSAA plot, with a {current_level().called('band')}. The line's slope is the shape, "
        f"{fit.parameters['shape'].value:.2f}: above 1 events grow more frequent, and below 1 less. A corner in the "
        "points is a change."
    )
    caption += " The events before the first age watched are taken from the fit." * bool(first[0] > 0)
    yield Chart(caption=caption, panels=[panel])


def by_colour(given: Given) -> Iterator[Product]:
    parts = [(colour, given, chosen) for colour, chosen in events_by_colour(given, given)]
    marks = []
    for method, form in FORMS.items():
        estimates, cautions, fits = _each(form, parts)
        if estimates:
            yield Record(method=method, n=int(given.histories.counted.sum()), estimates=estimates, cautions=cautions)
        else:
            yield Record(method=method, status="not_estimable", reason="no colour has events enough for a fit")
        if given.drawn and form is power_law:
            for (code, label), fit, seen in zip(given.each_colour(), fits, mcf_curves(given), strict=True):
                if fit:
                    marks += [_fitted(given, fit, None, hue_of(code)), stepped(seen, label, hue_of(code), band=False)]
    if marks:
        caption = "Each colour's observed mean number of events on one unit, and its power law (dashed)."
        yield mcf_chart(given, marks, caption)


def _each(
    form: Fitter, parts: Sequence[tuple[dict[str, str], Given, Flags | None]]
) -> tuple[list[Estimate], list[Caution], list[TrendFit | None]]:
    """Fit each part, given as its labels, its data and the events to count. A part with no fit has None."""
    estimates, cautions = [], []
    fits: list[TrendFit | None] = []
    for labels, part, chosen in parts:
        try:
            fit = form(part.histories, chosen)
        except NoEstimate as reason:
            cautions.append(Caution("no_estimate", f"For {', '.join(labels.values())}, {reason}."))
            fits.append(None)
            continue
        fits.append(fit)
        estimates += _estimates(part, fit, labels)
        estimates += Estimate.each({"log_likelihood": fit.log_likelihood, "aic": 4 - 2 * fit.log_likelihood}, **labels)
        if fit.fit and not fit.fit.doubt:
            estimates.append(Estimate.of("fit_p_value", above_zero(fit.fit.p_value), **labels))
        if fit.widening > 1:
            estimates.append(Estimate.of("widening", np.sqrt(fit.widening), **labels))
    return estimates, cautions, fits


def _estimates(given: Given, fit: TrendFit, labels: dict[str, str]) -> list[Estimate]:
    oldest = float(given.histories.operating.end.max())
    return Estimate.each(fit.parameters | {"latest_rate": fit.rate(oldest)}, **labels)


def _fitted(given: Given, fit: TrendFit, label: str | None, hue: int) -> Mark:
    ages = given.histories.operating
    grid = np.linspace(ages.start.min(), ages.end.max(), 60)
    expected = fit.expected(grid)
    return Mark(kind="line", x=grid, y=expected - expected[0], label=label, hue=hue, dashed=True)


STEP = Step(
    "nhpp",
    "Poisson process with a trend",
    "model",
    40,
    "power_law",
    overall,
    by_colour,
    route=lambda given: on_rejection_of(given, "stationarity", "colour_stationarity"),
    assumes=("homogeneity", "independence"),
    takes_counts=True,
    estimates=("shape", "scale", "rate", "growth", "latest_rate", "log_likelihood", "aic", "fit_p_value", "widening"),
)
