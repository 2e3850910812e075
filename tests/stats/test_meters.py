"""Cleaning a meter's readings, and use as the operating clock."""

from dataclasses import replace

import numpy as np
import pytest

from sojourn.stats.histories import Histories
from sojourn.stats.log_keeping.meter_readings import FAULTS, SOUND, Jobs, clean_readings
from sojourn.stats.meters import Meter
from sojourn.stats.rate_changes.periods import time_watched

TIME = 10.0 * np.arange(12)
TRUE = 5000 + 100 * TIME


def cleaned(reading, jobs=TIME, failed=True):
    unit = np.zeros(len(reading), dtype=np.int64)
    found = clean_readings(
        unit,
        TIME,
        np.array(reading, dtype=float),
        Jobs(unit[: len(jobs)], np.array(jobs, dtype=float), np.full(len(jobs), failed)),
    )
    return {k: FAULTS[fault] for k, fault in enumerate(found.fault) if fault != SOUND}, found.use


@pytest.mark.parametrize(
    ("wrong", "faults"),
    [
        ({}, {}),
        ({4: TRUE[3], 5: TRUE[3]}, {4: "stale", 5: "stale"}),
        ({11: TRUE[10]}, {11: "stale"}),
        ({4: 0}, {4: "falling"}),
        ({4: 900, 5: 1000}, {4: "falling", 5: "falling"}),
        ({0: 50 * TRUE[0]}, {0: "too_high"}),
        ({6: 10 * TRUE[6]}, {6: "too_high"}),
        ({6: TRUE[6] + 1800}, {6: "too_high"}),
        ({11: 10 * TRUE[11]}, {11: "too_high"}),
        ({k: TRUE[k] - TRUE[6] + 300 for k in range(6, 12)}, {6: "replaced"}),
        ({k: TRUE[k] + 900_000 for k in range(6, 12)}, {6: "replaced"}),
    ],
)
def test_each_fault_is_found_and_the_true_use_is_kept(wrong, faults):
    found, use = cleaned([wrong.get(k, value) for k, value in enumerate(TRUE)])
    assert found == faults
    assert np.flatnonzero(np.isnan(use)).tolist() == [k for k in faults if faults[k] != "replaced"]
    assert use[~np.isnan(use)] == pytest.approx(TRUE[~np.isnan(use)])


def test_a_repeat_with_no_job_is_a_unit_that_stood_idle():
    parked = np.minimum(TRUE, TRUE[7])
    found, use = cleaned(parked, jobs=[15.0])
    assert found == {} and use[-1] == TRUE[7]


def test_a_parked_unit_may_still_be_inspected_and_may_have_failed_after_its_last_true_reading():
    parked = np.minimum(TRUE, TRUE[5])
    found, use = cleaned(parked, failed=False)
    assert found == {} and use[-1] == TRUE[5]
    found, use = cleaned(parked, failed=TIME == 60)
    assert found == {6: "stale"} and use[-1] == TRUE[6]


def test_bursts_of_real_use_are_not_faults():
    rng = np.random.default_rng(1)
    unit, time = np.repeat(np.arange(50), 40), np.tile(30.0 * np.arange(40), 50)
    hours = np.where(rng.random((50, 40)) < 0.1, 150, rng.uniform(1, 3, (50, 40))).cumsum(axis=1).ravel()
    assert np.all(clean_readings(unit, time, hours, Jobs(unit, time, time >= 0)).fault == SOUND)


METER = Meter(
    np.array([0, 0, 0, 1]), np.array([10, 20, 40, 5.0]), np.array([100, 300, 400, 50.0]), np.array([10, 4.0]),
    np.array([5, 8.0]), 100.0,
)  # fmt: skip


def test_use_is_interpolated_and_carried_on():
    unit, time = np.array([0, 0, 0, 0, 0, 1, 1]), np.array([0, 10, 15, 30, 50, 0, 10.0])
    assert METER.at(unit, time) == pytest.approx([0, 100, 200, 350, 450, 30, 90])
    assert METER.of_units(np.array([1, 0])).at(1 - unit, time) == pytest.approx(METER.at(unit, time))
    assert METER.recent_pace() == pytest.approx([5, 4])
    assert METER.recent_pace(25.0) == pytest.approx([20, 4])


def test_the_use_in_each_period_is_the_difference_of_the_ages():
    histories = replace(Histories.of([[12, 33], [7]], start=[2, 0], end=[45, 30]), meter=METER)
    edges, units = np.array([0, 8, 15, 31, 50.0]), np.arange(2)
    ages = np.array([histories.age(units, np.clip(edge, histories.start, histories.end)) for edge in edges])
    assert time_watched(histories, edges, np.ones(2), units) == pytest.approx(np.diff(ages, axis=0).T)
    assert histories.all_sojourns.length.sum() == pytest.approx(histories.exposure.sum())
    assert histories.retimed(lambda time: 3 * time).exposure == pytest.approx(3 * histories.exposure)
