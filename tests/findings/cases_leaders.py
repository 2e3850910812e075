"""Cases of the findings on leaders and averages. `test_branches.py` gives their form."""

from findings.answers import GAP, RISING, SAME, UNLIKE, UP, colours, leading, overview, reading, season, trend
from findings.handmade_results import among, e
from sojourn.spec.dataset import Columns
from sojourn.steps.products import Caution

SHARES = [e("failures", 40, unit="B"), e("cost_share", 0.3, unit="B"), e("events", 1, unit="A")]
GROUPS = among("events", "group", x=80, y=20)
CONTRADICTED = overview(GAP, e("mttr", 9, 8, 10))
CONTRADICTED.records[0].cautions.append(Caution("overlapping_downtime"))

OF_EVENTS = [
    (
        [leading(overview(*SHARES), unit="B")],
        "leader yes target",
        "Unit B is a bad actor: it has events 2.0 times as often as the other units (1.5 to 2.7). That is for its time "
        "watched, and beyond chance among 4 units. It has 40 of the 100 events and 30% of the cost.",
    ),
    ([leading(overview(*SHARES), "cost", unit="B")], "leader yes target", "30% of the cost. Start any search"),
    (
        [leading(overview(), p_value=0.3, unit="B"), UNLIKE],
        "leader not_shown settled",
        "The units differ, but no one of them",
    ),
    (
        [leading(overview(), "cost", compared=2, unit="a")],
        "leader yes note",
        "Unit a is a bad actor: it costs 2.0 times as much as the other (",
    ),
    ([leading(overview(*GROUPS), group="x")], "leader yes target", "That is for each unit and its time watched"),
    ([leading(overview(), p_value=0.03, unit="a")], "leader not_shown settled", "No unit is shown to have events more"),
    ([leading(overview(), p_value=0.03, unit="B"), UNLIKE], "leader yes note", "Unit B is a bad actor"),
    ([leading(overview(), ratio=(1.1, 1.05, 1.15), unit="a")], "leader not_shown settled", "No unit is shown to have"),
    (
        [leading(overview(), p_value=0.5, n=6, unit="a")],
        "leader cannot_judge",
        "whether one unit stands out. There are too",
    ),
    (
        [
            overview(),
            leading(colours(e("failures", 50, colour="pump"), e("event_share", 0.4, colour="unknown")), colour="pump"),
        ],
        "leader yes target",
        "By kind, “pump” comes 2.0 times as often as the average of the other 3 (1.5 to 2.7). It has 50 of the 100 "
        "events. Another 40% have no label, which could change the order.",
    ),
    (
        [
            overview(),
            leading(colours(e("failures", 20, colour="pump"), e("event_share", 0.7, colour="unknown")), colour="pump"),
        ],
        "leader yes note",
        "Another 70% have no label",
    ),
    (
        [overview(), leading(colours(), "cost", compared=2, colour="pump")],
        "leader yes note",
        "2.0 times as much as the other",
    ),
    (
        [overview(), leading(colours(), p_value=0.1, colour="pump")],
        "leader not_shown",
        "By kind, no one kind is shown to stand",
    ),
    (
        [overview(), colours(*among("events", "colour", Info=100, Pitch=17))],
        "leader not_shown plan",
        "The only one that names a fault is “Pitch”, in 17 of the 100 events.",
    ),
    (
        [overview(e("planned_share", 0.2), e("planned_cost_share", 0.1))],
        "planned_share yes plan",
        "Planned work makes up 20% of the events and 10% of the cost. It is not counted among the failures.",
    ),
    (
        [overview(GAP, e("mttr", 0.23, 0.2, 0.3), e("availability", 0.85, 0.8, 0.9), trend=trend(SAME))],
        "time_between_events yes note",
        "a unit's MTBF is 12.0 days (10.0 to 15.0). That is the mean running time between events. The MTTR is 5.5 "
        "hours (4.8 to 7.2). Availability is 85% (80% to 90%). No trend is shown, so it can serve for planning.",
    ),
    (
        [overview(GAP, trend=trend(SAME)), reading(("worsening", 0.001))],
        "time_between_events yes note",
        "A trend cannot be judged, so it may not hold today.",
    ),
    (
        [overview(GAP).of_a_log(dataset={"columns": Columns(time="time")})],
        "time_between_events yes note",
        "the MTBF is 12.0 days",
    ),
    ([overview(GAP), RISING], "time_between_events yes note", "No lasting trend is shown, but the rate has varied"),
    ([CONTRADICTED], "time_between_events yes note", "No MTTR or availability can be judged"),
    ([overview(GAP, trend=trend(UP, 0.001, 1))], "time_between_events yes note", "do not plan on one average."),
    ([overview(GAP, season=season())], "time_between_events yes note", "That holds over whole years"),
    ([overview(GAP), UNLIKE], "time_between_events yes note", "The units differ, so use each one's own figure."),
    ([overview(GAP)], "time_between_events yes note", "There is too little to test for a trend"),
    ([overview()], "time_between_events cannot_judge", "There are too few events for an MTBF."),
    (
        [overview(e("fleet_rate", 0.2, 0.18, 0.22)).of_a_log(dated=True)],
        "time_between_events cannot_judge note",
        "The fleet as a whole has had 73 (66 to 80) events a year. A unit's MTBF cannot be judged",
    ),
    ([overview(e("fleet_rate", 2, 1, 3))], "time_between_events cannot_judge note", "events in a unit of time."),
]
OF_LIVES = [
    (
        [overview(), colours(e("event_share", 0.6, colour="planned"), by="work")],
        "planned_share yes plan",
        "60% of the lives that ended.",
    ),
    (
        [overview(), leading(colours(e("events", 80, colour="leak")), colour="leak")],
        "leader yes target",
        "80 of the 100 failures",
    ),
]
