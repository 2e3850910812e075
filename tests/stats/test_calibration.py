"""What every method of the seven assumptions must do, and a seeded slice of the calibration."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
import scipy

from benchmarks import calibration
from benchmarks.calibration import Task, given_for, verdicts
from benchmarks.effect_intervals import CASES, coverage, estimates
from simulation.fleet_grid import GRID, OUTSIDE, POWER, STEPS, Cell
from simulation.fleets import Scenario
from sojourn.stats.histories import Histories
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.stats.stoppages import Stoppages
from sojourn.steps.products import Record
from sojourn.steps.step import Unsuited

CELLS = {(cell.fleet, cell.name): cell for cell in GRID + OUTSIDE}
SLICE_OF_EFFECTS = {
    ("rate_ratio", "twice the rate, staggered"),
    ("excess_coincidences", "none, short log"),
    ("share_drift", "35% to 65%"),
    ("hazard_ratio", "twice the hazard, days"),
    ("shape", "none, regular"),
    ("correlation", "correlation 0.25"),
    ("shape", "shape 0.8, days"),
}


def module(step):
    return import_module(f"sojourn.steps.assumptions.{step}")


def records(step, given):
    return [product for product in module(step).run(given) if isinstance(product, Record)]


def rejections(cell, step, runs, method=None):
    tally = verdicts(Task(cell, step, range(runs), classical=method is not None))
    return tally[method or module(step).DECIDING, "rejected"]


def figures(record):
    sizes = [x for e in record.estimates if e.name != "within" for x in (e.value, e.lower, e.upper)]
    return np.array([record.statistic, record.p_value, *sizes], dtype=float)


def with_histories(given, histories, colour=None):
    colour = given.colours.code if colour is None else np.array(colour, dtype=np.int64)
    stratum = replace(given.stratum, histories=histories, units=tuple(map(str, range(histories.n_units))))
    return replace(given, stratum=stratum, colours=replace(given.colours, code=colour))


def test_halfbeak_has_its_published_trend_statistics(project, reference):
    dataset = {
        "source": reference / "halfbeak.csv",
        "columns": {"time": "kilohours"},
        "observation": {"start": {"rows": {"event": "Start"}}, "end": {"rows": {"event": "End"}}},
    }
    analysed = project.analyse({"dataset": dataset, "tests": ["stationarity"], "models": []})
    assert analysed.record("stationarity", "laplace")["statistic"] == pytest.approx(7.5960, abs=5e-5)
    record = analysed.record("stationarity", "mil_hdbk_189")
    assert (record["statistic"], record["df"]) == pytest.approx((51.4435, 142), abs=5e-5)
    assert analysed.deciding("stationarity")["verdict"] == "rejected"
    shape = analysed.estimate("stationarity", "rank_trend", "shape")
    assert 1 < shape["lower"] < 2.7603 < shape["upper"]


def test_proschans_aircraft_have_their_published_dispersion(project, reference):
    dataset = {"source": reference / "proschan_aircon.csv", "columns": {"unit": "aircraft", "time": "cum_hours"}}
    analysed = project.analyse({"dataset": dataset, "tests": ["homogeneity"], "models": []})
    record = analysed.record("homogeneity", "dispersion")
    assert (record["statistic"], record["df"], record["n"]) == pytest.approx((23.0476, 12, 213), abs=5e-5)


@pytest.mark.parametrize(
    ("step", "fleet", "name"),
    [
        ("homogeneity", "6x70", "Weibull 0.6"),
        ("homogeneity", "150x3", "trend"),
        ("homogeneity", "150x3", "Monday"),
        ("independence", "6x70", "trend"),
        ("independence", "150x3", "Monday"),
        ("colour_stationarity", "2x175", "copied"),
        ("colour_blindness", "150x3", "Weibull 0.6"),
        ("stationarity", "6x70", "Weibull 0.6"),
        ("renewal", "150x3", "Monday"),
        ("renewal", "5x80", "same-day rows kept"),
        ("poisson", "6x70", "Monday"),
    ],
)
def test_deciding_methods_hold_their_level(step, fleet, name):
    # A true 5% falls outside these limits in under 1 slice in 500.
    low, high = scipy.stats.binom.interval(0.998, 200, 0.05)
    assert 0 < low <= rejections(CELLS[fleet, name], step, 200) <= high


@pytest.mark.parametrize("cell", POWER, ids=lambda cell: cell.name)
def test_deciding_methods_find_the_listed_alternatives(cell):
    assert rejections(cell, cell.steps[0], 40) >= 0.8 * 40


def test_the_classical_dispersion_test_misfires_on_bursty_gaps():
    assert rejections(CELLS["6x70", "Weibull 0.6"], "homogeneity", 30, "dispersion") >= 9


def test_the_command_prints_the_same_table_on_any_cores_and_fails_on_a_miss(capsys):
    slice_ = ["--steps", "renewal", "--fleets", "6x70", "--parts", "power", "--runs", "120"]
    assert calibration.main([*slice_, "--cores", "1"]) == 0
    table = capsys.readouterr().out
    assert "| 6x70 | lag-1 correlation 0.25 |" in table
    assert calibration.main([*slice_, "--cores", "2"]) == 0
    assert capsys.readouterr().out == table
    # One run is 0% or 100%, and neither is a level of 5%.
    assert calibration.main(["--steps", "renewal", "--scenarios", "Poisson", "--runs", "1", "--cores", "1"]) == 1


@pytest.mark.parametrize("factor", [24, 1 / 365.25])
@pytest.mark.parametrize(
    "cell",
    [
        ("6x70", "staggered"),
        ("2x175", "Monday"),
        ("150x3", "days"),
        ("150x3", "Weibull 0.6"),
        ("8x40", "first to last event"),
        ("5x80", "same-day rows kept"),
        ("8x50", "minutes"),
        ("4x90", "outages"),
    ],
    ids=" ".join,
)
def test_no_result_depends_on_the_time_unit(cell, factor):
    for step in STEPS:
        given = given_for(CELLS[cell], step, 0)
        plain = given.histories
        lengths = {name: getattr(plain, name) * factor for name in ("time", "start", "end", "origin", "resolution")}
        outages = Stoppages(plain.outages.unit, plain.outages.begin * factor, plain.outages.end * factor)
        scaled = replace(plain, **lengths, week=plain.week and plain.week * factor, outages=outages)
        rescaled, clock = with_histories(given, scaled), given.stratum.clock
        stratum = replace(rescaled.stratum, clock=replace(clock, seconds=clock.seconds / factor))
        for one, other in zip(records(step, given), records(step, replace(rescaled, stratum=stratum)), strict=True):
            assert figures(one) == pytest.approx(figures(other), rel=1e-6, abs=1e-9, nan_ok=True), (step, one.method)


DAYS = {"resolution": 1, "week": 7}
DEGENERATE = {
    "no events": Histories.of([[], []], end=10),
    "one event": Histories.of([[3], []], end=10),
    "one event each": Histories.of([[3], [4], [5]]),
    "two events": Histories.of([[3, 5]]),
    "windows of no length": Histories.of([[3], [4]], start=[3, 4]),
    "all at one time": Histories.of([[5] * 30, [5] * 30], end=10, **DAYS),
    "every day": Histories.of([range(1, 201)] * 3, end=200, **DAYS),
    "every day, briefly": Histories.of([range(1, 31)] * 20, end=30, **DAYS),
    "every Monday": Histories.of([range(7, 700, 7)] * 2, **DAYS),
    "two days a week": Histories.of([[*range(7, 700, 7), *range(9, 700, 7)]] * 2, **DAYS),
    "equal gaps": Histories.of([np.arange(1, 40) / 4, np.arange(1, 20) / 2]),
    "windows apart": Histories.of([np.arange(1, 30) ** 0.5, 10 + np.arange(1, 30) ** 0.5], start=[0, 10]),
    "one busy unit among idle ones": Histories.of([np.arange(1, 40) ** 1.1, *[[]] * 30], end=60),
    "gaps over twelve powers of ten": Histories.of([np.cumsum(10.0 ** (np.arange(40) * 7 % 13 - 6))] * 2),
}


def assert_sound(found):
    for record in found:
        if record.status == "ok":
            assert record.statistic is not None and 0 < record.p_value <= 1, record
        assert record.reason if record.verdict == "inconclusive" else record.status == "ok", record
        for estimate in record.estimates:
            limits = [x for x in (estimate.lower, estimate.value, estimate.upper) if x is not None]
            assert estimate.value is not None and limits == sorted(limits), record


@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_logs_get_a_figure_or_a_reason(name):
    histories = DEGENERATE[name]
    n = len(histories.time)
    for step in STEPS:
        colourings = [np.arange(n) % 2, [0] * n, [UNKNOWN] * n] if step.startswith("colour") else [[0] * n]
        for colour in colourings:
            try:
                found = records(step, with_histories(given_for(GRID[0], step, 0), histories, colour))
            except Unsuited:
                assert histories.n_units == 1
                continue
            assert_sound(found)
            if n <= 3:
                assert found[0].verdict == "inconclusive"


def tiny_cell(run):
    generator = np.random.default_rng(run)
    scenario = Scenario(
        mean_gap=generator.choice([1, 3, 40]),
        shape=generator.choice([0.4, 1, 8]),
        windows=generator.choice(["shared", "staggered", "commissioned", "events", "count"]),
        clock=generator.choice(["exact", "minute", "day", "monday"]),
        simultaneous=generator.choice(["merge", "keep"]),
        shares=(0.6, 0.3, 0.1),
    )
    return Cell("tiny", scenario, int(generator.choice([2, 3, 20])), int(generator.choice([2, 4, 15])), STEPS)


def test_tiny_logs_of_every_kind_get_a_figure_or_a_reason():
    for run in range(60):
        for step in STEPS:
            given = given_for(tiny_cell(run), step, run)
            if given.histories.n_units > 1:
                assert_sound(records(step, given))


@pytest.mark.parametrize(
    "case",
    [case for case in CASES if (case.effect, case.name) in SLICE_OF_EFFECTS],
    ids=lambda case: f"{case.effect} {case.units} {case.name}",
)
def test_the_effects_intervals_cover(case):
    assert coverage(estimates(case, 30), case.truth) * 30 >= scipy.stats.binom.ppf(0.001, 30, 0.95)
