"""The one chart of page one: failures over time with the forecast, or for lifetimes the probability plot."""

from collections.abc import Iterator

import numpy as np

from sojourn.findings.finding import Finding
from sojourn.findings.forecast import expected, too_wide
from sojourn.report.view.page_one.key_figures import months_before, whole_span
from sojourn.report.view.report import ReportView
from sojourn.results.period_totals import period_totals
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.descriptions.overview.rate_changes import CHANGE, SEASON
from sojourn.wording.numbers import UNITS_OF_TIME, counted, span
from sojourn.wording.sentences import joined

#: The length of each kind of period in days, and in months if it follows the calendar's.
_PERIODS = {
    "day": (1, 0), "week": (7, 0), "month": (30.44, 1), "quarter": (91.3, 3), "year": (365.25, 12),
    "5 years": (1826.25, 60), "50 years": (18_262.5, 600),
}  # fmt: skip
#: The finest kind is taken that gives no more bars than the second of these. A sparse log gets fewer.
_FEWEST_BARS, _MOST_BARS, _FAILURES_A_BAR = 12, 60, 5
#: A season is drawn in months for up to this many years, and then in quarters for up to this many.
_YEARS_IN_MONTHS, _YEARS_IN_QUARTERS = 6, 30
#: A bar is in the busy season if the rate then is usually this many times the year's.
_BUSY = 1.05
#: The caption tells of any failures before the first whole period, if they are more than this share.
_UNDRAWN = 0.02
#: The fleet is said to have changed in size where the time watched varies by this share of its most.
_OTHER_FLEET = 0.2


def opening_chart(report: ReportView) -> Chart | None:
    """None where the data have no course in time, and no curve was fitted."""
    if report.analysis.dataset.kind == "events":
        return None if report.fleet.strata[0].watch.totals else _over_time(report)
    if report.several:
        return None
    # The last of the Weibull's charts is that of the failures alone, where planned work also ends lives.
    steps = (report.strata[0].overall(name) for name in ("weibull", "discrete", "incidence"))
    if not (step := next((each for each in steps if each and each.charts), None)):
        return None
    if step.step.name != "weibull":
        return step.charts[0]
    panel = step.charts[-1].panels[0]
    banded = any(mark.low for mark in panel.marks)
    caption = f"Weibull probability plot{' with ' + report.analysis.level.called('bands') if banded else ''}."
    return Chart(caption=f"{caption} Points that curve away from their line mean a poor fit.", panels=[panel])


def _shown(report: ReportView, kind: str) -> Finding | None:
    found = (each for each in report.findings if each.kind == kind and each.answer == "yes")
    return None if report.several else next(found, None)


def _over_time(report: ReportView) -> Chart | None:
    strata, season = report.fleet.strata, _shown(report, "season")
    stratum, (first, last, _) = strata[0], whole_span(report)
    failures = sum(each.failures.n_events for each in strata)
    most = min(max(failures // _FAILURES_A_BAR, _FEWEST_BARS), _MOST_BARS)
    if not failures or last <= first:
        return None
    if stratum.clock.dated:
        period, edges = _calendar(first, last, most, stratum.watch.tallied_by, seasonal=bool(season))
    else:
        width = _round_width((last - first) / most, stratum.histories.resolution if stratum.histories else 0)
        period = span(width, stratum.clock.unit or UNITS_OF_TIME).removeprefix("1 ")
        edges = width * np.arange(np.floor(first / width), np.ceil(last / width) + 1)
    # One more period holds whatever came before the first bar.
    totals = period_totals(strata, np.r_[min(first, edges[0]) - 1, edges], amounts=False)
    early, counts, watched = int(totals["failures"][0]), totals["failures"][1:], totals["exposure"][1:]
    bars = {"x": (edges[:-1] + edges[1:]) / 2, "y": counts, "start": edges[:-1], "end": edges[1:]}
    marks = [Mark(kind="bars", hue=2, **bars)]
    if season:
        busy = _factors(report, edges) >= _BUSY
        marks = [
            Mark(kind="bars", hue=hue, label=label, **{name: each[chosen] for name, each in bars.items()})
            for chosen, hue, label in ((~busy, -1, None), (busy, 0, "busy season"))
        ]
    said = []
    if early > _UNDRAWN * failures:
        said.append(f"{counted(early, 'failure')} came before the first bar.")
    if watched.any() and np.ptp(watched) > _OTHER_FLEET * watched.max():
        steady = watched * counts.sum() / watched.sum()
        marks.append(Mark(kind="step", x=edges, y=np.r_[steady, steady[-1]], label="at a steady rate", dashed=True))
        said.append("The dashed line follows the size of the fleet and its time in service.")
    if (step := _shown(report, "change")) and (overview := report.strata[0].overall("overview")):
        time = stratum.clock.days_since_1970(np.array([overview.the("change_time", CHANGE).value]))
        marks.append(Mark(kind="rule", x=time, label=f"step at about {step.subject}", hue=4))
    for mark, sentence in _forecast(report, float(np.mean(np.diff(edges))), period, seasonal=bool(season)):
        marks.append(mark)
        said.append(sentence)
    y_label = f"Failures in each {period}" if period[0].isalpha() else f"Failures in {period}"
    if stratum.clock.dated:
        panel = Panel(x_label="", y_label=y_label, x_scale="date", marks=marks)
    else:
        panel = Panel(
            x_label=joined("Time", stratum.clock.unit and f"({stratum.clock.unit})"), y_label=y_label, marks=marks
        )
    return Chart(caption=joined(*said), panels=[panel])


def _calendar(first: float, last: float, most: int, tallied: str | None, *, seasonal: bool) -> tuple[str, np.ndarray]:
    """The kind of period and its edges. They are counted back from the end, so that no bar is of a part period."""
    finest = _PERIODS.get(tallied or "", (0, 0))[0]
    fitting = (name for name, (days, _) in _PERIODS.items() if days >= finest and (last - first) / days <= most)
    name = next(fitting, "50 years")
    if seasonal:
        monthly = last - first <= _YEARS_IN_MONTHS * 366 and finest <= _PERIODS["month"][0]
        name, first = "month" if monthly else "quarter", max(first, last - _YEARS_IN_QUARTERS * 366)
    days, months = _PERIODS[name]
    back = np.arange(max(int((last - first) / days + 0.1), 1), -1, -1)
    return name, months_before(last, back * months) if months else last - back * days


def _round_width(least: float, tick: float) -> float:
    power = 10 ** np.floor(np.log10(max(least, tick)))
    return float(next(power * factor for factor in (1, 2, 5, 10) if power * factor >= max(least, tick)))


def _factors(report: ReportView, edges: np.ndarray) -> np.ndarray:
    """For each period, its usual rate over that of the whole year."""
    overview = report.strata[0].overall("overview")
    assert overview
    of_months = np.array([each.value for each in overview.every("month_factor", SEASON)])
    days = np.linspace(edges[:-1], edges[1:], 32)[1:-1].astype(np.int64).astype("datetime64[D]")
    return of_months[days.astype("datetime64[M]").astype(np.int64) % 12].mean(axis=0)


def _forecast(report: ReportView, width: float, period: str, *, seasonal: bool) -> Iterator[tuple[Mark, str]]:
    """The forecast, shared out among periods as long as the bars', and a sentence on it. Nothing if it is withheld."""
    step = report.strata[0].overall("forecast")
    if not (step and _shown(report, "forecast")):
        return
    (first, _, length), size, clock = step.rows("forecast_period")[0], expected(step), step.stratum.clock
    if first is None or (size.name != "expected_failures" and step.has_planned_work):
        return
    if clock.dated:
        first = float(np.datetime64(first.replace(" ", "T"), "s").astype(np.int64)) / 86_400
        length *= clock.seconds / 86_400
    edges = np.linspace(first, first + length, max(round(length / width), 1) + 1)
    factors = _factors(report, edges) if seasonal else np.ones(len(edges) - 1)
    scale = np.r_[factors, factors[-1]] / factors.mean() * width / length
    said = f"The forecast's total is shared out {'by the season' if seasonal else 'evenly'}"
    if too_wide(step) or size.upper is None:
        yield (
            Mark(kind="step", x=edges, y=size.value * scale, label="forecast", hue=1),
            f"{said}. Its range is too wide to draw.",
        )
        return
    low, high = (size.lower or 0) * scale, size.upper * scale
    mark = Mark(kind="step", x=edges, y=size.value * scale, low=low, high=high, label="forecast", hue=1)
    yield mark, f"{said}, with its range. Any one {period} may fall outside that." if len(edges) > 2 else ""
