"""The mean cumulative function: events on one unit by each age."""

from collections.abc import Iterator

import numpy as np

from sojourn.histories.stratum import BLANK
from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Curve
from sojourn.stats.recurrent.mcf import FEWEST_UNITS_FOR_SPREAD, mean_cumulative
from sojourn.stats.stoppages import Stoppages
from sojourn.steps.charts import Chart, Mark, Panel, grid_through, hue_of, stepped
from sojourn.steps.given import Given
from sojourn.steps.models.mcf.differences import differences
from sojourn.steps.products import Caution, Estimate, Product, Record
from sojourn.steps.routes import MIX_DRIFTS
from sojourn.steps.step import Route, Step
from sojourn.steps.support.recurrent_models import events_by_colour, watched_groups

METHOD = "nelson"


def route(given: Given) -> Route:
    drift = (MIX_DRIFTS,) if given.rejected("colour_stationarity") else ()
    return Route(("it needs none of the assumptions", *drift))


def run(given: Given) -> Iterator[Product]:
    groups, at = watched_groups(given), given.times(*_ages_watched(given))
    estimates = [
        estimate
        for group, part in groups
        for colour, chosen in events_by_colour(given, part)
        for estimate in _estimates(at, part, chosen, group | colour)
    ]
    cautions = [] if given.colours else list(_cautions(given))
    yield Record(method=METHOD, n=int(given.histories.counted.sum()), estimates=estimates, cautions=cautions)
    if given.drawn and given.colours:
        marks = [
            stepped(curve, label, hue_of(code))
            for (code, label), curve in zip(given.each_colour(), mcf_curves(given), strict=True)
        ]
        yield mcf_chart(
            given,
            marks,
            f"The mean number of events of each colour on one unit, with {current_level().called('intervals')}.",
        )
    elif given.drawn:
        marks = [
            stepped(mcf_curves(part)[0], group.get("group"), hue)
            for hue, (group, part) in enumerate(groups[1:9] or groups)
        ]
        yield mcf_chart(
            given, marks, f"The mean number of events on one unit so far, with {current_level().called('intervals')}."
        )
    # Units of no group are mostly those that a register lacks, which are known only because they failed.
    named = {labels["group"]: part for labels, part in groups[1:] if labels["group"] != BLANK}
    if len(named) > 1 and not given.colours:
        yield from differences(given, named)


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
    age = given.age_or_time
    if watched.begin[0] > 0:
        text = f"No unit was watched before {age} {watched.begin[0]:,.6g}, so events are counted from there."
        yield Caution("late_entry", text)
    if len(watched) > 1:
        text = f"At some {age}s no unit was watched. The curve leaves out whatever happened at those {age}s."
        yield Caution("late_entry", text)
    if given.at and max(given.at) > watched.end[-1]:
        text = f"No unit was watched beyond {age} {watched.end[-1]:,.6g}, so no value is given after it."
        yield Caution("censoring", text)
    if ages.n_units == 1:
        text = "With one unit the curve is its own count, and the intervals assume a Poisson process."
        yield Caution("few_data", text)
    elif ages.n_units < FEWEST_UNITS_FOR_SPREAD:
        yield Caution("few_data", "So few units say little about how units vary, so the intervals are rough.")
    elif np.sort(ages.end)[-FEWEST_UNITS_FOR_SPREAD] < 0.9 * watched.end[-1]:
        yield Caution(
            "few_data",
            f"Beyond {age} {np.sort(ages.end)[-FEWEST_UNITS_FOR_SPREAD]:,.6g} fewer than five units were watched. "
            "There the curve follows those few, and its intervals are too narrow.",
        )


def mcf_curves(given: Given) -> list[Curve]:
    """To draw: the mean cumulative function of each colour, or without a colouring, of all events."""
    grid = grid_through(given.histories.operating.time, *_ages_watched(given))
    return [mean_cumulative(given.histories, grid, chosen) for _, chosen in events_by_colour(given, given)]


def mcf_chart(given: Given, marks: list[Mark], caption: str) -> Chart:
    panel = Panel(x_label=given.timed(f"Operating {given.stratum.age_noun}"), y_label="Events on one unit", marks=marks)
    return Chart(caption=caption, panels=[panel])


STEP = Step(
    "mcf",
    "Mean cumulative function",
    "model",
    10,
    METHOD,
    run,
    run,
    route=route,
    takes_counts=True,
    estimates=("mcf", "difference", "chi_square", "p_value"),
)
