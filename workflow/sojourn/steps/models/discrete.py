"""Six distributions for counted lives, ranked by AIC, beside the empirical failure rate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.confidence import current_level
from sojourn.stats.discrete.failure_rate import rate_limits, transformations
from sojourn.stats.discrete.fitting import FAMILIES, DiscreteFit, Ranking, rank
from sojourn.stats.discrete.goodness_of_fit import fit_p_value, row_rates
from sojourn.stats.discrete.life_table import DiscreteLifeTable, life_table, longest_of, period_bands
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival.nonparametric import kaplan_meier
from sojourn.steps.charts import Chart, Mark, Panel, grid_through, hue_of
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Listing, Note, Product, Record, rows_of
from sojourn.steps.routes import RENEWAL, to_sojourn_models
from sojourn.steps.step import Step
from sojourn.steps.support.cautions import cautions_for_sojourns, first_names
from sojourn.steps.support.discrete_lives import DiscreteLives, discrete_lives, rate_points, table_cautions
from sojourn.steps.support.lifetime_samples import bootstrap_blocks
from sojourn.steps.support.verdicts import fields_of_likelihood
from sojourn.wording.numbers import counted

METHOD = "best_fit"
_MOST_CURVES = 6


@dataclass(frozen=True)
class _RankedFits:
    #: The colour, group or unit that it is of. Empty for all failures of the whole stratum.
    labels: dict[str, str]
    lives: Lifetimes
    ranking: Ranking

    @property
    def best(self) -> DiscreteFit:
        return next(iter(self.ranking.fits.values()))


def overall(given: Given) -> Iterator[Product]:
    data = discrete_lives(given)
    fitted, cautions = _fitted(given, data, [(labels, kept, data.lives.failed) for labels, kept in _parts(given, data)])
    table = data.table
    yield from _records(given, data, fitted, [*cautions, *table_cautions(table)])
    rates, limits = transformations(table.failures, table.at_risk), rate_limits(table.failures, table.at_risk)
    yield Listing(
        name="failure_rates",
        caption=f"The empirical failure rate, with {current_level().called('limits')} and four transformations.",
        columns=["period", "at_risk", "failures", "rate", "lower", "upper", *rates],
        rows=rows_of(table.period, table.at_risk, table.failures, table.rate, *limits, *rates.values()),
    )
    if given.drawn:
        yield _chart(given, data, table, fitted[0])


def by_colour(given: Given) -> Iterator[Product]:
    """Fit each colour's lives. An item that fails of other colours alone is censored, having survived that period."""
    data, labels = discrete_lives(given), given.colouring.labels
    struck = {label: data.causes >> code & 1 > 0 for code, label in enumerate(labels)}
    parts = [({"colour": label, **own}, kept, struck[label]) for own, kept in _parts(given, data) for label in labels]
    if given.rejected("colour_blindness"):
        after = {f"after {label}": data.opened_by == 1 << code for code, label in enumerate(labels)}
        parts += [({"group": label}, kept, data.lives.failed) for label, kept in after.items()]
    fitted, cautions = _fitted(given, data, parts)
    if not fitted:
        raise NoEstimate("no failure has a known colour")
    if given.rejected("cause_independence"):
        text = (
            "The causes are not independent. Each colour's rate holds among the survivors of all colours, and "
            "does not give the life that would remain if the others were cured."
        )
        cautions.append(Caution("dependent_causes", text))
    if unknown := round(data.lives.count @ (data.lives.failed & (data.causes == 0))):
        text = f"No colour is known for {counted(unknown, 'failure')}, so these rates may be too low."
        cautions.append(Caution("unknown_colour", text))
    yield from _records(given, data, fitted, cautions)
    if given.drawn:
        yield _colour_chart(given, data, [fit for fit in fitted if list(fit.labels) == ["colour"]][:_MOST_CURVES])


def _parts(given: Given, data: DiscreteLives) -> Iterator[tuple[dict[str, str], Flags]]:
    """The whole stratum and each group; and, leaving colour aside, each busy unit if the units differ."""
    yield {}, np.ones(len(data.lives), dtype=bool)
    for code, label in enumerate(given.stratum.groups):
        yield {"group": label}, data.group == code
    if data.unit is not None and given.units_differ and not given.colours:
        for unit in np.flatnonzero(given.busy_units()):
            yield {"unit": given.stratum.units[unit]}, np.equal(data.unit, unit)


def _fitted(
    given: Given, data: DiscreteLives, parts: list[tuple[dict[str, str], Flags, Flags]]
) -> tuple[list[_RankedFits], list[Caution]]:
    """Rank the distributions for each part, given as its labels, flags for its lives, and flags for the failures."""
    fitted, empty = [], []
    for labels, kept, failed in parts:
        lives = replace(data.lives, failed=failed).where(kept)
        if lives.failed.any():
            blocks = None
            if data.unit is not None and given.rejected("renewal"):
                blocks = bootstrap_blocks(data.unit[kept]), given.rng("blocks", labels)
            fitted.append(_RankedFits(labels, lives, rank(lives, blocks)))
        else:
            empty.append(", ".join(labels.values()))
    cautions = [*cautions_for_sojourns(given), *data.cautions]
    if empty:
        text = f"There is no failure, and so no fit, for {first_names(empty, 5, '; ')}."
        cautions.append(Caution("no_estimate", text))
    return fitted, cautions


def _records(given: Given, data: DiscreteLives, fitted: list[_RankedFits], cautions: list[Caution]) -> Iterator[Record]:
    periods = _periods(given, data)
    if given.at and periods.max(initial=0) > data.lives.time.max():
        text = "Beyond the longest life seen, the figures rest on the fitted distribution alone."
        cautions = [*cautions, Caution("extrapolation", text)]
    whole = None if fitted[0].labels else fitted[0].ranking
    estimates = [estimate for part in fitted for estimate in _of_best(part, periods, data.tick)]
    note = Note("model", next(iter(whole.fits))) if whole else None
    yield Record(method=METHOD, n=data.lives.n, note=note, estimates=estimates, cautions=cautions)
    for name in FAMILIES:
        having = [part for part in fitted if name in part.ranking.fits]
        if not having:
            yield Record(method=name, status="not_estimable", reason=fitted[0].ranking.missing[name])
            continue
        fields: dict[str, Any] = {}
        if whole and (fit := whole.fits.get(name)):
            fields = fields_of_likelihood(fit.log_likelihood, len(fit.point), "counted lives")
            if fit.covariance is None:
                fields["note"] = Note("boundary", "at the edge of its range, so with no intervals")
        elif whole:
            fields = {"note": Note("no_estimate", f"for all failures together, {whole.missing[name]}")}
        estimates = [estimate for part in having for estimate in _of_family(part, name)]
        yield Record(method=name, n=data.lives.n, estimates=estimates, **fields)


def _periods(given: Given, data: DiscreteLives) -> Floats:
    """The periods to tabulate: those that `at` has completed, or else the first watched and a few round ones."""
    if given.at:
        periods = np.unique(np.floor(np.array(given.at) / data.tick + 1e-6))
        return periods[(periods >= 1) & (periods < 2**53)]
    first = float(data.lives.entry.min())
    return np.unique(np.r_[first + 1, np.ceil(given.times(first, longest_of(data.lives, 0.95)))])


def _of_best(part: _RankedFits, periods: Floats, tick: float) -> Iterator[Estimate]:
    yield Estimate.of("rate_trend", part.ranking.trend, **part.labels)
    fit = fit_p_value(part.best.distribution, life_table(part.lives), len(part.best.point))
    yield Estimate.of("fit_p_value", fit, **part.labels)
    for name, curve in (("failure_rate", part.best.failure_rate(periods)), ("survival", part.best.survival(periods))):
        for index, period in enumerate(periods):
            yield Estimate.of(name, curve[index], at=float(f"{period * tick:.12g}"), **part.labels)


def _of_family(part: _RankedFits, name: str) -> Iterator[Estimate]:
    fit = part.ranking.fits[name]
    yield from Estimate.each(fit.parameters(), **part.labels)
    yield from Estimate.each({"aic": fit.aic, "rank": list(part.ranking.fits).index(name) + 1}, **part.labels)


def _chart(given: Given, data: DiscreteLives, table: DiscreteLifeTable, whole: _RankedFits) -> Chart:
    shown, law = data.rows_shown, whole.best.distribution
    x, start = table.period[:shown], float(data.lives.entry.min())
    points, remark = rate_points(table, shown)
    rates = [Mark(kind="line", x=x, y=row_rates(law, table)[:shown], label="best fit", hue=1), *points]

    grid = np.round(grid_through(data.lives.time[data.lives.failed], start, min(x[-1], data.lives.time.max())))
    ends = np.unique(np.round(np.linspace(start, grid[-1], 100)))
    seen, lasting = kaplan_meier(data.lives, grid, None), law.log_reliability(ends)
    survival = [
        Mark(kind="step", x=grid, y=seen.value, label="observed", hue=0),
        Mark(kind="step" if table.width == 1 else "line", x=ends, y=np.exp(lasting - lasting[0]), hue=1),
    ]
    x_label = data.period_label(given)
    return Chart(
        caption=f"Left, the share of those still running that failed in each period.{remark} Right, the share "
        "still running.",
        panels=[
            Panel(x_label=x_label, y_label=data.rate_label, y_scale="percent", marks=rates),
            Panel(x_label=x_label, y_label="Still running", y_scale="percent", marks=survival),
        ],
    )


def _colour_chart(given: Given, data: DiscreteLives, colours: list[_RankedFits]) -> Chart:
    reach, marks = longest_of(data.lives, 0.95), []
    x = np.unique(np.round(np.linspace(data.lives.entry.min() + 1, reach, 60)))
    for part in colours:
        label, cut = part.labels["colour"], period_bands(part.lives, 8, until=reach)
        hue = hue_of(given.colouring.labels.index(label))
        marks += [
            Mark(kind="line", x=x, y=part.best.distribution.failure_rate(x), label=label, hue=hue),
            Mark(kind="points", x=cut.middle, y=cut.rate, hue=hue),
        ]
    y_label = "Chance of failing in a period"
    return Chart(
        caption="Each colour's failure rate: its best fit (line), and as observed over runs of periods (points).",
        panels=[Panel(x_label=data.period_label(given), y_label=y_label, y_scale="percent", marks=marks)],
    )


STEP = Step(
    "discrete",
    "Counted lives",
    "model",
    115,
    METHOD,
    overall,
    by_colour,
    kinds=("events", "lifetimes"),
    usual=lambda dataset: dataset.discrete,
    route=to_sojourn_models,
    assumes=RENEWAL,
    parts="refuses",
    estimates=(
        *("failure_rate", "survival", "rate_trend", "fit_p_value", "aic", "rank"),
        *("rate", "mean_survived", "shape", "scale", "beta", "log_eta", "p"),
    ),
)
