"""The mean time between failures, and whether it can be planned on."""

from collections.abc import Iterator

from sojourn.findings.estimate_wording import interval, limits, percent, point
from sojourn.findings.finding import Finding
from sojourn.findings.steps_and_seasons import change, season
from sojourn.findings.trend import Trend
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results
from sojourn.spec.dataset import SECONDS
from sojourn.wording.numbers import UNITS_OF_TIME


def time_between_events(results: Results) -> Iterator[Finding]:
    overview, stratum = results.overall("overview"), results.stratum
    if not overview or stratum.histories is None or stratum.watch.totals:
        return
    gap, repair, up = (overview.one(name, "overview") for name in ("mtbf", "mean_time_to_repair", "availability"))
    noun = stratum.failures_noun
    downtime = (
        f"A repair took {overview.lasting(interval(repair))}." if repair else None,
        f"Availability was {percent(up)}." if up else None,
    )
    if fleet := overview.one("fleet_rate", "overview"):
        scale, per = (
            (SECONDS["years"] / stratum.clock.seconds, "a year") if stratum.clock.dated else (1, "in a unit of time")
        )
        yield Finding.of(
            "time_between_events",
            "cannot_judge",
            f"The fleet as a whole has had {interval(fleet, scale)} {noun} {per}.",
            f"A unit's mean time between {noun} cannot be judged, as those that never had one are not in the log.",
            downtime[0],
            source=overview,
            settled_by=("dataset.units",),
        ).competing("note", 0.3)
    elif not gap:
        claim = f"There are too few {noun} for a mean time between them."
        yield Finding.of("time_between_events", "cannot_judge", claim, source=overview)
    else:
        length = f"{point(gap)} {overview.time_unit or UNITS_OF_TIME}"
        ran = f"A unit has run for {length}" if results.analysis.dataset.columns.unit else f"There have been {length}"
        yield Finding.of(
            "time_between_events",
            "yes",
            f"{ran} between {noun}, on average.",
            limits(gap) and f"The range is {limits(gap)}.",
            *downtime,
            _advice(results, overview),
            source=overview,
            size=gap,
        ).competing("note", 1 if up else 0.3)


def _advice(results: Results, overview: StepResult) -> str:
    trend, test, homogeneity = Trend(overview), results.overall("stationarity"), results.overall("homogeneity")
    # The test is of all events, so it speaks of the failures only where those are nearly all.
    unsteady = test and test.upheld_alone and not test.noted("season") and results.stratum.planned.mean() < 0.1
    if trend.changed or unsteady or change(overview).answer == "yes":
        return "The rate has not been steady, so do not plan on one average."
    if season(overview).answer == "yes":
        return "That holds over whole years, but not within one."
    if homogeneity and homogeneity.upheld_alone:
        return "The units differ, so use each one's own figure."
    if trend.record:
        return "No trend is shown, so it can serve for planning."
    return "There is too little to test for a trend, so it may not hold today."
