"""What the models of recurrent events share: their data, their records and their chart of residuals."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sojourn.stats.arrays import Flags
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval
from sojourn.stats.recurrent import goodness_of_fit
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
from sojourn.stats.recurrent.rates import exact_rate
from sojourn.stats.recurrent.transformed_weibull import TransformedFit
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.given import Given
from sojourn.steps.products import Record
from sojourn.steps.support.verdicts import fields_of_likelihood, fields_of_test
from sojourn.wording.numbers import rough


def watched_groups(given: Given) -> list[tuple[dict[str, str], Given]]:
    """The whole stratum, and then each group that was watched for any time, with the labels for their estimates."""
    return [(labels, part) for labels, part in given.with_groups() if not labels or part.histories.exposure.any()]


def events_by_colour(given: Given, part: Given) -> list[tuple[dict[str, str], Flags | None]]:
    """The label of each of the stratum's colours, and flags for its events in `part`. None stands for all events."""
    if not given.colours:
        return [({}, None)]
    return [({"colour": label}, part.colouring.code == code) for code, label in given.each_colour()]


def likelihood_data(given: Given) -> LikelihoodIntervals:
    """The stratum's histories as intervals for a likelihood, with every event taken as a failure."""
    return given.kept(LikelihoodIntervals, lambda: LikelihoodIntervals.of(given.histories))


def fit_record(method: str, fit: TransformedFit, parameters: int, **fields: Any) -> Record:
    """Its statistic and p-value are those of the test of fit, and its note names the time scale that fits worse."""
    fields |= fields_of_likelihood(fit.log_likelihood, parameters, fit.data.kind)
    return Record(method=method, n=fit.data.n, **fields, **fields_of_test(goodness_of_fit.deviance_test(fit)))


def fit_chart(given: Given, fits: Mapping[str, TransformedFit], what: str = "Events") -> Chart:
    """Observed against expected events for each of `fits`, which must be to the same data."""
    running, ratios, rows = [], [Mark(kind="rule", y=[1])], []
    for hue, (label, fit) in enumerate(fits.items()):
        residuals = goodness_of_fit.residuals_by_age(fit, 30)
        first = fit.data.span * float((fit.data.renewed + fit.data.entry).min())
        age = np.r_[first, residuals.time]
        if not hue:
            running.append(Mark(kind="line", x=age, y=np.r_[0, residuals.observed], label="observed"))
        running.append(Mark(kind="line", x=age, y=np.r_[0, residuals.expected], label=label, hue=hue, dashed=True))

        residuals = goodness_of_fit.residuals_by_time_since_event(fit, min(goodness_of_fit.bands_for(fit.data.n), 6))
        seen, expected = np.diff([residuals.observed, residuals.expected], prepend=0)
        sizes = [exact_rate(events, max(exposure, 1e-9)) for events, exposure in zip(seen, expected, strict=True)]
        y, low, high = ([getattr(size, part) for size in sizes] for part in ("value", "lower", "upper"))
        x = np.arange(len(sizes)) + 0.2 * (hue - (len(fits) - 1) / 2)
        ratios.append(Mark(kind="points", x=x, y=y, low=low, high=high, hue=hue))
        rows = [*(f"≤ {rough(edge, 3)}" for edge in residuals.time[:-1]), "longer"]
    by_age = Panel(
        x_label=given.timed(f"Operating {given.stratum.age_noun}"), y_label=f"{what} so far, all units", marks=running
    )
    by_gap = Panel(x_label=given.age_label, y_label="Observed / expected", marks=ratios, columns=rows)
    caption = (
        f"{what} against those that the fit expects, given each unit's history: by age, and by time since the "
        f"last event with {current_level().called('intervals')}."
    )
    return Chart(caption=caption, panels=[by_age, by_gap])


def mean_gap(rate: Interval) -> Interval:
    """The reciprocal of a rate, with its limits. It is infinite where the rate is 0."""
    value, lower, upper = (1 / x if x else np.inf for x in (rate.value, rate.upper, rate.lower))
    return Interval(value, None, lower, upper)
