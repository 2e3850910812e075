"""Which figures for B10 and the median may be quoted: a model's that fits, or else those that were seen.

A life is quoted only if it lies near the ages that were watched, since there a wrong choice of curve does little harm.
"""

from dataclasses import dataclass

from sojourn.results.step_result import StepResult, Valued, named
from sojourn.results.stratum_result import Results
from sojourn.steps.models.incidence import OBSERVED
from sojourn.steps.models.weibull import FAILURES
from sojourn.steps.models.weibull.checks import BANDS
from sojourn.steps.models.weibull.other_estimates import GIVEN_SHAPE

FIT = "per_colour"
#: A quoted life is at most this many times the oldest age watched, and a quoted limit at most this many.
FURTHEST, _FURTHEST_LIMIT = 3, 100


def fit_to_failures(step: StepResult | None) -> str:
    """The method of `weibull` whose lives end only in failures."""
    return FAILURES if step and any(record.method == FAILURES for record in step.records) else FIT


def oldest(step: StepResult, group: str | None = None) -> float:
    """The greatest age that was watched, of lifetimes."""
    stratum, lives = step.stratum, step.stratum.lives
    assert lives is not None
    own = lives.time[stratum.group == stratum.groups.index(group)] if group and len(stratum.group) else lives.time
    return float(own.max())


def quotable(step: StepResult, life: Valued | None) -> Valued | None:
    """The life if it has a limit and is near the ages watched, without an upper limit that is far beyond them."""
    if life is None or life.value > FURTHEST * (longest := oldest(step, life.group)):
        return None
    upper = None if (life.upper or 0) > _FURTHEST_LIMIT * longest else life.upper
    return life.model_copy(update={"upper": upper}) if life.lower or upper else None


@dataclass(frozen=True)
class LifeSource:
    """The record from which the lives of the whole stratum, or of one group, are taken."""

    step: StepResult
    method: str
    group: str | None

    def one(self, name: str) -> Valued | None:
        return self.step.one(name, self.method, group=self.group)

    def life(self, name: str) -> Valued | None:
        return quotable(self.step, self.one(name))


def preferred(results: Results, group: str | None = None) -> LifeSource | None:
    """The family that the step `distributions` prefers, if it ran."""
    step = results.overall("distributions")
    sources = (LifeSource(step, record.method, group) for record in step.records) if step else ()
    return next((each for each in sources if (flag := each.one("preferred")) and flag.value), None)


def fits_badly(results: Results, group: str | None = None) -> bool:
    """Whether a test rejects the preferred family, which is the Weibull unless another did better."""
    best, step = preferred(results, group), results.overall("weibull")
    if results.stratum.planned.any() or (best and (best.method != "weibull" or not step)):
        return bool(best and (p_value := best.one("fit_p_value")) and p_value.value <= best.step.alpha)
    tests = [step.record(name) for name in ("kolmogorov_smirnov", BANDS)] if step else []
    rejected = (test for test in tests if test and test.verdict == "rejected")
    return any(
        (each.value or 0) <= results.analysis.alpha
        for each in named("p_value", *rejected)
        if group in (None, each.group)
    )


def modelled(results: Results, group: str | None = None) -> LifeSource | None:
    """The fit with a given shape, or else the preferred family, or else the Weibull. None if it does not fit."""
    step = results.overall("weibull")
    if step and (given := step.record(GIVEN_SHAPE)) and not any(each.kind == "poor_fit" for each in given.cautions):
        return LifeSource(step, GIVEN_SHAPE, group)
    method = fit_to_failures(step)
    fit = step.record(method) if step else None
    if (fit and fit.note) or fits_badly(results, group):
        return None
    if (best := preferred(results, group)) and (best.method != "weibull" or not fit):
        return None if any(each.kind == "coarse_clock" for each in best.step.cautions) else best
    return LifeSource(step, method, group) if step and step.one("b10", method, group=group) else None


def observed(results: Results, group: str | None = None) -> LifeSource | None:
    step = results.overall("incidence")
    return LifeSource(step, OBSERVED, group) if step and step.record(OBSERVED) else None


def quoted(results: Results, name: str, group: str | None = None) -> Valued | None:
    """The `b10` or the `median`, if it may be quoted."""
    source = modelled(results, group) or observed(results, group)
    return source.life(name) if source else None


def groups_may_differ(results: Results) -> bool:
    """Whether there are groups, and no test has found them alike."""
    incidence = results.overall("incidence")
    test = incidence.record("log_rank") if incidence else None
    return len(results.stratum.groups) > 1 and not (test and test.verdict == "not_rejected")
