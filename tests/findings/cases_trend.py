"""Cases of the findings on the course of the rate. `test_branches.py` gives their form."""

from findings.answers import CURVED, DOWN, RISING, SAME, STEADY, UP, lately, overview, season, step, trend
from findings.handmade_results import e, verdict

TURNED = trend(SAME, 0.001, 0, e("latest_ratio", *DOWN), e("recent_failures", 4), e("earlier_failures", 19), turned=1)
ROSE_IN_THE_LOG = trend(SAME, 0.5, 0, e("trend_p_value", 0.001), whole=UP, note="like_months")

OF_EVENTS = [
    (
        [lately(*UP)],
        "worsening yes act",
        "Things are getting worse: events come more often than before. Against all the time before, a unit's rate of "
        "events in the last year was 50% higher (20% to 90% higher). Past averages understate",
    ),
    (
        [lately(*DOWN).of_a_log(planned=10)],
        "improving yes target",
        "Things are improving: failures come less often than",
    ),
    ([lately(0.8, 0.7, 0.9)], "improving yes plan", "20% lower"),
    ([lately(*UP), STEADY], "worsening yes act", "stationarity does not show it, so the evidence is modest."),
    ([lately(*UP, note="like_months")], "worsening yes act", "Against the same weeks a year before,"),
    (
        [overview(trend=trend(SAME, 0.001, 1, whole=UP))],
        "worsening yes act",
        "the fitted rate of events at its end is 50% higher (20% to 90% higher). Against all the time before",
    ),
    (
        [overview(trend=trend(None, 0.001, 1, whole=UP))],
        "worsening yes act",
        "than before. Against the start of the log",
    ),
    (
        [overview(trend=TURNED)],
        "worsening not_shown plan",
        "Against the stretch just before it, it was 50% lower (38% to 60% lower). In all, that year had 4 and the "
        "year before it 19.",
    ),
    ([overview(trend=TURNED)], "worsening not_shown plan", "Events grew more frequent, but have fallen back lately."),
    (
        [overview(trend=trend(SAME, 0.001, turned=1, leaning=-1))],
        "worsening not_shown plan",
        "but have picked up lately.",
    ),
    (
        [lately(*UP, note="part_of_a_year")],
        "worsening cannot_judge plan",
        "rose during the log, but in under two years that cannot be told from the time of year.",
    ),
    ([overview(trend=ROSE_IN_THE_LOG)], "worsening cannot_judge plan", "cannot be told from the time of year."),
    ([lately(*SAME)], "worsening not_shown settled", "do not show things getting worse. Against all the time"),
    ([overview(trend=trend((1.3, 1.02, 1.7), 0.04))], "worsening not_shown settled", "There is a hint of it, which"),
    ([lately(1.2, 0.9, 1.45), RISING], "worsening not_shown settled", "45% higher). There is a hint of it"),
    ([lately(1.01, 0.9, 1.1), RISING], "worsening not_shown settled", "10% higher). A change within that range"),
    ([lately(0.8, 0.1, 5)], "worsening cannot_judge", "There are too few events to judge whether things are getting"),
    ([overview()], "worsening cannot_judge", "whether things are getting worse. There are too few events to judge by."),
    (
        [overview(trend=trend(UP, 0.001, 1), step=step(UP)).of_a_log(dated=True)],
        "change yes act",
        "The rate of events stepped up at about 2020-02-01. Since then a unit's rate has been 50% higher (20% to 90% "
        "higher). The step came between 2020-01-22 and 2020-02-16.",
    ),
    ([overview(trend=trend(UP, 0.001, 1), step=step(UP))], "worsening yes", "Things are getting worse"),
    ([overview(step=step(DOWN))], "change yes target", "stepped down at about 30."),
    ([overview(step=step(UP, 0.3))], "change not_shown", "is not shown to have stepped at one time."),
    ([overview(step=step((1.1, 1.05, 1.15)))], "change not_shown", "is not shown to have stepped at one time."),
    ([overview(step=step(UP, 0.3, n=20))], "change cannot_judge", "stepped at one time. There are too few events"),
    (
        [overview(trend=trend(SAME, note="like_months"), step=step(UP))],
        "change cannot_judge plan",
        "went up at about 30, but in under two years",
    ),
    (
        [overview(season=season())],
        "season yes target",
        "Events come 2.5 times as often in July as in January (2.0 to 3.0). The four quarters of a year bring 10%, "
        "30%, 40% and 20% of them.",
    ),
    ([overview(season=season(0.04))], "season not_shown", "is not shown to follow the time of year."),
    ([overview(season=season(0.5, n=30))], "season cannot_judge", "follows the time of year. There are too few"),
    (
        [lately(*SAME, cost=UP)],
        "rising_cost yes act",
        "Cost has risen lately. Against all the time before, a unit's cost in the last year was 50%",
    ),
    ([lately(*SAME, cost=UP, note="part_of_a_year")], "rising_cost cannot_judge", "In so short a log that cannot be"),
    ([lately(*SAME, cost=SAME)], "rising_cost not_shown", "Cost is not shown to have risen lately."),
    ([lately(*SAME, cost=(1, 0.3, 3))], "rising_cost cannot_judge", "It could be 0.3 to 3 times as high."),
    (
        [CURVED, overview(trend=trend(SAME, 0.5, 0, e("bend_ratio", *DOWN)))],
        "curved_trend yes plan",
        "Events were more frequent early and late than in between. Against the two ends of the log",
    ),
    (
        [
            verdict("stationarity", 0.001, note="hump"),
            overview(trend=trend(SAME, 0.5, 0, e("bend_ratio", *UP), note="like_months")),
        ],
        "curved_trend yes plan",
        "Changes in use or in record-keeping, or the time of year, would look the same.",
    ),
    (
        [CURVED, overview(trend=trend(SAME, 0.5, 0, e("bend_ratio", *SAME)))],
        "curved_trend not_shown",
        "to dip markedly",
    ),
    ([STEADY, overview()], "curved_trend not_shown", "is not shown to peak"),
]
OF_LIVES = []
