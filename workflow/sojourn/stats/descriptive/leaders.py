"""Whether one unit, group or colour takes more than its exposure and chance explain."""

from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, group_sums, quotient, renumbered
from sojourn.stats.confidence import current_level
from sojourn.stats.descriptive.batch_means import student_widening
from sojourn.stats.inference import Interval
from sojourn.stats.rate_changes.regression import Dispersion


@dataclass(frozen=True)
class Leader:
    """The part that stands out most clearly, which need not be clearly at all."""

    index: int
    #: Its amount for its exposure, over that of all the rest.
    ratio: Interval
    #: One-sided, and multiplied by the number of parts.
    p_value: float
    compared: int


def leading_part(total: Floats, squares: Floats, exposure: Floats, dispersion: Dispersion) -> Leader | None:
    """Set each part's total against the rest's, by the binomial test given their sum.

    Where the entries differ in size, as costs do, a total is taken as a Poisson count of lumps. A part's lumps are
    those of all the entries, or its own if they are larger, so that one large job makes no leader.

    Parameters
    ----------
    total, squares : for each part, the sum of its entries' positive sizes and of their squares. For counts, both are
        the count.
    exposure : for each part. One that has none is not compared.
    dispersion : how much more than Poisson counts the entries' counts scatter.

    Returns None with fewer than two parts, or no entry.
    """
    total, squares, compared = total * (exposure > 0), squares * (exposure > 0), int(np.count_nonzero(exposure > 0))
    if compared < 2 or not total.any():
        return None
    scale = dispersion.value * student_widening(min(round(dispersion.df), 1000))
    lump = scale * np.maximum(quotient(squares, total), squares.sum() / total.sum())
    own, rest, share = total / lump, (total.sum() - total) / lump, exposure / exposure.sum()
    # Only parts with more than their share can lead, and in a large fleet that spares most of the work.
    above = np.flatnonzero((total >= share * total.sum() * (1 - 1e-12)) & (total > 0))
    chance = scipy.special.betainc(own[above], rest[above] + 1, share[above])
    excess = (total - share * total.sum())[above] / np.sqrt(lump * share * (1 - share))[above]
    place = np.lexsort((-excess, chance))[0]
    best = int(above[place])
    a, b, odds = own[best], max(rest[best], 0.5), (1 - share[best]) / share[best]
    lower, upper = scipy.special.betaincinv([a, a + 1], [b + 1, b], current_level().shares)
    ratio = Interval(
        float(odds * a / b), None, float(odds * lower / (1 - lower)), float(odds * upper / max(1 - upper, 1e-300))
    )
    return Leader(best, ratio, min(float(chance[place]) * compared, 1.0), compared)


def dispersion_of_table(row: Ints, column: Ints, known: Dispersion) -> Dispersion:
    """The scatter of a two-way table of counts about the product of its margins, if that is shown to exceed `known`."""
    rows, columns = group_sums(row, None, 0), group_sums(column, None, 0)
    df = (np.count_nonzero(rows) - 1.0) * (np.count_nonzero(columns) - 1.0)
    if df < 3:
        return known
    cell, which = renumbered(row * len(columns) + column)
    count = group_sums(which, None, 0)
    pearson = len(row) * (float(np.sum(count**2 / (rows[cell // len(columns)] * columns[cell % len(columns)]))) - 1)
    return known.or_shown(pearson, df)


def dispersion_within_groups(counts: Floats, exposure: Floats, group: Ints, known: Dispersion) -> Dispersion:
    """The scatter of the units' counts about their groups' rates, so that one bad unit does not condemn its group."""
    expected = exposure * quotient(group_sums(group, counts, 0), group_sums(group, exposure, 0))[group]
    df = float(np.count_nonzero(expected) - len(np.unique(group[expected > 0])))
    if df < 1:
        return known
    value = float(np.sum((counts - expected) ** 2) / expected.sum()) * np.count_nonzero(expected) / df
    return Dispersion(value, df) if value > known.value and known.p_value(value * df, round(df)) < 0.1 else known
