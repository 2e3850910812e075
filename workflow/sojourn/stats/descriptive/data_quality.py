"""Patterns in a log that say more about how it was kept than about the equipment."""

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, Segments, group_sums, order_within
from sojourn.stats.histories import Histories, Sojourns
from sojourn.stats.inference import chi_square_p

#: A warning is for a pattern that chance would give less often than this.
_RARE = 0.001
_FEWEST_GAPS = 20


def long_gaps(histories: Histories) -> tuple[Sojourns, Floats]:
    """The sojourns that are outliers among their unit's gaps, and the unit's median gap for each.

    The gaps' tail is taken as the Weibull through their median and ninth decile, and never as lighter
    than an exponential. A silence is also at least five times that decile.
    """
    sojourns = histories.all_sojourns
    order = order_within(sojourns.unit, sojourns.length)
    units = Segments(sojourns.unit)
    n, first = units.each(units.size), units.each(units.first)
    median, decile = (sojourns.length[order[first + (share * (n - 1)).astype(np.int64)]] for share in (0.5, 0.9))
    spread = np.log(np.maximum(decile / np.maximum(median, 1e-300), 1.0001))
    shape = np.minimum(np.log(np.log(10) / np.log(2)) / spread, 1.0)
    relative = sojourns.length / np.maximum(decile, 1e-300)
    # The shape is itself uncertain in a short history, so it is taken two standard errors lower.
    chance = len(sojourns) * 10 ** -(relative ** (shape * np.exp(-2 / np.sqrt(n))))
    silent = (n >= _FEWEST_GAPS) & (relative >= 5) & (chance < _RARE)
    return sojourns.where(silent), median[silent]


def heaped_dates(time: Floats) -> tuple[Floats, Ints, float]:
    """The times that hold far more entries than the rest, their counts, and the median count."""
    distinct, count = np.unique(time, return_counts=True)
    if len(distinct) < 10:
        return distinct[:0], count[:0], 0.0
    busy = np.quantile(count, 0.9, method="lower")
    piled = (count >= max(8, 4 * busy)) & (len(distinct) * scipy.special.pdtrc(count - 1, busy) < _RARE)
    return distinct[piled], count[piled], float(np.median(count))


def uneven_week(weekday: Ints, rows: Ints) -> Floats | None:
    """The rows on each weekday, if the busiest has half as many again as the quietest, beyond chance.

    Both arrays have an entry for each event. An event's rows come together, which widens chance.
    """
    count = group_sums(weekday, rows, 7)
    if len(weekday) < 35 or count.max() < 1.5 * count.min():
        return None
    return count if chi_square_p(float(7 * np.sum((count - count.mean()) ** 2) / np.sum(rows**2)), 6) < _RARE else None


def excess_share(hits: int, n: int, expected: float) -> bool:
    """Whether a share is three times what is expected of it, beyond chance."""
    return hits >= max(3 * expected * n, 5) and scipy.special.bdtrc(hits - 1, n, expected) < _RARE
