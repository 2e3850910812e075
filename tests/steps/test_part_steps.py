"""`part_lives`, and the advice and spares for each part, on simulated logs and on public data."""

import csv
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
from scipy import optimize

from simulation.parts import machines
from simulation.work_orders import YEAR, Orders, schedule
from sojourn.audit.verifying import verify

WATCH = {"start": "2015-01-01", "end": "2020-12-31", "new": True}
#: From R's survival: lives, failures, shape and scale.
REFERENCE = {
    "comp1": (811, 192, 1.658843, 175.8774),
    "comp2": (864, 259, 1.509908, 151.5432),
    "comp3": (809, 131, 1.838598, 212.9043),
    "comp4": (813, 179, 1.888244, 180.2065),
}


def fitted(done, part, *names):
    return [done.estimate("part_lives", "weibull", name, colour=part)["value"] for name in names]


def two_tables(project, reference, **dataset):
    source = [
        {
            "path": str(reference / "simulated_machine_failures.csv"),
            "rename": {"failure": "comp"},
            "set": {"type": "CM"},
        },
        {"path": str(reference / "simulated_machine_replacements.csv"), "set": {"type": "PM"}},
    ]
    dataset |= {"source": source, "columns": {"unit": "machineID", "time": "datetime"}, "planned": {"type": "PM"}}
    colourings = {"part": {"column": "comp", "parts": True}}
    return project.analyse({"dataset": dataset, "colourings": colourings, "tests": [], "models": ["part_lives"]})


def test_the_simulated_machines_watched_from_2019_match_r(project, reference):
    done = two_tables(project, reference, observation={"start": "2019-06-01"})
    for part, values in REFERENCE.items():
        assert fitted(done, part, "lives", "failures", "shape", "scale") == pytest.approx(values, rel=1e-6)


def test_by_default_their_opening_balance_enters_in_2020(project, reference):
    done, renewals = two_tables(project, reference), {}
    assert done.data["excluded"] == {"opening_balance": 400} and not done.findings("rows_left_out")
    for name, failed in (("replacements", False), ("failures", True)):
        for when, unit, part in list(csv.reader((reference / f"simulated_machine_{name}.csv").open()))[1:]:
            day = (datetime.fromisoformat(when) - datetime(2020, 1, 1, 6)).total_seconds() / 86_400
            renewals.setdefault(part, {}).setdefault(unit, {366: False})[day] = failed
    for part, units in renewals.items():
        lives = [(max(-a, 0), b - a, own[b]) for own in units.values() for a, b in pairwise(sorted(own)) if b > 0]
        entry, time, failed = np.array(lives, dtype=float).T

        def minus_log(point, entry=entry, time=time, failed=failed):
            shape, scale = point
            density = np.log(shape / time) + shape * np.log(time / scale)
            return -np.sum(failed * density - (time / scale) ** shape + (entry / scale) ** shape)

        peak = optimize.minimize(minus_log, [1.5, 150], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10})
        assert fitted(done, part, "shape", "scale") == pytest.approx(peak.x, rel=1e-5)


def test_the_excavators_tracks_are_as_their_rows_have_them(project, reference):
    parts = {"position": "Location", "renewed": {"Action": {"matches": "Replace"}}}
    spec = {
        "dataset": {
            "source": reference / "excavators.csv",
            "columns": {"unit": "Asset", "time": "BscStartDate", "cost": "Cost"},
        },
        "colourings": {"part": {"column": "Part", "top": 12, "separator": "_", "otherwise": "unknown", "parts": parts}},
        "tests": [],
        "models": ["part_lives"],
    }
    done, renewals = project.analyse(spec, formats=["html"]), {}
    with (reference / "excavators.csv").open(encoding="utf-8", errors="replace") as file:
        for line, row in enumerate(csv.DictReader(file), start=2):
            if "Track" in row["Part"].split("_") and "Replace" in row["Action"]:
                place = row["Asset"], row["Location"].replace("NA", "")
                renewals.setdefault(place, {}).setdefault(datetime.fromisoformat(row["BscStartDate"]), set()).add(line)
    expected = {
        (*place, (b - a).days, str(b.date())) for place, own in renewals.items() for a, b in pairwise(sorted(own))
    }
    found = [
        row for row in done.table("part_lives") if row["part"] == "Track" and row["began"] == row["ended"] == "failure"
    ]
    assert len(expected) > 30
    assert {(row["unit"], row["position"], float(row["age"]), row["end"]) for row in found} == expected
    for row in found:
        assert int(row["end_line"]) in renewals[row["unit"], row["position"]][datetime.fromisoformat(row["end"])]
    costs = [float(row["cost"]) for row in done.table("parts")]
    assert costs == sorted(costs, reverse=True) and not done.findings("wear", answer="yes")


def analysed(project, orders, parts=True, models=("auto",), by=(), **dataset):
    spec = {
        "dataset": {"observation": WATCH} | dataset,
        "colourings": {"part": {"column": "part", "parts": parts}},
        "models": list(models),
        "by": list(by),
    }
    return project.analyse(spec, orders.csv("2015-01-01"), formats=["html"])


def fleet(*parts, units=30, **how):
    return machines(np.random.default_rng(1), units, 6 * YEAR, [*parts], **how)


SEAL, BELT = ("Seal", "", 3, 300), ("Belt", "", 3, 600)


def test_each_part_is_advised_at_its_own_costs_and_the_folder_verifies(project):
    costs = {"replacement": {"planned_cost": {"seal": 400, "Belt": 40}, "failure_cost": 4000}}
    done = analysed(project, fleet(SEAL, BELT), models=["auto", costs, {"forecast": {"horizon": 90, "lead_time": 30}}])
    for part, truth in (("Seal", 0.3825 * 300), ("Belt", 0.1716 * 600)):
        found = done.finding("replacement", subject=part)
        assert found["answer"] == "yes" and found["lower"] < truth < found["upper"]
        age, block = (
            done.estimate("replacement", m, "cost_rate", colour=part) for m in ("age_replacement", "block_replacement")
        )
        assert age["value"] < block["value"] < 1.05 * age["value"]
    # On running to failure, 30 seals save 65% of 4,000 in each mean life of 268 days.
    yearly = done.estimate("replacement", "age_replacement", "yearly_saving", colour="Seal")
    assert yearly["lower"] < 30 * 0.647 * 4000 * YEAR / 268 < yearly["upper"]
    spares, point = (
        done.estimate("forecast", "forecast", n, colour="Seal", at=at)["value"]
        for n, at in (("spares", 90), ("reorder_point", 30))
    )
    assert 3 <= point < spares <= 20
    assert "Reorder point" in done.text and "Saved a year, by age" in done.text
    assert not [e for r in done.records("weibull") for e in r["estimates"] if e["colour"]]
    assert verify(done.folder).faults == []


def test_the_forecast_goes_by_the_present_ages(project):
    """All the belts were new 450 days ago, so more fail in the next 150 days than the rate so far would give."""
    orders = machines(np.random.default_rng(1), 200, 450, [BELT, ("Fuse", "", 1, 60)])
    done = analysed(project, orders, models=[{"forecast": {"horizon": 150}}], observation=WATCH | {"end": "2016-03-25"})
    ages = np.array(
        [float(row["age"]) for row in done.table("part_lives") if (row["part"], row["ended"]) == ("Belt", "running")]
    )
    truth = -np.expm1((ages / 600) ** 3 - ((ages + 150) / 600) ** 3).sum()
    found = done.estimate("forecast", "forecast", "expected_failures", colour="Belt", at=150)
    assert np.sum(orders.labels["part"] == "Belt") / 3 < found["lower"] < truth < found["upper"]


def test_spares_include_the_planned_changes(project):
    done = analysed(project, fleet(SEAL, every=180), models=[{"forecast": {"horizon": 360}}], planned={"type": "PM"})
    changes, failures, spares = (
        done.estimate("forecast", "forecast", name, colour="Seal", at=360)["value"]
        for name in ("expected_changes", "expected_failures", "spares")
    )
    assert changes == pytest.approx(60, abs=1) and failures == pytest.approx(60 * 0.197, rel=0.25)
    assert changes + failures < spares < changes + failures + 10


def test_without_parts_no_colour_gets_a_life_on_the_wrong_clock(project):
    done = analysed(
        project, fleet(SEAL, BELT), parts=False, models=["auto", "weibull", "bounds", {"forecast": {"lead_time": 9}}]
    )
    assert not [e for step in ("weibull", "bounds") for r in done.records(step) for e in r["estimates"] if e["colour"]]
    assert done.finding("wear")["settled_by"] == ["colourings.part.parts"]
    assert "look like parts" in done.page_one and "There is no reorder point" in done.text
    assert not done.records("part_lives")


def test_hidden_positions_give_no_shape(project):
    done = analysed(project, fleet(("Tyre", "L", 3, 400), ("Tyre", "R", 3, 400)))
    assert done.finding("wear")["settled_by"] == ["colourings.part.parts.position"]
    assert "shape" not in [each["name"] for each in done.record("part_lives", "weibull")["estimates"]]


def test_only_changes_that_keep_to_no_schedule_get_bounds(project):
    orders = fleet(SEAL)
    orders.labels["type"] = np.where(np.random.default_rng(2).random(len(orders.time)) < 0.5, "PM", "CM")
    done = analysed(project, orders, planned={"type": "PM"})
    worst, earliest, latest = (
        done.estimate("part_lives", "bounds", f"b10_{end}", colour="Seal")["value"]
        for end in ("worst", "earliest", "latest")
    )
    # Each of these changes came just as the seal would have failed, so the worst case is the truth.
    assert worst == pytest.approx(142, rel=0.15) and worst <= earliest < latest
    assert latest == done.estimate("part_lives", "kaplan_meier", "b10", colour="Seal")["value"]
    assert not analysed(project, fleet(SEAL, every=180), planned={"type": "PM"}).records("part_lives", method="bounds")


@pytest.mark.parametrize(("new", "words"), [(False, "The first lives are used as"), (True, "come as if from new")])
def test_first_lives_of_unknown_age_are_accounted_for(project, new, words):
    assert words in analysed(project, fleet(BELT, new=new), observation=WATCH | {"new": False}).text


def test_strata_are_advised_one_by_one(project):
    orders = fleet(SEAL, BELT)
    orders.labels["site"] = np.where(orders.unit % 2, "North", "South")
    done = analysed(
        project, orders, models=["auto", {"replacement": {"planned_cost": 1, "failure_cost": 10}}], by=["site"]
    )
    assert len(done.findings("replacement", answer="yes")) == 4
    assert done.finding("strata_replacement")["value"] == 2
    assert {row["stratum"] for row in done.table("part_lives")} == {"North", "South"}


@pytest.mark.parametrize("rows", ["A,5,Seal\n", "A,5,Seal\nA,5,Belt\nB,9,Seal\n", "A,5,other\nA,7,other\n"])
def test_next_to_no_data_breaks_nothing(project, rows):
    spec = {"colourings": {"part": {"column": "part", "parts": True}}}
    spec["models"] = ["all", {"replacement": {"planned_cost": 1, "failure_cost": 9}}]
    done = project.analyse(spec, "unit,time,part\n" + rows, formats=["html"])
    assert {each["answer"] for kind in ("wear", "replacement") for each in done.findings(kind)} == {"cannot_judge"}


def test_renewals_that_where_leaves_out_withhold_the_life(project):
    orders, where = fleet(SEAL, every=180), {"type": "CM"}
    assert analysed(project, orders, where=where).finding("wear")["settled_by"] == ["colourings.part.parts.renewed"]
    orders = fleet(SEAL).with_planned(schedule(np.random.default_rng(1), 30, 6 * YEAR, 90, 90))
    orders.labels["part"] = np.full(len(orders.time), "Seal")
    assert analysed(project, orders, {"renewed": where}, where=where).finding("wear")["answer"] == "yes"


def test_changes_at_a_set_mileage_are_not_taken_for_wear(project):
    paces = np.geomspace(30, 300, 30)
    orders = Orders.of([np.arange(20_000, pace * 6 * YEAR, 20_000)[:7] / pace for pace in paces])
    orders.labels = {"part": np.full(len(orders.time), "Oil"), "km": np.round(orders.time * paces[orders.unit])}
    done = analysed(project, orders, columns={"unit": "unit", "time": "time", "meter": "km"})
    assert done.finding("wear")["settled_by"] == ["dataset.planned"]


def test_new_parts_are_not_taken_as_new_on_the_day_of_the_first_failure(project):
    done = analysed(project, fleet(SEAL), observation={"new": True})
    assert "new" not in {row["began"] for row in done.table("part_lives")}
    assert "give that date in dataset.observation.start" in done.text
    assert done.finding("wear")["lower"] < 3 < done.finding("wear")["upper"]
