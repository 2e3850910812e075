"""The asset register: windows, attributes, and the time of units that never failed."""

from datetime import date, timedelta

import pytest

from sojourn.histories.building import build_fleet
from sojourn.sources.table import Table
from support.log_writers import as_sqlite, events_of, spec_for

LOG = """
    unit,time,kind
    a,2020-01-11,leak
    A,2020-01-21,wear
    B,2020-01-16,leak
    B,2020-01-31,leak
"""
REGISTER = """Tag;Site;Commissioned;Retired
A;North;01.01.2020;26.01.2020
B;South;06.01.2020;
C;North;13.01.2020;31.12.9999
"""
UNITS = {"source": "assets.csv", "columns": {"unit": "Tag", "start": "Commissioned", "end": "Retired"}}


@pytest.fixture(autouse=True)
def files(project):
    project.write({}, LOG)
    (project.folder / "assets.csv").write_text(REGISTER)


def exposure(checked):
    return {
        (stratum.name, unit) if stratum.name else unit: days
        for stratum in checked.fleet.strata
        for unit, days in zip(stratum.units, stratum.histories.exposure.tolist(), strict=True)
    }


def test_a_unit_that_never_failed_counts(project):
    spec = spec_for(units=UNITS, observation={"end": "2020-02-10"})
    assert exposure(project.check(spec)) == {"A": 25, "B": 35, "C": 28}
    analysed = project.analyse(spec | {"models": ["rates"]}, formats=["html"])
    assert [analysed.data[key] for key in ("rows_read", "rows_used", "units", "events")] == [4, 4, 3, 4]
    rates = [e for record in analysed.records("rates") for e in record["estimates"] if e["name"] == "rate"]
    assert rates[0]["value"] == pytest.approx(4 / 88)
    assert "register assets.csv (encoding utf-8, delimiter semicolon" in analysed.text


def test_with_no_dates_given_units_are_watched_as_long_as_the_log_and_that_is_said(project):
    checked = project.check(spec_for(units=UNITS))
    assert exposure(checked) == {"A": 25, "B": 25, "C": 18}
    assert "until the log's last event, 2020-01-31, for 2 units" in checked.fleet.notes[0]
    histories = checked.fleet.strata[0].histories
    assert (histories.failure_truncated.tolist(), histories.new_at_start.tolist()) == ([False, True, False], [True] * 3)
    bare = project.check(spec_for(units=UNITS | {"columns": {"unit": "Tag"}}))
    assert exposure(bare) == {"A": 20, "B": 20, "C": 20}
    assert not bare.fleet.strata[0].histories.new_at_start.any()


def test_a_unit_that_is_older_than_the_log_enters_late(project):
    histories = project.check(spec_for(units=UNITS, observation={"start": "2020-01-08"})).fleet.strata[0].histories
    assert histories.operating.start.tolist() == [7, 2, 0]
    assert histories.new_at_start.tolist() == [False, False, True]


def test_years_in_service_before_the_log_are_not_taken_for_years_without_failure(project):
    log = "unit,time\n" + "".join(f"A,{date(2020, 1, 1) + timedelta(7 * week)}\n" for week in range(50))
    (project.folder / "assets.csv").write_text("Tag,Commissioned,Retired\nA,2001-01-01,\n")
    checked = project.check(spec_for(units=UNITS), log)
    assert checked.fleet.notes[0].startswith("95.3% of the time in service lies before 2020-01-01")
    assert (exposure(checked), checked.fleet.strata[0].histories.operating.start[0]) == ({"A": 343}, 6939)
    assert exposure(project.check(spec_for(units=UNITS, observation={"start": "first_event"}))) == {"A": 343}
    log = "unit,time\n" + "".join(f"A,{date(2020, 1, 1) + timedelta(day)}\n" for day in range(971))
    (project.folder / "assets.csv").write_text("Tag,Commissioned,Retired\nA,2019-12-02,\n")
    assert (
        project.check(spec_for(units=UNITS), log).fleet.notes[0].startswith("3.0% of the time in service lies before")
    )


def test_the_registers_columns_pick_units_and_the_logs_pick_events(project):
    assert exposure(project.check(spec_for(units=UNITS, where={"Site": "north"}))) == {"A": 25, "C": 18}
    checked = project.check(spec_for(units=UNITS, where={"kind": "wear"}, observation={"end": "2020-01-31"}))
    assert (exposure(checked), checked.fleet.exclusions) == ({"A": 25, "B": 25, "C": 18}, {"where": 3})
    checked = project.check(spec_for(units=UNITS, where={"kind": "wear"}), LOG.replace("11,leak", "11,wear"))
    assert any("To pick units by it, put it in the register" in note for note in checked.fleet.notes)


def test_strata_and_groups_from_the_register(project):
    spec = spec_for(units=UNITS)
    assert exposure(project.check(spec | {"by": "Site"})) == {
        ("North", "A"): 25,
        ("North", "C"): 18,
        ("South", "B"): 25,
    }
    assert list(exposure(project.check(spec | {"by": ["Site", "kind"]}))) == [
        *(("North / leak", "A"), ("North / leak", "C"), ("North / wear", "A"), ("North / wear", "C")),
        ("South / leak", "B"),
    ]
    stratum = project.check(
        spec_for(columns={"unit": "unit", "time": "time", "group": "site"}, units=UNITS)
    ).fleet.strata[0]
    assert [stratum.groups[group] for group in stratum.group] == ["North", "South", "North"]


def test_a_unit_that_the_register_lacks_is_never_dropped_in_silence(project):
    log = LOG.rstrip(" ") + "    D,2020-01-20,wear\n"
    assert 'log.csv:6: unit "D" is not in assets.csv' in project.refusal(
        spec_for(units=UNITS, where={"Site": "North"}), log
    )
    assert project.check(spec_for(units=UNITS, on_bad_rows="exclude")).fleet.exclusions == {"bad_row": 1}
    assert project.check(spec_for(units=UNITS, where={"kind": "leak"})).fleet.exclusions == {"where": 2}
    (project.folder / "assets.csv").write_text("unit\n7\n")
    assert 'Did you mean "7"?' in project.refusal(spec_for(units="assets.csv"), "unit,time\n007,1\n")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a;North;;", 'assets.csv:5: Tag "a" is in the register twice'),
        (";North;;", "assets.csv:5: Tag (blank) names no unit"),
        ("D;North;spring;", 'assets.csv:5: Commissioned "spring" is not a date'),
        ("D;North;20.01.2020;19.01.2020", 'assets.csv:5: Retired "19.01.2020" is before the unit\'s start'),
    ],
)
def test_a_fault_in_the_register_names_its_line_there(project, row, message):
    (project.folder / "assets.csv").write_text(REGISTER + row)
    assert message in project.refusal(spec_for(units=UNITS, on_bad_rows="exclude"))


def test_a_column_of_both_must_agree_if_it_is_used(project):
    log = "unit,time,site\nA,2020-01-11,north\nB,2020-01-12,North\n"
    assert len(events_of(project.check(spec_for(units=UNITS), log))) == 2
    assert 'have a column "site", and they differ at log.csv:3' in project.refusal(
        spec_for(units=UNITS) | {"by": "Site"}
    )


def test_ages_need_an_end_for_a_unit_that_never_failed(project):
    as_sqlite(project.folder / "plant.db", [("unit", "time"), ("A", None), ("B", 500), ("C", None)], "assets")
    units = {"source": {"url": "sqlite:///plant.db", "table": "assets"}, "columns": {"end": "time"}}
    assert 'assets:3: unit "C" has no event' in project.refusal(spec_for(units=units), "unit,time\nA,100\n")
    assert exposure(project.check(spec_for(units=units, where={"unit": ["A", "B"]}))) == {"A": 100, "B": 500}


def test_a_code_for_several_units_has_what_they_share(project):
    log = "unit,time\nAC,2020-01-20\nB,2020-01-21\n"
    spec = spec_for(units=UNITS, where={"Site": "North"}, unit_codes={"AC": ["A", "C"]})
    assert events_of(project.check(spec, log)) == [("A", "2020-01-20"), ("C", "2020-01-20")]
    spec["dataset"]["unit_codes"] = {"AC": ["A", "B"]}
    assert 'unit "AC" stands for units that differ in "Site"' in project.refusal(spec)


def test_an_edit_to_the_register_is_seen_and_the_snapshot_keeps_it(project):
    spec = spec_for(units=UNITS) | {"tests": [], "models": []}
    assert project.analyse(spec).data["units"] == 3
    (project.folder / "assets.csv").write_text(REGISTER + "D;South;;\n")
    analysed = project.analyse(spec)
    analysis = project.check(spec).analysis
    again = build_fleet(Table.read(analysed.folder / "snapshot.parquet"), analysis)
    assert (analysed.data["units"], again.strata[0].histories.exposure.tolist()) == (4, [25, 25, 18, 20])


def test_a_total_in_the_register_is_no_unit(project):
    (project.folder / "assets.csv").write_text("unit,price\nA,1\nB,2\nTotal,3\n")
    checked = project.check(spec_for(units="assets.csv"))
    assert list(exposure(checked)) == ["A", "B"]
    assert checked.fleet.notes[0] == "assets.csv:4: this row of the register is left out (totals row)."
