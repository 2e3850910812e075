"""What the reader of the parts' lives must be told. Each caution names the parts that it is about."""

from collections.abc import Callable, Iterator

import numpy as np

from sojourn.histories.parts import FAILURE, PLANNED
from sojourn.stats.policies.piecewise_hazard import weibull_deviance_test
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, CautionKind
from sojourn.steps.support.part_fits import PartFit
from sojourn.wording.numbers import counted
from sojourn.wording.sentences import some_names

_FEW_FAILURES = 10
#: The gain in log-likelihood at which parts look to have been new.
_LOOKS_NEW = 3.0
#: A planned change within this share of the scale after a failure may be that failure's own replacement.
_AT_ONCE, _OFTEN = 0.02, 0.2


def _misfits(each: PartFit) -> bool:
    test = each.fit and weibull_deviance_test(each.fit)
    return bool(test and test.p_value <= each.strict)


def _booked_twice(each: PartFit) -> bool:
    assert each.fit
    part, soon = each.part, _AT_ONCE * np.exp(each.fit.parameters[0, 0])
    again = np.sum((part.began == FAILURE) & (part.ended == PLANNED) & (part.age < soon))
    return bool(again >= max(_OFTEN * each.count(FAILURE), 3))


_OF_A_FIT: list[tuple[CautionKind, Callable[[PartFit], object], str]] = [
    ("poor_fit", _misfits, "A Weibull fits {} badly, so go by the observed B10 and median."),
    (
        "censoring",
        lambda each: each.part.filtered,
        "A few rows for {} are left out by dataset.where. If they fitted a new part, its lives here are too long.",
    ),
    (
        "units_differ",
        lambda each: each.rejects("homogeneity"),
        "The life of {} differs from unit to unit. The figures are for the mixture, which blurs any wear.",
    ),
    (
        "few_data",
        lambda each: each.lives.failed.sum() < _FEW_FAILURES,
        f"There are fewer than {_FEW_FAILURES} failures of {{}}, so the shape is overstated and the ranges are rough.",
    ),
    (
        "extrapolation",
        lambda each: each.fit and each.fit.as_cause().mean.value > each.lives.time.max(),
        "The mean life of {} lies beyond the oldest age watched, so it rests on the Weibull form alone.",
    ),
    (
        "censoring",
        _booked_twice,
        "A planned change of {} often comes just after a failure. If it is that failure's repair, set "
        "dataset.merge_within.",
    ),
    (
        "late_entry",
        lambda each: each.running and each.running.gain_if_new > _LOOKS_NEW,
        "The first failures of {} come as if from new. If the parts were new, set dataset.observation.new.",
    ),
]


def cautions(given: Given, fits: list[PartFit]) -> Iterator[Caution]:
    read = [each for each in fits if not each.obstacle]
    for kind, applies, text in _OF_A_FIT:
        if names := some_names((each.name for each in read if applies(each)), "“{}”"):
            yield Caution(kind, text.format(names))
    yield from _of_first_lives(fits)
    assert given.colouring.parts
    if unnamed := given.colouring.parts.unnamed:
        text = f"None of these parts is named by {counted(unnamed, 'row')} of failures."
        yield Caution("unknown_colour", f"{text} If some of those renewed one, its lives here are too long.")
    if names := some_names((each.name for each in read if each.part.misplaced), "“{}”"):
        text = f"A few rows for {names} differ from the rest in whether they name a position, and are followed apart."
        yield Caution("method", text)


def _of_first_lives(fits: list[PartFit]) -> Iterator[Caution]:
    if names := some_names((each.name for each in fits if each.uses_first_lives), "“{}”"):
        yield Caution(
            "method",
            f"The ages of {names} at the start are not known. The first lives are used as those of parts that had "
            "long been renewed on failure, which the log bears out.",
        )
    if left := [each for each in fits if each.partial.any() and not each.uses_first_lives]:
        lives = sum(int(each.partial.sum()) for each in left)
        failures = sum(int(np.sum(each.partial & (each.part.ended == FAILURE))) for each in left)
        yield Caution(
            "method",
            f"The {lives:,} first lives that began before the log are left out, with {counted(failures, 'failure')}. "
            "That widens the ranges but does not shorten the lives, since every later life counts, finished or not.",
        )
        outlasting = (
            e.name for e in left if e.fit and not e.obstacle and e.part.age[e.partial].max() > e.lives.time.max()
        )
        if names := some_names(outlasting, "“{}”"):
            text = f"A first life of {names} outlasted every life that was fitted, so the longest lives may be missed."
            yield Caution("late_entry", text)
    if any(each.lately_new for each in fits):
        text = "The log begins with a failure, so it does not show when the parts were new."
        yield Caution("late_entry", f"{text} To keep their first lives, give that date in dataset.observation.start.")
