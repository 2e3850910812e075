"""The overview's records of how the rate of failures has changed: its trend, a step, and its season."""

from collections.abc import Iterator

import numpy as np

from sojourn.histories.stratum import Stratum
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import NoEstimate
from sojourn.stats.rate_changes.course import Course
from sojourn.stats.rate_changes.season import Season
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.given import Given
from sojourn.steps.products import Estimate, Note, Product, Record, above_zero
from sojourn.steps.support.direction import Direction
from sojourn.steps.support.recent_window import RecentWindow
from sojourn.wording.sentences import MONTHS

TREND, CHANGE, SEASON = "trend", "change", "season"
ESTIMATES = (
    *("rate_ratio", "latest_ratio", "trend_ratio", "bend_ratio", "direction", "turned", "trend_p_value"),
    *("recent_failures", "earlier_failures", "change_time", "steady_p_value"),
    *("month_factor", "peak_factor", "quarter_share"),
)


def rate_changes(given: Given, window: RecentWindow) -> Iterator[Product]:
    """`window` is that of the failures."""
    try:
        direction = Direction.of(window.stratum, window)
    except NoEstimate as reason:
        yield from (Record(method=name, status="not_estimable", reason=str(reason)) for name in (TREND, CHANGE, SEASON))
        return
    yield _trend(direction)
    yield _change(direction.course)
    season = direction.course.tested_season
    if isinstance(season, str):
        yield Record(method=SEASON, status="not_estimable", reason=season)
        return
    estimates = [
        Estimate.of("month_factor", factor, at=month) for month, factor in enumerate(season.factor.tolist(), 1)
    ]
    estimates += [
        Estimate.of("rate_ratio", season.ratio),
        *(Estimate.of("peak_factor", season.factor[m], at=m + 1) for m in season.peak_months),
    ]
    estimates += [Estimate.of("quarter_share", part, at=k) for k, part in enumerate(season.quarter_shares.tolist(), 1)]
    yield Record(method=SEASON, n=season.n, p_value=above_zero(season.p_value), estimates=estimates)
    if given.drawn and direction.course.season:
        yield _season_chart(season, window.stratum)


def _trend(direction: Direction) -> Record:
    window, course = direction.window, direction.course
    ratios = {"rate_ratio": direction.recent, "latest_ratio": direction.latest}
    estimates = Estimate.each({name: size for name, size in ratios.items() if size}, at=window.length)
    estimates += Estimate.each(
        {"trend_ratio": course.trend, "bend_ratio": course.bend, "trend_p_value": above_zero(course.p_trend)}
    )
    estimates += Estimate.each({"direction": direction.way, "turned": int(direction.turned)})
    if window.end is not None and window.whole_year:
        back = (window.end - window.windows.histories.time) // window.length
        totals = {"recent_failures": int(np.sum(back == 0)), "earlier_failures": int(np.sum(back == 1))}
        estimates += Estimate.each(totals, at=window.length)
    short = window.end is not None and not window.whole_year
    return Record(
        method=TREND,
        n=round(course.periods.n),
        statistic=direction.leaning,
        p_value=above_zero(direction.p_value),
        note=Note(
            "like_months" if window.like_months else "part_of_a_year" if short else "recent_window", window.called
        ),
        estimates=estimates,
    )


def _change(course: Course) -> Record:
    if not (step := course.step):
        return Record(method=CHANGE, status="not_estimable", reason="no date has enough events on both sides of it")
    estimates = Estimate.each({"change_time": step.time, "rate_ratio": step.ratio})
    estimates.append(Estimate.of("steady_p_value", above_zero(step.p_steady)))
    n = round(course.periods.n)
    return Record(method=CHANGE, n=n, p_value=above_zero(step.p_value), estimates=estimates)


def _season_chart(season: Season, stratum: Stratum) -> Chart:
    months, reach = np.arange(12), current_level().z * season.factor * np.sqrt(season.error)
    low, high = np.maximum(season.observed - reach, 0), season.observed + reach
    marks = [
        Mark(kind="rule", y=[0], hue=-1),
        Mark(kind="line", x=[-0.5, 11.5], y=[1, 1], label="no season", hue=-1, dashed=True),
        Mark(kind="points", x=months, y=season.observed, low=low, high=high, label="observed", hue=0),
        Mark(kind="line", x=months, y=season.factor, label="smoothed"),
    ]
    noun = stratum.failures_noun
    panel = Panel(x_label="Month", y_label="Rate, over the year's", marks=marks, columns=[name[:3] for name in MONTHS])
    caption = f"The rate of {noun} in each month of the year, with any trend taken out. "
    caption += f"Whiskers are {current_level().called('intervals')}."
    return Chart(caption=caption, panels=[panel])
