"""What would the failure rate be with no preventive work? Cooke's four models, and the bounds that need none."""

from collections.abc import Callable, Iterator

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.competing_risks import cooke_models
from sojourn.stats.competing_risks.cooke_models import FAILURE, PREVENTIVE, CookeModels, ModelCheck, subsurvival
from sojourn.stats.competing_risks.net_survival import Risk, with_limits
from sojourn.stats.inference import Interval, NoEstimate, too_few
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.survival.life_table import Bootstrap, LifeTable
from sojourn.steps.charts import Chart, Mark, Panel, grid_through, hue_of
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Note, Product, Record, above_zero
from sojourn.steps.routes import RENEWAL, to_sojourn_models
from sojourn.steps.step import Route, Step, Unsuited
from sojourn.steps.support.cautions import cautions_for_entry, cautions_for_sojourns
from sojourn.steps.support.lifetime_samples import Sample, horizon, samples, samples_after_each_colour, tabulated_times
from sojourn.steps.support.verdicts import verdict_of
from sojourn.wording.numbers import share

METHOD = "observed"
_NO_PREVENTIVE = "the colouring names no preventive colour"
_FEWEST = 10
_DRAWS = 200


def route(given: Given) -> Route:
    return Route((), _NO_PREVENTIVE) if given.colouring.preventive is None else to_sojourn_models(given)


def by_colour(given: Given) -> Iterator[Product]:
    if (preventive := given.colouring.preventive) is None:
        raise Unsuited(_NO_PREVENTIVE)
    whole, *parts = samples(given)
    lives = cooke_models.failure_or_preventive(whole.lives, preventive)
    poisson = next((r for r in given.earlier.get("poisson", ()) if r.deciding and r.verdict != "inconclusive"), None)
    cooke = CookeModels(lives, whole.blocks, given.rng("items"), given.alpha, poisson.p_value if poisson else None)
    table, at = cooke.table, tabulated_times(given, lives)
    at = at[(at > table.start) & (at <= table.end)]
    drawn = Bootstrap(lives, table, at, whole.blocks, given.rng("curves")).draw(_DRAWS)
    cautions = [*cautions_for_sojourns(given), *cautions_for_entry(table, lives), *_cautions(whole.lives, table)]

    def record(method: str, estimates: list[Estimate]) -> Record:
        return Record(method=method, n=lives.n, estimates=estimates, cautions=cautions)

    rates = [e for sample in (whole, *parts, *samples_after_each_colour(given)) for e in _rates(sample, preventive)]
    yield record(METHOD, rates + list(_curves(given, table, drawn, at)))
    yield record("peterson", list(_bounds(table, drawn, at)))

    models: dict[str, Callable[[], ModelCheck]] = {
        "independent_exponentials": cooke.independent_exponentials,
        "random_signs": cooke.random_signs,
        "constant_warning": cooke.constant_warning,
        "proportional_warning": cooke.proportional_warning,
    }
    doubt = too_few(cooke.failures, _FEWEST, "failures") or too_few(cooke.jobs, _FEWEST, "preventive jobs")
    for method, model in models.items():
        try:
            check = model()
        except NoEstimate as reason:
            yield Record(method=method, status="not_estimable", reason=str(reason))
            continue
        estimates, note = [Estimate.of("rate", check.rate)], None
        if method.endswith("warning"):
            note = Note("inspections", "regular inspections" if cooke.interval else "frequent inspection")
            estimates += [Estimate.of("inspection_interval", cooke.interval)] if cooke.interval else []
        verdict = verdict_of(check.p_value <= given.alpha, doubt)
        fit = {"p_value": above_zero(check.p_value), "verdict": verdict, "reason": doubt, "note": note}
        yield record(method, estimates).model_copy(update=fit)
    if given.drawn:
        yield _chart(given, lives, table)


def _rates(sample: Sample, preventive: int) -> list[Estimate]:
    lives = sample.lives
    if not (lives.time > lives.entry).any():
        return []
    return [
        Estimate.of(name, cooke_models.observed_rate(lives, chosen, sample.blocks), **sample.labels)
        for name, chosen in (("rate", lives.cause != preventive), ("event_rate", lives.failed))
    ]


def _ending_labels(given: Given) -> dict[int, str]:
    """The labels for ending in a failure and for ending in preventive work."""
    colouring = given.colouring
    assert colouring.preventive is not None
    others = [label for code, label in given.each_colour() if code != colouring.preventive]
    preventive = colouring.label(colouring.preventive)
    return {FAILURE: others[0] if len(others) == 1 else f"not {preventive}", PREVENTIVE: preventive}


def _subsurvivals(table: LifeTable, cause: int, at: Floats) -> dict[str, Floats]:
    return {
        "subsurvival": subsurvival(table, cause, at),
        "conditional_subsurvival": subsurvival(table, cause, at, conditional=True),
    }


def _curves(given: Given, table: LifeTable, drawn: LifeTable, at: Floats) -> Iterator[Estimate]:
    for cause, label in _ending_labels(given).items():
        draws = _subsurvivals(drawn, cause, at)
        for name, values in _subsurvivals(table, cause, at).items():
            curve = with_limits(at, values, np.nanstd(draws[name], axis=0, ddof=1))
            yield from (Estimate.of(name, curve[index], colour=label, at=time) for index, time in enumerate(at))


def _bounds(table: LifeTable, drawn: LifeTable, at: Floats) -> Iterator[Estimate]:
    """Peterson's bounds, and Kaplan-Meier between them, as the average hazard of failure up to each time."""
    forms: dict[str, Callable[[Risk], Floats]] = {
        "rate_lower": lambda risk: risk.peterson(upper=True),
        "rate": lambda risk: risk.kaplan_meier,
        "rate_upper": lambda risk: risk.peterson(upper=False),
    }
    for name, form in forms.items():
        survival, draws = (each.read(form(Risk(each, FAILURE)), at) for each in (table, drawn))
        curve = with_limits(at, survival, draws.std(axis=0, ddof=1))
        with np.errstate(divide="ignore"):
            rates = np.abs(np.log([curve.value, curve.upper, curve.lower])) / (at - table.start)
        for time, (value, least, most) in zip(at, rates.T, strict=True):
            yield Estimate.of(name, Interval(value, None, least, most), at=time)


def _cautions(lives: Lifetimes, table: LifeTable) -> Iterator[Caution]:
    if (lives.failed & (lives.cause == UNKNOWN)).any():
        text = "Events of unknown colour are counted as failures. If some were preventive, the rates are high."
        yield Caution("unknown_colour", text)
    if (left := table.survival[-1]) > cooke_models.MOST_UNRESOLVED:
        yield Caution(
            "censoring",
            f"{share(left)} were still running at the longest time seen. The curves leave them out, the rates are "
            "of the ages that were watched, and random signs gives no rate.",
        )


def _chart(given: Given, lives: Lifetimes, table: LifeTable) -> Chart:
    grid = grid_through(table.time, table.start, horizon(given, lives))
    curves = {label: _subsurvivals(table, cause, grid) for cause, label in _ending_labels(given).items()}
    hues = {label: hue_of(code) for code, label in given.each_colour()}
    panels = [
        Panel(
            x_label=given.age_label,
            y_label=name.replace("_", " ").capitalize(),
            y_scale="percent",
            marks=[
                Mark(kind="step", x=grid, y=curve[name], label=label, hue=hues.get(label))
                for label, curve in curves.items()
            ],
        )
        for name in ("subsurvival", "conditional_subsurvival")
    ]
    caption = (
        "Left: the share that lasts beyond each time and then ends in each way. Right: each scaled to begin at 100%. "
        "There the two coincide under independent exponentials or a constant warning; failures lie above under "
        "random signs, and below under a proportional warning."
    )
    return Chart(caption=caption, panels=panels)


STEP = Step(
    "maintenance_censoring",
    "Preventive work as censoring",
    "model",
    140,
    METHOD,
    by_colour=by_colour,
    kinds=("events", "lifetimes"),
    route=route,
    assumes=RENEWAL,
    parts="refuses",
    estimates=(
        *("rate", "rate_lower", "rate_upper", "event_rate", "inspection_interval"),
        *("subsurvival", "conditional_subsurvival"),
    ),
)
