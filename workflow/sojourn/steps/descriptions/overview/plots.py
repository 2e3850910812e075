"""The overview's figures."""

from collections.abc import Iterator, Sequence

import numpy as np

from sojourn.steps.charts import Chart, Mark, Panel, thinned
from sojourn.steps.descriptions.overview.cost_and_downtime import AmountColumn
from sojourn.steps.descriptions.overview.periods import Periods
from sojourn.steps.descriptions.overview.shares import SHARES, Shares, per
from sojourn.steps.given import Given
from sojourn.steps.support.recent_window import RecentWindow
from sojourn.wording.numbers import UNITS_OF_TIME, share, span

#: A panel and its part of the caption.
CaptionedPanel = tuple[Panel, str]

_MOST_BARS, _MOST_NAMED, _MOST_LINES, _MOST_DOTS = 10, 5, 20, 150
#: A period with less than this share of the usual exposure is too noisy to draw, unless it expects this many events.
_LEAST_EXPOSURE, _ENOUGH_EVENTS = 0.2, 20
_MOST_CLOSING = 0.25
_DAYS_IN = {"day": 1, "week": 7, "month": 30.4375, "quarter": 91.3125}


def paired(figures: Sequence[CaptionedPanel]) -> Iterator[Chart]:
    """Charts of two panels each. A sentence that both captions have is given once."""
    for first in range(0, len(figures), 2):
        pair = figures[first : first + 2]
        sentences = dict.fromkeys(part.removesuffix(".") for _, caption in pair for part in caption.split(". "))
        yield Chart(caption=". ".join(sentences) + ".", panels=[panel for panel, _ in pair])


def _label(given: Given, measure: str) -> str:
    if measure == "events":
        return "Events" if given.stratum.histories else "Failures"
    return "Cost" if measure == "cost" else given.on("calendar").timed("Downtime")


def pareto(given: Given, shares: Shares, measure: str, hues: Sequence[int] | None = None) -> CaptionedPanel:
    """Bars of `measure` for the leaders, and one for the rest: their sum, or their average if that would dwarf all."""
    values, order = shares.columns[measure], shares.ranked(measure)
    order = order[~np.isnan(values[order])]
    shown = order if len(order) <= _MOST_BARS + 1 else order[:_MOST_BARS]
    total = values[order[0]] / shares.columns[SHARES[measure]][order[0]]

    crowded = values[order[0]] < 0.1 * total

    def named(amount: float) -> str:
        if not total > 0 or amount < 0:
            return ""
        return share(part, -int(np.log10(part))) if 1e-5 < (part := amount / total) < 0.1 and crowded else share(part)

    rows = [shares.labels[place] for place in shown]
    lengths, names = values[shown].tolist(), [named(amount) for amount in values[shown]]
    marks = [
        Mark(kind="lengths", x=lengths[part], y=range(len(rows))[part], names=names[part], hue=hue)
        for part, hue in (
            [(slice(k, k + 1), hues[place]) for k, place in enumerate(shown)] if hues else [(slice(None), 0)]
        )
    ]
    caption = f"The {shares.of}s in order, each with its share of the total."
    if others := len(order) - len(shown):
        rest = float(values[order[len(shown) :]].sum())
        dwarfs = rest > 3 * lengths[0]
        name = f"{named(rest)} in all" if dwarfs else named(rest)
        caption += f" The bar of the other {shares.of}s is their average." if dwarfs else ""
        marks.append(Mark(kind="lengths", x=[rest / others if dwarfs else rest], y=[len(rows)], names=[name], hue=-1))
        rows.append(f"the other {others:,}")
    return Panel(x_label=_label(given, measure), marks=marks, rows=rows, of_units=shares.of == "unit"), caption


def frequency_against_downtime(given: Given, shares: Shares, hues: Sequence[int] | None = None) -> CaptionedPanel:
    """A scatter plot of events against downtime. For units, both are divided by the time watched."""
    events, downtime = shares.columns["events"], shares.columns["downtime"]
    x_label, y_label = _label(given, "events"), _label(given, "downtime")
    order = shares.ranked("downtime")
    if scale := "exposure" in shares.columns:
        length, called = _rate_period(given, float(np.mean(shares.columns["exposure"])))
        events, downtime = shares.columns["rate"] * length, per(downtime, shares.columns["exposure"])
        x_label, y_label = f"Events {called}", "Downtime, of the time watched"
        if given.stratum.clock.meter_unit:
            downtime, y_label, scale = downtime * length, f"{_label(given, 'downtime')} {called}", False
    order = order[np.isfinite(events + downtime)[order]]
    chosen = np.arange(len(order)) < (_MOST_BARS if hues else _MOST_NAMED)
    chosen[np.argsort(-downtime[order], kind="stable")[:1]] = True
    named, rest = order[chosen], order[~chosen]
    rest = rest[thinned(len(rest), _MOST_DOTS)]
    marks = [Mark(kind="points", x=events[rest], y=downtime[rest], hue=-1)] if len(rest) else []
    marks += [
        Mark(kind="points", x=events[part], y=downtime[part], names=[shares.labels[k] for k in part], hue=hue)
        for part, hue in ([([place], hues[place]) for place in named] if hues else [(named.tolist(), 0)])
    ]
    if len(order) and (slope := downtime[order].sum() / (events[order].sum() or np.inf)):
        reach = min(events[order].max(), downtime[order].max() / slope)
        marks.insert(0, Mark(kind="line", x=[0, reach], y=[0, reach * slope], hue=-1, dashed=True))
    of_units = shares.of == "unit"
    panel = Panel(
        x_label=x_label, y_label=y_label, marks=marks, y_scale="percent" if scale else "linear", of_units=of_units
    )
    return panel, (
        f"How often against how long: {shares.of}s to the right stop often, and those above the dashed line lose more "
        "time at each stop than most."
    )


def _rate_period(given: Given, length: float, period: str | None = None) -> tuple[float, str]:
    """A round length of time near this one, over which to quote a rate, and words such as "a year"."""
    clock = given.stratum.clock
    if clock.dated and not clock.meter_unit:
        days = length * clock.seconds / 86_400
        period = period or ("year" if days > 180 else "month" if days > 20 else "day")
        return _DAYS_IN.get(period, 365.25) * 86_400 / clock.seconds, f"a {period if period in _DAYS_IN else 'year'}"
    length = float(10 ** np.floor(np.log10(length))) if length > 0 else 1.0
    return length, f"per {span(length, clock.age_unit or UNITS_OF_TIME).removeprefix('1 ')}"


def period_rates(given: Given, periods: Periods, recent: RecentWindow) -> CaptionedPanel:
    """The observed and the steady rate in each period, up to the end of the `recent` one if the log stops there."""
    exposure = periods.columns["exposure"]
    barely_watched = (exposure < _LEAST_EXPOSURE * np.median(exposure[exposure > 0])) & (
        periods.columns["expected_events"] < _ENOUGH_EVENTS
    )
    after = periods.edges[:-1] > (recent.end if recent.end is not None and given.stratum.watch.stops else np.inf)
    length, called = _rate_period(
        given, float(periods.edges[1] - periods.edges[0]) * given.histories.pace, periods.name
    )
    drawn = np.where(barely_watched | after, np.nan, length)
    # Events that close windows crowd into the last periods, where they would look like a surge.
    # Where histories are so short that they are much of the log, they must stay.
    closing_share = periods.closing.sum() / given.stratum.size
    closing = per(periods.closing * (closing_share <= _MOST_CLOSING), exposure)
    observed, steady = periods.columns["rate"] - closing, per(periods.columns["expected_events"], exposure) - closing
    # Each line is level through a period, and a part period is drawn only as wide as it was watched.
    edges = np.clip(periods.edges, given.histories.start.min(), given.histories.end.max())
    x = given.stratum.clock.days_since_1970(np.repeat(edges, 2)[1:-1])
    marks = [
        Mark(kind="rule", y=[0]),
        Mark(kind="line", x=x, y=np.repeat(observed * drawn, 2), label="observed", hue=0),
        Mark(kind="line", x=x, y=np.repeat(steady * drawn, 2), label="if steady", dashed=True),
    ]
    caption = (
        f"Events in each {periods.name or 'span of age'} for the time watched, so that a part period is not a drop. "
        "The dashed line is what the units then watched would give if each kept to its own average."
    )
    if closing_share > _MOST_CLOSING:
        caption += " Both lines rise where windows end at an event."
    elif closing_share > 0.01:
        caption += " An event that closes its unit's window is not counted."
    if np.any(barely_watched & ~after & (exposure > 0)):
        caption += " Periods that were hardly watched are left out."
    if after.any():
        caption += " The periods after the log all but stops are left out."
    elif given.stratum.watch.complete_until is not None:
        caption += " The last weeks look incomplete."
    if given.stratum.planned.any():
        caption += " Planned work is included."
    y_label = f"Events {called}{', each unit' if given.histories.n_units > 1 else ''}"
    return given.panel_over_time(given.age_or_time.capitalize(), y_label, marks), caption


def cumulative_cost(given: Given, shares: Shares, cost: AmountColumn) -> CaptionedPanel:
    histories, amounts = given.histories, cost.amounts()
    spent = np.bincount(amounts.event, amounts.size, given.stratum.size)
    order = shares.ranked("cost")
    order = order[~np.isnan(shares.columns["cost"][order])]
    rest = order[_MOST_NAMED:]
    rest = rest[thinned(len(rest), _MOST_LINES - _MOST_NAMED)]
    marks = []
    for rank, unit in (*((-1, unit) for unit in rest), *enumerate(order[:_MOST_NAMED])):
        own = slice(*np.searchsorted(histories.unit, [unit, unit + 1]))
        time, running = np.r_[histories.start[unit], histories.time[own]], np.r_[0, np.cumsum(spent[own])]
        # The largest jumps keep their own dates, however much the rest is thinned.
        most = 80 if rank >= 0 else 20
        jumps = np.argsort(-np.abs(spent[own]), kind="stable")[: most // 4]
        kept = np.unique(np.r_[thinned(len(time), most), jumps, jumps + 1])
        x = given.stratum.clock.days_since_1970(np.r_[time[kept], histories.end[unit]])
        label = shares.labels[unit] if rank >= 0 and histories.n_units > 1 else None
        marks.append(Mark(kind="step", x=x, y=np.r_[running[kept], running[-1]], label=label, hue=rank))
    caption = "Each unit's cost so far: the steeper its line, the faster it is spending."
    if len(rest):
        some = "the rest" if len(marks) == len(order) else f"{len(rest)} of the rest, from dearest to cheapest"
        caption += f" The {_MOST_NAMED} costliest are named, and the grey lines are {some}."
    panel = given.panel_over_time(given.age_or_time.capitalize(), "Cost so far", marks)
    return panel.model_copy(update={"of_units": True}), caption
