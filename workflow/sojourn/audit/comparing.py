"""Compare the figures of a stored file with recomputed ones, within a tolerance."""

import csv
import io
import json
import math
import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from sojourn.errors import printable
from sojourn.spec.alerts_and_archive import ESTIMATE_LABELS, FINDING_LABELS, RECORD_LABELS

#: Relative. It is far above what another processor does to a sum, and far below what a report shows.
TOLERANCE = 1e-6
#: Under other code, numerical libraries or systems, where the search for a fit may stop at another place.
WIDER_TOLERANCE = 1e-4
#: There, too, a figure that depends on the seed may lie this many of its own standard deviations away.
DEVIATIONS = 8
#: The fields that another release may word or order otherwise: those of records and alerts, and those of findings.
WORDING = {
    *("reason", "note", "notes", "cautions", "because", "likelihood", "message", "warnings"),
    *("text", "claim", "order"),
}

#: Where a figure is: the labels of its record, estimate, finding or row, and then its field. An entry that has fields
#: is itself a figure, at the place of its labels alone.
Place = tuple[str | None, ...]
Figures = dict[Place, Any]
_TABLE_LABELS = {
    "tables/results.csv": RECORD_LABELS,
    "tables/estimates.csv": (*RECORD_LABELS, "name", *ESTIMATE_LABELS),
}


def figures_of(name: str, content: bytes) -> Figures:
    """Of a JSON or CSV file of a result folder. A place begins with its step, wherever the file gives one."""
    figures: Figures = {}

    def take(place: Place, entry: dict[str, Any], labels: Sequence[str]) -> Place:
        place += tuple(f"at {entry[key]}" if key == "at" and entry[key] else _text(entry.get(key)) for key in labels)
        # A repeat must not hide the first of its name.
        while place in figures:
            place += ("again",)
        figures[place] = True
        figures.update({(*place, key): value for key, value in entry.items() if key not in (*labels, "estimates")})
        return place

    if name.endswith(".csv"):
        labels = _TABLE_LABELS.get(name, ())
        for line, row in enumerate(csv.DictReader(io.StringIO(content.decode(), newline="")), 1):
            cells = {str(column): cell if column in labels else _number(cell) for column, cell in row.items()}
            take(() if labels else (f"row {line}",), cells, labels)
        return figures
    for key, value in json.loads(content).items():
        if key == "results":
            for record in value:
                place = take((), record, RECORD_LABELS)
                for estimate in record["estimates"]:
                    take(place, estimate, ("name", *ESTIMATE_LABELS))
        elif key == "findings":
            figures[(key,)] = True
            figures[key, "order"] = [take((key,), finding, FINDING_LABELS) for finding in value]
        elif key in ("fired", "unchecked"):
            for alert in value:
                take((f"alert {alert['alert']}", key), alert, ())
        elif key == "data":
            take((key,), value, ())
        else:
            figures[(key,)] = value
    return figures


def _text(label: Any) -> str | None:
    return None if label in (None, "") else str(label)


def _number(cell: Any) -> Any:
    with suppress(ValueError, TypeError):
        return float(cell) if math.isfinite(float(cell)) else cell
    return cell


def differences(
    stored: Figures,
    tries: Sequence[Figures],
    tolerance: float,
    *,
    skipped: Collection[str],
    added: Collection[str],
    in_part: Mapping[str, Collection[str]] | None = None,
) -> Iterator[tuple[bool, str]]:
    """For each difference: whether it is one of wording alone, and a sentence that gives it.

    Parameters
    ----------
    stored : the figures in the folder.
    tries : the recomputation with the run's own seed, and then any with other seeds.
    tolerance : the relative difference that is allowed between two numbers.
    skipped : a place that begins with one of these steps or keys is not compared.
    added : a place that has one of these names may be missing from `stored`.
    in_part : by step, the names of its methods, estimates and fields that are not compared. It may gain estimates.
    """
    absent: set[Place] = set()
    for place in stored | tries[0]:
        if place[0] in skipped or (absent and any(place[:depth] in absent for depth in range(1, len(place)))):
            continue
        parts = (in_part or {}).get(str(place[0]), ())
        if any(part in parts for part in place[1:]) or (
            parts and place not in stored and len(place) > len(RECORD_LABELS)
        ):
            continue
        found = [figures[place] for figures in tries if place in figures]
        if place not in stored or not found:
            absent.add(place)
            if place in stored or (len(found) == len(tries) and not any(part in added for part in place)):
                what = "not among the recomputed figures" if place in stored else "missing"
                yield False, f"{_called(place)} is {what}"
        elif not _agrees(stored[place], found, place[-1], tolerance):
            field = f"{_called(place[:-1])}, {_called(place[-1:])}".removeprefix(", ")
            yield place[-1] in WORDING, f"{field} is {_shown(stored[place])}, but recomputes as {_shown(found[0])}"


def _agrees(stored: Any, found: list[Any], field: str | None, tolerance: float) -> bool:
    numbers = [value for value in found if type(value) in (int, float)]
    if type(stored) not in (int, float) or not numbers:
        return any(stored == value and type(stored) is type(value) for value in found)
    noise = DEVIATIONS * statistics.stdev(numbers) if len(numbers) > 1 else 0.0
    # A p-value far out in a tail magnifies the last digits of its statistic, and a difference may round to 0.
    if field in ("statistic", "p_value", "p_holm") or 0 in (stored, *numbers):
        noise = max(noise, 1e-12)
    return math.isclose(stored, statistics.fmean(numbers), rel_tol=tolerance, abs_tol=noise)


def _called(place: Place) -> str:
    return printable(" ".join(filter(None, place)))


def _shown(value: Any) -> str:
    text = printable(f"{value:.8g}" if isinstance(value, float) else "null" if value is None else str(value))
    return text if len(text) <= 80 else text[:79] + "…"
