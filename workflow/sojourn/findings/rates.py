"""The constant rate that an audit asks for, and whether the units share it."""

from collections.abc import Iterator

from sojourn.findings.estimate_wording import interval, limits, point
from sojourn.findings.finding import Finding, aside, cannot_judge
from sojourn.findings.quoted_lives import fit_to_failures
from sojourn.results.step_result import StepResult, Valued, size
from sojourn.results.stratum_result import Results
from sojourn.steps.models.rates import SHRUNKEN
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import UNITS_OF_TIME, counted, number, plain, rough, singular
from sojourn.wording.sentences import LONGEST_NAME, shortened

#: Beside the rate, the estimates that give it in other units.
MILLION, YEAR = "rate_per_million_hours", "rate_per_year"


def rates(results: Results) -> Iterator[Finding]:
    """Only where the spec asks for rates, or the rows are totals."""
    step, stratum = results.overall("rates"), results.stratum
    asked = stratum.watch.totals or any(each.name == "rates" for each in results.analysis.models)
    if not (step and asked and step.record("jeffreys")):
        return
    test = step.record(SHRUNKEN)
    differ = bool(test and step.one("prior_mean", SHRUNKEN) and (test.p_value or 1) <= step.alpha)
    yield _pooled(results, step).competing("plan", 0.8)
    if stratum.watch.totals and len(stratum.units) > 1:
        yield _leader(step) if differ else _no_leader(step)


def _quoted(step: StepResult, method: str, unit: str | None = None) -> tuple[Valued, str]:
    """The rate in the usual unit of an audit where the time unit allows, and words for that unit."""
    if rate := step.one(MILLION, method, unit=unit):
        return rate, "per million hours"
    return step.the("rate", method, unit=unit), f"per {singular(step.time_unit)}"


def _pooled(results: Results, step: StepResult) -> Finding:
    (rate, per), yearly, exact = _quoted(step, "exact"), step.one(YEAR, "exact"), step.record("exact")
    overview = results.overall("overview")
    exposure = overview.one("exposure", "overview") if overview else None
    noun, n = "events" if step.stratum.histories else "failures", exact.n or 0 if exact else 0
    watched = exposure and f"in {plain(exposure.value)} {step.time_unit or UNITS_OF_TIME} of running"
    if n:
        claim = f"{noun.capitalize()} came at a rate of {point(rate)} {per} ({limits(rate)})."
        detail = f"That is {interval(yearly)} per year of running." if yearly else None
        basis = f"It rests on {counted(n, noun[:-1])} {watched}." if watched else None
    else:
        claim, detail = f"The rate of {noun} is at most {rough(rate.upper or 0, 3)} {per}.", None
        basis = f"There was none {watched}." if watched else None
    prior = None
    if step.record("gamma_prior"):
        prior = f"With the prior that was given, the rate is {interval(_quoted(step, 'gamma_prior')[0])} {per}."
    unsound = exact and any(each.kind in ("poor_fit", "changing_rate") for each in exact.cautions)
    if step.stratum.lives is not None and (fit := results.overall("weibull")):
        unsound = any(each.value for each in fit.every("hazard_trend", fit_to_failures(fit)))
    warning = "One constant rate does not describe these records, so that is their average, and its range too narrow."
    return Finding.of(
        "rate",
        "yes",
        claim,
        aside(detail),
        aside(basis),
        prior,
        warning if unsound else None,
        source=step,
        size=step.the("rate", "exact"),
    )


def _leader(step: StepResult) -> Finding:
    ranked = sorted(step.every("rate", SHRUNKEN, "unit"), key=size)
    (worst, per), (best, _) = (_quoted(step, SHRUNKEN, each.unit) for each in (ranked[-1], ranked[0]))
    high, low = (shortened(str(each.unit), LONGEST_NAME) for each in (worst, best))
    own = step.the("rate", "per_unit", unit=worst.unit)
    return Finding.of(
        "leader",
        "yes",
        f"The units differ, and unit {high} has the highest rate: {point(worst)} {per} ({limits(worst)}).",
        f"The lowest of the {number(len(ranked))} is {interval(best)}, for unit {low}.",
        "These are drawn towards each other as far as a short record warrants. Use each unit's own.",
        source=step,
        size=_against_the_rest(step, own),
        subject=worst.unit,
    ).competing("target", 1)


def _against_the_rest(step: StepResult, own: Valued) -> Estimate:
    histories, unit = step.stratum.histories, step.stratum.units.index(str(own.unit))
    assert histories
    rest = (histories.counts.sum() - histories.counts[unit]) / (histories.exposure.sum() - histories.exposure[unit])
    return Estimate.of("rate_ratio", own.value / rest if rest else None)


def _no_leader(step: StepResult) -> Finding:
    if not step.one("prior_mean", SHRUNKEN):
        return cannot_judge("leader", "whether the units differ", "There are too few units or events.", source=step)
    claim, detail = (
        "The units are not shown to differ in rate.",
        "The highest count could be chance, or more time in service.",
    )
    return Finding.of("leader", "not_shown", claim, detail, source=step).competing("settled")
