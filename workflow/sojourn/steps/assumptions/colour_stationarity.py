"""Does the mix of colours stay the same over time?"""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.arrays import totals
from sojourn.stats.colour_mix import halves, share_drift
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.steps.charts import Chart, Mark, Panel, hue_of
from sojourn.steps.given import Given
from sojourn.steps.judging import Method, judged
from sojourn.steps.products import Product
from sojourn.steps.step import Step

METHODS: dict[str, Method] = {
    "share_drift": lambda given, rng: share_drift(given.histories, given.colouring.code),
    "halves": lambda given, rng: halves(given.histories, given.colouring.code),
}
DECIDING = "share_drift"


def run(given: Given) -> Iterator[Product]:
    yield from judged(given, METHODS, DECIDING)
    known = given.colouring.code != UNKNOWN
    time, colour, clock = given.histories.time[known], given.colouring.code[known], given.stratum.clock
    if not given.drawn or len(time) < 10:
        return
    periods = int(np.clip(np.sqrt(len(time)) / 3, 2, 12))
    _, period = np.unique(
        np.searchsorted(np.quantile(time, np.arange(1, periods) / periods), time), return_inverse=True
    )
    events = totals(period, None, 0)
    middle = clock.days_since_1970(totals(period, time, 0) / events)
    marks = [
        Mark(kind="line", x=middle, y=totals(period, colour == code, 0) / events, label=label, hue=hue_of(code))
        for code, label in enumerate(given.colouring.labels)
        if np.any(colour == code)
    ]
    panel = Panel(
        x_label="Date" if clock.dated else given.timed("Time"),
        y_label="Share of events",
        x_scale="date" if clock.dated else "linear",
        y_scale="percent",
        marks=[Mark(kind="rule", y=[0]), *marks],
    )
    caption = "Each colour's share of the events of known colour, in periods that hold equally many events."
    if given.histories.n_units > 1:
        caption += " Units that join or leave the fleet can move these lines too."
    yield Chart(caption=caption, panels=[panel])


STEP = Step(
    "colour_stationarity",
    "Colour stationarity",
    "test",
    30,
    DECIDING,
    by_colour=run,
    after=("homogeneity", "independence"),
)
