"""The life of each part, on a clock that only its own renewal resets."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sojourn.histories.parts import FAILURE, OVERHAUL, PLANNED, RUNNING
from sojourn.spec.analysis import Analysis
from sojourn.stats.competing_risks.net_survival import Risk
from sojourn.stats.inference import Interval
from sojourn.stats.survival.life_table import LifeTable
from sojourn.stats.survival.nonparametric import age_reached, kaplan_meier, observed_life
from sojourn.steps.given import Given
from sojourn.steps.models import bounds, replacement
from sojourn.steps.models.part_lives.cautions import cautions
from sojourn.steps.models.part_lives.plots import charts
from sojourn.steps.products import Estimate, Listing, Product, Record, above_zero
from sojourn.steps.step import Route, Step, Unsuited
from sojourn.steps.support.part_fits import PartFit, part_fits

METHOD = "weibull"
TESTS = ("homogeneity", "trend", "renewal")
#: The listing with a row for each part, the costliest first.
SUMMARY = "parts"
_SHARES = {"b10": 0.1, "median": 0.5}
_Sizes = dict[str, Interval | float | None]


def by_colour(given: Given) -> Iterator[Product]:
    if not given.colouring.parts:
        if given.borrowed["parted"]:
            return
        raise Unsuited('it needs "parts: true" on a colouring whose colours are parts')
    if not (fits := part_fits(given)):
        raise Unsuited("no row names a part")
    costs = {each: _cost(given, each) for each in fits}
    fits = sorted(fits, key=lambda each: (-(costs[each] or 0), -each.count(FAILURE), each.name))
    n = sum(each.lives.n for each in fits)
    weibulls = {each: _weibull(each) for each in fits}
    estimates = [e for each in fits for e in Estimate.each(weibulls[each] | {"cost": costs[each]}, colour=each.name)]
    yield Record(method=METHOD, n=n, estimates=estimates, cautions=list(cautions(given, fits)))
    yield Record(method="kaplan_meier", n=n, estimates=[e for each in fits for e in _observed(given, each)])
    if found := [e for each in fits for e in _bounds(each, given.borrowed["tau"])]:
        yield Record(method="bounds", estimates=found)
    for name in TESTS:
        if found := [e for each in fits for e in _tested(each, name)]:
            yield Record(method=name, estimates=found)
    yield _summary(weibulls, costs)
    if given.drawn:
        yield from charts(given, fits)


def _cost(given: Given, each: PartFit) -> float | None:
    """What the log says that the part cost, or else what the spec's costs make of its failures and planned changes."""
    if each.part.cost is not None:
        return each.part.cost
    costs = replacement.Options.model_validate(given.borrowed["costs"]).of_part(each.name)
    return costs.failure * each.count(FAILURE) + costs.planned * each.count(PLANNED) if costs else None


def _weibull(each: PartFit) -> _Sizes:
    used = each.whole | (each.partial & each.uses_first_lives)
    sizes: _Sizes = {
        "lives": int(used.sum()),
        "failures": int(np.sum(used & (each.part.ended == FAILURE))),
    }
    # With hidden positions the gaps are no part's lives, so their figures would only mislead.
    if each.fit and each.obstacle != "positions":
        cause = each.fit.as_cause()
        sizes |= {"shape": cause.shape, "scale": cause.scale, "mean": cause.mean}
        sizes |= {name: cause.life(share) for name, share in _SHARES.items()}
        sizes |= {"oldest_age": float(each.lives.time.max()), "wears": None if each.obstacle else float(each.wears)}
    return sizes


def _observed(given: Given, each: PartFit) -> Iterator[Estimate]:
    """Kaplan and Meier's B10 and median, with Brookmeyer and Crowley's limits, and survival at the spec's times."""
    if not each.lives.failed.any() or each.obstacle == "positions":
        return
    curve = kaplan_meier(each.lives, each.lives.risk_sets.time)
    for name, share in _SHARES.items():
        yield Estimate.of(name, observed_life(curve, share), colour=each.name)
    at = np.array([time for time in np.unique(given.at) if time <= each.lives.time.max()])
    curve = kaplan_meier(each.lives, at)
    yield from (Estimate.of("survival", curve[k], colour=each.name, at=time) for k, time in enumerate(at))


def _bounds(each: PartFit, taus: list[float]) -> Iterator[Estimate]:
    """Where planned changes keep to no schedule, how early and late B10 and the median could be, given dependence."""
    if each.obstacle or each.schedule or not each.planned.any():
        return
    lives = each.lives.relabelled(failed=each.lives.failed | each.planned, cause=each.planned.astype(np.int64))
    risk = Risk(LifeTable.of(lives, 2), 0)
    curves = {"earliest": risk.clayton(taus[1]), "latest": risk.clayton(taus[0]), "worst": risk.peterson(upper=False)}
    for name, share in _SHARES.items():
        ages = {f"{name}_{end}": age_reached(risk.table.time, curve, share) for end, curve in curves.items()}
        yield from Estimate.each(ages, colour=each.name)
    yield from Estimate.each({"tau_lower": taus[0], "tau_upper": taus[1]}, colour=each.name)


def _tested(each: PartFit, name: str) -> Iterator[Estimate]:
    if test := each.tests.get(name):
        sizes = {"statistic": test.statistic, "p_value": above_zero(test.p_value)}
        yield from Estimate.each(sizes | {effect.name: effect.size for effect in test.effects}, colour=each.name)


def _summary(weibulls: dict[PartFit, _Sizes], costs: dict[PartFit, float | None]) -> Listing:
    rows: list[list[Any]] = []
    for each, sizes in weibulls.items():
        figures = [getattr(sizes.get(name), "value", None) for name in ("shape", "scale", "b10", "mean")]
        ends = [*map(each.count, (FAILURE, PLANNED, OVERHAUL)), int(np.sum(each.part.ended == RUNNING))]
        left_out = 0 if each.uses_first_lives else int(each.partial.sum())
        rows.append([each.name, costs[each], *ends, int(each.part.repairs.sum()), left_out, *figures, each.obstacle])
    return Listing(
        name=SUMMARY,
        caption="Each part, the costliest first.",
        columns=[
            *("part", "cost", "failures", "planned", "overhauls", "running", "repairs", "first_lives_left_out"),
            *("shape", "scale", "b10", "mean", "obstacle"),
        ],
        rows=rows,
    )


def _borrows(analysis: Analysis) -> dict[str, Any]:
    costs = analysis.options_of(replacement.STEP.name)
    return {"parted": bool(analysis.parted), "costs": costs, "tau": bounds.tau_range(analysis)}


STEP = Step(
    "part_lives",
    "Part lives",
    "model",
    96,
    METHOD,
    by_colour=by_colour,
    route=lambda given: Route(("the colours are parts",)),
    borrows=_borrows,
    scale="both",
    parts="needs",
    estimates=(
        *("shape", "scale", "b10", "median", "mean", "lives", "failures", "cost", "oldest_age", "wears", "survival"),
        *(f"{name}_{end}" for name in _SHARES for end in ("earliest", "latest", "worst")),
        *("tau_lower", "tau_upper", "statistic", "p_value", "hazard_ratio"),
    ),
)
