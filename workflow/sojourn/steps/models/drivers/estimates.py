"""One sample's regressions as estimates, cautions and rows of the table of terms."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import exp
from typing import Any

import numpy as np

from sojourn.histories.stratum import BLANK
from sojourn.stats.inference import Interval
from sojourn.stats.regression.aft import AftFit
from sojourn.stats.regression.cox import CoxFit
from sojourn.steps.models.drivers.regressions import WEIBULL_AFT, Regressions
from sojourn.steps.products import Caution, Estimate, above_zero
from sojourn.steps.support.covariates import Term
from sojourn.wording.numbers import counted
from sojourn.wording.sentences import series, some_names

#: The columns of the table of terms. A `doubt` says why nothing can be claimed of the term.
COLUMNS = ["colour", "term", "column", "form", "level", "against", "step", "members", "failures", "method", "doubt"]
_ENOUGH_FOR_A_TERM, _MOST_INFLATION = 5, 10.0
#: A claim stands if the fuller model's p-value is within this multiple of the level.
_CONFIRMED = 2.0
_RARE = "too few have this level, or the one that it is set against, to tell it from their own peculiarities"
_BLANK = "a blank is allowed for as a level of its own, but it is no attribute"


def ratio_of(log_ratio: Interval, reach: float = 1.0) -> Interval:
    """From a coefficient, the ratio for a change of `reach` in its column."""
    value, lower, upper = (exp(min(reach * (x or 0), 700)) for x in (log_ratio.value, log_ratio.lower, log_ratio.upper))
    return Interval(value, value * reach * (log_ratio.se or 0), lower, upper)


@dataclass
class Summary:
    made: Regressions
    alpha: float
    #: By method.
    estimates: dict[str, list[Estimate]] = field(default_factory=dict)
    #: From the deciding method: the p-value of each term of which something may be claimed, and each ratio to plot.
    p_values: dict[Term, float] = field(default_factory=dict)
    plotted: dict[Term, Interval] = field(default_factory=dict)
    doubts: dict[Term, str] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)

    def __post_init__(self) -> None:
        design = self.made.design
        self.doubts = {
            term: _BLANK if BLANK in (term.level, term.reference) else _RARE
            for term in (*design.terms, *design.spared)
            if term.nuisance
        }
        for method, fit in self.made.fits.items():
            self.estimates[method] = [*self._of_terms(method, fit), *self._of_model(method, fit)]
        self._check_the_model()
        self.cautions += self._of_few_data()

    def add(self, name: str, size: Interval | float | None, term: Term | None = None, **labels: Any) -> None:
        """An estimate of the deciding method."""
        self.estimates[str(self.made.deciding)].append(self._estimate(name, size, term, **labels))

    def _estimate(self, name: str, size: Interval | float | None, term: Term | None = None, **labels: Any) -> Estimate:
        return Estimate.of(name, size, colour=self.made.sample.colour, term=term and term.name, **labels)

    def _of_terms(self, method: str, fit: CoxFit | AftFit) -> Iterator[Estimate]:
        made, p_values = self.made, self.made.p_values(fit)
        found: dict[Term, dict[str, Any]] = {}
        for place, term in enumerate(made.design.terms):
            coefficient = fit.errors.interval(place, float(fit.coefficients[place]))
            found[term] = {"coefficient": coefficient, "ratio": ratio_of(coefficient), "p_value": p_values[place]}
            found[term] |= {"ratio_for_a_step": ratio_of(coefficient, term.reach)} if term.step else {}
            found[term] |= {} if made.sample.unit is None else {"model_se": float(fit.errors.model[place])}
        for term in made.design.spared if isinstance(fit, CoxFit) else ():
            if counts := made.of_spared_level(term):
                found[term] = {"ratio": counts.interval, "expected": counts.expected, "p_value": counts.p_value}
        for term, sizes in found.items():
            sizes["p_value"] = above_zero(float(sizes["p_value"]))
            yield from (self._estimate(name, size, term) for name, size in sizes.items())
            if method == made.deciding:
                self.plotted[term] = sizes.get("ratio_for_a_step", sizes["ratio"])
                self.p_values |= {} if term.nuisance else {term: sizes["p_value"]}

    def _of_model(self, method: str, fit: CoxFit | AftFit) -> Iterator[Estimate]:
        yield self._estimate("failures", self.made.failures)
        yield self._estimate("log_likelihood", log_likelihood(fit))
        if isinstance(fit, AftFit):
            theta, se = fit.fit.theta.tolist(), np.sqrt(fit.fit.covariance.diagonal()).tolist()
            yield self._estimate("intercept", Interval.symmetric(theta[0], se[0]))
            yield self._estimate("log_sigma", Interval.symmetric(-theta[1], se[1]))
            yield self._estimate("sigma", Interval.from_log(-theta[1], se[1]))
            if method == WEIBULL_AFT:
                yield self._estimate("shape", Interval.from_log(theta[1], se[1]))

    def _check_the_model(self) -> None:
        made, terms = self.made, self.made.design.terms
        if (p_values := made.drift_p_values()) is not None:
            for term, p_value in zip(terms, p_values.tolist(), strict=True):
                self.add("proportional_p_value", above_zero(p_value), term)
            for term, drift in made.drifts(p_values, self.alpha).items():
                self.add("drifts", 1, term, at=drift.until)
                for name, half in (("early_ratio", drift.early), ("late_ratio", drift.late)):
                    self.add(name, half and ratio_of(half, term.reach), term, at=drift.until)
        claimed = [term for term in terms if self.p_values.get(term, 1) <= self.alpha]
        if not claimed or not (fuller := made.under_a_fuller_model(self.alpha)):
            return
        (shown, coefficients, fuller_p), own = fuller, made.fits[str(made.deciding)].coefficients
        for place, term in enumerate(terms):
            others = [what for column, what in shown if column != term.column]
            stands = fuller_p[place] <= _CONFIRMED * self.alpha / len(terms) and coefficients[place] * own[place] > 0
            if term in claimed and others and not stands:
                self.doubts[term] = f"it does not stand once it is allowed that {series(others, 'and that')}"
        if clear := series(what for (_, what), p_value in shown.items() if p_value <= self.alpha / 5):
            text = f"The model is only a summary, since {clear}. Each claim was checked allowing for that."
            self.cautions.append(Caution("poor_fit", text))

    def _of_few_data(self) -> Iterator[Caution]:
        design, failures = self.made.design, self.made.failures
        if failures < _ENOUGH_FOR_A_TERM * len(design.terms):
            text = f"{counted(failures, 'failure')} are few for {counted(len(design.terms), 'term')}"
            yield Caution("few_data", f"{text}, so the ratios tend to be exaggerated.")
        if alike := some_names((term.name for term in self.made.inflated(_MOST_INFLATION)), "“{}”"):
            yield Caution(
                "few_data", f"Other covariates nearly give {alike}, so each range is wide though all may matter."
            )

    def rows(self) -> Iterator[list[Any]]:
        made, colour = self.made, self.made.sample.colour
        for term in (*made.design.terms, *made.design.spared):
            twins = some_names(made.design.stands_for.get(term.name, ()), "“{}”")
            doubt = self.doubts.get(term, twins and f"its effect cannot be told from that of {twins}")
            if not doubt and term not in self.plotted:
                doubt = "none with this level failed" if made.fits else next(iter(made.missing.values()))
            about = [term.column, term.form, term.level, term.reference, term.step, term.members, round(term.failures)]
            yield [colour, term.name, *about, made.deciding, doubt or None]
        yield from (unfitted(colour, name, why) for name, why in made.design.dropped.items())


def unfitted(colour: str | None, name: str, why: str) -> list[Any]:
    """The row of a term or a column that is not in the fit."""
    return [colour, name, *[None] * (len(COLUMNS) - 3), why]


def log_likelihood(fit: CoxFit | AftFit) -> float:
    return fit.log_likelihood if isinstance(fit, CoxFit) else fit.fit.log_likelihood
