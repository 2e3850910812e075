"""Constant rates: exact, under a prior, and shrunken towards each other; for a log, for totals and for lifetimes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from sojourn.spec.base_model import Section
from sojourn.spec.dataset import SECONDS, seconds_in
from sojourn.stats.arrays import Flags, group_sums
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.stats.recurrent.rate_prior import fit_rate_prior
from sojourn.stats.recurrent.rates import FEWEST_EVENTS_FOR_SCATTER, batched_rates, exact_rate, posterior_rate
from sojourn.stats.survival.given_shape import GivenShape
from sojourn.steps.charts import Chart, forest
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Product, Record
from sojourn.steps.routes import RENEWAL, UNITS_DIFFER, obstacle, stands
from sojourn.steps.step import Route, Step
from sojourn.steps.support.lifetime_samples import samples_to_fit
from sojourn.steps.support.recurrent_models import events_by_colour, mean_gap, watched_groups
from sojourn.steps.support.verdicts import fields_of_test
from sojourn.wording.numbers import singular

SHRUNKEN = "empirical_bayes"
_MOST_ROWS = 20
#: With fewer failures among lifetimes, a constant rate is about all that can be bounded.
_FEW_FAILURES = 3
_CONSTANT = Caution(
    "method", "A constant rate is assumed. Items that wear out will fail faster beyond the ages that were watched."
)


class Options(Section):
    prior_alpha: float | None = Field(
        default=None, gt=0, le=1e9, description="A gamma prior for the rate: its shape, or the events that it is worth."
    )
    prior_beta: float | None = Field(
        default=None, ge=0, le=1e18, description="The time, in `time_unit`, in which it expects so many events."
    )

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.prior_alpha is None) != (self.prior_beta is None):
            raise ValueError(
                'give both "prior_alpha" and "prior_beta". The prior\'s mean rate is the first over the second.'
            )
        return self


class _Count(NamedTuple):
    labels: dict[str, str]
    events: float
    exposure: float
    #: The watch ended at the last event.
    closed: bool = False


def _obstacle(given: Given) -> str | None:
    """Why the stratum as a whole has no one constant rate."""
    if given.stratum.lives is not None or given.stratum.watch.totals:
        return None
    return UNITS_DIFFER if given.units_differ else obstacle(given, "stationarity", "renewal", "poisson")


def route(given: Given) -> Route:
    if given.stratum.lives is not None:
        failures = given.stratum.failures.n_events
        few = ("there are too few failures to show how the rate changes with age",) * (failures < _FEW_FAILURES)
        return Route(few, "lives need not fail at a constant rate")
    if given.stratum.watch.totals:
        return Route(("the rows are counts and times in service",))
    if given.units_differ:
        return Route((UNITS_DIFFER,))
    if reason := _obstacle(given):
        return Route((), f"{reason}, so exact Poisson intervals would mislead")
    return Route((stands(given, "poisson", "Poisson"),))


def run(given: Given) -> Iterator[Product]:
    if given.colours and given.stratum.lives is not None:
        return
    records = list(_records(given))
    yield from records
    if given.colours:
        rates = {str(e.colour): e for e in records[0].estimates if e.name == "rate" and not (e.unit or e.group)}
    else:
        shown = (record for record in records if record.method in ("exact", "per_unit"))
        rates = {e.unit or e.group or "all": e for record in shown for e in record.estimates if e.name == "rate"}
    if given.drawn and len(rates) > (0 if given.colours else 1):
        yield _chart(given, rates)


def _records(given: Given) -> Iterator[Record]:
    stratum, reason, cautions = given.stratum, _obstacle(given), []
    n = int(given.histories.counted.sum()) if stratum.histories else stratum.failures.n_events
    if given.rejected("stationarity") or (given.colours and given.rejected("colour_stationarity")):
        text = "The rates change over time, so these are averages over the window and not today's."
        cautions.append(Caution("changing_rate", text))
    cautions += [_CONSTANT] if stratum.lives is not None or stratum.watch.totals else []
    for_an_audit = given.requested or stratum.watch.totals or stratum.lives is not None
    shrunken = _shrunken(given, n, cautions) if for_an_audit and stratum.histories and not given.colours else None
    if stratum.watch.totals and shrunken and (shrunken.p_value or 1) <= given.alpha:
        reason = UNITS_DIFFER
    if for_an_audit or not reason:
        counts, options = list(_counts(given)), given.options
        pooled = [Caution("poor_fit", f"These intervals assume one Poisson process, but {reason}.")] if reason else []
        ways: dict[str, Callable[[_Count], Interval]] = {
            "exact": lambda c: exact_rate(c.events, c.exposure, closed=c.closed)
        }
        ways |= {"jeffreys": lambda c: posterior_rate(c.events, c.exposure)} if for_an_audit else {}
        if options.prior_alpha and not given.colours:
            ways["gamma_prior"] = lambda c: posterior_rate(
                c.events, c.exposure, options.prior_alpha, options.prior_beta
            )
        for method, way in ways.items():
            each = counts if method == "exact" else [*counts, *(_of_units(given) if stratum.watch.totals else ())]
            estimates = [estimate for count in each for estimate in _estimates(given, way(count), count.labels)]
            yield Record(method=method, n=n, estimates=estimates, cautions=pooled + cautions)
    if stratum.watch.totals and len(stratum.units) > 1:
        own = (_estimates(given, exact_rate(c.events, c.exposure), c.labels) for c in _of_units(given))
        yield Record(
            method="per_unit", n=n, estimates=[estimate for each in own for estimate in each], cautions=cautions
        )
    elif stratum.histories and given.units_differ:
        yield _batched(given, n, cautions)
    yield from filter(None, [shrunken])


def _counts(given: Given) -> Iterator[_Count]:
    """Of the whole stratum and of each group, by colour if there is a colouring."""
    if not given.stratum.histories:
        for sample in samples_to_fit(given.of_failures()):
            # Failures between inspections count as the exact ones that have the same likelihood.
            with suppress(*[NoEstimate] * bool(sample.labels)):
                fit = GivenShape.of(sample.lives, 1.0)
                yield _Count(sample.labels, fit.failures, fit.exposure * np.exp(fit.top))
        return
    for group, part in watched_groups(given):
        histories = part.histories
        for colour, chosen in events_by_colour(given, part):
            closed = chosen is None and bool(histories.failure_truncated[histories.exposure > 0].all())
            yield _Count(group | colour, float(_counted(part, chosen).sum()), float(histories.exposure.sum()), closed)


def _counted(given: Given, chosen: Flags | None) -> Flags:
    return given.histories.counted if chosen is None else given.histories.counted & chosen


def _of_units(given: Given) -> list[_Count]:
    """Each unit that was watched, if there are several."""
    histories, names = given.histories, given.stratum.units
    return [
        _Count({"unit": names[unit], **colour}, float(events[unit]), float(histories.exposure[unit]))
        for colour, chosen in events_by_colour(given, given)
        for events in [group_sums(histories.unit, _counted(given, chosen), histories.n_units)]
        for unit in np.flatnonzero(histories.exposure > 0)
        if len(names) > 1
    ]


def _batched(given: Given, n: int, cautions: Sequence[Caution]) -> Record:
    estimates = [
        estimate
        for colour, chosen in events_by_colour(given, given)
        for unit, rate in batched_rates(given.histories, chosen).items()
        for estimate in Estimate.each(
            {"rate": rate, "mean_gap": mean_gap(rate)}, unit=given.stratum.units[unit], **colour
        )
    ]
    if np.any(given.histories.counts < FEWEST_EVENTS_FOR_SCATTER) or given.colours:
        text = f"A rate that rests on fewer than {FEWEST_EVENTS_FOR_SCATTER} events has a Poisson interval."
        cautions = [*cautions, Caution("few_data", text)]
    return Record(method="per_unit", n=n, estimates=estimates, cautions=list(cautions))


def _shrunken(given: Given, n: int, cautions: Sequence[Caution]) -> Record:
    """Across the units, and across the groups. The record's test and likelihood are of the first that has a fit."""
    groups = [count for count in _counts(given) if count.labels]
    estimates, reason = [], ""
    fields: dict[str, Any] = {}
    for suffix, counts in (("", _of_units(given)), ("_of_groups", groups)):
        try:
            prior = fit_rate_prior(np.array([c.events for c in counts]), np.array([c.exposure for c in counts]))
        except NoEstimate as error:
            reason = str(error)
            continue
        fields = fields or {
            "log_likelihood": prior.log_likelihood,
            "likelihood": "counts",
            **fields_of_test(prior.test),
        }
        estimates += Estimate.each(
            {f"alpha{suffix}": prior.alpha, f"beta{suffix}": prior.beta, f"prior_mean{suffix}": prior.mean}
        )
        estimates += [
            e for count, rate in zip(counts, prior.rates, strict=True) for e in _estimates(given, rate, count.labels)
        ]
    if not estimates:
        return Record(method=SHRUNKEN, status="not_estimable", reason=reason)
    return Record(method=SHRUNKEN, n=n, estimates=estimates, cautions=list(cautions), **fields)


def _estimates(given: Given, rate: Interval, labels: dict[str, str]) -> list[Estimate]:
    """The rate in the time unit, its reciprocal, and the rate for a year and a million hours of running."""
    sizes = {"rate": rate, "mean_gap": mean_gap(rate)}
    if unit := seconds_in(given.stratum.clock.age_unit):
        for name, seconds in (("rate_per_year", SECONDS["years"]), ("rate_per_million_hours", 1e6 * SECONDS["hours"])):
            sizes[name] = Interval(*(None if part is None else part * seconds / unit for part in vars(rate).values()))  # type: ignore[arg-type]
    return Estimate.each(sizes, **labels)


def _chart(given: Given, rates: dict[str, Estimate]) -> Chart:
    highest = sorted(rates, key=lambda name: -(rates[name].value or 0))[:_MOST_ROWS]
    sizes = {name: Interval(rates[name].value or 0, None, rates[name].lower, rates[name].upper) for name in highest}
    unit = singular(given.stratum.clock.unit)
    caption = f"Event rates with {current_level().called('intervals')}."
    caption += " The highest are shown." * (len(rates) > _MOST_ROWS)
    of_units = any(rates[name].unit for name in highest)
    return Chart(caption=caption, panels=[forest(sizes, f"Events per {unit} of operation", 0, of_units=of_units)])


STEP = Step(
    "rates",
    "Constant rates",
    "model",
    20,
    "exact",
    run,
    run,
    kinds=("events", "lifetimes"),
    options=Options,
    route=route,
    assumes=(*RENEWAL, "poisson"),
    takes_counts=True,
    takes_intervals=True,
    takes_totals=True,
    asides=("jeffreys", SHRUNKEN),
    estimates=(
        *("rate", "mean_gap", "rate_per_year", "rate_per_million_hours"),
        *("alpha", "beta", "prior_mean", "alpha_of_groups", "beta_of_groups", "prior_mean_of_groups"),
    ),
)
