"""The quick ways through a large log give what the plain ways do."""

import itertools
import pickle
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from benchmarks.calibration import given_for
from simulation.fleet_grid import STEPS, Cell
from simulation.fleets import Scenario, simulate
from sojourn.histories.stratum import Clock
from sojourn.stats import arrays
from sojourn.stats.arrays import Segments, batches, order_of_codes, order_within, renumbered
from sojourn.stats.assumptions import homogeneity, trend_effect
from sojourn.stats.assumptions.exponentiality_null import RunningTicks, Slots
from sojourn.stats.histories import Histories, lives_in_order
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.stats.recurrent.piecewise_exponential import LexisSplit
from sojourn.stats.resampling.monte_carlo import consecutive_blocks
from sojourn.stats.stoppages import Stoppages
from sojourn.stats.survival.nonparametric import kaplan_meier
from sojourn.steps.products import Record
from support.recurrent_events import every_episode

CELLS = [
    Cell("ties, outages", Scenario(clock="day", simultaneous="keep", outages=3, shares=(0.6, 0.3, 0.1)), 12, 40, STEPS),
    Cell("short", Scenario(clock="monday", windows="events", mean_gap=12, frailty=0.5), 90, 6, STEPS),
    Cell("ageing", Scenario(windows="commissioned", trend=1.5, frailty=0.4), 14, 40, STEPS),
]


def rng(seed=1):
    return np.random.default_rng(seed)


def figures(cell):
    found = {}
    for step in (*STEPS, "cause_time"):
        given = given_for(cell, step, 0)
        code = np.where(np.arange(len(given.colours.code)) % 11 == 0, UNKNOWN, given.colours.code)
        made = import_module(f"sojourn.steps.assumptions.{step}").run(
            replace(given, colours=replace(given.colours, code=code))
        )
        for record in (product for product in made if isinstance(product, Record)):
            sizes = [x for e in record.estimates for x in (e.value, e.se, e.lower, e.upper)]
            found[step, record.method] = np.array(
                [record.n, record.statistic, record.df, record.p_value, *sizes], float
            )
    return found


@pytest.mark.parametrize("cell", CELLS, ids=lambda cell: cell.name)
def test_no_figure_depends_on_the_batches(cell, monkeypatch):
    whole = figures(cell)
    for module, name, value in (
        (arrays, "BATCH", 64),
        (arrays, "_FEW", 8),
        (trend_effect, "BATCH", 64),
        (homogeneity, "_MOST_CELLS_DENSE", 0),
    ):
        monkeypatch.setattr(module, name, value)
    batched = figures(cell)
    assert len(whole) == 23
    for method, expected in whole.items():
        assert batched[method] == pytest.approx(expected, rel=1e-6, nan_ok=True), method


def test_batches_cover_the_entries_and_part_no_segment():
    segment = np.repeat([0, 2, 3, 7, 8, 9], [25, 3, 4, 6, 1, 9])
    assert [(batch.start, batch.stop) for batch in batches(segment, 10)] == [(0, 28), (28, 39), (39, 48)]
    assert batches(segment[:0]) == [slice(0, 0)]
    assert Segments(segment[:0]).sums(np.zeros(0)).shape == (0,)


@pytest.mark.parametrize("spread", [5, 3000, 10**12])
def test_the_quick_sorts_match_numpys(spread):
    codes, values = rng().integers(-spread, spread, 1000), rng(2).random(1000)
    assert all(map(np.array_equal, renumbered(codes), np.unique(codes, return_inverse=True)))
    assert np.array_equal(order_of_codes(codes), np.argsort(codes, kind="stable"))
    assert np.array_equal(order_within(np.sort(codes), values), np.lexsort((values, np.sort(codes))))


def test_runs_are_of_near_equal_length():
    assert (
        consecutive_blocks(np.repeat([0, 4, 5], [7, 1, 11]), 3).tolist()
        == [0] * 4 + [1] * 3 + [2] + [3] * 3 + [4] * 3 + [5] * 3 + [6] * 2
    )


@pytest.mark.parametrize("windows", ["staggered", "commissioned"])
def test_sums_over_parts_match_those_over_every_piece(windows):
    histories = simulate(Scenario(windows=windows, shape=0.7, clock="day"), 9, 25, rng())[0]
    way = {"calendar": True, "gap_classes": 5, "periods": 6}
    cutting, pieces = (
        LexisSplit(histories, histories.counted, **way),
        every_episode(histories, histories.counted, **way),
    )
    pooled, events, exposure = cutting.by_unit()
    assert exposure == pytest.approx(pieces.exposure)
    assert np.array_equal(pooled, pieces.events.sum(axis=0)) and np.array_equal(events, pieces.events.sum(axis=1))
    hazard = rng().random(cutting.shape)
    expected = np.bincount(pieces.sojourn, pieces.event - hazard[pieces.gap, pieces.period] * pieces.length)
    assert cutting.residuals(hazard) == pytest.approx(expected)


def test_batches_of_histories_hold_every_stay():
    histories = simulate(Scenario(outages=2, clock="day"), 900, 80, rng())[0]
    some = list(histories.in_batches())
    assert len(some) > 1 and sum(batch.n_units for batch in some) == 900
    assert np.array_equal(np.concatenate([batch.all_sojourns.length for batch in some]), histories.all_sojourns.length)


def test_histories_are_stored_without_what_they_have_worked_out():
    histories = simulate(Scenario(), 5, 50, rng())[0]
    bare, gaps = pickle.dumps(histories), histories.complete_sojourns
    assert len(pickle.dumps(histories)) == len(bare)
    assert np.array_equal(pickle.loads(bare).complete_sojourns.length, gaps.length)


def test_lives_in_order_give_the_same_curve():
    sojourns, at = simulate(Scenario(clock="day"), 40, 5, rng())[0].sojourns, np.arange(30.0)
    ordered, plain = (
        kaplan_meier(lives_in_order(sojourns.length, sojourns.ended), at),
        kaplan_meier(sojourns.lifetimes(), at),
    )
    assert np.r_[ordered.value, ordered.se] == pytest.approx(np.r_[plain.value, plain.se])


def test_times_are_written_as_a_log_would_write_them():
    times, clock = np.array([0, 1.5, 1 / 1440, -3]), Clock("days", -86_400.0 * 1000, 86_400.0)
    assert clock.each_written(times) == ["1967-04-07", "1967-04-08 12:00:00", "1967-04-07 00:01:00", "1967-04-04"]
    assert clock.written(20_000.25) == "2022-01-08 06:00:00"
    assert Clock("hours").each_written(times) == times.tolist()


def test_between_frequent_stoppages_an_event_reaches_every_running_hour_of_its_part_of_the_week():
    week, begin = 168, np.arange(3.0, 670, 5)
    histories = Histories.of([np.arange(1, 168, 2)], end=4 * week, resolution=1, week=week)
    histories = replace(histories, downtime=Stoppages.union(np.zeros(len(begin), dtype=int), begin, begin + 1))
    running = np.setdiff1d(np.arange(1, 4 * week + 1), begin + 1)
    ticks = RunningTicks(histories)
    hours = set(running[ticks.events - 1] % week)
    reached = set(itertools.chain(*running[Slots(ticks).scatter(100, rng()) - 1]))
    assert reached == {hour for hour in running if hour % week in hours}
