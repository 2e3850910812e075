"""The difference between two groups' mean cumulative functions, and the test that there is none."""

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, group_sums
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Curve, NoEstimate, TestResult, student_quantile, too_few
from sojourn.stats.recurrent.mcf import FEWEST_UNITS_FOR_SPREAD, mean_cumulative

_FEWEST_EVENTS = 5


def shared_ages(one: Histories, other: Histories) -> tuple[float, float]:
    """The first and last ages at which both groups had been watched. Raises `NoEstimate` if there are none."""
    ages = [(each.operating.start[each.exposure > 0], each.operating.end[each.exposure > 0]) for each in (one, other)]
    if min(len(start) for start, _ in ages) < 2:
        raise NoEstimate("each group needs two units")
    first, last = max(float(start.min()) for start, _ in ages), min(float(end.max()) for _, end in ages)
    if first >= last:
        raise NoEstimate("the two groups were never watched at the same age")
    return first, last


def mcf_difference(one: Histories, other: Histories, at: Floats) -> Curve:
    """The first group's mean cumulative function less the other's (Doganaksoy & Nelson 1998).

    Both count from the first age at which both were watched. The standard error is the robust one, and the limits
    are Welch's over the units.
    """
    first = shared_ages(one, other)[0]
    curves = [mean_cumulative(each.operating.since(first), at) for each in (one, other)]
    value, se = curves[0].value - curves[1].value, np.hypot(curves[0].se, curves[1].se)
    sizes = [int(np.count_nonzero(each.exposure)) for each in (one, other)]
    variance, df = _welch([curve.se**2 for curve in curves], sizes)
    reach = np.sqrt(variance) * np.array([student_quantile(each) for each in df.tolist()])
    return Curve(at, value, se, value - reach, value + reach)


def _welch(variances: list[Floats], sizes: list[int]) -> tuple[Floats, Floats]:
    """The sum of two robust variances, each raised for the mean that it is about, and its degrees of freedom."""
    first, second = (np.maximum(variance * n / (n - 1), 1e-100) for variance, n in zip(variances, sizes, strict=True))
    return first + second, (first + second) ** 2 / (first**2 / (sizes[0] - 1) + second**2 / (sizes[1] - 1))


def cook_lawless_nadeau(one: Histories, other: Histories, *, falling: bool = False) -> TestResult:
    """The robust test that two groups have the same mean cumulative function (Cook, Lawless & Nadeau 1996).

    It holds however the units differ within their groups.

    Parameters
    ----------
    falling : the weights fall linearly, to 0 at the last age that both groups reached. That favours an
        early difference, and can show curves that cross. Otherwise they are constant, as in the log-rank test.

    Returns
    -------
    TestResult whose statistic is their chi-square on 1 degree of freedom. The p-value is from Welch's t over the
        units, since the chi-square's own is too small where they are few.
    """
    last = shared_ages(one, other)[1]
    groups = [each.operating for each in (one, other)]
    times = np.unique(np.concatenate([each.time[each.counted & (each.time <= last)] for each in groups]))
    edges = [[times.searchsorted(edge, side="right") for edge in (each.start, each.end)] for each in groups]
    at_risk = [np.cumsum(np.subtract(*(group_sums(e, None, len(times) + 1) for e in own)))[:-1] for own in edges]
    weight = at_risk[0] * at_risk[1] / np.maximum(at_risk[0] + at_risk[1], 1)
    if falling:
        weight = weight * (1 - times / last)
    scores, variances, sizes, n = [], [], [], 0
    for ages, (joins, leaves), watched in zip(groups, edges, at_risk, strict=True):
        event = ages.counted & (ages.time <= last)
        at, step = times.searchsorted(ages.time[event]), weight / np.maximum(watched, 1)
        due = np.r_[0, np.cumsum(step * group_sums(at, None, len(times)) / np.maximum(watched, 1))]
        residuals = group_sums(ages.unit[event], step[at], ages.n_units) - (due[leaves] - due[joins])
        scores.append(float(step[at].sum()))
        variances.append(np.array(residuals @ residuals))
        sizes.append(int(np.count_nonzero(ages.exposure)))
        n += int(np.count_nonzero(step[at]))
    if (plain := float(np.sum(variances))) < 1e-12:
        raise NoEstimate("the units do not vary at the ages that both groups reached")
    score, (variance, df) = scores[0] - scores[1], _welch(variances, sizes)
    p_value = float(2 * scipy.special.stdtr(df, -abs(score) / np.sqrt(variance)))
    doubt = too_few(min(sizes), FEWEST_UNITS_FOR_SPREAD, "units in a group") or too_few(n, _FEWEST_EVENTS, "events")
    return TestResult(score**2 / plain, p_value, n, 1, doubt)
