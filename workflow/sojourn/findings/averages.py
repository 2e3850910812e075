"""The mean time between events, and whether it can be planned on."""

from collections.abc import Iterator

from sojourn.findings.estimate_wording import interval, limits, percent, point
from sojourn.findings.finding import Finding
from sojourn.results.stratum_result import Results


def time_between_events(results: Results) -> Iterator[Finding]:
    overview = results.overall("overview")
    if not overview or results.stratum.histories is None:
        return
    gap, repair, up = (
        overview.one(name, "overview") for name in ("mean_time_between_events", "mean_time_to_repair", "availability")
    )
    if not gap:
        claim = "There are too few events for a mean time between them."
        yield Finding.of("time_between_events", "cannot_judge", claim, source=overview)
        return
    trend, homogeneity = results.overall("stationarity"), results.overall("homogeneity")
    if (trend and trend.upheld_alone) or results.warned("hump"):
        advice = "The rate has not been steady, so do not plan on one average."
    elif homogeneity and homogeneity.upheld_alone:
        advice = "The units differ, so use each one's own figure."
    elif trend:
        advice = "No trend is shown, so it can serve for planning."
    else:
        advice = "It was not tested for a trend, so it may not hold today."
    yield Finding.of(
        "time_between_events",
        "yes",
        f"A unit has run for {overview.timed(point(gap))} between events, on average.",
        limits(gap) and f"The range is {limits(gap)}.",
        f"A repair took {overview.timed(interval(repair))}." if repair else None,
        f"Availability was {percent(up)}." if up else None,
        advice,
        source=overview,
        size=gap,
    ).competing("note", 1 if up else 0.3)
