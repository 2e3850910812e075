"""The mean cumulative function: events on one unit by each age."""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.recurrent.mcf import FEWEST_UNITS_FOR_SPREAD, mean_cumulative
from sojourn.stats.stoppages import Stoppages
from sojourn.steps.charts import Chart, Mark, Panel, grid_through, hue_of, stepped
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Product, Record
from sojourn.steps.routes import MIX_DRIFTS
from sojourn.steps.step import Route, Step

METHOD = "nelson"


def route(given: Given) -> Route:
    drift = (MIX_DRIFTS,) if given.rejected("colour_stationarity") else ()
    return Route(("it needs none of the assumptions", *drift))


def overall(given: Given) -> Iterator[Product]:
    parts = [(labels, part) for labels, part in given.with_groups() if not labels or part.histories.exposure.any()]
    at = given.times(*_ages_watched(given))
    estimates = [estimate for labels, part in parts for estimate in _estimates(at, part, None, labels)]
    cautions = list(_cautions(given))
    yield Record(method=METHOD, n=int(given.histories.counted.sum()), estimates=estimates, cautions=cautions)
    if given.drawn:
        marks = [
            mcf_mark(part, mcf_grid(part), None, labels.get("group"), hue)
            for hue, (labels, part) in enumerate(parts[1:9] or parts)
        ]
        yield mcf_chart(given, marks, "The mean number of events on one unit by each age, with 95% intervals.")


def by_colour(given: Given) -> Iterator[Product]:
    at = given.times(*_ages_watched(given))
    estimates = [
        estimate
        for labels, part in given.with_groups()
        if not labels or part.histories.exposure.any()
        for code, label in given.each_colour()
        for estimate in _estimates(at, part, part.colouring.code == code, {**labels, "colour": label})
    ]
    yield Record(method=METHOD, n=int(given.histories.counted.sum()), estimates=estimates)
    if given.drawn:
        grid = mcf_grid(given)
        marks = [
            mcf_mark(given, grid, given.colouring.code == code, label, hue_of(code))
            for code, label in given.each_colour()
        ]
        yield mcf_chart(given, marks, "The mean number of events of each colour on one unit, with 95% intervals.")


def _ages_watched(given: Given) -> tuple[float, float]:
    ages = given.histories.operating
    return float(ages.start.min()), float(ages.end.max())


def _estimates(at: Floats, part: Given, chosen: Flags | None, labels: dict[str, str]) -> list[Estimate]:
    """The mean cumulative function at each age of `at`, which is null where no unit has reached that age."""
    oldest = _ages_watched(part)[1]
    curve = mean_cumulative(part.histories, at, chosen)
    return [
        Estimate.of("mcf", curve[index] if age <= oldest * (1 + 1e-12) else None, at=age, **labels)
        for index, age in enumerate(at)
    ]


def _cautions(given: Given) -> Iterator[Caution]:
    ages = given.histories.operating
    watched = Stoppages.union(np.zeros(ages.n_units, dtype=np.int64), ages.start, ages.end)
    if watched.begin[0] > 0:
        yield Caution(
            "late_entry", f"No unit was watched before age {watched.begin[0]:,.6g}, so events are counted from there."
        )
    if len(watched) > 1:
        yield Caution(
            "late_entry", "At some ages no unit was watched. The curve leaves out whatever happened at those ages."
        )
    if given.at and max(given.at) > watched.end[-1]:
        yield Caution(
            "censoring", f"No unit was watched beyond age {watched.end[-1]:,.6g}, so no value is given after it."
        )
    if ages.n_units == 1:
        yield Caution(
            "few_data", "With one unit the curve is its own count, and the intervals assume a Poisson process."
        )
    elif ages.n_units < FEWEST_UNITS_FOR_SPREAD:
        yield Caution("few_data", "So few units say little about how units vary, so the intervals are rough.")
    elif np.sort(ages.end)[-FEWEST_UNITS_FOR_SPREAD] < 0.9 * watched.end[-1]:
        yield Caution(
            "few_data",
            f"Beyond age {np.sort(ages.end)[-FEWEST_UNITS_FOR_SPREAD]:,.6g} fewer than five units were watched. "
            "There the curve follows those few, and its intervals are too narrow.",
        )


def mcf_mark(given: Given, grid: Floats, chosen: Flags | None, label: str | None, hue: int | None) -> Mark:
    """The mean cumulative function of the `chosen` events, or of all, at the ages of `grid`."""
    return stepped(mean_cumulative(given.histories, grid, chosen), label, hue)


def mcf_grid(given: Given) -> Floats:
    return grid_through(given.histories.operating.time, *_ages_watched(given))


def mcf_chart(given: Given, marks: list[Mark], caption: str) -> Chart:
    panel = Panel(x_label=given.timed("Operating age"), y_label="Events on one unit", marks=marks)
    return Chart(caption=caption, panels=[panel])


STEP = Step("mcf", "Mean cumulative function", "model", 10, METHOD, overall, by_colour, route=route, estimates=("mcf",))
