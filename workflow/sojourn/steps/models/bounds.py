"""How far each colour's net survival could be from Kaplan-Meier, if the colours are not independent."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from sojourn.spec.section import Section, listed
from sojourn.stats.arrays import Floats
from sojourn.stats.inference import Curve, Interval, NoEstimate
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.stats.net_survival import Risk, life_at, life_by_search, with_limits
from sojourn.stats.tally import Bootstrap, Tally
from sojourn.steps.charts import Chart, Mark, Panel, grid_through
from sojourn.steps.given import Given
from sojourn.steps.products import Estimate, Product, Record
from sojourn.steps.routes import RENEWAL, to_sojourn_models
from sojourn.steps.samples import (
    Sample,
    age_axis,
    cautions_for_sojourns,
    horizon,
    samples,
    samples_after_each_colour,
    tabulated_times,
)
from sojourn.steps.step import Step
from sojourn.steps.tallies import cautions_for_entry, cautions_for_gaps

METHOD = "clayton"
_METHODS = (METHOD, "kaplan_meier", "peterson", "slud_rubinstein", "fisher_kanarek")
_LIVES = {"b10": 0.1, "median": 0.5}
_DRAWS = 200
_BEFORE_ANY_FAILURE = np.array([[1], [np.nan], [np.nan], [np.nan]])
_MASKED = (
    "Failures of unknown colour are shared among the colours as the known failures of about the same age are. "
    "Peterson's bounds alone hold whatever their colours were."
)

Tau = Annotated[float, Field(ge=-1, le=1)]
Factor = Annotated[float, Field(ge=0, le=1000)]
Taus = Annotated[tuple[Tau, ...], BeforeValidator(listed, json_schema_input_type=Tau | list[Tau])]
Factors = Annotated[tuple[Factor, ...], BeforeValidator(listed, json_schema_input_type=Factor | list[Factor])]


class Options(Section):
    tau: Taus = Field(default=(0, 0.5), description="The range of Kendall's tau between a colour and the rest.")
    rho: Factors = Field(
        default=(1, 3), description="Slud and Rubinstein's range: a colour's hazard after another ends the life."
    )
    stretch: Factors = Field(
        default=(1, 2), description="Fisher and Kanarek's range: how fast the rest of a life is used up after that."
    )

    @field_validator("tau", "rho", "stretch")
    @classmethod
    def _a_range(cls, ends: tuple[float, ...]) -> tuple[float, ...]:
        if len(ends) not in (1, 2) or ends[0] > ends[-1]:
            raise ValueError("give one number, or a range as [lowest, highest].")
        return ends


def _spread(draws: Floats) -> Floats:
    """The standard deviation of each column."""
    apart = draws - draws.mean(axis=0)
    return np.sqrt(np.einsum("ij,ij->j", apart, apart) / (len(draws) - 1))


class _Bounded:
    """One colour of one sample. An end is "lower" or "upper", or "" for Kaplan-Meier, which is no range."""

    def __init__(self, risk: Risk, drawn: Risk, options: Options, labels: dict[str, str], at: Floats) -> None:
        self._risk, self._drawn, self._options, self._labels = risk, drawn, options, labels
        self._at = at
        self._curves: dict[tuple[str, str], Curve] = {}
        self._figures: dict[tuple[str, str], tuple[list[Interval], list[Interval | None]]] = {}

    def _plain(self, method: str, end: str) -> tuple[str, str]:
        """At independence each method is Kaplan-Meier's, which is worked out once."""
        options, side = self._options, -1 if end == "lower" else 0
        apart = {
            METHOD: options.tau[side],
            "slud_rubinstein": options.rho[side] - 1,
            "fisher_kanarek": options.stretch[side] - 1,
        }
        return ("kaplan_meier", "") if apart.get(method) == 0 else (method, end)

    def curve(self, method: str, end: str) -> Curve:
        tau, rho = (ends[-1 if end == "lower" else 0] for ends in (self._options.tau, self._options.rho))
        forms: dict[str, Callable[[Risk], Floats]] = {
            "kaplan_meier": lambda risk: risk.kaplan_meier,
            "peterson": lambda risk: risk.peterson(upper=end == "upper"),
            "clayton": lambda risk: risk.clayton(tau),
            "slud_rubinstein": lambda risk: risk.slud_rubinstein(rho),
        }
        if (method, end) not in self._curves:
            time = self._risk.tally.time
            se = _spread(forms[method](self._drawn))[self._drawn.tally.time.searchsorted(time)]
            self._curves[method, end] = with_limits(time, forms[method](self._risk), se)
        return self._curves[method, end]

    def read(self, method: str, end: str, at: Floats) -> Curve:
        method, end = self._plain(method, end)
        if method == "fisher_kanarek":
            se = _spread(self._stretched(self._drawn, end)(at))
            return with_limits(at, self._stretched(self._risk, end)(at), se)
        curve = self.curve(method, end)
        last = curve.time.searchsorted(at * (1 + 1e-12), side="right") - 1
        parts = np.array([curve.value[last], curve.se[last], curve.lower[last], curve.upper[last]])
        return Curve(at, *np.where(last >= 0, parts, _BEFORE_ANY_FAILURE))

    def _stretched(self, risk: Risk, end: str) -> Callable[[Floats], Floats]:
        stretch = self._options.stretch[-1 if end == "lower" else 0]
        return lambda at: risk.fisher_kanarek(stretch, at, upper=end == "upper")

    def estimates(self, method: str) -> Iterator[Estimate]:
        tally, times = self._risk.tally, self._at.tolist()
        for end in ("",) if method == "kaplan_meier" else ("lower", "upper"):
            if (plain := self._plain(method, end)) not in self._figures:
                curve = self.read(*plain, self._at)
                lives = [self._life(*plain, share) for share in _LIVES.values()]
                self._figures[plain] = [curve[index] for index in range(len(times))], lives
            suffix, (sizes, lives) = end and f"_{end}", self._figures[plain]
            for time, size in zip(times, sizes, strict=True):
                # Beyond the data only a 0 is known, and Peterson's bounds if nothing was left running.
                settled = size.value == 0 or (method == "peterson" and tally.survival[-1] == 0)
                known = time <= tally.end or (settled and method != "fisher_kanarek")
                yield Estimate.of(f"net_survival{suffix}", size if known else None, at=time, **self._labels)
            for name, life in zip(_LIVES, lives, strict=True):
                yield Estimate.of(name + suffix, life, **self._labels)

    def _life(self, method: str, end: str, share: float) -> Interval | None:
        if method != "fisher_kanarek":
            return life_at(self.curve(method, end), share)
        stretch = self._options.stretch[-1 if end == "lower" else 0]
        tally, survival = self._risk.tally, partial(self._risk.stretched, stretch, upper=end == "upper")
        return life_by_search(survival, tally.end, share, len(tally.time) ** 2 // 10 + 1)


def by_colour(given: Given) -> Iterator[Product]:
    whole, *parts = samples(given)
    at, options = tabulated_times(given, whole.lives), given.options
    missing: list[tuple[str, str]] = []
    tally, bounded = _each_colour(given, whole, at, missing)
    if not bounded:
        raise NoEstimate("no colour has two failures")
    estimates = {method: [e for one in bounded.values() for e in one.estimates(method)] for method in _METHODS}

    def of_part(sample: Sample) -> list[_Bounded]:
        try:
            return list(_each_colour(given, sample, at, missing)[1].values())
        except NoEstimate as reason:
            missing.append((sample.called, str(reason)))
            return []

    for sample in parts:
        for one in of_part(sample):
            for method in (METHOD,) if "unit" in sample.labels else _METHODS:
                estimates[method] += one.estimates(method)
    split = list(samples_after_each_colour(given))
    after = [e for sample in split for one in of_part(sample) for e in one.estimates(METHOD)]

    cautions = cautions_for_sojourns(given) + cautions_for_entry(tally, whole.lives)
    cautions += [_MASKED] * bool(tally.failures[UNKNOWN].any()) + cautions_for_gaps(missing)
    notes = {
        method: f"{name} {' to '.join(dict.fromkeys(f'{end:g}' for end in getattr(options, name)))}"
        for method, name in ((METHOD, "tau"), ("slud_rubinstein", "rho"), ("fisher_kanarek", "stretch"))
    }
    for method, made in estimates.items():
        yield Record(method=method, n=whole.lives.n, note=notes.get(method), estimates=made, cautions=cautions)
    if after:
        n = sum(sample.lives.n for sample in split)
        yield Record(method="by_previous_colour", n=n, note=notes[METHOD], estimates=after, cautions=cautions)
    if given.drawn:
        yield from _charts(given, whole, bounded, at)


def _each_colour(
    given: Given, sample: Sample, at: Floats, missing: list[tuple[str, str]]
) -> tuple[Tally, dict[int, _Bounded]]:
    """The colours with two failures or more: the commonest first, but the preventive one last."""
    colouring = given.colouring
    tally = Tally.of(sample.lives, len(colouring.labels))
    drawn = Bootstrap(sample.lives, tally, at, sample.blocks, given.rng("items", sample.labels)).draw(_DRAWS)
    failures, bounded = tally.failures.sum(axis=1), {}
    for code in sorted(range(len(colouring.labels)), key=lambda code: (code == colouring.preventive, -failures[code])):
        label = colouring.label(code)
        if failures[code] < 2:
            called = f"{label} ({sample.called})" if sample.labels else label
            missing.append((called, "no estimate exists from fewer than two failures"))
        else:
            labels = {"colour": label, **sample.labels}
            bounded[code] = _Bounded(Risk(tally, code), Risk(drawn, code), given.options, labels, at)
    return tally, bounded


def _marks(one: _Bounded, grid: Floats, at: Floats) -> list[Mark]:
    low, high = (one.read(METHOD, end, grid) for end in ("lower", "upper"))
    marks = [
        Mark(kind="step", x=grid, y=one.read("peterson", "lower", grid).value, label="Peterson", hue=-1),
        Mark(kind="step", x=grid, y=one.read("peterson", "upper", grid).value, hue=-1),
        Mark(kind="step", x=grid, y=low.value, low=low.value, high=high.value, label="Clayton", hue=0),
        Mark(kind="step", x=grid, y=low.lower, label="sampling error", hue=0, dashed=True),
        Mark(kind="step", x=grid, y=high.upper, hue=0, dashed=True),
        Mark(kind="step", x=grid, y=one.read("kaplan_meier", "", grid).value, label="Kaplan-Meier"),
    ]
    for hue, method, label in ((1, "slud_rubinstein", "Slud-Rubinstein"), (2, "fisher_kanarek", "Fisher-Kanarek")):
        least, most = (one.read(method, end, at).value for end in ("lower", "upper"))
        marks.append(Mark(kind="ticks", x=at + (hue - 1.5) * grid[-1] / 90, low=least, high=most, label=label, hue=hue))
    return marks


def _charts(given: Given, sample: Sample, bounded: dict[int, _Bounded], at: Floats) -> Iterator[Chart]:
    last = horizon(given, sample.lives)
    grid = grid_through(sample.lives.time[sample.lives.failed], 0, last)
    at = at[at <= last][:8]
    shown = list(bounded)[: 6 if given.requested or given.stratum.lives is not None else 2]
    panels = []
    for place, code in enumerate(shown):
        marks = _marks(bounded[code], grid, at)
        # Two panels side by side share one legend between them.
        if place < len(shown) - len(shown) % 2:
            marks = [m.model_copy(update={"label": None}) if (m.hue in (0, None)) == place % 2 else m for m in marks]
        title = given.colouring.label(code)
        panels.append(
            Panel(title=title, x_label=age_axis(given), y_label="Net survival", y_scale="percent", marks=marks)
        )
    caption = (
        "Net survival. The shaded range is due to dependence, and more data would not narrow it. "
        "The dashes add 95% sampling error to its two ends."
    )
    for first in range(0, len(panels), 2):
        yield Chart(caption=caption if not first else "The same for further colours.", panels=panels[first : first + 2])


STEP = Step(
    "bounds",
    "Bounds on net survival",
    "model",
    120,
    METHOD,
    by_colour=by_colour,
    kinds=("events", "lifetimes"),
    options=Options,
    route=to_sojourn_models,
    assumes=RENEWAL,
)
