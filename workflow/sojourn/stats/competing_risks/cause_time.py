"""Does the cause of a failure depend on its time? The U-statistics of Dewan, Deshpande & Kulathinal (2004).

Only failures of known cause take part. If the causes' hazards are proportional, each failure draws its cause with
the same chances whoever else is at risk, so the null holds under independent censoring, entry and masking.
Tied times count as the mean over all the orders that they could have had.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import Floats, Ints, Segments, group_sums, order_of_codes, order_within, run_starts
from sojourn.stats.competing_risks.u_statistics import MIRRORED, PAIRS, QUADRUPLES, Cells, Kernel
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Curve, Interval, NoEstimate, normal_p
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.resampling.monte_carlo import simulate_null

#: With fewer failures than this on the rarer side, the p-value is by permutation.
FEWEST_FOR_NORMAL = 25
_MOST_CELLS_PERMUTED = 200
#: The most items that numpy's hypergeometric sampler takes, and the most that it is quicker to list one by one.
_MOST_PERMUTED, _MOST_LISTED = 10**9, 10**6
#: About how many arrays as long as the cells a draw fills.
_ARRAYS = 30


@dataclass(frozen=True)
class Ranked:
    """Failures in cells, one for each comparison set and time, sorted by both. `ones` are of the cause in question."""

    among: Ints
    time: Floats
    size: Floats
    ones: Floats
    #: What the tables of several causes have in common, where it is already known.
    shared: Cells | None = field(default=None, compare=False, repr=False)
    _moments: dict[Kernel, tuple[float, float, float]] = field(default_factory=dict, compare=False, repr=False)

    @cached_property
    def cells(self) -> Cells:
        return self.shared or Cells(self.among, self.size)

    @property
    def n(self) -> Floats:
        return self.cells.n

    @cached_property
    def n_ones(self) -> Floats:
        return self.cells.sets.sums(self.ones)

    @cached_property
    def rarer(self) -> int:
        """The sum over the sets of the failures of the cause or of the rest, whichever are fewer."""
        return round(np.minimum(self.n_ones, self.n - self.n_ones).sum())

    def mirrored(self) -> "Ranked":
        """With time run backwards and the two sides exchanged."""
        return Ranked(
            self.among[-1] - self.among[::-1], -self.time[::-1], self.size[::-1], (self.size - self.ones)[::-1]
        )

    @cached_property
    def kernel_sums(self) -> Floats:
        return self.cells.kernel_sums(self.ones)

    def moments(self, kernel: Kernel) -> tuple[float, float, float]:
        """U, its variance under permutation, and the variance that gives z."""
        if kernel not in self._moments:
            weight, untied = self.cells.weights(kernel.degree), self.cells.untied[kernel.row]
            m = self.n - self.n_ones if kernel is MIRRORED else self.n_ones
            variance = float(weight**2 @ (kernel.exact(self.n, m) * untied))
            if variance <= 0:
                raise NoEstimate("too few failures of different colours fall at different times")
            printed = float((kernel.limit(m / self.n) * untied / self.n)[0]) if len(m) == 1 else variance
            self._moments[kernel] = float(self.kernel_sums[kernel.row] @ weight), variance, printed
        return self._moments[kernel]


def ranked(lives: Lifetimes, among: Ints | None = None) -> dict[int, Ranked]:
    """A `Ranked` for each cause that has a failure. `among` gives each row's comparison set, or stratum."""
    rows = np.flatnonzero(lives.failed & (lives.cause != UNKNOWN) & (lives.count > 0))
    if not len(rows):
        return {}
    among = np.zeros(len(rows), dtype=np.int64) if among is None else among[rows]
    if np.any(among[1:] < among[:-1]):
        order = order_of_codes(among)
        rows, among = rows[order], among[order]
    rows = rows[order_within(among, lives.time[rows])]
    time, count, cause = lives.time[rows], lives.count[rows], lives.cause[rows]
    ones = {code: count * (cause == code) for code in np.bincount(cause).nonzero()[0].tolist()}
    if len(ties := Segments(among, time)) < len(rows):
        among, time, count = among[ties.first], time[ties.first], ties.sums(count)
        ones = {code: ties.sums(own) for code, own in ones.items()}
    sets = Segments(among)
    among = sets.each(np.arange(len(sets)))
    cells = Cells(among, count)
    return {code: Ranked(among, time, count, own, cells) for code, own in ones.items()}


@dataclass(frozen=True)
class UStatistic:
    value: float
    #: Standardised as in the paper, with a correction for ties. Over several sets, by its permutation variance.
    z: float
    #: Two-sided.
    p_value: float
    permuted: bool = False


def _tested(table: Ranked, kernel: Kernel, rng: np.random.Generator, alpha: float) -> UStatistic:
    value, variance, printed = table.moments(kernel)
    if table.rarer >= FEWEST_FOR_NORMAL or table.n.max() >= _MOST_PERMUTED:
        return UStatistic(value, value / printed**0.5, normal_p(value / variance**0.5))
    if kernel is MIRRORED:
        table, kernel = table.mirrored(), QUADRUPLES
    return UStatistic(value, value / printed**0.5, _permutation_p(table, kernel, rng, alpha), permuted=True)


def _permutation_p(table: Ranked, kernel: Kernel, rng: np.random.Generator, alpha: float) -> float:
    """The Monte Carlo permutation p-value. In a large set, neighbouring ranks are taken as tied.

    Only the rarer side of each set is placed. A cell's part of the statistic is settled by how many of
    that side lie in it and below it, so it is looked up in a table.
    """
    mixed = ((table.n_ones > 0) & (table.n_ones < table.n))[table.among]
    if not mixed.all() or table.n.max() > _MOST_CELLS_PERMUTED:
        band = np.floor(table.cells.below(table.size) / table.n[table.among] * _MOST_CELLS_PERMUTED)
        cells = Segments(table.among[mixed], band[mixed])
        among = np.cumsum(run_starts(table.among[mixed][cells.first])) - 1
        table = Ranked(among, band[mixed][cells.first], cells.sums(table.size[mixed]), cells.sums(table.ones[mixed]))
    sets, n, m, size = table.cells.sets, table.n, table.n_ones, table.size
    few, of_ones = np.minimum(m, n - m).astype(np.int64), sets.each(2 * m <= n)
    own = np.arange(min(few.max(), size.max()) + 1)[:, None]
    rare_below, lower = np.arange(few.max() + 1)[:, None, None] - own / 2, table.cells.below(size)
    ones, ones_below = np.where(of_ones, own, size - own), np.where(of_ones, rare_below, lower - rare_below)
    weight = table.cells.weights(kernel.degree)
    weight = weight / (weight**2 @ kernel.exact(n, m)) ** 0.5
    terms = kernel.terms(size, lower, sets.each(n), ones, ones_below, sets.each(m)) * sets.each(weight)
    terms, width = np.broadcast_to(terms, (len(rare_below), len(own), len(size))).ravel(), len(size)
    start = np.arange(width) - sets.each(few.cumsum() - few) * len(own) * width

    def statistic(rare: Ints) -> Floats:
        index = rare.cumsum(axis=1)
        index *= len(own)
        index += rare
        index *= width
        index += start
        return np.abs(terms.take(index).sum(axis=1))

    urns = [size[first : first + many].astype(np.int64) for first, many in zip(sets.first, sets.size, strict=True)]
    huge = n.max() > _MOST_LISTED

    def rarer_side(ones: Floats | Ints) -> Ints:
        return np.where(of_ones, ones, size - ones).astype(np.int64)

    def draw(draws: int) -> Floats:
        if huge:
            sides = zip(urns, m.astype(np.int64), strict=True)
            return statistic(rarer_side(np.hstack([rng.multivariate_hypergeometric(*side, draws) for side in sides])))
        sides = zip(urns, few, strict=True)
        return statistic(np.hstack([rng.multivariate_hypergeometric(*side, draws, "count") for side in sides]))

    observed, cost = float(statistic(rarer_side(table.ones)[None])[0]), width * (1 if huge else _ARRAYS)
    return simulate_null(observed, draw, cost=cost, alpha=alpha, two_sided=False, smooth=False).p_value


def u1(table: Ranked, rng: np.random.Generator, alpha: float = 0.05) -> UStatistic:
    """U1, of Kendall's type: concordant less discordant pairs. Positive if the cause strikes later than the rest."""
    return _tested(table, PAIRS, rng, alpha)


def u2(table: Ranked) -> UStatistic:
    """The share of pairs whose later failure is of the cause.

    It is the cause's share plus half of U1. The paper's variance is for a known share, so with the share estimated
    z is half that of U1, and the test almost never rejects. It is given as printed.
    """
    return _share_of_pairs(table, table.n_ones)


def _share_of_pairs(table: Ranked, side: Floats) -> UStatistic:
    value, _, printed = table.moments(PAIRS)
    paired, z = table.n > 1, value / 2 / printed**0.5
    return UStatistic(float(side @ paired / (table.n @ paired)) + value / 2, z, normal_p(z))


def u2_star(table: Ranked) -> UStatistic:
    """The share of pairs whose earlier failure is of another cause. See `u2`."""
    return _share_of_pairs(table, table.n - table.n_ones)


def u3(table: Ranked, rng: np.random.Generator, alpha: float = 0.05) -> UStatistic:
    """U3, on quadruples of failures. Positive where the cause's share of the failures after t rises with t."""
    return _tested(table, QUADRUPLES, rng, alpha)


def u4(table: Ranked, rng: np.random.Generator, alpha: float = 0.05) -> UStatistic:
    """U4, the mirror of U3. Positive where the other causes' share of the failures before t falls with t."""
    return _tested(table, MIRRORED, rng, alpha)


def concordance(table: Ranked) -> Interval:
    """The chance that a failure of the cause comes later than one of another cause in its set; a tie is a half.

    The limits are Wilson's, for the larger of DeLong's variance and the null variance carried to the estimate.
    """
    value, variance, _ = table.moments(PAIRS)
    weight, sides = table.cells.weights(2), np.array([table.n_ones, table.n - table.n_ones])
    pairs = weight @ (sides[0] * sides[1])
    chance = float(min(max((1 + value / pairs) / 2, 0), 1))
    spread = float(weight**2 @ (table.kernel_sums[-2:] * sides / np.maximum(sides - 1, 1)).sum(axis=0))
    per_trial = max(variance, spread / max(chance * (1 - chance), 1e-12)) / pairs**2
    return _wilson(np.zeros(1), np.array([chance / per_trial]), np.array([1 / per_trial]))[0]


def conditional_shares(table: Ranked, at: Floats) -> tuple[Curve, Curve]:
    """The cause's share of the failures after each time, and of those up to it; NaN where there are none.

    All the sets are taken together. The limits are Wilson's.
    """
    order = np.argsort(at)
    reached, place = at[order].searchsorted(table.time), np.argsort(order)
    ones, size = (group_sums(reached, part, len(at) + 1).cumsum()[place] for part in (table.ones, table.size))
    return _wilson(at, table.ones.sum() - ones, table.size.sum() - size), _wilson(at, ones, size)


def _wilson(at: Floats, ones: Floats, n: Floats) -> Curve:
    n = np.where(n > 0, n, np.nan)
    share = ones / n
    variance = np.maximum(share * (1 - share), 0) / n
    z = current_level().z
    centre, margin = (ones + z**2 / 2) / (n + z**2), z * np.sqrt(n**2 * variance + z**2 / 4) / (n + z**2)
    lower, upper = np.minimum(np.maximum(centre - margin, 0), share), np.minimum(np.maximum(centre + margin, share), 1)
    return Curve(at, share, np.sqrt(variance), lower, upper)
