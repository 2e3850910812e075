"""The results as tables, and as CSV files that are safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from sojourn.histories.stratum import REASONS, Fleet
from sojourn.results.outcomes import AllOutcomes
from sojourn.results.results_json import flat_records
from sojourn.steps.products import Estimate, Listing
from sojourn.wording.sentences import first_sentence

_IDENTITY = ("step", "method", "stratum", "colouring")
_OF_ESTIMATES = (*_IDENTITY, *Estimate.model_fields)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "\uff1d", "\uff0b", "\uff0d", "\uff20")
_AS_THEY_ARE = {float, int, type(None)}
#: In estimates as JSON: a label that is not as a cell would have it, or a time that Python spells otherwise.
_NOT_VERBATIM = re.compile(r'\\|":(?:"[^\w(]|"[^",]*,|(?<="at":)-?(?:0\.0000|[\d.]*e))')


@dataclass(frozen=True)
class ResultTable:
    """One file of tables/, with its cells as they are: no text is guarded, and a list is not yet joined."""

    name: str
    caption: str
    columns: Sequence[str]
    #: They can be read only once.
    rows: Iterable[Iterable[Any]]


def result_tables(outcomes: AllOutcomes, fleet: Fleet) -> Iterator[ResultTable]:
    """Every table but that of the parts' lives."""
    records = list(flat_records(outcomes))
    rows = (
        [*(fields[key] for key in _IDENTITY), *estimate.values()]
        for fields, estimates in records
        for estimate in from_json(estimates)
    )
    yield ResultTable("estimates", "Every estimate, with its limits.", _OF_ESTIMATES, rows)
    yield from _other_tables(records, outcomes, fleet)


def write_tables(folder: Path, outcomes: AllOutcomes, fleet: Fleet) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    records = list(flat_records(outcomes))
    with (folder / "estimates.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerow(_OF_ESTIMATES)
        for fields, estimates in records:
            file.write(_estimate_lines(fields, estimates.decode()))
    for table in _other_tables(records, outcomes, fleet):
        write_csv(folder / f"{table.name}.csv", table.columns, table.rows)


def _other_tables(
    records: list[tuple[dict[str, Any], bytes]], outcomes: AllOutcomes, fleet: Fleet
) -> Iterator[ResultTable]:
    """Those that follow the estimates: the records, the rows and readings left out, and the steps' listings."""
    caption = "Each test and model: whether it ran, its verdict and its cautions."
    fields = list(records[0][0] if records else _IDENTITY)
    yield ResultTable("results", caption, fields, (each.values() for each, _ in records))

    reasons, left_out = list(REASONS), fleet.left_out
    why = [reasons[reason] for reason in fleet.excluded[fleet.excluded >= 0].tolist()]
    columns: dict[str, list[Any]] = {"line": left_out.line.tolist(), "reason": why}
    if left_out.files:
        columns["file"] = [left_out.files[file] for file in left_out.file.tolist()]
    caption = "The line of each row that was left out, and the reason."
    yield ResultTable("excluded_rows", caption, list(columns), zip(*columns.values(), strict=True))

    if (faults := fleet.meter_faults) is not None:
        caption = "The meter's readings that were not taken as they stand."
        yield ResultTable("meter_readings", caption, list(faults), zip(*faults.values(), strict=True))

    listed: dict[str, list[tuple[str | None, str | None, Listing]]] = {}
    for piece in outcomes.pieces:
        for listing in piece.listings:
            listed.setdefault(listing.name, []).append((piece.outcome.stratum, piece.colouring, listing))
    yield from map(_joined, listed.values())


def _joined(parts: list[tuple[str | None, str | None, Listing]]) -> ResultTable:
    """One listing of every stratum and colouring. What their captions say after the first sentence may differ."""
    first = parts[0][2]
    n = 1 + first.by_colouring
    rows = ([*(stratum, colouring)[:n], *row] for stratum, colouring, listing in parts for row in listing.rows)
    caption = (
        first.caption if all(each.caption == first.caption for *_, each in parts) else first_sentence(first.caption)
    )
    return ResultTable(first.name, caption, [*("stratum", "colouring")[:n], *first.columns], rows)


def _estimate_lines(fields: dict[str, Any], estimates: str) -> str:
    """Where it can be, the JSON is stripped to CSV, since reading and writing the figures again takes far longer."""
    identity = [fields[key] for key in _IDENTITY]
    if estimates == "[]":
        return ""
    if _NOT_VERBATIM.search(estimates):
        return csv_lines([*identity, *estimate.values()] for estimate in from_json(estimates))
    text = estimates[2:-2].replace('},{"', '\n"').replace('":null', '":')
    for key in Estimate.model_fields:
        text = text.replace(f'"{key}":', "")
    opening = csv_lines([identity]).removesuffix("\r\n") + ","
    return opening + text.replace('"', "").replace("\n", "\r\n" + opening) + "\r\n"


def csv_lines(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO(newline="")
    cells = ([each if type(each) in _AS_THEY_ARE else safe_cell(each) for each in row] for row in rows)
    csv.writer(text).writerows(cells)
    return text.getvalue()


def write_csv(path: Path, columns: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    path.write_text(csv_lines(chain([columns], rows)), encoding="utf-8", newline="")


def safe_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        value = "; ".join(value)
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
