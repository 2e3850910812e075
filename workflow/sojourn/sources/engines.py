"""Open each kind of database so that it can only be read, and only for so long."""

import math
import sqlite3
import time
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
_READING = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE)


@dataclass(frozen=True)
class Database:
    kind: str
    #: What people call the engine, or the name of a SQLite file.
    label: str
    engine: sa.Engine = field(repr=False)
    timeout: float

    @property
    def guarded(self) -> bool:
        """Whether the database itself can hold a session to reading."""
        return self.kind in ("sqlite", "postgresql", "mysql")

    def restrict(self, connection: sa.Connection) -> None:
        milliseconds = math.ceil(self.timeout * 1000)
        if self.kind == "postgresql":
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
            own: Any = connection.connection.driver_connection
            own.set_authorizer(lambda action, *_: sqlite3.SQLITE_OK if action in _READING else sqlite3.SQLITE_DENY)
            deadline = time.monotonic() + self.timeout
            own.set_progress_handler(lambda: time.monotonic() > deadline, 10_000)


def open_database(address: str, folder: Path, timeout: float) -> Database:
    """Prepare an engine without connecting. Raises `ValueError`, which quotes no more of the URL than its scheme."""
    try:
        url = sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):
        raise ValueError("this is not a URL such as postgresql://USER@HOST/DATABASE or sqlite:///FILE.") from None
    written, _, driver = url.drivername.lower().partition("+")
    kind = _ALIASES.get(written, written)
    name, usual, package = _KNOWN.get(kind, (kind, "", ""))
    if kind == "sqlite":
        path = (folder / Path(url.database or "").expanduser()).absolute()
        if not path.is_file():
            where = "After sqlite:/// comes a path from the spec's folder, or an absolute one with its own slash."
            raise ValueError(f"there is no database file {quoted(url.database or '', 200)}. {where}")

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
    elif driver == "pymssql":
        options = {"login_timeout": patience, "timeout": math.ceil(timeout)}
    try:
        if usual and driver == usual and not find_spec(driver):
            raise ImportError(name=driver)
        url = url.set(drivername=f"{kind}+{driver}" if driver else kind)
        engine = sa.create_engine(url, connect_args=options, poolclass=sa.NullPool, hide_parameters=True)
    except sa.exc.NoSuchModuleError:
        known = "Begin the URL with sqlite, postgresql, mysql, mariadb or mssql."
        raise ValueError(f"no database is known as {quoted(url.drivername)}. {known}") from None
    except ImportError as error:
        wanted = package if usual and driver == usual else {"MySQLdb": "mysqlclient"}.get(error.name or "", error.name)
        raise ValueError(f"the driver for {name} is not installed. Run: pip install {wanted or driver}") from None
    except (sa.exc.SQLAlchemyError, TypeError, ValueError):
        raise ValueError("the driver does not take this URL's options.") from None
    return Database(kind, "MariaDB" if written == "mariadb" else name, engine, timeout)
