"""Cases of the findings on the forecast. `test_branches.py` gives their form."""

from findings.answers import (
    tried,
    without_answer,
)
from findings.handmade_results import e, forecast
from sojourn.stats.inference import Interval

PLANNED = forecast(200, None, None, cost=2e6).of_a_log(planned=10, complete_until=50, unseen_units=Interval(9))
PLANNED.records[0].estimates.extend([e("expected_failures", 50, 30, 70), e("recent_failures", 45)])

SEASONAL = forecast(40, None, None)
SEASONAL.records[0].estimates.append(e("events_a_year_before", 43))
RETIRED, WIDE = forecast(40, None, None), forecast(100, None, None)
RETIRED.records[0].estimates[1] = e("units_in_service", 1, at=365)
WIDE.records[0].estimates[0] = e("expected_events", 100, 0, 900, at=365)

OF_EVENTS = [
    ([SEASONAL], "forecast yes plan", "The same days a year before had 43 events."),
    (
        [PLANNED],
        "forecast yes plan",
        "Expect about 50 failures in the next 365 days. The range is 30 to 70. With planned work there should be 200 "
        "events (100 to 400), costing 2 million (1 million to 4 million). That is the total for the whole fleet, over "
        "each unit's next 365 days. The log is too short",
    ),
    ([PLANNED], "forecast yes plan", "The 365 days before has so far 200 events, 45 of them failures, with a"),
    ([RETIRED], "forecast yes plan", "In the 365 days before, those in service had 40."),
    ([RETIRED.of_a_log(complete_until=50)], "forecast yes plan", "those in service have so far had 40."),
    ([WIDE], "forecast yes plan", "0 to 900 events. The rate has moved so much that the range is too wide to plan on."),
    ([forecast(200, "2020-01-01", "2020-12-30")], "forecast yes plan", "Expect about 200 events"),
    (
        [forecast(200, None, None, cost=2e6)],
        "forecast yes plan",
        "costing about 2 million. The range is 100 to 400 events and a cost of 1 million to 4 million",
    ),
    (
        [without_answer("forecast", "skipped", left_out="of this")],
        "forecast cannot_judge",
        "The step forecast was left out: of this.",
    ),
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
        "5 to 20 events. Its range missed that time, so do not rely on the range: more events came",
    ),
    ([tried([20], 0.5)], "forecast yes plan", "50%, which is no better than assuming the past average."),
    ([tried([1, 20], 0.6, cost=2)], "forecast yes plan", "Its range missed every time"),
    (
        [tried([1, 20], 0.6, cost=2)],
        "forecast yes plan",
        "40% on cost and 60% on events, where it did no better than assuming the past average (50%).",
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
    ([tried([1, 20, *[9] * 10], 0.2)], "forecast yes plan", "Its range missed 2 times, as a range at this level may."),
    ([tried([1, 9, 9], 0.2)], "forecast yes plan", "Its range missed once, so leave some margin"),
]
OF_LIVES = []
