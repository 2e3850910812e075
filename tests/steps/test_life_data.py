"""Life data with inspections, few failures or awkward rows, through a whole run. Values are R's survival's."""

import json

import numpy as np
import pytest
import scipy

from data.lifetimes import as_table
from simulation.life_tests import inspected

COSTS = {"replacement": {"planned_cost": 100, "failure_cost": 1000}}
EIGHT = [230, 360, 470, 540, 630, 690, 770, 860]


def rows(failures=(), survivors=(), **more):
    """`survivors` has the age and the count of each row of them."""
    ages, counts = zip(*[(age, 1) for age in failures], *survivors, strict=True)
    state = ["F"] * len(failures) + ["C"] * len(survivors)
    return as_table(time=np.array(ages, dtype=float), count=counts, state=state, **more)


def spec_of(table, dataset=(), **keys):
    columns = {name: name for name in table.partition("\n")[0].split(",") if name != "state"}
    censored = {"censored": {"state": "C"}} if ",C" in table else {}
    return {
        "dataset": {"kind": "lifetimes", "columns": columns, "time_unit": "hours", **censored, **dict(dataset)}
    } | keys


@pytest.fixture
def analyse(project):
    return lambda table, formats=(), **keys: project.analyse(spec_of(table, **keys), table, formats=formats)


def shape_and_scale(done, **labels):
    return [done.estimate("weibull", "per_colour", name, **labels)["value"] for name in ("shape", "scale")]


def alerts(done):
    document = json.loads((done.folder / "alerts.json").read_bytes())
    return [[entry["message"] for entry in document[kind]] for kind in ("fired", "unchecked")]


def cracks(shape, n=400):
    lives = inspected(1000 * np.random.default_rng(1).weibull(shape, n), np.array([0, 300, 600, 900, 1200.0]))
    return {"time": lives.time, "state": np.where(lives.failed, "F", "C"), "last_good": lives.low}


def test_cracks_found_at_inspections_show_wear_only_where_there_is_some(analyse):
    level = analyse(as_table(**cracks(1)), models=["auto", COSTS])
    assert [level.finding(kind)["answer"] for kind in ("wear", "replacement")] == ["not_shown"] * 2
    worn = analyse(as_table(**cracks(3)), ["html"], models=["auto", COSTS])
    assert [worn.finding(kind)["answer"] for kind in ("wear", "replacement")] == ["yes"] * 2
    # By renewal and reward, the best age for the true lives is 382 hours.
    assert worn.finding("replacement")["lower"] < 382 < worn.finding("replacement")["upper"]
    assert "Turnbull" in worn.text


def test_without_last_good_heaps_are_noticed_and_no_wear_is_claimed(analyse):
    table = as_table(**{name: column for name, column in cracks(1).items() if name != "last_good"})
    done = analyse(table, models=["auto", COSTS])
    assert done.finding("heaping")["settled_by"] == ["dataset.columns.last_good"]
    assert [done.finding(kind)["answer"] for kind in ("wear", "replacement")] == ["cannot_judge"] * 2


def test_a_step_that_needs_exact_times_says_so_and_is_skipped(analyse):
    [record] = analyse(as_table(**cracks(2)), models=["tail"]).records("tail")
    assert record["status"] == "skipped" and "exact" in record["reason"]


def test_dated_inspections_give_what_their_ages_give(project, analyse):
    ages, day = cracks(2, 60), np.datetime64("2020-01-01")
    expected = shape_and_scale(analyse(as_table(**ages), models=["weibull"]))
    dates = {name: (day + ages[name].astype("timedelta64[D]")).astype(str) for name in ("time", "last_good")}
    table = as_table(**ages | dates, start=np.full(60, str(day)))
    dated = analyse(table, dataset={"time_unit": "days"}, models=["weibull"])
    assert shape_and_scale(dated) == pytest.approx(expected)


def test_an_inspection_that_was_passed_after_the_failure_is_refused_with_its_line(project):
    table = "time,last_good\n5,2\n4,6\n"
    assert project.refusal(spec_of(table), table).startswith('log.csv:3: last_good "6" is after the item\'s time')


def test_failures_all_at_the_end_of_the_test_lead_page_one(analyse):
    done = analyse(rows([500] * 8, [(500, 12)]))
    assert done.results["findings"][0]["text"].startswith("40% had failed by 500 hours")


@pytest.mark.parametrize(("one_sided", "limits"), [(False, [179.3, 563.2]), (True, [203.5, 496.3])])
def test_the_limits_of_b10_are_at_the_level_asked_for(analyse, one_sided, limits):
    b10 = analyse(rows(EIGHT, [(1000, 4)]), confidence=0.9, one_sided=one_sided).estimate("weibull", "wald", "b10")
    assert [b10["lower"], b10["upper"]] == pytest.approx(limits, abs=0.1)


def test_items_dead_on_arrival_are_a_share_and_the_rest_are_fitted(analyse):
    ages = [0, 410, 520, 590, 660, 700, 760, 810, 850, 890, 940, 990, 1040, 1100, 1170, 1260, 1390]
    done = analyse(rows(ages, [(900, 4)]), models=["auto", COSTS])
    assert done.finding("dead_on_arrival", on_page_one=True)["value"] == pytest.approx(1 / 21)
    assert shape_and_scale(done) == pytest.approx([3.989, 1025.3], rel=2e-4)
    assert "Replace at an age of about 450 hours" in done.finding("replacement")["text"]


def test_a_failure_free_period_is_found_and_b10_lies_beyond_it(analyse):
    ages = 1000 + scipy.stats.weibull_min.ppf((np.arange(30) + 0.5) / 30, 0.8, scale=300)
    done = analyse(rows(ages.round()))
    assert done.estimate("distributions", "threshold", "preferred")["value"] == 1
    assert done.finding("life")["value"] == pytest.approx(np.quantile(ages, 0.1), abs=10)


def test_one_early_failure_before_the_others_enter_does_not_end_the_curve(analyse):
    entry = [0, 6, 9, 12, 8, 15, 20, 18, 22, 5, 20]
    done = analyse(rows([2, 24, 29, 33, 36, 38, 41, 44, 47], [(30, 8), (45, 6)], entry=entry), at=[10, 30, 40])
    survival = [done.estimate("incidence", "kaplan_meier", "survival", at=at)["value"] for at in (10, 30, 40)]
    assert survival == pytest.approx([1, 0.909, 0.682], abs=5e-4)


def test_the_tail_of_lives_counted_in_months_agrees_with_their_discrete_fit(analyse):
    claims = np.array([10, 13, 15, 16, 16, 17])
    months = np.arange(1, 7)
    counts = np.r_[claims * (7 - months), 2000 - claims.cumsum()]
    table = as_table(time=np.r_[months, months], count=counts, state=np.repeat(["F", "C"], 6))
    done = analyse(table, dataset={"discrete": True, "time_unit": "months"}, models=["tail"])
    assert done.estimate("tail", "weibull_tail", "mean")["value"] == pytest.approx(72.4, abs=0.1)


def test_ages_that_differ_only_by_rounding_are_tied(analyse):
    done = analyse(rows([0.2, 0.1 + 0.2, 0.5], [(0.3, 2), (0.7, 1)]), at=[0.4])
    assert done.estimate("incidence", "kaplan_meier", "survival", at=0.4)["value"] == pytest.approx(2 / 3)


def test_the_life_of_the_only_group_with_a_fit_is_said_to_be_that_groups(analyse):
    life = analyse(rows(EIGHT, [(1000, 4), (1000, 60)], group=["old"] * 9 + ["new"])).finding("life")
    assert (life["subject"], life["value"]) == ("old", pytest.approx(317.8, abs=0.05))
    assert life["text"].startswith("In group old")


def test_survivors_without_an_age_withhold_every_life(analyse):
    done = analyse(rows(EIGHT) + ",1,C\n" * 30)
    said = " ".join(each["text"] for each in done.results["findings"] if each["on_page_one"])
    assert "30 items that had not failed have no time" in said and "a tenth" not in said.lower()
    assert done.finding("life")["answer"] == "cannot_judge"


def test_the_mean_of_three_lives_is_no_surer_than_students(analyse):
    mean = analyse(rows([420, 610, 700])).finding("model_summary", subject="tail")["text"]
    assert "580 hours (220 to 1,070)" in mean


def test_a_tight_cluster_has_a_fit(analyse):
    ages = [99420, 99610, 99750, 99840, 99930, 100010, 100080, 100160, 100240, 100350]
    assert shape_and_scale(analyse(rows(ages))) == pytest.approx([428.45, 100071], rel=2e-5)


def test_no_failure_gives_exact_limits_and_an_alert_never_passes_in_silence(analyse):
    watched = [
        {"step": "incidence", "estimate": "survival", "at": 1000, "bound": "lower", "below": 0.95},
        {"step": "rates", "estimate": "mean_gap", "bound": "upper", "below": 1e4},
        {"step": "weibull", "estimate": "b10", "bound": "lower", "below": 500},
    ]
    done = analyse(rows(survivors=[(1000, 22)]), at=[1000], one_sided=True, alerts=watched)
    assert done.estimate("incidence", "kaplan_meier", "survival", at=1000)["lower"] == pytest.approx(0.05 ** (1 / 22))
    assert done.estimate("rates", "exact", "mean_gap")["lower"] == pytest.approx(22000 / np.log(20))
    fired, unchecked = alerts(done)
    assert len(fired) == 1 and "is 0.8727, below 0.95" in fired[0]
    assert [word in message for word, message in zip(("mean_gap", "b10"), unchecked, strict=True)] == [True, True]


def test_no_failure_in_a_million_hours(project):
    columns = {name: name for name in ("unit", "time", "count")}
    dataset = {"columns": columns, "observation": {"end": {"column": "time"}}, "time_unit": "hours"}
    spec = {"dataset": dataset, "confidence": 0.9, "models": [{"rates": {"prior_alpha": 2, "prior_beta": 3e6}}]}
    done = project.analyse(spec, "unit,time,count\na,400000,0\nb,600000,0\n")
    expected = {
        "exact": [0, 0, 2.995732],
        "jeffreys": [0.5, 0.00196607, 1.920729],
        "gamma_prior": [0.5, *scipy.stats.gamma.interval(0.9, 2, scale=1 / 4)],
    }
    for method, figures in expected.items():
        rate = done.estimate("rates", method, "rate_per_million_hours")
        assert [rate[part] for part in ("value", "lower", "upper")] == pytest.approx(figures, rel=2e-6)


def test_each_survivors_chance_adds_up_to_the_forecast(analyse):
    table = rows(EIGHT, [(200, 3), (900, 2)], unit=list("abcdefghij"))
    done = analyse(table, models=[{"forecast": {"horizon": 100}}, "weibull"])
    shape, scale = shape_and_scale(done)
    chances = [-np.expm1((age / scale) ** shape - ((age + 100) / scale) ** shape) for age in (900, 200)]
    listed = done.table("survivors")
    assert [row["item"] for row in listed] == ["j", "i"]
    assert [float(row["chance"]) for row in listed] == pytest.approx(chances)
    expected = done.estimate("forecast", "forecast", "expected_failures", at=100)["value"]
    assert expected == pytest.approx(np.dot(chances, [2, 3]))


def test_the_power_law_has_a_crow_amsaa_plot(project):
    table = as_table(unit=["a"] * 40, time=np.arange(1, 41) ** 2.0)
    done = project.analyse({"tests": [], "models": ["nhpp"]}, table, formats=["html"])
    shape = done.estimate("nhpp", "power_law", "shape")["value"]
    assert f"Crow-AMSAA plot, with a 95% band. The line's slope is the shape, {shape:.2f}" in done.text


def test_planned_removals_censor_lives_and_make_up_no_wear(project):
    rng = np.random.default_rng(2)
    life, end = rng.exponential(1000, 300), rng.uniform(0, 1500, 300)
    time = np.min([life, end, np.full(300, 400)], axis=0)
    table = as_table(time=time, state=np.select([time == life, time == end], ["F", "C"], "PM"))
    spec = spec_of(table, models=["auto", "forecast"], colourings={"why": {"column": "state", "preventive": "PM"}})
    done = project.analyse(spec, table, formats=["html"])
    assert {each["answer"] for each in done.findings("wear", on_page_one=True)} == {"not_shown"}
    assert done.findings("heaping") == []
    assert done.finding("life")["lower"] < -1000 * np.log(0.9) < done.finding("life")["upper"]
    assert len(done.table("survivors")) == np.sum(time == end)
    censored = project.analyse(spec_of(table, {"censored": {"state": ["C", "PM"]}}), table)
    assert done.estimate("weibull", "failures", "shape") == censored.estimate("weibull", "per_colour", "shape")


def test_an_item_that_was_removed_on_a_date_is_not_among_the_survivors(project):
    ends = [f"2020-0{month}-01,F" for month in range(2, 9)] + ["2020-03-15,C", ",C"]
    table = "start,time,state\n" + "".join(f"2020-01-01,{end}\n" for end in ends)
    spec = spec_of(table, {"time_unit": "days", "observation": {"end": "2020-09-01"}}, models=["forecast"])
    assert [row["line"] for row in project.analyse(spec, table).table("survivors")] == ["10"]


@pytest.mark.parametrize(("survivors", "lower"), [(5, 0), (60, 400)])
def test_the_first_failure_bounds_an_observed_b10_only_among_items_enough(analyse, survivors, lower):
    done = analyse(rows([400] * (survivors // 5), [(500, survivors)]), models=["incidence"])
    assert done.estimate("incidence", "observed", "b10")["lower"] == lower
