"""How wrong is it to take two exponential risks as independent, if they are correlated?"""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from sojourn.spec.base_model import Section
from sojourn.stats.arrays import Floats
from sojourn.stats.competing_risks import bivariate_exponential as bivariate
from sojourn.stats.competing_risks.bivariate_exponential import FAMILIES, LOWEST_CORRELATION, Errors, pair
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Listing, Note, Product, Record
from sojourn.steps.routes import RENEWAL
from sojourn.steps.step import Route, Step
from sojourn.steps.support.cautions import Missing
from sojourn.steps.support.lifetime_samples import samples

METHOD = "frechet"
#: Without `at`, errors are given where independence puts the system's reliability at these.
_RELIABILITIES = (0.9, 0.7, 0.5, 0.3)
#: In mean lives. Later than this, fewer than 1 in 20,000 systems are left.
_LATEST = 10
_LARGEST_RATIO = 1e6
_LARGEST_DRAWN = 2.0


class Options(Section):
    rates: tuple[Annotated[float, Field(gt=0)], ...] | None = Field(
        default=None, description="The failure rates of two components, each alone. By default they are fitted."
    )

    @field_validator("rates")
    @classmethod
    def _two(cls, rates: tuple[float, ...]) -> tuple[float, ...]:
        if len(rates) != 2:
            raise ValueError("give two rates, one for each component.")
        if max(rates) > _LARGEST_RATIO * min(rates):
            raise ValueError("one rate must not be over a million times the other.")
        return rates


def overall(given: Given) -> Iterator[Product]:
    if rates := given.options.rates:
        yield from _error_products(given, sum(rates), {None: rates[0] / sum(rates)}, [], note=Note("rates_given"))
    else:
        lives, rate = _fitted(given)
        yield from _error_products(given, rate, {None: 0.5}, [*_cautions(given)], n=lives.n, note=Note("equal_shares"))


def by_colour(given: Given) -> Iterator[Product]:
    if given.options.rates:
        return
    lives, rate = _fitted(given)
    colouring = given.colouring
    failures = {code: float(lives.count @ (lives.failed & (lives.cause == code))) for code, _ in given.each_colour()}
    masked = failures.pop(UNKNOWN, 0)
    known = sum(failures.values())
    ordered = sorted(failures, key=lambda code: (code == colouring.preventive, -failures[code]))
    shares: dict[str | None, float] = {
        colouring.label(code): failures[code] / known for code in ordered if 2 <= failures[code] < known
    }
    if not shares:
        raise NoEstimate("no colour has two failures and another colour to compete with")
    missing = Missing((label, "there are too few failures") for label in colouring.labels if label not in shares)
    cautions = [*_cautions(given), *missing.cautions()]
    if masked:
        text = "Failures of unknown colour are shared among the colours as the known ones are."
        cautions.append(Caution("unknown_colour", text))
    yield from _error_products(given, rate, shares, cautions, n=lives.n)


def _fitted(given: Given) -> tuple[Lifetimes, float]:
    lives = next(samples(given)).lives
    failures, exposure = float(lives.count @ lives.failed), float(lives.count @ (lives.time - lives.entry))
    if failures < 2 or exposure <= 0:
        raise NoEstimate('a rate needs two failures and some time on test. Give the option "rates"')
    return lives, failures / exposure


def _cautions(given: Given) -> Iterator[Caution]:
    if any(given.rejected(test) for test in RENEWAL):
        text = "The rates are averages over all units and the whole window, though the sojourns are not alike."
        yield Caution("method", text)
    if given.rejected("poisson"):
        text = "These sojourns are not exponential, so the errors are a rough guide. Bounds need no such form."
        yield Caution("poor_fit", text)


def _error_products(
    given: Given, rate: float, shares: dict[str | None, float], cautions: list[Caution], **fields: Any
) -> Iterator[Product]:
    """The listings, the chart, and records with these `fields`. `shares` has each colour's part of the `rate`."""
    at = np.unique(given.at) if given.at else -np.log(_RELIABILITIES) / rate
    if at[-1] * rate > _LATEST:
        cautions = [*cautions, Caution("no_estimate", f"No error is given for times beyond {_LATEST} mean lives.")]
        at = at[at * rate <= _LATEST]
    curves = {colour: _curves(share, at * rate) for colour, share in shares.items()}

    predicted = []
    for colour, share in shares.items():
        sizes = {"rate": share * rate, "other_rate": (1 - share) * rate, "system_mean": 1 / rate}
        predicted += Estimate.each(sizes, colour=colour)
        predicted += [Estimate.of("reliability", np.exp(-rate * time), colour=colour, at=time) for time in at]
    yield Record(method="independent", estimates=predicted, cautions=cautions, **fields)
    for family in (METHOD, *FAMILIES):
        estimates = [e for c, share in shares.items() for e in _extremes(family, share, curves[c][family], at, c)]
        yield Record(method=family, estimates=estimates, cautions=cautions, **fields)

    points = [
        (colour, family, correlation, errors)
        for colour, families in curves.items()
        for family, curve in families.items()
        for correlation, errors in curve.items()
    ]
    yield Listing(
        name="sensitivity",
        caption="Errors in mean life, against correlation.",
        columns=["colour", "family", "correlation", "system_mean_error", "component_mean_error"],
        rows=[[*key, errors.system_mean, errors.component_mean] for *key, errors in points],
    )
    yield Listing(
        name="sensitivity_by_time",
        caption="Errors in reliability, against correlation.",
        columns=["colour", "family", "correlation", "at", "reliability_error", "net_survival_error"],
        rows=[
            [*key, *row]
            for *key, errors in points
            for row in np.c_[at, errors.reliability, errors.net_survival].tolist()
        ],
    )
    if given.drawn:
        yield _chart(*next(iter(curves.items())))


def _curves(share: float, time: Floats) -> dict[str, dict[float, Errors]]:
    curves = {
        family: {c: pair(family, share, c).errors(time) for c in bivariate.correlations(family)} for family in FAMILIES
    }
    lower, upper = bivariate.LowerFrechet(share), bivariate.UpperFrechet(share)
    return curves | {METHOD: {LOWEST_CORRELATION: lower.errors(time), 1.0: upper.errors(time)}}


def _extremes(
    family: str, share: float, curve: dict[float, Errors], at: Floats, colour: str | None
) -> Iterator[Estimate]:
    """The worst errors. The system's lie at the ends of a family's correlations; the component's are searched for."""
    for end, correlation in (("lower", min(curve)), ("upper", max(curve))):
        errors = curve[correlation]
        yield Estimate.of(f"correlation_{end}", correlation, colour=colour)
        yield Estimate.of(f"system_mean_error_{end}", errors.system_mean, colour=colour)
        for time, error in zip(at, errors.reliability, strict=True):
            yield Estimate.of(f"reliability_error_{end}", error, colour=colour, at=time)
    if family != METHOD:
        worst = bivariate.worst_correlation(family, share)
        yield Estimate.of("component_mean_error", pair(family, share, worst).component_mean_error(), colour=colour)
        yield Estimate.of("worst_correlation", worst, colour=colour)


def _chart(colour: str | None, curves: dict[str, dict[float, Errors]]) -> Chart:
    panels = []
    for place, name in enumerate(("system_mean", "component_mean")):
        marks = [Mark(kind="rule", y=[0])]
        for hue, (family, curve) in enumerate(curves.items()):
            errors = np.array([getattr(each, name) for each in curve.values()])
            errors[errors > _LARGEST_DRAWN] = np.nan
            # The two panels share one legend between them.
            label = family.replace("_", " ").title() if hue // 3 == place else None
            if family == METHOD:
                marks.append(Mark(kind="points", x=list(curve), y=errors, label=label and "Fréchet limits"))
            else:
                marks.append(Mark(kind="line", x=list(curve), y=errors, label=label, hue=hue))
        y_label = f"Error in {name.replace('_', ' ')} life"
        panels.append(Panel(x_label="Correlation of the two lives", y_label=y_label, y_scale="percent", marks=marks))
    caption = (
        "Left: how far the system's true mean life is from what independence predicts. Right: how far the mean life "
        f"of {colour or 'the first component'}, estimated from such systems, is from the truth (drawn up to 200%)."
    )
    return Chart(caption=caption, panels=panels)


STEP = Step(
    "sensitivity",
    "Error from assuming independence",
    "model",
    150,
    METHOD,
    overall,
    by_colour,
    kinds=("events", "lifetimes"),
    options=Options,
    route=lambda given: Route((), "it runs only when the spec asks for it"),
    assumes=RENEWAL,
    parts="refuses",
    estimates=(
        *("rate", "other_rate", "system_mean", "reliability", "component_mean_error", "worst_correlation"),
        *("correlation_lower", "system_mean_error_lower", "reliability_error_lower"),
        *("correlation_upper", "system_mean_error_upper", "reliability_error_upper"),
    ),
)
