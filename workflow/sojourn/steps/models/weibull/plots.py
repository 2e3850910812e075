"""Probability plots of the fits, and the profile likelihood of the shape."""

import numpy as np

from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.confidence import current_level
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival.nonparametric import nelson_aalen
from sojourn.stats.survival.turnbull import Turnbull
from sojourn.stats.survival.weibull import ShapeProfile, WeibullCause
from sojourn.steps.charts import Chart, Mark, Panel, hue_of
from sojourn.steps.models.weibull.fits import Fits, SampleFit
from sojourn.steps.models.weibull.samples import WeibullInputs

_MOST_SERIES, _MOST_POINTS, _MOST_BANDS = 6, 30, 3
_READING = "Points that curve away from their line mean a poor fit."


def overall_chart(inputs: WeibullInputs, fits: Fits) -> Chart:
    shown = (fits.of(inputs.parts) or fits.made)[:_MOST_SERIES]
    marks = [
        mark for hue, fitted in enumerate(shown) for mark in _marks(fitted, 0, fitted.sample.called, hue, len(shown))
    ]
    caption, panels = f"Weibull probability plot{_bands(len(shown))}. {_READING}", [_probability_panel(inputs, marks)]
    if not inputs.obstacle and inputs.exact:
        caption += f" On the right, the shapes above the dashed line are a {current_level().called('interval')}."
        marks = [Mark(kind="rule", y=[-(current_level().z ** 2) / 2], dashed=True), Mark(kind="rule", x=[1])]
        marks += [_profile(fitted, hue) for hue, fitted in enumerate(shown)]
        panels.append(Panel(x_label="Shape", y_label="Profile log-likelihood", x_scale="log", marks=marks))
    return Chart(caption=caption, panels=panels)


def colours_chart(inputs: WeibullInputs, fits: Fits) -> Chart:
    """All the colours of one sample, or else the two commonest colours in each group or unit."""
    shown = fits.of(inputs.parts)[:_MOST_SERIES] or fits.made[:1]
    if len(shown) == 1:
        marks = [
            mark
            for code in shown[0].fit.causes
            for mark in _marks(shown[0], code, fits.colours[code], hue_of(code), len(shown[0].fit.causes))
        ]
        panels = [_probability_panel(inputs, marks, shown[0].sample.called or None)]
    else:
        failures = inputs.given.colouring.totals(inputs.given.stratum)
        codes = sorted(
            {code for fitted in shown for code in fitted.fit.causes}, key=lambda code: (-failures[code], code)
        )
        panels = []
        for code in sorted(codes[:2]):
            marks = [
                m
                for hue, f in enumerate(shown)
                if code in f.fit.causes
                for m in _marks(f, code, f.sample.called, hue, len(shown))
            ]
            panels.append(_probability_panel(inputs, marks, fits.colours[code]))
    bands = _bands(len(shown) if shown[1:] else len(shown[0].fit.causes))
    return Chart(
        caption=f"Weibull probability plot{bands}, each colour as if it acted alone. {_READING}", panels=panels
    )


def _probability_panel(inputs: WeibullInputs, marks: list[Mark], title: str | None = None) -> Panel:
    x_label = inputs.given.age_label
    return Panel(x_label=x_label, y_label="Share failed", x_scale="log", y_scale="weibull", marks=marks, title=title)


def _bands(series: int) -> str:
    return f" with {current_level().called('bands')}" * (series <= _MOST_BANDS)


def _marks(fitted: SampleFit, code: int, label: str | None, hue: int, series: int) -> list[Mark]:
    return probability_marks(fitted.sample.lives, fitted.fit.causes[code], code, label, hue, band=series <= _MOST_BANDS)


def observed_hazard(lives: Lifetimes, share: Floats, own: Flags) -> tuple[Floats, Floats]:
    """The points of a probability plot for the cause that has this `share` of each failure, and these as its `own`.

    They are halfway up each step of the Nelson-Aalen curve, or for inspections at the top of each step of Turnbull's.
    """
    if lives.exact:
        time, hazard = nelson_aalen(lives, share)
        hazard -= np.diff(hazard, prepend=0) / 2
        # A masked failure raises the curve, but is not drawn as this colour's.
        shown = np.flatnonzero(np.isin(time, lives.time[own]))
    else:
        curve = Turnbull.of(lives)
        time, hazard = curve.right, (steps := curve.hazard_of(share)).cumsum()
        shown = np.flatnonzero(steps > 0)
    if len(shown) > _MOST_POINTS:
        wanted = np.geomspace(time[shown[0]], time[shown[-1]], _MOST_POINTS)
        shown = np.unique(np.r_[shown[np.searchsorted(time[shown], wanted[:-1])], shown[-1]])
    return time[shown], hazard[shown]


def probability_marks(
    lives: Lifetimes, cause: WeibullCause, code: int, label: str | None, hue: int, *, band: bool
) -> list[Mark]:
    """The fitted line, perhaps with its band, and the points. The fit covers the ages before entry."""
    time, hazard = observed_hazard(lives, cause.share, lives.failed & (lives.cause == code))
    if not len(time):
        return []
    hazard += cause.cumulative_hazard(lives.entry.min(keepdims=True))
    # A line that strays far from its points would squeeze them together.
    least, most = hazard[0] / 3, hazard[-1] * 3
    first, last = np.clip(cause.cumulative_hazard(time[[0, -1]]), least, most)
    heights = np.geomspace(first, last, 15 if band else 2)
    ages = np.exp(cause.log_scale + np.log(heights) / np.exp(cause.log_shape))
    low, high = np.clip(cause.hazard_limits(ages), least / 10, most * 10) if band else ([], [])
    return [
        Mark(kind="line", x=ages, y=heights, low=low, high=high, hue=hue),
        Mark(kind="points", x=time, y=hazard, label=label or None, hue=hue),
    ]


def _profile(fitted: SampleFit, hue: int) -> Mark:
    profile, cause = ShapeProfile(fitted.sample.lives), fitted.fit.causes[0]
    reach = min(3 * float(np.sqrt(cause.covariance[1, 1])), 3)
    shapes = np.exp(cause.log_shape + reach * np.linspace(-1, 1, 31))
    drop = np.array([profile.value(shape) for shape in shapes]) - profile.value(np.exp(cause.log_shape))
    return Mark(kind="line", x=shapes[drop > -6], y=drop[drop > -6], hue=hue)
