"""Kaplan-Meier or Turnbull survival, and Aalen-Johansen incidence of each colour, with tests between the groups."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sojourn.stats.arrays import Floats, Ints
from sojourn.stats.caching import cached_on
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Curve, NoEstimate, TestResult
from sojourn.stats.lifetimes import NEEDS_EXACT_AGES, TIE, UNKNOWN, Lifetimes
from sojourn.stats.survival.group_tests import gray, log_rank, masking_differs, shared_start
from sojourn.stats.survival.nonparametric import (
    aalen_johansen,
    first_well_watched,
    highest_chance,
    kaplan_meier,
    observed_life,
    reaching,
)
from sojourn.stats.survival.turnbull import Turnbull
from sojourn.steps.charts import Chart, Mark, Panel, grid_through, hue_of, stepped
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Product, Record, above_zero
from sojourn.steps.routes import RENEWAL, to_sojourn_models
from sojourn.steps.step import Step, Unsuited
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
_MOST_GROUPS_COMPARED, _MOST_INSPECTIONS = 50, 13
TURNBULL, OBSERVED = "turnbull", "observed"
_MASKED = Caution(
    "unknown_colour", "Each failure of unknown colour truly has one of the colours, so their shares are lower limits."
)


def _samples(given: Given) -> list[Sample]:
    """Each from the age at which enough of its items had entered."""
    return [replace(each, lives=reaching(each.lives, first_well_watched(each.lives))) for each in samples(given)]


def _turnbull(lives: Lifetimes) -> Turnbull:
    return cached_on(lives, Turnbull, lambda: Turnbull.of(replace(lives)))


def _survival(sample: Sample, at: Floats) -> Curve:
    return kaplan_meier(sample.lives, at, sample.blocks) if sample.lives.exact else _turnbull(sample.lives).survival(at)


def _log_rank(lives: Lifetimes, group: Ints, cause: int) -> TestResult:
    return log_rank(lives, group) if lives.exact else _turnbull(lives).log_rank(group)


def _times(given: Given, lives: Lifetimes) -> Floats:
    """The spec's `at`, or the ages of a few inspections, or round times and the longest if those miss most failures."""
    times = tabulated_times(given, lives)
    if given.at or given.stratum.lives is None:
        return times
    if not lives.exact and len(ages := np.unique(np.r_[lives.low, lives.time])) <= _MOST_INSPECTIONS:
        return ages[ages > lives.entry.min()]
    later = lives.count @ (lives.failed & (lives.time > times.max(initial=0)))
    return np.append(times, lives.time.max()) if 2 * later > lives.failures else times


def _observed(sample: Sample) -> Iterator[Estimate]:
    """B10 and the median as they were seen, and survival to the last age that much of the sample speaks for."""
    lives, running = sample.lives, ~sample.lives.failed
    curve = kaplan_meier(lives, lives.risk_sets.time) if lives.exact else None
    # The curve's own limits begin with its first step, but a few items say little even of the ages before that.
    unharmed = lives.low[lives.failed].min(initial=np.inf)
    unseen = highest_chance(lives.count @ ((lives.entry <= unharmed) & (lives.time >= unharmed)))
    for name, share in (("b10", 0.1), ("median", 0.5)):
        size = observed_life(curve, share) if curve else _turnbull(lives).life(share)
        size = replace(size, lower=float(lives.entry.min())) if unseen > share else size
        yield Estimate.of(name, size if size.value < np.inf else None, **sample.labels)
    ages = [lives.time[lives.failed].max(initial=0)]
    if running.any():
        ages.append(np.quantile(lives.time[running], 0.5, weights=lives.count[running], method="inverted_cdf"))
    yield from _estimates("survival", sample, _survival(sample, np.array([max(ages)])))
    if first := float(lives.entry.min()):
        yield Estimate.of("first_age", first, **sample.labels)


def overall(given: Given) -> Iterator[Product]:
    whole, *parts = _samples(given)
    at = _times(given, whole.lives)
    survival, failed = [], []
    for sample in (whole, *parts):
        curve = _survival(sample, at)
        survival += _estimates("survival", sample, curve)
        failed += _estimates(
            "incidence", sample, Curve(at, 1 - curve.value, curve.se, 1 - curve.upper, 1 - curve.lower)
        )
    cautions = [*cautions_for_sojourns(given), *_cautions(given, whole.lives, survival)]
    if whole.lives.exact:
        yield Record(method="kaplan_meier", n=whole.lives.n, estimates=survival, cautions=cautions)
        yield Record(method="aalen_johansen", n=whole.lives.n, estimates=failed)
    else:
        yield Record(method=TURNBULL, n=whole.lives.n, estimates=survival + failed, cautions=cautions)
        yield Record(method="kaplan_meier", status="skipped", reason=NEEDS_EXACT_AGES)
    if (lives := given.stratum.lives) is not None:
        seen = _samples(given.of_failures()) if given.stratum.planned.any() else (whole, *parts)
        yield Record(method=OBSERVED, n=lives.n, estimates=[e for each in seen for e in _observed(each)])
    if len(given.stratum.groups) > 1:
        yield _compared(given, whole.lives if lives is None else lives, "log_rank", _log_rank, [UNKNOWN])
    if given.drawn:
        marks = _curves(given, parts or [whole], _survival)
        caption = _caption("The share still running", parts)
        yield Chart(caption=caption, panels=[_panel(given, "Still running", marks)])


def by_colour(given: Given) -> Iterator[Product]:
    whole, *parts = _samples(given)
    if not whole.lives.exact:
        raise Unsuited(f"each colour's share is not given: {NEEDS_EXACT_AGES}. The Weibull fits have each colour")
    at, cautions = _times(given, whole.lives), list(cautions_for_sojourns(given))

    def incidences(sample: Sample) -> Iterator[Estimate]:
        for code, label in given.each_colour():
            yield from _estimates("incidence", sample, aalen_johansen(sample.lives, at, code, sample.blocks), label)

    estimates = [estimate for sample in (whole, *parts) for estimate in incidences(sample)]
    masked = [_MASKED] if UNKNOWN in given.colouring.totals(given.stratum) else []
    yield Record(method="aalen_johansen", n=whole.lives.n, estimates=estimates, cautions=cautions + masked)
    codes = list(range(len(given.colouring.labels)))
    if len(given.stratum.groups) > 1:
        lives = next(samples(given)).lives
        yield (compared := _compared(given, lives, "gray", gray, codes))
        yield _compared(given, lives, "log_rank", log_rank, codes)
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
        mark if sample.lives.exact else mark.model_copy(update={"kind": "line"})
        for hue, sample in enumerate(each[:_MOST_CURVES])
        for mark in [
            stepped(
                curve(sample, _grid(given, sample.lives)), sample.called or None, hue, band=len(each) <= _MOST_BANDS
            )
        ]
    ]


def _by_group(given: Given, groups: list[Sample], code: int) -> Panel:
    marks = _curves(given, groups, lambda sample, grid: aalen_johansen(sample.lives, grid, code, sample.blocks))
    return _panel(given, "Ended in this colour", marks).model_copy(update={"title": given.colouring.label(code)})


def _caption(what: str, each: list[Sample]) -> str:
    if len(each) > _MOST_CURVES:
        return f"{what}, for the first {_MOST_CURVES} of {len(each):,}."
    return f"{what}." if len(each) > _MOST_BANDS else f"{what}, with {current_level().called('intervals')}."


def _grid(given: Given, lives: Lifetimes) -> Floats:
    if lives.exact:
        return grid_through(lives.time[lives.failed], 0, horizon(given, lives, 0.99))
    curve, last = _turnbull(lives), horizon(given, lives)
    left, right = curve.left[curve.hazard > 0], curve.right[curve.hazard > 0]
    # The limits are wider just inside an interval than at its ends.
    return grid_through(np.r_[left, left + (right - left) / 1000, right - (right - left) / 1000, right], 0, last)


def _estimates(name: str, sample: Sample, curve: Curve, colour: str | None = None) -> list[Estimate]:
    """The curve's points. One beyond the longest time seen is null, unless nothing was still running then.

    So is one before the youngest age watched.
    """
    lives = sample.lives
    longest = lives.time.max()
    known = np.inf if lives.failed[lives.time == longest].all() else longest
    return [
        Estimate.of(
            name,
            curve[index] if lives.entry.min() <= time <= known * (1 + TIE) else None,
            at=time,
            colour=colour,
            **sample.labels,
        )
        for index, time in enumerate(curve.time)
    ]


def _cautions(given: Given, lives: Lifetimes, survival: list[Estimate]) -> Iterator[Caution]:
    if any(estimate.value is None and (estimate.at or 0) >= lives.entry.min() for estimate in survival):
        text = "No value is given beyond the longest time seen, where something was still running then."
        yield Caution("censoring", text)
    known = {estimate.at for estimate in survival if estimate.value is not None and estimate.group is None}
    if any(estimate.value is None and estimate.group and estimate.at in known for estimate in survival):
        text = "Where a group has no value, the figure for all rests on the groups that were watched longer."
        yield Caution("censoring", text)
    if not lives.exact:
        text = "Between two inspections the course of the curve is not known. It is drawn straight, with wider limits."
        yield Caution("coarse_clock", text)
    if (first := lives.entry.min()) > 0:
        thin = given.stratum.lives is not None and first > given.lives.entry.min()
        why = (
            "An early failure came when too few items had entered"
            if thin
            else f"Nothing was watched before age {first:,.6g}"
        )
        yield Caution("late_entry", f"{why}, so these are shares of what reached age {first:,.6g}.")
    if lives.exact and np.any((lives.decrements[0] < 3) & (lives.risk_sets.time < lives.entry.max())):
        text = "A failure came when fewer than three items were being watched. It pulls all later values down."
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
    takes_intervals=True,
    estimates=("survival", "incidence", "b10", "median", "first_age", "statistic", "p_value"),
    asides=(OBSERVED,),
)
