"""One unit's own history: when it was watched, its totals, its events over time, and the latest of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from sojourn.histories.stratum import Colours, Stratum
from sojourn.report.text.metrics import as_label
from sojourn.report.view.report import ReportView
from sojourn.spec.dataset import SECONDS, calendar_unit
from sojourn.steps.descriptions.overview.cost_and_downtime import amount_columns
from sojourn.wording.numbers import NOTHING, counted, money, number, plain, span
from sojourn.wording.sentences import capitalised, joined, series

#: The events that are listed for one unit, and for all the units of a page.
MOST_LISTED, MOST_LISTED_IN_ALL = 100, 4000
#: The same for the bars of the time lines, and the fewest spans into which one is divided.
_MOST_BARS, _MOST_BARS_IN_ALL, _FEWEST_BARS = 120, 20_000, 12
#: The size of a time line's SVG.
_WIDTH, _HEIGHT = 600, 24
#: The index of a stratum, and that of a unit within it.
Place = tuple[int, int]
_Indices = NDArray[np.int64]


@dataclass(frozen=True)
class TimeLine:
    """Bars for the events in equal spans of a unit's window. Failures stand on the axis, and planned work hangs."""

    #: As SVG paths, in a box of `width` and `height` that has the axis at `axis`.
    failures: str
    planned: str
    bar_width: float
    height: int
    caption: str
    width = _WIDTH
    axis = _HEIGHT


@dataclass(frozen=True)
class UnitHistory:
    anchor: str
    name: str
    stratum: str | None
    start: str
    end: str
    #: Sentences on the time watched and on what happened in it.
    totals: str
    time_line: TimeLine | None
    #: The table of events, the latest first. Its first `n_words` columns are words, and the others are figures.
    columns: Sequence[str]
    n_words: int
    rows: Sequence[Sequence[str]]
    #: What is said of the events that are not listed.
    rest: str


def anchor_of(place: Place) -> str:
    return "unit-{}-{}".format(*place)


def unit_histories(report: ReportView, wanted: Mapping[Place, bool]) -> list[UnitHistory]:
    """`wanted` says of each unit whether it is prominent. Those that are not share a bounded number of rows."""
    logs = {
        index: _Log(
            report.fleet.strata[index],
            {name: each[index] for name, each in report.colours.items()},
            report.analysis.report.currency,
        )
        for index in {index for index, _ in wanted}
    }
    sizes = np.array([len(logs[index].events(unit)) for index, unit in wanted])
    listed = _fair_share(sizes, MOST_LISTED, MOST_LISTED_IN_ALL)
    bars = max(_fair_share(sizes, _MOST_BARS, _MOST_BARS_IN_ALL), _FEWEST_BARS)
    return [
        logs[index].history((index, unit), *((MOST_LISTED, _MOST_BARS) if prominent else (listed, bars)))
        for (index, unit), prominent in wanted.items()
    ]


def _fair_share(sizes: _Indices, most: int, in_all: int) -> int:
    """The most that each may have, from 1 to `most`, if all together are to have no more than `in_all`."""
    return next((each for each in range(most, 1, -1) if np.minimum(sizes, each).sum() <= in_all), 1)


class _Log:
    """A stratum's events, arranged for looking up one unit at a time."""

    def __init__(self, stratum: Stratum, colours: Mapping[str, Colours], currency: str | None) -> None:
        assert stratum.histories
        self.currency = currency
        self.stratum, self.histories, self.colours = stratum, stratum.histories, colours
        self.amounts = {name: each for name, each in amount_columns(stratum).items() if each.known.any()}
        owner = self.histories.unit[stratum.rows.event]
        #: By name, each unit's total and the number of its entries that lack an amount.
        self.totals = {name: each.sums(owner, self.histories.n_units) for name, each in self.amounts.items()}
        #: The entries of `stratum.rows` in the order of their events, and where each event's begin.
        self.order = np.argsort(stratum.rows.event, kind="stable")
        self.first = np.r_[0, np.cumsum(np.bincount(stratum.rows.event, minlength=stratum.size))]

    def events(self, unit: int) -> range:
        return range(*self.histories.first_event[unit : unit + 2])

    def history(self, place: Place, most_listed: int, most_bars: int) -> UnitHistory:
        stratum, unit = self.stratum, place[1]
        # Where the log gives only each unit's totals, its events have no times.
        events = range(0) if stratum.watch.totals else self.events(unit)
        lines = self._lines(events, most_listed)
        words = [capitalised(stratum.watch.tallied_by or ("date" if stratum.clock.dated else "time"))]
        words += [*map(as_label, self.colours), *["Work"] * (stratum.rows.planned is not None)]
        figures = ["Events"] * bool(stratum.watch.tallied_by) + [self._heading(name) for name in self.amounts]
        earlier = len(events) - sum(map(len, lines))
        start, end = (self._written(float(edge[unit])) for edge in (self.histories.start, self.histories.end))
        if stratum.clock.dated and start[:7] != end[:7]:
            start, end = start[:10], end[:10]
        return UnitHistory(
            anchor=anchor_of(place),
            name=as_label(stratum.units[unit]),
            stratum=stratum.name and as_label(stratum.name),
            start=start,
            end=end,
            totals=self._totals(unit, start, end),
            time_line=self._time_line(unit, events, most_bars) if events else None,
            columns=words + figures,
            n_words=len(words),
            rows=list(map(self._row, lines)),
            rest=f"{counted(earlier, 'earlier event')} {'is' if earlier == 1 else 'are'} not listed." * bool(earlier),
        )

    def _written(self, time: float) -> str:
        written = self.stratum.clock.written(time)
        return written[:16] if self.stratum.clock.dated else plain(written)

    def _totals(self, unit: int, start: str, end: str) -> str:
        stratum, clock, events = self.stratum, self.stratum.clock, self.events(unit)
        watched = f"Watched from {start} to {end}" + f" {clock.unit}" * bool(clock.unit and not clock.dated)
        if clock.meter_unit:
            watched += f", for {span(float(self._use[unit]), clock.meter_unit, measured=True)}"
        if not events:
            return f"{watched}. It had no events."
        had = counted(len(events), "event")
        if stratum.rows.planned is not None:
            planned = int(stratum.planned[events.start : events.stop].sum())
            had += f": {counted(len(events) - planned, 'failure')} and {planned:,} planned"
        sums = []
        for name, (total, lacking) in self.totals.items():
            if np.isfinite(amount := float(total[unit])):
                shown = clock.lasting(amount) if name == "downtime" and amount else number(amount)
                shown = money(shown, self.currency) if name == "cost" else shown
                sums.append(f"{name} was {shown}" + " where it was recorded" * bool(lacking[unit]))
        return joined(f"{watched}. It had {had}.", f"Its {series(sums, 'and its')}." if sums else None)

    @cached_property
    def _use(self) -> NDArray[np.float64]:
        return self.histories.exposure

    def _lines(self, events: range, most: int) -> list[list[int]]:
        """The events of each line of the table. Those that one row of the log counts for its period share a line."""
        if not self.stratum.watch.tallied_by:
            return [[event] for event in events[::-1][:most]]
        lines: dict[int, list[int]] = {}
        rows = self.stratum.rows.row[self.order[self.first[events.start : events.stop]]]
        for event, row in zip(events[::-1], rows[::-1].tolist(), strict=True):
            lines.setdefault(row, []).append(event)
        return list(lines.values())[:most]

    def _row(self, events: list[int]) -> list[str]:
        stratum, period = self.stratum, self.stratum.watch.tallied_by
        entries = np.concatenate([self.order[self.first[event] : self.first[event + 1]] for event in events])
        when = self._written(float(self.histories.time[events[len(events) // 2]]))
        # The times within a period are made up.
        cells = [when if not period else when[:7] if period == "month" else f"around {when[:10]}"]
        for colours in self.colours.values():
            named = reduce(or_, colours.named_by_rows[entries].tolist())
            labels = [as_label(label) for code, label in enumerate(colours.labels) if named >> code & 1]
            cells.append(", ".join(labels) or NOTHING)
        if stratum.rows.planned is not None:
            cells.append("planned" if stratum.planned[events[0]] else "failure")
        cells += [number(len(events))] * bool(period)
        for name, column in self.amounts.items():
            known = [amount for amount in column.size[entries].tolist() if amount == amount]
            scale = self._downtime_unit[1] if name == "downtime" else 1
            cells.append(plain(sum(known) * scale, 3) if known else NOTHING)
        return cells

    def _heading(self, amount: str) -> str:
        unit = self._downtime_unit[0] if amount == "downtime" else self.currency
        return capitalised(amount) + f" ({unit})" * bool(unit)

    @cached_property
    def _downtime_unit(self) -> tuple[str | None, float]:
        """The unit in which the table gives downtime, and how many of it make one of the clock's."""
        clock, given = self.stratum.clock, self.amounts["downtime"].given
        if not (unit := calendar_unit(clock.unit)) or not len(given := given[given > 0]):
            return clock.unit, 1.0
        in_hours = SECONDS[unit] > SECONDS["hours"] and given[len(given) // 2] * SECONDS[unit] < 2 * SECONDS["days"]
        return ("hours", SECONDS[unit] / SECONDS["hours"]) if in_hours else (clock.unit, 1.0)

    def _time_line(self, unit: int, events: range, bars: int) -> TimeLine:
        own, start, end = slice(events.start, events.stop), self.histories.start[unit], self.histories.end[unit]
        # A unit with few events has no more bars than events, however finely its window is divided.
        bars = _MOST_BARS if len(events) <= bars else bars
        place = np.clip((self.histories.time[own] - start) / (end - start or 1) * bars, 0, bars - 1).astype(int)
        planned = self.stratum.planned[own]
        counts = [np.bincount(place[chosen], minlength=bars) for chosen in (~planned, planned)]
        tallest = int(np.max(counts))
        failures, hanging = (
            "".join(
                f"M{(bar + 0.5) * _WIDTH / bars:.0f} {_HEIGHT}v{way * max(round(_HEIGHT * n / tallest), 1)}"
                for bar, n in enumerate(each.tolist())
                if n
            )
            for each, way in zip(counts, (-1, 1), strict=True)
        )
        height = _HEIGHT + 1 + round(_HEIGHT * int(counts[1].max()) / tallest)
        caption = joined(
            f"The longest bar is {tallest:,} events." if tallest > 1 else None,
            "Planned work is below the line." if hanging else None,
        )
        return TimeLine(failures, hanging, round(0.7 * _WIDTH / bars, 1), height, caption)
