"""Every branch of the findings says what is true of the results that reach it."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import pytest

import sojourn.findings
from findings.handmade_results import Answer, among, e, findings_of, forecast, model, verdict, warned
from sojourn.findings import page_one
from sojourn.findings.estimate_wording import against
from sojourn.findings.finding import Finding
from sojourn.spec.finding_kinds import FINDING_KINDS
from sojourn.steps.products import Caution, Listing, Note, Record
from sojourn.wording.numbers import rough, share
from support.analysis import Project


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


def policy(*sizes, overhaul=False, ratio=5, **fields):
    """`sizes` come first, so they take the place of those of a policy that pays."""
    usual = replacement(1).records[0].estimates
    method = "minimal_repair" if overhaul else "age_replacement"
    return model("replacement", method, *sizes, e("cost_ratio", ratio), *usual, **fields)


def unsupported(*sizes, **verdicts):
    answer = model("replacement", "age_replacement", *sizes, e("cost_ratio", 5), reason="it is of no use")
    return replace(answer, outcome={"verdicts": verdicts})


def tried(actuals, error=None, constant=0.5, cost=None, at=365):
    """A forecast whose back-test allowed 5 to 15 events each time. `cost` is the number of its ranges that held."""
    sizes = {"cut_offs": len(actuals), "covered": sum(5 <= actual <= 15 for actual in actuals)}
    sizes |= {"typical_error": error, "constant_rate_error": constant}
    sizes |= {} if cost is None else {"cost_cut_offs": len(actuals), "cost_covered": cost, "cost_typical_error": 0.4}
    answer = forecast(10, 0.0, 365.0).also("backtest", *(e(name, size, at=at) for name, size in sizes.items()))
    rows = [[0, 1, 1, 10, 5, 15, actual] for actual in actuals]
    return replace(
        answer, listings=[*answer.listings, Listing(name="forecast_backtest", caption="", columns=[], rows=rows)]
    )


def without_answer(step, status="not_estimable", **outcome):
    return Answer(step, [Record(method="any", status=status, reason="too few events")], outcome=outcome)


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

NO = e("worthwhile", 0)
AGES = [e("best_age", 10 * k, unit=f"u{k}") for k in range(1, 5)]
SHAPES = [e("shape", 2, unit=f"u{k}") for k in range(1, 6)]

#: The results; the kind, answer and any priority of a finding that they lead to; and what it says.
OF_EVENTS = [
    (
        [overview(*units(), *units("cost_rate", A=1, B=2)), UNLIKE],
        "unit_share yes target",
        "Units A and B cost the most. Of a total cost of 1.23 million, 50% falls to unit A and 30% to B. For the time "
        "watched, B costs the most. B has events 2.0 times as often as the others (1.5 to 2.7). Start any search for "
        "savings with A.",
    ),
    (
        [overview(*units("downtime_share", A=0.9, B=0.1))],
        "unit_share yes target",
        "Unit A has the most downtime. Of the 90 days of",
    ),
    (
        [overview(*units("event_share"), events=20)],
        "unit_share yes target",
        "have the most events. Of the 20 events, 50% falls",
    ),
    ([overview(*units(), events=20)], "unit_share yes target", "With so few events, the order may be chance."),
    (
        [overview(*units(A=0.55, B=0.45))],
        "unit_share yes note",
        "55% falls to unit A. The shares are close, so none stands out.",
    ),
    (
        [stratum(k, 100 - k) for k in range(50)],
        "strata_share yes note",
        "Of a total of 3,775, they have 8% between them",
    ),
    (
        [overview(*units(A=0.04, **dict.fromkeys(map(str, range(96)), 0.01)))],
        "unit_share yes note",
        "No few units make much of the total",
    ),
    (
        [overview(*units()), ALIKE],
        "unit_share yes target",
        "not shown to differ in how often they stop, so look at the largest jobs",
    ),
    (
        [overview(*units("event_share")), ALIKE],
        "leader not_shown settled",
        "No unit is shown to have events more often than the others.",
    ),
    (
        [overview(*among("cost_share", "group", x=0.8, y=0.2))],
        "group_share yes target",
        "80% falls to group x. A group's total also",
    ),
    (
        [overview(), colours(unknown=0.4, other=0.3, pump=0.2, seal=0.06, valve=0.04)],
        "colour_share yes target",
        "By kind, “pump” costs the most of those named. Of a total cost of 1.23 million, 20% falls to “pump”. Those "
        "grouped as “other” have 30%. Another 40% is not labelled, which is enough to change the order",
    ),
    (
        [overview(), colours(pump=0.8, seal=0.15, unknown=0.05)],
        "colour_share yes target",
        "5% is not labelled. Improvements have",
    ),
    ([overview(), colours(pump=0.55, seal=0.45)], "colour_share yes note", "The shares are close, so none stands out."),
    (
        [overview(events=9), colours(pump=0.8, seal=0.2)],
        "colour_share yes target",
        "With so few, the order may be chance.",
    ),
    (
        [overview(), colours(by="work", planned=0.2, repair=0.8)],
        "planned_share yes note",
        "Planned work makes up 20% of the cost. That is “planned”, by work; “repair” makes up 80%.",
    ),
    (
        [overview(GAP, e("mean_time_to_repair", 2, 1.5, 3), e("availability", 0.85, 0.8, 0.9)), STEADY],
        "time_between_events yes note",
        "A unit has run for 12.0 days between events, on average. The range is 10.0 to 15.0. A repair took 2.0 (1.5 to "
        "3.0) days. Availability was 85% (80% to 90%). No trend is shown, so it can serve for planning.",
    ),
    (
        [overview(GAP), RISING],
        "time_between_events yes note",
        "The rate has not been steady, so do not plan on one average.",
    ),
    ([overview(GAP), warned(STEADY, "hump")], "time_between_events yes note", "do not plan on one average."),
    (
        [overview(GAP), STEADY, UNLIKE],
        "time_between_events yes note",
        "The units differ, so use each one's own figure.",
    ),
    ([overview(GAP)], "time_between_events yes note", "It was not tested for a trend"),
    (
        [RISING, lately(*SAME)],
        "worsening yes act",
        "Things are getting worse: events are growing more frequent. With each doubling of a unit's age, its rate of "
        "events is 100% higher (75% to 130% higher). In the last year, against the time before, the rate of events was "
        "5% higher (10% lower to 20% higher). Past averages understate",
    ),
    ([FALLING, lately(*UP)], "worsening yes act", "Events have picked up lately, after a long fall."),
    ([RISING, lately(*DOWN)], "improving yes plan", "Events grew more frequent with age, but have eased lately."),
    ([STEADY, lately(*UP)], "worsening yes act", "Things have been worse lately: events are more frequent."),
    (
        [STEADY, lately(*SAME, cost=UP)],
        "rising_cost yes act",
        "and cost 50% higher (20% to 90% higher). Over the whole time watched no",
    ),
    (
        [FALLING],
        "improving yes plan",
        "Things are improving: events are growing less frequent. With each doubling of a unit's age, ",
    ),
    ([FALLING], "improving yes plan", "29% lower (24% to 34% lower). Less use or less recording would look the same"),
    ([lately(*DOWN)], "improving yes plan", "Events have been less frequent lately."),
    (
        [CURVED],
        "curved_trend yes plan",
        "Events are more frequent early and late than in between. One average misleads",
    ),
    (
        [STEADY],
        "worsening not_shown settled",
        "The records do not show things getting worse. With each doubling of a unit's age, its rate",
    ),
    (
        [STEADY],
        "worsening not_shown settled",
        "could still be 7% lower to 7% higher. A change within that range would go unseen",
    ),
    (
        [warned(STEADY, "hump"), lately(*SAME, cost=SAME)],
        "worsening not_shown settled",
        "rose and then fell back. A change within those",
    ),
    ([forecast(200, "2020-01-01", "2020-12-30")], "forecast yes plan", "Expect about 200 events"),
    (
        [forecast(200, None, None, cost=2e6)],
        "forecast yes plan",
        "costing about 2 million. The range is 100 to 400 events and a cost of 1 million to 4 million",
    ),
    ([replacement(1)], "replacement yes act", "about 50 days"),
    ([replacement(0)], "replacement not_shown plan", "may save money, but that is not shown"),
    (
        [weibull(*lasting(40), all=1)],
        "wear yes note",
        "An event grows more likely the longer a unit has run. A tenth of runs end",
    ),
    (
        [verdict("independence", 0.001, *SHOCKS, cautions=[Caution("undated", "No dates.")])],
        "coincidences yes act",
        "Two had an event in the same day 40 times, where chance gives 10. Check the listed times",
    ),
    (
        [verdict("colour_stationarity", 0.001, e("share_drift", 0.2, 0.1, 0.3, colour="leak"), colouring="kind")],
        "mix_drift yes note",
        "The share of leak rose over a unit's time under watch, changing by 20 percentage points (10 to 30).",
    ),
    (
        [verdict("colour_stationarity", 0.001, e("share_drift", -0.2, -0.3, -0.1, colour="leak"), colouring="kind")],
        "mix_drift yes note",
        "The share of leak fell",
    ),
    (
        [verdict("poisson", 0.001, e("shape", 0.6, 0.5, 0.7), statistic=-4)],
        "not_poisson yes note",
        "Events come in bursts. On a scale",
    ),
    (
        [verdict("poisson", 0.001)],
        "not_poisson yes note",
        "Events come more regularly than at random. Wear would do that",
    ),
    (
        [verdict("renewal", 0.001, e("correlation", 0.3, 0.2, 0.4))],
        "rejected_assumption yes background",
        "Successive gaps are correlated.",
    ),
    (
        [model("mcf", "nelson", e("mcf", 5, 4, 6, at=10))],
        "model_summary yes background",
        "A unit has 5.0 events on average by age 10",
    ),
    (
        [stratum(0, 100), stratum(1, 300)],
        "strata_share yes target",
        "S1 has the most events. Of a total of 400, 75% falls to S1.",
    ),
    (
        [stratum(k, 10 - k, "cost") for k in range(3)],
        "strata_share yes target",
        "S0 and S1 cost the most. Of a total of 27, 37% falls",
    ),
    ([stratum(k, 10 - k, "cost") for k in range(2)], "strata_share yes target", "S0 costs the most."),
    (
        [stratum(k, 10 - k, "downtime") for k in range(3)],
        "strata_share yes target",
        "have the most downtime. Of a total of 27 days,",
    ),
    (
        [stratum(0, 9, gap=(50, 40, 60)), stratum(1, 9, gap=(10, 8, 12))],
        "strata_shortest yes target",
        "S1 has the shortest time between events. It is 10.0 days (8.0 to 12.0), against 50 (40 to 60) for S0, which "
        "has the longest. The ranges do not overlap",
    ),
    (
        [stratum(0, 9, gap=(11, 9, 60)), stratum(1, 9, gap=(10, 8, 12))],
        "strata_shortest yes note",
        "The ranges overlap",
    ),
    (
        [stratum(k, 9, gap=(k + 2, k + 1, k + 3)) for k in range(12)],
        "strata_shortest yes note",
        "Among 12 strata the extremes are partly",
    ),
    (
        [RISING, FALLING.at(1), CURVED.at(2), STEADY.at(3), stratum(4, 0)],
        "strata_worsening yes act",
        "Things are getting worse in 1 of the 5 strata. Events are growing more frequent in S0, so past averages "
        "understate what is to come there. They are growing less frequent in S1. Events are more frequent early and "
        "late than in between in S2.",
    ),
    (
        [FALLING, STEADY.at(1)],
        "strata_worsening not_shown settled",
        "No stratum is shown to be getting worse. Events are growing less frequent in S0",
    ),
    (
        trends(0.04, 0.5),
        "strata_worsening not_shown settled",
        "Taken alone, S0 would show a rise, but among so many that may be chance.",
    ),
    (
        trends(*[0.04] * 8),
        "strata_worsening yes act",
        "though none can be named for sure. Taken alone, 8 show a rise, where chance gives about 0.2.",
    ),
    (trends(1e-9, *[0.04] * 8), "strata_worsening yes act", "worse in at least 1 of the 9 strata."),
    (
        [forecast(900, "2004-01-01", "2004-12-30"), forecast(100, "2020-01-01", "2020-12-30").at(1)],
        "strata_forecast yes plan",
        "S1 has the heaviest forecast.",
    ),
    (
        [replacement(0), replacement(1).at(1)],
        "strata_replacement yes act",
        "would pay in 1 of the 2 strata, at the costs given. That is in S1.",
    ),
    (
        [replacement(0), replacement(0).at(1)],
        "strata_replacement not_shown plan",
        "Scheduled work is not shown to pay in any stratum",
    ),
    (
        [UNLIKE.at(k) for k in range(5)],
        "strata_units_differ yes note",
        "in 5 of the 5 strata. That is in S0, S1, S2 and 2 more.",
    ),
    (
        [verdict("independence", 0.001, *SHOCKS).at(1)],
        "strata_coincidences yes act",
        "more often than chance explains in 1 of the 2 strata.",
    ),
    (trends(0.04, 0.5), "worsening yes act", "Things are getting worse: events are growing more frequent."),
    ([STEADY, lately(*SAME, cost=UP)], "rising_cost yes act", "Cost has risen lately."),
    ([FALLING, lately(*SAME, cost=UP)], "improving yes", "Things are improving"),
    ([lately(*SAME, cost=SAME)], "rising_cost not_shown", "Cost is not shown to have risen lately."),
    (
        [lately(*SAME, cost=(1, 0.3, 3))],
        "rising_cost cannot_judge",
        "whether cost has risen. It could be 0.3 to 3 times as high.",
    ),
    (
        [lately(0.8, 0.1, 5)],
        "worsening cannot_judge settled",
        "do not show things getting worse. There are too few events to judge by.",
    ),
    (
        [overview()],
        "worsening cannot_judge",
        "whether things are getting worse. The spec's tests do not include stationarity.",
    ),
    (
        [without_answer("stationarity")],
        "improving cannot_judge",
        "It cannot be judged whether things are improving. Too few events.",
    ),
    (
        [without_answer("forecast", "skipped", left_out="of this")],
        "forecast cannot_judge",
        "The step forecast was left out: of this.",
    ),
    ([overview()], "replacement cannot_judge", "It needs the cost of one planned job and of one failure."),
    ([overview()], "time_between_events cannot_judge", "There are too few events for a mean time between them."),
    ([UNLIKE], "leader yes", "B has events 2.0 times as often as the others (1.5 to 2.7)."),
    (
        [verdict("homogeneity", 0.001, e("rate_ratio", 2, 0.9, 4, unit="B"))],
        "leader not_shown",
        "No unit is shown to have events",
    ),
    (
        [verdict("homogeneity", 0.001)],
        "leader cannot_judge",
        "The units differ, but each has too few events to be compared alone.",
    ),
    (
        [
            verdict("homogeneity", 0.001),
            model("frailty", "gamma", e("rate_ratio", 3, 2, 4, unit="B")),
            *[overview(GAP), STEADY, forecast(9, None, None), replacement(0)],
        ],
        "leader yes",
        "B has events 3.0 times as often as the average unit",
    ),
    # One interval in twenty units lies just above 1, as chance would have it.
    (
        [
            verdict(
                "homogeneity",
                0.001,
                *(e("rate_ratio", *(SAME if k else (1.5, 1.1, 2)), unit=f"u{k}") for k in range(20)),
            )
        ],
        "leader not_shown",
        "No unit is shown to have events",
    ),
    ([overview(*units(A=0.5, B=0.5))], "unit_share not_shown", "No unit stands out by its share of the cost."),
    ([verdict("poisson", 0.001), RISING], "not_poisson yes", "at random. The trend may explain this."),
    ([verdict("poisson", 0.5)], "not_poisson not_shown", "Events are not shown to come in bursts"),
    (
        [ALIKE, ALIKE.at(1)],
        "strata_units_differ not_shown",
        "The units are not shown to differ in how often they have events in any stratum.",
    ),
    ([stratum(0, 1), stratum(1, 1)], "strata_worsening cannot_judge", "No stratum could be tested for a trend."),
    ([RISING], "wear cannot_judge", "the longer a unit has run. There is a trend, so the sojourns are a mixture."),
    (
        [model("weibull", "per_colour", note="coarse clock")],
        "wear cannot_judge",
        "The clock is too coarse for a continuous model.",
    ),
    ([weibull(e("hazard_trend", 1, unit="A"))], "wear cannot_judge", "The sojourns are a mixture of unlike kinds."),
    (
        [tried([9, 9, 9], 0.2)],
        "forecast yes plan",
        "Tried on 3 earlier stretches of the log, the forecast was typically out by 20%. The outcome fell within its "
        "range every time",
    ),
    (
        [tried([9], at=100)],
        "forecast yes plan",
        "one earlier stretch of the log, shorter than this one, the forecast met no event to be judged by. The "
        "outcome fell within its range, but",
    ),
    (
        [tried([20], 0.5)],
        "forecast yes plan",
        "50%, which is no better than assuming the past average. Its range missed that time, so do not rely on the "
        "range: more events came",
    ),
    (
        [tried([1, 20], 0.6, cost=2)],
        "forecast yes plan",
        "40% on cost and 60% on events, where it did no better than assuming the past average (50%). Its range missed"
        " every time",
    ),
    (
        [tried([1, 20, 9], 0.2)],
        "forecast yes plan",
        "missed 2 of the 3 times, so do not rely on the range: fewer or more events came",
    ),
    ([tried([9, 9, 9], 0.2, cost=1)], "forecast yes plan", "Its range for cost missed 2 of 3 times"),
    (
        [tried([1, 9, 9], 0.2, cost=2)],
        "forecast yes plan",
        "Its range missed once on events and once on cost, so leave some margin",
    ),
    ([tried([1, 9, 9], 0.2)], "forecast yes plan", "Its range missed once, so leave some margin"),
    (
        [policy(overhaul=True)],
        "replacement yes act",
        "Overhaul about every 50 days (40 to 60). If a failure costs 5 times as much as an overhaul and an overhaul "
        "makes a unit as good as new, that costs 30% (20% to 40%) less than not overhauling",
    ),
    (
        [policy(overhaul=True, ratio=0.5)],
        "replacement yes act",
        "If an overhaul costs 2 times as much as a failure and makes a unit as",
    ),
    (
        [policy(e("counted_best_age", 80), e("excess_cost", 0.1), overhaul=True)],
        "replacement yes act",
        "uncertain: 50 days by a curve that fits badly, and 80 days by the failures counted.",
    ),
    (
        [policy(NO, e("excess_over_present", 0.1))],
        "replacement not_shown plan",
        "but could cost 10% more than present practice.",
    ),
    (
        [policy(NO, e("excess_over_present", 0))],
        "replacement not_shown plan",
        "but may be no real gain on present practice.",
    ),
    (
        [policy(NO, e("saving", -0.1, -0.2, 0), e("break_even_age", 300), overhaul=True)],
        "replacement not_shown plan",
        "it pays only for units kept beyond 300 days.",
    ),
    (
        [policy(NO, e("saving", 0.03, 0.01, 0.2), e("best_age", 50, 40))],
        "replacement not_shown plan",
        "would gain little. If a failure costs 5 times as much as planned work, the best age is about 50 days (40 or "
        "more)",
    ),
    (
        [policy(e("oldest_age", 30), e("counted_best_age", None), note=Note("power_law_since_log_began"))],
        "replacement yes act",
        "Nothing was watched beyond 30 days, so this is an extrapolation; the units' ages are not known",
    ),
    (
        [policy(e("excess_cost_upper", 0.2), e("best_age_lower", 30))],
        "replacement yes act",
        "the best age could be 30 days or more, and this one would cost up to 20% more than the best.",
    ),
    (
        [policy(*AGES, *SHAPES)],
        "replacement yes act",
        "runs from 10 days for u1 to 40 days for u4, and none is supported for the other unit.",
    ),
    (
        [unsupported(AGES[0])],
        "replacement not_shown plan",
        "for all units together. It is of no use. One unit does show wear, with a best age of 10 days for u1.",
    ),
    ([unsupported(*AGES[:2])], "replacement not_shown plan", "2 units do show wear"),
    (
        [unsupported(e("planned_share", 0.3))],
        "replacement not_shown plan",
        "That is no reason to stop the planned work now done",
    ),
    (
        [unsupported(renewal="rejected")],
        "replacement cannot_judge plan",
        "It is of no use. Whether it would pay cannot be judged",
    ),
]
OF_LIVES = [
    (
        [model("discrete", "best", e("rate_trend", 1), note="geometric")],
        "wear yes",
        "Failure grows more likely with age.",
    ),
    (
        [verdict("constant_hazard", 0.5, e("rate", 0.1, 0.05, 0.2))],
        "changing_hazard not_shown plan",
        "is not shown to change with age.",
    ),
    (
        [groups("inconclusive")],
        "groups_differ cannot_judge",
        "It cannot be judged whether the groups last equally long.",
    ),
    ([worn(e("hazard_trend", -1, colour="shock"))], "wear not_shown", "Failure by “shock” grows less likely with age."),
    (
        [weibull(*lasting(40), all=1)],
        "wear yes act",
        "Failure grows more likely with age. A tenth fail by 10.0 days (8.0 to 13.3), and half by 40 (36 to 44). "
        "Scheduled replacement may pay",
    ),
    (
        [weibull(*lasting(400), all=1), replacement(1)],
        "wear yes plan",
        "it is an extrapolation. Only such wear can make",
    ),
    ([weibull(all=0), replacement(1)], "wear not_shown plan", "with age. That is the course over all ages together."),
    (
        [overview(), colours("event_share", "work", planned=0.6, leak=0.4)],
        "planned_share yes note",
        "60% of the lives that ended.",
    ),
    ([weibull(all=-1)], "wear not_shown plan", "Failure grows less likely with age. Early defects would do this"),
    (
        [weibull(all=0)],
        "wear not_shown plan",
        "not shown to grow more or less likely with age. The records give no ground",
    ),
    (
        [weibull(all=1).also("kolmogorov_smirnov", verdict="rejected")],
        "wear yes act",
        "The curve behind this fits badly",
    ),
    (
        [weibull(*lasting(40, "x"), *lasting(20, "y"), x=1, y=-1)],
        "wear yes act",
        "with age in group x. It grows less likely in group y. In group y, the shortest-lived, a tenth fail by 5.0",
    ),
    (
        [groups("rejected")],
        "groups_differ yes target",
        "The groups do not last equally long. The gap is widest at 20 days, when 60% (50% to 70%) of group x are still "
        "running, against 20% (10% to 30%) of group y.",
    ),
    (
        [groups("not_rejected")],
        "groups_differ not_shown settled",
        "The groups are not shown to differ in how long they last.",
    ),
    (
        [model("incidence", "kaplan_meier", e("survival", 0.5, 0.4, 0.6, at=10))],
        "model_summary yes plan",
        "50% of lives last beyond 10",
    ),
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
        "wear yes note",
        "Failure by “wear” grows more likely with age. That is not shown in every group. It is not shown for “shock”, "
        "which replacing by age may do nothing to prevent. If it acted alone and independently, “wear” would end a "
        "tenth of lives in group x by 30 days (20 to 45).",
    ),
    (
        [cause_time(0.7)],
        "cause_time yes note",
        "“leak” tends to come later than the rest. Set against one of the rest, it has the longer run in 70%",
    ),
    ([cause_time(0.3)], "cause_time yes note", "“leak” tends to come sooner"),
    (
        [overview(), colours("event_share", leak=0.8, stuck=0.2)],
        "colour_share yes target",
        "“leak” has the most failures.",
    ),
    (
        [model("weibull", "per_colour", *lasting(life)).at(k) for k, life in enumerate((40, 20))],
        "strata_shortest yes target",
        "S1 has the shortest median life.",
    ),
    ([stratum(0, 1), stratum(1, 3)], "strata_share yes target", "S1 has the most failures."),
]
CASES = [("events", *case) for case in OF_EVENTS] + [("lifetimes", *case) for case in OF_LIVES]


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
    first = next(finding for finding in found if words in finding.text)
    assert f"{first.kind} {first.answer} {first.priority or ''}".strip() == expected
    assert all(finding.kind != "error" and finding.text.startswith(finding.claim) for finding in found)
    names = [(finding.kind, finding.stratum, finding.colouring, finding.subject) for finding in found]
    assert len(set(names)) == len(names)


@pytest.mark.parametrize(
    ("answers", "kind", "answer", "size"),
    [
        ([STEADY, lately(*UP)], "worsening", "yes", UP),
        ([RISING, lately(*DOWN)], "improving", "yes", DOWN),
        ([RISING, lately(*DOWN)], "worsening", "not_shown", DOWN),
        # Only the trend is shown, so the ratio is that for a doubling of age, and not the latest stretch's.
        ([RISING, lately(0.9, 0.7, 1.2)], "worsening", "yes", (2, 2**0.8, 2**1.2)),
        ([verdict("stationarity", 0.001, e("shape", 0.9, 0.7, 1.2))], "worsening", "yes", (None,) * 3),
        # The highest ratio of all may be chance.
        (
            [verdict("homogeneity", 0.001, e("rate_ratio", 5, 0.8, 30, unit="A"), e("rate_ratio", *UP, unit="B"))],
            "leader",
            "yes",
            UP,
        ),
        ([weibull(e("shape", *SAME), e("shape", *UP, group="x"), x=1, y=0)], "wear", "yes", UP),
        ([replacement(1)], "replacement", "yes", (50, 40, 60)),
        # Limits that still allow a large effect cannot say that there is none.
        ([STEADY, lately(1.7, 0.5, 13)], "worsening", "cannot_judge", (1.7, 0.5, 13)),
        ([STEADY, lately(1.7, 0.5, 13)], "improving", "not_shown", (1.7, 0.5, 13)),
        ([STEADY, lately(0.5, 0.1, 2)], "improving", "cannot_judge", (0.5, 0.1, 2)),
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
        ("events", [overview(*units(A=0.25, B=0.25, C=0.25, D=0.25))]),
        ("events", [overview(), colours(unknown=1.0, pump=0.0)]),
        ("events", [stratum(0, 5), stratum(1, 5)]),
        ("events", [weibull(*lasting(40), all=-1)]),
        ("lifetimes", [overview(*among("event_share", "group", x=0.8, y=0.2))]),
    ],
)
def test_a_tie_or_an_empty_lead_stays_off_page_one(findings, data, answers):
    assert [finding for finding in findings(data, answers) if finding.on_page_one] == []


def phrases(path):
    """A module's strings of more than one word, other than its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    strings = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
    return {text.strip(" .,;") for text in strings if isinstance(text, str) and " " in text.strip()}


def test_the_cases_reach_every_kind_and_phrase_and_none_claims_a_cause_or_a_proof(findings):
    found = [finding for data, answers, _, _ in CASES for finding in findings(data, answers)]
    found += findings("discrete", [model("overview", "overview")])
    # Without its estimates, this gives the finding of a fault.
    found += findings("events", [verdict("independence", 0.001)])
    said = " ".join(finding.text for finding in found)
    assert {finding.kind for finding in found} == set(FINDING_KINDS)
    written = set().union(*map(phrases, Path(sojourn.findings.__file__).parent.glob("*.py")))
    assert sorted(phrase for phrase in written if phrase.lower() not in said.lower()) == []
    assert not re.search(r"\b(caus(e|es|ed)|because|due to|prove[sdn]?|accepted|significant|p [=<])\b", said)


def test_six_are_chosen_by_their_priority_and_then_by_what_is_at_stake():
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

    assert [chosen(offered), chosen(offered[2:5]), chosen(offered[:5])] == ["315206", "324", "3120"]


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
