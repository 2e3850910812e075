"""Delimited text: what is read, what is refused, and that the way it was saved changes nothing."""

import csv
import gzip
import io
import os
import random
import subprocess
import sys

import pytest

from sojourn.pipeline.validation.against_data import check
from sojourn.sources.delimited import read_delimited
from sojourn.spec.source import Source
from support.log_writers import COLUMNS, as_csv, events_of, spec_for

ROWS = [
    ("unit", "time", "cost", "text"),
    ("Kühler 1", "2020-01-31", "1200.5", 'a 3" pipe, cracked; see | note'),
    ("007", "2020-02-13", "80", "two\nlines"),
    ("Kühler 1", "2020-03-01", "0.25", ""),
    ("007", "2020-01-02", "-4", "x"),
]
CLEAN = as_csv(ROWS)
EVENTS = sorted((unit, when, float(cost)) for unit, when, cost, _ in ROWS[1:])
SPEC = spec_for(columns=COLUMNS)

SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "a stray byte": CLEAN.encode().replace("ü".encode(), b"\xfc", 1),
    "an accent apart": CLEAN.replace("ü", "u\u0308", 1),
    "gzip": gzip.compress(CLEAN.encode()),
    "semicolons": as_csv(ROWS, delimiter=";"),
    "tabs": as_csv(ROWS, delimiter="\t"),
    "pipes": as_csv(ROWS, delimiter="|"),
    "sep line": "sep=~\n" + as_csv(ROWS, delimiter="~"),
    "all quoted": as_csv(ROWS, quoting=csv.QUOTE_ALL),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file sign": CLEAN + "\x1a",
    "titles": "Work orders, all sites\n\nExported,2024-05-01\nSite,North,,\n,,,\n" + CLEAN,
    "group names": "Who,,What,\n" + CLEAN,
    "empty rows": as_csv([ROWS[0], (), ROWS[1], ("", "", "", ""), ("  ",), *ROWS[2:], ("", ""), ()]),
    "trailing separators": as_csv((*row, "") for row in ROWS),
    "trailing separators on rows alone": as_csv([ROWS[0], *((*row, "", "") for row in ROWS[1:])]),
    "an index column": as_csv((index or "", *row) for index, row in enumerate(ROWS)),
    "case and spaces": CLEAN.replace("unit,time", " UNIT ,Time\u00a0").replace(
        "Kühler 1,2020-03", " kÜHLER  1 ,2020-03"
    ),
    "a space after each separator": "\n".join(", ".join(as_csv([[cell, 0]])[:-3] for cell in row) for row in ROWS),
    "zeros kept by a formula": CLEAN.replace("007", '="007"'),
    "padded with nulls": CLEAN.replace("007", "007\0"),
    "text that begins with a quote": CLEAN.replace(",x", ',"big" bolt'),
}


@pytest.mark.parametrize("how", SAVED)
def test_the_way_a_file_was_saved_changes_nothing(project, how):
    content = SAVED[how] if isinstance(SAVED[how], bytes) else SAVED[how].encode()
    checked = project.check(SPEC, content)
    assert events_of(checked) == EVENTS
    assert (len(checked.table), checked.fleet.exclusions) == (4, {})


def test_rows_know_their_lines_past_titles_blanks_and_line_breaks(project):
    checked = project.check(SPEC, ("Title\n\n" + CLEAN.replace("0.25,\n", "0.25,\n\n")).encode())
    assert checked.table.line.tolist() == [4, 5, 7, 9]
    assert checked.table.text("text").to_list() == ['a 3" pipe, cracked; see | note', "two\nlines", None, "x"]


def test_what_was_detected_is_shown_and_can_be_set(project):
    log = "Aufträge\nunit;time;cost\nA;31.01.2020;1.200,50\nA;03.02.2020;7\n".encode("cp1252")
    analysed = project.analyse(SPEC, log, formats=["html"])
    for words in ("encoding cp1252", "delimiter semicolon", "header on line 2", "cost with a decimal comma"):
        assert words in analysed.text
    assert "dates day first" in analysed.text
    assert 'read as cp1252, which gives "Aufträge"' in analysed.data["notes"][0]
    told = {"encoding": "cp1252", "delimiter": "semicolon", "header_row": 2, "decimal": "comma"}
    checked = project.check(spec_for(told | {"date_order": "day_first"}, COLUMNS))
    assert (events_of(checked), checked.fleet.notes) == ([("A", "2020-01-31", 1200.5), ("A", "2020-02-03", 7)], [])


@pytest.mark.parametrize(("page", "name"), [("cp1250", "Urządzenie"), ("cp1251", "Насос"), ("cp932", "設備")])
def test_the_specs_column_names_settle_a_code_page(project, page, name):
    checked = project.check(spec_for(columns={"unit": name, "time": "time"}), f"{name},time\n{name},1\n".encode(page))
    assert events_of(checked) == [(name, 1)]


def test_another_script_is_recognised_and_reported(project):
    log = "unit,time\nГлавный насос охлаждения,1\nРезервный компрессор второго цеха,2\n".encode("cp1251")
    checked = project.check({}, log)
    assert events_of(checked)[0] == ("Главный насос охлаждения", 1)
    assert "was read as cp1251" in checked.fleet.notes[0]


def test_a_spec_may_be_saved_in_the_same_ways(project):
    path = project.write(spec_for(where={"unit": "Kühler 1"}), CLEAN)
    text = path.read_text(encoding="utf-8")
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252"):
        for saved in (text.replace("\n", "\r\n"), text.replace("\n", "\r"), text.replace("  ", "\u00a0 ")):
            checked = check(path, saved.encode(encoding))
            assert [unit for unit, _ in events_of(checked)] == ["Kühler 1"] * 2
            assert bool(checked.fleet.notes) == (encoding == "cp1252")


def test_one_column_may_have_decimal_commas(project):
    checked = project.check(spec_for(kind="lifetimes", columns={"time": "hours"}), "hours\n1,5\n20,25\n3\n")
    assert checked.fleet.strata[0].lives.time.tolist() == [1.5, 3, 20.25]


def test_leading_zeros_tell_codes_apart_and_a_twin_is_noted(project):
    checked = project.check({}, "unit,time\n010,1\n10,2\n")
    assert events_of(checked) == [("010", 1), ("10", 2)]
    assert 'unit has both "010" and "10"' in checked.fleet.notes[0]


def test_exact_duplicates_are_counted_and_kept(project):
    checked = project.check({}, "unit,time,text\nA,1,x\nA,1,y\nA,1,x\nA,2,x\nA,1,x\n")
    assert checked.fleet.notes == [
        "log.csv:4: an exact duplicate of an earlier row (2 rows). Each is merged into the same stop."
    ]
    assert checked.fleet.exclusions == {}


def test_a_pair_of_stray_quotes_that_swallows_rows_is_noted(project):
    checked = project.check({}, 'unit,text,time\nA,"big pipe,1\nA,none,2\nA,size 3",3\nA,x,4\n')
    assert checked.fleet.notes[0].startswith("log.csv:2: quoted text runs on over lines that look like rows")


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (b"", "log.csv:1: the file is empty."),
        (b" \n,,\n", "log.csv:1: the file is empty."),
        (b"unit,time\n", "log.csv:1: the file has a header and no rows."),
        (b"unit,time\nA,1\nA,2,3\n", "log.csv:3: this row has 3 fields, and the header has 2."),
        (b"unit,time\nA,1\nA\n", "log.csv:3: this row has 1 field, and the header has 2."),
        (b'unit,time\nA,1\n"A,2\nB,3\n', "log.csv:3: this row cannot be read"),
        (b"unit,time,Time\nA,1,2\n", 'log.csv has more than one column "time"'),
        (b"units,time\nA,1\n", 'no column "unit" in log.csv. Did you mean "units"?'),
        (b"unit,time\nA,1\nA,2\n\nA,soon\n", 'log.csv:5: time "soon" is not a number (1 row).'),
        (b"unit,time\nA,1\nA,inf\nA,2\n", 'log.csv:3: time "inf" is not a number'),
        (b"unit,time\nA,1\nA,-2\n", 'log.csv:3: time "-2" is negative'),
        (bytes(range(32)) * 9, "this is not a text file"),
        (gzip.compress(b"unit,time\nA,1\n", mtime=0)[:-6], "damaged or cut short"),
        (b"<html><table>", "this web page or XML has no table"),
        (b"SQLite format 3\0", "{url: sqlite:///log.csv, table: NAME}"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_its_line(project, log, message):
    assert message in project.refusal({}, log)


def test_a_named_encoding_is_held_to(project):
    assert "log.csv:3: this line is not utf-8" in project.refusal(
        spec_for({"encoding": "utf-8"}), b"unit,time\nA,1\n\xfc,2\n"
    )


def test_every_row_is_used_or_listed_with_its_line(project):
    log = "unit,time,kind\nA,2,x\n,3,x\nA,NA,x\nA,5,y\n\nA,1,x\n"
    analysed = project.analyse(spec_for(where={"kind": "x"}), log)
    assert (analysed.data["rows_read"], analysed.data["rows_used"]) == (5, 2)
    listed = [(row["line"], row["reason"]) for row in analysed.table("excluded_rows")]
    assert listed == [("3", "no_unit"), ("4", "no_time"), ("5", "where")]


def test_the_fast_and_slow_readers_together_agree_with_the_standard_library():
    rng = random.Random(1)
    rows = [["".join(rng.choices('ab,"\n;é', k=rng.randrange(4))) for _ in range(2)] + ["z"] for _ in range(3000)]
    text = "p,q,r\n" + as_csv(rows)
    grid = read_delimited("log.csv", text.encode(), Source(path="log.csv", delimiter=","), ["p", "q"])
    assert [[cell or "" for cell in row] for row in zip(*grid.columns, strict=True)] == rows
    reader = csv.reader(io.StringIO(text))
    assert grid.line.tolist() == [reader.line_num + 1 for _ in reader][:-1]


def test_a_keyword_in_the_spec_may_be_in_any_case(project):
    assert events_of(project.check(spec_for({"decimal": "Point"}, COLUMNS, kind="EVENTS"), CLEAN)) == EVENTS


def test_the_machines_locale_and_time_zone_change_nothing(project):
    log = "unit;time;cost\nKühler;28. März 2021 02:30;1.200,5\nKühler;14 Mar 2021 02:30;2\n"
    spec = project.write(SPEC, log.encode("cp1252"))
    script = "import sys, pathlib; from sojourn.pipeline.validation.against_data import check\n"
    script += "from support.log_writers import events_of\nprint(ascii(events_of(check(pathlib.Path(sys.argv[1])))))"
    elsewhere = {"TZ": "America/New_York", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    elsewhere["PYTHONPATH"] = os.pathsep.join(sys.path)
    said = subprocess.check_output([sys.executable, "-c", script, spec], env=os.environ | elsewhere, text=True)
    assert said.strip() == ascii([("Kühler", "2021-03-14 02:30:00", 2.0), ("Kühler", "2021-03-28 02:30:00", 1200.5)])
