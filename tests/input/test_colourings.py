import pytest

LOG = """
    unit,time,code,system
    a,1,NO,pump
    a,2,010,Pump
    a,2,no,valve
    a,3,010,valve+pump
    a,4,x,NA
    a,5,010,seal
    a,6,010,pump
"""
CLASSES = {"planned": {"code": "010"}, "failure": {"code": "NO"}}


def colours(project, colouring):
    [found] = project.check({"colourings": {"c": colouring}}, LOG).colours["c"]
    return [found.label(code) for code in found.code], found


@pytest.mark.parametrize(("otherwise", "fourth"), [("unknown", "unknown"), ("rest", "rest"), ("Failure", "failure")])
def test_otherwise_places_a_row_in_no_class(project, otherwise, fourth):
    labels, _ = colours(project, {"classes": CLASSES, "otherwise": otherwise})
    assert labels == ["failure", "planned", "planned", fourth, "planned", "planned"]


def test_a_merged_stop_takes_the_first_listed_colour_and_remembers_the_rest(project):
    labels, found = colours(project, {"classes": dict(reversed(CLASSES.items())), "otherwise": "unknown"})
    assert (labels[1], found.named[1]) == ("failure", 0b11)


def test_a_model_says_that_merged_stops_understate_later_colours(project):
    spec = {"colourings": {"c": {"classes": CLASSES, "otherwise": "unknown"}}, "tests": [], "models": "mcf"}
    assert (
        "later colours are understated. There is one such event."
        in project.analyse(spec, LOG).record("mcf", "nelson")["cautions"][-1]
    )


def test_a_row_in_no_class_is_an_error_by_default(project):
    assert project.refusal({"colourings": {"c": {"classes": CLASSES}}}, LOG) == (
        'log.csv:6: code "x" is in no class of colouring "c" (1 row).\n  Add it to a class, or set "otherwise".'
    )


def test_a_row_in_two_classes_is_an_error(project):
    classes = CLASSES | {"pumps": {"system": "pump"}}
    message = project.refusal({"colourings": {"c": {"classes": classes, "otherwise": "unknown"}}}, LOG)
    assert 'log.csv:3: this row is in both "planned" and "pumps" of colouring "c" (2 rows).' in message


def test_top_folds_the_rarer_values_into_other(project):
    labels, _ = colours(project, {"column": "system", "top": 1, "otherwise": "unknown"})
    assert labels == ["pump", "pump", "other", "unknown", "other", "pump"]


def test_a_separator_splits_a_cell(project):
    labels, found = colours(project, {"column": "system", "separator": "+", "otherwise": "unknown"})
    assert (found.labels, labels[2], found.named[2]) == (("pump", "valve", "seal"), "pump", 0b11)


def test_a_censored_life_needs_no_colour(project):
    dataset = {"kind": "lifetimes", "columns": {"time": "t"}, "censored": {"mode": 0}}
    checked = project.check({"dataset": dataset, "colourings": {"m": {"column": "mode"}}}, "t,mode\n1,0\n2,a\n3,b\n")
    assert checked.colours["m"][0].labels == ("a", "b")


def test_the_faults_of_all_colourings_come_together(project):
    colourings = {"c": {"classes": CLASSES}, "d": {"column": "system", "otherwise": "unknown", "preventive": "pmp"}}
    message = project.refusal({"colourings": colourings}, LOG)
    assert 'colourings.d.preventive: no colour "pmp". Did you mean "pump"?' in message
    assert 'is in no class of colouring "c"' in message
