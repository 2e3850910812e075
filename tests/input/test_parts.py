"""From rows to each part's lives, as tables/part_lives.csv lists them."""

import pytest

WATCH = {"start": 0, "end": 100, "new": True}
HEADER = "unit,time,part,side,type,action\n"


def lives(project, rows, parts=True, colouring=(), fields="part unit age began ended", window=(), **dataset):
    spec = {
        "dataset": {"observation": WATCH, "planned": {"type": "PM"}} | dataset,
        "colourings": {"part": {"column": "part", "parts": parts, **dict(colouring)}},
        "window": dict(window),
        "tests": [],
        "models": ["part_lives"],
    }
    table = project.analyse(spec, HEADER + "\n".join(rows.split()) + "\n").table("part_lives")
    return sorted(" ".join(row[name].removesuffix(".0") or "-" for name in fields.split()) for row in table)


def test_each_part_of_each_unit_has_its_own_age(project):
    found = lives(
        project,
        "A,10,Seal,,CM, A,30,Belt,,CM, A,50,Seal,,PM, B,40,Seal,,CM,",
        fields="part unit age ended start_line end_line",
    )
    assert found == [
        *("Belt A 30 failure - 3", "Belt A 70 running 3 -", "Belt B 100 running - -"),
        *("Seal A 10 failure - 2", "Seal A 40 planned 2 4", "Seal A 50 running 4 -"),
        *("Seal B 40 failure - 5", "Seal B 60 running 5 -"),
    ]


def test_a_repair_leaves_the_age_running(project):
    rows = "A,10,Seal,,CM,Adjust A,20,Seal,,CM,Replace A,25,Seal,,CM,Adjust A,26,Seal,,CM,Adjust A,30,Seal,,PM,Inspect"
    found = lives(project, rows, {"renewed": {"action": "Replace"}}, fields="age ended repairs")
    assert found == ["20 failure 1", "80 running 2"]


def test_a_stop_counts_for_each_part_that_it_names(project):
    found = lives(project, "A,10,Seal+Belt,,CM, A,10,Hose,,PM,", colouring={"separator": "+"}, fields="part age ended")
    assert [each for each in found if " 10 " in each] == ["Belt 10 failure", "Hose 10 planned", "Seal 10 failure"]


def test_a_failure_and_its_replacement_are_one_event(project):
    rows = "A,10,Seal,,PM,Replace A,10,Seal,,CM, A,40,Seal,,CM, A,42,Seal,,PM,Replace"
    rows += " A,70,Seal,,PM,Replace A,72,Seal,,CM,Replace"
    found = lives(
        project, rows, {"renewed": {"action": "Replace"}}, fields="start age ended end_line", merge_within="5"
    )
    assert found == ["0 10 failure 3", "10 30 failure 4", "40 30 planned 6", "70 2 failure 7", "72 28 running -"]


def test_merge_within_joins_only_rows_of_one_part_and_position(project):
    log = HEADER + "A,10,Seal,L,CM,\nA,11,Belt,L,CM,\nA,12,Seal,R,CM,\nA,13,Seal,L,CM,\n"
    spec = {"dataset": {"merge_within": "5"}, "colourings": {"part": {"column": "part", "parts": {"position": "side"}}}}
    assert project.check(spec, log).fleet.strata[0].histories.time.tolist() == [10, 11, 12]


def test_each_position_has_its_own_age_and_planned_work_with_none_renews_both(project):
    found = lives(
        project, "A,10,Tyre,L,CM, A,30,Tyre,R,CM, A,50,Tyre,,PM,", {"position": "side"}, fields="position age ended"
    )
    assert found == ["L 10 failure", "L 40 planned", "L 50 running", "R 20 planned", "R 30 failure", "R 50 running"]


def test_an_overhaul_renews_every_part_and_is_none_itself(project):
    rows = "A,10,Seal,,CM, A,20,Belt,,CM, A,60,,,OH, A,80,Everything,,OH,"
    found = lives(project, rows, {"overhaul": {"type": "OH"}}, fields="part start ended")
    assert found == [
        *("Belt 0 failure", "Belt 20 overhaul", "Belt 60 overhaul", "Belt 80 running"),
        *("Seal 0 failure", "Seal 10 overhaul", "Seal 60 overhaul", "Seal 80 running"),
    ]


def test_a_revision_that_stops_the_clock_can_be_the_overhaul(project):
    outages = [{"rows": {"type": "REV"}, "until": {"column": "action"}}]
    found = lives(
        project, "A,10,Seal,,CM, A,40,,,REV,50", {"overhaul": {"type": "REV"}}, fields="age ended", outages=outages
    )
    assert found == ["10 failure", "30 overhaul", "50 running"]


def test_rows_before_the_window_give_the_age_on_entry(project):
    found = lives(
        project, "A,10,Seal,,CM, A,60,Seal,,CM, B,70,Seal,,CM,", window={"from": 40}, fields="unit entry age began"
    )
    assert found == ["A 0 40 failure", "A 30 50 failure", "B 0 30 failure", "B 40 70 new"]


@pytest.mark.parametrize(("commissioned", "began"), [("2020-02-01", "new"), ("2001-01-01", "unknown")])
def test_a_unit_commissioned_within_the_log_has_new_parts(project, commissioned, began):
    (project.folder / "units.csv").write_text(f"unit,since\nA,{commissioned}\n")
    register = {"source": "units.csv", "columns": {"start": "since"}}
    watch = {"start": "2020-01-01", "end": "2020-12-31"}
    found = lives(project, "A,2020-03-01,Seal,,CM,", fields="began ended", units=register, observation=watch)
    assert found == ["failure running", f"{began} failure"]


def test_a_catch_all_is_no_part_and_names_stay_text(project):
    rows = "=A,10,@Seal,,CM, =A,20,@Seal,,CM, =A,30,Belt,,CM, =A,40,,,CM,"
    assert set(lives(project, rows, colouring={"top": 1, "otherwise": "unknown"}, fields="part unit")) == {"'@Seal '=A"}


def test_one_class_is_enough_for_a_part(project):
    colouring = {"classes": {"Seal": {"part": "Seal"}}, "otherwise": "unknown", "parts": True}
    [colours] = project.check({"colourings": {"p": colouring}}, HEADER + "A,1,Seal,,,\nA,2,X,,,\n").colours["p"]
    assert (len(colours.parts.each), colours.parts.unnamed) == (1, 1)


def costs(planned, failure=9):
    return {"models": [{"replacement": {"planned_cost": planned, "failure_cost": failure}}]}


@pytest.mark.parametrize(
    ("parts", "more", "words"),
    [
        ("perhaps", {}, "write true, or a mapping"),
        ({"position": "sied"}, {}, 'Did you mean "side"?'),
        ({"renewed": {"action": "Replaec"}}, {}, "parts.renewed: no row meets this"),
        (True, {"dataset": {"columns": {"unit": "unit", "time": "time", "count": "time"}}}, "a row with a count"),
        (True, {"combine": "superpose"}, "units cannot be superposed"),
        (True, {"dataset": {"kind": "lifetimes"}}, 'this key is for "kind: events"'),
        (True, costs({"Sael": 1}), 'no part "Sael". Did you mean "Seal"?'),
        (True, costs({"Seal": 1}, {"Belt": 9}), '"Seal" has only this one of the two costs'),
        (True, costs({"Seal": -1}), "planned_cost.Seal"),
        (False, costs({"Seal": 1}), 'needs "parts: true"'),
    ],
)
def test_a_fault_is_named(project, parts, more, words):
    spec = {"colourings": {"part": {"column": "part", "parts": parts}}} | more
    assert words in project.refusal(spec, HEADER + "A,1,Seal,L,CM,Replace\nA,2,Belt,R,CM,Replace\n")


def test_a_part_with_a_cost_may_have_no_row_in_the_window(project):
    spec = {"colourings": {"part": {"column": "part", "parts": True}}, "window": {"from": 5}} | costs({"Belt": 1})
    assert project.check(spec, HEADER + "A,1,Belt,,,\nA,9,Seal,,,\n").colours["part"][0].labels == ("Seal",)
