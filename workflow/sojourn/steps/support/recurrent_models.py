"""What the models of a whole history share: their records, their cautions and their figure of fit."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from sojourn.stats.inference import Interval
from sojourn.stats.recurrent.goodness_of_fit import (
    bands_for,
    deviance_test,
    residuals_by_age,
    residuals_by_time_since_event,
)
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals, is_coarse, spread_ties
from sojourn.stats.recurrent.rates import exact_rate
from sojourn.stats.recurrent.transformed_weibull import TransformedFit
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Record
from sojourn.steps.support.verdicts import fields_of_test
from sojourn.wording.numbers import rough


def estimates_named(sizes: Mapping[str, Interval], labels: Mapping[str, str]) -> list[Estimate]:
    return [Estimate.of(name, size, **labels) for name, size in sizes.items()]


def stays_of(given: Given) -> LikelihoodIntervals:
    """Those in which every event is a failure."""
    return given.kept(LikelihoodIntervals, lambda: LikelihoodIntervals.of(given.histories))


def plain_fit(
    given: Given, model: Callable[[LikelihoodIntervals], TransformedFit], stays: LikelihoodIntervals
) -> TransformedFit:
    """`stays` are from `stays_of`, so a simple model that several steps set beside their own is fitted once."""
    return given.kept(model, lambda: model(stays))


def fitted(
    method: str, fit: TransformedFit, parameters: int, estimates: list[Estimate], cautions: Iterable[Caution]
) -> Record:
    """Its statistic and p-value are those of the test of fit, and its note names the scale that fits worse."""
    return Record(
        method=method,
        n=fit.data.n,
        log_likelihood=fit.log_likelihood,
        aic=2 * parameters - 2 * fit.log_likelihood,
        likelihood=fit.data.kind,
        estimates=estimates,
        cautions=list(cautions),
        **fields_of_test(deviance_test(fit)),
    )


def window_cautions(given: Given) -> Iterator[Caution]:
    histories = given.histories
    if np.any(~histories.new_at_start & (histories.start == histories.origin)):
        yield Caution(
            "late_entry",
            "Age counts from the start of each unit's log, as if the unit were new then. If it was not, "
            "give its age in the column named by dataset.columns.entry.",
        )
    if histories.failure_truncated.sum() > max(1, histories.counted.sum() / 20):
        yield Caution(
            "short_histories",
            "The histories are short and end at an event. If the units ran on after that without one, the fit "
            "overstates their rates and their rise with age: set dataset.observation.end.",
        )


def gap_cautions(given: Given) -> Iterator[Caution]:
    """For a model that gives the gaps a Weibull form."""
    histories = given.histories
    if ties := spread_ties(histories):
        yield Caution(
            "coarse_clock",
            f"{ties:,} of the gaps {'is' if ties == 1 else 'are'} made up, by spreading simultaneous rows over one "
            "tick of the clock. A Weibull shape and an AIC turn on the shortest gaps, so here they can mislead. "
            "With simultaneous: merge they do not.",
        )
    elif is_coarse(histories) and histories.merged:
        yield Caution(
            "coarse_clock", "The clock is coarse beside the gaps, so the likelihood is of which ticks had an event."
        )


def fit_chart(given: Given, fits: Mapping[str, TransformedFit], what: str = "Events") -> Chart:
    """The fits must be of the same stays."""
    running, ratios, rows = [], [Mark(kind="rule", y=[1])], []
    for hue, (label, fit) in enumerate(fits.items()):
        tally = residuals_by_age(fit, 30)
        first = fit.data.span * float((fit.data.renewed + fit.data.entry).min())
        age = np.r_[first, tally.time]
        if not hue:
            running.append(Mark(kind="line", x=age, y=np.r_[0, tally.observed], label="observed"))
        running.append(Mark(kind="line", x=age, y=np.r_[0, tally.expected], label=label, hue=hue, dashed=True))

        tally = residuals_by_time_since_event(fit, min(bands_for(fit.data.n), 6))
        seen, expected = np.diff(tally.observed, prepend=0), np.maximum(np.diff(tally.expected, prepend=0), 1e-9)
        sizes = [exact_rate(events, exposure) for events, exposure in zip(seen, expected, strict=True)]
        y, low, high = ([getattr(size, part) for size in sizes] for part in ("value", "lower", "upper"))
        x = np.arange(len(sizes)) + 0.2 * (hue - (len(fits) - 1) / 2)
        ratios.append(Mark(kind="points", x=x, y=y, low=low, high=high, hue=hue))
        rows = [*(f"≤ {rough(edge, 3)}" for edge in tally.time[:-1]), "longer"]
    panels = [
        Panel(x_label=given.timed("Operating age"), y_label=f"{what} so far, all units", marks=running),
        Panel(
            x_label=given.timed("Time since the last event"), y_label="Observed / expected", marks=ratios, columns=rows
        ),
    ]
    caption = (
        f"{what} against those that the fit expects, given each unit's history: by age, and by time since the "
        "last event with 95% intervals."
    )
    return Chart(caption=caption, panels=panels)
