"""Other likely readings of a log where its spec is silent, and what the cheap statistics show under each.

`findings/doubt.py` withholds any finding that one of them would overturn.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sojourn.histories.stratum import Stratum
from sojourn.spec.analysis import Analysis
from sojourn.stats.arrays import Flags
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate, normal_p
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.stats.log_keeping.repeat_visits import first_visits, likely_reaches, repeat_visits
from sojourn.stats.log_keeping.schedules import hidden_schedule, scheduled_interval
from sojourn.stats.policies.age_replacement import Costs, Life, best_age
from sojourn.stats.rate_changes.periods import time_watched
from sojourn.stats.survival.weibull import competing_weibulls
from sojourn.steps.given import Given
from sojourn.steps.models import replacement
from sojourn.steps.models.replacement.records import NEGLIGIBLE
from sojourn.steps.products import Reading, Shown
from sojourn.steps.support.direction import Direction
from sojourn.steps.support.leaders import colours_of_events, leading_colour, leading_units
from sojourn.steps.support.lifetime_samples import lives_to_failure
from sojourn.wording.numbers import UNITS_OF_TIME, days_in_words, span
from sojourn.wording.sentences import some_names

#: A log starts thinly if up to the first share of its span has less than the second share of the rest's rate.
_EARLY, _THIN = 0.2, 0.35
#: If more than this share of a log runs like a schedule, the log is of planned work, and its counts stand as they are.
_MOST_PLANNED = 0.95


def overall(given: Given) -> Iterator[Reading]:
    stratum, histories, watch = given.stratum, given.histories, given.stratum.watch
    if watch.windows_assumed:
        own = _with(given, _between_own_events(histories))
        supposing = "each unit was in service only from its first row to its last"
        yield Reading(
            kind="own_windows",
            supposing=supposing,
            settled_by=("dataset.units",),
            shown=[*_course(own), *_leaders(own)],
        )
    if stratum.clock.dated and not watch.ages_known and (begin := _end_of_thin_start(histories)) is not None:
        later = stratum.of_rows((histories.time > begin)[stratum.rows.event])
        assert later.histories
        yield Reading(
            kind="thin_start",
            supposing=f"the log was not yet fully kept before {str(stratum.clock.written(begin))[:10]}",
            settled_by=("window.from", "dataset.observation.new"),
            shown=list(_course(replace(given, stratum=replace(later, histories=later.histories.since(begin))))),
        )
    if watch.tallied_by:
        return
    if watch.unseen_units and histories.new_at_start.any():
        shown = list(_wear(_with(given, _with_idle_units(histories, round(watch.unseen_units.value)))))
        supposing = "the units that never failed are counted too"
        yield Reading(kind="unseen_units", supposing=supposing, settled_by=("dataset.units",), shown=shown)
    if histories.merged:
        yield from _repeat_visits(given.of_failures())
    if stratum.rows.planned is None and (found := hidden_schedule(histories)):
        interval, planned = found
        supposing = f"the events that recur every {_length(stratum, interval)} are planned work"
        yield _as_planned(given, planned[stratum.rows.event], supposing, None, interval)


def by_colour(given: Given) -> Iterator[Reading]:
    """The colours that wear like parts; and if nothing says which work is planned, those that run like a schedule."""
    stratum, colours, histories = given.stratum, given.colouring, given.histories
    if colours.own_clocks and not given.borrowed.get("parted"):
        yield Reading(
            kind="parts",
            supposing="the colours are parts",
            subject=some_names(map(colours.label, colours.own_clocks), "“{}”"),
            settled_by=(f"colourings.{given.chain}.parts",),
            shown=[],
            events=len(colours.own_clocks),
        )
    if stratum.rows.planned is not None or stratum.watch.tallied_by:
        return
    event, code = colours_of_events(colours)
    intervals = {
        colour: interval
        for colour in np.unique(code[code != UNKNOWN]).tolist()
        for own in [event[code == colour]]
        if (interval := scheduled_interval(histories.unit[own], histories.time[own], histories.resolution))
    }
    if intervals:
        names = [colours.label(colour) for colour in intervals]
        supposing = f"{some_names(names, '“{}”')} {'is' if len(names) == 1 else 'are'} planned work"
        planned = np.isin(colours.of_rows, list(intervals))
        yield _as_planned(given, planned, supposing, names[0], next(iter(intervals.values())))


def _as_planned(given: Given, planned: Flags, supposing: str, subject: str | None, interval: float) -> Reading:
    """`planned` flags entries of the stratum's rows."""
    read = replace(given, stratum=replace(given.stratum, rows=replace(given.stratum.rows, planned=planned)))
    # Which events are on the schedule is known well enough to count the rest only if a colour says so.
    counted = subject is not None and read.stratum.planned.mean() <= _MOST_PLANNED
    return Reading(
        kind="schedule",
        supposing=supposing,
        settled_by=("dataset.planned",),
        shown=[*([*_course(read), *_leaders(read)] if counted else ()), *_wear(read)],
        subject=subject,
        length=interval,
        events=int(read.stratum.planned.sum()),
    )


def _repeat_visits(given: Given) -> Iterator[Reading]:
    stratum, histories = given.stratum, given.histories
    if not (found := repeat_visits(histories.unmetered, likely_reaches(histories, stratum.clock.day))):
        return
    merged = replace(given, stratum=stratum.of_rows(first_visits(histories, found.within)[stratum.rows.event]))
    yield Reading(
        kind="repeat_visits",
        supposing=f"a row within {_length(stratum, found.within)} of the last is the same incident",
        settled_by=("dataset.merge_within",),
        shown=[*_course(merged), *_leaders(merged), *_wear(merged)],
        length=found.within,
        events=round(found.short - found.expected),
    )


def _length(stratum: Stratum, length: float) -> str:
    if calendar := stratum.clock.calendar:
        return days_in_words(length * calendar.unit)
    return span(length, stratum.clock.unit or UNITS_OF_TIME)


def _with(given: Given, histories: Histories) -> Given:
    return replace(given, stratum=replace(given.stratum, histories=histories))


def _between_own_events(histories: Histories) -> Histories:
    """Each window cut back to the unit's first and last events. One with no event is left with no length."""
    first, beyond, time = histories.first_event[:-1], histories.first_event[1:], np.r_[histories.time, 0]
    start, end = (np.where(beyond > first, time[index], histories.start) for index in (first, beyond - 1))
    return replace(
        histories, start=start, end=end, failure_truncated=end > start, new_at_start=np.zeros(len(start), dtype=bool)
    )


def _with_idle_units(histories: Histories, more: int) -> Histories:
    """With that many more units that had no event, each watched like one of the others."""
    like = np.r_[np.arange(histories.n_units), np.arange(min(more, 20 * histories.n_units)) % histories.n_units]
    by_unit = ("start", "end", "origin", "failure_truncated", "new_at_start")
    meter = histories.meter and histories.meter.of_units(like)
    return replace(histories, meter=meter, **{name: getattr(histories, name)[like] for name in by_unit})


def _end_of_thin_start(histories: Histories) -> float | None:
    """The end of the longest early stretch whose rate is far below the rest's, as when recording was being built up."""
    first, last = float(histories.start.min()), float(histories.end.max())
    cuts = first + (last - first) * _EARLY * np.arange(1, 9) / 8
    watched = time_watched(histories, np.r_[first, cuts, last], np.ones(histories.n_units))[0]
    counts = np.bincount(np.searchsorted(cuts, histories.time[histories.counted]), minlength=len(watched))
    expected = watched[:-1] * counts[-1] / max(watched[-1], 1e-300)
    thin = np.flatnonzero((np.cumsum(counts[:-1]) < _THIN * np.cumsum(expected)) & (np.cumsum(expected) > 10))
    return float(cuts[thin[-1]]) if len(thin) else None


def _course(given: Given) -> Iterator[Shown]:
    """A step is held to the same evidence as a trend in its direction, since dating it takes more data."""
    p_value, way = 1.0, 0
    with suppress(NoEstimate):
        direction = Direction.of(given.stratum.failures)
        p_value, way = direction.p_value, direction.way
        if step := direction.course.step:
            yield Shown(kind="change", p_value=min(step.p_steady, p_value), value=step.ratio.value)
    yield Shown(kind="worsening", p_value=p_value if way > 0 else 1.0)
    yield Shown(kind="improving", p_value=p_value if way < 0 else 1.0)
    yield Shown(kind="change", p_value=1.0)


def _leaders(given: Given) -> Iterator[Shown]:
    failures = given.of_failures()
    yield Shown(kind="leader", p_value=1.0)
    found = list(leading_units(failures.stratum))
    if failures.colours:
        yield Shown(kind="leader", p_value=1.0, of_colours=True)
        found += leading_colour(failures.stratum, failures.colours)
    for among, _, name, leader in found:
        yield Shown(kind="leader", p_value=leader.p_value, subject=name, of_colours=among == "colour")


def _wear(given: Given) -> Iterator[Shown]:
    """From one Weibull for all the units, and the best age that it gives at the spec's costs."""
    try:
        cause = competing_weibulls(lives_to_failure(given.stratum), 1).causes[0]
    except (NoEstimate, KeyError):
        yield from (Shown(kind=kind, p_value=1.0) for kind in ("wear", "replacement"))
        return
    z, shape, scale = cause.log_shape / float(np.sqrt(cause.covariance[1, 1])), cause.shape.value, cause.scale.value
    yield Shown(kind="wear", p_value=normal_p(z) if z > 0 else 1.0, value=shape)
    if costs := given.borrowed.get("costs"):
        policy = best_age(Life(lambda age: np.exp(np.minimum(shape * np.log(age / scale), 50)), scale), Costs(*costs))
        yield Shown(kind="replacement", p_value=normal_p(z) if policy.saving >= NEGLIGIBLE else 1.0, value=policy.age)


def borrows(analysis: Analysis) -> dict[str, Any]:
    costs = replacement.Options.model_validate(analysis.options_of(replacement.STEP.name)).of_part()
    return {"costs": costs and [costs.planned, costs.failure], "parted": bool(analysis.parted)}
