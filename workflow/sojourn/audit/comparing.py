"""Compare stored figures with recomputed ones, within a tolerance."""

import csv
import io
import math
import statistics
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from sojourn.errors import printable
from sojourn.spec.alerts_and_archive import ESTIMATE_LABELS, RECORD_LABELS

#: Relative. It is far above what another processor does to a sum, and far below what a report shows.
TOLERANCE = 1e-6
#: Under other versions. A fit is found by a search, and another search stops at a slightly different place.
WIDER_TOLERANCE = 1e-4
#: Under other versions, a figure that depends on the seed may lie this many of its own deviations away.
DEVIATIONS = 8
#: Wording, which a later release may improve.
_WORDS = ("reason", "note", "notes", "cautions", "because", "likelihood", "message", "warnings")

#: Each figure by its place: the labels of its record or row, and then its field.
Figures = dict[tuple[str, ...], Any]


def figures_of_json(document: dict[str, Any]) -> Figures:
    figures: Figures = {}

    def take(place: tuple[str, ...], entry: dict[str, Any], labels: Sequence[str]) -> tuple[str, ...]:
        named = " ".join(
            f"at {entry[key]}" if key == "at" else str(entry[key]) for key in labels if entry[key] is not None
        )
        place = (*place, named)
        # A repeat must not hide the first of its name.
        while (*place, "present") in figures:
            place = (*place[:-1], place[-1] + " again")
        figures[*place, "present"] = True
        figures.update({(*place, key): value for key, value in entry.items() if key not in (*labels, "estimates")})
        return place

    for key, value in document.items():
        if key == "results":
            for record in value:
                place = take((), record, RECORD_LABELS)
                for estimate in record["estimates"]:
                    take(place, estimate, ("name", *ESTIMATE_LABELS))
        elif key == "data":
            figures |= {(key, name): entry for name, entry in value.items()}
        elif key in ("fired", "unchecked"):
            figures |= {
                (key,): [entry["alert"] for entry in value],
                (key, "message"): [list(e.values()) for e in value],
            }
        else:
            figures[(key,)] = value
    return figures


def figures_of_table(name: str, content: bytes) -> Figures:
    """Rows are known by their labels in the two tables that have them, and elsewhere by their place."""
    figures: Figures = {}
    labels = {"tables/results.csv": RECORD_LABELS, "tables/estimates.csv": (*RECORD_LABELS, "name", *ESTIMATE_LABELS)}
    for place, row in enumerate(csv.DictReader(io.StringIO(content.decode(), newline="")), 1):
        named = " ".join(filter(None, (row[key] for key in labels.get(name, ())))) or f"row {place}"
        while (named, "present") in figures:
            named += " again"
        figures[named, "present"] = True
        for column, cell in row.items():
            figures[named, str(column)] = cell
            with suppress(ValueError, TypeError):
                figures[named, str(column)] = float(cell) if math.isfinite(float(cell)) else cell
    return figures


def differences(stored: Figures, tries: Sequence[Figures], *, strict: bool) -> Iterator[str]:
    """`tries` has the recomputation with the run's own seed, and then any with other seeds.

    Unless `strict`, wording is not compared, and neither is what only the recomputation has.
    """
    absent: set[tuple[str, ...]] = set()
    for place in stored | tries[0] if strict else stored:
        if any(place[:depth] in absent for depth in range(1, len(place))) or (not strict and place[-1] in _WORDS):
            continue
        found = [figures[place] for figures in tries if place in figures]
        called = printable(", ".join(place[:-1] if place[-1] == "present" else place))
        if place not in stored or not found:
            absent.add(place[:-1] if place[-1] == "present" else place)
            yield f"{called} is {'not among the recomputed figures' if place in stored else 'missing'}"
        elif not _agrees(stored[place], found, place[-1], TOLERANCE if strict else WIDER_TOLERANCE):
            yield f"{called} is {_shown(stored[place])}, but recomputes as {_shown(found[0])}"


def _agrees(stored: Any, found: list[Any], field: str, tolerance: float) -> bool:
    numbers = [value for value in found if type(value) in (int, float)]
    if type(stored) not in (int, float) or not numbers:
        return any(stored == value and type(stored) is type(value) for value in found)
    noise = DEVIATIONS * statistics.stdev(numbers) if len(numbers) > 1 else 0.0
    # A p-value far out in a tail magnifies the last digits of its statistic, and a difference may round to 0.
    if field in ("statistic", "p_value", "p_holm") or 0 in (stored, *numbers):
        noise = max(noise, 1e-12)
    return math.isclose(stored, statistics.fmean(numbers), rel_tol=tolerance, abs_tol=noise)


def _shown(value: Any) -> str:
    text = printable(f"{value:.8g}" if isinstance(value, float) else "null" if value is None else str(value))
    return text if len(text) <= 80 else text[:79] + "…"
