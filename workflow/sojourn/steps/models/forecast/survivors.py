"""The forecast for lifetimes: the failures to expect among the items that are still running."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.stats.parametric.families import WEIBULL, Family
from sojourn.stats.survival.given_shape import GivenShape
from sojourn.stats.survival.survivors import DRAWS, Prediction, Survivors, weibull_draws
from sojourn.stats.survival.turnbull import Turnbull
from sojourn.stats.survival.weibull import WeibullCause, weibull
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.given import Given
from sojourn.steps.models.distributions import TITLES
from sojourn.steps.products import Caution, Estimate, Listing, Note, Product, Record, rows_of
from sojourn.steps.support.cautions import DEAD_ON_ARRIVAL
from sojourn.steps.support.lifetime_samples import HEAPED, Sample, compared, heaps_in_doubt, samples_to_fit

LISTING = "survivors"
#: With fewer failures the shape is the spec's, if it gives one. Failing that, a group takes the largest group's.
_FEWEST_FOR_A_SHAPE = 5
_MOST_GROUPS = 50
_NEEDS_A_SHAPE = "If the shape is known from elsewhere, give it as in {weibull: {shape: 2}} among the models"


@dataclass(frozen=True)
class _Model:
    """The distribution of one sample's lives, and the rows of the stratum that it speaks for."""

    labels: dict[str, str]
    rows: Ints
    name: str
    family: Family
    theta: Floats
    draws: Floats
    misfit: bool = False


def of_survivors(given: Given) -> Iterator[Product]:
    given = given.of_failures()
    lives = given.lives
    if not _running(given).any():
        raise NoEstimate("no item is still running")
    if heaps_in_doubt(given.stratum):
        raise NoEstimate(HEAPED)
    if not (oldest := float(lives.time.max())):
        raise NoEstimate("no item has lasted for any length of time")
    horizon = given.options.horizon or float(replace(given, at=()).times(0, oldest)[0])
    models = [model for model in _models(given) if len(model.rows)]
    sets = [Survivors(m.family, m.theta, m.draws, lives.time[m.rows], lives.count[m.rows], horizon) for m in models]
    estimates = _estimates(given, sets)
    for model, own in zip(models, sets, strict=True):
        estimates += _estimates(given, [own], **model.labels) if model.labels else []
    estimates.append(Estimate.of("service_level", given.options.service_level, at=horizon))
    name = " or ".join(dict.fromkeys(model.name for model in models)) + " for each group" * bool(models[0].labels)
    cautions = list(_cautions(given, models, sets))
    yield Record(method="forecast", n=lives.n, note=Note("model", name), estimates=estimates, cautions=cautions)
    yield _listing(given, models, sets)
    if given.drawn:
        yield _chart(given, sets)


def _running(given: Given) -> Flags:
    assert given.stratum.items
    return given.stratum.items.running


def _estimates(given: Given, sets: list[Survivors], **labels: str) -> list[Estimate]:
    prediction = Prediction(sets)
    sizes: dict[str, Interval | float] = {
        "expected_failures": prediction.failures(),
        "spares": prediction.quantile(given.options.service_level),
    }
    items = sum(float(each.count.sum()) for each in sets)
    return Estimate.each({**sizes, "units_in_service": items}, at=sets[0].horizon, **labels)


def _models(given: Given) -> Iterator[_Model]:
    """One for all the items, or one for each group if the groups are shown to differ."""
    whole, *groups = samples_to_fit(given)
    running, shape = _running(given), given.borrowed["shape"]
    if not _differ(given, whole, groups):
        yield _model(given, whole, np.flatnonzero(running), shape if _too_few(whole) else None)
        return
    for code, sample in enumerate(groups):
        own = None
        if _too_few(sample):
            own = shape or weibull(max(groups, key=lambda each: each.lives.failures).lives).causes[0].shape.value
        yield _model(given, sample, np.flatnonzero(running & (given.stratum.group == code)), own)


def _too_few(sample: Sample) -> bool:
    return sample.lives.failures < _FEWEST_FOR_A_SHAPE


def _differ(given: Given, whole: Sample, groups: list[Sample]) -> bool:
    with suppress(NoEstimate):
        if 1 < len(groups) <= _MOST_GROUPS:
            test = Turnbull.of(whole.lives).log_rank(given.stratum.group)
            return test.p_value <= given.alpha and not test.doubt
    return False


def _model(given: Given, sample: Sample, rows: Ints, shape: float | None) -> _Model:
    rng = given.rng("draws", sample.called)
    if shape:
        known = GivenShape.of(sample.lives, shape)
        name = f"Weibull with a shape of {shape:.3g}"
        return _Model(sample.labels, rows, name, WEIBULL, known.theta, rng.permutation(known.draws(DRAWS)))
    try:
        found = compared(given, sample, given.borrowed["families"])
    except NoEstimate as reason:
        raise NoEstimate(f"{reason}. {_NEEDS_A_SHAPE}") from None
    best, test = found.preferred, found.test_of_fit(found.preferred)
    draws = (
        weibull_draws(found.lives, best.lives) if isinstance(best.lives, WeibullCause) else best.fit.draws(DRAWS, rng)
    )
    misfit = bool(test and test.p_value <= given.alpha)
    return _Model(
        sample.labels, rows, TITLES[best.name], best.fit.family, best.fit.theta, rng.permutation(draws), misfit
    )


def _cautions(given: Given, models: list[_Model], sets: list[Survivors]) -> Iterator[Caution]:
    lives = given.lives
    if any(model.misfit for model in models):
        yield Caution(
            "poor_fit", "No distribution fits the lives well, so the forecast is rough and its range too narrow."
        )
    expected = np.concatenate([each.chances * each.count for each in sets])
    beyond = np.concatenate([each.ages + each.horizon / 2 > lives.time.max() for each in sets])
    if 2 * expected[beyond].sum() > expected.sum():
        text = "Most of these failures would come at ages that no item has reached, so they rest on the fitted curve."
        yield Caution("extrapolation", text)
    if not lives.failures:
        yield Caution("few_data", "Nothing has failed yet. The figure is as if half an item had, so go by the range.")
    if not lives.exact:
        yield Caution(
            "coarse_clock", "The forecast runs from each item's last inspection, and counts failures not yet found."
        )
    if lives.dead_on_arrival.any():
        yield Caution("method", DEAD_ON_ARRIVAL)


def _listing(given: Given, models: list[_Model], sets: list[Survivors]) -> Listing:
    stratum, items = given.stratum, given.stratum.items
    assert items
    figures = np.concatenate(
        [
            np.c_[
                s.ages, s.count, s.chances, *s.chance_limits(), s.chances * s.count, s.remaining(0.1), s.remaining(0.5)
            ]
            for s in sets
        ]
    )
    order = np.argsort(-figures[:, 2], kind="stable")
    rows = np.concatenate([model.rows for model in models])[order]
    blank = [None] * len(rows)
    names = blank if items.code is None else [items.names[code] for code in items.code[rows]]
    groups = [stratum.groups[code] for code in stratum.group[rows]] if stratum.groups else blank
    return Listing(
        name=LISTING,
        caption="Each item that is still running, the likeliest to fail first.",
        columns=[
            *("line", "item", "group", "age", "count", "chance", "chance_lower", "chance_upper", "expected_failures"),
            *("remaining_b10", "remaining_median"),
        ],
        rows=[
            [line, name, group, *own]
            for line, name, group, own in zip(
                items.line[rows].tolist(), names, groups, rows_of(*figures[order].T), strict=True
            )
        ],
    )


def _chart(given: Given, sets: list[Survivors]) -> Chart:
    """The failures to expect by each time up to the horizon."""
    times = np.linspace(0, sets[0].horizon, 9)
    sizes = [Prediction([replace(each, horizon=time) for each in sets]).failures() for time in times[1:]]
    y, low, high = ([0, *(getattr(size, part) for size in sizes)] for part in ("value", "lower", "upper"))
    marks = [Mark(kind="line", x=times, y=y, low=low, high=high, hue=0)]
    panel = Panel(x_label=given.timed("Further running of each item"), y_label="Failures", marks=marks)
    return Chart(caption=f"The failures to expect, with their {current_level().called('range')}.", panels=[panel])
