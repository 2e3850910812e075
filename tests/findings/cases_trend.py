"""Cases of the findings on the course of the rate. `test_branches.py` gives their form."""

from findings.answers import (
    CURVED,
    DOWN,
    FALLING,
    RISING,
    SAME,
    STEADY,
    UP,
    lately,
    overview,
    trends,
    without_answer,
)
from findings.handmade_results import warned

OF_EVENTS = [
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
]
OF_LIVES = []
