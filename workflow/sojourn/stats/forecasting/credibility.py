"""Bühlmann credibility for units' rates: the variance within and between units, and each unit's shrunken factor."""

from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Floats, quotient

#: How much of a period's weight is left one period later.
_DISCOUNTS = np.array([1, 0.9, 0.8, 0.65, 0.5, 0.3])
_DISCOUNT_PRIOR = np.array([0.6, 0.06, 0.12, 0.12, 0.06, 0.04])
#: The discount is judged on this many units at most. To take the busiest would make every record seem to fade.
_MOST_JUDGED = 20_000
#: Periods are joined into blocks as long as the horizon, provided that this many degrees of freedom remain.
_ENOUGH_DF = 30


@dataclass(frozen=True)
class Scatter:
    #: The variance of a unit's count over its mean, once the fleet's ups and downs are taken out.
    dispersion: float
    df: float
    #: The variance of the units' own factors on the rate.
    spread: float

    @property
    def frailty_precision(self) -> float:
        """How many events' worth of weight the fleet's rate has in a unit's own."""
        return self.dispersion / self.spread if self.spread > 0 else np.inf


def scatter_of(counts: Floats, expected: Floats, reach: float, guess: float, guess_df: float, least: float) -> Scatter:
    """Estimate both variances by moments. `reach` is the horizon in periods, and `guess` a prior dispersion."""
    units, periods = int(np.count_nonzero(counts.any(axis=1))), counts.shape[1]
    if len(counts) < 2:
        return Scatter(guess, guess_df, 0.0)
    blocks = min(max(round(periods / reach + 1e-6), 3, -(-_ENOUGH_DF // max(units - 1, 1)) + 1), periods)
    firsts = np.arange(blocks) * periods // blocks
    counts, expected = np.add.reduceat(counts, firsts, axis=1), np.add.reduceat(expected, firsts, axis=1)
    of_unit, of_block = counts.sum(axis=1), counts.sum(axis=0)
    fitted = expected
    for _ in range(3):
        fitted = fitted * quotient(of_block, fitted.sum(axis=0))
        fitted = fitted * quotient(of_unit, fitted.sum(axis=1))[:, None]
    room = fitted * np.maximum((1 - quotient(fitted, of_unit[:, None])) * (1 - quotient(fitted, of_block)), 0)
    dispersion, df = guess, guess_df
    if room.sum() > 1e-6:
        # A cell that expects few events says less about the variance than a normal one would.
        own_df = room.sum() ** 2 / (room * (fitted + 0.5)).sum()
        df = guess_df + own_df
        dispersion = max((guess * guess_df + own_df * ((counts - fitted) ** 2).sum() / room.sum()) / df, least)

    due = expected @ quotient(of_block, expected.sum(axis=0))
    room = due * (1 - due / due.sum())
    excess = np.sum(quotient((of_unit - due) ** 2, due + 1)) - dispersion * (room / (due + 1)).sum()
    weight = (room * due / (due + 1)).sum()
    return Scatter(float(dispersion), float(df), float(max(excess, 0) / weight) if weight > 1e-6 else 0.0)


def own_factors(counts: Floats, expected: Floats, scatter: Scatter, reach: float) -> tuple[Floats, Floats]:
    """Each unit's factor on the rate over the horizon, and its relative variance.

    A factor is the unit's events over those expected of it, both discounted with time and drawn towards 1.
    Discounts are weighed by how well each foretold one period from those before it.
    """
    expected = expected * quotient(counts.sum(axis=0), expected.sum(axis=0))
    periods, precision = counts.shape[1], min(scatter.frailty_precision, 1e9)
    lag = np.arange(periods + 1) - np.arange(periods)[:, None] - 1
    memory = np.where(lag >= 0, _DISCOUNTS[:, None, None] ** np.maximum(lag, 0), 0)

    judged = slice(None, None, -(-len(counts) // _MOST_JUDGED))
    seen, due = counts[judged], expected[judged]
    foretold = due * ((precision + seen @ memory) / (precision + due @ memory))[..., :-1]
    foretold *= quotient(seen.sum(axis=0), foretold.sum(axis=1))[:, None]
    deviance = 2 * (seen * np.log(np.maximum(quotient(seen, foretold), 1e-300))).sum(axis=(1, 2))
    # Wandering inflates the dispersion, so the best discount's misfit is the measure of noise if it is less.
    cells = max(int(np.count_nonzero(due) - np.count_nonzero(due.any(axis=0))), 1)
    noise: float = scatter.dispersion
    if seen.sum() >= 3 * cells:
        noise = min(noise, max(float(deviance.min() / cells), noise / 10))
    weight = _DISCOUNT_PRIOR * np.exp((deviance.min() - deviance) / (2 * noise))
    weight /= weight.sum()

    events, exposure = precision + memory[..., -1] @ counts.T, precision + memory[..., -1] @ expected.T
    each = events / exposure
    factor = weight @ each
    # A discount d is the best one for a random walk that gains (1 - d)^2 / d of a period's noise in each period.
    error = noise / events * (1 + (1 - _DISCOUNTS) / _DISCOUNTS * max(reach, 1) / 3)[:, None]
    return factor, weight @ (error * each**2 + (each - factor) ** 2) / factor**2


def error_of_shares(share: Floats, error: Floats) -> Floats:
    """The relative variance of each part's share of a sum, from the relative variances of the parts."""
    return error * (1 - 2 * share) + (share**2 * error).sum()
