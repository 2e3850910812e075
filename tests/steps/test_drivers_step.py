"""The step drivers through whole runs: published values, awkward columns, and what it refuses."""

import numpy as np
import pytest

from benchmarks.action_scenarios import date_of, unlike_units
from benchmarks.log_scenarios import START
from benchmarks.real_logs import water_mains
from simulation.parts import machines
from simulation.work_orders import YEAR

LIVES = {"kind": "lifetimes", "columns": {"time": "time"}, "censored": {"status": 0}}


def only_drivers(dataset, **keys):
    return {"dataset": dataset, "tests": [], "models": ["drivers"], **keys}


def csv_of(**columns):
    return "\n".join([",".join(columns), *(",".join(map(str, row)) for row in zip(*columns.values(), strict=True)), ""])


def fitted(done, method, term, **labels):
    found = done.estimate("drivers", method, "coefficient", term=term, **labels)
    return found["value"], found["se"]


def test_the_capacitors_agree_with_r(project, reference):
    done = project.analyse(
        only_drivers(LIVES | {"source": reference / "capacitors.csv", "covariates": ["temperature", "voltage"]})
    )
    published = {
        "cox": (0.07685066, 0.0396548, 0.01331446, 0.004034379, -104.9678),
        "weibull_aft": (-0.02890466, 0.01289695, -0.00591082, 0.001039793, -244.2423),
    }
    for method, values in published.items():
        own = *fitted(done, method, "temperature"), *fitted(done, method, "voltage")
        assert (*own, done.record("drivers", method)["log_likelihood"]) == pytest.approx(values, rel=1e-5)
    for method, values in {"weibull_aft": (13.40702, -1.011126), "lognormal_aft": (13.2887, -0.6401763)}.items():
        own = [done.estimate("drivers", method, name)["value"] for name in ("intercept", "log_sigma")]
        assert own == pytest.approx(values, rel=1e-5)
    assert fitted(done, "lognormal_aft", "voltage")[0] == pytest.approx(-0.00629124, rel=1e-5)
    assert done.finding("driver", subject="voltage")["value"] == pytest.approx(np.exp(0.01331446))


def test_the_insulating_fluid_takes_the_log_of_the_voltage(project, reference):
    dataset = {"kind": "lifetimes", "columns": {"time": "time"}, "covariates": [{"voltage": "log"}]}
    done = project.analyse(only_drivers(dataset | {"source": reference / "insulating_fluid.csv"}))
    assert fitted(done, "weibull_aft", "voltage") == pytest.approx((-17.86966, 1.936774), rel=1e-5)
    assert done.record("drivers", "weibull_aft")["log_likelihood"] == pytest.approx(-160.8202, rel=1e-6)


def test_the_insulator_strings_enter_late(project, reference):
    dataset = {"kind": "lifetimes", "columns": {"time": "time", "entry": "entry"}, "censored": {"event": 0}}
    dataset |= {"source": reference / "simulated_insulator_string.csv", "covariates": ["pHCl", "pH2SO4", "HNO3"]}
    done = project.analyse(only_drivers(dataset))
    own = [figure for term in dataset["covariates"] for figure in fitted(done, "cox", term)]
    assert own == pytest.approx([4.406488, 0.121988, -2.985328, 0.3573037, 3.874289, 0.444778], rel=1e-5)
    assert done.record("drivers", "cox")["log_likelihood"] == pytest.approx(-16918.18, rel=1e-6)


@pytest.mark.parametrize(
    ("method", "dataset"),
    [
        ("cox", LIVES | {"columns": {"unit": "id", "time": "tstop", "entry": "tstart"}}),
        (
            "rate",
            {
                "columns": {"unit": "id", "time": "tstop"},
                "where": {"status": 1},
                "observation": {"end": {"column": "end"}},
            },
        ),
    ],
)
def test_the_infections_give_the_andersen_gill_fit_as_lives_and_as_a_log(project, reference, method, dataset):
    header, *rows = (line.split(",") for line in (reference / "cgd_infections.csv").read_text().split())
    ends = {row[0]: row[2] for row in rows}
    log = "\n".join(",".join(row) for row in [[*header, "end"], *([*row, ends[row[0]]] for row in rows)])
    done = project.analyse(only_drivers(dataset | {"covariates": ["treat"]}), log)
    assert fitted(done, method, "treat=rIFN-g") == pytest.approx((-1.095287, 0.3119366), rel=1e-5)
    assert done.estimate("drivers", method, "model_se", term="treat=rIFN-g")["value"] == pytest.approx(
        0.2610143, rel=1e-5
    )
    assert done.record("drivers", method)["log_likelihood"] == pytest.approx(-332.0908, rel=1e-6)


def test_the_braking_grids_differ_early_and_not_overall(project, reference):
    columns = {"unit": ["batch", "unit"], "time": "days", "group": "batch"}
    dataset = {"columns": columns, "observation": {"end": {"rows": {"event": "end"}}}, "covariates": "batch"}
    spec = {"dataset": dataset | {"source": reference / "braking_grids.csv"}, "at": 300, "tests": [], "models": ["mcf"]}
    done = project.analyse(spec, formats=["html"])
    assert fitted(done, "rate", "batch") == pytest.approx((0.3529854, 0.1953789), rel=1e-5)
    assert done.record("drivers", "rate")["log_likelihood"] == pytest.approx(-166.5472, rel=1e-6)
    assert "The ratio is not the same throughout: it is 4.4 up to the age of 280" in done.finding("driver")["text"]
    difference = done.estimate("mcf", "difference", "difference", group="1 less 2", at=300)
    assert (difference["value"], difference["se"]) == pytest.approx((-0.8888889, 0.2216041), rel=1e-6)
    tests = [done.record("mcf", f"cook_lawless_nadeau{form}")["statistic"] for form in ("", "_early")]
    assert tests == pytest.approx([2.96156, 13.80539], rel=1e-6)
    assert "The groups' curves differ" in done.text and "The difference between groups, with" in done.text


@pytest.fixture
def items():
    rng, n = np.random.default_rng(1), 200
    make, load = rng.choice(["Acme", "Best"], n, p=[0.6, 0.4]), np.round(rng.uniform(1, 9, n), 1)
    life = np.round(100 * rng.weibull(2, n) * np.where(make == "Best", 0.6, 1), 1) + 0.1
    return {"time": np.minimum(life, 90), "status": 1 * (life <= 90), "make": make, "load": load}


def test_awkward_columns_are_set_aside_with_a_reason_and_change_no_other_ratio(project, items):
    plain = project.analyse(only_drivers(LIVES | {"covariates": ["make", "load"]}), csv_of(**items))
    expected = fitted(plain, "cox", "make=Best")
    awkward = {
        "pounds": items["load"] * 2 + 1,
        "plant": ["P1"] * 200,
        "mode": np.where(items["status"], np.resize(["leak", "crack"], 200), ""),
        "repair": np.where(items["status"], np.arange(200) + 50, 0),
        "depth": [1, 2, *[""] * 196, 3, 4],
    }
    spec = only_drivers(LIVES | {"covariates": ["make", "load", *awkward]})
    done = project.analyse(spec, csv_of(**items, **awkward), formats=["html"])
    assert fitted(done, "cox", "make=Best") == pytest.approx(expected)
    said = {name: done.finding("driver", subject=name, answer="cannot_judge")["text"] for name in ("load", *awkward)}
    assert "follows from “load”" in said["pounds"] and "cannot be told from that of “pounds”" in said["load"]
    assert "the same for all" in said["plant"] and "blank" in said["depth"]
    assert all(
        "filled in for those that failed" in said[name] and f"“{name}” is not used" in done.text
        for name in ("mode", "repair")
    )


def test_rows_without_a_number_are_left_out_and_listed(project, items):
    load = ["", "NA", "0", *items["load"][3:]]
    spec = only_drivers(LIVES | {"covariates": ["make", {"load": "log"}]})
    done = project.analyse(spec, csv_of(**items | {"load": load}))
    assert sorted(int(row["line"]) for row in done.table("drivers_left_out")) == [2, 3, 4]
    assert "leaves out 3 items" in done.record("drivers", "cox")["cautions"][0]
    rest = project.analyse(spec, csv_of(**{name: column[3:] for name, column in items.items()}))
    assert fitted(done, "cox", "load") == pytest.approx(fitted(rest, "cox", "load"))


def test_rare_and_blank_levels_are_allowed_for_and_a_level_with_no_failure_gets_a_bound(project, items):
    make = items["make"].astype(object)
    make[np.flatnonzero(items["status"] == 0)[:12]] = "Sound"
    make[np.flatnonzero(items["status"])[:9]] = ["X", "Y", "Z", *[""] * 6]
    done = project.analyse(only_drivers(LIVES | {"covariates": "make"}), csv_of(**items | {"make": make}))
    answers = {each["subject"]: each["answer"] for each in done.findings("driver")}
    assert answers == {
        "make=Best": "yes",
        "make=Sound": "yes",
        "make=(blank)": "cannot_judge",
        "make=(rare)": "cannot_judge",
    }
    sound = done.finding("driver", subject="make=Sound")
    assert sound["value"] == 0 and 0 < sound["upper"] < 0.5 and "had no failures" in sound["text"]


def test_counts_equal_the_rows_written_out(project, items):
    count = np.resize([1, 4, 2], 200)
    dataset = LIVES | {"covariates": ["make", "load"]}
    written = project.analyse(
        only_drivers(dataset), csv_of(**{name: each.repeat(count) for name, each in items.items()})
    )
    counted = project.analyse(
        only_drivers(dataset | {"columns": {"time": "time", "count": "n"}}), csv_of(**items, n=count)
    )
    for method in ("cox", "weibull_aft", "lognormal_aft"):
        assert fitted(counted, method, "load") == pytest.approx(fitted(written, method, "load"), rel=1e-6)


def test_inspected_lives_get_the_accelerated_fits_alone(project, items):
    found = np.where(items["status"], np.ceil(items["time"] / 15) * 15, 90)
    dataset = LIVES | {"columns": {"time": "time", "last_good": "before"}, "covariates": "make"}
    done = project.analyse(
        only_drivers(dataset), csv_of(**items | {"time": found, "before": found - 15}), formats=["html"]
    )
    assert done.record("drivers", "cox")["status"] == "skipped"
    best = done.finding("driver")
    assert best["lower"] < 0.6 < best["upper"] < 1 and "times as long as those with Acme" in best["text"]


def test_each_cause_has_its_own_ratios(project):
    rng, load = np.random.default_rng(2), np.resize([0, 1], 600)
    leak, crack = rng.exponential(1 / (1 + 2 * load)), rng.exponential(1, 600)
    log = csv_of(time=np.minimum(leak, crack), cause=np.where(leak < crack, "leak", "crack"), load=load)
    dataset = {"kind": "lifetimes", "columns": {"time": "time"}, "covariates": "load"}
    done = project.analyse(only_drivers(dataset, colourings={"cause": {"column": "cause"}}), log)
    ratios = {
        e["colour"]: e for e in done.record("drivers", "cox", colouring="cause")["estimates"] if e["name"] == "ratio"
    }
    assert (
        ratios["leak"]["lower"] < 3 < ratios["leak"]["upper"]
        and ratios["crack"]["lower"] < 1 < ratios["crack"]["upper"]
    )
    assert "failures of “leak”" in done.finding("driver", colouring="cause")["text"]


def test_each_part_has_its_own_ratios(project):
    rng = np.random.default_rng(3)
    logs = [machines(rng, 15, 5 * YEAR, [("Seal", "", 3, scale), ("Belt", "", 3, 400)]) for scale in (300, 150)]
    logs[1].unit += 15
    for log, duty in zip(logs, ("light", "rough"), strict=True):
        log.labels["duty"] = np.full(len(log.unit), duty)
    text = logs[0].csv(START) + logs[1].csv(START).partition("\n")[2]
    spec = only_drivers({"covariates": "duty"}, colourings={"part": {"column": "part", "parts": True}})
    done = project.analyse(spec, text, formats=["html"])
    lives = {
        e["colour"]: e
        for e in done.record("drivers", "weibull_aft", colouring="part")["estimates"]
        if e["name"] == "ratio"
    }
    assert lives["Seal"]["lower"] < 0.5 < lives["Seal"]["upper"] and lives["Belt"]["lower"] < 1 < lives["Belt"]["upper"]


def registered(project, orders, covariates, roles=(), **columns):
    names = [f"U{unit}" for unit in range(len(next(iter(columns.values()))))]
    (project.folder / "register.csv").write_text(csv_of(unit=names, **columns))
    units = {"source": "register.csv", "columns": dict(roles), "unlisted": "keep"}
    return project.analyse(only_drivers({"units": units, "covariates": covariates}), orders.csv(START))


def test_a_size_multiplies_the_exposure(project):
    rng, kind = np.random.default_rng(4), np.resize(["short", "short", "long"], 90)
    length = np.round(rng.uniform(1, 2, 90) * np.where(kind == "long", 4, 1), 2)
    orders = unlike_units(rng, length)
    assert registered(project, orders, "kind", kind=kind, length=length).finding("driver")["answer"] == "yes"
    sized = registered(project, orders, "kind", {"size": "length"}, kind=kind, length=length)
    assert sized.finding("driver")["answer"] == "not_shown" and not sized.findings("leader", answer="yes")


def test_units_that_the_register_lacks_and_a_column_of_the_log_are_not_taken_at_face_value(project):
    rng = np.random.default_rng(5)
    orders = unlike_units(rng, np.full(300, 0.2))
    orders.labels = {
        "material": np.where(orders.unit % 2, "iron", "steel"),
        "crew": rng.choice(["a", "b"], len(orders.unit)),
    }
    done = registered(project, orders, ["zone", "material", "crew"], zone=np.resize(["N", "S", "S"], 280))
    assert "filled in for those that failed" in done.finding("driver", subject="material")["text"]
    assert "describes events" in done.finding("driver", subject="crew")["text"]
    lacking = {f"U{unit}" for unit in orders.unit if unit >= 280}
    assert {row["unit"] for row in done.table("drivers_left_out")} == lacking


def test_makes_that_share_no_age_and_a_column_that_is_the_age_are_not_judged(project):
    rng, old = np.random.default_rng(6), np.arange(40) < 15
    age = np.where(old, 20, 0) + rng.uniform(0, 2, 40)
    columns = {"make": np.where(old, "Old", "New"), "years": np.round(age, 1), "fitted": date_of(-age * YEAR)}
    done = registered(project, unlike_units(rng, 1 + age / 4), ["make", "years"], {"start": "fitted"}, **columns)
    assert "never watched at the same age" in done.finding("driver", subject="make=Old")["text"]
    assert "the same as each unit's age" in done.finding("driver", subject="years")["text"]


def test_a_bend_in_one_number_does_not_pass_for_the_effect_of_a_make(project):
    rng = np.random.default_rng(7)
    speed = np.round(rng.uniform(-1, 1, 200), 2)
    make = np.where(np.abs(speed) + rng.normal(0, 0.2, 200) > 0.6, "B", "A")
    done = registered(project, unlike_units(rng, 2 * np.exp(1.5 * speed**2)), ["make", "speed"], make=make, speed=speed)
    assert done.estimate("drivers", "rate", "ratio", term="make=B")["lower"] > 1
    assert (
        "the effect of “speed” is not a straight line"
        in done.finding("driver", subject="make=B", answer="cannot_judge")["text"]
    )


LOG = "unit,time,make,load,made\n" + "".join(
    f"u{k % 5},{k + 1},m{k % 5 % 2},{k % 5 or 'l0'},2020-01-0{k % 5 + 1}\n" for k in range(20)
)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"covariates": ["mkae"]}, 'no column "mkae" in log.csv. Did you mean "make"?'),
        ({"covariates": ["load"]}, 'log.csv:2: load "l0" is not a number'),
        ({"covariates": [{"make": "log"}]}, 'write "{make: category}"'),
        ({"covariates": [{"load": "lgo"}]}, '"lgo" is not a form of covariate. Did you mean "log"?'),
        ({"covariates": [{"load": "log", "make": "category"}]}, "one column and its form"),
        ({"covariates": ["make", {"Make": "category"}]}, "is named twice"),
        ({"covariates": ["time"]}, "this is the column of `time`"),
        ({"covariates": ["made"]}, '"made" holds dates'),
        ({"covariates": ["make"], "columns": {"time": "time"}}, "it needs dataset.columns.unit"),
    ],
)
def test_a_covariate_that_cannot_be_used_is_refused_with_its_cause(project, keys, words):
    assert words in project.refusal({"dataset": keys}, LOG)


def test_cast_iron_is_worst_for_its_length(project, reference):
    found = project.analyse(water_mains(reference) | {"tests": [], "models": []}).finding("driver", on_page_one=True)
    assert found["subject"] == "MATERIAL=CI" and found["lower"] > 2 and "for their “Shape__Length”" in found["claim"]
