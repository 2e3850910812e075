"""The test for shared shocks, at two widths: events that are near one another, and events that are together."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sojourn.stats.assumptions.coincidences import coincidences
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate, TestResult

#: The share of the level that goes to the narrow cells, and how much narrower they are.
_NARROW_SHARE, _NARROWING = 0.2, 10


def coincidences_at_two_widths(
    histories: Histories, rng: np.random.Generator, alpha: float = 0.05, within: float | None = None
) -> TestResult:
    """`coincidences` in cells of the usual width and of a tenth of it, by a weighted Bonferroni rule.

    In a sparse log, a few shocks that strike at one moment are lost among the chance pairs of wide cells.
    The result is that of the width with the smaller p-value. A width given as `within` is the only one tried.
    """
    if within is not None:
        return coincidences(histories, rng, alpha, within)
    wide = coincidences(histories, rng, alpha)
    cell = next(effect.size.value for effect in wide.effects if effect.name == "within")
    if cell < 3 * histories.resolution:
        return wide
    results = [replace(wide, p_value=min(wide.p_value / (1 - _NARROW_SHARE), 1.0))]
    with suppress(NoEstimate):
        narrow = coincidences(histories, rng, alpha * _NARROW_SHARE, cell / _NARROWING)
        if not narrow.doubt:
            results.append(replace(narrow, p_value=narrow.p_value / _NARROW_SHARE))
    return min(results, key=lambda result: result.p_value)
