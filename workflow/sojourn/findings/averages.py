"""The mean time between failures, and whether it can be planned on."""

from collections.abc import Iterator

from sojourn.findings.estimate_wording import interval, length_of, percent
from sojourn.findings.finding import Finding, aside
from sojourn.findings.steps_and_seasons import change, season
from sojourn.findings.trend import Trend
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results
from sojourn.spec.dataset import SECONDS

NO_TRUE_DOWNTIME = (
    "No MTTR or availability can be judged: the units go on having events while they are said to be down."
)


def downtime_in_doubt(overview: StepResult) -> bool:
    return any(each.kind == "overlapping_downtime" for each in overview.cautions)


def time_between_events(results: Results) -> Iterator[Finding]:
    overview, stratum = results.overall("overview"), results.stratum
    if not overview or stratum.histories is None or stratum.watch.totals:
        return
    gap, repair, up = (overview.one(name, "overview") for name in ("mtbf", "mttr", "availability"))
    noun = stratum.failures_noun
    downtime = (
        f"The MTTR is {length_of(overview, repair, age=False)}." if repair else None,
        f"Availability is {percent(up)}." if up else None,
    )
    if downtime_in_doubt(overview):
        downtime, up = (NO_TRUE_DOWNTIME, None), None
    if fleet := overview.one("fleet_rate", "overview"):
        scale, per = (
            (SECONDS["years"] / stratum.clock.seconds, "a year") if stratum.clock.dated else (1, "in a unit of time")
        )
        yield Finding.of(
            "time_between_events",
            "cannot_judge",
            f"The fleet as a whole has had {interval(fleet, scale)} {noun} {per}.",
            "A unit's MTBF cannot be judged, as those that never had one are not in the log.",
            downtime[0],
            source=overview,
            settled_by=("dataset.units",),
        ).competing("note", 0.3)
    elif not gap:
        claim = f"There are too few {noun} for an MTBF."
        yield Finding.of("time_between_events", "cannot_judge", claim, source=overview)
    else:
        whose = "a unit's" if results.analysis.dataset.columns.unit else "the"
        yield Finding.of(
            "time_between_events",
            "yes",
            f"Over the whole log, {whose} MTBF is {length_of(overview, gap)}.",
            aside(f"That is the mean running time between {noun}."),
            *downtime,
            _advice(results, overview),
            source=overview,
            size=gap,
        ).competing("note", 1 if up else 0.3)


def _advice(results: Results, overview: StepResult) -> str:
    trend, test, homogeneity = Trend(overview), results.overall("stationarity"), results.overall("homogeneity")
    # The test is of all events, so it speaks of the failures only where those are nearly all.
    unsteady = test and test.upheld_alone and not test.noted("season") and results.stratum.planned.mean() < 0.1
    if trend.changed or change(overview).answer == "yes":
        return "The rate has not been steady, so do not plan on one average."
    if unsteady:
        return "No lasting trend is shown, but the rate has varied, so leave a margin."
    if season(overview).answer == "yes":
        return "That holds over whole years, but not within one."
    if homogeneity and homogeneity.upheld_alone:
        return "The units differ, so use each one's own figure."
    if trend.record and trend.finding(1).answer == "cannot_judge":
        return "A trend cannot be judged, so it may not hold today."
    if trend.record:
        return "No trend is shown, so it can serve for planning."
    return "There is too little to test for a trend, so it may not hold today."
