"""Real database servers for the tests, each in a folder of its own and on a loopback port that is free."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import pytest
import sqlalchemy as sa

#: It has every sign that means something in a URL.
PASSWORD = "Zq7-s3cr@t:/?#%41&x"
#: This much of it survives any escaping.
TELLTALE = "Zq7-s3cr"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """Its user may write, so that only Sojourn's own care keeps the data as it is."""

    def __init__(self, scheme, driver, port):
        self.scheme, self.port = scheme, port
        self.engine = sa.create_engine(self.url(quote(PASSWORD, ""), driver), poolclass=sa.NullPool)

    def url(self, password="${SOJOURN_TEST_PASSWORD}", scheme=None):
        return f"{scheme or self.scheme}://planner:{password}@127.0.0.1:{self.port}/plant"

    def run(self, *statements):
        with self.engine.begin() as connection:
            for statement in statements:
                result = connection.exec_driver_sql(statement)
            return [tuple(row) for row in result] if result.returns_rows else None

    def load(self, name, columns, rows):
        table = sa.Table(name, sa.MetaData(), *(sa.Column(column, kind) for column, kind in columns.items()))
        with self.engine.begin() as connection:
            table.drop(connection, checkfirst=True)
            table.create(connection)
            connection.execute(table.insert(), [dict(zip(columns, row, strict=True)) for row in rows])


def _program(name, package, *folders):
    if os.name != "posix":
        pytest.skip("the tests start database servers only on POSIX")
    if found := shutil.which(name, path=os.pathsep.join([*map(str, folders), os.environ.get("PATH", "")])):
        return found
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed (Debian: {package})")


@contextmanager
def _home():
    """A folder, and how to run a program in it. The servers refuse to run as root."""
    with tempfile.TemporaryDirectory(prefix="sojourn-server-") as folder:
        options = {"cwd": folder, "stdin": subprocess.DEVNULL, "env": os.environ | {"LC_ALL": "C"}}
        if os.geteuid() == 0:
            import pwd

            nobody = pwd.getpwnam("nobody")
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
            options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        yield Path(folder), options


@contextmanager
def _running(command, options, server, stop):
    log = Path(options["cwd"], "server.log")
    with log.open("wb") as output, subprocess.Popen(command, stdout=output, stderr=output, **options) as process:
        try:
            deadline = time.monotonic() + 120
            while True:
                try:
                    server.run("SELECT 1")
                    break
                except sa.exc.OperationalError:
                    if process.poll() is not None or time.monotonic() > deadline:
                        pytest.fail(f"the server did not start:\n{log.read_text()}")
                    time.sleep(0.1)
            yield server
        finally:
            process.send_signal(stop)


@contextmanager
def postgresql():
    initdb = Path(_program("initdb", "postgresql", *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)))
    postgres = initdb.with_name("postgres")
    with _home() as (folder, options):
        (folder / "password").write_text(PASSWORD)
        (folder / "password").chmod(0o644)
        settings = ["--username=planner", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8", "--no-sync"]
        subprocess.run([initdb, "--pgdata=data", *settings], check=True, capture_output=True, **options)
        single = [postgres, "--single", "-F", "-D", "data", "postgres"]
        subprocess.run(
            single, input=b"CREATE DATABASE plant\n", check=True, capture_output=True, **options | {"stdin": None}
        )
        server = Server("postgresql", "postgresql+psycopg", free_port())
        command = [postgres, "-F", "-D", "data", "-h", "127.0.0.1", "-p", str(server.port), "-k", ""]
        with _running(command, options, server, signal.SIGINT):
            yield server


@contextmanager
def mariadb():
    install, daemon = (_program(name, "mariadb-server", "/usr/sbin") for name in ("mariadb-install-db", "mariadbd"))
    with _home() as (folder, options):
        settings = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=8M", f"--tmpdir={folder}"]
        subprocess.run([install, *settings, "--skip-test-db"], check=True, capture_output=True, **options)
        (folder / "start.sql").write_text(
            "CREATE DATABASE plant CHARACTER SET utf8mb4;\n"
            f"GRANT ALL ON *.* TO planner@'127.0.0.1' IDENTIFIED BY '{PASSWORD}';\n"
        )
        (folder / "start.sql").chmod(0o644)
        server = Server("mariadb", "mysql+pymysql", free_port())
        settings += ["--bind-address=127.0.0.1", f"--port={server.port}", f"--socket={folder}/socket"]
        settings += ["--skip-name-resolve", f"--init-file={folder}/start.sql"]
        with _running([daemon, *settings], options, server, signal.SIGKILL):
            yield server
