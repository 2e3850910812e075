"""alerts.json: which of the spec's alerts fire, and which could not be checked."""

from collections.abc import Collection, Iterator, Sequence
from math import inf
from typing import Any, Literal

from sojourn.errors import quoted, suggestion
from sojourn.results.changes import finding_key, verdicts
from sojourn.results.result_folder import FORMAT
from sojourn.spec.alerts_and_archive import ESTIMATE_LABELS, FINDING_LABELS, RECORD_LABELS, Alert
from sojourn.steps.catalogue import catalogue
from sojourn.wording.sentences import capitalised, in_brackets, words

#: For each verdict, estimate or finding that an alert watches: its list in alerts.json and a message, or else None.
Checks = Iterator[tuple[Literal["fired", "unchecked"], str] | None]
_CORRECTED = " That may follow from a correction in Sojourn, and not from the data."


def alerts_document(
    alerts: Sequence[Alert], results: dict[str, Any], changes: dict[str, Any] | None, silent: Sequence[str | None]
) -> dict[str, Any]:
    """An alert that finds nothing to watch is listed as unchecked, so that it cannot be taken for an all-clear.

    `silent` has an entry for each alert: a sentence if it is on the age of the newest event and fires.
    """
    document: dict[str, Any] = {"format": FORMAT, "fired": [], "unchecked": []}
    since = changes if changes and changes["since"] else None
    for place, (alert, silence) in enumerate(zip(alerts, silent, strict=True), 1):
        checks = list(dict.fromkeys(_checks(alert, results, since, silence)))
        for kind, message in filter(None, checks or [("unchecked", _nothing_to_watch(alert, results))]):
            document[kind].append({"alert": place, "name": alert.name or f"Alert {place}", "message": message})
    return document


def misnamed(alert: Alert, colourings: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each key of an alert whose value no run could match, whatever the data, with the reason."""
    given = catalogue()[alert.step].estimates if alert.step else None
    if alert.estimate and given is not None and alert.estimate not in given:
        advice = suggestion(alert.estimate, given)
        yield "estimate", f"the step {alert.step} gives no estimate called {quoted(alert.estimate)}. {advice}"
    ignored = alert.verdict and not catalogue()[alert.verdict].by_colour
    if alert.colouring and not ignored and alert.colouring.casefold() not in map(str.casefold, colourings):
        advice = suggestion(alert.colouring, colourings)
        yield "colouring", f"no colouring is called {quoted(alert.colouring)}. {advice}"


def _nothing_to_watch(alert: Alert, results: dict[str, Any]) -> str:
    colourings = dict.fromkeys(record["colouring"] for record in results["results"] if record["colouring"])
    if reasons := [capitalised(reason) for _, reason in misnamed(alert, colourings)]:
        return " ".join(reasons)
    what = f"verdict of {alert.verdict}" if alert.verdict else f"estimate {alert.estimate} of {alert.step}"
    if alert.finding:
        what = f"finding {alert.finding}{in_brackets(alert.stratum, alert.colouring, alert.subject)}"
    return f"This run has no {what} for it to look at."


def _checks(alert: Alert, results: dict[str, Any], since: dict[str, Any] | None, silence: str | None) -> Checks:
    """`since` holds the changes since the last report, if there was one."""
    if alert.no_event_for:
        yield ("fired", silence) if silence else None
    elif alert.estimate:
        yield from _of_estimates(alert, results)
    else:
        check = _of_verdicts if alert.verdict else _of_findings
        yield from check(alert, results, since if alert.only_when_new else None)


def _concerns(alert: Alert, entry: dict[str, Any], keys: Sequence[str]) -> bool:
    wanted = ((getattr(alert, key), entry[key]) for key in keys)
    return all(asked is None or str(asked).casefold() == str(found).casefold() for asked, found in wanted)


def _of_verdicts(alert: Alert, results: dict[str, Any], since: dict[str, Any] | None) -> Checks:
    changed = {(v["step"], v["stratum"], v["colouring"]): v for v in (since or {}).get("verdicts", ())}
    for (step, stratum, colouring), record in verdicts(results).items():
        if step == alert.verdict and _concerns(alert, record, ("stratum", "colouring") if colouring else ("stratum",)):
            change = changed.get((step, stratum, colouring), {})
            verb = "has become" if since else "is"
            message = f"{words(step).capitalize()}{in_brackets(stratum, colouring)} {verb} rejected."
            fires = record["verdict"] == "rejected" and (change or not since)
            yield ("fired", message + _CORRECTED * change.get("corrected", False)) if fires else None


def _of_findings(alert: Alert, results: dict[str, Any], since: dict[str, Any] | None) -> Checks:
    changed = {finding_key(change): change for change in (since or {}).get("findings", ())}
    for finding in results["findings"]:
        if finding["kind"] != alert.finding or not _concerns(alert, finding, FINDING_LABELS[1:]):
            continue
        called = f"The finding {finding['kind']}{in_brackets(*(finding[key] for key in FINDING_LABELS[1:]))}"
        change, text = changed.get(finding_key(finding), {}), finding["text"]
        if finding["answer"] == "cannot_judge":
            yield "unchecked", f"{called} cannot be judged. {text}"
        elif finding["answer"] != "yes":
            yield None
        elif since and not since.get("findings_compared"):
            yield "unchecked", f"{called} holds, but the last report has no findings to tell whether it is new. {text}"
        elif change or not since:
            verb = "is new" if since else "holds"
            yield "fired", f"{called} {verb}. {text}" + _CORRECTED * change.get("corrected", False)
        else:
            yield None


def _of_estimates(alert: Alert, results: dict[str, Any]) -> Checks:
    part = alert.bound or "value"
    asides = () if alert.method else catalogue()[str(alert.step)].asides
    for record in (record for record in results["results"] if record["method"] not in asides):
        for estimate in record["estimates"] if _concerns(alert, record, RECORD_LABELS) else ():
            if estimate["name"] != alert.estimate or not _concerns(alert, estimate, ESTIMATE_LABELS):
                continue
            figure = estimate[part]
            if figure is None and part == "upper" and estimate["lower"] is not None:
                figure = inf
            high = alert.above is not None and figure is not None and figure > alert.above
            low = alert.below is not None and figure is not None and figure < alert.below
            at = None if estimate["at"] is None else f"at {estimate['at']:g}"
            labels = (estimate[key] for key in ESTIMATE_LABELS[:-1])
            where = in_brackets(record["method"], record["stratum"], *labels, at)
            subject = "The" if part == "value" else f"The {part} limit of the"
            if figure is None or (figure == inf and not high):
                yield "unchecked", f"{subject} {alert.estimate} of {alert.step}{where} does not exist for these data."
                continue
            shown = "unbounded" if figure == inf else f"{figure:,.4g}" if abs(figure) < 1e4 else f"{figure:,.0f}"
            limit = f"above {alert.above:,g}" if high else f"below {alert.below or 0:,g}"
            message = f"{subject} {alert.estimate} of {alert.step}{where} is {shown}, {limit}."
            yield ("fired", message) if high or low else None
