"""Paths as Windows writes them, as far as any system can test them. `make test-windows` does the rest."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from sojourn import InputError
from sojourn.drafting.init import start
from sojourn.drafting.writing import as_yaml
from sojourn.sources.files import find_files, read_only_uri
from sojourn.spec.document import read_document

FIX = r"In double quotes, \ begins an escape. Put a path in single quotes, as in 'C:\data\log.csv'."
#: Each key that takes a path, and a spec that gives it on line 2.
PLACES = {
    "dataset.source": "dataset:\n  source: PATH",
    "dataset.source[2]": "dataset:\n  source: [a.csv, PATH]",
    "dataset.source.path": "dataset:\n  source: {path: PATH}",
    "dataset.source.path[1]": "dataset:\n  source: {path: [PATH]}",
    "dataset.source.url": "dataset:\n  source: {url: PATH}",
    "dataset.units": "dataset:\n  units: PATH",
    "dataset.units.source": "dataset:\n  units: {source: PATH}",
    "dataset.units.source.path": "dataset:\n  units: {source: {path: PATH}}",
    "report.logo": "report:\n  logo: PATH",
    "report.templates": "report:\n  templates: PATH",
}


def read(spec):
    return read_document("spec.yaml", spec.encode()).data


def refusal(spec):
    with pytest.raises(InputError) as raised:
        read(spec)
    return str(raised.value)


@pytest.mark.parametrize("key", PLACES)
def test_a_path_that_double_quotes_would_change_is_refused(key):
    spec = PLACES[key].replace("PATH", r'"C:\temp\new.csv"')
    assert refusal(spec) == rf"spec.yaml:2: {key}: \t is read as a special character. {FIX}"


@pytest.mark.parametrize(
    "path", [r"C:\Users\ann\log.csv", r"C:\data\log.csv", r"\\server\share\log.csv", r"C:\_old\a.csv", "C:\\\\ours\\"]
)
def test_every_other_misreading_of_a_backslash_has_the_same_advice(path):
    said = refusal(f'report:\n  templates: "{path}"')
    assert said.startswith("spec.yaml:2: ") and said.endswith(FIX)


@pytest.mark.parametrize(
    "written", [r"C:\temp\new.csv", r"'C:\temp\new.csv'", r'"C:\\temp\\new.csv"', as_yaml(r"C:\temp\new.csv")]
)
def test_the_other_ways_to_write_a_path_keep_its_backslashes(written):
    assert read(f"dataset:\n  source: {written}") == {"dataset": {"source": r"C:\temp\new.csv"}}


def test_escapes_are_still_read_where_they_are_meant():
    spec = read(r'{dataset: {source: {path: "caf\u00e9.csv", delimiter: "\t"}}, report: {notes: "a\nb"}}')
    assert spec == {"dataset": {"source": {"path": "café.csv", "delimiter": "\t"}}, "report": {"notes": "a\nb"}}


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\plant 1.db"), "file:////server/share/plant%201.db"),
        (PureWindowsPath(r"C:\Données\#1.db"), "file:///C:/Donn%C3%A9es/%231.db"),
        (PurePosixPath("/data/50%?.db"), "file:///data/50%25%3F.db"),
    ],
)
def test_a_database_uri_names_no_host(path, uri):
    assert read_only_uri(path) == f"{uri}?mode=ro"


@pytest.mark.skipif(os.name == "nt", reason="only POSIX reads //folder as /folder")
def test_sqlite_opens_a_path_that_begins_as_a_share_does(tmp_path):
    with closing(sqlite3.connect(tmp_path / "plant.db")) as connection:
        connection.execute("CREATE TABLE orders (unit)")
    with closing(sqlite3.connect(read_only_uri(PureWindowsPath(f"/{tmp_path}/plant.db")), uri=True)) as connection:
        assert connection.execute("SELECT name FROM sqlite_master").fetchall() == [("orders",)]


def test_a_patterns_files_are_stacked_in_one_order_on_every_system(tmp_path, monkeypatch):
    for name in ("a.csv", "B.csv"):
        (tmp_path / name).touch()
    monkeypatch.setattr(Path, "__lt__", lambda path, other: str(path).lower() < str(other).lower())
    assert list(find_files(r".\*.csv", tmp_path, ())) == ["B.csv", "a.csv"]


def test_init_names_data_on_another_drive_by_its_whole_path(tmp_path, monkeypatch):
    def no_way(path, start):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    monkeypatch.chdir(tmp_path)
    start(None, None)
    monkeypatch.setattr(os.path, "relpath", no_way)
    start(Path("example.csv"), Path("draft.yaml"))
    drafted = read(Path("draft.yaml").read_text(encoding="utf-8"))
    assert Path(drafted["dataset"]["source"]) == tmp_path / "example.csv"
