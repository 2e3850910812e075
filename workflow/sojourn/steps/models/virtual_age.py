"""Kijima's virtual-age models: how much of a unit's age a repair takes away."""

from collections.abc import Iterator
from functools import cache

from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
from sojourn.stats.recurrent.virtual_age import Kijima, VirtualAge, preventive_virtual_age, virtual_age
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Product, Record, above_zero
from sojourn.steps.routes import on_rejection_of
from sojourn.steps.step import Step
from sojourn.steps.support.cautions import gap_cautions, window_cautions
from sojourn.steps.support.recurrent_models import fit_chart, fit_record

KINDS: dict[Kijima, str] = {1: "Kijima I", 2: "Kijima II"}


def by_colour(given: Given) -> Iterator[Product]:
    if given.colouring.preventive is not None:
        yield from run(given)


def run(given: Given) -> Iterator[Product]:
    fits, shared = {}, cache(lambda: list(_cautions(given)))
    data = cache(lambda: LikelihoodIntervals.of(given.histories, given.preventive))
    groups = list(given.with_groups())[1:]
    for kijima, title in KINDS.items():
        method = f"{'preventive_' if given.colours else ''}kijima_{kijima}"
        try:
            model = _fit(given, data(), kijima)
        except NoEstimate as reason:
            yield Record(method=method, status="not_estimable", reason=str(reason))
            continue
        fits[title] = model.fit
        estimates, cautions = _estimates(model, {}), _boundaries(model, title) + shared()
        for labels, part in groups:
            try:
                own = _fit(part, LikelihoodIntervals.of(part.histories, part.preventive), kijima)
                estimates += _estimates(own, labels)
                cautions += _boundaries(own, f"{title} for {labels['group']}")
            except NoEstimate as reason:
                cautions.append(Caution("no_estimate", f"For {labels['group']}, {reason}."))
        yield fit_record(method, model.fit, 2 + len(model.restorations), estimates=estimates, cautions=cautions)
    if given.drawn and fits:
        yield fit_chart(given, fits, "Failures" if given.colours else "Events")


def _fit(given: Given, data: LikelihoodIntervals, kijima: Kijima) -> VirtualAge:
    preventive = given.preventive
    return virtual_age(data, kijima) if preventive is None else preventive_virtual_age(data, kijima, preventive)


def _names(model: VirtualAge) -> tuple[str, ...]:
    return ("restoration",) if len(model.restorations) == 1 else ("corrective_restoration", "preventive_restoration")


def _estimates(model: VirtualAge, labels: dict[str, str]) -> list[Estimate]:
    sizes = dict(zip(_names(model), model.restorations, strict=True)) | {"shape": model.shape, "scale": model.scale}
    return Estimate.each(sizes | ({"alike_p_value": above_zero(model.alike.p_value)} if model.alike else {}), **labels)


def _boundaries(model: VirtualAge, title: str) -> list[Caution]:
    return [
        Caution(
            "method",
            f"{title} is on a boundary: its {name.replace('_', ' ')} is {size.value:.0f}, the "
            f"{'most' if size.value else 'least'} that the model allows.",
        )
        for name, size in zip(_names(model), model.restorations, strict=True)
        if size.value in (0, 1)
    ]


def _cautions(given: Given) -> Iterator[Caution]:
    yield from (*gap_cautions(given), *window_cautions(given))
    if given.histories.operating.start.any():
        text = "Before its window, a unit is taken to have been repaired as often as the fleet's units are."
        yield Caution("late_entry", text)
    if given.units_differ:
        text = "The units differ, and one model for all can mistake that for an effect of repair."
        yield Caution("units_differ", text)
    if given.colours and (unknown := given.colouring.totals(given.stratum).get(UNKNOWN)):
        yield Caution("unknown_colour", f"Events of unknown colour ({unknown:,}) are counted as failures.")


STEP = Step(
    "virtual_age",
    "Virtual age",
    "model",
    60,
    "kijima_1",
    run,
    by_colour,
    route=lambda given: on_rejection_of(given, "stationarity"),
    assumes=("homogeneity", "independence"),
    estimates=("restoration", "corrective_restoration", "preventive_restoration", "shape", "scale", "alike_p_value"),
)
