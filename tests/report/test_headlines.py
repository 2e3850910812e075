"""Every branch of page one's wording says what is true of the answers that reach it."""

import re

import jinja2
import pytest
from markupsafe import Markup

from report.handmade_results import among, e, forecast, headlines, model, verdict, warned
from sojourn.findings.ratio_wording import against
from sojourn.report.view.headlines import Headline, chosen
from sojourn.resources import resource
from sojourn.wording.numbers import rough, share
from support.analysis import Project, words_of


def overview(*estimates, events=400, **fields):
    totals = [e("events", events), e("cost", 1_234_567), e("downtime", 90)]
    return model("overview", "overview", *totals, *estimates, note="the last year", **fields)


def units(name="cost_share", **shares):
    return among(name, "unit", **shares or {"A": 0.5, "B": 0.3, "C": 0.1, "D": 0.1})


def colours(name="cost_share", by="kind", **shares):
    return model("overview", "overview", *among(name, "colour", **shares), colouring=by)


def lately(*rate, cost=None):
    return overview(e("recent_rate_ratio", *rate), *([e("recent_cost_ratio", *cost)] if cost else []))


def weibull(*estimates, **courses):
    parts = [e("hazard_trend", course, group=None if name == "all" else name) for name, course in courses.items()]
    return model("weibull", "per_colour", *parts, *estimates)


def worn(*estimates):
    return model("weibull", "per_colour", *estimates, colouring="kind")


def lasting(median, group=None):
    return e("b10", median / 4, median / 5, median / 3, group=group), e(
        "median", median, 0.9 * median, 1.1 * median, group=group
    )


def groups(outcome):
    alive = [e("survival", x, x - 0.1, x + 0.1, group=g, at=at) for g, at, x in SURVIVAL]
    return model("incidence", "kaplan_meier", *alive).also("log_rank", verdict=outcome, p_value=0.5)


def replacement(worthwhile):
    sizes = [e("best_age", 50, 40, 60), e("saving", 0.3, 0.2 * worthwhile, 0.4), e("worthwhile", worthwhile)]
    return model("replacement", "age_replacement", *sizes, e("cost_ratio", 5), e("oldest_age", 100))


def stratum(index, total, measure="events", gap=None):
    gaps = [e("mean_time_between_events", *gap)] if gap else []
    return model("overview", "overview", e(measure, total), *gaps).at(index)


def cause_time(concordance):
    sizes = (
        e("p_value", 0.001, colour="leak"),
        e("concordance", concordance, concordance - 0.1, concordance + 0.1, colour="leak"),
    )
    return verdict("cause_time", 0.001, *sizes, colouring="kind")


def trends(*p_values):
    return [verdict("stationarity", p).at(index) for index, p in enumerate(p_values)]


SURVIVAL = [("x", 10, 0.8), ("y", 10, 0.7), ("x", 20, 0.6), ("y", 20, 0.2)]
ALIKE, UNLIKE = verdict("homogeneity", 0.5), verdict("homogeneity", 0.001, e("rate_ratio", 2, 1.5, 2.7, unit="B"))
STEADY = verdict("stationarity", 0.5, e("shape", 1, 0.9, 1.1))
RISING = verdict("stationarity", 0.001, e("shape", 2, 1.8, 2.2))
FALLING = verdict("stationarity", 0.001, e("shape", 0.5, 0.4, 0.6), statistic=-3)
CURVED = verdict("stationarity", 0.001, note="curved")
GAP = e("mean_time_between_events", 12, 10, 15)
UP, DOWN, SAME = (1.5, 1.2, 1.9), (0.5, 0.4, 0.62), (1.05, 0.9, 1.2)
SHOCKS = [e("coincidences", 40), e("expected_coincidences", 10), e("excess_coincidences", 30), e("within", 1)]

#: The answers, the call that they should lead to, and what that finding should say.
OF_EVENTS = [
    (
        [overview(*units(), *units("cost_rate", A=1, B=2)), UNLIKE],
        "target",
        "Units A and B cost the most. Of a total cost of 1.23 million, 50% falls to unit A and 30% to B. For the time "
        "watched, B costs the most. B has events 2.0 times as often as the others (1.5 to 2.7). Start any search for "
        "savings with A.",
    ),
    ([overview(*units("downtime_share", A=0.9, B=0.1))], "target", "Unit A has the most downtime. Of the 90 days of"),
    ([overview(*units("event_share"), events=20)], "target", "have the most events. Of the 20 events, 50% falls"),
    ([overview(*units(), events=20)], "target", "With so few events, the order may be chance."),
    ([overview(*units(A=0.55, B=0.45))], "note", "55% falls to unit A. The shares are close, so none stands out."),
    ([stratum(k, 100 - k) for k in range(50)], "note", "Of a total of 3,775, they have 8% between them"),
    (
        [overview(*units(A=0.04, **dict.fromkeys(map(str, range(96)), 0.01)))],
        "note",
        "No few units make much of the total",
    ),
    ([overview(*units()), ALIKE], "target", "not shown to differ in how often they stop, so look at the largest jobs"),
    (
        [overview(*units("event_share")), ALIKE],
        "settled",
        "No unit is shown to have events more often than the others.",
    ),
    ([overview(*among("cost_share", "group", x=0.8, y=0.2))], "target", "80% falls to group x. A group's total also"),
    (
        [overview(), colours(unknown=0.4, other=0.3, pump=0.2, seal=0.06, valve=0.04)],
        "target",
        "By kind, “pump” costs the most of those named. Of a total cost of 1.23 million, 20% falls to “pump”. Those "
        "grouped as “other” have 30%. Another 40% is not labelled, which is enough to change the order",
    ),
    ([overview(), colours(pump=0.8, seal=0.15, unknown=0.05)], "target", "5% is not labelled. Improvements have"),
    ([overview(), colours(pump=0.55, seal=0.45)], "note", "The shares are close, so none stands out."),
    ([overview(events=9), colours(pump=0.8, seal=0.2)], "target", "With so few, the order may be chance."),
    (
        [overview(), colours(by="work", planned=0.2, repair=0.8)],
        "note",
        "Planned work makes up 20% of the cost. That is “planned”, by work; “repair” makes up 80%.",
    ),
    (
        [overview(GAP, e("mean_time_to_repair", 2, 1.5, 3), e("availability", 0.85, 0.8, 0.9)), STEADY],
        "note",
        "A unit has run for 12.0 days between events, on average. The range is 10.0 to 15.0. A repair took 2.0 (1.5 to "
        "3.0) days. Availability was 85% (80% to 90%). No trend is shown, so it can serve for planning.",
    ),
    ([overview(GAP), RISING], "note", "The rate has not been steady, so do not plan on one average."),
    ([overview(GAP), warned(STEADY, "hump")], "note", "do not plan on one average."),
    ([overview(GAP), STEADY, UNLIKE], "note", "The units differ, so use each one's own figure."),
    ([overview(GAP)], "note", "It was not tested for a trend"),
    (
        [RISING, lately(*SAME)],
        "act",
        "Things are getting worse: events are growing more frequent. With each doubling of a unit's age, its rate of "
        "events is 100% higher (75% to 130% higher). In the last year, against the time before, the rate of events was "
        "5% higher (10% lower to 20% higher). Past averages understate",
    ),
    ([FALLING, lately(*UP)], "act", "Events have picked up lately, after a long fall."),
    ([RISING, lately(*DOWN)], "plan", "Events grew more frequent with age, but have eased lately."),
    ([STEADY, lately(*UP)], "act", "Things have been worse lately: events are more frequent."),
    (
        [STEADY, lately(*SAME, cost=UP)],
        "act",
        "and cost 50% higher (20% to 90% higher). Over the whole time watched no",
    ),
    ([FALLING], "plan", "Things are improving: events are growing less frequent. With each doubling of a unit's age, "),
    ([FALLING], "plan", "29% lower (24% to 34% lower). Less use or less recording would look the same"),
    ([lately(*DOWN)], "plan", "Events have been less frequent lately."),
    ([CURVED], "plan", "Events are more frequent early and late than in between. One average misleads"),
    ([STEADY], "settled", "The records do not show things getting worse. With each doubling of a unit's age, its rate"),
    ([STEADY], "settled", "could still be 7% lower to 7% higher. A change within that range would go unseen"),
    ([warned(STEADY, "hump"), lately(*SAME, cost=SAME)], "settled", "rose and then fell back. A change within those"),
    ([forecast(200, "2020-01-01", "2020-12-30")], "plan", "Expect about 200 events"),
    (
        [forecast(200, None, None, cost=2e6)],
        "plan",
        "costing about 2 million. The range is 100 to 400 events and a cost of 1 million to 4 million",
    ),
    ([replacement(1)], "act", "about 50 days"),
    ([replacement(0)], "plan", "may save money, but that is not shown"),
    (
        [weibull(*lasting(40), all=1)],
        "note",
        "An event grows more likely the longer a unit has run. A tenth of runs end",
    ),
    (
        [verdict("independence", 0.001, *SHOCKS, cautions=["No dates."])],
        "act",
        "Two had an event in the same day 40 times, where chance gives 10. Check the listed times",
    ),
    (
        [verdict("colour_stationarity", 0.001, e("share_drift", 0.2, 0.1, 0.3, colour="leak"), colouring="kind")],
        "note",
        "The share of leak rose over a unit's time under watch, changing by 20 percentage points (10 to 30).",
    ),
    (
        [verdict("colour_stationarity", 0.001, e("share_drift", -0.2, -0.3, -0.1, colour="leak"), colouring="kind")],
        "note",
        "The share of leak fell",
    ),
    ([verdict("poisson", 0.001, e("shape", 0.6, 0.5, 0.7), statistic=-4)], "note", "Events come in bursts. On a scale"),
    ([verdict("poisson", 0.001)], "note", "Events come more regularly than at random. Wear would do that"),
    ([verdict("renewal", 0.001, e("correlation", 0.3, 0.2, 0.4))], "background", "Successive gaps are correlated."),
    ([model("mcf", "nelson", e("mcf", 5, 4, 6, at=10))], "background", "A unit has 5.0 events on average by age 10"),
    ([stratum(0, 100), stratum(1, 300)], "target", "S1 has the most events. Of a total of 400, 75% falls to S1."),
    ([stratum(k, 10 - k, "cost") for k in range(3)], "target", "S0 and S1 cost the most. Of a total of 27, 37% falls"),
    ([stratum(k, 10 - k, "cost") for k in range(2)], "target", "S0 costs the most."),
    ([stratum(k, 10 - k, "downtime") for k in range(3)], "target", "have the most downtime. Of a total of 27 days,"),
    (
        [stratum(0, 9, gap=(50, 40, 60)), stratum(1, 9, gap=(10, 8, 12))],
        "target",
        "S1 has the shortest time between events. It is 10.0 days (8.0 to 12.0), against 50 (40 to 60) for S0, which "
        "has the longest. The ranges do not overlap",
    ),
    ([stratum(0, 9, gap=(11, 9, 60)), stratum(1, 9, gap=(10, 8, 12))], "note", "The ranges overlap"),
    ([stratum(k, 9, gap=(k + 2, k + 1, k + 3)) for k in range(12)], "note", "Among 12 strata the extremes are partly"),
    (
        [RISING, FALLING.at(1), CURVED.at(2), STEADY.at(3), stratum(4, 0)],
        "act",
        "Things are getting worse in 1 of the 5 strata. Events are growing more frequent in S0, so past averages "
        "understate what is to come there. They are growing less frequent in S1. Events are more frequent early and "
        "late than in between in S2.",
    ),
    (
        [FALLING, STEADY.at(1)],
        "settled",
        "No stratum is shown to be getting worse. Events are growing less frequent in S0",
    ),
    (trends(0.04, 0.5), "settled", "Taken alone, S0 would show a rise, but among so many that may be chance."),
    (
        trends(*[0.04] * 8),
        "act",
        "though none can be named for sure. Taken alone, 8 show a rise, where chance gives about 0.2.",
    ),
    (trends(1e-9, *[0.04] * 8), "act", "worse in at least 1 of the 9 strata."),
    (
        [forecast(900, "2004-01-01", "2004-12-30"), forecast(100, "2020-01-01", "2020-12-30").at(1)],
        "plan",
        "S1 has the heaviest forecast.",
    ),
    (
        [replacement(0), replacement(1).at(1)],
        "act",
        "would pay in 1 of the 2 strata, at the costs given. That is in S1.",
    ),
    ([replacement(0), replacement(0).at(1)], "plan", "Scheduled work is not shown to pay in any stratum"),
    ([UNLIKE.at(k) for k in range(5)], "note", "in 5 of the 5 strata. That is in S0, S1, S2 and 2 more."),
    ([verdict("independence", 0.001).at(1)], "act", "more often than chance explains in 1 of the 2 strata."),
]
OF_LIVES = [
    (
        [weibull(*lasting(40), all=1)],
        "act",
        "Failure grows more likely with age. A tenth fail by 10.0 days (8.0 to 13.3), and half by 40 (36 to 44). "
        "Scheduled replacement may pay",
    ),
    ([weibull(*lasting(400), all=1), replacement(1)], "plan", "it is an extrapolation. Only such wear can make"),
    ([weibull(all=0), replacement(1)], "plan", "with age. That is the course over all ages together."),
    ([overview(), colours("event_share", "work", planned=0.6, leak=0.4)], "note", "60% of the lives that ended."),
    ([weibull(all=-1)], "plan", "Failure grows less likely with age. Early defects would do this"),
    ([weibull(all=0)], "plan", "not shown to grow more or less likely with age. The records give no ground"),
    ([weibull(all=1).also("kolmogorov_smirnov", verdict="rejected")], "act", "The curve behind this fits badly"),
    (
        [weibull(*lasting(40, "x"), *lasting(20, "y"), x=1, y=-1)],
        "act",
        "with age in group x. It grows less likely in group y. In group y, the shortest-lived, a tenth fail by 5.0",
    ),
    (
        [groups("rejected")],
        "target",
        "The groups do not last equally long. The gap is widest at 20 days, when 60% (50% to 70%) of group x are still "
        "running, against 20% (10% to 30%) of group y.",
    ),
    ([groups("not_rejected")], "settled", "The groups are not shown to differ in how long they last."),
    ([model("incidence", "kaplan_meier", e("survival", 0.5, 0.4, 0.6, at=10))], "plan", "50% of lives last beyond 10"),
    (
        [
            worn(
                e("hazard_trend", 1, colour="wear", group="x"),
                e("hazard_trend", 0, colour="wear", group="y"),
                e("hazard_trend", 0, colour="shock", group="x"),
                e("b10", 30, 20, 45, colour="wear", group="x"),
                e("b10", 3, 2, 4, colour="wear", group="y"),
            )
        ],
        "note",
        "Failure by “wear” grows more likely with age. That is not shown in every group. It is not shown for “shock”, "
        "which replacing by age may do nothing to prevent. If it acted alone and independently, “wear” would end a "
        "tenth of lives in group x by 30 days (20 to 45).",
    ),
    (
        [cause_time(0.7)],
        "note",
        "“leak” tends to come later than the rest. Set against one of the rest, it has the longer run in 70%",
    ),
    ([cause_time(0.3)], "note", "“leak” tends to come sooner"),
    ([overview(), colours("event_share", leak=0.8, stuck=0.2)], "target", "“leak” has the most failures."),
    (
        [model("weibull", "per_colour", *lasting(life)).at(k) for k, life in enumerate((40, 20))],
        "target",
        "S1 has the shortest median life.",
    ),
    ([stratum(0, 1), stratum(1, 3)], "target", "S1 has the most failures."),
]
CASES = [("events", *case) for case in OF_EVENTS] + [("lifetimes", *case) for case in OF_LIVES]
CASES += [
    (
        "a stratum",
        trends(0.04, 0.5),
        "settled",
        "The rate of events may be changing. A rise shows in this stratum alone",
    )
]


@pytest.fixture(scope="module")
def findings(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("headlines"))
    colourings = {"kind": {"column": "work"}, "work": {"column": "work", "preventive": "planned"}}
    log = "unit,time,work\n" + "".join(f"a,{time},planned\n" for time in range(1, 101))
    checked = {
        kind: project.check({"dataset": dataset | {"time_unit": "days"}, "colourings": colourings}, log)
        for kind, dataset in (("events", {}), ("lifetimes", {"kind": "lifetimes", "columns": {"time": "time"}}))
    }
    return lambda kind, answers: headlines(checked.get(kind, checked["events"]), answers, kind == "a stratum")


@pytest.mark.parametrize(("kind", "answers", "call", "words"), CASES, ids=[case[-1][:40] for case in CASES])
def test_a_finding_has_its_words_and_its_rank(findings, kind, answers, call, words):
    found = findings(kind, answers)
    assert [each for each, text in found if words in text] == [call], found


@pytest.mark.parametrize(
    ("kind", "answers"),
    [
        ("events", [overview(*units(A=0.25, B=0.25, C=0.25, D=0.25))]),
        ("events", [overview(), colours(unknown=1.0, pump=0.0)]),
        ("events", [stratum(0, 5), stratum(1, 5)]),
        ("events", [weibull(*lasting(40), all=-1)]),
        ("lifetimes", [overview(*among("event_share", "group", x=0.8, y=0.2))]),
    ],
)
def test_a_tie_or_an_empty_lead_is_no_finding(findings, kind, answers):
    assert findings(kind, answers) == []


def phrases(node):
    """A template's text, and its strings of more than one word."""
    for part in node.find_all((jinja2.nodes.TemplateData, jinja2.nodes.Const)):
        text = getattr(part, "data", None) or getattr(part, "value", None)
        if isinstance(text, str) and (isinstance(part, jinja2.nodes.TemplateData) or " " in text):
            yield from (words_of(piece).strip(" .,;") for piece in text.split("%s"))


def test_the_cases_reach_every_phrase_and_none_claims_a_cause_or_a_proof(findings):
    said = " ".join(text for kind, answers, _, _ in CASES for _, text in findings(kind, answers))
    written = {
        phrase
        for path in resource("templates").glob("findings/*.html")
        for phrase in phrases(jinja2.Environment().parse(path.read_text()))
    }
    assert sorted(phrase for phrase in written - {"not shown"} if phrase not in said) == []
    assert not re.search(r"\b(caus(e|es|ed)|because|due to|prove[sdn]?|accepted|significant|p [=<])\b", said)


def test_six_are_chosen_by_their_call_and_then_by_what_is_at_stake():
    offered = [
        ("note", 0.9),
        ("act", 0.1),
        ("plan", 1),
        ("act", 0.4),
        ("background", 1),
        ("target", 0.2),
        ("note", 0.1),
    ]
    offered = [Headline(call, stake, None, Markup(place)) for place, (call, stake) in enumerate(offered)]
    assert [headline.words for headline in chosen(offered)] == list("315206")
    assert [headline.words for headline in chosen(offered[2:5])] == list("324")
    assert [headline.words for headline in chosen(offered[:5])] == list("3120")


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
