"""The results as CSV files that are safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from sojourn.histories.stratum import REASONS, Fleet
from sojourn.results.document import flat_records
from sojourn.results.findings import Findings
from sojourn.steps.products import Estimate, Listing

_IDENTITY = ("step", "method", "stratum", "colouring")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "\uff1d", "\uff0b", "\uff0d", "\uff20")
_AS_THEY_ARE = {float, int, type(None)}
#: An estimate in JSON: its labels, its time, and its figures.
_ESTIMATE = re.compile(r'(\{"name":.*?),"at":([^,]*),([^}]*)\}')
_KEYS = ('"value":', '"se":', '"lower":', '"upper":', "null")


def write_tables(folder: Path, findings: Findings, fleet: Fleet) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    records = list(flat_records(findings))
    write_csv(folder / "results.csv", records[0][0] if records else _IDENTITY, (each.values() for each, _ in records))
    with (folder / "estimates.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerow([*_IDENTITY, *Estimate.model_fields])
        for fields, estimates in records:
            file.writelines(_estimate_lines(fields, estimates.decode()))

    reasons, left_out = list(REASONS), fleet.left_out
    why = [reasons[reason] for reason in fleet.excluded[fleet.excluded >= 0].tolist()]
    columns: dict[str, list[Any]] = {"line": left_out.line.tolist(), "reason": why}
    if left_out.files:
        columns["file"] = [left_out.files[file] for file in left_out.file.tolist()]
    write_csv(folder / "excluded_rows.csv", columns, zip(*columns.values(), strict=True))

    listed: dict[str, list[tuple[str | None, str | None, Listing]]] = {}
    for piece in findings.pieces:
        for listing in piece.part.listings:
            listed.setdefault(listing.name, []).append((piece.outcome.stratum, piece.colouring, listing))
    for name, parts in listed.items():
        rows = ([stratum, colouring, *row] for stratum, colouring, listing in parts for row in listing.rows)
        write_csv(folder / f"{name}.csv", ["stratum", "colouring", *parts[0][2].columns], rows)


def _estimate_lines(fields: dict[str, Any], estimates: str) -> Iterable[str]:
    """The figures are copied as results.json spells them, since reading and writing them again takes far longer."""
    if not (found := _ESTIMATE.findall(estimates)):
        return ()
    identity = _line(fields[key] for key in _IDENTITY)
    figures = "\n".join(each for _, _, each in found)
    for key in _KEYS:
        figures = figures.replace(key, "")
    return (
        f"{identity},{_labels(labels)},{_time(at)},{each}\r\n"
        for (labels, at, _), each in zip(found, figures.split("\n"), strict=True)
    )


@lru_cache(maxsize=4096)
def _labels(json: str) -> str:
    return _line(from_json(json + "}").values())


@lru_cache(maxsize=4096)
def _time(json: str) -> str:
    """`verify` knows a row by this spelling."""
    return "" if json == "null" else repr(float(json))


def _line(values: Iterable[Any]) -> str:
    text = io.StringIO(newline="")
    csv.writer(text).writerow(map(_cell, values))
    return text.getvalue().removesuffix("\r\n")


def write_csv(path: Path, columns: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows([value if type(value) in _AS_THEY_ARE else _cell(value) for value in row] for row in rows)


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        value = "; ".join(value)
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
