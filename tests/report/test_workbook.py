"""report.xlsx, as another library reads it."""

import csv
import io
import math
import re
import time
import tracemalloc
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from sojourn.findings.finding import Finding
from sojourn.pipeline.planning.prepare import prepare
from sojourn.report.render.index_page import index_page
from sojourn.report.workbook import writing
from sojourn.report.workbook.number_formats import NumberFormat
from sojourn.report.workbook.sheet import Column, Money, Sheet
from sojourn.report.workbook.writing import WorkbookWriter
from sojourn.steps.descriptions import timeline
from support.analysis import Project
from support.cli import LOG
from support.workbooks import parts_of, sheets_of

NAMES = ["007", "1E5", "2020-01-01", "TRUE", "=SUM(A1)", "{=A1}", "-5", "'tis", "mailto:a@b", "<r>x</r>", "Unit 3"]
SPEC = {
    "title": "=Pumps",
    "dataset": {"columns": {"unit": "unit", "time": "time", "cost": "cost"}},
    "by": "site",
    "colourings": {"part": {"column": "part", "parts": True}},
    "tests": [],
    "models": ["forecast", "watch_list"],
    "report": {"formats": "xlsx", "currency": "EUR", "words": {"unit": "pump", "failure": "breakdown"}},
}
PLAIN = {"tests": [], "models": []}


def log():
    """Simulated, with a row that names no unit."""
    rng, file = np.random.default_rng(3), io.StringIO()
    rows = [("unit", "site", "time", "part", "cost"), ("", "01", "2021-01-01 00:00", "@seal", 1)]
    for place, name in enumerate(NAMES):
        for hour in rng.choice(24_000, 60 if name == "Unit 3" else 15, replace=False).tolist():
            when = f"{datetime(2020, 1, 1) + timedelta(hours=hour):%Y-%m-%d %H:%M}"
            rows.append((name, ("01", "+2")[place % 2], when, rng.choice(["@seal", "1/2"]), rng.integers(9000) / 4))
    csv.writer(file).writerows(rows)
    return file.getvalue().encode()


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("workbook")).analyse(SPEC, log())


@pytest.fixture(scope="module")
def sheets(done):
    return sheets_of(done.folder / "report.xlsx")


def written(folder, *sheets):
    with WorkbookWriter(folder / "book.xlsx", "Title\x07", None) as workbook:
        workbook.add_contents()
        for sheet in sheets:
            workbook.add(sheet)
    assert [path.name for path in folder.iterdir()] == ["book.xlsx"]
    return sheets_of(folder / "book.xlsx")


def test_the_findings_come_first_and_those_of_page_one_lead(done, sheets):
    assert list(sheets)[:4] == ["Findings", "Warnings", "Contents", "Watch list"]
    findings = done.results["findings"]
    findings = [f for f in findings if f["on_page_one"]] + [f for f in findings if not f["on_page_one"]]
    for row, finding in zip(sheets["Findings"], findings, strict=True):
        assert [row["Kind"], row["Answer"], row["Stratum"] or None] == [
            finding[k] for k in ("kind", "answer", "stratum")
        ]
        for heading in ("Value", "Lower", "Upper"):
            due = finding[heading.lower()]
            assert row[heading] == ("" if due is None else pytest.approx(due, rel=1e-15))
        assert row["Page one"] is finding["on_page_one"]
        for heading, sentences in (("Finding", finding["claim"]), ("Detail", Finding.from_json(finding).detail)):
            assert re.findall(r"\d+", row[heading]) == re.findall(r"\d+", sentences)


def test_every_table_has_a_sheet_with_its_cells_typed_by_their_column(done, sheets):
    listed = {row["File"]: row for row in sheets["Contents"] if row["File"].startswith("tables/")}
    assert listed.keys() == {f"tables/{path.name}" for path in (done.folder / "tables").iterdir()}
    assert {"tables/part_lives.csv", "tables/watch_list.csv", "tables/excluded_rows.csv"} <= listed.keys()
    names = {"stratum", "unit", "part", "colour"}
    for file, entry in listed.items():
        table = done.table(file.removeprefix("tables/").removesuffix(".csv"))
        assert entry["Rows"] == len(table)
        for row, line in zip(sheets[entry["Sheet"]], table, strict=True):
            for cell, (column, text) in zip(row.values(), line.items(), strict=True):
                if column in names:
                    assert cell == re.sub("^'(?=[-=+@])", "", text)
                elif re.fullmatch(r"\d{4}-\d\d-\d\d[ \d:]*", text):
                    assert isinstance(cell, date) and str(cell) == text
                elif re.fullmatch(r"-?\d[\d.e+-]*", text):
                    assert cell == pytest.approx(float(text), rel=1e-15)
                elif text in ("true", "false"):
                    assert cell is (text == "true")
                else:
                    assert isinstance(cell, str) and bool(cell) == bool(text)


def test_users_text_is_kept_exactly_and_is_no_formula_or_link(done, sheets):
    for sheet in ("Pumps", "Part lives", "Overview pumps"):
        assert {row["Pump"] for row in sheets[sheet]} == set(NAMES)
    assert {(row["Stratum"], row["Part"]) for row in sheets["Part lives"]} >= {("01", "@seal"), ("+2", "1/2")}
    assert not re.search("<f[ >]|<hyperlink|<r>", "".join(parts_of(done.folder / "report.xlsx").values()))


def test_each_sheet_has_a_filter_over_all_its_rows_and_a_frozen_heading(done, sheets):
    parts = parts_of(done.folder / "report.xlsx")
    for number, rows in enumerate(sheets.values(), 1):
        markup = parts[f"xl/worksheets/sheet{number}.xml"]
        assert re.search('<pane ySplit="1" [^>]*state="frozen"', markup)
        assert re.search(f'<autoFilter ref="A1:[A-Z]{len(rows) + 1}"', markup)


def test_our_words_become_the_readers_and_costs_have_the_currency(done, sheets):
    assert {"Expected breakdowns", "Pump"} <= sheets["Watch list"][0].keys()
    sentences = " ".join(f"{row['Finding']} {row['Detail']}" for row in sheets["Findings"])
    assert "breakdown" in sentences and "Unit 3" in sentences
    assert not re.search(r"\b(failure|event|unit)s?\b(?![._])", re.sub("“.*?”", "", sentences))

    parts = parts_of(done.folder / "report.xlsx")
    codes = re.findall('<numFmt numFmtId="([0-9]+)" formatCode="&quot;EUR &quot;', parts["xl/styles.xml"])
    styles = re.findall('<xf numFmtId="([0-9]+)"', parts["xl/styles.xml"].partition("<cellXfs")[2])
    markup = parts[f"xl/worksheets/sheet{list(sheets).index('Estimates') + 1}.xml"]
    priced = {int(row) for row, style in re.findall(r'<c r="J(\d+)" s="(\d+)"', markup) if styles[int(style)] in codes}
    named = {sheets["Estimates"][row - 2]["Name"] for row in priced}
    assert {"cost", "expected_cost"} <= named and not {"cost_share", "events", "cost_covered"} & named


def test_the_provenance_has_the_hashes_of_the_manifest(done, sheets):
    facts = {row["What"]: row["Value"] for row in sheets["Provenance"]}
    assert (facts["Title"], facts["Rows read"]) == ("=Pumps", done.data["rows_read"])
    manifest = (done.folder / "manifest.json").read_text(encoding="utf-8")
    for name in ("results.json", "snapshot.parquet", "resolved_spec.yaml"):
        assert f'"{name}": "{facts[name]}"' in manifest
    assert '"report.xlsx"' in manifest and '"xlsxwriter"' in manifest
    assert 'href="./spec/report.xlsx"' in index_page(done.folder.parent, {})


def test_a_step_in_the_rate_is_dated_as_the_log_is(project):
    days = np.cumsum(np.random.default_rng(0).exponential(np.repeat([10, 1], [60, 300]))).round(2).tolist()
    dated = [datetime(2020, 1, 1) + timedelta(day) for day in days]
    for times, typed in ((days, float), (dated, date.fromisoformat)):
        done = project.analyse(PLAIN, "unit,time\n" + "".join(f"a,{each}\n" for each in times), formats=["xlsx"])
        [row] = (row for row in sheets_of(done.folder / "report.xlsx")["Findings"] if row["Kind"] == "change")
        assert row["Subject"] == typed(done.finding("change")["subject"])


def test_a_failed_step_and_an_alert_are_among_the_warnings(project, monkeypatch):
    monkeypatch.setattr(timeline, "Listing", None)
    spec = PLAIN | {"alerts": [{"step": "overview", "estimate": "events", "above": 1}]}
    done = project.analyse(spec, LOG, formats=["xlsx"], failing=True)
    failed, alert, *_ = (row["Warning"] for row in sheets_of(done.folder / "report.xlsx")["Warnings"])
    assert failed == "This report is incomplete: the step timeline failed."
    assert alert.startswith("Alert: ")


def test_the_bytes_do_not_depend_on_the_folder_zone_or_time(tmp_path_factory, monkeypatch):
    made = set()
    for zone in ("Pacific/Auckland", "America/Lima"):
        with monkeypatch.context() as patched:
            patched.setenv("TZ", zone)
            time.tzset()
            done = Project(tmp_path_factory.mktemp("zone")).analyse(PLAIN, LOG, formats=["xlsx"])
        time.tzset()
        made.add((done.folder / "report.xlsx").read_bytes())
    assert len(made) == 1
    assert str(date.today().year) not in parts_of(done.folder / "report.xlsx")["docProps/core.xml"]


def test_alone_it_needs_no_figures_and_only_words_and_currency_remake_the_results(project):
    def jobs(**report):
        return prepare(
            project.write(PLAIN | {"report": {"formats": "xlsx"} | report}, LOG), project.folder / "out"
        ).jobs

    plain = jobs()
    assert "figures" not in {job.rule for job in plain.values()}
    for report, same in (({"currency": "£"}, False), ({"words": {"unit": "fan"}}, False), ({"paper": "a3"}, True)):
        assert (jobs(**report)["results.json"].key == plain["results.json"].key) is same


def test_our_workbook_goes_when_it_is_no_longer_asked_for_and_a_users_own_stays(project):
    folder = project.analyse(PLAIN | {"archive": True}, LOG, formats=["xlsx"]).folder
    assert len(list(folder.parent.glob("spec.archive/*/report.xlsx"))) == 1
    (folder / "~$report.xlsx").write_bytes(b"Excel's lock, which cannot be copied on Windows")
    project.analyse(PLAIN)
    assert not list(folder.glob("*.xlsx"))
    (folder / "report.xlsx").write_bytes(b"mine")
    project.analyse(PLAIN | {"title": "Again"})
    assert (folder / "report.xlsx").read_bytes() == b"mine"


def test_a_table_too_long_for_a_sheet_is_carried_on(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "MOST_ROWS", 1200)
    tables = (Sheet(name, "", [Column("n")], ([k] for k in range(n))) for name, n in (("Long", 2401), ("Full", 1200)))
    sheets = written(tmp_path, *tables)
    assert list(sheets) == ["Contents", "Long", "Long (2)", "Long (3)", "Full"]
    assert [row["n"] for name in list(sheets)[1:4] for row in sheets[name]] == list(range(2401))
    notes = [row["Notes"] for row in sheets["Contents"]]
    assert notes[1].startswith("Rows 1,201 to 2,400 of a table") and notes[3] == ""


def test_what_excel_cannot_hold_is_text_and_the_contents_say_so(tmp_path):
    early, first = datetime(1899, 12, 31, 6), datetime(1900, 3, 1)
    cells = ["x" * 32_767, "😀" * 20_000, early, first, math.nan, -math.inf, " a\x00\x1b\r\n_x0041_ "]
    sheets = written(tmp_path, Sheet("Odd", "", [Column("cell"), Column("none")], [[cell, None] for cell in cells]))
    whole, cut, *rest = (row["cell"] for row in sheets["Odd"])
    assert whole == cells[0]
    assert cut.endswith("😀… [cut short]") and 32_760 < len(cut.encode("utf-16-le")) // 2 <= 32_767
    assert rest == ["1899-12-31 06:00:00", first.date(), "nan", "-inf", cells[-1]]
    assert sheets["Contents"][0]["Notes"] == (
        "Cut short at Excel's limit of 32,767 letters: 1 cell. Written as text, for a date before March 1900: 1 cell. "
        "Written as text, for a number that is not finite: 2 cells. Empty, and hidden: none."
    )


def test_sheets_get_names_that_excel_takes(tmp_path):
    wanted = ["'a/b: [c]*?\\'", "history", "CONTENTS", "?", "x" * 30 + "'s", "X" * 30 + "😀", "tab\there"]
    names = list(written(tmp_path, *(Sheet(name, "", [Column("n")], []) for name in wanted)))
    assert names[1:] == ["a b c", "history (2)", "CONTENTS (2)", "Sheet", "x" * 30, "X" * 27 + " (2)", "tab here"]


def test_memory_does_not_grow_with_the_rows(tmp_path):
    rows = ([f"{k:01000}"] for k in range(8000))
    tracemalloc.start()
    with WorkbookWriter(tmp_path / "book.xlsx", "", None) as workbook:
        workbook.add(Sheet("Long", "", [Column("text")], rows))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8000 * 1000 / 2


@pytest.mark.parametrize(
    ("style", "sample", "number", "currency", "code"),
    [
        ("plain", [3, 1500.0], 3, "$", "#,##0"),
        ("plain", [1.234, 2.5, 400.1], 400.1, None, "#,##0.00"),
        ("plain", [96.4, 0.1, 0.2], 0.1, None, "#,##0.0"),
        ("plain", [1.5, 2.5, 0.0004], 0.0004, None, "#,##0.00000"),
        ("plain", [2], 1e15, None, "0.00E+00"),
        ("serial", [12345], 12345, None, "0"),
        ("share", [0.2512], 0.25, None, "0.0%"),
        ("p_value", [], 0.04, None, "#,##0.000"),
        ("p_value", [], 1e-5, None, "0.00E+00"),
        ("money", [12.5], 12.5, "€", '"€"#,##0.00'),
        ("money", [1200.5], 1200.5, 'd";m', '"d"\\"";m "#,##0'),
        ("mixed", [], Money(5000), "EUR", '"EUR "#,##0'),
        ("mixed", [], 0.5, "EUR", "#,##0.000"),
    ],
)
def test_a_number_is_shown_as_its_meaning_and_size_suit(style, sample, number, currency, code):
    assert NumberFormat(style, sample, currency).of(number)[0] == code
