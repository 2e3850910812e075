"""Cases of the findings on leaders and averages. `test_branches.py` gives their form."""

from findings.answers import (
    ALIKE,
    GAP,
    RISING,
    SAME,
    STEADY,
    UNLIKE,
    colours,
    overview,
    replacement,
    units,
)
from findings.handmade_results import among, e, forecast, model, verdict, warned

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
]
OF_LIVES = [
    (
        [overview(), colours("event_share", "work", planned=0.6, leak=0.4)],
        "planned_share yes note",
        "60% of the lives that ended.",
    ),
    (
        [overview(), colours("event_share", leak=0.8, stuck=0.2)],
        "colour_share yes target",
        "“leak” has the most failures.",
    ),
]
