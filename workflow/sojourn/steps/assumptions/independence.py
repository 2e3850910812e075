"""Do the units have their events independently of one another?"""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from sojourn.spec.base_model import Section
from sojourn.stats.assumptions import coincidences
from sojourn.steps.charts import Chart, Mark, Panel, thinned
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Listing, Product, Record
from sojourn.steps.step import Step, Unsuited
from sojourn.steps.support.verdicts import Method, run_tests


class Options(Section):
    within: float | None = Field(
        default=None, gt=0, description="How close in time events must be to count as together, in the time unit."
    )


METHODS: dict[str, Method] = {
    "coincidences": lambda given, rng: coincidences.coincidences_at_two_widths(
        given.histories, rng, given.alpha, given.options.within
    ),
    "clustering": lambda given, rng: coincidences.clustering(given.histories, given.options.within),
}
DECIDING = "coincidences"
_UNDATED = Caution(
    "undated",
    "The times are numbers, and are taken as one clock for all units. If they are each unit's own age, this test "
    "says nothing of shocks that strike on one date.",
)


def run(given: Given) -> Iterator[Product]:
    if given.histories.n_units < 2:
        raise Unsuited("there is only one unit")
    deciding, *others = run_tests(given, METHODS, DECIDING)
    if not given.stratum.clock.dated:
        deciding = deciding.model_copy(update={"cautions": [_UNDATED]})
    yield from (deciding, *others)
    if deciding.status != "ok":
        return
    within = next(e.value for e in deciding.estimates if e.name == "within")
    if deciding.verdict == "rejected":
        yield _listing(given, within)
    if given.drawn:
        yield _chart(given, deciding, within)


def _listing(given: Given, within: float | None) -> Listing:
    times, sizes, units = coincidences.cluster_members(given.histories, within)
    names, written = np.array(given.stratum.units, dtype=object).take(units).tolist(), given.stratum.clock.each_written
    return Listing(
        name="clusters",
        caption="The times at which several units had events together. Some will be chance.",
        columns=["time", "units", "which"],
        rows=[
            [time, size, ", ".join(names[past - size : past])]
            for time, size, past in zip(written(times), sizes.tolist(), sizes.cumsum().tolist(), strict=True)
        ],
    )


def _chart(given: Given, record: Record, within: float | None) -> Chart:
    histories, clock = given.histories, given.stratum.clock
    times, sizes, _ = coincidences.cluster_members(histories, within)
    time = np.r_[histories.start.min(), times, histories.end.max()]
    pairs = np.cumsum(np.r_[0, sizes * (sizes - 1) / 2, 0])
    shown = thinned(len(time))
    totals = {estimate.name: estimate.value for estimate in record.estimates}
    running = Mark(kind="step", x=clock.days_since_1970(time[shown]), y=pairs[shown], hue=0)
    so_far = given.panel_over_time("Time", "Coincidences so far", [running])
    bars = [
        Mark(kind="bars", x=[place], y=[totals[name]], hue=hue)
        for place, (name, hue) in enumerate((("coincidences", 0), ("expected_coincidences", -1)))
    ]
    in_all = Panel(x_label="", y_label="Coincidences in all", columns=["observed", "by chance"], marks=bars)
    caption = "Pairs of units with events together: when they came, and their number beside what chance gives."
    return Chart(caption=caption, panels=[so_far, in_all])


STEP = Step(
    "independence",
    "Independence",
    "test",
    20,
    DECIDING,
    overall=run,
    before_pooling=True,
    options=Options,
    scale="calendar",
    estimates=("excess_coincidences", "coincidences", "expected_coincidences", "within"),
)
