"""Is what follows an event the same whatever that event's colour?"""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.assumptions.colour_blindness import Successions
from sojourn.stats.caching import cached_on_argument
from sojourn.stats.histories import lives_in_order
from sojourn.stats.survival.nonparametric import kaplan_meier
from sojourn.steps.charts import Chart, Mark, Panel, grid_through, hue_of, stepped
from sojourn.steps.given import Given
from sojourn.steps.products import Product
from sojourn.steps.step import Step
from sojourn.steps.support.verdicts import Method, run_tests

DECIDING = "previous_colour"


@cached_on_argument
def _successions(given: Given) -> Successions:
    return Successions(given.histories, given.colouring.code)


METHODS: dict[str, Method] = {
    "previous_colour": lambda given, rng: _successions(given).previous_colour(),
    "intensity": lambda given, rng: _successions(given).intensity(),
    "transitions": lambda given, rng: _successions(given).transitions(),
}


def run(given: Given) -> Iterator[Product]:
    yield from run_tests(given, METHODS, DECIDING)
    if given.drawn:
        yield from _chart(given, _successions(given))


def _chart(given: Given, successions: Successions) -> Iterator[Chart]:
    table, common = successions.table[:, :-1], np.flatnonzero(successions.table.sum(axis=1) >= 5)
    shown = [(code, given.colouring.label(code)) for code in common.tolist()]
    if len(shown) < 2:
        return
    reach = np.quantile(successions.length, 0.98)
    curves, repeats = [], np.full((2, len(shown)), np.nan)
    for place, (code, label) in enumerate(shown):
        own = np.flatnonzero(successions.before == code)
        lives = lives_in_order(successions.length.take(own), successions.ended.take(own))
        grid = grid_through(lives.time, 0, min(lives.time.max(), reach))
        curves.append(stepped(kaplan_meier(lives, grid), f"after {label}", hue_of(code), band=False))
        for row, following in enumerate((table[code], table.sum(axis=0) - table[code])):
            if following.any():
                repeats[row, place] = following[code] / following.sum()
    bars = [
        Mark(kind="bars", x=range(len(shown)), y=repeats[0], label="after the same colour"),
        Mark(kind="bars", x=range(len(shown)), y=repeats[1], label="after another", hue=-1),
    ]
    length = Panel(
        x_label=given.timed("Time since the event"), y_label="Still running", y_scale="percent", marks=curves
    )
    labels = [label for _, label in shown]
    succession = Panel(x_label="", y_label="Share of next events", y_scale="percent", columns=labels, marks=bars)
    yield Chart(
        caption="How long sojourns last after each colour, and how often each colour follows itself and the "
        "others. All units are taken together here.",
        panels=[length, succession],
    )


STEP = Step(
    "colour_blindness",
    "Colour-blindness",
    "test",
    40,
    DECIDING,
    by_colour=run,
    after=("colour_stationarity",),
    estimates=("hazard_ratio", "repeat_excess"),
)
