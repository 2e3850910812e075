"""What a test between the groups of a stratum needs: each life's group, and whether lives are independent."""

import numpy as np

from sojourn.stats.arrays import Ints
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival.group_tests import units_differ_within
from sojourn.steps.given import Given


def group_of_each(given: Given) -> Ints:
    """For each life or sojourn of the whole stratum."""
    stratum = given.stratum
    if stratum.histories is None:
        return stratum.group if stratum.groups else np.zeros(stratum.size, dtype=np.int64)
    unit = stratum.histories.sojourns.unit
    return stratum.group[unit] if stratum.groups else np.zeros_like(unit)


def units_unlike(given: Given, lives: Lifetimes) -> bool:
    """The units differ, and by more than their groups do. `lives` are those of the whole stratum."""
    if not given.units_differ:
        return False
    if len(given.stratum.groups) < 2:
        return True
    return units_differ_within(lives, given.histories.sojourns.unit, group_of_each(given)) <= given.alpha


def doubt_about_tests(given: Given, lives: Lifetimes) -> str | None:
    """Why a test that takes each life as an independent witness cannot be trusted here, if it cannot."""
    if given.rejected("renewal"):
        return "successive sojourns are correlated, so the p-value is too small"
    if units_unlike(given, lives):
        return "the units differ among themselves, so their sojourns are not independent evidence"
    return None
