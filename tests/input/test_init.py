"""`sojourn init` writes a spec that runs, says what it was unsure of, and overwrites nothing."""

import os
import subprocess
import sys
from datetime import date, time
from pathlib import Path

import pytest
import yaml

from sojourn import InputError
from sojourn.drafting.init import start
from sojourn.pipeline.validation.against_data import check
from support.log_writers import as_csv, as_sqlite, as_xlsx, events_of


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def drafted(data, content=None):
    if content is not None:
        Path(data).write_bytes(content.encode() if isinstance(content, str) else content)
    said = "\n".join(start(Path(data), Path("draft.yaml")))
    text = Path("draft.yaml").read_text(encoding="utf-8")
    return yaml.load(text, yaml.BaseLoader), text, said


def test_the_excavator_log_gives_a_report_with_no_edit(project, reference):
    spec, text, said = drafted(reference / "excavators.csv")
    assert spec["dataset"]["columns"] == {"unit": "Asset", "time": "BscStartDate", "cost": "Cost"}
    assert list(spec["colourings"]) == ["original_shorttext", "major_system"]
    assert "Hydraulic System (994), Bucket (668)" in text
    assert "unsure" not in said and "unconfirmed" not in spec
    analysed = project.analyse(text + "report: {formats: [html]}\n")
    assert (analysed.data["rows_used"], analysed.data["units"], analysed.data["events"]) == (5485, 5, 3115)
    assert "The units differ in rate" in analysed.text


@pytest.mark.parametrize(
    ("name", "kind", "units", "events"),
    [
        ("excavators-damaged", "events", 5, 3115),
        ("halfbeak", "events", 1, 71),
        ("valve_seats", "events", 41, 46),
        ("offroad_engines", "events", 141, 260),
        ("proschan_aircon", "events", 13, 213),
        ("shock_absorbers", "lifetimes", 38, 11),
        ("hoel_mice", "lifetimes", 181, 181),
    ],
)
def test_the_reference_logs_are_understood(reference, name, kind, units, events):
    spec, _, _ = drafted(reference / f"{name}.csv")
    fleet = check(Path("draft.yaml")).fleet
    assert (spec["dataset"]["kind"], fleet.n_units, fleet.strata[0].n_events) == (kind, units, events)


def test_the_example_runs_and_its_log_is_understood_too(project):
    assert "simulated" in start(None, None)[0]
    analysed = project.analyse(Path("example.yaml").read_text() + "report: {formats: []}\n")
    assert analysed.deciding("homogeneity")["verdict"] == "rejected"
    dataset = drafted("example.csv")[0]["dataset"]
    assert dataset["columns"] == {"unit": "Pump", "time": "Date", "cost": "Cost", "downtime": "DowntimeHours"}
    assert dataset["downtime_unit"] == "hours"


def test_nothing_is_overwritten():
    Path("example.csv").write_text("mine")
    Path("log.csv").write_text("unit,time\nA,1\nA,2\n")
    Path("log.yaml").write_text("mine")
    for data in (None, Path("log.csv")):
        with pytest.raises(InputError, match="this exists, and is left as it is"):
            start(data, None)
    assert Path("example.csv").read_text() == Path("log.yaml").read_text() == "mine"
    assert not Path("example.yaml").exists()


IN_DOUBT = "Gerät;Datum;Kosten;Dauer\nA;01/03/2020;1,234;2\nA;02/03/2020;5;1\nA;05/03/2020;offen;3\n".encode("cp1252")


def test_what_the_file_leaves_open_is_asked_and_unconfirmed():
    spec, text, said = drafted("aufträge.csv", IN_DOUBT)
    assert spec["dataset"]["source"] == {"path": "aufträge.csv", "date_order": "day_first", "decimal": "comma"}
    assert spec["dataset"]["on_bad_rows"] == "exclude"
    assert spec["unconfirmed"] == ["dataset.downtime_unit", "dataset.source.date_order", "dataset.source.decimal"]
    assert text.count("# UNSURE: ") == said.count("  unsure  ") == 3
    assert "Are the dates written day first?" in said and 'month first, for Datum "01/03/2020"' in said


def test_answers_at_the_keyboard_go_into_the_spec():
    Path("log.csv").write_bytes(IN_DOUBT)
    command = [sys.executable, "-m", "sojourn", "init", "log.csv", "--ask"]
    done = subprocess.run(command, input="what?\n2\n\n", capture_output=True, text=True, check=True)
    spec = yaml.safe_load(Path("log.yaml").read_text(encoding="utf-8"))
    assert done.stdout.startswith("Is the downtime in hours?")
    assert spec["dataset"]["downtime_unit"] == "minutes"
    assert spec["unconfirmed"] == ["dataset.source.date_order", "dataset.source.decimal"]


def test_a_workbook_with_several_sheets_and_a_column_for_the_time_of_day():
    rows = [
        ("Machine", "Installed", "Failed on", "At"),
        *(("M", date(2001, 1, 1), date(2020, 1, d), time(9)) for d in (1, 2)),
    ]
    spec, _, said = drafted("book.xlsx", as_xlsx({"Notes": [("a", "b")], "Log": rows}))
    assert spec["dataset"]["source"]["sheet"] == "Log"
    assert "unsure" not in said
    assert events_of(check(Path("draft.yaml")))[0] == ("M", "2020-01-01 09:00:00")


def test_a_sqlite_file_with_gaps_and_a_spec_in_another_folder():
    as_sqlite("plant.db", [("engine", "gap_hours"), ("A", 5), ("A", 2)])
    start(Path("plant.db"), Path("specs/a.yaml"))
    assert events_of(check(Path("specs/a.yaml"))) == [("A", 5), ("A", 7)]


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no colon in a file's name")
def test_names_stay_text_in_the_spec():
    odd = 'type: "x" #\\ {1}'
    rows = [("unit", "time", odd), *(("A", n * n, ("null", "a\nmodels: [] #")[n % 2]) for n in range(1, 21))]
    spec, _, _ = drafted("a: b #.csv", as_csv(rows).replace("null", "NO"))
    assert ([colouring["column"] for colouring in spec["colourings"].values()], spec["models"]) == ([odd], "auto")


def test_a_file_with_no_times_gets_no_spec():
    with pytest.raises(InputError, match="no column holds dates or numbers"):
        drafted("log.csv", "a,b\nx,y\n")
    assert not Path("draft.yaml").exists()
