"""A random environment that stresses two components alike: how much is there, and what does it do to a system?"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from sojourn.spec.base_model import Section, listed, refusal
from sojourn.spec.document import Key
from sojourn.stats.arrays import Floats
from sojourn.stats.competing_risks.net_survival import with_limits
from sojourn.stats.competing_risks.random_stress import LABORATORY, Components, GammaStress, Stress, UniformStress
from sojourn.stats.competing_risks.random_stress_fit import Incomplete, StressFit, Systems, expected_time_on_test
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.steps.charts import Chart, Mark, Panel, thinned
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Note, Product, Record, above_zero
from sojourn.steps.routes import RENEWAL
from sojourn.steps.step import Route, Step, Unsuited
from sojourn.steps.support.cautions import Missing, cautions_for_sojourns
from sojourn.steps.support.lifetime_samples import Sample, horizon, samples, tabulated_times
from sojourn.steps.support.verdicts import fields_of_likelihood

METHOD = "likelihood"
_ESTIMATORS: dict[str, Callable[[Systems], StressFit]] = {
    METHOD: Systems.likelihood,
    "moments": Systems.moments,
    "berger": Systems.berger,
    "least_squares": Systems.least_squares,
    "weighted_least_squares": lambda systems: systems.least_squares(weighted=True),
}

Shape = Annotated[float, Field(ge=0.1, le=20)]
Positive = Annotated[float, Field(gt=0)]


class Options(Section):
    shape: Annotated[tuple[Shape, ...], BeforeValidator(listed, json_schema_input_type=Shape | list[Shape])] = Field(
        default=(1,), description="The components' Weibull shape in the laboratory, or one for each of the two."
    )
    rates: tuple[Positive, ...] | None = Field(
        default=None, description="The two components' rates in the laboratory, where survival is exp(-rate t^shape)."
    )
    gamma: tuple[Positive, ...] | None = Field(
        default=None, description="The shape and rate of a gamma stress to predict for. By default it is fitted."
    )
    uniform: tuple[Annotated[float, Field(ge=0)], ...] | None = Field(
        default=None, description="The lowest and highest of a uniform stress. By default it matches the gamma."
    )

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if problems := list(self._problems()):
            raise refusal(problems)
        return self

    def _problems(self) -> Iterator[tuple[Key, str]]:
        if len(self.shape) not in (1, 2):
            yield ("shape",), "give one shape, or one for each of the two components."
        elif self.shape[0] != self.shape[-1] and not (self.gamma or self.uniform):
            yield ("shape",), 'a stress can be fitted only with one shape. With two, give "gamma" or "uniform".'
        for key, form in (("rates", "[first, second]"), ("gamma", "[shape, rate]"), ("uniform", "[lowest, highest]")):
            if (pair := getattr(self, key)) is None:
                continue
            if len(pair) != 2 or (key == "uniform" and pair[0] >= pair[1]):
                yield (key,), f"give two numbers, as {form}."
            elif self.rates is None:
                yield (key,), 'a stress multiplies the laboratory\'s hazards, so give "rates" too.'


def overall(given: Given) -> Iterator[Product]:
    options: Options = given.options
    whole, *parts = samples(given)
    cautions = [*cautions_for_sojourns(given), *_cautions(given)]
    systems = fit = None
    for method in _ESTIMATORS:
        record, found = _estimated(method, options, whole, parts, cautions)
        if method == METHOD:
            systems, fit = found
        yield record

    components = _components(options, systems)
    if components is None:
        return
    at = tabulated_times(given, whole.lives)
    stresses = _stresses(options, systems, fit)

    def fitted_reliability(system: Callable[[Stress, Floats], Floats], stress: GammaStress) -> Floats:
        assert systems
        return system(_against_laboratory(stress, options, systems), at)

    for method, stress in stresses.items():
        estimates = list(_described(stress, components))
        for name, system in (("series", components.series), ("parallel", components.parallel)):
            sizes = list(system(stress, at))
            if method == "gamma" and systems and fit and not options.gamma:
                curve = with_limits(at, system(stress, at), fit.se(partial(fitted_reliability, system)))
                sizes = [curve[index] for index in range(len(at))]
            estimates += [Estimate.of(f"{name}_reliability", size, at=t) for t, size in zip(at, sizes, strict=True)]
        given_as_option = options.rates if method == "laboratory" else getattr(options, method)
        note = Note("given" if given_as_option else "fitted")
        yield Record(method=method, note=note, estimates=estimates, cautions=cautions)
    if given.drawn:
        yield _chart(_reliability(given, horizon(given, whole.lives), components, stresses), systems, fit)


def _cautions(given: Given) -> Iterator[Caution]:
    if "shape" not in given.options.model_fields_set:
        yield Caution(
            "method",
            "No laboratory shape was given, so the components are taken to be exponential. Wear would then hide a "
            "stress, and early failures would pass for one.",
        )
    if given.stratum.histories:
        text = "Each sojourn is taken to draw its own stress. One that stays with a unit is a frailty."
        yield Caution("method", text)
    if given.stratum.discrete or (given.stratum.histories and given.histories.merged and given.histories.resolution):
        text = "Lives are taken as measured exactly. Where many are a few ticks long, the stress is understated."
        yield Caution("coarse_clock", text)


def _estimated(
    method: str, options: Options, whole: Sample, parts: list[Sample], cautions: list[Caution]
) -> tuple[Record, tuple[Systems | None, StressFit | None]]:
    """One estimator's record for all the samples, with its data and fit for the whole stratum if it has them."""
    estimates, missing = [], []
    overall_systems = overall_fit = None
    for sample in (whole, *parts):
        try:
            if options.shape[0] != options.shape[-1]:
                raise Unsuited("it needs the two components to have one shape")
            systems = Systems(sample.lives, options.shape[0], sample.blocks)
            overall_systems = systems if sample is whole else overall_systems
            fit = _ESTIMATORS[method](systems)
        except (NoEstimate, Unsuited) as reason:
            missing.append((sample, reason))
            continue
        overall_fit = fit if sample is whole else overall_fit
        with np.errstate(over="ignore"):
            theta = fit.stress.mean * fit.stress.spread * np.float64(systems.unit) ** -options.shape[0]
        sizes: dict[str, Interval | float] = {"stress_shape": fit.shape, "theta": theta}
        if options.rates:
            sizes["mean_stress"] = _against_laboratory(fit.stress, options, systems).mean
        estimates += Estimate.each(sizes, **sample.labels)

    if not estimates:
        first = missing[0][1]
        unsuited = isinstance(first, Incomplete | Unsuited)
        record = Record(method=method, status="skipped" if unsuited else "not_estimable", reason=str(first))
        return record, (overall_systems, None)
    if method == METHOD:
        cautions = [*cautions, *Missing((sample.called, str(reason)) for sample, reason in missing).cautions()]
    record = Record(method=method, n=whole.lives.n, estimates=estimates, cautions=cautions)
    if overall_fit is None:
        record = record.model_copy(update={"reason": str(missing[0][1])})
    elif overall_fit.p_value is not None and overall_fit.log_likelihood is not None:
        test = {"statistic": overall_fit.statistic, "p_value": above_zero(overall_fit.p_value)}
        record = record.model_copy(update=test | fields_of_likelihood(overall_fit.log_likelihood, 2, "lives"))
    return record, (overall_systems, overall_fit)


def _components(options: Options, systems: Systems | None) -> Components | None:
    """The two components. With no laboratory rates they are alike, and in series give the best fit with no stress."""
    first, second = options.shape[0], options.shape[-1]
    if options.rates:
        with np.errstate(over="ignore"):
            scales = np.maximum(np.array(options.rates) ** (-1 / np.array([first, second])), 1e-300)
        return Components((scales[0], scales[1]), (first, second))
    return Components((systems.unit * 2 ** (1 / first),) * 2, (first, first)) if systems else None


def _against_laboratory(stress: GammaStress, options: Options, systems: Systems) -> GammaStress:
    """A fitted stress as a multiplier of the laboratory's hazards, if the spec gives those."""
    if not options.rates:
        return stress
    log_hazard = np.log(sum(options.rates)) + options.shape[0] * np.log(systems.unit)
    return GammaStress(stress.mean * float(np.exp(np.clip(-log_hazard, -300, 300))), stress.spread)


def _stresses(options: Options, systems: Systems | None, fit: StressFit | None) -> dict[str, Stress]:
    stresses: dict[str, Stress] = {"laboratory": LABORATORY}
    gamma = None
    if options.gamma:
        gamma = GammaStress(options.gamma[0] / options.gamma[1], 1 / options.gamma[0])
    elif systems and fit:
        gamma = _against_laboratory(fit.stress, options, systems)
    if gamma:
        stresses |= {"gamma": gamma, "uniform": UniformStress.like(gamma)}
    if options.uniform:
        stresses["uniform"] = UniformStress(*options.uniform)
    return stresses


def _described(stress: Stress, components: Components) -> Iterator[Estimate]:
    if isinstance(stress, UniformStress):
        yield from Estimate.each({"stress_lower": stress.low, "stress_upper": stress.high})
    elif isinstance(stress, GammaStress) and stress.spread:
        yield Estimate.of("stress_shape", 1 / stress.spread)
        yield Estimate.of("mean_stress", stress.mean)
        yield Estimate.of("tau", stress.spread / (2 + stress.spread))
    if stress is not LABORATORY:
        yield Estimate.of("correlation", components.correlation(stress))


def _time_on_test(systems: Systems, fit: StressFit | None) -> Panel:
    failed, spent = systems.time_on_test()
    shown, grid = thinned(len(failed), 60), np.linspace(0, failed[-1], 50)
    marks = [
        Mark(kind="line", x=[0, failed[-1]], y=[0, 1], label="no stress", hue=-1),
        Mark(kind="points", x=failed[shown], y=spent[shown], label="observed"),
    ]
    if fit and (expected := expected_time_on_test(fit.stress.spread, grid)) is not None:
        marks.append(Mark(kind="line", x=grid, y=expected, label="gamma", hue=0))
    return Panel(
        x_label="Share failed", y_label="Scaled time on test", x_scale="percent", y_scale="percent", marks=marks
    )


def _reliability(given: Given, last: float, components: Components, stresses: dict[str, Stress]) -> Panel:
    time, marks = np.linspace(0, last, 60), []
    for method, stress in stresses.items():
        hue = {"laboratory": -1, "gamma": 0, "uniform": 1}[method]
        marks.append(Mark(kind="line", x=time, y=components.series(stress, time), label=method, hue=hue))
        marks.append(Mark(kind="line", x=time, y=components.parallel(stress, time), hue=hue, dashed=True))
    return Panel(x_label=given.age_label, y_label="Reliability", y_scale="percent", marks=marks)


def _chart(reliability: Panel, systems: Systems | None, fit: StressFit | None) -> Chart:
    what = "reliability of two components in series (solid) and in parallel (dashed)."
    if not systems:
        return Chart(caption=f"The {what}", panels=[reliability])
    caption = (
        "Left: total time on test, which a random stress pulls below the straight line. "
        f"Points that stray from the gamma's curve mean a poor fit. Right: the {what}"
    )
    try:
        return Chart(caption=caption, panels=[_time_on_test(systems, fit), reliability])
    except NoEstimate as reason:
        return Chart(caption=f"The {what} There is no plot of time on test: {reason}.", panels=[reliability])


STEP = Step(
    "stress",
    "Random stress",
    "model",
    160,
    METHOD,
    overall,
    kinds=("events", "lifetimes"),
    options=Options,
    route=lambda given: Route((), "it runs only when the spec asks for it"),
    assumes=RENEWAL,
    parts="refuses",
    estimates=(
        *("stress_shape", "theta", "mean_stress", "stress_lower", "stress_upper", "tau", "correlation"),
        *("series_reliability", "parallel_reliability"),
    ),
)
