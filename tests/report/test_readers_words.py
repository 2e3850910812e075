"""The reader's own words, currency, units of time and scripts."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from sojourn.histories.stratum import Clock
from sojourn.report.text.page_text import reworded, tidied
from sojourn.wording.numbers import money, span
from sojourn.wording.sentences import shortened
from sojourn.wording.vocabulary import Vocabulary, plural
from support.analysis import words_of
from support.pdf_layout import read_pdf

NOUNS = {"unit": "excavator", "units": "excavators", "event": "unit trip", "events": "unit trips"}
HEBREW = ("מדחס", "מסוע 7", "משאבה")


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("A unit's rate. Units differ.", "An excavator's rate. Excavators differ."),
        ("an event on each unit", "a unit trip on each excavator"),
        ("unit Unit 3 leads, by “Unit price”", "excavator Unit 3 leads, by “Unit price”"),
        ("per unit of time, in the time unit", "per unit of time, in the time unit"),
        (
            "set dataset.units, or see `units` and overview_units.csv",
            "set dataset.units, or see `units` and overview_units.csv",
        ),
        ("Unit", "Unit"),
        ("a community of united events", "a community of united unit trips"),
    ],
)
def test_our_nouns_are_replaced_once_and_the_users_names_are_not(ours, theirs):
    worded = Vocabulary(NOUNS, ["Unit 3", "Unit"])
    assert worded(ours) == worded(theirs) == theirs


def test_plurals_follow_english_and_a_spec_can_give_others(project):
    assert [plural(each) for each in ("pump", "press", "assembly", "bay")] == ["pumps", "presses", "assemblies", "bays"]
    refused = project.refusal({"report": {"words": {"units": "aircraft"}}}, "unit,time\nA,1\n")
    assert 'report.words.units: this is a plural. Give "unit" too.' in refused


def test_markup_and_code_are_left_alone_and_the_words_stay_text():
    page = reworded('<p class="unit">a unit &amp; <code>unit</code></p>', Vocabulary({"unit": "<b>x"}))
    assert page == '<p class="unit">a &lt;b&gt;x &amp; <code>unit</code></p>'


def fleet(names):
    rng, start = np.random.default_rng(1), datetime(2020, 1, 1)
    return "unit,time,cost,mode\n" + "".join(
        f"{name},{start + timedelta(hours=hour)},{rng.integers(100, 900)},{'Seal failure' if hour % 5 else 'Leak'}\n"
        for name, n in zip(names, (300, 60, 60), strict=True)
        for hour in rng.choice(26_000, n, replace=False).tolist()
    )


def test_the_words_and_the_currency_reach_the_findings_and_every_section(project):
    spec = {"dataset": {"columns": {"unit": "unit", "time": "time", "cost": "cost"}}, "title": "Unit failures"}
    spec["colourings"] = {"mode": {"column": "mode"}}
    report = {"formats": ["html"], "notes": "One unit had a failure."}
    project.analyse(spec | {"report": report}, fleet(["Unit 1", "B", "C"]))
    report |= {"words": {"unit": "aircraft", "units": "aircraft", "failure": "snag"}, "currency": "€"}
    done = project.analyse(spec | {"report": report})
    assert done.finding("leader", subject="Unit 1")["claim"].startswith("Aircraft Unit 1 is a bad actor: it has snags")
    assert re.search(r"costing about €[\d,]+", done.finding("forecast")["claim"])
    prose = words_of(re.sub("<(code|pre)>.*?</\\1>", "", done.html, flags=re.S))
    for own in ("Unit failures", "One unit had a failure.", "Unit 1", "Seal failure"):
        assert own in prose
        prose = prose.replace(own, "")
    assert not re.findall(r".{20}(?<![.\w])(?<!time )(?:[Uu]nit|[Ff]ailure|[Ee]vent)s?\b(?! of time).{10}", prose)
    assert "Cost (€)" in prose and "with a cost of €" in prose


def test_an_amount_has_its_sign_before_its_currency():
    assert [money("−40", "€"), money("1,200", "EUR"), money("7", None)] == ["−€40", "EUR\u00a01,200", "7"]


@pytest.mark.parametrize(
    ("clock", "length", "said"),
    [
        (Clock("days", 0.0, 86_400), 0.229, "5.5 hours"),
        (Clock("days", 0.0, 86_400), 0.00959, "14 minutes"),
        (Clock("days"), 115, "120 days"),
        (Clock("days"), 56_900, "160 years"),
        (Clock("hours"), 56_900, "57,000 hours"),
        (Clock("years"), 0.5, "6 months"),
        (Clock("cycles"), 0.25, "0.25 cycles"),
        (Clock("days", 0.0, 86_400, "km"), 0.25, "0.25 km"),
    ],
)
def test_a_time_is_in_a_unit_that_suits_it(clock, length, said):
    scale, unit = clock.suited(length)
    assert span(length * scale, unit, 2) == said


def test_right_to_left_text_is_isolated_once_and_control_characters_are_dropped():
    name = shortened(HEBREW[1], 60)
    assert name == shortened(name, 60) == f"\u2068{HEBREW[1]}\u2069"
    assert tidied(f"<p>to {name}, 24% to {HEBREW[0]}, 9%\x07\u202e</p>") == (
        f"<p>to {name}, 24% to \u2068{HEBREW[0]}\u2069, 9%  </p>"
    )


def test_in_print_a_share_stays_on_its_own_side_of_a_hebrew_name(project):
    dataset = {"columns": {"time": "time", "cost": "cost"}}
    spec = {
        "dataset": dataset,
        "by": "unit",
        "tests": [],
        "models": [],
        "report": {"formats": ["pdf"], "sections": ["summary"]},
    }
    done = project.analyse(spec, fleet(HEBREW))
    shares = re.findall(r"\d+%", done.finding("strata_share")["text"])
    # WeasyPrint draws the glyphs from left to right, and this reads them in that order.
    page = read_pdf(done.folder / "report.pdf").pages[0]
    line = re.sub("[\u0590-\u05ff]+", "NAME", page.extract_text(extraction_mode="layout"))
    assert re.search(rf"{shares[0]}\s+falls\s+to\s+NAME\s+and\s+{shares[1]}\s+to", line), line


def test_in_print_a_column_is_wide_enough_for_the_readers_word(project):
    spec = {"tests": [], "models": [], "report": {"formats": ["pdf"], "words": {"unit": "turbogenerator"}}}
    done = project.analyse(
        spec | {"dataset": {"columns": {"unit": "unit", "time": "time", "cost": "cost"}}}, fleet("ABC")
    )
    printed = " ".join(page.extract_text() for page in read_pdf(done.folder / "report.pdf").pages)
    assert "Turbogenerator Time" in " ".join(printed.split())


def test_an_amount_in_a_caution_has_the_currency_on_the_page_and_none_in_the_results(project):
    spec = {"tests": [], "models": [], "report": {"formats": ["html"], "currency": "€"}}
    spec["dataset"] = {"columns": {"unit": "unit", "time": "time", "cost": "cost"}}
    done = project.analyse(spec, "unit,time,cost\nA,1,-1\nA,2,50\nA,4,70\n")
    assert "negative in 1 row, by €1 in all" in done.text
    assert any("negative in 1 row, by 1 in all" in each for each in done.record("overview", "overview")["cautions"])
