"""Is the event rate steady: free of a trend, a bathtub, a hump, a step and a season?"""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.assumptions.stationarity import steady_rate
from sojourn.stats.assumptions.trend import exponential_scores, laplace, mil_hdbk_189, window_shares
from sojourn.steps.charts import Chart, Mark, Panel, thinned
from sojourn.steps.given import Given
from sojourn.steps.products import Product
from sojourn.steps.step import Step
from sojourn.steps.support.verdicts import Method, run_tests

METHODS: dict[str, Method] = {
    "rank_trend": lambda given, rng: steady_rate(given.settled().histories, given.stratum.clock.calendar, given.alpha),
    "laplace": lambda given, rng: laplace(given.histories),
    "exponential_scores": lambda given, rng: exponential_scores(given.histories),
    "mil_hdbk_189": lambda given, rng: mil_hdbk_189(given.histories),
}
DECIDING = "rank_trend"
_MOST_UNITS = 8


def run(given: Given) -> Iterator[Product]:
    # Stragglers after a log has stopped are real events, which only the counts of the deciding test would mistake.
    given = given if given.stratum.watch.stops else given.settled()
    yield from run_tests(given, METHODS, DECIDING)
    if given.drawn and given.histories.interior.any():
        yield _chart(given)


def _chart(given: Given) -> Chart:
    histories, ages = given.histories, given.histories.operating
    fraction = np.sort(window_shares(histories)[0])
    shown = thinned(len(fraction))
    x, y = np.r_[0, fraction[shown], 1], np.r_[0, (shown + 1) / len(fraction), 1]
    pooled = Panel(
        x_label="Share of the unit's window",
        y_label="Share of events so far",
        x_scale="percent",
        y_scale="percent",
        marks=[
            Mark(kind="line", x=[0, 1], y=[0, 1], label="no trend", dashed=True),
            Mark(kind="step", x=x, y=y, label="observed"),
        ],
    )
    caption = "Where the events fall in their units' windows. Below the diagonal, events grow more frequent."
    if histories.n_units > _MOST_UNITS:
        return Chart(caption=caption, panels=[pooled])
    marks = []
    for index, name in enumerate(given.stratum.units):
        time = np.r_[ages.start[index], ages.time[histories.counted & (histories.unit == index)]]
        count = thinned(len(time))
        x, y = np.r_[time[count], ages.end[index]], np.r_[count, count[-1]]
        marks.append(Mark(kind="step", x=x, y=y, label=name if histories.n_units > 1 else None, hue=index))
    each = Panel(
        x_label=given.timed(f"Operating {given.stratum.age_noun}"), y_label="Events so far", marks=marks, of_units=True
    )
    return Chart(
        caption=f"Each unit's count of events, which is straight if there is no trend. {caption}", panels=[each, pooled]
    )


STEP = Step(
    "stationarity",
    "Stationarity",
    "test",
    50,
    DECIDING,
    overall=run,
    after=("colour_blindness",),
    takes_counts=True,
    scale="both",
    estimates=("shape", "curvature_z"),
)
