"""Is the event rate free of trend?"""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.assumptions.trend import exponential_scores, laplace, mil_hdbk_189, rank_trend, window_shares
from sojourn.steps.charts import Chart, Mark, Panel, thinned
from sojourn.steps.given import Given
from sojourn.steps.products import Notice, Product, Record
from sojourn.steps.step import Step
from sojourn.steps.support.verdicts import Method, run_tests

METHODS: dict[str, Method] = {
    "rank_trend": lambda given, rng: rank_trend(given.histories),
    "laplace": lambda given, rng: laplace(given.histories),
    "exponential_scores": lambda given, rng: exponential_scores(given.histories),
    "mil_hdbk_189": lambda given, rng: mil_hdbk_189(given.histories),
}
DECIDING = "rank_trend"
_MOST_UNITS = 8
#: Without a hump, the z-score of curvature falls below this in one log in a thousand.
_HUMP = -3.09


def run(given: Given) -> Iterator[Product]:
    deciding, *others = run_tests(given, METHODS, DECIDING)
    yield from (deciding, *others)
    if has_hump(deciding):
        yield Notice(
            kind="hump",
            headline="Events are more frequent in mid-window than at either end.",
            finding=f"The curvature is {-_curvature(deciding):.1f} standard errors from none.",
            consequence="This is neither a steady trend nor a bathtub, so the trend test does not count it. But the "
            "rate is not constant: averages understate the middle, and gaps look correlated and bursty.",
            remedy="If use or record-keeping built up and tailed off, keep the steady years with `window` or "
            "`dataset.observation`.",
        )
    if given.drawn and given.histories.interior.any():
        yield _chart(given)


def _curvature(deciding: Record) -> float:
    return next((e.value for e in deciding.estimates if e.name == "curvature_z"), None) or 0.0


def has_hump(deciding: Record) -> bool:
    """Whether events peak in mid-window with no trend. With a trend, curvature says only that it levels off."""
    return deciding.verdict == "not_rejected" and _curvature(deciding) < _HUMP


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
    each = Panel(x_label=given.timed("Operating age"), y_label="Events so far", marks=marks)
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
    estimates=("shape", "curvature_z"),
)
