"""Steps' answers, written out, from which the cases of the findings are put together."""

from dataclasses import replace

from findings.handmade_results import Answer, e, forecast, model, verdict
from sojourn.steps.products import Listing, Note, Reading, Record, Shown


def overview(*estimates, events=400, trend=None, step=None, season=None):
    """`trend`, `step` and `season` are those records, which by default have no answer."""
    totals = [e("events", events), e("cost", 1_234_567), e("downtime", 90)]
    answer = model("overview", "overview", *totals, *estimates, note="the last year")
    given = {"trend": trend, "change": step, "season": season}
    none = {"status": "not_estimable", "reason": "too few events"}
    return replace(
        answer, records=[*answer.records, *(each or Record(method=name, **none) for name, each in given.items())]
    )


def trend(recent, p_value=0.5, way=0, *more, whole=(1, 0.8, 1.3), turned=0, leaning=1, note="recent_window"):
    sizes = [*more, e("trend_ratio", *whole), e("direction", way), e("turned", turned), e("trend_p_value", 0.5)]
    sizes += [e("rate_ratio", *recent)] if recent else []
    return Record(method="trend", p_value=p_value, statistic=leaning, note=Note(note, "the last year"), estimates=sizes)


def lately(*rate, cost=None, **fields):
    """A latest stretch that shows a change if its interval does."""
    way = (rate[1] > 1) - (rate[2] < 1)
    costs = [e("recent_cost_ratio", *cost)] if cost else []
    return overview(*costs, trend=trend(rate, 0.001 if way else 0.5, way, **fields))


def step(ratio, p_value=0.001, n=400):
    return Record(
        method="change", n=n, p_value=p_value, estimates=[e("change_time", 30, 20, 45), e("rate_ratio", *ratio)]
    )


def season(p_value=0.001, n=400):
    sizes = [e("month_factor", 2 - abs(month - 7) / 5, at=month) for month in range(1, 13)]
    sizes += [e("rate_ratio", 2.5, 2, 3), e("peak_factor", 1.8, at=6), e("peak_factor", 2, at=7)]
    sizes += [e("quarter_share", part) for part in (0.1, 0.3, 0.4, 0.2)]
    return Record(method="season", n=n, p_value=p_value, estimates=sizes)


def leading(answer, measure="rate", p_value=1e-6, compared=4, n=400, ratio=(2, 1.5, 2.7), **label):
    """Add the record of the part that stands out most."""
    sizes = [e(f"{measure}_ratio", *ratio, **label), e(f"{measure}_p_value", p_value, **label)]
    return answer.also("leaders", *sizes, e("compared", compared, **label), n=n)


def colours(*estimates, by="kind"):
    return model("overview", "overview", *estimates, colouring=by)


def reading(*shown, kind="own_windows", colouring=None, **fields):
    """`shown` are the fields of each `Shown`."""
    said = [Shown(**dict(zip(("kind", "p_value", "value", "subject"), each, strict=False))) for each in shown]
    found = Reading(kind=kind, supposing="it was otherwise", settled_by=("dataset.units",), shown=said, **fields)
    return Answer("data_checks", [], colouring, readings=[found])


def weibull(*estimates, **courses):
    parts = [e("hazard_trend", course, group=None if name == "all" else name) for name, course in courses.items()]
    return model("weibull", "per_colour", *parts, *estimates)


def worn(*estimates):
    return model("weibull", "per_colour", *estimates, colouring="kind")


def lasting(median, group=None):
    return e("b10", median / 4, median / 5, median / 3, group=group), e(
        "median", median, 0.9 * median, 1.1 * median, group=group
    )


def groups(outcome):
    alive = [e("survival", x, x - 0.1, x + 0.1, group=g, at=at) for g, at, x in SURVIVAL]
    return model("incidence", "kaplan_meier", *alive).also("log_rank", verdict=outcome, p_value=0.5)


def replacement(worthwhile):
    sizes = [e("best_age", 50, 40, 60), e("saving", 0.3, 0.2 * worthwhile, 0.4), e("worthwhile", worthwhile)]
    return model("replacement", "age_replacement", *sizes, e("cost_ratio", 5), e("oldest_age", 100))


def policy(*sizes, overhaul=False, ratio=5, **fields):
    """`sizes` come first, so they take the place of those of a policy that pays."""
    usual = replacement(1).records[0].estimates
    method = "minimal_repair" if overhaul else "age_replacement"
    return model("replacement", method, *sizes, e("cost_ratio", ratio), *usual, **fields)


def unsupported(*sizes, **verdicts):
    answer = model("replacement", "age_replacement", *sizes, e("cost_ratio", 5), reason="it is of no use")
    return replace(answer, outcome={"verdicts": verdicts})


def tried(actuals, error=None, constant=0.5, cost=None, at=365):
    """A forecast whose back-test allowed 5 to 15 events each time. `cost` is the number of its ranges that held."""
    sizes = {"cut_offs": len(actuals), "covered": sum(5 <= actual <= 15 for actual in actuals)}
    sizes |= {"typical_error": error, "constant_rate_error": constant}
    sizes |= {} if cost is None else {"cost_cut_offs": len(actuals), "cost_covered": cost, "cost_typical_error": 0.4}
    answer = forecast(10, 0.0, 365.0).also("backtest", *(e(name, size, at=at) for name, size in sizes.items()))
    rows = [[0, 1, 1, 10, 5, 15, actual] for actual in actuals]
    return replace(
        answer, listings=[*answer.listings, Listing(name="forecast_backtest", caption="", columns=[], rows=rows)]
    )


def without_answer(step, status="not_estimable", **outcome):
    return Answer(step, [Record(method="any", status=status, reason="too few events")], outcome=outcome)


def stratum(index, total, measure="events", gap=None):
    answer = overview()
    totals = Record(method="overview", estimates=[e(measure, total), *([e("mtbf", *gap)] if gap else [])])
    return replace(answer, records=[totals, *answer.records[1:]]).at(index)


def cause_time(concordance):
    sizes = (
        e("p_value", 0.001, colour="leak"),
        e("concordance", concordance, concordance - 0.1, concordance + 0.1, colour="leak"),
    )
    return verdict("cause_time", 0.001, *sizes, colouring="kind")


def trends(*p_values):
    return [overview(trend=trend(UP, p, 1)).at(index) for index, p in enumerate(p_values)]


SURVIVAL = [("x", 10, 0.8), ("y", 10, 0.7), ("x", 20, 0.6), ("y", 20, 0.2)]
ALIKE, UNLIKE = verdict("homogeneity", 0.5), verdict("homogeneity", 0.001, e("rate_ratio", 2, 1.5, 2.7, unit="B"))
STEADY = verdict("stationarity", 0.5, e("shape", 1, 0.9, 1.1))
RISING = verdict("stationarity", 0.001, e("shape", 2, 1.8, 2.2), note="straight")
CURVED = verdict("stationarity", 0.001, note="curved")
GAP = e("mtbf", 12, 10, 15)
UP, DOWN, SAME = (1.5, 1.2, 1.9), (0.5, 0.4, 0.62), (1.05, 0.9, 1.2)
SHOCKS = [e("coincidences", 40), e("expected_coincidences", 10), e("excess_coincidences", 30), e("within", 1)]

NO = e("worthwhile", 0)
AGES = [e("best_age", 10 * k, unit=f"u{k}") for k in range(1, 5)]
SHAPES = [e("shape", 2, unit=f"u{k}") for k in range(1, 6)]
