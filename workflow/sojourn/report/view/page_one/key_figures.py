"""The row of key figures on page one: a log's latest period beside the like one before, or the lives of items."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sojourn.findings.averages import NO_TRUE_DOWNTIME, downtime_in_doubt
from sojourn.findings.estimate_wording import interval, length_of, percent
from sojourn.findings.guesses import rests_on_a_guess
from sojourn.findings.life import life_source
from sojourn.histories.stratum import Stratum
from sojourn.report.view.report import ReportView
from sojourn.results.period_totals import period_totals
from sojourn.steps.descriptions.overview.rate_changes import TREND
from sojourn.steps.support.leaders import names_a_fault
from sojourn.steps.support.lifetime_samples import heaps_in_doubt
from sojourn.wording.numbers import NOTHING, counted, money, number, rough, share, span
from sojourn.wording.sentences import LONGEST_NAME, shortened, words

_ESTIMATES = {"MTBF": "mtbf", "MTTR": "mttr", "Availability": "availability"}
#: Like weeks are this many days apart.
_YEAR_BACK = 364
#: A change of this share in the time watched is remarked on.
_OTHER_FLEET = 0.1
#: It is no news that a colour which has this share of the failures is the commonest.
_NEARLY_ALL = 0.9


class KeyFigure(NamedTuple):
    name: str
    figure: str
    #: Lines in smaller type: the same figure for other periods, or its range.
    beside: list[str]


@dataclass(frozen=True)
class KeyFigures:
    figures: list[KeyFigure]
    #: The period that they are of, if not the whole log.
    period: str = ""
    remarks: list[str] = field(default_factory=list)


class Latest(NamedTuple):
    """A dated log's latest period, which is the one that its trend is judged by. Times are days since 1970."""

    period: tuple[float, float]
    #: The like period, and what that is called.
    like: tuple[float, float]
    before: str
    name: str


def key_figures(report: ReportView) -> KeyFigures:
    if report.analysis.dataset.kind == "lifetimes":
        return KeyFigures(list(_of_lives(report)))
    return _of_a_log(report)


def whole_span(report: ReportView) -> tuple[float, float, float]:
    """When the watch began, when its complete part ended, and when it ended, as `Clock.days_since_1970` gives them."""
    times = [
        stratum.clock.days_since_1970(
            np.array([histories.start.min(), histories.end.max() if until is None else until, histories.end.max()])
        )
        for stratum in report.fleet.strata
        if (histories := stratum.histories)
        for until in [stratum.watch.complete_until]
    ]
    first, complete, last = np.transpose(times)
    return float(first.min()), float(complete.max()), float(last.max())


def months_before(day: float, months: np.ndarray) -> np.ndarray:
    """The same time of the month, so many months earlier. The last day of a month leads to last days."""
    following = np.datetime64(int(np.floor(day)) + 1, "D").astype("datetime64[M]")
    into = day - following.astype("datetime64[D]").astype(np.int64)
    return (following - months.astype("timedelta64[M]")).astype("datetime64[D]").astype(np.int64) + into


def _latest(report: ReportView) -> Latest | None:
    overviews = (each.overall("overview") for each in report.largest(len(report.strata)))
    compared = [(each, ratio) for each in overviews if each and (ratio := each.one("recent_rate_ratio", "overview"))]
    if not compared or not (clock := compared[0][0].stratum.clock).dated:
        return None
    overview, ratio = max(compared, key=lambda each: each[1].at or 0)
    last, days = whole_span(report)[1], (ratio.at or 0) * clock.seconds / 86_400
    to = np.datetime64(int(np.floor(last + 1e-9)), "D")
    if round(days) == 365:
        return Latest((last - days, last), (last - days - days, last - days), "year before", f"The year to {to}")
    length, back = span(days, "days"), days
    if overview.stratum.watch.tallied_by == "month":
        # The dates within a month are made up, so only whole months have true counts.
        months = max(round(days / 30.4), 1)
        days, back = np.diff(months_before(last, np.array([2 * months, months, 0])))[::-1]
        length = counted(months, "month")
    if overview.noted("like_months", TREND):
        back = 365 if overview.stratum.watch.tallied_by == "month" else _YEAR_BACK
        return Latest((last - days, last), (last - days - back, last - back), "a year before", f"The {length} to {to}")
    return Latest((last - days, last), (last - days - back, last - days), f"{length} before", f"The {length} to {to}")


def _of_a_log(report: ReportView) -> KeyFigures:
    strata, latest = report.fleet.strata, None if report.fleet.strata[0].watch.totals else _latest(report)
    first, complete, last = whole_span(report)
    periods = [*((latest.period, latest.like) if latest else ()), (first - 1, last + 1)]
    # Weeks that are still filling up would flatter the MTBF.
    settled = (first - 1, last + 1 if any(each.watch.stops for each in strata) else complete)
    edges = np.unique([*periods, settled])
    running = {name: np.r_[0, each.cumsum()] for name, each in period_totals(strata, edges).items()}

    def totals(period: tuple[float, float]) -> dict[str, float]:
        return {name: float(np.diff(each[np.searchsorted(edges, period)])[0]) for name, each in running.items()}

    sums = list(map(totals, periods))
    sums[-1] |= {name: totals(settled)[name] for name in ("exposure", "counted")}
    figures = []
    for name, worded in _measures(report, set(running)).items():
        whole = _with_range(name, _as_estimated(report, name) or worded(sums[-1]), [])
        beside = [f"{latest.before}: {worded(sums[1])}", f"whole log: {whole.figure}"] if latest else []
        figures.append(KeyFigure(name, worded(sums[0]), beside) if latest else whole)
    remarks = [_why_it_ends(strata), _fleet_changed(*(each["exposure"] for each in sums[:2]))] if latest else []
    remarks += [NO_TRUE_DOWNTIME * _downtime_in_doubt(report), _commonest(report)]
    return KeyFigures(figures, latest.name if latest else "", list(filter(None, remarks)))


def _measures(report: ReportView, known: set[str]) -> dict[str, Callable[[dict[str, float]], str]]:
    """By its name, each figure that the log can give, as a function of a period's totals."""
    strata, currency = report.fleet.strata, report.analysis.report.currency
    clock, planned = strata[0].clock, any(each.rows.planned is not None for each in strata)

    def mean(time: float, count: float, *, age: bool) -> str:
        if not (count and time):
            return NOTHING
        scale, unit = clock.suited(time / count, age=age)
        return span(time / count * scale, unit, 2 if time / count * scale < 100 else 3)

    def available(totals: dict[str, float]) -> str:
        down = min(totals["lost"] / totals["on_duty"], 1) if totals["on_duty"] else None
        return NOTHING if down is None else share(1 - down, 1 + (down < 0.01))

    measures: dict[str, Callable[[dict[str, float]], str]] = {"Failures": lambda t: number(round(t["failures"]))}
    # A unit that is in several strata would have its time counted in each.
    whole = sum(len(each.units) for each in strata) <= report.fleet.n_units
    whole &= not any(each.watch.unseen_units for each in strata)
    if not rests_on_a_guess("time_between_events", report.findings):
        if whole:
            measures["MTBF"] = lambda t: mean(t["exposure"], t["counted"], age=True)
        known = known - {"repairs", "lost"} if _downtime_in_doubt(report) else known
        if "repairs" in known:
            measures["MTTR"] = lambda t: mean(t["repair_time"], t["repairs"], age=False)
        if whole and "lost" in known:
            measures["Availability"] = available
    if "cost" in known:
        measures["Cost"] = lambda t: money(rough(t["cost"]), currency)
    if planned:
        measures["Planned share"] = lambda t: share(1 - t["failures"] / t["events"]) if t["events"] else NOTHING
    return measures


def _as_estimated(report: ReportView, name: str) -> str | None:
    """The overview's own figure for the whole log, with its range, so that the two are rounded alike."""
    overview = None if report.several else report.strata[0].overall("overview")
    if not (overview and name in _ESTIMATES and (estimate := overview.one(_ESTIMATES[name], "overview"))):
        return None
    return percent(estimate) if name == "Availability" else length_of(overview, estimate, age=name == "MTBF")


def _downtime_in_doubt(report: ReportView) -> bool:
    return any(downtime_in_doubt(step) for each in report.strata if (step := each.overall("overview")))


def _why_it_ends(strata: list[Stratum]) -> str:
    if any(each.watch.complete_until is None for each in strata):
        return ""
    return "After that the log " + ("all but stops." if strata[0].watch.stops else "looks incomplete.")


def _fleet_changed(now: float, before: float) -> str:
    if not before or abs(now / before - 1) < _OTHER_FLEET:
        return ""
    return f"The units ran {share(abs(now / before - 1))} {'more' if now > before else 'less'} than before."


def _commonest(report: ReportView) -> str:
    """A plain count for the first colouring, where no key finding names a leader among colours."""
    shown = (each for each in report.findings if each.rank and each.on_page_one)
    if report.several or any(each.kind == "leader" and each.colouring for each in shown):
        return ""
    for step in report.strata[0].coloured("overview")[:1]:
        total, counts = step.stratum.failures.n_events, step.descending("failures", "colour", "overview")
        named = [each for each in counts if names_a_fault(str(each.colour))]
        if len(named) > 1 and named[1].value < named[0].value < _NEARLY_ALL * total:
            by, name = (shortened(each, LONGEST_NAME) for each in (words(str(step.colouring)), str(named[0].colour)))
            count = f"{number(int(named[0].value))} of all {number(total)} failures"
            return f"By {by}, the commonest that is named is “{name}”, in {count}."
    return ""


def _of_lives(report: ReportView) -> Iterator[KeyFigure]:
    lives = [each.failures.lives for each in report.fleet.strata if each.failures.lives is not None]
    failures = round(sum(float(each.count @ each.failed) for each in lives))
    yield KeyFigure("Failures", number(failures), [f"among {counted(report.fleet.n_units, 'item')}"])
    results = report.strata[0]
    if report.several or rests_on_a_guess("life", report.findings) or heaps_in_doubt(results.stratum):
        return
    source = life_source(results) if failures else None
    whose = [f"group {shortened(source.group, LONGEST_NAME)}"] if source and source.group else []
    for title, name in (("B10 life", "b10"), ("Median life", "median")):
        if source and (life := source.life(name)):
            yield _with_range(title, length_of(source.step, life), whose)
        else:
            yield KeyFigure(title, NOTHING, ["beyond the ages watched"])
    wear = next((each for each in report.findings if each.kind == "wear" and each.colouring is None), None)
    if wear and wear.value and wear.step == "weibull":
        shapes = (each for step in results.step("weibull") for record in step.records for each in record.figures)
        shape = next(each for each in shapes if each.name == "shape" and each.value == wear.value)
        whose = [f"group {shortened(shape.group, LONGEST_NAME)}"] if shape.group else []
        yield _with_range("Weibull shape", interval(shape), whose)


def _with_range(name: str, worded: str, whose: list[str]) -> KeyFigure:
    figure, _, limits = worded.partition(" (")
    return KeyFigure(name, figure, [f"({limits}"] * bool(limits) + whose)
