"""Open each kind of database so that it can only be read, and only for so long."""

import math
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from sojourn.errors import quoted
from sojourn.sources.files import read_only_uri

_CONNECT_SECONDS = 15
_ALIASES = {"postgres": "postgresql", "mariadb": "mysql", "sqlserver": "mssql"}
#: For each kind: its name, the driver used unless the URL names another, and what pip calls that.
_KNOWN = {
    "postgresql": ("PostgreSQL", "psycopg", '"psycopg[binary]"'),
    "mysql": ("MySQL", "pymysql", "pymysql"),
    "mssql": ("SQL Server", "pymssql", "pymssql"),
    "sqlite": ("SQLite", "pysqlite", ""),
}
_POSTGRESQL_TIMES = ("date", "timestamp", "timestamptz")


@dataclass(frozen=True)
class Database:
    kind: str
    #: What people call the engine, or the name of a database's file.
    label: str
    engine: sa.Engine = field(repr=False)
    timeout: float

    @property
    def guarded(self) -> bool:
        """Whether the database itself can hold a session to reading."""
        return self.kind in ("sqlite", "postgresql", "mysql")

    @contextmanager
    def restricted(self, connection: sa.Connection) -> Iterator[None]:
        """Hold the session to reading, and to the timeout, as far as the engine can."""
        milliseconds, timer = math.ceil(self.timeout * 1000), None
        own: Any = connection.connection.driver_connection
        if self.kind == "duckdb":
            timer = threading.Timer(self.timeout, own.interrupt)
            timer.start()
        elif self.kind == "postgresql":
            if connection.dialect.driver == "psycopg":
                _allow_infinity(own)
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
            connection.exec_driver_sql(f"SET LOCAL statement_timeout = {milliseconds}")
        elif self.kind == "mysql":
            mariadb = getattr(connection.dialect, "is_mariadb", False)
            limit = f"max_statement_time = {milliseconds / 1000}" if mariadb else f"max_execution_time = {milliseconds}"
            connection.exec_driver_sql(f"SET SESSION {limit}")
            connection.exec_driver_sql("SET SESSION TRANSACTION READ ONLY")
            connection.exec_driver_sql("START TRANSACTION READ ONLY")
        elif self.kind == "sqlite":
            # A file opened read-only still lets ATTACH and VACUUM INTO make others.
            own.execute("PRAGMA query_only = ON")
            own.set_authorizer(lambda action, *_: sqlite3.SQLITE_DENY * (action == sqlite3.SQLITE_ATTACH))
            deadline = time.monotonic() + self.timeout
            own.set_progress_handler(lambda: time.monotonic() > deadline, 10_000)
        try:
            yield
        finally:
            if timer:
                timer.cancel()


def _allow_infinity(connection: Any) -> None:
    """Have psycopg give as text a date that Python cannot hold, such as infinity, instead of failing."""
    from psycopg import DataError
    from psycopg.adapt import Loader
    from psycopg.postgres import adapters
    from psycopg.pq import Format

    class Lenient(Loader):
        def __init__(self, oid: int, context: Any = None) -> None:
            super().__init__(oid, context)
            usual = adapters.get_loader(oid, Format.TEXT)
            assert usual
            self._usual = usual(oid, context)

        def load(self, data: Any) -> Any:
            try:
                return self._usual.load(data)
            except DataError:
                return bytes(data).decode()

    for name in _POSTGRESQL_TIMES:
        connection.adapters.register_loader(name, Lenient)


def open_database(address: str, folder: Path, timeout: float) -> Database:
    """Prepare an engine without connecting. Raises `ValueError`, which quotes no more of the URL than its scheme."""
    try:
        url = sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):
        raise ValueError("this is not a URL such as postgresql://USER@HOST/DATABASE or sqlite:///FILE.") from None
    written, _, driver = url.drivername.lower().partition("+")
    kind = _ALIASES.get(written, written)
    name, usual, package = _KNOWN.get(kind, (kind, "", ""))
    in_a_file = kind == "sqlite" or (kind == "duckdb" and url.database not in (None, "", ":memory:"))
    if in_a_file and not (path := (folder / Path(url.database or "").expanduser()).absolute()).is_file():
        where = f"After {kind}:/// comes a path from the spec's folder, or an absolute one with its own slash."
        raise ValueError(f"there is no database file {quoted(url.database or '', 200)}. {where}")
    if kind == "sqlite":

        def connect() -> sqlite3.Connection:
            connection = sqlite3.connect(read_only_uri(path), timeout=min(timeout, 60), uri=True)
            connection.text_factory = bytes.decode
            return connection

        return Database(kind, path.name, sa.create_engine("sqlite://", creator=connect, poolclass=sa.NullPool), timeout)

    driver = driver or usual
    patience = max(min(math.ceil(timeout), _CONNECT_SECONDS), 2)
    options: dict[str, Any] = {}
    if kind in ("postgresql", "mysql") and driver.startswith(("psycopg", "pymysql", "mysqldb")):
        options = {"connect_timeout": patience}
        if kind == "postgresql" and "client_encoding" not in url.query:
            options["client_encoding"] = "utf8"
    elif in_a_file:
        url, name, options = url.set(database=str(path)), path.name, {"read_only": True}
    elif driver == "pymssql":
        options = {"login_timeout": patience, "timeout": math.ceil(timeout)}
    try:
        if usual and driver == usual and not find_spec(driver):
            raise ImportError(name=driver)
        url = url.set(drivername=f"{kind}+{driver}" if driver else kind)
        engine = sa.create_engine(url, connect_args=options, poolclass=sa.NullPool, hide_parameters=True)
    except sa.exc.NoSuchModuleError:
        if kind == "duckdb":
            raise ValueError("the driver for DuckDB is not installed. Run: pip install duckdb-engine") from None
        known = "Begin the URL with sqlite, duckdb, postgresql, mysql, mariadb or mssql."
        raise ValueError(f"no database is known as {quoted(url.drivername)}. {known}") from None
    except ImportError as error:
        wanted = package if usual and driver == usual else {"MySQLdb": "mysqlclient"}.get(error.name or "", error.name)
        raise ValueError(f"the driver for {name} is not installed. Run: pip install {wanted or driver}") from None
    except (sa.exc.SQLAlchemyError, TypeError, ValueError):
        raise ValueError("the driver does not take this URL's options.") from None
    return Database(kind, "MariaDB" if written == "mariadb" else name, engine, timeout)
