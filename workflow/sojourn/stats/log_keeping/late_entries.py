"""The end of a log: last weeks whose rows are still to come in, and newest rows whose cost is not yet booked."""

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, Ints

#: The mean delays that are tried, in days. The log is taken as complete after this many of them.
_DELAYS, _DELAYS_TO_SETTLE = np.array([3.0, 5, 7, 10, 14, 21, 30, 45, 60]), 3
#: A log that ends at its last row was exported some time later. These shares of a delay are tried for that time.
_LEADS = np.array([0.0, 0.3])
#: Twice the gain in log-likelihood that chance gives in about one log in a hundred, over all the delays.
_CRITICAL = 7.0
#: The stretch that is short by over a third has less than this share of the rate just before it.
_SHORTFALL = 0.72
_YEAR, _FEWEST_ROWS = 364, 50
#: Rows are open if chance would put so many unpriced ones last less often than this. They are at most this share.
_RARE, _MOST_OPEN = 2e-4, 0.4


def unsettled_days(days_back: Floats) -> float:
    """The number of last days that are still filling up, or 0. `days_back` has each row's days before the log's end.

    If a job appears after an exponential delay, the rate d days before the end is short by the factor
    1 - exp(-d / delay). That is tested against a steady rate over the last year. To count, the shortfall must be sharp,
    which a gentle fall is not, and absent from the same weeks of earlier years, which a season is not.
    """
    weeks = min(int(days_back.max(initial=0)), _YEAR) // 7
    daily = np.bincount(days_back[days_back < 7 * weeks].astype(np.int64), minlength=7 * weeks).astype(float)
    # The row that ends a log was bound to fall on its last day.
    daily[:1] -= days_back.min(initial=1) == 0
    delays = _DELAYS[7 * weeks >= 2 * _DELAYS_TO_SETTLE * _DELAYS]
    if daily.sum() < _FEWEST_ROWS or not len(delays):
        return 0.0
    # The working week is taken out, so that a log that ends on a Sunday does not look unfinished.
    weekday = np.tile(daily.reshape(-1, 7).sum(axis=0) + 0.5, weeks)
    delays, leads = np.tile(delays, len(_LEADS)), np.repeat(_LEADS, len(delays))
    shapes = weekday * -np.expm1(-(np.arange(7 * weeks) + 0.5) / delays[:, None] - leads[:, None])
    shapes /= shapes.sum(axis=1, keepdims=True)
    gain = 2 * np.log(shapes / (weekday / weekday.sum())) @ daily
    best = int(np.argmax(gain))
    delay, expected = int(delays[best]), shapes[best].reshape(-1, 7).sum(axis=1) * daily.sum()
    residual = (daily.reshape(-1, 7).sum(axis=1) - expected) / np.sqrt(expected)
    # Differences of neighbouring weeks are blind to a slow trend.
    dispersion = max(float(np.mean(np.diff(residual) ** 2) / 2), 1.0)
    thin = round(delay * (1 - leads[best]))
    last, before = slice(thin), slice(thin, 4 * delay)
    sharp = daily[last].sum() / weekday[last].sum() < _SHORTFALL * daily[before].sum() / weekday[before].sum()
    if gain[best] < _CRITICAL * dispersion or not sharp or _as_in_earlier_years(days_back, thin, dispersion):
        return 0.0
    return float(_DELAYS_TO_SETTLE * delay)


def _as_in_earlier_years(days_back: Floats, delay: int, dispersion: float) -> bool:
    """Whether these weeks were about as thin, against the rest of their year, in the three years before."""
    year, day = np.divmod(days_back, 365.25)
    whole = min(int((days_back.max() - min(4 * delay, _YEAR)) // 365.25), 3)
    if whole < 1:
        return False
    reach = min(days_back.max() - whole * 365.25, _YEAR)
    (now, rest), (then, others) = (
        (np.sum(years & (day < delay)) + 0.5, np.sum(years & (day >= delay) & (day < reach)) + 0.5)
        for years in (year == 0, (year >= 1) & (year <= whole))
    )
    log_ratio = np.log(now / rest * others / then)
    return bool(log_ratio > -1.645 * np.sqrt(dispersion * (1 / now + 1 / rest + 1 / then + 1 / others)))


def open_rows(time: Floats, unpriced: Flags) -> Flags:
    """Flags the rows without a cost that lie in a last stretch where most are so, unlike the rows before it."""
    found = np.zeros(len(time), dtype=bool)
    if not 1 < unpriced.sum() < len(time):
        return found
    moments, place = np.unique(-time, return_inverse=True)
    rows, lacking = np.cumsum(np.bincount(place)), np.cumsum(np.bincount(place, unpriced))
    n, total = len(time), lacking[-1]
    tried = np.flatnonzero((rows <= _MOST_OPEN * n) & (lacking >= np.maximum(2 * total / n, 0.25) * rows))
    if not len(tried):
        return found
    k, m = lacking[tried], rows[tried]

    def log_choose(whole: Floats | Ints | float, part: Floats | Ints) -> Floats:
        return np.asarray(-np.log(whole + 1) - scipy.special.betaln(part + 1, whole - part + 1))

    # So far into the tail, the hypergeometric chance of just this many is most of that of as many or more.
    log_chance = log_choose(total, k) + log_choose(n - total, m - k) - log_choose(n, m)
    if log_chance.min() > np.log(_RARE * min(1, 100 / n) ** 0.5):
        return found
    return unpriced & (-time <= moments[tried[np.argmin(log_chance)]])
