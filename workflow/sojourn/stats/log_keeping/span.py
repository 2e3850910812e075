"""The span in which a log was really kept: stray rows before it, and stragglers after it has stopped."""

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, Ints
from sojourn.stats.log_keeping.gaps import surprise

#: A silence is set against the pace of this many times next to it.
PACE_EVENTS = 20
#: Minus the log of the chance below which a silence is more than a lull. It is low, to allow for bursts.
TOO_SILENT = 12.0
#: Strays are this many times thinner than the log that follows them.
_THINNER = 10
#: They are at most the first share of the rows, or the second if they give every unit about as many rows.
_MOST_STRAYS, _MOST_IN_OPENING_BALANCE = 0.1, 0.2
#: Early rows are a few units' real histories if those units have this many each.
_ROWS_OF_A_HISTORY = 3
#: Stragglers are no more than this number, nor than a fiftieth of all.
_MOST_STRAGGLERS = 5


def lull(span: float, year: float) -> float:
    """The longest silence that is never taken for more than a lull: a tenth of the span, and at most a quarter."""
    return min(span / 10, year / 4)


def first_kept(time: Floats, unit: Ints, year: float) -> float:
    """The time from which a log was kept: that of its first row, or of the first after any strays.

    Strays are a few early rows that are far thinner than both the rows next to them and the whole log. They come of
    mistyped years, of older records copied in, or of an opening balance such as each part's last replacement.

    Parameters
    ----------
    time, unit : one entry a row, in any order.
    year : the length of a year on the scale of `time`.
    """
    distinct, rows = np.unique(time, return_counts=True)
    before, first = np.cumsum(rows) - rows, 0
    while strays := _leading_strays(distinct[first:], before[first:], len(time), year):
        early = (time >= distinct[first]) & (time < distinct[first + strays])
        each = np.bincount(unit[early], minlength=int(unit.max()) + 1)[np.bincount(unit) > 0]
        opening_balance = len(each) >= 10 and each.var() < 0.25 * each.mean() and np.mean(each > 0) > 0.5
        few_units = 2 * np.count_nonzero(each) < len(each) and each[each > 0].mean() >= _ROWS_OF_A_HISTORY
        if few_units or not (opening_balance or before[first + strays] <= max(_MOST_STRAYS * len(time), 1)):
            break
        first += strays
    return float(distinct[first])


def _leading_strays(time: Floats, rows_before: Ints, n_rows: int, year: float) -> int:
    """The number of these distinct times that best pass for strays, which may be 0."""
    n = len(time)
    strays = np.flatnonzero(rows_before[: max(n - 4, 0)] <= max(_MOST_IN_OPENING_BALANCE * n_rows, 1))[1:]
    following = np.minimum(np.maximum(strays, PACE_EVENTS), n - 1 - strays)
    lead, stretch, body = time[strays] - time[0], time[strays + following] - time[strays], time[-1] - time[strays]
    thin = _THINNER * strays / lead <= np.minimum(following / stretch, (n - 1 - strays) / body)
    if not thin.any():
        return 0
    strays, following, lead, stretch, body = (part[thin] for part in (strays, following, lead, stretch, body))
    longest = np.maximum.accumulate(np.diff(time)[::-1])[::-1][strays]
    apart = (lead >= year) | (lead / strays > 1.5 * longest)
    apart &= scipy.special.betainc(following, strays, stretch / (lead + stretch)) < np.exp(-TOO_SILENT)
    if not apart.any():
        return 0
    log_likelihood = strays * np.log(strays / lead) + (n - 1 - strays) * np.log((n - 1 - strays) / body)
    return int(strays[apart][np.argmax(log_likelihood[apart])])


def last_in_use(time: Floats, year: float) -> tuple[float, float]:
    """The last time before the whole log fell silent, if only a few stragglers follow, and the length of that silence.

    `time` is sorted and distinct. With no stragglers the answer is the last time, and 0.
    """
    most = min(_MOST_STRAGGLERS, max(len(time) // 50, 1))
    if len(time) <= most + PACE_EVENTS:
        return float(time[-1]), 0.0
    tail = time[-most - PACE_EVENTS - 1 :]
    last, silence = tail[PACE_EVENTS:-1], np.diff(tail[PACE_EVENTS:])
    stopped = silence > lull(float(time[-most - 1] - time[0]), year)
    stopped &= surprise(PACE_EVENTS, last - tail[:most], silence) > TOO_SILENT
    # A log that has been as silent before, and then went on, has not stopped.
    stopped &= silence > min(np.diff(time[-most - 1 - 10 * PACE_EVENTS : -most]).max(), year)
    return (float(last[stopped][0]), float(silence[stopped][0])) if stopped.any() else (float(time[-1]), 0.0)


def is_a_period(time: Floats, chosen: Flags) -> bool:
    """Whether the chosen rows are those of one stretch of time, as when they are picked by a column of years."""
    n, k = len(time), int(chosen.sum())
    if not 0 < k < n:
        return False
    among = int(np.count_nonzero((time > time[chosen].min()) & (time < time[chosen].max()) & ~chosen))
    # The log of the number of ways to choose the rows. Only about n of them would make a stretch.
    ways = -np.log(n + 1) - scipy.special.betaln(k + 1, n - k + 1)
    return among <= 0.02 * min(k, n - k) and bool(ways - np.log(n) > 7)
