"""Do the units have events at the same rate?"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sojourn.stats.assumptions.dispersion import dispersion, paulsen
from sojourn.stats.assumptions.homogeneity import adjusted_counts, has_short_histories, hazard_spread, unit_rate_ratios
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Effect, NoEstimate
from sojourn.steps.charts import Chart, Mark, Panel, forest, thinned
from sojourn.steps.given import Given
from sojourn.steps.products import Product
from sojourn.steps.step import Step, Unsuited
from sojourn.steps.support.verdicts import Method, estimates_of, run_tests

METHODS: dict[str, Method] = {
    "adjusted_counts": lambda given, rng: adjusted_counts(given.histories),
    "dispersion": lambda given, rng: dispersion(given.histories),
    "paulsen": lambda given, rng: paulsen(given.on("use").histories, rng, given.alpha),
}
DECIDING = "adjusted_counts"
_MOST_ROWS = 20


def run(given: Given) -> Iterator[Product]:
    histories = given.histories
    if histories.n_units < 2:
        raise Unsuited("there is only one unit")
    deciding, *others = run_tests(given, METHODS, DECIDING)
    effects: list[Effect] = []
    if deciding.status == "ok":
        with suppress(NoEstimate):
            effects = [hazard_spread(histories)] if has_short_histories(histories) else unit_rate_ratios(histories)
    yield deciding.model_copy(update={"estimates": estimates_of(given, effects)})
    yield from others
    if given.drawn and histories.exposure.any():
        yield _chart(given, effects)


def _chart(given: Given, effects: list[Effect]) -> Chart:
    histories = given.histories
    exposure, counts = histories.exposure, histories.counts
    shown = np.argsort(counts, kind="stable")[thinned(len(counts), 400)]
    reach = np.array([0, exposure.max()])
    marks = [
        Mark(kind="line", x=reach, y=reach * counts.sum() / exposure.sum(), label="fleet average", dashed=True),
        Mark(kind="points", x=exposure[shown], y=counts[shown], label="a unit", hue=0),
    ]
    panels = [Panel(x_label=given.timed("Time watched"), y_label="Events", marks=marks)]
    caption = "Each unit's events against the time for which it was watched."
    ratios = sorted((e for e in effects if e.unit is not None and e.size.value), key=lambda e: -e.size.value)
    if ratios:
        caption += " Beside it, each unit's rate over that of the others at the same time, "
        caption += f"with {current_level().called('intervals')}."
        if len(ratios) > _MOST_ROWS:
            ratios = ratios[: _MOST_ROWS // 2] + ratios[-_MOST_ROWS // 2 :]
            caption += " The highest and lowest are shown."
        sizes = {given.stratum.units[e.unit]: e.size for e in ratios if e.unit is not None}
        panels.append(forest(sizes, "Rate relative to the other units", 1, "log", of_units=True))
    return Chart(caption=caption, panels=panels)


STEP = Step(
    "homogeneity",
    "Homogeneity",
    "test",
    10,
    DECIDING,
    overall=run,
    before_pooling=True,
    takes_counts=True,
    scale="both",
    estimates=("rate_ratio", "hazard_spread"),
)
