"""Logs over several sheets, sources and columns, in archives, printed lists and web pages."""

from datetime import date, timedelta

import numpy as np
import pytest

from sojourn.audit.verifying import verify
from sojourn.results.row_changes import row_changes
from support.log_writers import (
    COLUMNS,
    as_csv,
    as_html,
    as_mhtml,
    as_printed,
    as_sqlite,
    as_xlsx,
    as_zip,
    events_of,
    notes_of,
    spec_for,
)  # fmt: skip

HEADER = ("unit", "time", "cost")
ROWS = [
    ("Kühler", date(2021, 1, 31), 1.5),
    ("B", date(2021, 2, 3), 1200.0),
    ("B", date(2022, 3, 4), 7.0),
    ("B", date(2022, 3, 5), 8.0),
]
EVENTS = sorted((unit, str(day), cost) for unit, day, cost in ROWS)
SPEC = spec_for(columns=COLUMNS)
YEARS = {"2021": [HEADER, *ROWS[:2]], "Notes": [("Read me",), ("please",)], "2022": [HEADER, *ROWS[2:]]}
PAGE = as_html([HEADER, *ROWS])
XML_2003 = (
    '<?xml version="1.0"?><Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="Log">'
    + '<Table><Row><Cell ss:Index="2"><Data ss:Type="String">unit</Data></Cell><Cell><Data>time</Data></Cell>'
    + "<Cell><Data>cost</Data></Cell></Row>"
    + "".join(
        f'<Row><Cell/><Cell><Data ss:Type="String">{unit}</Data></Cell><Cell><Data ss:Type="DateTime">'
        f'{day}T00:00:00.000</Data></Cell><Cell><Data ss:Type="Number">{cost}</Data></Cell></Row>'
        for unit, day, cost in ROWS
    )
    + "</Table></Worksheet></Workbook>"
)
FILES = {
    "a zip of one file": as_zip({"export/log.csv": as_csv([HEADER, *ROWS]), "__MACOSX/export/._log.csv": b"\0\5"}),
    "a zip of several": as_zip(
        {
            "a.csv": as_csv(YEARS["2021"]),
            "b.xlsx": as_xlsx({"Log": YEARS["2022"]}),
            "README": "See\nus, please",
            "c.png": b"\1" * 99,
        }
    ),
    **{style: as_printed([HEADER, *ROWS], style) for style in ("sap", "psql", "mysql", "sqlcmd", "sqlcmd with commas")},
    "html": PAGE,
    "html in utf-16": PAGE.decode().encode("utf-16"),
    "html that declares its encoding": b'<meta charset="cp850">' + PAGE.decode().encode("cp850"),
    "html within a layout": b"<!-- x --><table><tr><td>Orders<tr><td>%b<script>'<td>9'</script></table>" % PAGE[12:-14],
    "html with a table for each page": as_html(YEARS["2021"])[:-14]
    + b"<table><tr><td>Page 2</table>"
    + as_html(YEARS["2022"])[12:],
    "html with its header apart": b"<h1>Orders</h1>" + as_html([HEADER])[12:-14] + as_html(ROWS)[12:],
    "a second header": as_csv([HEADER, ("EQUNR", "AUSVN", "GKSTI"), *ROWS]),
    "mhtml": as_mhtml(PAGE),
    "mhtml in base64": as_mhtml(PAGE, "base64"),
    "excel's xml": XML_2003.encode(),
    "a header in two rows": as_xlsx(
        {"Log": [("unit", "When", "Impact", None), (None, "time", "cost", "hours"), *ROWS]}
    ),
    "the same as text": as_csv(
        [("Report",), ("unit", "time", "Impact", ""), ("", "", "cost", "hours"), *((*row, 1) for row in ROWS)]
    ),
}


@pytest.mark.parametrize("form", FILES)
def test_each_form_gives_the_same_events_and_accounts_for_its_other_lines(project, form):
    checked = project.check(SPEC, FILES[form])
    assert events_of(checked) == EVENTS
    assert set(checked.fleet.exclusions) <= {"rule", "heading", "footer", "repeated_header"}


def test_a_fault_in_a_printed_list_is_still_a_fault(project):
    for style, damage, fault in (("sap", b"|7.0", "is not a date"), ("sqlcmd", b"B        ", "does not line up")):
        assert fault in project.refusal(SPEC, FILES[style].replace(damage, b"7", 1))


def test_dashes_within_a_quoted_text_are_text(project):
    checked = project.check(SPEC, 'unit,time,cost,text\nA,1,2,"one\n------\ntwo"\n')
    assert (checked.table.text("text")[0], checked.fleet.exclusions) == ("one\n------\ntwo", {})


def test_a_name_under_two_headings_is_given_with_its_heading(project):
    log = "unit,Start,,End,\n,Date,Time,Date,Time\nA,2021-01-13,06:00,2021-01-14,06:00\n"
    columns = {"unit": "unit", "time": "Start Date", "time_of_day": "Start Time", "end": ["End Date", "End Time"]}
    assert project.check(spec_for(columns=columns), log).fleet.strata[0].rows.downtime == [1]


def test_sheets_are_stacked_by_a_list_or_all(project):
    book = as_xlsx(YEARS | {"Old": [HEADER, ("X", date(2020, 1, 1), 1)]}, lambda book: book.worksheets()[-1].hide())
    assert events_of(project.check(spec_for({"sheet": [2021, 2022]}, COLUMNS), book)) == EVENTS
    checked = project.check(spec_for({"sheet": "all", "sheet_column": "Year"}, COLUMNS) | {"by": "Year"})
    assert events_of(checked) == EVENTS
    assert [stratum.name for stratum in checked.fleet.strata] == ["2021", "2022"]
    assert '"Notes" did not have the columns' in notes_of(checked)["other_tables"]
    assert checked.fleet.reading["sheets not read"] == '"Notes" and "Old"'
    faulty = as_xlsx(YEARS | {"2022": [HEADER, ("B", ROWS[0][1], "ask")]})
    assert 'log.csv[2022]:2: cost "ask"' in project.refusal(spec_for({"sheet": "all"}, COLUMNS), faulty)


def test_a_sheet_that_is_called_all_or_is_the_only_visible_one_is_meant(project):
    assert len(project.check(spec_for({"sheet": "All"}), as_xlsx(YEARS | {"All": [HEADER, ROWS[0]]})).table) == 1
    checked = project.check(SPEC, as_xlsx(YEARS, lambda book: book.worksheets()[-1].very_hidden()))
    assert (checked.fleet.reading["sheet"], checked.fleet.notes) == ('"2021"', [])


def test_a_sheet_that_is_passed_over_is_on_page_one_and_rename_brings_it_in(project):
    book = as_xlsx(YEARS | {"2021": [("unit", "time", "Cost (EUR)"), *ROWS[:2]]})
    assert (
        'though the sheet "2021" could hold records'
        in project.analyse(SPEC, book).finding("reading", on_page_one=True)["text"]
    )
    assert 'log.csv[2021] has no column "cost"' in project.refusal(spec_for({"sheet": "all"}, COLUMNS))
    assert events_of(project.check(spec_for({"sheet": "all", "rename": {"Cost (EUR)": "cost"}}, COLUMNS))) == EVENTS
    assert 'no column "Cost EUR"' in project.refusal(
        spec_for({"sheet": "all", "rename": {"Cost EUR": "cost"}}, COLUMNS)
    )


def test_a_zip_archive_may_hold_the_register_too(project):
    archive = as_zip({"orders.csv": as_csv([HEADER, *ROWS]), "units.csv": "unit,make\nB,x\nKühler,y\nC,y\n"})
    units = {"source": {"path": "log.csv", "member": "units.csv"}}
    assert project.check(spec_for(columns=COLUMNS, units=units), archive).fleet.n_units == 3
    assert 'no file "unit.csv" in log.csv. Did you mean "units.csv"?' in project.refusal(
        spec_for({"member": "unit.csv"})
    )
    assert "log.csv/b.csv:2: this row has" in project.refusal(
        SPEC, as_zip({"a.csv": as_csv([HEADER, *ROWS]), "b.csv": "unit,time,cost\nA\n"})
    )


@pytest.fixture
def sources(project):
    (project.folder / "failures.xlsx").write_bytes(
        as_xlsx(
            {f"T-{n}": [("Y", "M", "D", "Labour", "Stuff", "Part"), (2021, 3, n, 10, None, "seal")] for n in (1, 2)}
        )
    )
    (project.folder / "us.csv").write_text("Truck;Y;M;D;Labour;Materials\nT-1;2021;04;05;1,234;?\n")
    as_sqlite(
        project.folder / "plant.db", [("Truck", "Y", "M", "D", "Labour", "Materials"), ("V-1", 2021, 5, 6, 1.5, 2)]
    )
    source = [
        {
            "path": "failures.xlsx",
            "sheet": "all",
            "sheet_column": "Truck",
            "rename": {"Stuff": "Materials"},
            "set": {"Type": "CM"},
        },
        {"path": "us.csv", "decimal": "point", "missing": "?", "set": {"Type": "PM"}},
        {"url": "sqlite:///plant.db", "table": "log", "set": {"Type": "CM"}},
    ]
    columns = {"unit": "Truck", "time": ["Y", "M", "D"], "cost": ["Labour", "Materials"], "group": "Model"}
    derive = {"Model": {"column": "Truck", "extract": "^([A-Z]+)-"}}
    return {"dataset": {"source": source, "columns": columns, "derive": derive, "planned": {"Type": "PM"}}}


def test_each_source_has_its_own_options(project, sources):
    checked = project.check(sources)
    expected = [
        ("T-1", "2021-03-01", 10),
        ("T-1", "2021-04-05", 1234),
        ("T-2", "2021-03-02", 10),
        ("V-1", "2021-05-06", 3.5),
    ]
    assert events_of(checked) == expected
    assert (checked.fleet.strata[0].groups, checked.fleet.strata[0].planned.sum()) == (("T", "V"), 1)
    del sources["dataset"]["source"][1]["decimal"]
    assert "Say which mark is the decimal one in dataset.source[2]" in project.refusal(sources)
    del sources["dataset"]["source"][0]["sheet_column"]
    assert 'dataset.source[1]: no column "Truck" in failures.xlsx' in project.refusal(sources)


def test_each_source_has_its_own_order_of_dates_and_may_lack_a_column(project):
    (project.folder / "b.csv").write_text("unit,time\nB,03/04/2021\n")
    source = [{"path": "log.csv", "date_order": "day_first"}, {"path": "b.csv", "date_order": "month_first"}]
    checked = project.check(spec_for(source, COLUMNS), "unit,time,cost\nA,03/04/2021,5\n")
    assert [event[:2] for event in events_of(checked)] == [("A", "2021-04-03"), ("B", "2021-03-04")]
    assert 'b.csv has no column "cost"' in notes_of(checked)["absent_column"]


def test_such_a_run_verifies_and_is_compared_with_the_next(project, sources):
    sources |= {"tests": [], "models": []}
    first = project.analyse(sources, formats=["html"])
    assert str(project.folder) not in first.html
    audit = verify(first.folder)
    assert (audit.faults, audit.unchecked) == ([], [])
    (project.folder / "old.parquet").write_bytes((first.folder / "snapshot.parquet").read_bytes())
    (project.folder / "us.csv").write_text("Truck;Y;M;D;Labour;Materials\nT-1;2021;04;06;1,234;?\n")
    second = project.analyse(sources)
    changes = row_changes(
        project.folder / "old.parquet",
        second.folder / "snapshot.parquet",
        sources["dataset"] | {"kind": "events"},
        None,
    )
    assert [entry["was"] for entry in changes["changed"]] == [{"Y + M + D": "2021-04-05"}]


def test_a_change_in_any_file_of_a_list_is_noticed(project, sources):
    del sources["dataset"]["source"][2]
    sources |= {"tests": [], "models": []}
    assert project.analyse(sources).data["events"] == 3
    with (project.folder / "us.csv").open("a") as file:
        file.write("T-2;2021;04;09;1;1\n")
    assert project.analyse(sources).data["events"] == 4


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Day,Month,Year", "31,1,2021", "2021-01-31"),
        ("Year,Month,Day", "2021.0,Feb,3.0", "2021-02-03"),
        ("Year,Month,Day,Hour,Minute", "2021,2,3,4,5", "2021-02-03 04:05:00"),
        ("Date,Time", "31.01.2021,04:05", "2021-01-31 04:05:00"),
    ],
)
def test_a_date_over_several_columns(project, header, cells, expected):
    spec = spec_for(columns={"time": header.split(",")})
    assert events_of(project.check(spec, f"{header}\n{cells}\n")) == [("all", expected)]


def test_a_wrong_date_over_several_columns_names_them(project):
    assert 'log.csv:2: Y + M + D "2021-2-30" is not a date' in project.refusal(
        spec_for(columns={"time": list("YMD")}), "Y,M,D\n2021,2,30\n"
    )


def test_a_derived_column_may_be_the_unit_or_come_from_the_register(project):
    (project.folder / "units.csv").write_text("Tag,Place\nP1,North/3\nP2,South/1\n")
    derive = {"Tag": {"column": "Text", "extract": r"P\d"}, "Site": {"column": "Place", "extract": "^(.*)/"}}
    spec = spec_for(columns={"unit": "Tag", "time": "time"}, derive=derive, units="units.csv") | {"by": "Site"}
    fleet = project.check(spec, "Text,time\nleak on P1,2021-01-13\np2 seal,2021-02-13\n").fleet
    assert [stratum.name for stratum in fleet.strata] == ["North", "South"]
    spec["dataset"]["derive"] = {"time": derive["Tag"]}
    assert 'dataset.derive.time: log.csv already has a column "time"' in project.refusal(spec)


@pytest.mark.parametrize(
    ("period", "form"),
    [
        *(("month", form) for form in ("%Y-%m", "%b-%y", "%m/%Y", "%B %Y", "%Y%m", "%m.%Y", "%Y.%m", "%Y,%m")),
        *(("week", form) for form in ("%G-W%V", "KW %V/%G", "%G%V", "%G,%V")),
        ("year", "%Y"),
    ],
)
def test_a_month_or_a_week_is_a_period_and_its_rows_are_not_merged(project, period, form):
    days = [date(2021, 1, 4) + timedelta(int(day)) for day in np.random.default_rng(0).integers(0, 700, 80)]
    names = ["Year", period] if "," in form else ["Date"]
    log = f"unit,{','.join(names)}\n" + "".join(f"A,{day.strftime(form)}\n" for day in days)
    checked = project.check(spec_for(columns={"unit": "unit", "time": names}), log)
    assert checked.fleet.strata[0].watch.tallied_by == period
    assert list(notes_of(checked)) == ["counts"]
    placed = [date.fromisoformat(when[:10]) for _, when in events_of(checked)]
    assert sorted(day.strftime(form) for day in placed) == sorted(day.strftime(form) for day in days)


def test_a_window_may_be_given_in_periods(project):
    log = "unit,Month\n" + "".join(f"A,2021{month:02}\n" for month in range(1, 13))
    for first, last in (("202103", "202105"), ("2021-03", "2021-05")):
        spec = spec_for(columns={"unit": "unit", "time": "Month"}) | {"window": {"from": first, "to": last}}
        [stratum] = project.check(spec, log).fleet.strata
        assert (stratum.n_events, round(float(stratum.histories.exposure[0]))) == (3, 92)
