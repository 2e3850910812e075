"""Cases of the findings on several strata. `test_branches.py` gives their form."""

from findings.answers import (
    ALIKE,
    DOWN,
    SAME,
    SHOCKS,
    UNLIKE,
    UP,
    lasting,
    lately,
    replacement,
    stratum,
    trends,
    unsupported,
)
from findings.handmade_results import forecast, model, verdict

OF_EVENTS = [
    (
        [stratum(k, 100 - k) for k in range(50)],
        "strata_share yes background",
        "Of a total of 3,775, they have 8% between them",
    ),
    (
        [stratum(0, 100), stratum(1, 300)],
        "strata_share yes background",
        "S1 has the most events. Of a total of 400, 75% falls to S1.",
    ),
    (
        [stratum(k, 10 - k, "cost") for k in range(3)],
        "strata_share yes background",
        "S0 and S1 cost the most. Of a total of 27, 37% falls",
    ),
    ([stratum(k, 10 - k, "cost") for k in range(2)], "strata_share yes background", "S0 costs the most."),
    (
        [stratum(k, 10 - k, "downtime") for k in range(3)],
        "strata_share yes background",
        "have the most downtime. Of a total of 27 days,",
    ),
    (
        [stratum(0, 9, gap=(50, 40, 60)), stratum(1, 9, gap=(10, 8, 12))],
        "strata_shortest yes target",
        "S1 has the shortest MTBF. It is 10.0 days (8.0 to 12.0), against 50 (40 to 60) for S0, which "
        "has the longest. That is beyond chance",
    ),
    (
        [stratum(0, 9, gap=(11, 9, 60)), stratum(1, 9, gap=(10, 8, 12))],
        "strata_shortest not_shown settled",
        "No stratum is shown to have a markedly shorter MTBF than another. It runs from 10.0 days",
    ),
    (
        [stratum(k, 9, gap=(k + 2, k + 1, k + 3)) for k in range(12)],
        "strata_shortest yes note",
        "Among 12 strata the extremes are partly",
    ),
    (
        [lately(*UP), lately(*DOWN).at(1), lately(*SAME).at(2), lately(*SAME).at(3), stratum(4, 0)],
        "strata_worsening yes act",
        "Things are getting worse in 1 of the 5 strata. Events come more often than before in S0, so past averages "
        "understate what is to come there. They come less often than before in S1.",
    ),
    (
        [lately(*DOWN), lately(*SAME).at(1)],
        "strata_worsening not_shown settled",
        "No stratum is shown to be getting worse. Events come less often than before in S0",
    ),
    (
        trends(0.03, 0.5),
        "strata_worsening not_shown settled",
        "Taken alone, S0 would show a rise, but among so many that may be chance.",
    ),
    (
        trends(*[0.03] * 8),
        "strata_worsening yes act",
        "though none can be named for sure. Taken alone, 8 show a rise, where chance gives about 0.1.",
    ),
    (trends(1e-9, *[0.03] * 8), "strata_worsening yes act", "worse in at least 1 of the 9 strata."),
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
        [unsupported(renewal="rejected").at(index) for index in (0, 1)],
        "strata_replacement cannot_judge plan",
        "It cannot be judged in any stratum whether",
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
    (
        [ALIKE, ALIKE.at(1)],
        "strata_units_differ not_shown",
        "The units are not shown to differ in how often they have events in any stratum.",
    ),
    ([stratum(0, 1), stratum(1, 1)], "strata_worsening cannot_judge", "No stratum's trend could be judged."),
]
OF_LIVES = [
    (
        [model("weibull", "per_colour", *lasting(life)).at(k) for k, life in enumerate((40, 20))],
        "strata_shortest yes target",
        "S1 has the shortest median life.",
    ),
    ([stratum(0, 1), stratum(1, 3)], "strata_share yes background", "S1 has the most failures."),
]
