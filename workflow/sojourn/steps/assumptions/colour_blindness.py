"""Is what follows an event the same whatever that event's colour?"""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.colour_memory import intensity, previous_colour, sojourns_after_colours, transitions
from sojourn.stats.incidence import kaplan_meier
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.steps.charts import Chart, Mark, Panel, grid_through, hue_of, stepped
from sojourn.steps.given import Given
from sojourn.steps.judging import Method, judged
from sojourn.steps.products import Product
from sojourn.steps.step import Step

METHODS: dict[str, Method] = {
    "previous_colour": lambda given, rng: previous_colour(given.histories, given.colouring.code),
    "intensity": lambda given, rng: intensity(given.histories, given.colouring.code),
    "transitions": lambda given, rng: transitions(given.histories, given.colouring.code),
}
DECIDING = "previous_colour"


def run(given: Given) -> Iterator[Product]:
    yield from judged(given, METHODS, DECIDING)
    if given.drawn:
        yield from _chart(given)


def _chart(given: Given) -> Iterator[Chart]:
    sojourns, before = sojourns_after_colours(given.histories, given.colouring.code)
    after = np.r_[given.colouring.code, UNKNOWN][sojourns.closing]
    shown = [(code, label) for code, label in enumerate(given.colouring.labels) if np.sum(before == code) >= 5]
    if len(shown) < 2:
        return
    curves, repeats = [], np.full((2, len(shown)), np.nan)
    for place, (code, label) in enumerate(shown):
        lives = sojourns.where(before == code).lifetimes()
        grid = grid_through(lives.time, 0, min(lives.time.max(), np.quantile(sojourns.length, 0.98)))
        curves.append(stepped(kaplan_meier(lives, grid), f"after {label}", hue_of(code), band=False))
        for row, following in enumerate((before == code, before != code)):
            if np.any(following := following & (after != UNKNOWN)):
                repeats[row, place] = np.mean(after[following] == code)
    bars = [
        Mark(kind="bars", x=range(len(shown)), y=repeats[0], label="after the same colour"),
        Mark(kind="bars", x=range(len(shown)), y=repeats[1], label="after another", hue=-1),
    ]
    yield Chart(
        caption="How long sojourns last after each colour, and how often each colour follows itself and the "
        "others. All units are taken together here.",
        panels=[
            Panel(
                x_label=given.timed("Time since the event"), y_label="Still running", y_scale="percent", marks=curves
            ),
            Panel(
                x_label="",
                y_label="Share of next events",
                y_scale="percent",
                columns=[label for _, label in shown],
                marks=bars,
            ),
        ],
    )


STEP = Step("colour_blindness", "Colour-blindness", "test", 40, DECIDING, by_colour=run, after=("colour_stationarity",))
