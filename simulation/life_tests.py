"""Simulated Weibull lives of scale 1, under the ways in which life data is cut short."""

import numpy as np

from sojourn.stats.lifetimes import Lifetimes


def complete(rng, shape, failures):
    return Lifetimes.of(rng.weibull(shape, failures))


def to_a_failure(rng, shape, failures):
    """Ten times as many items, on test until so many have failed."""
    life = np.sort(rng.weibull(shape, 10 * failures))
    return Lifetimes.of(np.minimum(life, life[failures - 1]), life <= life[failures - 1])


def _watched(life, end, entry=0.0):
    seen = life > entry
    return Lifetimes.of(np.minimum(life, end), life <= end, entry=np.minimum(entry, life)).where(seen)


def half_fail(rng, shape, failures):
    """A test that stops at the median life."""
    return _watched(rng.weibull(shape, 2 * failures), np.log(2) ** (1 / shape))


def few_fail(rng, shape, failures):
    """A test that stops when 2% are expected to have failed."""
    return _watched(rng.weibull(shape, 50 * failures), 0.0202 ** (1 / shape))


def in_the_field(rng, shape, failures):
    """Items that entered service evenly over time, of which about 2% have failed."""
    n = 50 * failures
    return _watched(rng.weibull(shape, n), (0.0205 * (shape + 1)) ** (1 / shape) * rng.random(n))


def late_entry(rng, shape, failures):
    """Each item is first seen at an age of its own, and watched until about half have failed."""
    n = 3 * failures
    hazard = rng.uniform(0.1, 0.7, n)
    return _watched(rng.weibull(shape, n), (hazard + 0.7) ** (1 / shape), hazard ** (1 / shape))


def inspected(life, ages):
    """Lives as they are seen at these inspections, which begin with 0. Each row of `ages` may be an item's own."""
    ages = np.broadcast_to(ages, (len(life), np.shape(ages)[-1]))
    passed, rows = np.sum(ages < life[:, None], axis=1), np.arange(len(life))
    last = ages.shape[1] - 1
    return Lifetimes.of(ages[rows, np.minimum(passed, last)], passed <= last, last_good=ages[rows, passed - 1])


def five_inspections(rng, shape, failures):
    """At even ages, by the last of which a quarter have failed."""
    return inspected(rng.weibull(shape, 4 * failures), np.linspace(0, 0.288 ** (1 / shape), 6))


DESIGNS = (complete, to_a_failure, half_fail, few_fail, in_the_field, late_entry, five_inspections)


def with_failures(design, rng, shape, failures, least=3):
    """A sample that expects so many `failures`, and has at least `least`."""
    while (lives := design(rng, shape, failures)).failures < least:
        pass
    return lives
