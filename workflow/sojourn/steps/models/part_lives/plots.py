"""The parts' survival curves, and a Weibull probability plot for each."""

from collections.abc import Iterator

from sojourn.stats.arrays import slices
from sojourn.stats.confidence import current_level
from sojourn.stats.survival.nonparametric import kaplan_meier
from sojourn.steps.charts import Chart, Panel, grid_through, hue_of, stepped
from sojourn.steps.given import Given
from sojourn.steps.models.weibull.plots import probability_marks
from sojourn.steps.support.part_fits import PartFit

#: This many of the costliest parts are drawn.
_MOST_DRAWN = 6


def charts(given: Given, fits: list[PartFit]) -> Iterator[Chart]:
    if not (shown := [each for each in fits if not each.obstacle][:_MOST_DRAWN]):
        return
    x_label = given.timed("Age of the part")
    curves = []
    for each in shown:
        ages = grid_through(each.lives.risk_sets.time, 0.0, float(each.lives.time.max()))
        curves.append(stepped(kaplan_meier(each.lives, ages), each.name, hue_of(each.part.code), band=len(shown) == 1))
    panels = [Panel(x_label=x_label, y_label="Not yet failed", y_scale="percent", marks=curves, title="Kaplan-Meier")]
    panels += [_probability_panel(each, x_label) for each in shown]
    for pair in slices(len(panels), 2):
        caption = (
            f"Weibull probability plots, with {current_level().called('bands')}."
            if len(panels[pair]) > 1
            else "A Weibull probability plot."
        )
        if not pair.start:
            caption = (
                "The share of each part that lasts to each age, and a Weibull probability plot with its "
                f"{current_level().called('band')}. "
                "Points that curve away from their line mean a poor fit."
            )
        yield Chart(caption=caption, panels=panels[pair])


def _probability_panel(each: PartFit, x_label: str) -> Panel:
    assert each.fit
    marks = probability_marks(each.lives, each.fit.as_cause(), 0, None, hue_of(each.part.code), band=True)
    return Panel(
        x_label=x_label, y_label="Share failed", x_scale="log", y_scale="weibull", marks=marks, title=each.name
    )
