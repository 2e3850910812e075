"""One extract from a database: read-only, in batches, under a timeout, and with no password in any message."""

import hashlib
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import sqlalchemy as sa

from sojourn.errors import InputError, SpecKeyError, printable
from sojourn.limits import MOST_BYTES
from sojourn.sources.data_notes import DataNote
from sojourn.sources.engines import Database, open_database
from sojourn.sources.grid import Grid, check_size
from sojourn.sources.queries import checked_query, list_parameters, table_parts
from sojourn.sources.typed import as_text
from sojourn.spec.base_model import listed
from sojourn.spec.database_urls import Address, resolve
from sojourn.spec.document import Key
from sojourn.spec.source import DEFAULT_TIMEOUT, Source

_BATCH = 10_000
#: The server is given this long past the timeout to stop the query itself.
_GRACE = 1.0
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]*[1-9])?")
#: Makes the statement, once there is a connection.
_Statement = Callable[[sa.Connection], sa.Executable]


def extract(source: Source, folder: Path, key: Key, *, ordered: bool) -> tuple[Grid, dict[str, str]]:
    """Fetch the rows, with a name and a SHA-256 for them. They are sorted unless the query's own order matters."""
    try:
        address = resolve(str(source.url))
        database = open_database(address.url, folder, source.timeout or DEFAULT_TIMEOUT)
    except (ValueError, OSError, RuntimeError) as fault:
        raise SpecKeyError((*key, "url"), printable(str(fault))) from None
    asked = (*key, "query" if source.query else "table")
    try:
        statement, values = _statement(source, database, ordered)
    except ValueError as fault:
        raise SpecKeyError(asked, str(fault)) from None

    name = printable(source.table or "query")
    reader = _Reader(name, database)
    # Not every driver can be interrupted, so it gets a thread that can be left behind.
    threading.Thread(target=reader.read, args=(statement, values), daemon=True).start()
    error = None
    try:
        error = reader.done.exception(database.timeout + _GRACE)
    except TimeoutError:
        reader.late = True
    if isinstance(error, InputError):
        raise error
    if not reader.connected and (error or reader.late):
        cause = _cause(error, address) if error else f"no answer in {database.timeout:g} s"
        raise SpecKeyError((*key, "url"), f"cannot connect to the database: {cause}.")
    if reader.late:
        message = f'the extract took more than {database.timeout:g} s. Narrow the query, or raise "timeout".'
        raise SpecKeyError(asked, message)
    if error:
        raise SpecKeyError(asked, f"the database refused it: {_cause(error, address)}.")

    frame = reader.done.result()
    frame = (frame if ordered else frame.sort(frame.columns)).rechunk()
    sha256 = hashlib.sha256(repr(reader.header).encode())
    for part in frame.iter_slices(_BATCH):
        sha256.update(part.write_csv(include_header=False, quote_style="non_numeric").encode())
    numeric = [index for index in range(frame.width) if index not in reader.textual]
    reading = {"database": database.label, "rows": "numbered in the query's order" if ordered else "numbered as sorted"}
    grid = Grid(
        name, reader.header, frame.get_columns(), np.arange(len(frame)) + 1, reading, reader.doubts, numeric=numeric
    )
    return grid, {"name": f"{name if source.table else 'a query'} in {database.label}", "sha256": sha256.hexdigest()}


def _statement(source: Source, database: Database, ordered: bool) -> tuple[_Statement, dict[str, Any]]:
    if source.table:
        if ordered:
            raise ValueError('gaps are added up in the order of the rows, so give a "query" with ORDER BY.')
        return lambda connection: _whole_table(connection, database, table_parts(str(source.table))), {}
    after_in = list_parameters(str(source.query), database.kind)
    given = {
        name: tuple(listed(value)) if name in after_in else value for name, value in (source.parameters or {}).items()
    }
    text = sa.text(checked_query(str(source.query), database.kind, given, guarded=database.guarded, ordered=ordered))

    def bound(value: str) -> Any:
        """Other engines convert text to whatever it is compared with. SQLite holds any text above any number."""
        if database.kind == "sqlite" and _NUMBER.fullmatch(value):
            return float(value) if "." in value else int(value)
        return value

    lists: list[sa.BindParameter[Any]] = [
        sa.bindparam(name, expanding=True) for name, value in given.items() if isinstance(value, tuple)
    ]
    values = {name: [*map(bound, value)] if isinstance(value, tuple) else bound(value) for name, value in given.items()}
    return lambda _: text.bindparams(*lists), values


def _whole_table(connection: sa.Connection, database: Database, parts: list[str]) -> sa.Executable:
    quote = connection.dialect.identifier_preparer.quote

    def written(parts: list[str]) -> str:
        # The dialect doubles a percent sign for its driver, and so would `text`.
        return ".".join(quote(part).replace("%%", "%") if part else "" for part in parts)

    name = written(parts)
    # PostgreSQL keeps a name in lower case unless it was created in quotes.
    if database.kind == "postgresql" and not connection.scalar(sa.select(sa.func.to_regclass(name).is_not(None))):
        name = written([part.lower() for part in parts])
    return sa.text(f"SELECT * FROM {name}".replace(":", "\\:"))


def _cause(error: BaseException, address: Address) -> str:
    """The database driver's error message, on one line and without any password."""
    error = getattr(error, "orig", None) or error
    words = error.args
    while len(words) == 1 and isinstance(words[0], tuple):
        words = words[0]
    said = words[1] if len(words) == 2 and isinstance(words[0], int) else str(error)
    text = address.scrubbed(said.decode(errors="replace") if isinstance(said, bytes) else str(said))
    return " ".join(printable(text.strip().partition("\n")[0]).split())[:400].rstrip(".") or type(error).__name__


class _Reader:
    def __init__(self, name: str, database: Database) -> None:
        self._name, self._database = name, database
        self._deadline = time.monotonic() + database.timeout
        self.done: Future[pl.DataFrame] = Future()
        self.connected = self.late = False
        self.header: list[str] = []
        self.doubts: list[DataNote] = []
        #: The columns that hold anything but numbers.
        self.textual: set[int] = set()

    def read(self, statement: _Statement, values: dict[str, Any]) -> None:
        try:
            # Leaving this block rolls back. Nothing is ever committed.
            with self._database.engine.connect() as connection:
                self.connected = True
                try:
                    frame = self._fetched(connection, statement, values)
                except sa.exc.DataError as error:
                    # PostgreSQL's SQL_ASCII keeps whatever bytes it was given, and refuses to send them as UTF-8.
                    if self._database.kind != "postgresql" or 'byte sequence for encoding "UTF8"' not in str(
                        error.orig
                    ):
                        raise
                    connection.rollback()
                    connection.exec_driver_sql("SET client_encoding = 'WIN1252'")
                    frame = self._fetched(connection, statement, values)
                    text = "the database does not know its text's encoding, which is not UTF-8. It was read as cp1252."
                    remedy = "If it is another, end the URL with one such as ?client_encoding=win1250."
                    self.doubts.append(DataNote("encoding", f"{self._name}: {text} {remedy}"))
        except BaseException as error:
            self.late = time.monotonic() >= self._deadline
            self.done.set_exception(error)
        else:
            self.done.set_result(frame)

    def _fetched(self, connection: sa.Connection, statement: _Statement, values: dict[str, Any]) -> pl.DataFrame:
        with self._database.restricted(connection):
            query = statement(connection)
            with connection.execute(query, values, execution_options={"yield_per": _BATCH}) as result:
                return self._rows(result)

    def _rows(self, result: sa.CursorResult[Any]) -> pl.DataFrame:
        self.header = list(result.keys())
        frames = [pl.DataFrame(schema=dict.fromkeys(map(str, range(len(self.header))), pl.String))]
        rows = size = 0
        for batch in result.partitions(_BATCH):
            if time.monotonic() > self._deadline:
                raise TimeoutError
            frames.append(pl.DataFrame([self._column(*each) for each in enumerate(zip(*batch, strict=True))]))
            rows, size = rows + len(batch), size + int(frames[-1].estimated_size())
            check_size(self._name, rows, len(self.header))
            if size > MOST_BYTES:
                raise InputError(f"{self._name}: an extract may be at most {MOST_BYTES:,} bytes. Select less.")
        return pl.concat(frames)

    def _column(self, index: int, values: tuple[Any, ...]) -> pl.Series:
        kinds = set(map(type, values)) - {type(None)}
        if not kinds <= {int, float, Decimal}:
            self.textual.add(index)
        return pl.Series(str(index), values if kinds <= {str} else [as_text(value) for value in values], pl.String)
