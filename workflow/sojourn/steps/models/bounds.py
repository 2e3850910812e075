"""How far each colour's net survival could be from Kaplan-Meier, if the colours are not independent."""

from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from sojourn.spec.analysis import Analysis
from sojourn.spec.base_model import Section, listed
from sojourn.stats.arrays import Floats
from sojourn.stats.competing_risks.net_survival import Risk, lives_at, with_limits
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Curve, Interval, NoEstimate
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.stats.survival.life_table import Bootstrap, LifeTable
from sojourn.steps.charts import Chart, Mark, Panel, grid_through
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Note, Product, Record
from sojourn.steps.routes import RENEWAL, to_sojourn_models
from sojourn.steps.step import Step
from sojourn.steps.support.cautions import Missing, cautions_for_entry, cautions_for_sojourns
from sojourn.steps.support.lifetime_samples import Sample, horizon, samples, samples_after_each_colour, tabulated_times

METHOD = "clayton"
_METHODS = (METHOD, "kaplan_meier", "peterson", "slud_rubinstein", "fisher_kanarek")
_LIVES = {"b10": 0.1, "median": 0.5}
_DRAWS = 200
_BEFORE_ANY_FAILURE = np.array([1, np.nan, np.nan, np.nan])[:, None, None]
_MASKED = Caution(
    "unknown_colour",
    "Failures of unknown colour are shared among the colours as the known failures of about the same age are. "
    "Peterson's bounds alone hold whatever their colours were.",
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
    apart = draws - np.ones(len(draws)) @ draws / len(draws)
    return np.sqrt(np.einsum("ij,ij->j", apart, apart) / (len(draws) - 1))


#: A method, and its end: "lower" or "upper", or "" for Kaplan-Meier, which is no range.
_Bound = tuple[str, str]
#: Net survival at each tabulated time, and each of the lives.
_Figures = tuple[list[Interval], list[Interval | None]]


def _ends(method: str) -> tuple[str, ...]:
    return ("",) if method == "kaplan_meier" else ("lower", "upper")


class _NetSurvivalBounds:
    """The bounds for one colour of one sample. `drawn` holds bootstrap replicates of `risk`, for the intervals."""

    def __init__(self, risk: Risk, drawn: Risk, options: Options, labels: dict[str, str], at: Floats) -> None:
        self._risk, self._drawn, self._labels, self._at = risk, drawn, labels, at
        self._ranges = {METHOD: options.tau, "slud_rubinstein": options.rho, "fisher_kanarek": options.stretch}
        self._curves: dict[_Bound, tuple[Floats, Floats]] = {}

    def _end_of_range(self, method: str, end: str) -> float:
        """The strongest dependence gives the lower bound."""
        return self._ranges[method][-1 if end == "lower" else 0]

    def _equivalent(self, method: str, end: str) -> _Bound:
        """The bound to compute in place of this one: at independence, every method gives Kaplan-Meier's curve."""
        independent = method in self._ranges and self._end_of_range(method, end) == (0 if method == METHOD else 1)
        return ("kaplan_meier", "") if independent else (method, end)

    def _survival(self, risk: Risk, method: str, end: str) -> Floats:
        if method in self._ranges:
            return (risk.clayton if method == METHOD else risk.slud_rubinstein)(self._end_of_range(method, end))
        return risk.peterson(upper=end == "upper") if end else risk.kaplan_meier

    def _stepped(self, bounds: list[_Bound]) -> Curve:
        """The curves at each failure time, a row for each bound. Not for Fisher-Kanarek, which jumps elsewhere."""
        time = self._risk.table.time
        kept = self._drawn.table.time.searchsorted(time)
        for bound in bounds:
            if bound not in self._curves:
                se = _spread(self._survival(self._drawn, *bound))[kept]
                self._curves[bound] = self._survival(self._risk, *bound), se
        return with_limits(time, *np.array([self._curves[bound] for bound in bounds]).swapaxes(0, 1))

    def read(self, method: str, end: str, at: Floats) -> Curve:
        method, end = self._equivalent(method, end)
        if method != "fisher_kanarek":
            return Curve(at, *_read(self._stepped([(method, end)]), at)[:, 0])
        value, draws = (
            risk.fisher_kanarek(self._end_of_range(method, end), at, upper=end == "upper")
            for risk in (self._risk, self._drawn)
        )
        return with_limits(at, value, _spread(draws))

    def _figures(self, bounds: list[_Bound]) -> Iterator[tuple[_Bound, _Figures]]:
        shares = list(_LIVES.values())
        if stepped := [bound for bound in bounds if bound[0] != "fisher_kanarek"]:
            curves = self._stepped(stepped)
            rows = _read(curves, self._at).transpose(1, 2, 0).tolist()
            for bound, row, lives in zip(stepped, rows, lives_at(curves, shares), strict=True):
                yield bound, ([Interval(*parts) for parts in row], lives)
        for method, end in bounds:
            if method == "fisher_kanarek":
                curve = self.read(method, end, self._at)
                lives = self._risk.stretched_lives(self._end_of_range(method, end), shares, upper=end == "upper")
                yield (method, end), ([curve[index] for index in range(len(self._at))], lives)

    def estimates(self, methods: Sequence[str]) -> Iterator[tuple[str, Estimate]]:
        """Net survival at each tabulated time, B10 and the median, each paired with its method."""
        table, times = self._risk.table, self._at.tolist()
        plain = {(method, end): self._equivalent(method, end) for method in methods for end in _ends(method)}
        figures = dict(self._figures(list(dict.fromkeys(plain.values()))))
        for (method, end), bound in plain.items():
            suffix, (sizes, lives) = end and f"_{end}", figures[bound]
            for time, size in zip(times, sizes, strict=True):
                # Beyond the data only a 0 is known, and Peterson's bounds if nothing was left running.
                settled = size.value == 0 or (method == "peterson" and table.survival[-1] == 0)
                known = time <= table.end or (settled and method != "fisher_kanarek")
                yield method, Estimate.of(f"net_survival{suffix}", size if known else None, at=time, **self._labels)
            for name, life in zip(_LIVES, lives, strict=True):
                yield method, Estimate.of(name + suffix, life, **self._labels)


def _read(curves: Curve, at: Floats) -> Floats:
    """The values, errors, lower limits and upper limits, each with a row for a curve and a column for a time."""
    last = curves.time.searchsorted(at * (1 + 1e-12), side="right") - 1
    parts = np.array([part[:, last] for part in (curves.value, curves.se, curves.lower, curves.upper)])
    return np.where(last >= 0, parts, _BEFORE_ANY_FAILURE)


def by_colour(given: Given) -> Iterator[Product]:
    whole, *parts = samples(given)
    at, options = tabulated_times(given, whole.lives), given.options
    missing = Missing()
    table, bounded = _each_colour(given, whole, at, missing)
    if not bounded:
        raise NoEstimate("no colour has two failures")
    estimates: dict[str, list[Estimate]] = {method: [] for method in _METHODS}

    def of_part(sample: Sample) -> list[_NetSurvivalBounds]:
        with missing.noting(sample.called):
            return list(_each_colour(given, sample, at, missing)[1].values())
        return []

    for sample in (whole, *parts):
        for one in bounded.values() if sample is whole else of_part(sample):
            for method, estimate in one.estimates([METHOD] if "unit" in sample.labels else _METHODS):
                estimates[method].append(estimate)
    split = list(samples_after_each_colour(given))
    after = [e for sample in split for one in of_part(sample) for _, e in one.estimates([METHOD])]

    cautions = [*cautions_for_sojourns(given), *cautions_for_entry(table, whole.lives)]
    cautions += [_MASKED] * bool(table.failures[UNKNOWN].any()) + list(missing.cautions())
    notes = {
        method: Note(
            "dependence_range", f"{name} {' to '.join(dict.fromkeys(f'{end:g}' for end in getattr(options, name)))}"
        )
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
    given: Given, sample: Sample, at: Floats, missing: Missing
) -> tuple[LifeTable, dict[int, _NetSurvivalBounds]]:
    """The life table, and bounds for the colours with two failures or more: commonest first, the preventive last."""
    colouring = given.colouring
    table = LifeTable.of(sample.lives, len(colouring.labels))
    drawn = Bootstrap(sample.lives, table, at, sample.blocks, given.rng("items", sample.labels)).draw(_DRAWS)
    failures, bounded = table.failures.sum(axis=1), {}
    for code in sorted(range(len(colouring.labels)), key=lambda code: (code == colouring.preventive, -failures[code])):
        label = colouring.label(code)
        if failures[code] < 2:
            called = f"{label} ({sample.called})" if sample.labels else label
            missing.append((called, "no estimate exists from fewer than two failures"))
        else:
            labels = {"colour": label, **sample.labels}
            bounded[code] = _NetSurvivalBounds(Risk(table, code), Risk(drawn, code), given.options, labels, at)
    return table, bounded


def _marks(one: _NetSurvivalBounds, grid: Floats, at: Floats) -> list[Mark]:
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
        marks.append(
            Mark(
                kind="ticks",
                x=at + (hue - 1.5) * grid[-1] / 90,
                low=least,
                high=most,
                label=label,
                hue=hue,
                rough_x=True,
            )
        )
    return marks


def _charts(given: Given, sample: Sample, bounded: dict[int, _NetSurvivalBounds], at: Floats) -> Iterator[Chart]:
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
            Panel(title=title, x_label=given.age_label, y_label="Net survival", y_scale="percent", marks=marks)
        )
    caption = (
        "Net survival. The shaded range is due to dependence, and more data would not narrow it. "
        f"The dashes add {current_level().called('sampling error')} to its two ends."
    )
    for first in range(0, len(panels), 2):
        yield Chart(caption=caption if not first else "The same for further colours.", panels=panels[first : first + 2])


def tau_range(analysis: Analysis) -> list[float]:
    """The least and the greatest Kendall's tau that the spec allows for, which other steps borrow."""
    tau = Options.model_validate(analysis.options_of(STEP.name)).tau
    return [tau[0], tau[-1]]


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
    parts="refuses",
    estimates=tuple(name + end for name in ("net_survival", *_LIVES) for end in ("", "_lower", "_upper")),
)
