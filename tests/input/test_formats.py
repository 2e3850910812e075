"""Workbooks, Parquet, JSON, and several files as one."""

import gzip
import io
import json
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
import xlsxwriter

from sojourn.pipeline.planning.prepare import prepare
from support.log_writers import COLUMNS, as_json, as_ods, as_parquet, as_xlsx, events_of, spec_for

ROWS = [
    ("unit", "time", "cost"),
    ("007", date(2020, 1, 31), 1.234),
    ("B", date(2020, 2, 3), 1200.0),
    ("007", date(2020, 3, 4), 1.23456789012e-5),
]
EVENTS = sorted((unit, str(when), cost) for unit, when, cost in ROWS[1:])
SPEC = spec_for(columns=COLUMNS)
TITLED = [(), (None, "Work orders"), (), *((None, *row) for row in ROWS)]
FILES = {
    "xlsx": lambda: as_xlsx({"Log": ROWS}),
    "xlsx with a title and a margin": lambda: as_xlsx({"Log": TITLED}),
    "xlsx from 1904": lambda: as_xlsx({"Log": ROWS}, date_1904=True),
    "xlsx among other sheets": lambda: as_xlsx({"Notes": [("Read me",)], "Empty": [], "Log": ROWS}),
    "ods": lambda: as_ods(
        TITLED, '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
    ),
    "parquet": lambda: as_parquet(ROWS),
    "json": lambda: as_json(ROWS),
    "json from a service": lambda: b'{"d": {"count": 3, "tags": ["x"], "results": %s}}' % as_json(ROWS),
    "json lines": lambda: as_json(ROWS, lines=True),
    "gzipped json lines in utf-16": lambda: gzip.compress(as_json(ROWS, lines=True).decode().encode("utf-16")),
}


@pytest.mark.parametrize("form", FILES)
def test_each_format_is_known_by_its_content(project, form):
    assert events_of(project.check(SPEC, FILES[form]())) == EVENTS
    # A number that is stored as one does not depend on how text would be read.
    assert events_of(project.check(spec_for({"decimal": "comma"}, COLUMNS))) == EVENTS


def test_a_sheet_may_mix_date_cells_text_and_serial_numbers(project):
    rows = [ROWS[0], (7, datetime(2020, 1, 31, 6), 1.5), (7, "13.02.2020", "2,5"), (7.0, 43900, "€ 3")]
    expected = [("7", "2020-01-31 06:00:00", 1.5), ("7", "2020-02-13", 2.5), ("7", "2020-03-10", 3)]
    assert events_of(project.check(SPEC, as_xlsx({"Log": rows}))) == expected


def test_text_in_a_sheet_is_no_surer_than_text_in_a_file(project):
    assert "could be 1.234 or 1234" in project.refusal(SPEC, as_xlsx({"Log": [ROWS[0], ("A", 1, "1.234")]}))


def test_a_sheet_is_chosen_by_name_and_never_guessed(project):
    book = as_xlsx({"2020": ROWS, "Last Year": ROWS[:2]})
    assert 'Give "sheet": a name, a list, or all to stack them. Choose from "2020", "Last Year"' in project.refusal(
        {}, book
    )
    checked = project.check(spec_for({"sheet": "last year"}))
    assert (len(checked.table), checked.fleet.reading["sheet"]) == (1, '"Last Year"')
    assert 'dataset.source.sheet: no sheet "202" in log.csv. Did you mean "2020"?' in project.refusal(
        spec_for({"sheet": 202})
    )


@pytest.mark.parametrize("write", [as_ods, lambda rows: as_xlsx({"Log": rows})])
def test_a_fault_in_a_sheet_has_the_row_that_the_user_sees(project, write):
    assert 'log.csv:8: cost "ask" is not a number' in project.refusal(
        SPEC, write([*TITLED, (None, "B", ROWS[1][1], "ask")])
    )


def test_a_formula_error_is_reported(project):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ROWS[0])
        sheet.write_row(1, 0, ("A", 1))
        sheet.write_formula(1, 2, "=1/0", None, "#DIV/0!")
    assert "a formula gives an error such as #VALUE! in 1 cell" in project.check(SPEC, file.getvalue()).fleet.notes[0]


def test_parquet_types(project):
    rows = [
        ("asset", "time", "cost", "done"),
        ({"id": 10.0}, datetime(2020, 1, 31, 9, tzinfo=UTC), Decimal("100.50"), True),
    ]
    spec = spec_for(columns=COLUMNS | {"unit": "asset.id"}, where={"done": "true"})
    assert events_of(project.check(spec, as_parquet(rows))) == [("10", "2020-01-31 09:00:00", 100.5)]


def test_json_records_may_nest_and_lack_keys(project):
    records = [{"asset": {"id": 10}, "time": 1}, {"time": 2.5, "asset": {"id": 10.0}, "tags": ["a", "b"]}]
    checked = project.check(spec_for(columns={"unit": "asset.id", "time": "time"}), json.dumps(records).encode())
    assert events_of(checked) == [("10", 1), ("10", 2.5)]
    assert checked.table.text("tags").to_list() == [None, "a, b"]


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (b'{"unit": "A", "time": 1}\n\n{"unit": "A", "time": \n', "log.csv:3: not valid JSON"),
        (b'[\n{"unit": "A", "time": 1},\n{"unit"}]', "log.csv:3: not valid JSON"),
        (b'[{"unit": "A", "time": 1, "time": 2}]', "the same key twice"),
        (b'[{"unit": "A", "time": 1}, 5]', "log.csv:2: a record must be an object"),
        (b'{"a": [{"unit": "A"}], "b": [{"unit": "B"}]}', "has 2 lists of records"),
        (b'[{"unit": "\\ud800", "time": 1}]', "an escape that is no character"),
        (b"[]", "the file has no records"),
        (b"PAR1\0\0\0\0PAR1", "cannot be read as Parquet"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
        (b"\xd0\xcf\x11\xe0 cut short", "cannot be read as a workbook"),
    ],
)
def test_a_damaged_file_is_refused(project, log, message):
    assert message in project.refusal({}, log)


@pytest.fixture
def years(project):
    folder = project.folder / "logs [old]"
    folder.mkdir()
    (folder / "2019.csv").write_text("Cost;UNIT;time\n1,5;A;2019-05-01\n")
    (folder / "2020.xlsx").write_bytes(as_xlsx({"Log": [(*ROWS[0], "text"), ("a", date(2020, 1, 2), 2.5, "x")]}))
    (folder / "~$2020.xlsx").write_bytes(b"\0" * 165)
    (project.folder / "log.csv").write_text("unit,time,cost\nA,2021-01-01,3\n")
    return ["logs*/*", "logs [old]/2019.csv", "log.csv"]


def test_files_are_stacked_by_column_name_and_each_is_read_once(project, years):
    checked = project.check(spec_for({"path": years}, COLUMNS))
    assert events_of(checked) == [("A", "2019-05-01", 1.5), ("A", "2020-01-02", 2.5), ("A", "2021-01-01", 3)]
    assert checked.source["name"] == "2019.csv and 2 other files"


def test_a_fault_in_a_stack_names_its_file(project, years):
    spec = spec_for({"path": years}, COLUMNS)
    assert '2019.csv has no column "text", though other files have' in project.refusal(spec | {"by": "text"})
    assert 'log.csv:3: Cost "?" is not a number' in project.refusal(spec, "unit,time,cost\n\nA,2021-01-01,?\n")
    assert 'cannot read "*.tsv": no file matches' in project.refusal(spec_for(["log.csv", "*.tsv"]))


def test_a_new_file_that_matches_the_pattern_changes_the_plan(project, years):
    def key():
        plan = prepare(project.write(spec_for(years)), project.folder / "results")
        return plan.jobs["histories.pickle"].key

    first = key()
    assert key() == first
    (project.folder / "logs [old]" / "2018.csv").write_text("unit,time\nA,2018-01-01\n")
    assert key() != first


def test_a_report_names_its_files_without_their_folders(project, years):
    analysed = project.analyse(spec_for([str(project.folder / "log.csv"), years[1]]), formats=["html"])
    assert "rows of log.csv and 2019.csv" in analysed.text
    assert str(project.folder) not in analysed.html


def test_a_date_cell_matches_its_date_as_a_code(project):
    assert len(events_of(project.check(spec_for(where={"time": "2020-02-03"}), as_xlsx({"Log": ROWS})))) == 1
