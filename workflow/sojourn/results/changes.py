"""What changed from one run to another: in the spec, the rows, the verdicts and the estimates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sojourn.results.result_folder import FORMAT, RESULTS, SNAPSHOT, SPEC, Stored
from sojourn.spec.alerts_and_archive import ESTIMATE_LABELS, RECORD_LABELS
from sojourn.spec.document import read_document
from sojourn.steps.catalogue import catalogue


@dataclass(frozen=True)
class Run:
    #: The resolved spec, with every value as text.
    spec: dict[str, Any]
    results: dict[str, Any]
    snapshot: Path
    #: The time of the run, if it has been published.
    created: str | None = None

    @classmethod
    def of(cls, stored: Stored) -> "Run":
        spec = read_document(SPEC, stored.read(SPEC)).data
        return cls(spec, stored.document(RESULTS), stored.path(SNAPSHOT), stored.manifest["created"])


def changes(old: Run, new: Run) -> dict[str, Any]:
    # Imported late: a run whose results are as they were needs no polars.
    from sojourn.results.row_changes import row_changes

    before, after = dict(_flattened(old.spec, "")), dict(_flattened(new.spec, ""))
    models = [_models(run.results) for run in (old, new)]
    return {
        "format": FORMAT,
        "since": old.created,
        "spec": [
            {"key": key, "old": before.get(key), "new": after.get(key)}
            for key in before | after
            if before.get(key) != after.get(key)
        ],
        "rows": row_changes(old.snapshot, new.snapshot, new.spec["dataset"], old.created),
        "verdicts": _flipped(old.results, new.results),
        "models": {
            "added": [step for step in models[1] if step not in models[0]],
            "removed": [step for step in models[0] if step not in models[1]],
        },
        "estimates": _moved(old.results, new.results),
    }


def _flattened(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value:
        for name, entry in value.items():
            yield from _flattened(entry, f"{key}.{name}" if key else name)
    else:
        yield key, value


def _models(results: dict[str, Any]) -> list[str]:
    return list(dict.fromkeys(r["step"] for r in results["results"] if r["because"] and r["status"] == "ok"))


def verdicts(results: dict[str, Any]) -> dict[tuple[str, str | None, str | None], dict[str, Any]]:
    """The records that give a verdict, by step, stratum and colouring, which is null if the step ignores it."""
    blind = {name for name, step in catalogue().items() if not step.by_colour}
    given = [record for record in results["results"] if record["deciding"] and record["verdict"]]
    return {(r["step"], r["stratum"], None if r["step"] in blind else r["colouring"]): r for r in given}


def _flipped(old: dict[str, Any], new: dict[str, Any]) -> list[dict[str, Any]]:
    """A verdict that only one run has is null in the other."""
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
            labels = {key: record[key] for key in RECORD_LABELS} | {k: estimate[k] for k in ("name", *ESTIMATE_LABELS)}
            alone = record["colouring"] if estimate["colour"] else None
            key = (*(labels | {"colouring": alone}).values(), estimate["value"])
            seen.setdefault(key, []).append((labels, estimate))
    for (labels, estimate), *repeats in seen.values():
        yield labels | ({"colouring": None} if repeats else {}), estimate


def _moved(old: dict[str, Any], new: dict[str, Any]) -> list[dict[str, Any]]:
    """Those that have left their old interval come first, the furthest in widths of it at the head."""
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
        sizes = {side: {key: e[key] for key in ("value", "lower", "upper")} for side, e in (("old", was), ("new", now))}
        moved.append((reach or 0.0, labels | sizes | {"outside_old_interval": None if reach is None else reach > 1}))
    return [entry for _, entry in sorted(moved, key=lambda pair: -pair[0])]
