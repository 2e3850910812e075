"""What was watched and what happened: the units, the colours, and a picture of both over time."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, group_sums
from sojourn.steps.charts import Chart, Mark, hue_of, thinned
from sojourn.steps.given import Given
from sojourn.steps.products import Listing, Product
from sojourn.steps.step import Step
from sojourn.steps.support.lifetime_samples import group_of_each

_MOST_ROWS = 30
#: Events closer than this share of the axis are drawn as one stroke.
_GRAIN = 1 / 600


def overall(given: Given) -> Iterator[Product]:
    if given.stratum.histories:
        yield from _units(given)
    if given.drawn and not given.stratum.watch.totals:
        yield _chart(given, [(None, 0, np.ones(given.stratum.size, dtype=bool))])


def by_colour(given: Given) -> Iterator[Product]:
    colours = given.colouring
    events = colours.totals(given.stratum)
    mixed = colours.named_several(given.stratum)
    yield Listing(
        name="colours",
        caption="Events of each colour."
        + (f" An event that names several colours takes the first listed ({mixed:,} of them)." if mixed else ""),
        columns=["colour", "events", "percent"],
        rows=[[colours.label(code), n, round(100 * n / max(sum(events.values()), 1), 1)] for code, n in events.items()],
    )
    if given.drawn and not given.stratum.watch.totals:
        yield _chart(given, [(label, hue_of(code), colours.code == code) for code, label in given.each_colour()])


def _units(given: Given) -> Iterator[Listing]:
    histories, clock, names = given.histories, given.stratum.clock, given.stratum.units
    events, exposure = group_sums(histories.unit, None, histories.n_units), histories.exposure
    stood = np.where(
        len(histories.stoppages), np.maximum(histories.end - histories.start - histories.unmetered.exposure, 0), 0
    )
    longest = np.zeros(histories.n_units)
    np.maximum.at(longest, histories.all_sojourns.unit, histories.all_sojourns.length)
    longest[:] = np.nan if given.stratum.watch.totals else longest
    starts, ends = clock.each_written(histories.start), clock.each_written(histories.end)
    yield Listing(
        name="units",
        caption=given.timed("Each unit's window, its events, and its times")
        + (f". Standing still is in {clock.unit}." if clock.meter_unit else "."),
        columns=["unit", "from", "to", "operating", "stood_still", "longest_gap", "events"],
        rows=[
            [name, starts[u], ends[u], exposure[u], round(stood[u], 6), longest[u], int(events[u])]
            for u, name in enumerate(names)
        ],
    )
    if (shared := given.stratum.common_cause).any():
        hit: dict[float, list[str]] = defaultdict(list)
        for time, unit in zip(histories.time[shared].tolist(), histories.unit[shared], strict=True):
            hit[time].append(names[unit])
        yield Listing(
            name="common_cause_events",
            caption="Common-cause events: rows whose unit code stands for several units. Each counts for every one.",
            columns=["time", "units"],
            rows=[[clock.written(time), ", ".join(dict.fromkeys(hit[time]))] for time in sorted(hit)],
        )


def _chart(given: Given, series: list[tuple[str | None, int, Flags]]) -> Chart:
    """A strip of events for each unit or group. Each series, a label, hue and selection, has a lane in every strip."""
    stratum, clock = given.stratum, given.stratum.clock
    if (lives := stratum.lives) is not None:
        names = list(stratum.groups[:_MOST_ROWS]) or ["all"]
        row, time = group_of_each(given), lives.time
        series = [(label or "failed", hue, chosen & lives.failed) for label, hue, chosen in series]
        series += [] if lives.failed.all() else [("still running", -2, ~lives.failed)]
        found = "failed" if lives.exact else "was found to have failed"
        marks, caption = [], f"The age at which each item {found}, or was last seen running."
    else:
        histories = given.histories
        shown = np.sort(np.argsort(-histories.counts, kind="stable")[thinned(histories.n_units, _MOST_ROWS)])
        place = np.full(histories.n_units, _MOST_ROWS)
        place[shown] = np.arange(len(shown))
        names = [stratum.units[unit] for unit in shown]
        row, time = place[histories.unit], clock.days_since_1970(histories.time)
        marks = _windows(given, shown, place)
        caption = "Each stroke is an event, and the pale strip is the unit's window."
        if len(shown) < histories.n_units:
            caption += f" {len(shown)} of the {histories.n_units:,} units are shown, from busiest to quietest."
    height, made_up = 0.8 / max(len(series), 1), bool(stratum.watch.tallied_by)
    for lane, (label, hue, chosen) in enumerate(series):
        x, y = _strokes(time, row, chosen & (row < len(names)))
        top = y - 0.4 + lane * height
        marks.append(Mark(kind="ticks", x=x, low=top, high=top + height, label=label, hue=hue, rough_x=made_up))
    rows = {"rows": names, "of_units": lives is None}
    return Chart(
        caption=caption,
        panels=[given.panel_over_time(given.age_or_time.capitalize(), "", marks).model_copy(update=rows)],
    )


def _windows(given: Given, shown: Ints, place: Ints) -> list[Mark]:
    histories, days = given.histories, given.stratum.clock.days_since_1970
    marks = [
        Mark(kind="spans", y=place[shown], low=days(histories.start[shown]), high=days(histories.end[shown]), hue=-1)
    ]
    outages = histories.outages
    begin, end = (
        np.clip(edge, histories.start[outages.unit], histories.end[outages.unit])
        for edge in (outages.begin, outages.end)
    )
    if (seen := (place[outages.unit] < _MOST_ROWS) & (end > begin)).any():
        marks.append(
            Mark(kind="spans", y=place[outages.unit[seen]], low=days(begin[seen]), high=days(end[seen]), label="outage")
        )
    return marks


def _strokes(time: Floats, row: Ints, chosen: Flags) -> tuple[Floats, Ints]:
    if not chosen.any():
        return time[:0], row[:0]
    cell = np.round((time[chosen] - time.min()) / (np.ptp(time) * _GRAIN or 1)).astype(np.int64)
    _, first = np.unique(cell * (_MOST_ROWS + 1) + row[chosen], return_index=True)
    return time[chosen][first], row[chosen][first]


STEP = Step(
    "timeline",
    "Timeline",
    "description",
    20,
    "timeline",
    overall,
    by_colour,
    kinds=("events", "lifetimes"),
    takes_counts=True,
    takes_intervals=True,
    takes_totals=True,
    scale="both",
    estimates=(),
)
