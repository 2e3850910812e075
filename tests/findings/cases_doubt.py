"""Cases of the findings that another reading withholds, and of the caveats. `test_branches.py` gives their form."""

from findings.answers import (
    DOWN,
    SAME,
    UP,
    colours,
    lately,
    leading,
    overview,
    policy,
    reading,
    replacement,
    step,
    unsupported,
    weibull,
)
from findings.handmade_results import e
from sojourn.spec.dataset import Units

REGISTER = {"units": Units(source="assets.csv")}
WITHHELD = "Taken as they stand the rows suggest so, but the answer changes if it was otherwise."


def of_colours(answer):
    [found] = answer.readings
    answer.readings = [
        found.model_copy(update={"shown": [each.model_copy(update={"of_colours": True}) for each in found.shown]})
    ]
    return answer


OF_EVENTS = [
    (
        [lately(*UP), reading(("worsening", 0.5))],
        "worsening cannot_judge plan",
        f"It cannot be judged whether things are getting worse. {WITHHELD} To settle it, set dataset.units.",
    ),
    ([lately(*UP), reading(("worsening", 0.09))], "worsening yes act", "Things are getting worse"),
    ([lately(*UP), reading(("wear", 1))], "worsening yes act", "Things are getting worse"),
    ([lately(*DOWN), reading(("improving", 1))], "improving cannot_judge plan", "whether things are improving."),
    ([lately(*SAME), reading(("worsening", 0.001))], "worsening cannot_judge note", "the rows do not show it, but"),
    ([lately(*SAME), reading(("worsening", 0.02))], "worsening not_shown settled", "do not show things getting worse"),
    (
        [lately(*UP), reading(("worsening", 1)), reading(("worsening", 1), kind="thin_start", colouring="kind")],
        "worsening cannot_judge plan",
        "if it was otherwise or if it was otherwise.",
    ),
    (
        [overview(step=step(UP)), reading(("change", 0.001, 0.5))],
        "change cannot_judge plan",
        f"at one time. {WITHHELD}",
    ),
    ([overview(step=step(UP)), reading(("change", 0.001, 1.2))], "change yes act", "stepped up"),
    ([overview(step=step(UP, 0.5)), reading(("change", 0.001, 2))], "change not_shown", "not shown to have stepped"),
    (
        [leading(overview(), unit="a"), reading(("leader", 0.001, None, "b"))],
        "leader cannot_judge plan",
        "whether “a” takes more than its share.",
    ),
    (
        [leading(overview(), p_value=1, unit="a"), reading(("leader", 0.001))],
        "leader cannot_judge note",
        "any unit or group",
    ),
    (
        [
            overview(),
            leading(colours(), p_value=1, colour="x"),
            of_colours(reading(("leader", 0.001), colouring="kind")),
        ],
        "leader cannot_judge",
        "whether any kind of event takes",
    ),
    (
        [weibull(e("shape", *UP), all=1), reading(("wear", 0.001, 3))],
        "wear cannot_judge plan",
        "whether the risk of failure rises with running time.",
    ),
    ([replacement(1), reading(("replacement", 0.001, 45))], "replacement yes act", "about 50 days"),
    ([replacement(1), reading(("replacement", 0.001, 30))], "replacement cannot_judge plan", f"would pay. {WITHHELD}"),
    ([policy(overhaul=True), reading(("worsening", 1))], "replacement cannot_judge plan", f"would pay. {WITHHELD}"),
    ([unsupported(), reading(("replacement", 0.001, 30))], "replacement cannot_judge plan", "do not show it, but"),
    (
        [overview(), reading(kind="schedule", subject="PM", length=90, events=320).of_a_log(dated=True)],
        "schedule yes caveat",
        "“PM” runs like a schedule, about every 90 days. If that is planned work, 320 of them are not failures.",
    ),
    (
        [overview(), reading(kind="schedule", length=90, events=9)],
        "schedule yes caveat",
        "Some events run like a schedule",
    ),
    (
        [overview(), reading(kind="repeat_visits", length=0.25, events=40).of_a_log(dated=True)],
        "repeat_visits yes caveat",
        "If they are further orders for one fault, set dataset.merge_within: 6 hours.",
    ),
    (
        [overview(e("unseen_units", 46, 30, 70))],
        "unseen_units yes caveat",
        "Beside the 2 in it there are likely 46 more (30 to 70)",
    ),
    (
        [overview().of_a_log(dated=True, complete_until=60)],
        "incomplete_end yes caveat",
        "The time after 2020-03-01 is left",
    ),
    (
        [overview().of_a_log(open=5)],
        "open_orders yes caveat",
        "The newest rows have no cost yet: 5 look like open orders.",
    ),
    ([overview().of_a_log(open=5, dataset={"open": ()})], "open_orders yes caveat", "5 rows are still open."),
    (
        [overview().of_a_log(excluded={"future_date": 1})],
        "rows_left_out yes caveat",
        "1 row (under 1%) was left out: it had a date in the future. See line 2.",
    ),
    (
        [overview().of_a_log(excluded={"no_status": 9})],
        "rows_left_out yes caveat",
        "did not say whether the item failed",
    ),
    (
        [overview().of_a_log(excluded={"bad_row": 25, "where": 100}, dataset=REGISTER)],
        "rows_left_out yes caveat",
        "25 rows (20%) were left out: they could not be read, or had a unit that the register lacks. See lines 2, "
        "3, 4, 5 and 21 more. If they are real failures, every count and rate here is too low. To keep units that",
    ),
    (
        [
            overview().of_a_log(
                excluded=dict.fromkeys(
                    (
                        "no_unit",
                        "no_time",
                        "placeholder_date",
                        "stray_date",
                        "during_outage",
                        "before_observation",
                        "after_observation",
                    ),
                    2,
                ),
                dataset=REGISTER,
                files=("a.csv", "b.csv"),
            )
        ],
        "rows_left_out yes caveat",
        "2 named no unit, 2 had no time, 2 had a date that stands for a missing one",
    ),
]
OF_LIVES = []
