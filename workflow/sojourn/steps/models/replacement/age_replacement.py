"""Age replacement, for lifetimes and for sojourns that each begin with a unit as good as new."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from sojourn.stats.arrays import Flags, Ints
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.policies.age_replacement import Costs, Life, age_replacement, cost_rate, run_to_failure
from sojourn.stats.policies.dependent_censoring import net_life, present_cost_rate, under_dependence
from sojourn.stats.policies.hazard_fit import FEWEST_FAILURES, PolyWeibullFit, fit_poly_weibull
from sojourn.stats.policies.hazard_model_averaging import model_averaged_draws
from sojourn.stats.policies.piecewise_hazard import PiecewiseHazard, later_half, weibull_deviance_test
from sojourn.stats.survival.weibull import competing_weibulls
from sojourn.steps.given import Given
from sojourn.steps.models.replacement.policy_choice import AGE, PolicyChoice, planned_in
from sojourn.steps.models.replacement.records import NEGLIGIBLE, Answer, cost_chart, each_part, record_of
from sojourn.steps.models.weibull.samples import WeibullInputs
from sojourn.steps.products import Caution, Estimate, Note, Product
from sojourn.steps.support.lifetime_samples import bootstrap_blocks, units_unlike

_FEW_FAILURES = 10
_MOST_CAUSES = 6
#: With fewer units than this, runs of correlated sojourns are the better clusters.
_FEWEST_UNITS = 5


def by_age(given: Given, costs: Costs, choice: PolicyChoice) -> Iterator[Product]:
    advisor = _Advisor(given, costs)
    whole = advisor.answer(given, given.alpha)
    estimates, doubts = each_part(given, whole, advisor.answer)
    causes = list(advisor.each_cause()) if whole.advice else []
    advised = whole.advice is not None or any(estimate.name == "best_age" for estimate in estimates)
    cautions = [*choice.cautions, *doubts, *advisor.cautions(advised=advised)]
    yield record_of(AGE, whole, costs, [*estimates, *causes], cautions)
    if given.drawn and whole.advice:
        x_label = "Age at replacement" if given.stratum.lives is not None else "Time from an event to planned work"
        yield cost_chart(given, whole, x_label, "running to failure", advisor.tick)


def _lives(given: Given) -> tuple[Lifetimes, Flags]:
    """The lives, censored where planned work ended them, and flags for those that it ended."""
    code, planned = given.colours.code if given.colours else None, planned_in(given)
    if (lives := given.stratum.lives) is not None:
        lives = lives if code is None else replace(lives, cause=code)
    else:
        sojourns = given.histories.sojourns
        lives, planned = sojourns.lifetimes(code), np.r_[planned, False][sojourns.closing]
    return replace(lives, failed=lives.failed & ~planned), lives.failed & planned


class _Advisor:
    """Works out the best age for a stratum, for its groups and units, and for its causes."""

    def __init__(self, given: Given, costs: Costs) -> None:
        self._given, self._costs, self._weibull = given, costs, WeibullInputs.of(given)
        self.tick = self._weibull.tick if self._weibull.obstacle == "coarse_clock" else 0.0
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
        return wear.rises(alpha, 0.0 if self.tick else self._weibull.rounding(wear.lives))

    def answer(self, part: Given, alpha: float) -> Answer:
        """The advice for one sample, or the objection to any. Wear must be shown at the level `alpha`."""
        lives, planned = _lives(part)
        if (failures := round(float(lives.count @ lives.failed))) < FEWEST_FAILURES:
            raise NoEstimate(f"there are too few failures for advice, which needs {FEWEST_FAILURES}")
        clusters, rng = self._clusters(part), part.rng("draws")
        wear = fit_poly_weibull(lives, clusters, self.tick)
        test = weibull_deviance_test(wear)
        one_weibull = not self.tick and len(wear.failures) == 1
        form = Note("model", "Weibull" if one_weibull else "discrete Weibull" if self.tick else "sum of Weibulls")
        answer = Answer(lives.n, form, float(lives.time.max()), test, {"shape": wear.shape})
        bands = PiecewiseHazard.of(wear) if test and test.p_value <= part.alpha else None
        life, drawn = (bands.life, bands.drawn(rng)) if bands else (wear.life, model_averaged_draws(wear, rng))
        rises = self._rises(wear, alpha)
        # The Poisson test allows for the log's rounding, so it overrules this fit where both ask the same question.
        same_question = part is self._given and not planned.any() and one_weibull
        if part.verdicts.get("poisson") == "not_rejected" and (same_question or self.tick):
            rises = False
        if bands:
            answer.form = Note("banded_hazard")
            answer.warn("poor_fit", "a Weibull curve fits badly, so the hazard is taken from the data in bands of age")
            if not rises and not self.tick:
                rises = self._rises_late(answer, wear, clusters, alpha)

        if self._costs.planned >= self._costs.failure:
            answer.objection = "planned work costs at least as much as a failure, so it cannot pay"
        elif not rises:
            since = "age" if part.stratum.lives is not None else "the time since the last event"
            answer.objection = f"the risk of failure is not shown to rise with {since}"
        elif part.rejected("renewal"):
            answer.objection = "successive sojourns are correlated, so an event cannot be taken to renew a unit"
        else:
            try:
                advice = age_replacement(life, drawn, self._costs)
                answer.advice = replace(advice, age=bands.blurred(advice.age)) if bands else advice
            except NoEstimate:
                answer.objection = "at these costs no age is cheaper than running to failure"
        if planned.any():
            answer.sizes["planned_share"] = float(lives.count @ planned / (lives.count @ planned + failures))
        if not answer.advice:
            answer.sizes["run_to_failure_cost_rate"] = run_to_failure(life, drawn, self._costs)
            return answer

        answer.curves["replacing at this age"] = partial(cost_rate, life, self._costs)
        if failures < _FEW_FAILURES:
            answer.warn("few_data", f"there are fewer than {_FEW_FAILURES} failures, too few to check the curve's form")
        if lives.entry.min() > 0:
            answer.warn(
                "extrapolation", "no item was watched from new, so early failures rest on the fitted curve alone"
            )
        if life.hazard(np.array([answer.oldest]))[0] < np.log(2):
            answer.warn("extrapolation", "most items outlast the ages watched, so the saving rests on the fitted curve")
        if planned.any():
            dearest = self._add_dependence(answer, life, lives, planned)
            self._add_present(answer, lives, planned, dearest)
        return answer

    def _rises_late(self, answer: Answer, wear: PolyWeibullFit, clusters: Ints | None, alpha: float) -> bool:
        """Whether the older half of the failures shows wear, which early failures can hide from one Weibull."""
        late = later_half(wear.lives)
        kept = wear.lives.time > late.entry.min()
        try:
            found = fit_poly_weibull(replace(late, cause=0 * late.cause), None if clusters is None else clusters[kept])
        except NoEstimate:
            return False
        # The misfit that led here may itself be a chance cluster of late failures.
        if rises := self._rises(found, alpha / 10):
            answer.sizes["shape"] = found.shape
        return rises

    def _add_dependence(self, answer: Answer, life: Life, lives: Lifetimes, removed: Flags) -> float:
        """Add the advice's range if removals and failures are dependent. Returns its highest cost rate."""
        assert answer.advice
        found = under_dependence(life, lives, removed, self._taus, self._costs, answer.advice.age.value)
        answer.sizes |= {"best_age_lower": found.earliest, "best_age_upper": found.latest}
        answer.sizes |= {"saving_lower": found.least_saving, "saving_upper": found.most_saving}
        answer.sizes |= {"excess_cost_upper": found.excess_cost, "tau_lower": self._taus[0], "tau_upper": self._taus[1]}
        if found.least_saving <= 0:
            answer.undercut = True
            text = "within the range of dependence, the advice may cost more than running to failure"
            answer.warn("doubtful_saving", text)
        for tau in filter(None, dict.fromkeys(self._taus)):
            answer.curves[f"if tau is {tau:g}"] = partial(cost_rate, net_life(life, lives, removed, tau), self._costs)
        return found.cost_rate

    def _add_present(self, answer: Answer, lives: Lifetimes, planned: Flags, dearest: float) -> None:
        """Add the cost rate of present practice, and a warning if the advice at its `dearest` is hardly cheaper."""
        assert answer.advice
        try:
            present = answer.sizes["present_cost_rate"] = present_cost_rate(lives, planned, self._costs)
        except NoEstimate:
            return
        dearest = max(dearest, answer.advice.cost_rate.value)
        if dearest > (1 - NEGLIGIBLE) * present:
            answer.undercut = True
            answer.sizes["excess_over_present"] = dearest / present - 1
            answer.warn("doubtful_saving", "a fixed age may be no cheaper than the planned work now done")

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
                rng, masked = given.rng("draws", label), np.any(lives.failed & ~known)
                drawn = wear.drawn(rng) if masked else model_averaged_draws(wear, rng)
                with suppress(NoEstimate):
                    answer.advice = age_replacement(wear.life, drawn, self._costs)
                    # A masked failure counts among the rest if it is more likely theirs.
                    self._add_dependence(answer, wear.life, own, planned | (lives.failed & (cause.share < 0.5)))
            yield from answer.estimates(colour=label)

    def cautions(self, *, advised: bool) -> Iterator[Caution]:
        given = self._given
        if self._unlike:
            text = "The units differ, so the figures for all together are of a mixture. Use a unit's own where given."
            yield Caution("units_differ", text)
        if advised and given.rejected("colour_blindness"):
            text = "A sojourn depends on the colour that began it, so planned work may not renew a unit as assumed."
            yield Caution("not_colour_blind", text)
        if advised and given.rejected("colour_stationarity"):
            yield Caution("colour_mix_drifts", "The colour mix drifts, so the hazard is an average over the window.")
