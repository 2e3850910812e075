"""The empirical Bayes before-and-after study (Hauer 1997), with untreated units as the comparison group."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.stats.arrays import Flags, Floats, quotient
from sojourn.stats.forecasting.credibility import own_factors
from sojourn.stats.inference import NoEstimate
from sojourn.stats.interventions.effect import ActionEffect
from sojourn.stats.ranking.unit_rates import UnitRates
from sojourn.stats.rate_changes.regression import Dispersion
from sojourn.stats.regression.count_ratio import CountRatio

#: Scatter beyond the model's is allowed for if chance would give so much less often than this.
_SHOWN = 0.2
#: The prior standard deviation of the power of a factor that lasts.
_SPELLS = 0.2
#: The share of the pairs of a treated and an untreated unit that must be in one order.
_PLAINLY = 0.9


@dataclass(frozen=True)
class Arms:
    """The failures after the action, by unit and period, and which units were treated. The rest are controls."""

    counts: Floats
    #: In proportion to the failures expected of a unit like each.
    like_it: Floats
    treated: Flags

    def sums(self, cells: Floats) -> tuple[Floats, Floats]:
        """For each period: over the treated, and over the controls."""
        return cells[self.treated].sum(axis=0), cells[~self.treated].sum(axis=0)

    def expected(self, factor: Floats) -> float:
        """The treated units' failures, had each kept to its `factor` and the fleet gone as the controls did.

        The periods are weighted as in the Mantel-Haenszel estimate of a ratio.
        """
        (own, theirs), (came, others) = self.sums(self.like_it * factor[:, None]), self.sums(self.counts)
        share, both = quotient(own, own + theirs), (own > 0) & (theirs > 0)
        if not (against := float(others[both] @ share[both])):
            raise NoEstimate("the untreated units had no failure while the treated ones were watched")
        weight = came if came[both].any() else own
        return against * float(weight[both].sum() / (weight[both] @ (1 - share[both])))


def effect_against_controls(before: UnitRates, arms: Arms, reach: float) -> ActionEffect:
    """Each unit's rate is drawn from its own record towards that of its like, and the controls show what else changed.

    The prior is fitted to all units, since the treated were picked from among them. Its spread's own error, and any
    scatter among the units or the periods beyond the model's, widen the limits.

    Parameters
    ----------
    before : the fit to every unit's failures up to the action.
    reach : the length of the time after it, in the periods before.
    """
    counts, scatter, treated = before.records.counts, before.scatter, arms.treated
    # Periods in which only one arm was watched compare nothing.
    both = np.all([each > 0 for each in arms.sums(arms.like_it)], axis=0)
    arms = Arms(arms.counts * both, arms.like_it * both, treated)
    factor, error = before.own_factors(reach)
    power, unsure = _persistence(arms, factor, error, max(scatter.dispersion, 1.0))
    # The doubt in the power moves the expectation by as much as the treated stand apart from the controls.
    apart = np.log(arms.expected(factor) / arms.expected(np.ones(len(factor))))
    factor = factor**power
    expected, due = arms.expected(factor), before.expected.sum(axis=1)
    came, others = (float(each.sum()) for each in arms.sums(arms.counts))
    means = arms.like_it.sum(axis=1) * factor
    shares = means / np.where(treated, means[treated].sum(), means[~treated].sum())

    within = quotient(due, scatter.dispersion + scatter.spread * due) ** 2
    doubt = np.sqrt((2 + 3 * scatter.spread) / (within.sum() * (1 - within.max() / within.sum()) + 1e-9))
    low, high = (
        arms.expected(own_factors(counts, before.expected, replace(scatter, spread=max(spread, 0)), reach)[0] ** power)
        for spread in (scatter.spread - doubt, scatter.spread + doubt)
    )
    lump = max(scatter.dispersion, 1.0)
    fitted = shares * np.where(treated, came, others)
    wider = _unexplained(
        before,
        arms,
        factor,
        quotient((arms.counts.sum(axis=1) - fitted) ** 2, lump * fitted + error * fitted**2),
        fitted,
    )
    df = min(scatter.df, wider.df)

    def ratio(expected: float, lasting: float) -> CountRatio:
        return CountRatio(came, expected, wider.value * (lump / others + lasting), wider.value * lump, df)

    seen = [max(float(counts[arm].sum()), 0.5) for arm in (treated, ~treated)]
    as_they_were = np.where(treated, seen[0] / max(due[treated].sum(), 1e-9), seen[1] / max(due[~treated].sum(), 1e-9))
    return ActionEffect(
        ratio(expected, float(shares**2 @ error) + np.log(high / low) ** 2 / 4 + unsure * apart**2),
        ratio(arms.expected(as_they_were), lump / seen[0] + lump / seen[1]),
        wider.value * lump / others,
        either=not _picked_by_record(counts.sum(axis=1), due, treated),
    )


def _persistence(arms: Arms, factor: Floats, error: Floats, dispersion: float) -> tuple[float, float]:
    """The power of a unit's factor that lasts beyond the action, and its variance.

    It is 1 if each unit keeps its own rate, and less where units have spells that pass. The controls show which, by one
    step of a negative binomial regression of their later failures on the logs of their factors.
    """
    controls = ~arms.treated
    came, due = arms.counts[controls], (arms.like_it * factor[:, None])[controls]
    came, due = came.sum(axis=1), due @ quotient(came.sum(axis=0), due.sum(axis=0))
    weight = quotient(due, dispersion + error[controls] * due)
    logs = np.log(factor[controls])
    logs = logs - weight @ logs / max(weight.sum(), 1e-300)
    information = float(weight @ logs**2) + _SPELLS**-2
    return min(1 + float(weight * logs @ quotient(came - due, due)) / information, 1.0), 1 / information


def _picked_by_record(counts: Floats, due: Floats, treated: Flags) -> bool:
    """Whether nearly every treated unit had a worse record than the others, or a better: in all, or for its like."""
    if not (own := int(np.sum(treated & (due > 0)))) or not (others := int(np.sum(~treated & (due > 0)))):
        return False
    for record in (counts, quotient(counts - due, np.sqrt(due))):
        ordered, mine = np.sort(record[~treated & (due > 0)]), record[treated & (due > 0)]
        below = (ordered.searchsorted(mine, "left") + ordered.searchsorted(mine, "right")).sum() / 2
        if not 1 - _PLAINLY < below / (own * others) < _PLAINLY:
            return True
    return False


def _unexplained(before: UnitRates, arms: Arms, factor: Floats, squares: Floats, fitted: Floats) -> Dispersion:
    """How many times the model's variance is shown: among the units' totals, or between the arms from period to period.

    `squares` are the units' squared standardised residuals after the action, about `fitted`.
    """
    # A unit that expects few failures says less about the variance than a normal count would.
    weight = fitted / (fitted + 0.5)
    found = [(float(weight @ squares), float(weight.sum()) - 2)]
    pearson, df = 0.0, 0.0
    for counts, like in ((before.records.counts, before.expected), (arms.counts, arms.like_it * factor[:, None])):
        (came, others), (own, theirs) = arms.sums(counts), arms.sums(like)
        own = own * quotient(came.sum() * theirs.sum(), others.sum() * own.sum())
        share, total = quotient(own, own + theirs), came + others
        variance = total * share * (1 - share)
        used = variance > 1
        pearson += float(np.sum((came - total * share)[used] ** 2 / variance[used]))
        df += max(used.sum() - 1.0, 0)
    found.append((pearson / max(before.scatter.dispersion, 1.0), df))
    shown = [
        Dispersion(total / df, df) for total, df in found if df >= 2 and Dispersion().p_value(total, round(df)) < _SHOWN
    ]
    return max([Dispersion(), *shown], key=lambda each: each.value)
