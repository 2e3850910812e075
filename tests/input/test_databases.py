"""SQLite, and real PostgreSQL and MariaDB servers."""

import csv
import json
import os
import subprocess
import sys
import traceback
from datetime import date, datetime
from decimal import Decimal
from types import SimpleNamespace

import duckdb
import pytest
import sqlalchemy as sa
from pypdf import PdfReader

from sojourn import InputError
from sojourn.pipeline.planning.prepare import prepare
from sojourn.sources import database, engines
from sojourn.sources.queries import checked_query, table_parts
from sojourn.spec.database_urls import concealed, resolve
from support import database_servers
from support.analysis import Project
from support.database_servers import PASSWORD, TELLTALE
from support.log_writers import COLUMNS, as_csv, as_sqlite, as_xlsx, events_of, spec_for

KINDS = {"unit": sa.String(20), "time": sa.DateTime, "cost": sa.Numeric(10, 3)}
ROWS = [
    ("Kühler", datetime(2020, 1, 31, 6, 30), Decimal("1.234")),
    ("007", datetime(2020, 2, 3), Decimal("1200")),
    ("Kühler", datetime(2020, 3, 4), Decimal("9.5")),
    ("O'Neil", datetime(2020, 3, 5), Decimal("10")),
]
EVENTS = sorted((unit, str(when).removesuffix(" 00:00:00"), float(cost)) for unit, when, cost in ROWS)


class Lite(database_servers.Server):
    scheme = "sqlite"

    def __init__(self, path):
        self.engine = sa.create_engine(f"sqlite:///{path}", poolclass=sa.NullPool)

    def url(self):
        return str(self.engine.url)


@pytest.fixture(scope="module")
def postgresql():
    with database_servers.postgresql() as server:
        yield server


@pytest.fixture(scope="module")
def mariadb():
    with database_servers.mariadb() as server:
        yield server


@pytest.fixture
def sqlite(tmp_path):
    return Lite(tmp_path / "plant.db")


@pytest.fixture(autouse=True)
def password(monkeypatch):
    monkeypatch.setenv("SOJOURN_TEST_PASSWORD", PASSWORD)


@pytest.fixture(params=["sqlite", "postgresql", "mariadb"])
def server(request):
    server = request.getfixturevalue(request.param)
    server.load("log", KINDS, ROWS)
    return server


def asking(server, query=None, **source):
    return spec_for({"url": server.url(), **({"query": query} if query else {"table": "log"}), **source}, COLUMNS)


def test_a_table_or_a_query_is_read_in_batches(project, server, monkeypatch):
    monkeypatch.setattr(database, "_BATCH", 3)
    assert events_of(project.check(asking(server))) == EVENTS
    query = "-- all; of :it\nWITH w AS (SELECT * FROM log WHERE unit NOT LIKE '%; :x into') SELECT * FROM w;\n"
    assert events_of(project.check(asking(server, query))) == EVENTS


def test_values_are_bound(project, server):
    query = "SELECT * FROM log WHERE unit IN :units AND time >= :since AND cost * 2 > :least"
    values = {"units": ["007", "O'Neil", "Kühler"], "since": "2020-02-01", "least": 19.5}
    assert [unit for unit, *_ in events_of(project.check(asking(server, query, parameters=values)))] == [
        "007",
        "O'Neil",
    ]
    quoted = asking(server, "SELECT * FROM log WHERE unit = :unit", parameters={"unit": "x' OR '1'='1"})
    assert "the database gave no rows" in project.refusal(quoted)
    assert 'the query has :units, and "parameters" gives it no value' in project.refusal(
        asking(server, query, parameters={"since": 1, "least": 1})
    )


def test_postgresql_casts_schemas_and_zones(project, postgresql):
    postgresql.run(
        "CREATE SCHEMA works", """CREATE VIEW works."Work Orders" AS SELECT 1 AS unit, 2 AS time, 3 AS cost"""
    )
    assert events_of(project.check(asking(postgresql, table="works.Work Orders"))) == [("1", 2, 3)]
    query = "SELECT $$a;b$$ AS unit, :when::timestamptz AS time, 1.5::float AS cost"
    spec = asking(postgresql, query, parameters={"when": "2020-01-31 12:00+08"})
    assert events_of(project.check(spec)) == [("a;b", "2020-01-31 04:00:00", 1.5)]


def test_a_query_that_writes_fails_and_changes_nothing(project, server):
    before = server.run("SELECT * FROM log")
    for query in ("DELETE FROM log", "DROP TABLE log", "SELECT 1; COMMIT; DELETE FROM log", "SELECT * INTO b FROM log"):
        assert "dataset.source.query: " in project.refusal(asking(server, query))
    # These begin as a query does, so it is the session that must refuse them.
    queries = ["WITH w AS (SELECT 1) DELETE FROM log"]
    if server.scheme == "postgresql":
        server.run("CREATE OR REPLACE FUNCTION wipe() RETURNS int AS 'DELETE FROM log; SELECT 1' LANGUAGE sql")
        queries.append("WITH gone AS (DELETE FROM log RETURNING *) SELECT * FROM gone")
    elif server.scheme == "mariadb":
        server.run("CREATE OR REPLACE FUNCTION wipe() RETURNS int BEGIN DELETE FROM log; RETURN 1; END")
    for query in queries:
        assert "the database refused it" in project.refusal(asking(server, query))
    if server.scheme != "sqlite":
        assert "read only" in project.refusal(asking(server, "SELECT wipe()")).lower().replace("-", " ")
    assert server.run("SELECT * FROM log") == before


def test_an_engine_with_no_read_only_session_gets_no_word_that_writes():
    assert checked_query("SELECT [update], 'drop' FROM log", "mssql", (), guarded=False, ordered=False)
    with pytest.raises(ValueError, match="this has DELETE"):
        checked_query("SELECT 1 DELETE FROM log", "mssql", (), guarded=False, ordered=False)


@pytest.mark.parametrize(
    "query",
    [
        ";WITH w AS (SELECT * FROM [dbo].[Work Orders]) SELECT * FROM w;",
        "SELECT TRUNCATE(cost, 2), INSERT(unit, 1, 1, 'x'), backup_unit AS backup FROM log",
    ],
)
def test_a_query_is_not_refused_for_its_looks(query):
    assert checked_query(query, "mssql", (), guarded=False, ordered=False).split() == query.replace(";", "").split()


@pytest.mark.parametrize(
    "query", ["SELECT NEXT /* */ VALUE\nFOR ids", "SELECT 1 AS [a] TRUNCATE TABLE log", "SELECT 1 EXEC('x')"]
)
def test_one_that_writes_still_is(query):
    with pytest.raises(ValueError, match=r"this has (NEXT VALUE FOR|TRUNCATE|EXEC)"):
        checked_query(query, "mssql", (), guarded=False, ordered=False)


@pytest.mark.parametrize(
    ("table", "sent"),
    [
        ("[dbo].[Work Orders]", "dbo.[Work Orders]"),
        ("dbo.Work Orders", "dbo.[Work Orders]"),
        ('plant.."a.b]: 5%"', "plant..[a.b]]: 5%]"),
    ],
)
def test_sql_server_gets_a_tables_name_in_its_own_quotes(table, sent):
    dialect = sa.create_engine("mssql+pymssql://").dialect
    statement = database._whole_table(
        SimpleNamespace(dialect=dialect), SimpleNamespace(kind="mssql"), table_parts(table)
    )
    assert str(statement.compile(dialect=dialect)) == f"SELECT * FROM {sent}"


def test_a_list_may_have_one_value_and_a_table_an_odd_name(project, server):
    for condition, units in (("IN :units", ["007"]), ("IN :units", "007"), ("IN (:units)", ["007", "B"])):
        spec = asking(server, f"SELECT * FROM log WHERE unit {condition}", parameters={"units": units})
        assert events_of(project.check(spec)) == EVENTS[:1]
    server.load("Work.Orders :a 5%", KINDS, ROWS)
    assert events_of(project.check(asking(server, table="[Work.Orders :a 5%]"))) == EVENTS


def test_postgresql_infinity_intervals_and_a_name_that_was_not_quoted(project, postgresql):
    postgresql.run(
        "CREATE TABLE WorkOrders (time date, back timestamptz, down interval)",
        "INSERT INTO WorkOrders VALUES ('2020-01-31', '2020-02-01 12:00+00', '1 day 12:00'), ('-infinity', NULL, NULL),"
        "('2020-02-05', 'infinity', NULL)",
    )
    for column in ({"end": "back"}, {"downtime": "down"}):
        fleet = project.check(
            spec_for({"url": postgresql.url(), "table": "WorkOrders"}, {"time": "time"} | column)
        ).fleet
        assert fleet.exclusions == {"placeholder_date": 1}
        assert fleet.strata[0].rows.downtime.tolist() == pytest.approx([1.5, float("nan")], nan_ok=True)


@pytest.mark.parametrize(("stored", "notes"), [(r"K\xc3\xbchler", []), (r"K\xfchler", ["encoding"])])
def test_postgresql_with_no_encoding(project, postgresql, stored, notes):
    with postgresql.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.exec_driver_sql("DROP DATABASE IF EXISTS old")
        connection.exec_driver_sql("CREATE DATABASE old ENCODING 'SQL_ASCII' TEMPLATE template0")
    source = {"url": postgresql.url().replace("/plant", "/old"), "query": f"SELECT E'{stored}' AS unit, 1 AS time"}
    checked = project.check(spec_for(source))
    assert (events_of(checked), [note.kind for note in checked.fleet.notes]) == ([("Kühler", 1)], notes)


def test_sqlite_reads_json_and_full_text_tables(project, sqlite):
    sqlite.run("CREATE VIRTUAL TABLE notes USING fts5(unit, time, text)", "INSERT INTO notes VALUES ('A', 1, 'a leak')")
    for query in (
        "SELECT * FROM notes WHERE notes MATCH 'leak'",
        "SELECT 'A' AS unit, value AS time FROM json_each('[1]')",
    ):
        assert events_of(project.check(spec_for({"url": sqlite.url(), "query": query}))) == [("A", 1)]


def test_duckdb_is_found_from_the_spec_never_created_and_stopped(project, monkeypatch, tmp_path_factory):
    monkeypatch.chdir(elsewhere := tmp_path_factory.mktemp("elsewhere"))
    with duckdb.connect(path := project.folder / "plant.duckdb") as connection:
        connection.execute("CREATE TABLE log AS SELECT 'A' AS unit, 1.239 AS time")
    before, source = path.read_bytes(), {"url": "duckdb:///plant.duckdb"}
    assert events_of(project.check(spec_for(source | {"table": "log"}))) == [("A", 1.239)]
    assert 'there is no database file "b.duckdb"' in project.refusal(
        spec_for({"url": "duckdb:///b.duckdb", "table": "log"})
    )
    slow = source | {"query": "SELECT sum(hash(range)) FROM range(1000000000000)", "timeout": 1}
    assert "the extract took more than 1 s" in project.refusal(spec_for(slow))
    assert (path.read_bytes(), list(elsewhere.iterdir()), list(project.folder.glob("b.*"))) == (before, [], [])


def test_a_slow_query_is_stopped(project, server):
    slow = {
        "sqlite": "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n",
        "postgresql": "SELECT pg_sleep(60)",
        "mariadb": "SELECT SLEEP(60) FROM log",
    }
    assert "the extract took more than 1 s" in project.refusal(asking(server, slow[server.scheme], timeout=1))


def test_a_mistake_in_the_query_is_one_line(project, server):
    refusal = project.refusal(asking(server, "SELECT * FROM logg"))
    assert "dataset.source.query: the database refused it: " in refusal
    assert "logg" in refusal
    assert "\n" not in refusal


def test_a_run_extracts_once_and_the_same_rows_in_another_order_rerun_nothing(project, server, monkeypatch):
    extracts, extract = [], database.extract
    monkeypatch.setattr(database, "extract", lambda *given, **named: extracts.append(1) or extract(*given, **named))
    spec = asking(server) | {"tests": [], "models": []}
    project.analyse(spec)
    assert len(extracts) == 1

    def due(rows):
        server.load("log", KINDS, rows)
        plan = prepare(project.write(spec), project.folder / "results")
        jobs = [job.rule for job in plan.jobs.values() if plan.problems(job) is None]
        return jobs, (plan.folder / "table.parquet").stat().st_mtime_ns

    same = due(ROWS)
    assert due(ROWS[::-1]) == same == ([], same[1])
    assert "histories" in due(ROWS[1:])[0]


def test_sqlite_is_found_from_the_spec_and_never_created(project):
    as_sqlite(project.folder / "a plant.db", [("unit", "time"), ("A", 1)])
    assert events_of(project.check(spec_for({"url": "sqlite:///a plant.db", "table": "log"}))) == [("A", 1)]
    assert 'there is no database file "b.db"' in project.refusal(spec_for({"url": "sqlite:///b.db", "table": "log"}))
    assert not (project.folder / "b.db").exists()


@pytest.mark.parametrize(
    ("scheme", "package"), [("postgres", '"psycopg[binary]"'), ("mysql", "pymysql"), ("mssql", "pymssql")]
)
def test_a_missing_driver_gets_its_install_command(project, monkeypatch, scheme, package):
    monkeypatch.setattr(engines, "find_spec", lambda name: None)
    spec = spec_for({"url": f"{scheme}://u@127.0.0.1:{database_servers.free_port()}/d", "table": "log"})
    assert project.refusal(spec).endswith(f"is not installed. Run: pip install {package}")


@pytest.mark.parametrize("scheme", ["postgresql", "mysql", "mssql"])
def test_an_unreachable_server_is_one_line(project, scheme):
    refusal = project.refusal(
        spec_for({"url": f"{scheme}://u:{PASSWORD}@127.0.0.1:{database_servers.free_port()}/d", "table": "t"})
    )
    assert "dataset.source.url: cannot connect to the database: " in refusal
    assert "\n" not in refusal
    assert TELLTALE not in refusal


def test_a_password_may_be_written_or_come_from_the_environment(project, mariadb, monkeypatch):
    mariadb.load("log", KINDS, ROWS)
    escaped = PASSWORD.replace("%", "%25")
    monkeypatch.setenv("SOJOURN_TEST_URL", mariadb.url(escaped))
    for url in (mariadb.url(escaped), "${SOJOURN_TEST_URL}"):
        assert events_of(project.check(asking(mariadb, url=url))) == EVENTS
    assert "the environment variable NOT_SET is not set" in project.refusal(
        asking(mariadb, url=mariadb.url("${NOT_SET}"))
    )


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("mysql://u:p@ss/w@db:3306/plant", "mysql://u:***@db:3306/plant"),
        ("mysql://me@corp:pass@db/plant", "mysql://me@corp:***@db/plant"),
        ("mysql://u:${PASS}@db/plant", "mysql://u:${PASS}@db/plant"),
        (
            "postgresql://db:5432/plant?user=a@b&password=pass&x=1",
            "postgresql://db:5432/plant?user=a@b&password=***&x=1",
        ),
        ("mssql+pyodbc:///?odbc_connect=UID%3Du%3BPWD%3Dpass", "mssql+pyodbc:///?odbc_connect=***"),
    ],
)
def test_what_is_shown_of_a_url(url, shown, monkeypatch):
    monkeypatch.setenv("PASS", "pass")
    assert concealed(url) == shown
    assert any(secret in ("pass", "p@ss/w") for secret in resolve(url).secrets)


def test_a_misplaced_or_misspelt_url_is_not_echoed(project):
    url = f"postgresql://planner:{PASSWORD}@127.0.0.1:{database_servers.free_port()}/plant"
    sources = [url, {"path": url}, {"uri": url}, {"url": url, "timeout": url}, {"url": [url]}, {url: "x"}]
    sources += [
        {"url": url.replace(a, b), "table": "t"}
        for a, b in (("://", ":/"), ("@127.0.0.1:", "@127.0.0.1:x"), ("gres", ""))
    ]
    for spec in [*({"dataset": {"source": source}} for source in sources), f"version: 1\ndataset: '{url}'\n"]:
        with pytest.raises(InputError) as raised:
            project.check(spec)
        assert TELLTALE not in "".join(traceback.format_exception(raised.value))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("written", [True, False])
def test_no_password_is_in_anything_that_a_run_writes(project, postgresql, written):
    postgresql.load("log", KINDS, ROWS)
    out, elsewhere = project.folder / "results", project.folder / "home"
    elsewhere.mkdir()
    url = postgresql.url(PASSWORD.replace("%", "%25")) if written else postgresql.url()

    def run(url, **source):
        spec = project.write(
            asking(postgresql, url=url, **source) | {"tests": [], "models": []}, formats=["html", "pdf"][: 1 + written]
        )
        command = [sys.executable, "-m", "sojourn", "run", str(spec), "--out", str(out), "--cores", "1"]
        places = {"TMPDIR": str(elsewhere), "XDG_CACHE_HOME": str(elsewhere)} if not written else {}
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | places, check=False)
        assert TELLTALE not in done.stdout + done.stderr
        files = contents(out) | contents(elsewhere)
        assert [path for path, content in files.items() if TELLTALE.encode() in content] == []
        return done

    assert run(url).returncode == 0
    assert any(".snakemake" in path.parts for path in contents(out))
    if written:
        assert TELLTALE not in "".join(page.extract_text() for page in PdfReader(out / "spec" / "report.pdf").pages)
    report = contents(out / "spec")
    assert json.loads(report[out / "spec" / "manifest.json"])["source"]["name"] == "log in PostgreSQL"
    failing = (
        url.replace(f":{postgresql.port}/", f":{database_servers.free_port()}/")
        if written
        else url.replace("}@", "}x@")
    )
    failed = run(failing)
    assert (failed.returncode, failed.stderr.count("\n")) == (2, 1)
    assert "cannot connect to the database" in failed.stderr
    assert contents(out / "spec") == report


def test_the_excavator_log_gives_the_same_statistics_from_every_source(reference, tmp_path, postgresql, mariadb):
    with (reference / "excavators.csv").open(encoding="utf-8", newline="") as file:
        header, *text = (row[:16] for row in csv.reader(file))
    typed = [(date.fromisoformat(r[0]), *r[1:4], None if r[4] == "NA" else float(r[4]), *r[5:]) for r in text]
    swap = str.maketrans(",.", ".,")
    german = [
        (f"{r[0]:%d.%m.%Y}", *r[1:4], "" if r[4] is None else f"{r[4]:,.2f} €".translate(swap), *r[5:]) for r in typed
    ]
    export = as_csv([("Aufträge für Bagger",), (), header, *german[::-1]], delimiter=";", lineterminator="\r\n")
    (tmp_path / "export.csv").write_bytes(export.encode("cp1252"))
    (tmp_path / "book.xlsx").write_bytes(as_xlsx({"Notes": [("Excavators",)], "Orders": [header, *typed]}))
    as_sqlite(tmp_path / "plant.db", [header, *typed], "orders")
    kinds = dict.fromkeys(header, sa.Text) | {"BscStartDate": sa.Date, "Cost": sa.Numeric(12, 2)}
    for server in (postgresql, mariadb):
        server.load("orders", kinds, typed)

    sources = [str(reference / "excavators.csv"), "export.csv", {"path": "book.xlsx", "sheet": "Orders"}]
    sources += [{"url": url, "table": "orders"} for url in ("sqlite:///plant.db", postgresql.url(), mariadb.url())]
    colourings = {
        "work_type": {"classes": {"failure": {"PMType": "PM01"}, "planned": {"PMType": "PM02"}}, "otherwise": "other"},
        "system": {"column": "MajorSystem", "top": 4, "otherwise": "unknown"},
    }
    found = []
    for source in sources:
        spec = spec_for(source, {"unit": "Asset", "time": "BscStartDate", "cost": "Cost"}) | {
            "colourings": colourings,
            "models": ["mcf", "rates", "weibull"],
        }
        analysed = Project(tmp_path).analyse(spec)
        found.append(
            (analysed.results["results"], analysed.data | {"notes": None}, events_of(Project(tmp_path).check(spec)))
        )
    assert (found[0][1]["rows_used"], found[0][1]["events"]) == (5485, 3115)
    assert [repr(each) == repr(found[0]) for each in found] == [True] * 6
