"""Past a limit comes a clear refusal. One process meets all the large inputs, under caps on memory and CPU time."""

import gzip
import io
import json
import os
import subprocess
import sys
import zipfile

import polars as pl
import pytest
import xlsxwriter

from sojourn.limits import MOST_BYTES, MOST_ROWS
from sojourn.sources import database, grid
from support.analysis import Project
from support.log_writers import as_ods, as_sqlite, as_xlsx, as_zip, spec_for

CAPPED = """
import json, resource, sys
from pathlib import Path

resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from sojourn import InputError
from sojourn.pipeline.validation.against_data import check

for spec in sys.argv[1:]:
    try:
        said = f"{len(check(Path(spec)).table)} rows"
    except InputError as error:
        said = str(error)
    print(json.dumps(said), flush=True)
"""
SMALL = b"unit,time\nA,1\n"
PAGE = b"<table><tr><td>unit<td>time"
ENTITIES = b'<!DOCTYPE a [<!ENTITY e0 "x">%b]>' % b"".join(
    b'<!ENTITY e%d "%b">' % (n, b"&e%d;" % (n - 1) * 10) for n in range(1, 10)
)


def far_cell():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["unit", "time"])
        sheet.write("XFD1048576", 1)
    return file.getvalue()


def claims_to_be_huge(name="xl/sharedStrings.xml"):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(name, "x")
        archive.filelist[0].file_size = MOST_BYTES + 1
    return file.getvalue()


def merged_throughout():
    return as_xlsx(
        {"Log": [("unit", "time"), ("A", 1)]}, lambda book: book.worksheets()[0].merge.append([1, 0, 10**6, 16_000])
    )


def long_parquet():
    file = io.BytesIO()
    pl.select(time=pl.repeat(True, MOST_ROWS + 1)).write_parquet(file)
    return file.getvalue()


def laughs(leaf, levels):
    lines = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, levels)]
    return "\n".join([f"a0: &a0 {leaf}", *lines])


REPEATED = (
    '<table:table-row table:number-rows-repeated="1000000"><table:table-cell table:number-columns-repeated="1000" '
    'office:value-type="float" office:value="1"/></table:table-row>'
)
MANY = b"unit,time,text\n" + b"".join(b"u%d,1,fault number %d\n" % (n, n) for n in range(20_001))
COUNTED = {"unit": "unit", "time": "time", "count": "n"}
CASES = {
    "rows": ({}, lambda: gzip.compress(b"A,1\n" * (MOST_ROWS // 20)) * 21, "at most 20,000,000 rows"),
    "rows of parquet": ({}, long_parquet, "at most 20,000,000 rows"),
    "columns": (
        {},
        lambda: b"unit,time," + b",".join(b"c%d" % n for n in range(5000)) + b"\nA,1",
        "at most 2,000 columns",
    ),
    "gzip": ({}, lambda: gzip.compress(b"0" * 10_000_000) * 201, "at most 2,000,000,000 bytes when unpacked"),
    "zip": ({}, claims_to_be_huge, "at most 2,000,000,000 bytes when unpacked"),
    "a zip of files": ({}, lambda: claims_to_be_huge("log.csv"), "at most 2,000,000,000 bytes when unpacked"),
    "rows in a zip": ({}, lambda: as_zip({"log.csv": b"A,1\n" * (MOST_ROWS + 9)}), "at most 20,000,000 rows"),
    "files in a zip": ({}, lambda: as_zip({f"{n}.csv": SMALL for n in range(10_001)}), "at most 10,000 files"),
    "a zip in a zip": ({}, lambda: as_zip({"a.zip": as_zip({"log.csv": SMALL})}), "an archive within an archive"),
    "a wide cell in a page": ({}, lambda: b"<table><tr><td colspan=999999999>a", "at most 2,000 columns"),
    "a page of wide rows": (
        {},
        lambda: b"<table>" + b"<tr><td colspan=1999><td>a" * 30_000,
        "a sheet may span at most",
    ),
    "a tall cell in a page": ({}, lambda: PAGE + b"<tr><td rowspan=999999999>A<td>1<tr><td>2", "2 rows"),
    "a long cell in a page": ({}, lambda: PAGE + b"<tr><td>1<td>" + b"A" * 20_000_000, "a cell of more than 100,000"),
    "tables within tables": ({}, lambda: b"<table><tr><td>" * 100_000, "more than 100 deep"),
    "many tables": ({}, lambda: PAGE + b"</table><table><tr><td>a" * 20_000, "at most 10,000 tables"),
    "a page that never closes a tag": ({}, lambda: PAGE + b"<a b='" * 1_000_000, "has no table with rows"),
    "entities": ({}, lambda: ENTITIES + PAGE + b"<tr><td>&e9;<td>1", "1 rows"),
    "deep mhtml": (
        {},
        lambda: b"MIME-Version: 1.0\n" + b"Content-Type: message/rfc822\n\n" * 5000,
        "no web page in it",
    ),
    "columns of fixed width": ({}, lambda: b"ab  " * 5000 + b"\n" + b"--- " * 5000 + b"\n1", "at most 2,000 columns"),
    "a long duration": (
        spec_for(columns={"time": "time", "downtime": "unit"}),
        lambda: b"unit,time\n" + b"1h " * 30_000 + b",1",
        "is not a number",
    ),
    "a merged sheet": ({}, merged_throughout, "1 rows"),
    "new columns": (spec_for({"set": {f"c{n}": "x" for n in range(2000)}}), lambda: SMALL, "at most 2,000 columns"),
    "sources": ({"dataset": {"source": [{"path": "log.csv"}] * 201}}, lambda: SMALL, "give at most 200 values"),
    "times": ({"at": list(range(1001))}, lambda: SMALL, "give at most 1,000 times"),
    "a far cell": ({}, far_cell, "a sheet may span at most 50,000,000 cells"),
    "repeated cells": ({}, lambda: as_ods([("unit", "time")], REPEATED), "a sheet may span at most 50,000,000 cells"),
    "a long cell": ({}, lambda: SMALL + b"A" * 5_000_000 + b",2\n", "log.csv:3: unit has a cell of more than 100,000"),
    "an open quote": ({}, lambda: SMALL + b'"' + b"A,1\n" * 100_000, "log.csv:3: this row cannot be read"),
    "quotes that never close": ({}, lambda: SMALL + b'a","b\n' * 20_000, "log.csv:3: this row cannot be read"),
    "deep json": ({}, lambda: b"[" * 200_000, "nests too deeply"),
    "free text": (
        {"colourings": {"c": {"column": "text"}}},
        lambda: MANY,
        "20,001 different values, too many for colours. Keep",
    ),
    "strata": ({"by": "unit"}, lambda: MANY, "20,001 strata, and the limit is 20,000"),
    "count": (spec_for(columns=COUNTED), lambda: b"unit,time,n\nA,1,1e12\n", "the limit for a count"),
    "counts together": (
        spec_for(columns=COUNTED, simultaneous="keep"),
        lambda: b"unit,time,n\nA,1,1e9\n",
        "the counts add up to more",
    ),
    "a hard regex": (
        spec_for(where={"unit": {"not": {"matches": "^(a+)+$"}}}),
        lambda: SMALL + b"a" * 90_000 + b"!,2",
        "2 rows",
    ),
    "a huge regex": (
        spec_for(where={"unit": {"matches": "(k{1000}){200}"}}),
        lambda: SMALL,
        "not a valid regular expression",
    ),
    "spec size": ("#" * 2_000_000, lambda: SMALL, "a spec may be at most 1,000,000 bytes"),
    "spec nesting": ("a: " + "[" * 100_000, lambda: SMALL, "nests too deeply"),
    "aliases": (laughs("x", 12), lambda: SMALL, "with its aliases expanded"),
    "aliases of long text": (laughs("x" * 100_000, 5), lambda: SMALL, "with its aliases expanded"),
    "an alias of itself": ("a: &a [*a]", lambda: SMALL, "with its aliases expanded"),
}


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    pytest.importorskip("resource", reason="only POSIX can cap a process's memory")
    specs = [Project(tmp_path_factory.mktemp("limit")).write(spec, log()) for spec, log, _ in CASES.values()]
    environment = os.environ | {"POLARS_MAX_THREADS": "2", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *specs], capture_output=True, text=True, env=environment, check=False
    )
    answers = [*map(json.loads, done.stdout.splitlines()), f"status {done.returncode}: {done.stderr[-2000:]}"]
    return dict(zip(CASES, answers, strict=False))


@pytest.mark.parametrize("case", CASES)
def test_a_limit_is_met_with_a_refusal(said, case):
    assert CASES[case][2] in said.get(case, "an earlier case ended the process")


def test_an_endless_query_stops_at_the_limit(project, monkeypatch):
    as_sqlite(project.folder / "plant.db", [("unit",), ("A",)])
    query = "WITH RECURSIVE n(time) AS (SELECT 1 UNION ALL SELECT time + 1 FROM n) SELECT time FROM n"
    spec = spec_for({"url": "sqlite:///plant.db", "query": query})
    monkeypatch.setattr(grid, "MOST_ROWS", 25_000)
    assert "at most 25,000 rows" in project.refusal(spec)
    monkeypatch.setattr(database, "MOST_BYTES", 1_000)
    assert "an extract may be at most 1,000 bytes" in project.refusal(spec)


def test_slow_libraries_load_only_when_they_are_needed(project):
    script = """
import sys
from contextlib import suppress
from pathlib import Path
from sojourn import InputError
from sojourn.pipeline.planning.prepare import prepare

for spec in sys.argv[2:]:
    with suppress(InputError):
        prepare(Path(spec), Path(sys.argv[1]))
    print(*(name for name in ("polars", "sqlalchemy", "python_calamine", "lxml") if name in sys.modules))
"""
    project.analyse({"tests": [], "models": []}, SMALL)
    specs = [project.folder / "spec.yaml", project.write("version: 1\n", name="wrong"), project.write({}, name="new")]
    command = [sys.executable, "-c", script, project.folder / "results", *specs]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "\npolars\npolars\n"
