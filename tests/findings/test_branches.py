"""Every branch of the findings says what is true of the results that reach it."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import pytest

import sojourn.findings
from findings import (
    cases_actions,
    cases_doubt,
    cases_forecast,
    cases_leaders,
    cases_lives,
    cases_parts,
    cases_patterns,
    cases_strata,
    cases_trend,
    cases_wear,
)
from findings.answers import (
    DOWN,
    SAME,
    UP,
    lasting,
    lately,
    leading,
    overview,
    replacement,
    stratum,
    trend,
    unsupported,
    weibull,
)
from findings.handmade_results import e, findings_of, verdict
from sojourn.findings import guesses, page_one
from sojourn.findings.estimate_wording import against
from sojourn.findings.finding import Finding
from sojourn.sources.data_notes import DataNote
from sojourn.spec.finding_kinds import FINDING_KINDS
from sojourn.wording.numbers import rough, share
from support.analysis import Project

TOPICS = (cases_doubt, cases_forecast, cases_leaders, cases_patterns, cases_strata, cases_trend, cases_wear)
#: The kind of data; the results; the kind, answer and any priority of a finding that they lead to; and what it says.
CASES = [("events", *case) for topic in TOPICS for case in topic.OF_EVENTS]
CASES += [("lifetimes", *case) for topic in TOPICS for case in topic.OF_LIVES]
RUNS = cases_parts.CASES + cases_lives.CASES + cases_actions.CASES


@pytest.fixture(scope="module")
def findings(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("findings"))
    colourings = {"kind": {"column": "work"}, "work": {"column": "work", "preventive": "planned"}}
    log = "unit,time,work\n" + "".join(f"{'ab'[time % 2]},{time},planned\n" for time in range(1, 101))
    lives = {"kind": "lifetimes", "columns": {"time": "time"}}
    checked = {
        data: project.check({"dataset": dataset | {"time_unit": "days"}, "colourings": colourings}, log)
        for data, dataset in (("events", {}), ("lifetimes", lives), ("discrete", lives | {"discrete": True}))
    }
    return lambda data, answers: findings_of(checked[data], answers)


@pytest.mark.parametrize(("data", "answers", "expected", "words"), CASES, ids=[case[-1][:40] for case in CASES])
def test_a_finding_has_its_kind_answer_priority_and_words(findings, data, answers, expected, words):
    found = findings(data, answers)
    first = next(finding for finding in found if words in finding.whole)
    assert f"{first.kind} {first.answer} {first.priority or ''}".strip() == expected
    assert all(finding.kind != "error" and finding.text.startswith(finding.claim) for finding in found)
    names = [(finding.kind, finding.stratum, finding.colouring, finding.subject) for finding in found]
    assert len(set(names)) == len(names)


@pytest.mark.parametrize(("run", "expected", "words"), RUNS, ids=[case[-1][:40] for case in RUNS])
def test_a_finding_of_a_whole_run_has_its_kind_answer_and_words(run, expected, words):
    first = next(finding for finding in run() if words in finding.whole)
    assert f"{first.kind} {first.answer} {first.subject or ''}".strip() == expected
    names = [(finding.kind, finding.stratum, finding.colouring, finding.subject) for finding in run()]
    assert len(set(names)) == len(names)


@pytest.mark.parametrize(
    ("answers", "kind", "answer", "size"),
    [
        ([lately(*UP)], "worsening", "yes", UP),
        ([lately(*DOWN)], "improving", "yes", DOWN),
        ([lately(*DOWN)], "worsening", "not_shown", DOWN),
        # Only the whole log shows the rise, so the ratio is that of its end to its start.
        ([overview(trend=trend((1.2, 0.9, 1.6), 0.001, 1, whole=UP))], "worsening", "yes", UP),
        ([leading(overview(), ratio=UP, unit="a")], "leader", "yes", UP),
        ([weibull(e("shape", *SAME), e("shape", *UP, group="x"), x=1, y=0)], "wear", "yes", UP),
        ([replacement(1)], "replacement", "yes", (50, 40, 60)),
        # Limits that still allow a large effect cannot say that there is none.
        ([lately(1.7, 0.5, 13)], "worsening", "cannot_judge", (1.7, 0.5, 13)),
        ([lately(1.7, 0.5, 13)], "improving", "not_shown", (1.7, 0.5, 13)),
        ([lately(0.5, 0.1, 2)], "improving", "cannot_judge", (0.5, 0.1, 2)),
        ([weibull(e("shape", 3.1, 2.3, 4.1), all=0)], "wear", "cannot_judge", (3.1, 2.3, 4.1)),
        ([weibull(e("shape", 1.2, 1.01, 1.5), all=0)], "wear", "not_shown", (1.2, 1.01, 1.5)),
        ([unsupported(e("shape", 2, 0.9, 4))], "replacement", "cannot_judge", (None,) * 3),
        (
            [unsupported(renewal="rejected").at(index) for index in (0, 1)],
            "strata_replacement",
            "cannot_judge",
            (0, None, None),
        ),
    ],
)
def test_the_value_agrees_with_the_answer(findings, answers, kind, answer, size):
    [found] = [finding for finding in findings("events", answers) if finding.kind == kind]
    assert (found.answer, found.value, found.lower, found.upper) == pytest.approx((answer, *size))


@pytest.mark.parametrize(
    ("data", "answers"),
    [
        ("events", [overview().of_a_log(excluded={"where": 50, "outside_window": 50, "no_time": 1})]),
        ("events", [stratum(0, 5), stratum(1, 5)]),
        ("events", [weibull(*lasting(40), all=-1)]),
        ("lifetimes", [overview()]),
    ],
)
def test_a_tie_or_an_empty_lead_stays_off_page_one(findings, data, answers):
    assert [finding for finding in findings(data, answers) if finding.on_page_one] == []


def phrases(path):
    """A module's strings of more than one word, other than its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    strings = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
    pieces = [piece for text in strings if isinstance(text, str) for piece in text.split("{}")]
    return {text.strip(" .,;") for text in pieces if " " in text.strip()}


def guessed(project):
    """Of every note, and of every key that can be unconfirmed: without a value, and with each kind of value."""
    checked = project.check({}, "unit,time\nA,1\n")
    fleet = replace(checked.fleet, notes=[DataNote(kind, "So it is.") for kind in guesses._NOTES])
    analysis = checked.analysis.model_copy(update={"unconfirmed": ("dataset.kind", "dataset.derive")})
    found = guesses.Guesses.of(fleet, analysis)
    values = (None, "lifetimes", {"a": {"not": "b", "min": 1, "max": 2}})
    asked = (guesses.question(key, value) for key in (*guesses._QUESTIONS, "dataset.derive") for value in values)
    withheld = [found.weighed(Finding.of(kind, "yes", "So it is.")) for kind in guesses._TOPIC_OF]
    one = guesses.Guesses.of(
        checked.fleet, checked.analysis.model_copy(update={"unconfirmed": ("dataset.columns.cost",)})
    )
    return [*found.findings, *one.findings, *withheld, Finding.of("draft", "yes", *asked)]


def test_the_cases_reach_every_kind_and_phrase_and_none_claims_a_cause_or_a_proof(findings, project):
    found = [finding for data, answers, _, _ in CASES for finding in findings(data, answers)]
    found += findings("discrete", [overview()])
    # Without its estimates, this gives the finding of a fault.
    found += findings("events", [verdict("independence", 0.001)])
    found += guessed(project)
    for topic in (cases_parts, cases_lives, cases_actions):
        found += [each for run, _, _ in topic.CASES for each in run() if each.kind in topic.KINDS]
    said = " ".join(finding.whole for finding in found)
    assert {finding.kind for finding in found} == set(FINDING_KINDS)
    written = set().union(*map(phrases, Path(sojourn.findings.__file__).parent.glob("*.py")))
    assert sorted(phrase for phrase in written if phrase.lower() not in said.lower()) == []
    assert not re.search(r"\b(caus(e|es|ed)|because|due to|prove[sdn]?|accepted|significant|p [=<])\b", said)


def test_five_are_chosen_by_their_priority_and_then_by_what_is_at_stake():
    offered = [
        ("note", 0.9),
        ("act", 0.1),
        ("plan", 1),
        ("act", 0.4),
        ("background", 1),
        ("target", 0.2),
        ("note", 0.1),
    ]
    offered = [Finding.of("wear", "yes", str(place)).competing(*each) for place, each in enumerate(offered)]

    def chosen(findings):
        ranked = page_one.ranked([Finding.of("leader", "yes", "no candidate"), *findings], on_page_one=True)
        return "".join(finding.text for finding in ranked if finding.on_page_one)

    assert [chosen(offered), chosen(offered[2:5]), chosen(offered[:5])] == ["31520", "324", "3120"]


@pytest.mark.parametrize(("others", "place"), [("target", 5), ("act", None)])
def test_the_answer_on_the_trend_keeps_a_place_unless_all_five_call_for_action(others, place):
    offered = [Finding.of("leader", "yes", str(k)).competing(others) for k in range(6)]
    found = page_one.ranked([*offered, Finding.of("worsening", "not_shown", "").competing("settled")], on_page_one=True)
    assert next(each.rank for each in found if each.kind == "worsening") == place


@pytest.mark.parametrize(
    ("parts", "shown"),
    [
        ((1.234, 1.111, 1.37), "23% higher (11% to 37% higher)"),
        ((0.74, 0.5, 1.06), "25% lower (50% lower to 5% higher)"),
        ((1.2, 1.004, 1.5), "20% higher (0.4% to 50% higher)"),
        ((0.2, 0.01, 0.6), "80% lower (40% to 99% lower)"),
        ((5.55, 2.4, 17.2), "5.5 times as high (2.4 to 17)"),
        ((4, 1.5, None), "4 times as high (1.5 or more)"),
    ],
)
def test_a_ratio_is_put_as_a_change(parts, shown):
    assert against(e("", *parts)) == shown


def test_prose_figures_are_round_but_never_rounded_to_all_or_nothing():
    assert [rough(x) for x in (3_712_345, 999_600, 1234, 0.0123)] == ["3.7 million", "1 million", "1,200", "0.012"]
    assert [share(x) for x in (0, 0.001, 0.356, 0.999, 1)] == ["0%", "under 1%", "36%", "over 99%", "100%"]
