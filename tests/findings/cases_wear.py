"""Cases of the findings on wear, replacement and lives. `test_branches.py` gives their form."""

from findings.answers import (
    AGES,
    CURVED,
    NO,
    RISING,
    SHAPES,
    groups,
    lasting,
    overview,
    policy,
    replacement,
    unsupported,
    weibull,
    worn,
)
from findings.handmade_results import e, model, verdict
from sojourn.steps.products import Note

OF_EVENTS = [
    ([replacement(1)], "replacement yes act", "about 50 days"),
    ([replacement(0)], "replacement not_shown plan", "may save money, but that is not shown"),
    (
        [weibull(*lasting(40), all=1)],
        "wear yes note",
        "An event grows more likely the longer a unit has run. A tenth of runs end",
    ),
    (
        [weibull(*lasting(40, "x"), *lasting(90, "y"), x=1, y=1)],
        "wear yes note",
        "In group x, the shortest-lived, a tenth of runs end by 10",
    ),
    ([overview()], "replacement cannot_judge", "It needs the cost of one planned job and of one failure."),
    ([RISING], "wear cannot_judge", "the longer a unit has run. There is a trend, so the gaps are a mixture."),
    (
        [model("weibull", "per_colour", note="coarse clock")],
        "wear cannot_judge",
        "The clock is too coarse for a continuous model.",
    ),
    ([weibull(e("hazard_trend", 1, unit="A"))], "wear cannot_judge", "The gaps are a mixture of unlike kinds."),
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
        "runs from 10 days for u1 to 40 days for u4, and none is shown for the other unit.",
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
        "It cannot be judged whether scheduled replacement would pay. Successive gaps are correlated",
    ),
    (
        [unsupported(e("shape", 2, 0.9, 4))],
        "replacement cannot_judge plan",
        "too few failures to rule out marked wear.",
    ),
    (
        [policy(NO, overhaul=True).of_a_log(ages_known=False)],
        "replacement cannot_judge plan",
        "the log does not say how old the units are.",
    ),
    ([policy(overhaul=True).of_a_log(ages_known=False)], "replacement yes act", "Overhaul about every 50 days"),
    ([weibull(e("shape", 1.05, 1.03, 1.07), all=1)], "wear not_shown", "only slightly more likely"),
    (
        [
            model("weibull", "per_colour", e("hazard_trend", 1))
            .also("failures", e("hazard_trend", 0))
            .of_a_log(planned=9)
        ],
        "wear not_shown",
        "A failure is not shown to grow",
    ),
    ([CURVED], "wear cannot_judge", "The rate is not steady, so the gaps are a mixture."),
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
        [weibull(e("shape", 2, 1.5, 3), all=1)],
        "wear yes act",
        "Failure grows more likely with age. The Weibull shape is 2.0 (1.5 to 3.0). Scheduled replacement may pay",
    ),
    (
        [weibull(all=1), replacement(1)],
        "wear yes plan",
        "with age. Only such wear can make",
    ),
    ([weibull(all=0), replacement(1)], "wear not_shown plan", "with age. That is the course over all ages together."),
    ([weibull(all=-1)], "wear not_shown plan", "Failure grows less likely with age. Early defects would do this"),
    (
        [weibull(all=0)],
        "wear not_shown plan",
        "not shown to grow more or less likely with age. The records give no ground",
    ),
    (
        [weibull(all=1).also("kolmogorov_smirnov", e("p_value", 0.001), verdict="rejected")],
        "wear yes act",
        "The curve behind this fits badly",
    ),
    (
        [weibull(e("shape", 2, 1.5, 3, group="x"), x=1, y=-1)],
        "wear yes act",
        "with age in group x. It grows less likely in group y. The Weibull shape of group x is 2.0",
    ),
    ([weibull(e("shape", 0.8, 0.6, 1.1), x=0, y=-1)], "wear not_shown plan", "The Weibull shape of all together is"),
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
]
