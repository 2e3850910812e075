"""Wear where one Weibull does not describe the lives: a weak minority, two populations, or a failure-free period."""

from math import log1p

from sojourn.findings.estimate_wording import SLIGHT_WEAR, interval, length_of, percent
from sojourn.findings.finding import Finding, aside
from sojourn.findings.quoted_lives import LifeSource, fits_badly, groups_may_differ, oldest, preferred
from sojourn.findings.replacement import advising, pays
from sojourn.results.step_result import Valued
from sojourn.results.stratum_result import Results
from sojourn.steps.support.lifetime_samples import heaps_in_doubt
from sojourn.wording.numbers import plain, rough

#: A failure-free period matters if it is at least this share of B10.
_MARKED_PERIOD = 0.25


def _trusted(results: Results) -> LifeSource | None:
    """The preferred family, if it fits. Unlike groups are a mixture that the spec already knows of."""
    if groups_may_differ(results) or fits_badly(results) or heaps_in_doubt(results.stratum):
        return None
    return preferred(results)


def _of(best: LifeSource, name: str) -> Valued:
    return best.step.the(name, best.method)


def _age(best: LifeSource, failed: float, prefix: str = "") -> str:
    """The age by which this share of one population fails."""
    shape, scale = (_of(best, prefix + name).value for name in ("shape", "scale"))
    return best.step.timed(rough(scale * (-log1p(-failed)) ** (1 / shape)))


def of_mixed_items(results: Results) -> Finding | None:
    """The finding on wear, where the items are of two kinds."""
    if not (best := _trusted(results)) or best.method not in ("limited_failure", "mixture"):
        return None
    step, part = best.step, _of(best, "share")
    if best.method == "limited_failure":
        return Finding.of(
            "wear",
            "not_shown",
            f"Only some of the items are seen to fail: about {percent(part)}.",
            f"Half of those fail by {_age(best, 0.5)}, and nine in ten by {_age(best, 0.9)}.",
            f"The rest show no sign of failing by {step.timed(plain(oldest(step)))}, and nothing is known beyond that.",
            None if (priced := advising(results)) and pays(priced) else "Replacing by age would not help.",
            aside("Look for what sets the weak ones apart, or run items in before use."),
            source=step,
        ).competing("act", 0.5)
    shape = _of(best, "second_shape")
    wears = (shape.usual.lower or 0) > SLIGHT_WEAR
    return Finding.of(
        "wear",
        "yes" if wears else "cannot_judge",
        f"The items seem to be of two kinds, and {percent(part)} are short-lived.",
        f"Half of those fail by {_age(best, 0.5)}.",
        f"The rest {'wear out' if wears else 'are not shown to wear out'}, with a shape of {interval(shape)}.",
        "Two ways of failing could look the same.",
        aside("Find what sets the early failures apart before replacing by age."),
        source=step,
        size=shape,
    ).competing("act", 0.5)


def failure_free_period(results: Results) -> str | None:
    """Sentences to follow the claim that failure grows more likely with age."""
    best = _trusted(results)
    if (
        not best
        or best.method != "threshold"
        or (start := _of(best, "threshold")).value < _MARKED_PERIOD * _of(best, "b10").value
    ):
        return None
    shape = _of(best, "shape")
    course = "goes on rising" if (shape.usual.lower or 0) > 1 else "is not shown to rise further"
    return (
        f"Nothing seems to fail before about {length_of(best.step, start)}. After that the risk "
        f"{course}, with a shape of {interval(shape)}."
    )
