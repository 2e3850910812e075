"""Which attributes go with more failures: regressions on `dataset.covariates`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sojourn.stats.confidence import current_level
from sojourn.stats.inference import NoEstimate, holm
from sojourn.stats.regression.aft import AftFit
from sojourn.steps.charts import Chart, forest
from sojourn.steps.given import Given
from sojourn.steps.models.drivers.estimates import COLUMNS, Summary, log_likelihood, unfitted
from sojourn.steps.models.drivers.regressions import COX, LOGNORMAL_AFT, RATE, WEIBULL_AFT, Regressions, methods_of
from sojourn.steps.models.drivers.samples import (
    FEWEST_FAILURES,
    Population,
    Sample,
    sample_of_each_colour,
    whole_sample,
)
from sojourn.steps.products import Caution, Listing, Product, Record, Status
from sojourn.steps.step import Step, Unsuited
from sojourn.steps.support.cautions import DEAD_ON_ARRIVAL, Missing
from sojourn.steps.support.covariates import Term
from sojourn.wording.numbers import counted, plain
from sojourn.wording.sentences import some_names

TERMS, LEFT_OUT = "driver_terms", "drivers_left_out"
_MOST_PLOTTED = 24


def overall(given: Given) -> Iterator[Product]:
    population = _population(given)
    sample, cautions = whole_sample(population), list(_cautions(population))
    rows = [unfitted(None, name, why) for name, why in population.set_aside.items()]
    try:
        summary = Summary(Regressions.of(sample), given.alpha)
    except NoEstimate as reason:
        for method in methods_of(sample):
            yield Record(method=method, status="not_estimable", reason=str(reason), cautions=cautions)
        yield _listing([*rows, *(unfitted(None, each.name, str(reason)) for each in population.covariates)])
    else:
        cautions += [
            Caution("no_estimate", f"“{name}” is not fitted: {why}.")
            for name, why in summary.made.design.dropped.items()
        ]
        yield from _products(given, sample, [summary], [*cautions, *summary.cautions], rows)
    yield from _left_out(population)


def by_colour(given: Given) -> Iterator[Product]:
    population, summaries, missing = _population(given), [], Missing()
    samples = [each for each in sample_of_each_colour(given, population) if each.failures.any()]
    if len(samples) < 2 and not given.colouring.parts:
        raise Unsuited("the failures are all of one colour")
    for sample in samples:
        with missing.noting(str(sample.colour)):
            if sample.failures @ sample.used < FEWEST_FAILURES:
                raise NoEstimate(f"there are fewer than {FEWEST_FAILURES} failures")
            summary = Summary(Regressions.of(sample), given.alpha)
            if not summary.made.fits:
                raise NoEstimate(next(iter(summary.made.missing.values())))
            summaries.append(summary)
    if not summaries:
        raise NoEstimate(missing[0][1] if missing else "nothing failed at a known age")
    yield from _products(given, samples[0], summaries, list(missing.cautions()), [])


def _population(given: Given) -> Population:
    if not given.stratum.attributes.covariates:
        raise Unsuited("the spec names no dataset.covariates")
    return Population.of(given.stratum)


def _products(
    given: Given, like: Sample, summaries: Sequence[Summary], cautions: list[Caution], rows: list[list[Any]]
) -> Iterator[Product]:
    """One record for each method. The terms of all the `summaries` are one family for Holm's procedure."""
    family = [(summary, term) for summary in summaries for term in summary.p_values]
    adjusted = holm(np.array([summary.p_values[term] for summary, term in family]))
    for (summary, term), p_value in zip(family, adjusted.tolist(), strict=True):
        summary.add("p_holm", p_value, term)
    for method in methods_of(like):
        if not (fitted := [each for each in summaries if method in each.made.fits]):
            status: Status = "skipped" if method == COX and not like.table else "not_estimable"
            yield Record(method=method, status=status, reason=summaries[0].made.missing[method], cautions=cautions)
            continue
        fields: dict[str, Any] = {"n": sum(each.made.failures for each in fitted)}
        if like.colour is None:
            fields["log_likelihood"] = value = log_likelihood(fit := fitted[0].made.fits[method])
            if isinstance(fit, AftFit):
                fields |= {"aic": 2 * len(fit.fit.theta) - 2 * value, "likelihood": "lives, given their covariates"}
        estimates = [estimate for each in fitted for estimate in each.estimates[method]]
        yield Record(method=method, estimates=estimates, cautions=cautions, **fields)
    yield _listing([*(row for each in summaries for row in each.rows()), *rows])
    if given.drawn and (chart := _chart(summaries)):
        yield chart


def _listing(rows: list[list[Any]]) -> Listing:
    return Listing(name=TERMS, caption="The terms of the regressions.", columns=COLUMNS, rows=rows)


def _cautions(population: Population) -> Iterator[Caution]:
    stratum = population.stratum
    for name, why in population.set_aside.items():
        yield Caution("no_estimate", f"“{name}” is not used: {why}.")
    failures = stratum.failures
    for why, flags in population.left_out.items():
        if (lives := failures.lives) is not None:
            n, failed = counted(round(lives.count[flags].sum()), "item"), round(lives.where(flags).failures)
        else:
            assert failures.histories
            n, failed = counted(int(flags.sum()), "unit"), round(failures.histories.counts[flags].sum())
        text = f"The regression leaves out {n}, with {counted(failed, 'failure')}: {why}."
        yield Caution("units_left_out", f"{text} They are listed in tables/{LEFT_OUT}.csv.")
    for each in population.covariates:
        if each.changes is not None and (n_changed := int(each.changes.sum())):
            names = some_names(stratum.units[unit] for unit in np.flatnonzero(each.changes))
            text = f"“{each.name}” changes within {counted(n_changed, 'unit')} ({names})."
            yield Caution("method", f"{text} Each is given the value of its earliest row.")
    if stratum.lives is not None and stratum.lives.dead_on_arrival.any():
        yield Caution("method", DEAD_ON_ARRIVAL)
    if stratum.histories and not stratum.watch.ages_known:
        text = "The units' ages are not known, so they are compared at the same date. A difference may be one of age."
        yield Caution("undated", text)


def _left_out(population: Population) -> Iterator[Listing]:
    stratum, rows = population.stratum, []
    for why, flags in population.left_out.items():
        places = np.flatnonzero(flags)
        names = stratum.items.line[places].tolist() if stratum.items else [stratum.units[unit] for unit in places]
        rows += [[name, why] for name in names]
    if rows:
        columns = ["line" if stratum.items else "unit", "reason"]
        yield Listing(name=LEFT_OUT, caption="What the regressions leave out.", columns=columns, rows=rows)


def _label(term: Term, colour: str | None) -> str:
    if term.level is not None:
        what = f"{term.column}: {term.level} / {term.reference}"
    else:
        what = f"{term.column} {'×' if term.form == 'log' else '+'} {plain(term.step)}"
    return f"{colour}, {what}" if colour else what


def _chart(summaries: Sequence[Summary]) -> Chart | None:
    """The ratios that have a range, and of very many the clearest. Those of hazards and of lives do not mix."""
    methods = [each.made.deciding for each in summaries]
    of_lives = methods[0] in (WEIBULL_AFT, LOGNORMAL_AFT)
    ratios = [
        (each.p_values[term], _label(term, each.made.sample.colour), ratio)
        for each, method in zip(summaries, methods, strict=True)
        for term, ratio in each.plotted.items()
        if term in each.p_values and 1e-6 < (ratio.lower or 0) < (ratio.upper or 0) < 1e6
        if (method in (WEIBULL_AFT, LOGNORMAL_AFT)) == of_lives
    ]
    if not ratios:
        return None
    clearest = sorted(sorted(range(len(ratios)), key=lambda place: ratios[place][0])[:_MOST_PLOTTED])
    label = "Times as long a life" if of_lives else "Times as many failures"
    caption = (
        f"Each ratio, the other terms held equal, with its {current_level().called('interval')}: for one level against "
        "another, or for a step in a number. A range that crosses 1 shows no difference."
    )
    caption += f" These are the clearest {_MOST_PLOTTED} of {len(ratios):,}." * (len(ratios) > _MOST_PLOTTED)
    return Chart(caption=caption, panels=[forest({ratios[k][1]: ratios[k][2] for k in clearest}, label, 1, "log")])


STEP = Step(
    "drivers",
    "What goes with more failures",
    "model",
    96,
    RATE,
    overall,
    by_colour,
    kinds=("events", "lifetimes"),
    asked_by=lambda analysis: bool(analysis.dataset.covariates),
    takes_counts=True,
    takes_intervals=True,
    takes_totals=True,
    scale="both",
    parts="uses",
    estimates=(
        *("coefficient", "ratio", "ratio_for_a_step", "model_se", "expected", "p_value", "p_holm"),
        *("proportional_p_value", "drifts", "early_ratio", "late_ratio"),
        *("failures", "log_likelihood", "intercept", "log_sigma", "sigma", "shape"),
    ),
)
