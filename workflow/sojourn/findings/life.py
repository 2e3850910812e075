"""How long the items last, and what the records prove where few have failed or none."""

from collections.abc import Iterator
from math import floor, log10

from sojourn.findings.estimate_wording import length_of, limits, point
from sojourn.findings.finding import Finding, aside, unanswered
from sojourn.findings.quoted_lives import (
    FIT,
    LifeSource,
    fit_to_failures,
    fits_badly,
    groups_may_differ,
    modelled,
    observed,
    oldest,
)
from sojourn.results.step_result import StepResult, Valued, named
from sojourn.results.stratum_result import Results
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival.heaping import heaps
from sojourn.steps.models.distributions import TITLES
from sojourn.steps.models.incidence import OBSERVED
from sojourn.steps.models.weibull.other_estimates import GIVEN_SHAPE, RANKS
from sojourn.steps.products import Estimate
from sojourn.steps.support.lifetime_samples import heaps_in_doubt
from sojourn.wording.numbers import counted, number, plain, rough, share
from sojourn.wording.sentences import LONGEST_NAME, capitalised, shortened

LAST_GOOD = ("dataset.columns.last_good",)
#: Page one mentions rank regression where its scale is this many times the likelihood's, or as many times less.
_FAR_APART = 1.25


def life(results: Results) -> Iterator[Finding]:
    if results.stratum.lives is None:
        return
    lives = _to_failure(results)
    yield from _dead_on_arrival(results)
    yield from _heaping(results)
    found = _of_failures(results) if lives.past_arrival().failures else _without_failures(results)
    yield found.competing("plan", 0.9) if found else unanswered("life", "how long the items last", results, "incidence")


def _to_failure(results: Results) -> Lifetimes:
    lives = results.stratum.failures.lives
    assert lives is not None
    return lives


def _dead_on_arrival(results: Results) -> Iterator[Finding]:
    overview = results.overall("overview")
    if overview and (dead := overview.one("dead_on_arrival", "overview")):
        yield Finding.of(
            "dead_on_arrival",
            "yes",
            f"{point(dead, 100, '%')} of the items were dead on arrival ({limits(dead, 100, '%')}).",
            "They failed at age 0. The fitted lives and any advice are for the rest.",
            source=overview,
            size=dead,
        ).competing("plan", 0.95)


def _heaping(results: Results) -> Iterator[Finding]:
    if results.stratum.discrete or not (found := heaps(_to_failure(results))):
        return
    part = "The failures" if found.nothing_else else f"{share(found.share)} of the failures"
    yield Finding.of(
        "heaping",
        "yes",
        f"{part} lie on just {counted(len(found.ages), 'age')}, as if they were found at inspections.",
        "If so, each came earlier than its row says, and taking them as exact makes up wear.",
        "Name the column of the last inspection that each item passed, as dataset.columns.last_good.",
        size=Estimate.of("share", found.share),
        settled_by=LAST_GOOD,
    ).competing("caveat")


def _earliest_to_fail(results: Results) -> str | None:
    """The group whose B10 is the lowest, unless the groups are not shown to differ."""
    if not groups_may_differ(results):
        return None
    fit, incidence = results.overall("weibull"), results.overall("incidence")
    groups = [each.group for each in (fit.every("b10", fit_to_failures(fit), "group") if fit else ())]
    groups += [each.group for each in (incidence.every("b10", OBSERVED, "group") if incidence else ())]
    sources = (modelled(results, group) or observed(results, group) for group in dict.fromkeys(groups))
    lives = [(found.value, source.group) for source in sources if source and (found := source.life("b10"))]
    return min(lives)[1] if lives else None


def life_source(results: Results) -> LifeSource | None:
    """The record whose B10 and median page one gives."""
    group = _earliest_to_fail(results)
    model = modelled(results, group)
    return model if model and model.life("b10") else observed(results, group) or model


def _of_failures(results: Results) -> Finding | None:
    if not (source := life_source(results)):
        return None
    group = source.group
    seen = source if source.method == OBSERVED else observed(results, group)
    step, b10, median = source.step, source.life("b10"), source.life("median")
    who = f"in group {shortened(group, LONGEST_NAME)}, the earliest to fail, " if group else ""
    if source is seen and (first := source.one("first_age")):
        who += f"of the items that reach {step.timed(plain(first.value))}, "
    elif source is not seen and _has_dead(results):
        who += "of those that work on arrival, "
    left = _still_running(seen)
    if heaps_in_doubt(results.stratum) or not b10:
        if not (seen and left):
            return None
        unknown = None if b10 else "The records cannot say when a tenth will have failed."
        size = seen.one("b10")
        return Finding.of("life", "yes", capitalised(who + left), unknown, source=seen.step, size=size)

    claim = f"{who}a tenth {'had failed' if source is seen else 'fail'} by {length_of(step, b10)}"
    claim += f", and half by {length_of(step, median, b10)}." if median else "."
    return Finding.of(
        "life",
        "yes",
        capitalised(claim),
        f"{'Those are the B10 and the median' if median else 'That is the B10'} life.",
        _basis(results, source, source is seen),
        _beyond(step, b10, median),
        None if median or not left else aside(f"Going by no curve, {left}"),
        aside(_other_tools(source)),
        source=step,
        size=b10,
        subject=group,
    )


def _has_dead(results: Results) -> bool:
    return bool(_to_failure(results).dead_on_arrival.any())


def _still_running(seen: LifeSource | None) -> str | None:
    """A clause on the share that lasted to the age that the records speak for."""
    if not seen or not (left := seen.one("survival")):
        return None
    failed = Estimate(name="", value=1 - left.value, lower=1 - (left.upper or 1), upper=1 - (left.lower or 0))
    age = seen.step.timed(plain(left.at))
    rest = f", and {point(left, 100, '%')} lasted beyond that" * (0 < left.value < 0.9)
    return f"{point(failed, 100, '%')} had failed by {age} ({limits(failed, 100, '%')}){rest}."


def _basis(results: Results, source: LifeSource, as_seen: bool) -> str | None:
    if as_seen:
        return (
            "No curve that was tried fits, so these are the ages as seen."
            if fits_badly(results, source.group)
            else None
        )
    if source.method == GIVEN_SHAPE:
        return f"That is with the shape of {plain(source.step.the('shape', GIVEN_SHAPE).value)} that was given."
    return (
        None
        if source.step.step.name == "weibull" or source.method == "weibull"
        else f"The best curve is the {TITLES[source.method]}, and not the plain Weibull."
    )


def _beyond(step: StepResult, b10: Valued, median: Valued | None) -> str | None:
    longest = oldest(step, b10.group)
    if (median or b10).value <= longest:
        return None
    which = "the second figure" if median and b10.value <= longest else "this"
    return f"Nothing was watched beyond {step.timed(plain(longest))}, so {which} is an extrapolation."


def _other_tools(source: LifeSource) -> str | None:
    own, ranked = (source.step.one("scale", method, group=source.group) for method in (FIT, RANKS))
    if source.method != FIT or not (own and ranked) or 1 / _FAR_APART < own.value / ranked.value < _FAR_APART:
        return None
    return (
        f"Tools that fit by rank regression give a scale of {number(ranked.value)} where this fit has "
        f"{number(own.value)}: they make less use of the ages of the survivors."
    )


def _without_failures(results: Results) -> Finding | None:
    seen, lives = observed(results), _to_failure(results)
    left = seen.one("survival") if seen else None
    items = round(float(lives.count @ ~lives.failed))
    claim = f"There has been no failure{' in service' * _has_dead(results)} among the {counted(items, 'item')}."
    proved = None
    if seen and left and left.lower:
        age = seen.step.timed(plain(left.at))
        proved = f"That shows only that at least {_rounded_down(left.lower)} last beyond {age}."
    weibull, rates = results.overall("weibull"), results.overall("rates")
    bounds = {name: named(name, weibull.record(GIVEN_SHAPE) if weibull else None) for name in ("b10", "scale")}
    gap = named("mean_gap", rates.record("exact") if rates else None)
    said, size, advice = None, None, None
    if weibull and bounds["b10"] and (size := bounds["b10"][0]).lower:
        shape, scale = plain(weibull.the("shape", GIVEN_SHAPE).value), rough(bounds["scale"][0].lower or 0, 3)
        said = (
            f"With the shape of {shape} that was given, B10 is at least {weibull.timed(rough(size.lower, 3))}, and the "
            f"scale at least {scale}."
        )
    elif rates and gap and gap[0].lower:
        said = (
            f"At a constant rate the mean life is at least {rates.timed(rough(gap[0].lower, 3))}, but wear at later "
            "ages would shorten it."
        )
        advice = aside("If the Weibull shape is known from elsewhere, give it for a limit on B10.")
    source = seen.step if seen else weibull or rates
    return Finding.of("life", "yes", claim, proved, said, advice, source=source, size=size) if source else None


def _rounded_down(least: float) -> str:
    """A lower limit on a share, with the decimals that set it apart from 100%."""
    decimals = max(floor(-log10(max(1 - least, 1e-9))) - 1, 0)
    return f"{floor(least * 10 ** (decimals + 2)) / 10**decimals:.{decimals}f}%"
