"""Cases of the findings on patterns and the steps' summaries. `test_branches.py` gives their form."""

from findings.answers import RISING, SHOCKS, cause_time, overview, season
from findings.handmade_results import e, model, verdict
from sojourn.steps.products import Caution

OF_EVENTS = [
    (
        [verdict("independence", 0.001, *SHOCKS, cautions=[Caution("undated", "No dates.")])],
        "coincidences yes act",
        "Two had an event in the same day 40 times, where chance gives 10. Check the listed times",
    ),
    (
        [verdict("colour_stationarity", 0.001, e("share_drift", 0.2, 0.1, 0.3, colour="leak"), colouring="kind")],
        "mix_drift yes note",
        "The share of “leak” rose over a unit's time under watch, changing by 20 percentage points (10 to 30).",
    ),
    (
        [verdict("colour_stationarity", 0.001, e("share_drift", -0.2, -0.3, -0.1, colour="leak"), colouring="kind")],
        "mix_drift yes note",
        "The share of “leak” fell",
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
    ([verdict("poisson", 0.001), RISING], "not_poisson yes", "at random. The changing rate may explain this."),
    ([verdict("poisson", 0.001).of_a_log(planned=9)], "not_poisson yes", "Planned work is counted in this."),
    ([verdict("poisson", 0.03)], "not_poisson not_shown", "The test rejects, but among so many questions that may be"),
    ([verdict("poisson", 0.001, e("shape", 1.02, 1.01, 1.03))], "not_poisson not_shown", "is too small to matter."),
    (
        [verdict("independence", 0.001, e("coincidences", 1008), e("expected_coincidences", 1000))],
        "coincidences not_shown",
        "the departure is too small to matter.",
    ),
    (
        [verdict("independence", 0.001, e("within", 0.25), *SHOCKS).of_a_log(dated=True), overview(season=season())],
        "coincidences yes note",
        "in the same 6 hours 40 times, where chance gives 10. Check the listed dates for something shared, such as the",
    ),
    ([verdict("poisson", 0.5)], "not_poisson not_shown", "Events are not shown to come in bursts"),
]
OF_LIVES = [
    (
        [cause_time(0.7)],
        "cause_time yes note",
        "“leak” tends to come later than the rest. Set against one of the rest, it has the longer run in 70%",
    ),
    ([cause_time(0.3)], "cause_time yes note", "“leak” tends to come sooner"),
]
