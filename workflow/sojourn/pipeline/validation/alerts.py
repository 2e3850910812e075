"""The checks of alerts that come before any job: whether each could fire, and the age of the newest event."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from sojourn.errors import SpecKeyError, quoted
from sojourn.histories.stratum import Fleet
from sojourn.results.alerts import misnamed
from sojourn.spec.analysis import Analysis
from sojourn.spec.loading import SpecFile
from sojourn.steps.graph import chain

_DAY = 86_400


def check_alerts(analysis: Analysis, fleet: Fleet) -> None:
    """Raise `SpecKeyError` for an alert on a step that the analysis does not run, or on dates that it lacks."""
    steps = chain(analysis, coloured=bool(analysis.colourings))
    for place, alert in enumerate(analysis.alerts):
        if alert.no_event_for and not fleet.strata[0].clock.dated:
            raise SpecKeyError(("alerts", place, "no_event_for"), "it needs a log with dates.")
        for key, name in (("verdict", alert.verdict), ("step", alert.step)):
            if name and name not in steps:
                raise SpecKeyError(("alerts", place, key), f"this analysis does not run {quoted(name)}.")


def with_misnamed_alerts(spec: SpecFile) -> SpecFile:
    """The spec, with a fault for each estimate or colouring that an alert names and no run could have.

    This is for `sojourn check`. A run goes on and lists the alert as unchecked, since release 0.1.0 ran such specs.
    """
    faults = [
        spec.document.problem(("alerts", place, key), reason)
        for place, alert in enumerate(spec.analysis.alerts)
        for key, reason in misnamed(alert, spec.analysis.colourings)
    ]
    return replace(spec, faults=[*spec.faults, *faults])


def silences(analysis: Analysis, fleet: Fleet, now: str) -> list[str | None]:
    """For each alert, a sentence if it is on the age of the newest event and fires.

    An event dated in the future is a slip, and must not pass for a sign of life. A log that is dated by day
    is aged in whole days.
    """
    if not any(alert.no_event_for for alert in analysis.alerts):
        return [None] * len(analysis.alerts)
    moment = datetime.fromisoformat(analysis.window.as_of or now)
    seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    times = np.concatenate([s.clock.days_since_1970(s.histories.time) for s in fleet.strata if s.histories]) * _DAY
    # A day's grace, for a log that is kept in a time zone ahead of UTC.
    times = np.round(times[times <= seconds + _DAY])
    if not len(times):
        return ["The log has no event up to now." if alert.no_event_for else None for alert in analysis.alerts]
    if not np.any(times % _DAY):
        seconds -= seconds % _DAY
    newest = datetime(1970, 1, 1) + timedelta(seconds=times.max())
    return [
        f"The newest event is dated {newest:%Y-%m-%d}, more than {alert.no_event_for} ago. Is the log still being fed?"
        if alert.no_event_for and seconds - times.max() > alert.longest_silence
        else None
        for alert in analysis.alerts
    ]
