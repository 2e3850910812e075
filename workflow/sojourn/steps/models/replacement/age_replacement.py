"""Age replacement, for lifetimes and for sojourns that each begin with a unit as good as new."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sojourn.stats.arrays import Flags, Ints
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.policies.age_replacement import Costs, age_replacement
from sojourn.stats.policies.hazard_fit import FEWEST_FAILURES, PolyWeibullFit, fit_poly_weibull
from sojourn.stats.policies.hazard_model_averaging import model_averaged_draws
from sojourn.stats.survival.weibull import competing_weibulls, for_few_failures, weibull
from sojourn.steps.given import Given
from sojourn.steps.models.replacement.advice import Evidence, add_dependence, answer_for
from sojourn.steps.models.replacement.policy_choice import AGE, BLOCK, PolicyChoice, planned_in
from sojourn.steps.models.replacement.records import Answer, cost_chart, each_part, record_of
from sojourn.steps.models.weibull.samples import WeibullInputs
from sojourn.steps.products import Caution, Estimate, Note, Product, Record
from sojourn.steps.support.lifetime_samples import (
    HEAPED,
    bootstrap_blocks,
    heaps_in_doubt,
    rounding_allowance,
    units_unlike,
)
from sojourn.steps.support.planned_work import schedule_of

_CORRELATED = "successive sojourns are correlated, so an event cannot be taken to renew a unit"
_MOST_CAUSES = 6
#: With fewer units than this, runs of correlated sojourns are the better clusters.
_FEWEST_UNITS = 5


def by_age(given: Given, costs: Costs, choice: PolicyChoice) -> Iterator[Product]:
    if heaps_in_doubt(given.stratum):
        yield Record(method=AGE, status="not_estimable", reason=HEAPED, note=Note("heaped"))
        return
    advisor = _Advisor(given, costs)
    whole = advisor.answer(given, given.alpha)
    estimates, doubts = each_part(given, whole, advisor.answer)
    causes = list(advisor.each_cause()) if whole.advice else []
    advised = whole.advice is not None or any(estimate.name == "best_age" for estimate in estimates)
    cautions = [*choice.cautions, *doubts, *advisor.cautions(advised=advised)]
    yield record_of(AGE, whole, costs, [*estimates, *causes], cautions)
    if block := whole.block:
        yield Record(method=BLOCK, n=block.n, reason=block.objection, estimates=block.estimates())
    if given.drawn and whole.advice:
        x_label = "Age at replacement" if given.stratum.lives is not None else "Time from an event to planned work"
        yield cost_chart(given, whole, x_label, "running to failure", advisor.tick)


def _lives(given: Given) -> tuple[Lifetimes, Flags]:
    """The lives, censored where planned work ended them, and flags for those that it ended."""
    code, planned = given.colours.code if given.colours else None, planned_in(given)
    if (lives := given.stratum.lives) is not None:
        lives = (lives if code is None else replace(lives, cause=code)).past_arrival()
    else:
        sojourns = given.histories.sojourns
        lives, planned = sojourns.lifetimes(code), np.r_[planned, False][sojourns.closing]
    return replace(lives, failed=lives.failed & ~planned), lives.failed & planned


class _Advisor:
    """Works out the best age for a stratum, for its groups and units, and for its causes."""

    def __init__(self, given: Given, costs: Costs) -> None:
        self._given, self._costs, self._weibull = given, costs, WeibullInputs.of(given)
        self.tick = self._weibull.tick if self._weibull.obstacle == "coarse_clock" else 0.0
        self.tick = 1.0 if given.stratum.discrete else self.tick
        self._unlike = units_unlike(given, self._weibull.samples[0].lives)
        self._taus: tuple[float, float] = tuple(given.borrowed["tau"])

    def _clusters(self, part: Given) -> Ints | None:
        """The cluster of each sojourn for a robust covariance: its unit, or its block. None if they are independent."""
        if not part.stratum.histories:
            return None
        unit, correlated = part.histories.sojourns.unit, part.rejected("renewal")
        if self._unlike and part.histories.n_units >= (_FEWEST_UNITS if correlated else 2):
            return unit
        return bootstrap_blocks(unit) if correlated else None

    def _rises(self, wear: PolyWeibullFit, alpha: float) -> bool:
        return wear.rises(alpha, 0.0 if self.tick else rounding_allowance(wear.lives, self._weibull.tick))

    def answer(self, part: Given, alpha: float) -> Answer:
        """The advice for one sample, or the objection to any. Wear must be shown at the level `alpha`."""
        lives, planned = _lives(part)
        if round(float(lives.count @ lives.failed)) < FEWEST_FAILURES:
            raise NoEstimate(f"there are too few failures for advice, which needs {FEWEST_FAILURES}")
        clusters, yearly = self._clusters(part), part.stratum.yearly_use
        wear = fit_poly_weibull(lives, clusters, self.tick)
        # The Poisson test allows for the log's rounding, so it overrules this fit where both ask the same question.
        same_question = part is self._given and not planned.any() and len(wear.failures) == 1
        overruled = part.verdicts.get("poisson") == "not_rejected" and (same_question or self.tick)
        evidence = Evidence(
            wear,
            lives,
            planned,
            clusters,
            self._rises(wear, alpha) and not overruled,
            lambda fit, factor: self._rises(fit, factor * alpha),
            part.alpha,
            "age" if part.stratum.lives is not None else "the time since the last event",
            _CORRELATED if part.rejected("renewal") else None,
            schedule_of(part.stratum),
            None if yearly is None else float(yearly.sum()),
        )
        answer = answer_for(evidence, self._costs, self._taus, part.rng("draws"))
        if part.stratum.lives is not None and len(wear.failures) == 1 and answer.sizes["shape"] == wear.shape:
            # As the step `weibull` gives it.
            one = wear.lives.of_one_cause()
            answer.sizes["shape"] = for_few_failures(weibull(one), one).causes[0].shape
        return answer

    def each_cause(self) -> Iterator[Estimate]:
        """Each cause's shape. A cause that wears also has the best age if it acted alone, but only among lifetimes:
        a sojourn is not the age of the part that ends it."""
        given, (lives, planned) = self._given, _lives(self._given)
        if not given.colours or given.stratum.lives is None or self.tick:
            return
        known = lives.failed & (lives.cause != UNKNOWN)
        if len(np.unique(lives.cause[known])) < 2:
            return
        try:
            fit = competing_weibulls(lives, len(given.colours.labels))
        except NoEstimate:
            return
        failures = {code: lives.count @ (known & (lives.cause == code)) for code in fit.causes}
        common = sorted((code for code in failures if failures[code] >= FEWEST_FAILURES), key=lambda c: -failures[c])
        for code in common[:_MOST_CAUSES]:
            cause, label = fit.causes[code], given.colours.label(code)
            own = replace(lives, failed=known & (lives.cause == code))
            wear = PolyWeibullFit(
                own, np.array([[cause.log_scale, cause.log_shape]]), cause.covariance, failures[code][None]
            )
            answer = Answer(lives.n, Note("model", "Weibull"), float(lives.time.max()), None, {"shape": wear.shape})
            if self._rises(wear, given.alpha):
                # Masked failures are shared out by the Weibulls, so a lognormal can be tried only if there are none.
                # Between inspections, the other causes cannot be taken as censoring either.
                rng, masked = given.rng("draws", label), np.any(lives.failed & ~known) or not lives.exact
                drawn = wear.drawn(rng) if masked else model_averaged_draws(wear, rng)
                with suppress(NoEstimate):
                    answer.advice = age_replacement(wear.life, drawn, self._costs)
                    # A masked failure counts among the rest if it is more likely theirs.
                    removed = planned | (lives.failed & (cause.share < 0.5))
                    if lives.exact:
                        add_dependence(answer, wear.life, own, removed, self._taus, self._costs)
            yield from answer.estimates(colour=label)

    def cautions(self, *, advised: bool) -> Iterator[Caution]:
        given = self._given
        if self._unlike:
            text = "The units differ, so the figures for all together are of a mixture. Use a unit's own where given."
            yield Caution("units_differ", text)
        if (lives := given.stratum.lives) is not None and lives.dead_on_arrival.any():
            text = "The advice is for items that work on arrival. Those that do not add to the cost of every policy."
            yield Caution("method", text)
        if advised and lives is not None and not lives.exact:
            text = "The advice takes a failure to cost as much, and to be mended as soon, as if it were seen at once."
            yield Caution("method", text)
        if advised and given.rejected("colour_blindness"):
            text = "A sojourn depends on the colour that began it, so planned work may not renew a unit as assumed."
            yield Caution("not_colour_blind", text)
        if advised and given.rejected("colour_stationarity"):
            yield Caution("colour_mix_drifts", "The colour mix drifts, so the hazard is an average over the window.")
