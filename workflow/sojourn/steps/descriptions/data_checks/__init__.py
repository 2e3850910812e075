"""Warnings about how the log was kept."""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.arrays import Ints
from sojourn.stats.descriptive.data_quality import excess_share, heaped_dates, long_gaps, uneven_week
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.steps.descriptions.data_checks import readings
from sojourn.steps.given import Given
from sojourn.steps.products import Listing, Notice, Product
from sojourn.steps.step import Step
from sojourn.wording.numbers import counted, share

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_LARGE_SHARE = 0.1
_EXAMPLES = 4


def _has_times(given: Given) -> bool:
    return bool(given.stratum.histories and given.histories.counted.any() and not given.stratum.watch.totals)


def overall(given: Given) -> Iterator[Product]:
    if _has_times(given):
        of_times = () if given.stratum.watch.tallied_by else (_heaped_dates, _weekdays, _month_ends, _coarse_clock)
        for check in (_long_gaps, *of_times):
            yield from check(given.on("calendar"))
        yield from readings.overall(given)


def by_colour(given: Given) -> Iterator[Product]:
    if _has_times(given):
        yield from readings.by_colour(given)
    unknown, events = given.colouring.totals(given.stratum).get(UNKNOWN, 0), given.stratum.n_events
    if unknown and unknown >= _LARGE_SHARE * events:
        yield Notice(
            kind="unknown_colours",
            headline="Many events have no known colour.",
            finding=f"{unknown:,} of {events:,} ({share(unknown / events)}) are unknown.",
            consequence="Tests of colour use the rest alone, and each colour's count is a lower bound. If some "
            "colours or years go unrecorded more than others, the verdicts on colour reflect the record-keeping.",
            remedy="Give these rows a colour with `classes` or `otherwise` in the colouring.",
        )


def _long_gaps(given: Given) -> Iterator[Product]:
    histories, clock, names = given.histories, given.stratum.clock, given.stratum.units
    silent, usual = long_gaps(histories)
    if not len(silent):
        return
    order = np.argsort(-silent.length, kind="stable")
    begin = np.where(silent.opening >= 0, histories.time[silent.opening], histories.start[silent.unit])
    end = np.where(silent.ended, histories.time[silent.closing], histories.end[silent.unit])
    longest = order[np.sort(np.unique(silent.unit[order], return_index=True)[1])]
    examples = "; ".join(
        f"{names[silent.unit[k]] + ': ' if len(names) > 1 else ''}{clock.measured(silent.length[k])} from "
        f"{clock.written(begin[k])}, against a median gap of {clock.measured(usual[k])}"
        for k in longest[:5]
    )
    yield Notice(
        kind="silences",
        headline="The log falls silent for far longer than the usual gaps explain.",
        finding=f"{counted(len(silent), 'silence')}, {share(silent.length.sum() / histories.exposure.sum())} of the "
        f"time watched. The longest{' of each unit' if len(longest) > 1 else ''}: {examples}.",
        consequence="If a unit was idle or unrecorded then, its rate is understated, and the tests may find "
        "differences between units and bursts that the equipment does not have.",
        remedy="List such stretches in `dataset.outages`, or cut them off with `dataset.observation` or `window`.",
    )
    yield Listing(
        name="silences",
        caption="Stretches without an event that are far longer than the unit's other gaps.",
        columns=["unit", "from", "to", "length"],
        rows=[[names[silent.unit[k]], clock.written(begin[k]), clock.written(end[k]), silent.length[k]] for k in order],
    )


def _days(given: Given) -> Ints:
    return np.floor(given.stratum.clock.days_since_1970(given.histories.time) + 1e-6).astype(np.int64)


def _heaped_dates(given: Given) -> Iterator[Product]:
    histories, dated, event = given.histories, given.stratum.clock.dated, given.stratum.rows.event
    when = (_days(given).astype(float) if dated else histories.time)[event[histories.counted[event]]]
    time, count, usual = heaped_dates(when)
    if not len(time):
        return
    word = "date" if dated else "time"
    examples = ", ".join(
        f"{count[k]:,} on {np.datetime64(int(time[k]), 'D')}" if dated else f"{count[k]:,} at {time[k]:,.6g}"
        for k in np.argsort(-count, kind="stable")[:_EXAMPLES]
    )
    yield Notice(
        kind="piles",
        headline=f"Rows pile up on {counted(len(time), word)}.",
        finding=f"{examples}, where a typical {word} with any has {usual:g}.",
        consequence="A shutdown, or a backlog entered in one go, looks like units failing together and like bursts.",
        remedy="Mark a shutdown in `dataset.outages`, or leave such rows out with `dataset.where`.",
    )


def _weekdays(given: Given) -> Iterator[Product]:
    histories = given.histories
    if not given.stratum.clock.dated or histories.week is None or histories.resolution > histories.week / 6:
        return
    # 1 January 1970 was a Thursday.
    count = uneven_week(
        (_days(given)[histories.counted] + 3) % 7, np.bincount(given.stratum.rows.event)[histories.counted]
    )
    if count is not None:
        yield Notice(
            kind="weekdays",
            headline="Events follow the working week.",
            finding=f"{count.max():,.0f} rows fall on a {_WEEKDAYS[count.argmax()]} and {count.min():,.0f} on a "
            f"{_WEEKDAYS[count.argmin()]}, so the dates may be those of the work and not of the fault.",
            consequence="The deciding tests allow for this. The classical tests of independence and of Poisson "
            "do not, and models of short sojourns show the pattern.",
            remedy="If the log has the date on which each fault was found, name that in `dataset.columns.time`.",
        )


def _month_ends(given: Given) -> Iterator[Product]:
    if not given.stratum.clock.dated:
        return
    days, events = np.unique(_days(given)[given.histories.counted], return_counts=True)
    for which, shift in (("first", 0), ("last", 1)):
        moved = (days + shift).astype("datetime64[D]")
        on_it = moved == moved.astype("datetime64[M]")
        hits, n = int(events[on_it].sum()), int(events.sum())
        if on_it.sum() >= 3 and excess_share(hits, n, 12 / 365.25):
            yield Notice(
                kind="month_ends",
                headline=f"Many events are dated the {which} of a month.",
                finding=f"{share(hits / n)} are, where chance gives 3%. Their true dates are probably not known.",
                consequence="No test allows for this. It looks like units failing together and like regular "
                "gaps, so do not trust the verdicts on independence and Poisson.",
                remedy="Name a column with the true dates in `dataset.columns.time`, or count in month numbers.",
            )


def _coarse_clock(given: Given) -> Iterator[Product]:
    histories = given.histories
    if len(histories.complete_sojourns) < 10:
        return
    short = float(np.mean(histories.complete_sojourns.length <= histories.resolution * 1.001))
    if short >= _LARGE_SHARE:
        tick = given.stratum.clock.measured(histories.resolution, age=True)
        yield Notice(
            kind="coarse_clock",
            headline="The clock is coarse for these gaps.",
            finding=f"Times are given to {tick}, and {share(short)} of gaps are that short.",
            consequence="The deciding tests allow for this. Bartlett's test does not, and a Weibull shape comes out "
            "too high." + (" Rates count stops, each of which may hide several faults." if histories.merged else ""),
            remedy="Name a column with the time of day in `dataset.columns.time`. "
            "`dataset.simultaneous` says how rows at one time are counted.",
        )


STEP = Step(
    "data_checks",
    "Data warnings",
    "description",
    10,
    "checks",
    overall,
    by_colour,
    kinds=("events", "lifetimes"),
    borrows=readings.borrows,
    takes_counts=True,
    takes_intervals=True,
    takes_totals=True,
    scale="both",
    estimates=(),
)
