"""Formats whose values have types, Parquet and JSON, and how a typed value is written as text."""

import io
import json
import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from sojourn.errors import InputError, printable
from sojourn.sources.grid import Grid, check_size

_BATCH = 50_000
_DEEPEST = 10


def as_text(value: Any) -> str | None:
    """A typed value as the text of a cell. A whole number has no point, so that 10.0 matches the code 10."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return None if math.isnan(value) else repr(value).removesuffix(".0")
    if isinstance(value, Decimal):
        text = f"{value:f}" if value.is_finite() and abs(value.adjusted()) < 100 else str(value)
        return None if value.is_nan() else text.rstrip("0").rstrip(".") if "." in text and "E" not in text else text
    if isinstance(value, datetime):
        return (value.astimezone(UTC) if value.tzinfo else value).isoformat(" ")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(round(value.total_seconds())), 60)
        return f"{'-' if value.days < 0 else ''}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bytes | bytearray | memoryview):
        try:
            text = bytes(value).decode()
        except UnicodeError:
            text = "\0"
        return text if text.isprintable() else value.hex()
    if isinstance(value, list):
        return ", ".join(as_text(entry) or "" for entry in value)
    return str(value)


def _column_as_text(column: pl.Series) -> pl.Series:
    kind = column.dtype
    if kind.is_float() or kind.is_decimal():
        text = (column.fill_nan(None) if kind.is_float() else column).cast(pl.String)
        return text.str.replace(r"\.0*$|(\.[0-9]*[1-9])0+$", "$1")
    if isinstance(kind, pl.Datetime):
        if kind.time_zone:
            return column.dt.convert_time_zone("UTC").dt.to_string("%Y-%m-%d %H:%M:%S%.f+00:00")
        return column.dt.to_string("%Y-%m-%d %H:%M:%S%.f")
    if kind.is_nested() or kind in (pl.Binary, pl.Duration):
        return pl.Series(column.name, [as_text(value) for value in column.to_list()], pl.String)
    return column.cast(pl.String)


def read_parquet(name: str, content: bytes) -> Grid:
    try:
        scan = pl.scan_parquet(io.BytesIO(content))
        check_size(name, scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        stored = []
        for column in scan.collect():
            fields = column.struct.unnest() if column.dtype == pl.Struct else None
            stored += [column] if fields is None else [part.rename(f"{column.name}.{part.name}") for part in fields]
        columns = [_column_as_text(column) for column in stored]
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError, OverflowError) as error:
        cause = printable(str(error).partition("\n")[0])[:200]
        raise InputError(f"{name}: this cannot be read as Parquet ({cause}).") from None
    numeric = [index for index, column in enumerate(stored) if column.dtype.is_numeric()]
    line = np.arange(len(columns[0]) if columns else 0) + 1
    return Grid(name, [column.name for column in stored], columns, line, {"format": "Parquet"}, numeric=numeric)


class _Number(str):
    """A JSON number, as it was written."""


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(record := dict(pairs)) < len(pairs):
        raise ValueError("an object has the same key twice")
    return record


_DECODER = json.JSONDecoder(
    parse_float=lambda text: _Number(text.removesuffix(".0")),
    parse_int=_Number,
    parse_constant=lambda text: None if text == "NaN" else text,
    object_pairs_hook=_unique,
)


def _parsed(name: str, text: bytes, line: int) -> Any:
    try:
        return _DECODER.decode(text.decode())
    except json.JSONDecodeError as error:
        raise InputError(f"{name}:{line + error.lineno - 1}: not valid JSON: {error.msg}.") from None
    except (ValueError, RecursionError) as error:
        cause = "it nests too deeply" if isinstance(error, RecursionError) else error
        raise InputError(f"{name}:{line}: this JSON cannot be read: {cause}.") from None


def _lists_of_records(document: Any, depth: int = 0) -> Iterator[list[Any]]:
    """Find the lists of records in a JSON document, however they are wrapped, as in {"d": {"results": [...]}}."""
    if isinstance(document, list) and (not depth or (document and isinstance(document[0], dict))):
        yield document
    elif isinstance(document, dict) and depth < _DEEPEST:
        for value in document.values():
            yield from _lists_of_records(value, depth + 1)


def _records(name: str, text: bytes, malformed: dict[int, str]) -> tuple[str, Iterator[tuple[int, Any]]]:
    first, _, rest = (start := text.lstrip()[:1_000_000]).partition(b"\n")
    if start.startswith(b"{") and first.rstrip().endswith(b"}") and rest.strip():
        check_size(name, text.count(b"\n"), 1)
        return "JSON Lines", _lines(name, text, malformed)
    document = _parsed(name, text, 1)
    lists = list(_lists_of_records(document))
    if len(lists) > 1:
        raise InputError(f"{name}: this JSON has {len(lists)} lists of records. Keep only the one that is the log.")
    return "JSON", enumerate(lists[0] if lists else [document], 1)


def _lines(name: str, text: bytes, malformed: dict[int, str]) -> Iterator[tuple[int, Any]]:
    for line, content in enumerate(io.BytesIO(text), 1):
        if content.strip():
            try:
                yield line, _parsed(name, content.rstrip(), line)
            except InputError as error:
                malformed[line] = str(error)
                yield line, {}


def _flat(record: dict[str, Any], prefix: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _flat(value, f"{prefix}{key}.", depth + 1)
        else:
            yield prefix + key, value


def read_json(name: str, text: bytes) -> Grid:
    """Read JSON or JSON Lines. Nested objects give columns such as asset.id. In plain JSON, a line is a record."""
    malformed: dict[int, str] = {}
    form, records = _records(name, text, malformed)
    places: dict[str, int] = {}
    textual: set[str] = set()
    lines: list[int] = []
    frames: list[pl.DataFrame] = []
    batch: list[dict[str, str | None]] = []

    def store() -> None:
        frames.append(
            pl.DataFrame([pl.Series(str(i), [r.get(k) for r in batch], pl.String) for k, i in places.items()])
        )
        batch.clear()

    try:
        for line, record in records:
            if not isinstance(record, dict):
                malformed[line], record = f'{name}:{line}: a record must be an object, as in {{"unit": "A"}}.', {}
            row = dict(_flat(record))
            if not row.keys() <= places.keys():
                places |= {key: len(places) + i for i, key in enumerate(key for key in row if key not in places)}
            textual.update(key for key, value in row.items() if type(value) is str)
            lines.append(line)
            check_size(name, len(lines), len(places))
            batch.append({key: as_text(value) for key, value in row.items()})
            if places and len(batch) >= _BATCH:
                store()
        if not places:
            raise InputError(list(malformed.values())[:1] or f"{name}:1: the file has no records.")
        store()
    except (UnicodeError, RecursionError):
        raise InputError(f"{name}: this JSON has an escape that is no character, or nests too deeply.") from None
    numeric = [index for key, index in places.items() if key not in textual]
    columns = pl.concat(frames, how="diagonal").get_columns()
    return Grid(name, list(places), columns, np.array(lines), {"format": form}, [], malformed, numeric=numeric)
