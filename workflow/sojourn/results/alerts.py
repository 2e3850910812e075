"""Which of the spec's alerts fire."""

from collections.abc import Iterator, Sequence
from typing import Any

from sojourn.results.changes import verdicts
from sojourn.results.result_folder import FORMAT
from sojourn.spec.alerts_and_archive import ESTIMATE_LABELS, RECORD_LABELS, Alert

#: For each figure that an alert looked at: a sentence if it fires, and otherwise None.
Looks = Iterator[str | None]


def alerts_document(
    alerts: Sequence[Alert], results: dict[str, Any], changes: dict[str, Any] | None, silent: Sequence[str | None]
) -> dict[str, Any]:
    """`silent` has an entry for each alert: a sentence for one on the age of the newest event that fires.

    An alert that finds nothing to look at is listed as unchecked, since its silence means nothing.
    """
    fired, unchecked = [], []
    for place, (alert, silence) in enumerate(zip(alerts, silent, strict=True), 1):
        looks = [silence] if alert.no_event_for else list(_looks(alert, results, changes))
        entry = {"alert": place, "name": alert.name or f"Alert {place}"}
        fired += [entry | {"message": message} for message in dict.fromkeys(looks) if message]
        if not looks:
            what = f"verdict of {alert.verdict}" if alert.verdict else f"estimate {alert.estimate} of {alert.step}"
            unchecked.append(entry | {"message": f"This run has no {what} for it to look at."})
    return {"format": FORMAT, "fired": fired, "unchecked": unchecked}


def _looks(alert: Alert, results: dict[str, Any], changes: dict[str, Any] | None) -> Looks:
    return _at_verdicts(alert, results, changes) if alert.verdict else _at_estimates(alert, results)


def _concerns(alert: Alert, entry: dict[str, Any], keys: Sequence[str]) -> bool:
    wanted = ((getattr(alert, key), entry[key]) for key in keys)
    return all(asked is None or str(asked).casefold() == str(found).casefold() for asked, found in wanted)


def _where(*labels: object) -> str:
    named = [str(label) for label in labels if label is not None]
    return f" ({', '.join(named)})" if named else ""


def _at_verdicts(alert: Alert, results: dict[str, Any], changes: dict[str, Any] | None) -> Looks:
    flipped = {(v["step"], v["stratum"], v["colouring"]) for v in (changes or {}).get("verdicts", ())}
    first = not (changes and changes["since"])
    for (step, stratum, colouring), record in verdicts(results).items():
        if step == alert.verdict and _concerns(alert, record, ("stratum", "colouring") if colouring else ("stratum",)):
            becomes = alert.when == "becomes_rejected"
            fires = record["verdict"] == "rejected" and (not becomes or first or (step, stratum, colouring) in flipped)
            verb = "has become" if becomes and not first else "is"
            name = step.replace("_", " ").capitalize()
            yield f"{name}{_where(stratum, colouring)} {verb} rejected." if fires else None


def _at_estimates(alert: Alert, results: dict[str, Any]) -> Looks:
    part = alert.bound or "value"
    for record in results["results"]:
        for estimate in record["estimates"] if _concerns(alert, record, RECORD_LABELS) else ():
            if estimate["name"] != alert.estimate or not _concerns(alert, estimate, ESTIMATE_LABELS):
                continue
            figure = estimate[part]
            if figure is None and part == "upper" and estimate["lower"] is not None:
                figure = float("inf")
            if figure is None:
                continue
            high, low = (
                alert.above is not None and figure > alert.above,
                alert.below is not None and figure < alert.below,
            )
            at = None if estimate["at"] is None else f"at {estimate['at']:g}"
            where = _where(record["method"], record["stratum"], *(estimate[key] for key in ESTIMATE_LABELS[:3]), at)
            subject = "The" if part == "value" else f"The {part} limit of the"
            shown = (
                "unbounded" if figure == float("inf") else f"{figure:,.4g}" if abs(figure) < 1e4 else f"{figure:,.0f}"
            )
            limit = f"above {alert.above:,g}" if high else f"below {alert.below or 0:,g}"
            yield f"{subject} {alert.estimate} of {alert.step}{where} is {shown}, {limit}." if high or low else None
