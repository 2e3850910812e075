"""Rank the models of recurrent events by AIC, each fitted to the same data by the same kind of likelihood."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from sojourn.stats.inference import NoEstimate
from sojourn.stats.recurrent.goodness_of_fit import deviance_test
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
from sojourn.stats.recurrent.trend_renewal import constant_rate, log_linear_rate, power_law_rate, weibull_renewal
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Listing, Note, Product, Record
from sojourn.steps.routes import on_rejection_of
from sojourn.steps.step import Route, Step
from sojourn.steps.support.cautions import gap_cautions
from sojourn.steps.support.recurrent_models import likelihood_data
from sojourn.steps.support.verdicts import fields_of_likelihood

CANDIDATES = ("frailty", "nhpp", "trend_renewal", "virtual_age")
#: Fitted here, with their numbers of parameters, unless an earlier step has them by the right likelihood.
BASELINES = {
    "poisson": (constant_rate, 1),
    "weibull_renewal": (weibull_renewal, 2),
    "power_law": (power_law_rate, 2),
    "log_linear": (log_linear_rate, 2),
}
TITLES = {
    "poisson": "constant Poisson",
    "weibull_renewal": "Weibull renewal",
    "power_law": "power-law Poisson",
    "log_linear": "log-linear Poisson",
    "frailty": "gamma frailty",
    "trend_renewal": "trend-renewal",
    "kijima_1": "Kijima I",
    "kijima_2": "Kijima II",
}
_PREVENTIVE = "preventive_"


@dataclass(frozen=True)
class _Candidate:
    log_likelihood: float
    parameters: int
    fit_p_value: float | None

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood


def route(given: Given) -> Route:
    because = on_rejection_of(given, "stationarity", "homogeneity").because
    return Route(because, "neither a trend nor a difference between units led to rival models")


def by_colour(given: Given) -> Iterator[Product]:
    """Only a model that tells failures from preventive work has a likelihood that depends on the colouring."""
    if any(r.method.startswith(_PREVENTIVE) and r.status == "ok" for r in given.earlier.get("virtual_age", ())):
        yield from run(given)


def run(given: Given) -> Iterator[Product]:
    preventive = given.preventive
    data = likelihood_data(given) if preventive is None else LikelihoodIntervals.of(given.histories, preventive)
    n, prefix = data.seen_whole().n, _PREVENTIVE if given.colours else ""
    fits = _earlier(given, data.kind, n)
    for name, (baseline, parameters) in BASELINES.items():
        if name not in fits:
            try:
                fit = given.kept(baseline, partial(baseline, data)) if preventive is None else baseline(data)
            except NoEstimate as reason:
                note = Note("model", TITLES[name])
                yield Record(method=prefix + name, status="not_estimable", reason=str(reason), note=note)
                continue
            test = deviance_test(fit)
            fits[name] = _Candidate(fit.log_likelihood, parameters, test.p_value if test else None)

    # Rounded, so that two models that coincide keep one order whatever the time unit.
    lowest = min(fit.aic for fit in fits.values())
    behind = dict(sorted(((name, fit.aic - lowest) for name, fit in fits.items()), key=lambda row: round(row[1], 3)))
    cautions = list(_cautions(given, "frailty" in fits))
    for name, difference in behind.items():
        yield Record(
            method=prefix + name,
            n=n,
            p_value=fits[name].fit_p_value,
            note=Note("model", TITLES[name]),
            estimates=[Estimate.of("parameters", fits[name].parameters), Estimate.of("aic_difference", difference)],
            cautions=cautions,
            **fields_of_likelihood(fits[name].log_likelihood, fits[name].parameters, data.kind),
        )
    yield Listing(
        name="model_comparison",
        caption=f"Models by AIC, best first. The likelihood is of {data.kind}.",
        columns=["model", "likelihood", "parameters", "log_likelihood", "aic", "aic_difference"],
        rows=[[m, data.kind, fits[m].parameters, fits[m].log_likelihood, fits[m].aic, behind[m]] for m in behind],
    )
    if given.drawn:
        yield _chart(behind)


def _earlier(given: Given, kind: str, n: int) -> dict[str, _Candidate]:
    """The fits of earlier steps whose likelihood is of this `kind` and of these `n` observations."""
    fits = {}
    for step in CANDIDATES:
        for record in given.earlier.get(step, ()):
            if (record.likelihood, record.n) == (kind, n):
                assert record.aic is not None and record.log_likelihood is not None
                name = step if step in TITLES else record.method.removeprefix(_PREVENTIVE)
                parameters = round(record.aic / 2 + record.log_likelihood)
                fits[name] = _Candidate(record.log_likelihood, parameters, record.p_value)
    return fits


def _cautions(given: Given, with_frailty: bool) -> Iterator[Caution]:
    yield from gap_cautions(given)
    if given.rejected("renewal") and not given.rejected("stationarity"):
        text = "Successive gaps are correlated, which makes a difference in AIC look surer than it is."
        yield Caution("correlated", text)
    if given.units_differ:
        text = f"The units differ, which {'only frailty' if with_frailty else 'no model here'} allows for."
        yield Caution("units_differ", text)


def _chart(behind: dict[str, float]) -> Chart:
    x, y = list(behind.values()), range(len(behind))
    marks = [Mark(kind="spans", y=y, low=[0] * len(x), high=x, hue=0), Mark(kind="points", x=x, y=y, hue=0)]
    panel = Panel(x_label="AIC above the lowest", marks=marks, rows=[TITLES[name] for name in behind])
    return Chart(caption="How far each model falls behind the best.", panels=[panel])


STEP = Step(
    "comparison",
    "Comparison of models",
    "model",
    90,
    "poisson",
    run,
    by_colour,
    after=CANDIDATES,
    route=route,
    estimates=("parameters", "aic_difference"),
)
