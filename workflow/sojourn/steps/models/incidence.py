"""Kaplan-Meier survival and Aalen-Johansen incidence of each colour, with tests between the groups."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sojourn.stats.arrays import Floats, Ints
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Curve, NoEstimate, TestResult
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.survival.group_tests import gray, log_rank, masking_differs, shared_start
from sojourn.stats.survival.nonparametric import aalen_johansen, kaplan_meier
from sojourn.steps.charts import Chart, Mark, Panel, grid_through, hue_of, stepped
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Product, Record, above_zero
from sojourn.steps.routes import RENEWAL, to_sojourn_models
from sojourn.steps.step import Step
from sojourn.steps.support.cautions import cautions_for_sojourns
from sojourn.steps.support.lifetime_samples import (
    Sample,
    doubt_about_tests,
    group_of_each,
    horizon,
    samples,
    samples_after_each_colour,
    tabulated_times,
)
from sojourn.steps.support.verdicts import run_test

_MOST_CURVES, _MOST_BANDS = 8, 3
_MOST_GROUPS_COMPARED = 50
_MASKED = Caution(
    "unknown_colour", "Each failure of unknown colour truly has one of the colours, so their shares are lower limits."
)


def overall(given: Given) -> Iterator[Product]:
    whole, *parts = samples(given)
    at = tabulated_times(given, whole.lives)
    survival, failed = [], []
    for sample in (whole, *parts):
        curve = kaplan_meier(sample.lives, at, sample.blocks)
        survival += _estimates("survival", sample, curve)
        failed += _estimates(
            "incidence", sample, Curve(at, 1 - curve.value, curve.se, 1 - curve.upper, 1 - curve.lower)
        )
    cautions = [*cautions_for_sojourns(given), *_cautions(whole.lives, survival)]
    yield Record(method="kaplan_meier", n=whole.lives.n, estimates=survival, cautions=cautions)
    yield Record(method="aalen_johansen", n=whole.lives.n, estimates=failed)
    if len(given.stratum.groups) > 1:
        yield _compared(given, whole.lives, "log_rank", lambda lives, group, _: log_rank(lives, group), [UNKNOWN])
    if given.drawn:
        marks = _curves(given, parts or [whole], lambda s, grid: kaplan_meier(s.lives, grid, s.blocks))
        caption = _caption("The share still running", parts)
        yield Chart(caption=caption, panels=[_panel(given, "Still running", marks)])


def by_colour(given: Given) -> Iterator[Product]:
    whole, *parts = samples(given)
    at, cautions = tabulated_times(given, whole.lives), list(cautions_for_sojourns(given))

    def incidences(sample: Sample) -> Iterator[Estimate]:
        for code, label in given.each_colour():
            yield from _estimates("incidence", sample, aalen_johansen(sample.lives, at, code, sample.blocks), label)

    estimates = [estimate for sample in (whole, *parts) for estimate in incidences(sample)]
    masked = [_MASKED] if UNKNOWN in given.colouring.totals(given.stratum) else []
    yield Record(method="aalen_johansen", n=whole.lives.n, estimates=estimates, cautions=cautions + masked)
    codes = list(range(len(given.colouring.labels)))
    if len(given.stratum.groups) > 1:
        yield (compared := _compared(given, whole.lives, "gray", gray, codes))
        yield _compared(given, whole.lives, "log_rank", log_rank, codes)
        p_values = {e.colour: e.value for e in compared.estimates if e.name == "p_value"}
        codes.sort(key=lambda code: p_values.get(given.colouring.label(code)) or 2)
    if split := list(samples_after_each_colour(given)):
        estimates = [
            e for s in split for e in (*_estimates("survival", s, kaplan_meier(s.lives, at, s.blocks)), *incidences(s))
        ]
        n = sum(sample.lives.n for sample in split)
        yield Record(method="by_previous_colour", n=n, estimates=estimates, cautions=cautions)
    groups = [sample for sample in parts if "group" in sample.labels]
    if given.drawn and len(groups) > 1 and codes:
        panels = [_by_group(given, groups, code) for code in sorted(codes[:2])]
        which = "each colour" if len(codes) < 3 else "the two colours in which the groups differ most"
        yield Chart(caption=_caption(f"The share of each group that has ended in {which}", groups), panels=panels)
    elif given.drawn:
        grid = _grid(given, whole.lives)
        marks = [
            stepped(aalen_johansen(whole.lives, grid, c, whole.blocks), label, hue_of(c))
            for c, label in given.each_colour()
        ]
        caption = f"The share that has ended in each colour, with {current_level().called('intervals')}."
        yield Chart(caption=caption, panels=[_panel(given, "Ended in this colour", marks)])


def _compared(
    given: Given, lives: Lifetimes, name: str, test: Callable[[Lifetimes, Ints, int], TestResult], codes: list[int]
) -> Record:
    """Test the groups for each colour in `codes`, where UNKNOWN stands for all failures together.

    The record has the most significant colour's statistic, with its p-value adjusted by Holm.
    """
    if len(given.stratum.groups) > _MOST_GROUPS_COMPARED:
        return Record(method=name, status="skipped", reason=f"it compares at most {_MOST_GROUPS_COMPARED} groups")
    group, doubt = group_of_each(given), doubt_about_tests(given, lives)
    if given.colours and masking_differs(lives, group) <= given.alpha:
        doubt = "the share of failures with no known colour differs between the groups, and would pass for a difference"
    results: dict[str | None, TestResult] = {}
    reasons: dict[str | None, str] = {}
    for code in codes:
        label = None if code == UNKNOWN else given.colouring.label(code)
        try:
            results[label] = test(lives, group, code)
        except NoEstimate as reason:
            reasons[label] = str(reason)
    sound = [result for result in results.values() if not result.doubt]

    def clearest(given: Given, rng: np.random.Generator) -> TestResult:
        if not results:
            raise NoEstimate(next(iter(reasons.values()), "no failure has a known colour"))
        family = sound or list(results.values())
        best = min(family, key=lambda result: (result.p_value, -result.statistic))
        return replace(best, p_value=min(1.0, len(family) * best.p_value), doubt=doubt or best.doubt)

    estimates = [
        Estimate.of(key, value, colour=label)
        for label, result in results.items()
        for key, value in (
            ("statistic", result.statistic),
            ("p_value", None if result.doubt else above_zero(result.p_value)),
        )
    ]
    reasons |= {label: result.doubt for label, result in results.items() if result.doubt}
    cautions = [
        Caution("no_estimate", f"The groups cannot be compared for {label}: {reason}.")
        for label, reason in reasons.items()
        if sound
    ]
    if name == "gray" and (start := shared_start(lives, group)):
        text = f"Gray's test compares what reached age {start:,.6g}, when every group had entered."
        cautions.append(Caution("late_entry", text))
    return run_test(given, name, clearest).model_copy(update={"estimates": estimates, "cautions": cautions[:6]})


def _curves(given: Given, each: list[Sample], curve: Callable[[Sample, Floats], Curve]) -> list[Mark]:
    return [
        stepped(curve(sample, _grid(given, sample.lives)), sample.called or None, hue, band=len(each) <= _MOST_BANDS)
        for hue, sample in enumerate(each[:_MOST_CURVES])
    ]


def _by_group(given: Given, groups: list[Sample], code: int) -> Panel:
    marks = _curves(given, groups, lambda sample, grid: aalen_johansen(sample.lives, grid, code, sample.blocks))
    return _panel(given, "Ended in this colour", marks).model_copy(update={"title": given.colouring.label(code)})


def _caption(what: str, each: list[Sample]) -> str:
    if len(each) > _MOST_CURVES:
        return f"{what}, for the first {_MOST_CURVES} of {len(each):,}."
    return f"{what}." if len(each) > _MOST_BANDS else f"{what}, with {current_level().called('intervals')}."


def _grid(given: Given, lives: Lifetimes) -> Floats:
    return grid_through(lives.time[lives.failed], 0, horizon(given, lives, 0.99))


def _estimates(name: str, sample: Sample, curve: Curve, colour: str | None = None) -> list[Estimate]:
    """The curve's points. One beyond the longest time seen is null, unless nothing was still running then."""
    lives = sample.lives
    longest = lives.time.max()
    known = np.inf if lives.failed[lives.time == longest].all() else longest
    return [
        Estimate.of(name, curve[index] if time <= known else None, at=time, colour=colour, **sample.labels)
        for index, time in enumerate(curve.time)
    ]


def _cautions(lives: Lifetimes, survival: list[Estimate]) -> Iterator[Caution]:
    if any(estimate.value is None for estimate in survival):
        text = "No value is given beyond the longest time seen, where something was still running then."
        yield Caution("censoring", text)
    known = {estimate.at for estimate in survival if estimate.value is not None and estimate.group is None}
    if any(estimate.value is None and estimate.group and estimate.at in known for estimate in survival):
        text = "Where a group has no value, the figure for all rests on the groups that were watched longer."
        yield Caution("censoring", text)
    if any(estimate.value in (0, 1) for estimate in survival):
        text = "Before the first failure and after the last, this method gives no interval. That is not certainty."
        yield Caution("method", text)
    if (first := lives.entry.min()) > 0:
        text = f"Nothing was watched before age {first:,.6g}, so these are shares of what reached that age."
        yield Caution("late_entry", text)
    at_risk = lives.decrements[0]
    if np.any((at_risk < 3) & (lives.risk_sets.time < lives.entry.max())):
        text = "An early failure came when fewer than three items had entered. It pulls all later values down."
        yield Caution("late_entry", text)


def _panel(given: Given, y_label: str, marks: list[Mark]) -> Panel:
    return Panel(x_label=given.age_label, y_label=y_label, y_scale="percent", marks=marks)


STEP = Step(
    "incidence",
    "Survival and incidence",
    "model",
    100,
    "aalen_johansen",
    overall,
    by_colour,
    kinds=("events", "lifetimes"),
    route=to_sojourn_models,
    assumes=RENEWAL,
    estimates=("survival", "incidence", "statistic", "p_value"),
)
