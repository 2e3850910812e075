"""Does the mix of colours stay the same over time?"""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.arrays import group_sums
from sojourn.stats.assumptions.colour_stationarity import halves, share_drift
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.steps.charts import Chart, Mark, hue_of
from sojourn.steps.given import Given
from sojourn.steps.products import Product
from sojourn.steps.step import Step
from sojourn.steps.support.verdicts import Method, run_tests

METHODS: dict[str, Method] = {
    "share_drift": lambda given, rng: share_drift(given.histories, given.colouring.code),
    "halves": lambda given, rng: halves(given.histories, given.colouring.code),
}
DECIDING = "share_drift"


def run(given: Given) -> Iterator[Product]:
    yield from run_tests(given, METHODS, DECIDING)
    if given.drawn:
        yield from _chart(given)


def _chart(given: Given) -> Iterator[Chart]:
    time, colour, clock = given.histories.time, given.colouring.code, given.stratum.clock
    ordered = time[colour != UNKNOWN]
    if len(ordered) < 10:
        return
    ordered.sort()
    periods, width = int(np.clip(np.sqrt(len(ordered)) / 3, 2, 12)), len(given.colouring.labels) - UNKNOWN
    cuts = ordered[np.arange(1, periods) * (len(ordered) - 1) // periods]
    cell = np.searchsorted(cuts, time) * width + (colour - UNKNOWN)
    table = group_sums(cell, None, periods * width).reshape(periods, width)[:, 1:]
    table = table[table.any(axis=1)]
    events = table.sum(axis=1)
    middle = clock.days_since_1970(np.add.reduceat(ordered, (np.cumsum(events) - events).astype(np.int64)) / events)
    marks = [
        Mark(kind="line", x=middle, y=table[:, code] / events, label=label, hue=hue_of(code))
        for code, label in enumerate(given.colouring.labels)
        if table[:, code].any()
    ]
    panel = given.panel_over_time("Time", "Share of events", [Mark(kind="rule", y=[0]), *marks])
    caption = "Each colour's share of the events of known colour, in periods that hold equally many events."
    if given.histories.n_units > 1:
        caption += " Units that join or leave the fleet can move these lines too."
    yield Chart(caption=caption, panels=[panel.model_copy(update={"y_scale": "percent"})])


STEP = Step(
    "colour_stationarity",
    "Colour stationarity",
    "test",
    30,
    DECIDING,
    by_colour=run,
    after=("homogeneity", "independence"),
    takes_counts=True,
    scale="calendar",
    estimates=("share_drift",),
)
