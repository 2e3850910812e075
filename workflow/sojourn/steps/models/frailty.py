"""A gamma frailty: how much the units differ, and each unit's rate once chance is allowed for."""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.arrays import Ints
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval
from sojourn.stats.recurrent.frailty import Frailty, gamma_frailty
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Listing, Note, Product, Record
from sojourn.steps.routes import DEPARTURES, on_rejection_of
from sojourn.steps.step import Step, Unsuited
from sojourn.steps.support.cautions import gap_cautions, window_cautions
from sojourn.steps.support.verdicts import fields_of_likelihood
from sojourn.wording.numbers import singular
from sojourn.wording.sentences import capitalised

_MOST_ROWS = 12


def overall(given: Given) -> Iterator[Product]:
    if given.histories.n_units < 2:
        raise Unsuited("there is only one unit")
    fit = gamma_frailty(given.histories)
    rates, process = fit.rates, fit.process
    estimates = [Estimate.of("rate_spread", fit.rate_spread)]
    if process and not _biased_by_entry(given, fit):
        estimates += Estimate.each({"shape": process.shape, "gap_shape": process.gap_shape})
    for k, unit in enumerate(rates.unit):
        for name, base in (("rate", 1), ("rate_ratio", rates.usual[k])):
            size = Interval(rates.rate[k] / base, None, rates.lower[k] / base, rates.upper[k] / base)
            estimates.append(Estimate.of(name, size, unit=given.stratum.units[unit]))
    yield Record(
        method="gamma",
        n=process.n if process else int(given.histories.counted.sum()),
        note=Note("counts" if fit.from_counts else "gaps"),
        estimates=estimates,
        cautions=list(_cautions(given, fit)),
        **(fields_of_likelihood(process.log_likelihood, 4, process.kind) if process else {}),
    )
    # Rounded, so that units with the same history keep their own order.
    worst = np.argsort(-np.round(rates.rate / rates.usual, 6), kind="stable")
    yield _ranking(given, fit, worst)
    if given.drawn:
        yield _chart(given, fit, worst[:_MOST_ROWS])


def _biased_by_entry(given: Given, fit: Frailty) -> bool:
    """Whether late entry biases the fit: histories are short, gaps are not exponential, and many units entered late."""
    if fit.from_counts or not fit.process:
        return False
    histories, gap_shape = given.histories, fit.process.gap_shape
    late = np.sum(histories.operating.start[histories.all_sojourns.unit[~histories.all_sojourns.whole]] > 0)
    return bool(late > histories.n_units / 10) and not (gap_shape.lower or 0) < 1 < (gap_shape.upper or np.inf)


def _cautions(given: Given, fit: Frailty) -> Iterator[Caution]:
    if given.departure:
        how = capitalised(DEPARTURES[given.departure])
        text = f"{how}, so each rate is an average over the unit's window and not today's."
        yield Caution("changing_rate", text)
    if not fit.process:
        text = "The fit of a trend and Weibull gaps did not converge, so there are no shapes and no AIC."
        yield Caution("no_estimate", text)
        return
    if fit.from_counts:
        if given.rejected("renewal"):
            yield Caution(
                "correlated",
                "Successive gaps are correlated. The rates and their spread allow for that, but the intervals "
                "of the two shapes are too narrow.",
            )
        yield from gap_cautions(given)
        return
    if given.rejected("renewal"):
        text = "Successive gaps are correlated, and in histories this short that can pass for frailty."
        yield Caution("correlated", text)
    if _biased_by_entry(given, fit):
        yield Caution(
            "late_entry",
            "Units that entered late are taken to have had several events before. If most had none, the estimates are "
            "biased and their intervals too narrow. The two shapes suffer most, and are left out.",
        )
    yield from (*gap_cautions(given), *window_cautions(given))


def _ranking(given: Given, fit: Frailty, worst: Ints) -> Listing:
    rates, counts, exposure = fit.rates, given.histories.counts, given.histories.exposure
    rows: list[list[str | int | float | None]] = []
    for rank, k in enumerate(worst, 1):
        unit, rate = rates.unit[k], rates.rate[k]
        figures = (counts[unit] / exposure[unit], rate, rates.lower[k], rates.upper[k], rate / rates.usual[k])
        rows.append([rank, given.stratum.units[unit], int(counts[unit]), *(float(f"{x:.3g}") for x in figures)])
    return Listing(
        name="unit_ranking",
        caption=f"The units, worst first by their ratio to the average unit at the same {given.stratum.age_noun}. "
        f"Rates are per {singular(given.stratum.clock.unit)} of operation.",
        columns=["rank", "unit", "events", "observed_rate", "shrunken_rate", "lower", "upper", "rate_ratio"],
        rows=rows,
    )


def _chart(given: Given, fit: Frailty, shown: Ints) -> Chart:
    rates, histories = fit.rates, given.histories
    unit, usual, rows = rates.unit[shown], rates.usual[shown], np.arange(len(shown))
    x, low, high = (part[shown] / usual for part in (rates.rate, rates.lower, rates.upper))
    observed = histories.counts[unit] / histories.exposure[unit] / usual
    marks = [
        Mark(kind="rule", x=[1]),
        Mark(kind="points", x=observed, y=rows, label="observed", hue=-1),
        Mark(kind="ranges", x=x, y=rows, low=low, high=high, label="shrunken", hue=0),
    ]
    panel = Panel(
        x_label="Rate over the average unit's", marks=marks, rows=[given.stratum.units[u] for u in unit], of_units=True
    )
    whose = "The worst units'" if len(shown) < len(rates.unit) else "The units'"
    return Chart(
        caption=f"{whose} rates as observed, and shrunken with {current_level().called('intervals')}.", panels=[panel]
    )


STEP = Step(
    "frailty",
    "Differences between units",
    "model",
    30,
    "gamma",
    overall,
    route=lambda given: on_rejection_of(given, "homogeneity"),
    assumes=("independence",),
    takes_counts=True,
    estimates=("rate_spread", "shape", "gap_shape", "rate", "rate_ratio"),
)
