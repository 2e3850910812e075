"""Whether the rate of failures changed after each of the spec's `interventions`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sojourn.stats.arrays import quotient
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.stats.interventions.effect import ActionEffect, times_as_long
from sojourn.stats.interventions.time_series import edges_about
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.given import Given
from sojourn.steps.models.intervention.study import FEWEST_BEFORE, Study
from sojourn.steps.products import Caution, Estimate, Listing, Product, Record, above_zero
from sojourn.steps.step import Step, Unsuited
from sojourn.wording.sentences import some_names

METHOD, STUDIES = "before_after", "interventions"
_MOST_DRAWN, _PERIODS_DRAWN = 4, 16
#: Three of the doubts that the table of interventions can give.
SILENT = "some of its units have long had no event, and the answer changes if they have left service"
TOO_SOON = "nothing has been watched since"
SEASON = "with no untreated units and no second year, a change cannot be told from the time of year"


def run(given: Given) -> Iterator[Product]:
    stratum = given.stratum.failures.settled
    if not stratum.interventions:
        raise Unsuited("the spec has no interventions")
    estimates, rows, uncorrected = [], [], []
    charts: list[Chart] = []
    for action in stratum.interventions:
        as_found = Study(stratum, action)
        study, doubt, controls = as_found.running_on(), None, 0
        sizes: dict[str, Interval | float | None] = {}
        try:
            controls, effect = int(study.controls.sum()), _examined(study, sizes)
            doubt = SEASON if study.season_in_doubt else None
            if study is not as_found and effect.p_value <= given.alpha and not _shows(as_found, 2 * given.alpha):
                doubt = SILENT
            uncorrected += [action.name] * bool(not controls and not study.treated.all())
            charts += [_chart(given, study, effect)] if given.drawn and len(charts) < _MOST_DRAWN else []
        except NoEstimate as reason:
            doubt = str(reason)
        estimates += Estimate.each(sizes, term=action.name)
        when = stratum.clock.written(action.time)
        rows.append(
            [action.name, when[:10] if stratum.clock.dated else when, int(study.treated.sum()), controls, doubt]
        )
    cautions = []
    if names := some_names(uncorrected, "“{}”"):
        text = f"The units that did not get {names} had too few failures to serve as controls."
        cautions.append(
            Caution("few_data", f"{text} If the treated were picked for a bad record, the gain is overstated.")
        )
    yield Record(method=METHOD, n=stratum.n_events, estimates=estimates, cautions=cautions)
    yield Listing(
        name=STUDIES, caption="Each intervention.", columns=["name", "date", "units", "controls", "doubt"], rows=rows
    )
    yield from charts


def _examined(study: Study, sizes: dict[str, Any]) -> ActionEffect:
    """Fills in `sizes` as far as the data allow, and raises `NoEstimate` where they stop."""
    (first, last), time = study.span, study.action.time
    edges = np.array([min(first, time), time, max(last, time)])
    (before, after), exposure = (each.tolist() for each in study.totals(edges, study.treated))
    sizes |= {"failures_before": before, "failures_after": after}
    if before < FEWEST_BEFORE:
        few = f"its units had fewer than {FEWEST_BEFORE} failures before it"
        raise NoEstimate(few if exposure[0] else "its units were not watched before it")
    if not exposure[1]:
        if longer := times_as_long(1 / before, 0, 1 / before):
            sizes |= {"time_needed": longer[0] * (min(last, time) - first), "ratio_sought": longer[1]}
        raise NoEstimate(TOO_SOON)
    naive = before * exposure[1] / exposure[0]
    sizes |= {"naive_ratio": after / naive, "naive_avoided": naive - after}
    effect = study.effect()
    counts, longer = effect.counts, effect.times_as_long()
    sizes |= {
        "rate_ratio": effect.ratio,
        "p_value": above_zero(effect.p_value),
        "failures_after": counts.observed,
        "expected_without": counts.expected,
        "failures_avoided": effect.avoided,
        "cost_avoided": _priced(study, effect.avoided),
        "regression_to_the_mean": effect.regression_to_the_mean,
        "other_change": counts.expected / effect.regression_to_the_mean / naive,
    }
    if longer:
        sizes |= {"time_needed": max(longer[0] - 1, 0) * (last - time), "ratio_sought": longer[1]}
    return effect


def _shows(study: Study, level: float) -> bool:
    try:
        return _examined(study, {}).p_value <= level
    except NoEstimate:
        return False


def _priced(study: Study, avoided: Interval) -> Interval | None:
    """At the mean cost of the treated units' failures. Open rows and blank ones are not in that mean."""
    rows, histories = study.stratum.rows, study.stratum.histories
    if rows.cost is None or not histories:
        return None
    known = (
        study.treated[histories.unit[rows.event]] & ~np.isnan(rows.cost) & (True if rows.open is None else ~rows.open)
    )
    if not known.any() or (price := float(rows.cost[known].sum() / len(np.unique(rows.event[known])))) <= 0:
        return None
    return Interval(price * avoided.value, None, price * (avoided.lower or 0), price * (avoided.upper or 0))


def _chart(given: Given, study: Study, effect: ActionEffect) -> Chart:
    (first, last), time, clock = study.span, study.action.time, study.stratum.clock
    before, later = edges_about(first, time, last, (last - first) / _PERIODS_DRAWN)
    edges, marks = np.r_[before, later[1:]], []
    per, unit = (study.year, "year") if study.year and not clock.meter_unit else (1.0, clock.age_unit or "unit of time")
    x = clock.days_since_1970(edges)
    for label, arm, hue in (("untreated", study.controls, -1), ("treated", study.treated, 0)):
        if arm.any():
            counts, exposure = study.totals(edges, arm)
            rate = np.where(exposure > 0, per * quotient(counts, exposure), np.nan)
            marks.append(Mark(kind="step", x=x, y=np.r_[rate, rate[-1]], label=label, hue=hue))
    without = per * effect.counts.expected / study.totals(later[[0, -1]], study.treated)[1][0]
    ends = clock.days_since_1970(later[[0, -1]])
    marks += [
        Mark(kind="line", x=ends, y=[without] * 2, label="expected without it", hue=1, dashed=True),
        Mark(kind="rule", x=ends[:1]),
        Mark(kind="rule", y=[0]),
    ]
    sized = ", at the typical size" * bool(study.stratum.attributes.size)
    panel: Panel = given.panel_over_time("Time", f"Failures of a unit per {unit.removesuffix('s')}", marks)
    caption = (
        f"The rate{sized} before and after “{study.action.name}”. The dashed line is the mean that was to be expected."
    )
    return Chart(caption=caption, panels=[panel])


STEP = Step(
    "intervention",
    "Interventions",
    "model",
    98,
    METHOD,
    run,
    asked_by=lambda analysis: bool(analysis.interventions),
    allows_for_shocks=True,
    takes_counts=True,
    scale="both",
    estimates=(
        *("rate_ratio", "p_value", "failures_avoided", "cost_avoided", "expected_without"),
        *("failures_before", "failures_after", "naive_ratio", "naive_avoided"),
        *("regression_to_the_mean", "other_change", "time_needed", "ratio_sought"),
    ),
)
