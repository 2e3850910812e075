"""What changed from one run to another: in the findings, totals, verdicts, estimates, rows and spec."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sojourn.results.corrections import corrections_between, release_of, releases_between
from sojourn.results.result_folder import FORMAT, RESULTS, SNAPSHOT, SPEC, Stored
from sojourn.results.total_changes import STEP, changed_totals, totals
from sojourn.spec.alerts_and_archive import ESTIMATE_LABELS, FINDING_LABELS, RECORD_LABELS
from sojourn.spec.document import read_document
from sojourn.steps.catalogue import catalogue
from sojourn.version import __version__

#: A finding that holds in both runs has moved if its size left the older interval, or changed by this share.
MATERIAL = 0.1
#: The kinds of finding whose size is in the time unit, or per that unit.
_IN_TIME = (
    *("time_between_events", "replacement", "life", "rate", "strata_shortest"),
    *("schedule", "repeat_visits", "incomplete_end"),
)


@dataclass(frozen=True)
class Run:
    """What is compared of one run."""

    #: The resolved spec, with every value as text.
    spec: dict[str, Any]
    results: dict[str, Any]
    snapshot: Path
    #: The time of the run, if it has been published.
    created: str | None = None
    release: str = __version__

    @classmethod
    def of(cls, stored: Stored) -> "Run":
        spec = read_document(SPEC, stored.read(SPEC)).data
        created, release = stored.manifest["created"], release_of(stored.versions)
        return cls(spec, stored.document(RESULTS), stored.path(SNAPSHOT), created, release)


def changes(old: Run, new: Run) -> dict[str, Any]:
    """What changes.json holds. An entry is `corrected` if a correction between the two releases may explain it."""
    # Imported late: a run whose results are as they were needs no polars.
    from sojourn.results.row_changes import row_changes

    before, after = dict(_flattened(old.spec, "")), dict(_flattened(new.spec, ""))
    for release in releases_between(old.release, new.release).values():
        before |= {
            key: value for key, value in release.defaults.items() if key not in before and after.get(key) == value
        }
    if before.get("dataset.kind") == after.get("dataset.kind") == "lifetimes":
        # Lifetimes have no windows, so what a release fills in for them says nothing.
        before, after = (
            {k: v for k, v in spec.items() if not k.startswith("dataset.observation")} for spec in (before, after)
        )
    models = [_models(run.results) for run in (old, new)]
    corrections = corrections_between(old.release, new.release, old.results, new.results)
    corrected = {step for correction in corrections for step in correction["steps"]}
    return {
        "format": FORMAT,
        "since": old.created,
        "spec": [
            {"key": key, "old": before.get(key), "new": after.get(key)}
            for key in before | after
            if before.get(key) != after.get(key)
        ],
        "rows": row_changes(old.snapshot, new.snapshot, new.spec["dataset"], old.created),
        "corrections": corrections,
        **main_changes(old.results, new.results, corrected, same_release=old.release == new.release),
        "verdicts": [entry | {"corrected": entry["step"] in corrected} for entry in _flipped(old.results, new.results)],
        "models": {
            "added": [step for step in models[1] if step not in models[0]],
            "removed": [step for step in models[0] if step not in models[1]],
        },
        "estimates": [entry | {"corrected": entry["step"] in corrected} for entry in _moved(old.results, new.results)],
    }


def main_changes(
    old: dict[str, Any], new: dict[str, Any], corrected: Collection[str] = (), *, same_release: bool = True
) -> dict[str, Any]:
    """The fields of changes.json on findings and totals, from two results.json. `corrected` are names of steps."""
    # Release 0.1.0 wrote no findings, which is not the same as having found none.
    compared = "findings" in old and "findings" in new
    changed, moved = (_changed_findings(old, new), _moved_findings(old, new)) if compared else ([], [])
    figures = changed_totals(old, new, same_release=same_release)
    return {
        "findings_compared": compared,
        "findings": [entry | {"corrected": bool(corrected)} for entry in changed],
        "findings_moved": [entry | {"corrected": bool(corrected)} for entry in moved],
        "totals": [entry | {"corrected": STEP in corrected} for entry in figures],
    }


def agrees_with_results(stored: dict[str, Any], results: dict[str, Any]) -> bool:
    """Whether each new finding, total, verdict and estimate in a changes.json is the one that these results have."""
    if not stored["since"]:
        return stored == {"format": stored["format"], "since": None}
    answers = {key: finding["answer"] for key, finding in _findings(results).items()}
    found, figures = {key: _size(finding) for key, finding in _findings(results).items()}, totals(results)
    decided = {key: record["verdict"] for key, record in verdicts(results).items()}
    sizes = {tuple(labels.values()): _size(estimate) for labels, estimate in labelled_estimates(results)}
    labels = (*RECORD_LABELS, "name", *ESTIMATE_LABELS)
    return (
        all(entry["new"] == answers.get(finding_key(entry)) for entry in stored.get("findings", ()))
        and all(entry["new"] == found.get(finding_key(entry)) for entry in stored.get("findings_moved", ()))
        and all(each["new"] == figures.get(each["stratum"], {}).get(each["name"]) for each in stored.get("totals", ()))
        and all(v["new"] == decided.get((v["step"], v["stratum"], v["colouring"])) for v in stored["verdicts"])
        and all(entry["new"] == sizes.get(tuple(map(entry.get, labels))) for entry in stored["estimates"])
    )


def _flattened(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value:
        for name, entry in value.items():
            yield from _flattened(entry, f"{key}.{name}" if key else name)
    else:
        yield key, value


def _models(results: dict[str, Any]) -> list[str]:
    """The models that were fitted. Only a model's record says why it ran."""
    return list(dict.fromkeys(r["step"] for r in results["results"] if r["because"] and r["status"] == "ok"))


def finding_key(finding: dict[str, Any]) -> tuple[str | None, ...]:
    """What makes a finding of one run the same as one of another. A step's date, a season's peak or the head of the
    watch list may move."""
    estimated = finding["kind"] in ("change", "season", "watch_list")
    return tuple(None if estimated and key == "subject" else finding[key] for key in FINDING_LABELS)


def _findings(results: dict[str, Any]) -> dict[tuple[str | None, ...], dict[str, Any]]:
    return {finding_key(finding): finding for finding in results.get("findings", ())}


def _changed_findings(old: dict[str, Any], new: dict[str, Any]) -> list[dict[str, Any]]:
    """Those whose answer differs, with their latest text. The answer is null in a run that lacks the finding."""
    before, after = _findings(old), _findings(new)
    return [
        _described(was, now) | {"old": was.get("answer"), "new": now.get("answer")}
        for key in after | before
        if (was := before.get(key, {})).get("answer") != (now := after.get(key, {})).get("answer")
    ]


def _moved_findings(old: dict[str, Any], new: dict[str, Any]) -> list[dict[str, Any]]:
    """Those that hold in both runs, but with a materially different size, or another subject."""
    before, same_unit = _findings(old), old["data"]["time_unit"] == new["data"]["time_unit"]
    return [
        _described(was, now) | {"old": _size(was), "new": _size(now)}
        for key, now in _findings(new).items()
        if (was := before.get(key)) and was["answer"] == now["answer"] == "yes"
        if same_unit or now["kind"] not in _IN_TIME
        if was["subject"] != now["subject"] or _is_material(was, now["value"])
    ]


def _is_material(was: dict[str, Any], value: float | None) -> bool:
    if value is None or was["value"] is None:
        return bool(value != was["value"])
    if math.isclose(value, was["value"], rel_tol=1e-9):
        return False
    limit = was["upper"] if value > was["value"] else was["lower"]
    reach = math.inf if limit is None else abs(limit - was["value"])
    return bool(abs(value - was["value"]) > min(reach, MATERIAL * abs(was["value"])))


def _described(was: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """A finding's latest labels and text, and its claim in each run. It is empty in a run that lacks it."""
    latest = {label: (now or was)[label] for label in (*FINDING_LABELS, "text")}
    return latest | {"old_claim": was.get("claim"), "new_claim": now.get("claim")}


def verdicts(results: dict[str, Any]) -> dict[tuple[str, str | None, str | None], dict[str, Any]]:
    """The records that give a verdict, by step, stratum and colouring, which is null if the step ignores it."""
    blind = {name for name, step in catalogue().items() if not step.by_colour}
    given = [record for record in results["results"] if record["deciding"] and record["verdict"]]
    return {(r["step"], r["stratum"], None if r["step"] in blind else r["colouring"]): r for r in given}


def _flipped(old: dict[str, Any], new: dict[str, Any]) -> list[dict[str, Any]]:
    """The verdicts that differ. One that only one run has is null in the other."""
    before, after = verdicts(old), verdicts(new)
    return [
        dict(zip(("step", "stratum", "colouring"), key, strict=True))
        | {"old": was.get("verdict"), "new": now.get("verdict")}
        | {"old_p_value": was.get("p_value"), "new_p_value": now.get("p_value")}
        for key in after | before
        if (was := before.get(key, {})).get("verdict") != (now := after.get(key, {})).get("verdict")
    ]


def labelled_estimates(results: dict[str, Any]) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each estimate with all its labels. One that several colourings repeat is given once, with no colouring."""
    seen: dict[tuple[Any, ...], list[tuple[dict[str, Any], dict[str, Any]]]] = {}
    for record in results["results"]:
        for estimate in record["estimates"]:
            # Release 0.1.0 wrote no `term`.
            labels = {key: record[key] for key in RECORD_LABELS}
            labels |= {key: estimate.get(key) for key in ("name", *ESTIMATE_LABELS)}
            alone = record["colouring"] if estimate["colour"] else None
            key = (*(labels | {"colouring": alone}).values(), estimate["value"])
            seen.setdefault(key, []).append((labels, estimate))
    for (labels, estimate), *repeats in seen.values():
        yield labels | ({"colouring": None} if repeats else {}), estimate


def _size(estimate: dict[str, Any]) -> dict[str, float | None]:
    return {key: estimate[key] for key in ("value", "lower", "upper")}


def _moved(old: dict[str, Any], new: dict[str, Any]) -> list[dict[str, Any]]:
    """The estimates that moved, the furthest first. A move is measured against the old limit on its side."""
    before = {tuple(labels.values()): estimate for labels, estimate in labelled_estimates(old)}
    moved = []
    for labels, now in labelled_estimates(new):
        was = before.get(tuple(labels.values())) or before.get(tuple((labels | {"colouring": None}).values()))
        if not was or None in (was["value"], now["value"]) or math.isclose(was["value"], now["value"], rel_tol=1e-9):
            continue
        limit = was["upper"] if now["value"] > was["value"] else was["lower"]
        reach = (
            None if limit is None or limit == was["value"] else (now["value"] - was["value"]) / (limit - was["value"])
        )
        sizes = {"old": _size(was), "new": _size(now)}
        moved.append((reach or 0.0, labels | sizes | {"outside_old_interval": None if reach is None else reach > 1}))
    return [entry for _, entry in sorted(moved, key=lambda pair: -pair[0])]
