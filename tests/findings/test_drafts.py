"""While a spec has `unconfirmed` keys, page one opens with them, and what rests on them is withheld."""

import numpy as np
import pytest

from support.log_writers import COLUMNS, as_csv, spec_for

_rng = np.random.default_rng(0)
LOG = as_csv(
    [("unit", "time", "cost", "part", "site")]
    + [
        (unit, round(1000 * _rng.random() ** 0.5), 10, _rng.choice(["seal", "seal", "seal", "belt"]), "NS"[unit == "C"])
        for unit in _rng.choice(list("AAAABC"), 300)
    ]
)
SPEC = spec_for(columns=COLUMNS) | {"colourings": {"part": {"column": "part"}}, "tests": [], "models": ["forecast"]}


def judged(done):
    return {(each["kind"], each["colouring"]) for each in done.results["findings"] if each["answer"] == "yes"}


def test_page_one_opens_with_the_question_and_claims_nothing_that_rests_on_it(project):
    assert {("worsening", None), ("leader", None), ("forecast", None)} <= judged(project.analyse(SPEC, LOG))
    done = project.analyse(SPEC | {"unconfirmed": ["dataset.columns.unit"]}, formats=["html"])
    assert judged(done) == {("draft", None)}
    assert "Key findings This is a draft: it rests on a guess about the data. Is the unit, the asset" in done.page_one
    for kind in ("worsening", "forecast"):
        withheld = done.finding(kind)
        assert (withheld["value"], withheld["settled_by"]) == (None, ["dataset.columns.unit"])


@pytest.mark.parametrize(
    ("key", "lost"),
    [
        ("dataset.columns.cost", {("leader", None), ("leader", "part"), ("rising_cost", None)}),
        ("colourings.part", {("leader", "part")}),
    ],
)
def test_what_does_not_rest_on_a_guess_is_still_said(project, key, lost):
    before = judged(project.analyse(SPEC, LOG))
    assert judged(project.analyse(SPEC | {"unconfirmed": key})) == (before - lost) | {("draft", None)}


@pytest.mark.parametrize("more", [{"by": "site"}, {"report": {"formats": ["html"], "sections": ["overview"]}}])
def test_any_report_says_that_it_is_a_draft(project, more):
    done = project.analyse(SPEC | more | {"unconfirmed": ["dataset.planned"]}, LOG, formats=["html"])
    assert "Is none of the work planned?" in done.page_one
    assert judged(done) == {("draft", None)}


def test_nor_does_page_one_put_the_verdicts_into_words(project):
    tested = SPEC | {"tests": ["homogeneity"]}
    assert "The units differ in rate" in project.analyse(tested, LOG, formats=["html"]).page_one
    page = project.analyse(tested | {"unconfirmed": "dataset.columns.unit"}, formats=["html"]).page_one
    assert "The units differ in rate" not in page and "These verdicts rest on what was guessed" in page


def test_a_key_that_no_spec_has_is_refused(project):
    refusal = project.refusal(SPEC | {"unconfirmed": ["dataset.column.unit"]}, LOG)
    assert 'unconfirmed[1]: no key "dataset.column.unit". Did you mean "dataset.columns.unit"?' in refusal
