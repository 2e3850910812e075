"""Simulated lives and totals, and what the findings must say of each. These go through a whole run."""

from functools import cache

import numpy as np

from benchmarks.whole_runs import results_of
from data.lifetimes import as_table
from sojourn.findings.finding import Finding

KINDS = ("life", "wear", "forecast", "heaping", "dead_on_arrival", "replacement", "rate", "leader", "reading")


def findings(dataset, table, models, **more):
    spec = {"dataset": {"time_unit": "hours"} | dataset, "models": models, **more}
    return [Finding.from_json(each) for each in results_of(spec, table)["findings"]]


def lives(life, end=np.inf, models="auto", at=(), **columns):
    """Items that are watched until the age `end`."""

    @cache
    def run():
        table = as_table(time=np.minimum(life, end), failed=1 * (life <= end), **columns)
        asked = {"at": list(at)} if at else {}
        mapped = {name: name for name in ("time", *columns)}
        return findings({"kind": "lifetimes", "columns": mapped, "censored": {"failed": 0}}, table, models, **asked)

    return run


def totals(counts, hours, rates=None, time_unit="hours"):
    @cache
    def run():
        table = as_table(unit=np.arange(len(counts)), time=hours, count=counts)
        columns = {name: name for name in ("unit", "time", "count")}
        dataset = {"columns": columns, "observation": {"end": {"column": "time"}}, "time_unit": time_unit}
        return findings(dataset, table, [{"rates": rates or {}}])

    return run


def even(n):
    """Chances that are spread evenly, for lives that follow their distribution as closely as `n` can."""
    return (np.arange(n) + 0.5) / n


def weibull(shape, scale, n):
    return scale * (-np.log1p(-even(n))) ** (1 / shape)


def only(*families):
    return ["incidence", "weibull", {"distributions": {"families": list(families)}}]


COSTS = {"replacement": {"planned_cost": 1, "failure_cost": 10}}
FOREVER = np.full(20, 1e9)
worn = lives(weibull(3, 1000, 80), 700)
ages = np.random.default_rng(1).uniform(1, 220, 600)
young = lives(weibull(2, 1000, 600), ages, ["auto", "forecast"], unit=np.arange(600))
early_pair = lives(np.r_[300, 310, 330, np.full(100, 1e9)], np.r_[np.full(3, 400), np.linspace(100, 900, 100)])
lone_first = lives(np.r_[2, np.full(20, 30), FOREVER], 50, ["incidence"], entry=np.r_[0, np.full(40, 5)])
short_counts = lives(np.ceil(weibull(0.6, 15, 200)))
given = lives(weibull(2, 1000, 200), 150, ["auto", {"weibull": {"shape": 2}}])
dead = lives(np.r_[0, 0, weibull(3, 1000, 18)])
rounded_up = lives(np.ceil(weibull(1, 1000, 200) / 500) * 500, 1500)
partly_heaped = lives(np.r_[np.ceil(weibull(1, 1000, 100) / 500) * 500, weibull(1, 1000, 40)], 1500)
groups = lives(np.r_[weibull(3, 500, 25), weibull(3, 1500, 25)], group=np.repeat(["old", "new"], 25))
weak_few = lives(np.r_[weibull(1.5, 50, 30), np.full(970, 1e9)], 1000, only("limited_failure"))
two_kinds = lives(np.r_[weibull(2, 50, 30), weibull(4, 1000, 70)], models=only("mixture"))
two_without_wear = lives(np.r_[weibull(6, 5, 40), weibull(1, 5000, 60)], models=only("mixture"))
two_as_one = lives(np.r_[weibull(2, 50, 30), weibull(4, 1000, 70)], models=only("lognormal"))
waiting = lives(1000 + weibull(0.8, 300, 30), models=only("threshold"))
waiting_then_worn = lives(1000 + weibull(1.6, 300, 150), models=only("threshold"))
skewed = lives(1000 * (even(200) / (1 - even(200))) ** 0.2, models=only("loglogistic"))
unlike = totals([2, 3, 40, 5, 1], [1e5] * 5, {"prior_alpha": 1, "prior_beta": 1e4})

#: The run; the kind, answer and subject of a finding; and what it says.
CASES = [
    (worn, "life yes", "Nothing was watched beyond 700 hours, so the second figure is an extrapolation."),
    (worn, "wear yes", "Failure grows more likely with age. The Weibull shape is 3.0 ("),
    (young, "life yes", "Going by no curve, "),
    (young, "forecast yes", "which allows for the doubt in the fit. "),
    (early_pair, "life yes", "Tools that fit by rank regression give a scale of"),
    (lone_first, "life yes", "Of the items that reach 5 hours, "),
    (short_counts, "wear cannot_judge", "If the lives are counted, set dataset.discrete."),
    (lives(weibull(3, 1000, 80), at=[885]), "model_summary yes incidence", "50% of lives last beyond 885 hours"),
    (given, "life yes", "That is with the shape of 2 that was given. Nothing was watched beyond 150 hours, so this is"),
    (dead, "dead_on_arrival yes", "10% of the items were dead on arrival (1% to 32%). They failed at age 0."),
    (dead, "life yes", "Of those that work on arrival, a tenth fail by 4"),
    (rounded_up, "heaping yes", "The failures lie on just 3 ages, as if they were found at inspections."),
    (rounded_up, "wear cannot_judge", "give dataset.columns.last_good"),
    (rounded_up, "life yes", "78% had failed by 1,500 hours (72% to 83%), and 22% lasted beyond that."),
    (partly_heaped, "heaping yes", "72% of the failures lie on just 3 ages"),
    (groups, "life yes old", "In group old, the earliest to fail, a tenth fail by 240 hours"),
    (weak_few, "wear not_shown", "Only some of the items are seen to fail: about 3"),
    (weak_few, "life yes", "The records cannot say when a tenth will have failed."),
    (two_kinds, "wear yes", "The items seem to be of two kinds, and 30%"),
    (two_kinds, "life yes", "The best curve is the mixture of two Weibulls, and not the plain Weibull."),
    (two_without_wear, "wear cannot_judge", "The rest are not shown to wear out, with a shape of 1.0"),
    (two_as_one, "life yes", "No curve that was tried fits, so these are the ages as seen."),
    (waiting, "wear yes", "After that the risk is not shown to rise further"),
    (waiting_then_worn, "wear yes", "After that the risk goes on rising, with a shape of 1.6"),
    (skewed, "wear yes", "fits better, under which the risk falls again at high ages."),
    (lives(FOREVER, 1000), "life yes", "at least 83% last beyond 1,000 hours. At a constant rate the mean life is at"),
    (lives(np.r_[0, FOREVER], 1000), "life yes", "There has been no failure in service among the 20 items."),
    (lives(FOREVER, 1000, [{"weibull": {"shape": 2}}]), "life yes", "and the scale at least 2,330."),
    (lives(FOREVER, 1000, ["forecast"]), "forecast cannot_judge", "what to expect of the items still running"),
    (lives(np.full(3000, 1e9), 1000), "life yes", "That shows only that at least 99.8% last beyond 1,000 hours."),
    (lives(weibull(3, 1000, 40), models=["auto", "rates"]), "rate yes", "One constant rate does not describe these"),
    (lives(weibull(2, 1000, 6), models=[COSTS]), "replacement cannot_judge", "too few to tell how strong any wear is"),
    (unlike, "rate yes", "at a rate of 102 per million hours (76 to 134). That is 0.89 ("),
    (unlike, "rate yes", "With the prior that was given, the rate is 102 (76 to 131)"),
    (unlike, "leader yes 2", "The units differ, and unit 2 has the highest rate"),
    (totals([4, 5, 6, 5], [1e4] * 4, time_unit="cycles"), "leader not_shown", "not shown to differ in rate."),
    (totals([0, 0], [5e5] * 2), "rate yes", "is at most 3.69 per million hours. There was none in 1,000,000 hours"),
]
