"""For each place where a part is in service: the failures to expect there, and the chance of any."""

from typing import NamedTuple

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, slices
from sojourn.stats.parts.demand import InService

_STEPS, _PLACES_AT_ONCE = 32, 2048
#: Beyond this many lives the failures come at a steady pace, so the rest of the horizon is not worked through.
_MOST_LIVES = 4.0


class Outlook(NamedTuple):
    expected: Floats
    chance: Floats


def outlook(scale: Floats, shape: float, places: InService, age_limit: float, change_rate: float) -> Outlook:
    """Solve the renewal equations on a grid over each place's horizon.

    Parameters
    ----------
    scale, shape : of the Weibull life, with a scale for each place.
    age_limit : the age at which a part is changed, or inf. After its first renewal, a block schedule is taken for one.
    change_rate : the rate of planned changes that keep to no schedule.
    """
    parts = [
        _solved(scale[some], shape, places[np.arange(len(scale))[some]], age_limit, change_rate)
        for some in slices(len(scale), _PLACES_AT_ONCE)
    ]
    return Outlook(*(np.concatenate(each) for each in zip(*parts, strict=True)))


def _solved(scale: Floats, shape: float, places: InService, age_limit: float, change_rate: float) -> Outlook:
    limit = np.minimum(places.interval, age_limit)
    cycle = np.minimum(scale * scipy.special.gamma(1 + 1 / max(shape, 0.2)), limit)
    span = np.minimum(places.ahead, _MOST_LIVES * cycle)
    # A renewal within a step is put at the nearest point of the grid, so the steps are centred on those.
    edges = np.r_[0, np.arange(_STEPS) + 0.5, _STEPS][:, None] * span / _STEPS
    points = np.arange(_STEPS + 1)[:, None] * span / _STEPS

    def first_renewal(times: Floats, age: Floats, undated: bool | Flags, due: Floats) -> tuple[Floats, Floats]:
        """The chances that it is a failure, and that it is a planned change, between each of the times and the next."""
        reached = np.minimum(times, due)
        before, hazard = (age / scale) ** shape, ((age + reached) / scale) ** shape
        whole = np.exp(before - hazard)
        if np.any(undated):
            # The part is at least that old, and in the long run its age has the density S(age) / mean.
            tails = [scipy.special.gammaincc(1 / shape, each) for each in (hazard, before)]
            whole = np.where(np.logical_and(undated, tails[1] > 1e-200), tails[0] / np.maximum(tails[1], 1e-200), whole)
        kept = np.exp(-change_rate * reached)
        failed = -np.diff(whole, axis=0) * (kept[1:] + kept[:-1]) / 2
        return failed, -np.diff(whole * kept * ((times <= due) | (times == 0)), axis=0) - failed

    # From a new part: by each point of the grid, the failures to expect and the chance of any.
    new = 0 * scale, False, limit
    fails, changes = first_renewal(edges, *new)
    by_then = np.r_[0 * span[None], np.cumsum(first_renewal(points, *new)[0], axis=0)]
    expected, chance = np.zeros((2, *points.shape))
    for k in range(1, _STEPS + 1):
        earlier = slice(k - 1, None, -1)
        again = np.sum((fails + changes)[1 : k + 1] * expected[earlier], axis=0)
        expected[k] = (by_then[k] + again) / np.maximum(1 - fails[0] - changes[0], 1e-9)
        chance[k] = (by_then[k] + np.sum(changes[1 : k + 1] * chance[earlier], axis=0)) / np.maximum(
            1 - changes[0], 1e-9
        )

    due = np.minimum(places.due, np.maximum(age_limit - places.age, 0))
    # Under a limit on age, a part cannot be much older than it is known to be.
    fails, changes = first_renewal(edges, places.age, places.undated & (age_limit == np.inf), due)
    pace = 2 * (expected[-1] - expected[_STEPS // 2]) / np.maximum(span, 1e-300)
    further = pace * (places.ahead - span)
    within = fails.sum(axis=0) + np.sum((fails + changes) * expected[::-1], axis=0)
    any_within = np.minimum(fails.sum(axis=0) + np.sum(changes * chance[::-1], axis=0), 1)
    return Outlook(within + further, 1 - (1 - any_within) * np.exp(-further))
