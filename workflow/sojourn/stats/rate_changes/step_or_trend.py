"""Whether a step in the rate fits better than a smooth trend, by a parametric bootstrap with the trend as the truth."""

from dataclasses import dataclass, field

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.rate_changes.periods import PeriodCounts
from sojourn.stats.rate_changes.regression import fit_log_linear, scan_steps

_DRAWS, _AT_ONCE = 399, 57


@dataclass
class StepOrTrend:
    """The draws are made only as far as a question needs them. They are the same whatever is asked first."""

    #: One cohort, and the share of its events that the trend puts in each period.
    periods: PeriodCounts
    shares: Floats
    #: Each smooth trend's design and fitted coefficients.
    trends: list[tuple[Floats, Floats]]
    #: How far the best step leads the best of them, in twice the log-likelihood.
    lead: float
    _rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0), init=False)
    _drawn: int = field(default=0, init=False)
    _matches: int = field(default=0, init=False)

    def p_value(self, enough: float = 1.0) -> float:
        """The chance of such a lead. Drawing stops once that is sure to be above `enough`, and it is then a bound."""
        while (p_value := (1 + self._matches) / (1 + _DRAWS)) <= enough and self._drawn < _DRAWS:
            counts = self._rng.multinomial(round(self.periods.n), self.shares, _AT_ONCE).astype(float)
            self._matches += self._matching(counts)
            self._drawn += _AT_ONCE
        return p_value

    def _matching(self, counts: Floats) -> int:
        """In how many of these series a step leads by as much. All do if they are too short to hold a step."""
        if not (steps := scan_steps(self.periods, counts)):
            return len(counts)
        allowed = steps.gain.max(axis=1) - self.lead
        for design, start in self.trends:
            if len(counts):
                beaten = fit_log_linear(self.periods, design, counts, start).gain <= allowed
                counts, allowed = counts[beaten], allowed[beaten]
        return len(counts)
