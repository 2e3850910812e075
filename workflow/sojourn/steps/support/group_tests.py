"""What a test between the groups of a stratum needs: each life's group, and whether lives are independent."""

import numpy as np

from sojourn.stats.arrays import Ints
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival.group_tests import units_differ_within
from sojourn.steps.given import Given


def group_of_each(given: Given) -> Ints:
    """The group of each life or sojourn of the stratum; 0 for all if it has no groups."""
    stratum = given.stratum
    if stratum.histories is None:
        return stratum.group if stratum.groups else np.zeros(stratum.size, dtype=np.int64)
    unit = stratum.histories.sojourns.unit
    return stratum.group[unit] if stratum.groups else np.zeros_like(unit)


def units_unlike(given: Given, lives: Lifetimes) -> bool:
    """Whether the units differ even within their groups. `lives` are those of the whole stratum."""
    if not given.units_differ:
        return False
    if len(given.stratum.groups) < 2:
        return True
    return units_differ_within(lives, given.histories.sojourns.unit, group_of_each(given)) <= given.alpha


def doubt_about_tests(given: Given, lives: Lifetimes) -> str | None:
    """Why a test that takes the lives as independent cannot be trusted here, or None if it can."""
    if given.rejected("renewal"):
        return "successive sojourns are correlated, so the p-value is too small"
    if units_unlike(given, lives):
        return "the units differ among themselves, so their sojourns are not independent evidence"
    return None
