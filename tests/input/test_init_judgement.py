"""`init` judges a table by what its values do, and asks where that is not enough. The exports here are simulated."""

from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import yaml

from benchmarks import free_text
from sojourn import InputError
from sojourn.drafting.init import start
from sojourn.histories.colouring import words_in_no_class
from sojourn.pipeline.validation.against_data import check
from sojourn.sources.free_text import terms_in
from support.log_writers import as_csv, as_sqlite, as_xlsx, as_zip

N = 120
_rng = np.random.default_rng(0)
WHEN = [datetime(2020, 1, 1) + timedelta(minutes=int(n)) for n in np.sort(_rng.integers(0, 1_500_000, N))]
UNIT = _rng.integers(0, 8, N)
HOURS, LABOUR, PARTS = np.round(_rng.uniform(1, 30, N), 1), _rng.integers(50, 900, N), _rng.integers(0, 2000, N)
LIFE = np.round(_rng.weibull(2, N) * 1000, 1)


def some(*values):
    """Repeating a value makes it commoner."""
    return np.random.default_rng(len("".join(map(str, values)))).choice(np.array(values, dtype=object), N)


def dates(form, days=0):
    return [
        (each + timedelta(days=float(later))).strftime(form)
        for each, later in zip(WHEN, np.broadcast_to(days, N), strict=True)
    ]


TAG, ISO = [f"P-{101 + unit}" for unit in UNIT], dates("%Y-%m-%d")
PEOPLE = some("J. Smith", "A. Patel", "M. Weber")
TEXT = [
    f"{action} {part} {side}"
    for action, part, side in zip(
        some("replace", "Repair", "leaking", "check", "worn"),
        some("bearing", "Bearings", "brg", "bearing", "seal", "seals", "hydraulic hose", "hyd hose", "coupling"),
        some("", "left", "rear", "on the north side", "again"),
        strict=True,
    )
]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(columns):
    return [tuple(columns), *zip(*(np.asarray(each).tolist() for each in columns.values()), strict=True)]


def drafted(content, register=None, name="log.csv"):
    if not isinstance(content, Path):
        Path(name).write_bytes(content if isinstance(content, bytes) else as_csv(table(content)).encode())
    start(content if isinstance(content, Path) else Path(name), Path("draft.yaml"), register)
    spec = yaml.load(Path("draft.yaml").read_text(encoding="utf-8"), yaml.BaseLoader)
    return spec["dataset"] | {"unconfirmed": spec.get("unconfirmed", []), "colourings": spec.get("colourings") or {}}


def test_a_maximo_export():
    spec = drafted(
        {
            "WONUM": 1000 + np.arange(N) * 7,
            "DESCRIPTION": TEXT,
            "SITEID": some("BEDFORD"),
            "LOCATION": [f"BR{400 + unit // 3}" for unit in UNIT],
            "ASSETNUM": 11400 + UNIT * 10,
            "WORKTYPE": some("CM", "CM", "PM", "EM"),
            "STATUS": some(*["CLOSE"] * 6, "COMP", "COMP", "CAN", "INPRG", "WAPPR"),
            "TARGSTARTDATE": dates("%m/%d/%Y", 30),
            "STATUSDATE": dates("%m/%d/%Y", 60),
            "REPORTDATE": dates("%m/%d/%Y %H:%M"),
            "ACTFINISH": dates("%m/%d/%Y %H:%M", 5),
            "REPORTEDBY": some("WILSON", "MAXADMIN", "DIAZ"),
            "ESTLABCOST": some(100, 200),
            "ACTLABHRS": HOURS,
            "ACTLABCOST": LABOUR,
            "ACTMATCOST": PARTS,
        }
    )
    assert spec["columns"] == {"unit": "ASSETNUM", "time": "REPORTDATE", "cost": ["ACTLABCOST", "ACTMATCOST"]}
    assert (spec["planned"], spec["where"]) == ({"WORKTYPE": "PM"}, {"STATUS": {"not": "CAN"}})
    assert set(spec["open"]["STATUS"]) == {"INPRG", "WAPPR"}
    assert (list(spec["colourings"]), spec["unconfirmed"]) == (["description", "worktype"], [])


def test_an_sap_list_by_its_field_names():
    spec = drafted(
        {
            "QMNUM": 10_000_000 + np.arange(N) * 3,
            "TPLNR": [f"1000-A{unit // 4}" for unit in UNIT],
            "EQUNR": [f"{10_000_400 + unit:018}" for unit in UNIT],
            "ERDAT": dates("%Y%m%d", 2),
            "AUSVN": dates("%Y%m%d"),
            "AUZTV": dates("%H:%M:%S"),
            "AUSBS": dates("%Y%m%d", HOURS / 24),
            "AUZTB": dates("%H:%M:%S", HOURS / 24),
            "ERNAM": some("MUELLER", "SCHMIDT"),
            "AUART": some("PM01", "PM01", "PM02"),
            "STTXT": some("TECO CNF PRT", "TECO REL", "CLSD", "REL PRT"),
            "GKSTP": some(100, 200),
            "GKSTI": LABOUR,
        }
    )
    assert spec["columns"] == {
        "unit": "EQUNR",
        "time": "AUSVN",
        "time_of_day": "AUZTV",
        "end": ["AUSBS", "AUZTB"],
        "cost": "GKSTI",
    }
    assert (spec["open"], spec["planned"]) == ({"STTXT": "REL PRT"}, {"AUART": "PM02"})
    assert spec["unconfirmed"] == ["dataset.planned"]


@pytest.mark.parametrize(
    ("names", "kinds"),
    [
        (
            "Auftrag|Anlage|Geplanter Termin|Störungsbeginn|Plankosten|Istkosten|Ausfallzeit (h)|Auftragsart|Techniker",
            "Störung|Wartung",
        ),
        (
            "N° OT|Équipement|Date prévue|Date de panne|Coût prévu|Coût réel|Durée d'arrêt (h)|Type|Intervenant",
            "Correctif|Préventif",
        ),
        (
            "Orden|Máquina|Fecha programada|Fecha de avería|Costo previsto|Costo real|Horas de parada|Tipo|Técnico",
            "Correctivo|Preventivo",
        ),
        (
            "Ordem|Equipamento|Data prevista|Data da falha|Custo previsto|Custo|Parada (horas)|Tipo|Responsável",
            "Corretiva|Preventiva",
        ),
        (
            "Заказ|Оборудование|Плановая дата|Дата отказа|Плановые затраты|Затраты|Простой, ч|Вид|Исполнитель",
            "Внеплановый|Плановый",
        ),
        ("工单|设备编号|计划日期|故障日期|计划费用|实际费用|停机小时|类型|维修人", "故障|保养"),
    ],
    ids=["de", "fr", "es", "pt", "ru", "zh"],
)
def test_what_happened_is_preferred_to_what_was_planned_in_any_language(names, kinds):
    names, kinds = names.split("|"), kinds.split("|")
    values = [np.arange(N) + 500, TAG, dates("%Y-%m-%d", -20), ISO, some(100, 200), LABOUR, HOURS, some(*kinds), PEOPLE]
    spec = drafted(dict(zip(names, values, strict=True)))
    assert spec["columns"] == {"unit": names[1], "time": names[3], "cost": names[5], "downtime": names[6]}
    assert (spec["planned"], spec["downtime_unit"]) == ({names[7]: kinds[1]}, "hours")
    assert [each["column"] for each in spec["colourings"].values()] == [names[7]]


def test_with_headers_that_say_nothing_the_values_decide_and_the_unit_is_asked_about():
    values = [np.arange(N) + 1, some("Closed", "Closed", "Open"), some("Seal", "Bearing", "Other"), PEOPLE, ISO, TAG]
    spec = drafted(dict(zip("abcgjk", values, strict=True)))
    assert (spec["columns"], spec["unconfirmed"]) == ({"unit": "k", "time": "j"}, ["dataset.columns.unit"])
    assert [each["column"] for each in spec["colourings"].values()] == ["c"]


@pytest.mark.parametrize(
    "other",
    [
        {"Asset": some("Inverter", "Combiner", "Other")},
        {"Equipment status": some("Open", "Closed")},
        {"Unit": ISO},
        {"Order": np.repeat(np.arange(N // 2) * 3 + 7000, 2)},
        {"Technician": PEOPLE},
    ],
    ids=lambda other: next(iter(other)),
)
def test_what_is_never_the_unit(other):
    assert "unit" not in drafted({"Failed on": np.repeat(ISO[::2], 2)} | other)["columns"]


def test_a_colouring_in_which_one_value_has_nearly_every_row_is_passed_over():
    spec = drafted(
        {
            "Asset": TAG,
            "Date": ISO,
            "Type": some(*["a"] * 30, "b"),
            "Cause": some("x", "y"),
            "Crew": some("Anna", "Tom"),
        }
    )
    assert list(spec["colourings"]) == ["cause"]


def test_a_total_is_not_added_to_its_parts():
    spec = drafted(
        {
            "Asset": TAG,
            "Date": ISO,
            "Labour cost": LABOUR,
            "Parts cost": PARTS,
            "Cost": LABOUR + PARTS,
            "Cost centre": some(4711, 4712),
        }
    )
    assert (spec["columns"]["cost"], spec["unconfirmed"]) == ("Cost", [])


def test_a_machine_is_the_unit_and_not_its_line_and_a_stop_may_run_from_one_time_of_day_to_another():
    machines = np.array(["Filler", "Capper", "Labeller", "Packer"])[UNIT % 4]
    lines = [f"Line {unit % 2 + 1}" for unit in UNIT]
    spec = drafted({"Date": ISO, "Line": lines, "Machine": machines, "From": dates("%H:%M"), "To": dates("%H:%M", 0.1)})
    assert spec["columns"] == {"unit": "Machine", "time": "Date", "time_of_day": "From", "end": "To"}


@pytest.mark.parametrize("column", [{"failure": some(0, 0, 1)}, {"Status": some("Stop", "Informational")}])
def test_rows_that_say_that_nothing_happened_are_asked_about(column):
    spec = drafted({"Machine": TAG, "Date": ISO} | column)
    assert (list(spec["where"]), spec["unconfirmed"], "planned" in spec) == (list(column), ["dataset.where"], False)


def test_one_systems_gaps_are_added_up_unless_the_table_has_done_that():
    columns = {"No.": np.arange(N) + 1, "TBF": LIFE}
    assert drafted(columns)["gaps"] == "true"
    Path("draft.yaml").unlink()
    spec = drafted(columns | {"Cumulative TBF": np.cumsum(LIFE)})
    assert (spec["kind"], spec["columns"], "gaps" in spec) == ("events", {"time": "Cumulative TBF"}, False)


def test_monthly_counts():
    months = [(f"{month}/1/23", f"L{lift}", (month * lift) % 4) for month in range(1, 13) for lift in (1, 2, 3)]
    spec = drafted(as_csv([("Month", "Equipment", "Total Outages"), *months]).encode())
    assert spec["columns"] == {"unit": "Equipment", "time": "Month", "count": "Total Outages"}
    assert (spec["source"]["date_order"], spec["unconfirmed"]) == ("month_first", [])


def test_a_date_in_three_columns_is_known_by_its_values_and_a_row_number_is_no_life():
    spec = drafted(
        {"NO": np.arange(N) + 1, "a": dates("%Y"), "b": dates("%m"), "c": dates("%d"), "기계": some("가", "나", "다")}
    )
    assert (spec["kind"], spec["columns"]) == ("events", {"unit": "기계", "time": ["a", "b", "c"]})


@pytest.mark.parametrize(
    ("columns", "censored", "asked"),
    [
        ({"event": some(1.0, 0.0)}, {"event": "0.0"}, []),
        ({"Suspended": some("yes", "no")}, {"Suspended": "yes"}, []),
        ({"State": some("F", "S")}, {"State": "S"}, []),
        ({"censor": some(1, 0)}, {"censor": "1"}, ["dataset.censored"]),
        ({}, None, ["dataset.censored"]),
    ],
)
def test_life_data_and_its_flag(columns, censored, asked):
    spec = drafted(
        {"No": np.arange(N) + 1, "Serial": 880_000 + np.arange(N) * 13, "Hours": LIFE, "entry": np.round(LIFE / 3)}
        | columns
    )
    assert (spec["kind"], spec["columns"]) == ("lifetimes", {"time": "Hours", "entry": "entry"})
    assert (spec.get("censored"), spec["unconfirmed"]) == (censored, asked)


REGISTER = {
    "Tag": [f"P-{101 + n}" for n in range(N)],
    "Code": 5000 + np.arange(N) * 11,
    "Model": some("X", "Y"),
    "Installed": dates("%Y-%m-%d", -4000),
}


@pytest.mark.parametrize(
    ("columns", "need"),
    [
        (REGISTER, "looks like a register"),
        ({name: REGISTER[name] for name in ("Tag", "Code")}, "looks like a register"),
        ({"NO": np.arange(N) + 1, "x": some("a", "b")}, "no column holds dates or numbers"),
        ({"lower": LIFE + 50, "upper": LIFE}, "between two bounds"),
    ],
)
def test_with_no_plausible_reading_nothing_is_written(columns, need):
    Path("log.csv").write_text(as_csv(table(columns)))
    with pytest.raises(InputError, match=need):
        start(Path("log.csv"), Path("specs/draft.yaml"))
    assert not Path("specs").exists()


@pytest.mark.parametrize("where", ["second", "first", "sheet", "zip", "database"])
def test_a_register_is_told_from_the_log_and_joined(where):
    log, register = table({"Pump": TAG, "Date": ISO}), table(REGISTER)
    Path("units.csv").write_text(as_csv(register))
    Path("orders.csv").write_text(as_csv(log))
    as_sqlite("plant.db", register, "assets")
    as_sqlite("plant.db", log[:80], "orders")
    spec = {
        "second": lambda: drafted(Path("orders.csv"), Path("units.csv")),
        "first": lambda: drafted(Path("units.csv"), Path("orders.csv")),
        "sheet": lambda: drafted(as_xlsx({"Assets": register, "Notes": [("Read",), ("me",)], "Orders": log[:80]})),
        "zip": lambda: drafted(as_zip({"a.csv": as_csv(register), "b.csv": as_csv(log)})),
        "database": lambda: drafted(Path("plant.db")),
    }[where]()
    assert spec["columns"] == {"unit": "Pump", "time": "Date", "group": "Model"}
    assert (spec["units"]["columns"], spec["unconfirmed"]) == ({"unit": "Tag", "start": "Installed"}, [])
    assert check(Path("draft.yaml")).fleet.n_units == N


def test_a_registers_fixed_attributes_become_covariates_and_todays_do_not():
    rng, tags = np.random.default_rng(1), [f"W{number}" for number in range(60)]
    register = {
        "Asset": tags,
        "Material": rng.choice(["CI", "DI", "PVC"], 60),
        "Model": rng.choice([320, 330], 60),
        "Diameter": rng.choice([50, 100, 300, 600], 60),
        "Length m": np.round(rng.uniform(5, 400, 60), 1),
        "Condition score": rng.integers(1, 6, 60),
        "Colour": rng.choice(["red", "blue"], 60),
        "Zone": ["North"] * 60,
    }
    Path("units.csv").write_text(as_csv([tuple(register), *zip(*register.values(), strict=True)]))
    Path("orders.csv").write_text(as_csv(table({"Asset": rng.choice(tags, N), "Date": ISO})))
    spec = drafted(Path("orders.csv"), Path("units.csv"))
    assert spec["covariates"] == ["Material", {"Model": "category"}, {"Diameter": "log"}]
    assert spec["units"]["columns"]["size"] == "Length m"
    text = Path("draft.yaml").read_text()
    assert 'No covariate is made of "Condition score"' in text and 'the register\'s "Colour"' in text


def test_like_sheets_are_stacked_and_may_be_the_units_but_a_copy_is_not():
    header, *rows = table({"WO": np.arange(N) * 7, "Date": ISO, "Downtime": HOURS})
    spec = drafted(as_xlsx({"Van A": [(*header[:2], "Downtime (h)"), *rows[::2]], "Van B": [header, *rows[1::2]]}))
    assert (spec["source"]["sheet"], spec["source"]["rename"]) == ("all", {"Downtime (h)": "Downtime"})
    assert check(Path("draft.yaml")).fleet.strata[0].units == ("Van A", "Van B")
    Path("draft.yaml").unlink()
    spec = drafted(as_xlsx({"Log": [header, *rows], "Log (2)": [header, *rows[:100]]}))
    assert (spec["source"]["sheet"], spec["unconfirmed"][0]) == ("Log", "dataset.source.sheet")


def test_years_on_sheets_are_no_units():
    rows = [(date(year, 1 + n % 12, 13 + n % 15),) for year in (2021, 2022) for n in range(20)]
    assert "unit" not in drafted(as_xlsx({"2021": [("Date",), *rows[:20]], "2022": [("Date",), *rows[20:]]}))["columns"]


def test_spellings_plurals_and_abbreviations_are_one_term():
    text = pl.Series(
        ["Replace bearing"] * 8
        + ["BEARINGS worn", "brg noisy", "baering", "bearring", "air filter", "aircon", "Batteries", "battery"]
    )
    assert {term.name: len(term.rows) for term in terms_in(text)} == {
        "bearing": 12,
        "battery": 2,
        "air": 1,
        "aircon": 1,
        "filter": 1,
    }
    assert terms_in(pl.Series(["更换轴承", "轴承损坏", "电机轴承异响"]))[0].name == "轴承"


def test_drafted_classes_are_plain_rules_and_check_lists_what_they_leave():
    text = [*TEXT[:-3], *["cracked windscreen"] * 3]
    [(name, colouring)] = drafted({"Asset": TAG, "Date": ISO, "Notes": text})["colourings"].items()
    assert set(colouring["classes"]) - {"hose", "hydraulic"} == {"bearing", "seal", "coupling"}
    assert colouring["classes"]["seal"] == {"Notes": {"matches": r"\bseals?\b"}}
    checked = check(Path("draft.yaml"))
    left = words_in_no_class(checked.table, name, checked.analysis.colourings[name], checked.fleet.strata)
    assert left == "3 rows, whose commonest words are windscreen (3)"


def test_the_excavators_classes_agree_with_their_authors_labels_far_more_than_chance(reference):
    log = free_text.excavators(reference)
    classes = free_text.drafted_classes(log)
    for name in free_text.LABELS:
        found = free_text.agreement(classes, log[name])
        shuffled = free_text.agreement(np.random.default_rng(0).permutation(classes), log[name])
        assert found.covered > 0.5 and found.agree > 1.5 * shuffled.agree


@pytest.mark.parametrize(
    ("name", "columns", "asked"),
    [
        ("water_main_breaks", {"unit": "ASSETID", "time": "INCIDENT_DATE"}, []),
        (
            "lift_outages",
            {"unit": "elevator", "time": "out_of_service", "end": "estimated_return"},
            ["dataset.columns.end"],
        ),
        ("lift_months", {"unit": "Equipment Code", "time": "Month", "count": "Unscheduled Outages"}, []),
        ("solar_tickets", {"unit": "randid", "time": "EventStart"}, []),
        (
            "wind_alarms",
            {"unit": "turbine_num", "time": "time_on", "downtime": "duration"},
            ["dataset.where", "dataset.planned"],
        ),
        ("simulated_machine_failures", {"unit": "machineID", "time": "datetime"}, []),
        ("simulated_power_transformer", {"time": "time", "entry": "entry"}, []),
        ("bearing_cage", {"time": "hours", "count": "count"}, []),
    ],
)
def test_the_public_logs(reference, name, columns, asked):
    spec = drafted(reference / f"{name}.csv")
    assert (spec["columns"], spec["unconfirmed"]) == (columns, asked)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("turbine_parts", {"time": "upper", "last_good": "lower", "count": "count"}),
        ("heat_exchanger_tubes", {"time": "upper", "last_good": "lower", "count": "count", "group": "plant"}),
        ("farley_pumps", {"unit": "system", "time": "thousand_hours", "count": "failures"}),
    ],
)
def test_public_inspections_and_totals_are_drafted_without_a_question(reference, name, columns):
    spec = drafted(reference / f"{name}.csv")
    assert (spec["columns"], spec["unconfirmed"]) == (columns, [])


def test_a_last_good_inspection_is_found_by_its_name_beside_a_status():
    columns = {"Hours": LIFE + 100, "Last good": LIFE, "Status": some("Failed", "Running")}
    Path("log.csv").write_text(as_csv(table(columns)))
    spec = drafted(Path("log.csv"))
    assert (spec["columns"], spec["censored"]) == ({"time": "Hours", "last_good": "Last good"}, {"Status": "Running"})


@pytest.mark.parametrize("name", ["water_mains", "lifts", "simulated_machines"])
def test_the_public_files_that_are_neither_logs_nor_lives_get_no_spec(reference, name):
    with pytest.raises(InputError):
        drafted(reference / f"{name}.csv")
    assert not Path("draft.yaml").exists()


def test_each_site_may_have_its_own_pump_1():
    log = {"Site": [("North", "South")[unit % 2] for unit in UNIT], "Date": ISO}
    spec = drafted(log | {"Equipment": [f"Pump {1 + unit // 2}" for unit in UNIT]})
    assert spec["columns"]["unit"] == ["Equipment", "Site"]
    assert spec["unconfirmed"] == ["dataset.columns.unit"]
    assert len(check(Path("draft.yaml")).fleet.strata[0].units) == 8


def test_a_unit_that_was_moved_is_one_unit():
    sites = [("North", "South")[(unit + (row > N / 2)) % 2] for row, unit in enumerate(UNIT)]
    spec = drafted({"Site": sites, "Date": ISO, "Equipment": TAG})
    assert (spec["columns"]["unit"], spec["unconfirmed"]) == ("Equipment", [])


def test_a_vehicle_may_fail_at_any_station():
    spec = drafted({"Station": some("Central", "Harbour", "Airport"), "Date": ISO, "Vehicle": TAG})
    assert (spec["columns"]["unit"], spec["unconfirmed"]) == ("Vehicle", [])


def test_two_doubts_about_the_unit_are_one_question():
    spec = drafted({"Station": some("Elm St", "Oak Rd", "Harbour"), "Date": ISO, "Pump": 1 + UNIT % 2})
    assert (spec["columns"]["unit"], spec["unconfirmed"]) == (["Pump", "Station"], ["dataset.columns.unit"])
    assert "no column" in Path("draft.yaml").read_text(encoding="utf-8")


def test_parts_are_proposed_with_their_position_and_what_renews_them():
    log = {"Asset": TAG, "Date": ISO, "Component": some("Seal", "Bearing", "Belt")}
    assert drafted(log)["colourings"]["component"]["parts"] == "true"
    Path("draft.yaml").unlink()
    assert drafted({"Asset": TAG, "Date": ISO, "Failed": log["Component"]})["colourings"]["failed"]["parts"] == "true"
    Path("draft.yaml").unlink()
    log |= {"Side": some("Left", "Right"), "Action": some("Replaced", "Adjusted", "Replaced", "Cleaned")}
    assert drafted(log)["colourings"]["component"]["parts"] == {"position": "Side", "renewed": {"Action": "Replaced"}}
    assert check(Path("draft.yaml")).colours["component"][0].parts.positions == ("Left", "Right")


@pytest.mark.parametrize(
    "column", [{"System": some("Engine", "Boom", "Cab")}, {"Component": some("Electrical", "Mechanical", "Seal")}]
)
def test_a_system_is_no_part(column):
    [colouring] = drafted({"Asset": TAG, "Date": ISO} | column)["colourings"].values()
    assert "parts" not in colouring


@pytest.mark.parametrize(("name", "unit"), [("Odometer (km)", "km"), ("Engine hours", "hours"), ("SMU", None)])
def test_a_meter_is_named_for_use_and_rises_within_each_unit(name, unit):
    use = [1000 * int(own) + (when - WHEN[0]).days * (3 + int(own)) for own, when in zip(UNIT, WHEN, strict=True)]
    draft = drafted({"Asset": TAG, "Date": ISO, "Trip km": LABOUR, "Order": np.arange(N) * 7, name: use})
    assert (draft["columns"]["meter"], draft.get("meter_unit")) == (name, unit)
    assert check(Path("draft.yaml")).fleet.strata[0].histories.meter
