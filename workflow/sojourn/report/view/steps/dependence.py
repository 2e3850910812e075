"""The models of causes that may depend on one another: bounds, sensitivity, stress and preventive work."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

from sojourn.findings.estimate_wording import interval, percent
from sojourn.report.text.formatting import significant_share
from sojourn.report.view.step import StepView, quoted_point
from sojourn.report.view.table import (
    FRACTION,
    Cell,
    Entry,
    Rows,
    Table,
    figure_cell,
    heading,
    label,
    p_cell,
    share_cell,
    text_cell,
)
from sojourn.results.step_result import Valued, labels, named
from sojourn.steps.products import Estimate, Record
from sojourn.wording.numbers import NOTHING, UNITS_OF_TIME, plain, rough, share, singular
from sojourn.wording.sentences import sentence, words

_MOST_TIMES = 4


def _range(low: float, high: float | None, shown: Callable[[float], str], *, fraction: bool = False) -> Cell:
    end = " or more" if high is None else "" if shown(high) == shown(low) else f" to {shown(high)}"
    return Cell(shown(low) + end, {"from": low, "to": high}, fraction=fraction)


class Bounds(StepView):
    @cached_property
    def quoted(self) -> Valued | None:
        """None if the colour's curve has not fallen at the times asked for."""
        point = quoted_point(self.every("net_survival", "kaplan_meier", colour=self.first_colour))
        return point if point and point.value < 1 else None

    @property
    def life(self) -> str | None:
        """The median if it is reached, or else B10 if that is."""
        colour = self.first_colour
        return next((life for life in ("median", "b10") if self.one(f"{life}_lower", "clayton", colour=colour)), None)

    @staticmethod
    def survival(value: float) -> str:
        """With a decimal only within 1% of either end."""
        return share(value, int(0 < value < 0.01 or 0.99 < value < 1))

    def survival_range(self, point: Valued, method: str = "clayton", *, wide: bool = False) -> Cell:
        """The range of net survival for this point's colour and time. A `wide` one has sampling error too."""
        low, high = self._ends("net_survival", method, colour=point.colour, at=point.at)
        if not low or (wide and (not high or (high.upper is None and low.lower is None))):
            return figure_cell(None)
        lower, upper = low.value, high.value if high else None
        if wide and high:
            lower, upper = lower if low.lower is None else low.lower, upper if high.upper is None else high.upper
        return _range(lower, upper, self.survival, fraction=True)

    def life_range(self, name: str, method: str = "clayton", *, wide: bool = False, **part: Any) -> Cell:
        """The range of "b10" or "median"."""
        low, high = self._ends(name, method, **part)
        if not low:
            return figure_cell(None, missing="not reached")
        lower = low.lower if wide and low.lower is not None else low.value
        return _range(lower, (high.upper if wide else high.value) if high else None, lambda age: rough(age, 3))

    def _ends(self, name: str, method: str, **part: Any) -> Iterator[Valued | None]:
        return (self.one(f"{name}_{end}", method, **part) for end in ("lower", "upper"))

    def net_survival(self, titles: Mapping[str, str]) -> Table:
        points = self.every("net_survival", "kaplan_meier", "colour")
        if len(points) > 9:
            times = list(dict.fromkeys(point.at for point in points))
            points = [point for point in points if point.at == times[(len(times) - 1) // 2]]
        others = ("slud_rubinstein", "fisher_kanarek", "peterson")
        rows: Rows = (
            [
                *(label(point), figure_cell(point.at, plain), share_cell(point.value, self.survival)),
                *(self.survival_range(point, wide=wide) for wide in (False, True)),
                *(self.survival_range(point, method) for method in others),
            ]
            for point in points
        )
        columns = ["", (self.time_unit or "time").capitalize(), titles["kaplan_meier"], titles["clayton"]]
        return Table([*columns, "With sampling error", *(titles[method] for method in others)], rows)

    def lives(self) -> Table:
        def ranges(life: str, part: Estimate) -> Iterator[Cell]:
            for method, wide in (("clayton", False), ("clayton", True), ("peterson", False)):
                yield self.life_range(life, method, wide=wide, **labels(part))

        columns: list[Cell | str] = [""]
        for life in ("B10", "Median"):
            columns += [f"{life}, Clayton", *(heading(each, life) for each in ("With sampling error", "Peterson"))]
        parts = named("b10_lower", self.record("peterson"))
        return Table(columns, ([label(part), *ranges("b10", part), *ranges("median", part)] for part in parts))


def _signed(error: float) -> str:
    shown = round(100 * error, 1 if abs(error) < 0.1 else 0)
    return f"{'+' * (shown > 0)}{plain(shown)}%"


def _correlation(value: float) -> str:
    return plain(round(value, 2))


class Sensitivity(StepView):
    #: The correlation whose effect the finding gives.
    mild = 0.25

    def mild_errors(self, name: str) -> str:
        """The range over the models of this column of the listing, at the `mild` correlation."""
        rows = [dict(zip(self.listings[0].columns, row, strict=True)) for row in self.rows("sensitivity")]
        errors = [row[name] for row in rows if (row["colour"], row["correlation"]) == (self.first_colour, self.mild)]
        return f"{_signed(min(errors))} to {_signed(max(errors))}"

    def ends(self, name: str, method: str, shown: Callable[[float], str] = _signed, **at: Any) -> Cell:
        """The range of an error over one model's correlations."""
        at["colour"] = self.first_colour
        low, high = (self.the(f"{name}_{end}", method, **at).value for end in ("lower", "upper"))
        return Cell(f"{shown(low)} to {shown(high)}", {"from": low, "to": high}, fraction=shown is _signed)

    def errors(self, titles: Mapping[str, str]) -> Table:
        times = self.every("reliability", colour=self.first_colour)[:_MOST_TIMES:2]
        rows: Rows = (
            [
                *(title, self.ends("correlation", method, _correlation)),
                *(self.ends("reliability_error", method, at=time.at) for time in times),
                *(self.ends("system_mean_error", method), self._worst(method)),
            ]
            for method, title in titles.items()
        )
        heads = [f"Reliability at {self.span(time.at or 0)} ({significant_share(time.value)})" for time in times]
        return Table(["", "Correlation", *heads, "System mean life", "Component mean life, at worst"], rows)

    def _worst(self, method: str) -> Cell:
        error = self.one("component_mean_error", method, colour=self.first_colour)
        if not (worst := self.one("worst_correlation", method, colour=self.first_colour)):
            return figure_cell(None)
        text = f"{_signed(error.value) if error else 'unbounded'} at {_correlation(worst.value)}"
        return Cell(text, {f"error {FRACTION}": error.value if error else None, "correlation": worst.value})


class Stress(StepView):
    @property
    def variation(self) -> float:
        """The standard deviation of the stress, as a share of its mean."""
        return float(self.the("stress_shape", "likelihood").value ** -0.5)

    @property
    def distribution(self) -> str:
        return "gamma" if self.record("gamma") else "uniform"

    @cached_property
    def quoted(self) -> Valued | None:
        """The last time that at least half of the parallel pairs outlast, or else the first."""
        curve = self.every("parallel_reliability", self.distribution)
        return next((point for point in reversed(curve) if point.value >= 0.5), curve[0] if curve else None)

    def estimators(self, titles: Mapping[str, str]) -> Table:
        columns = {"stress_shape": "Gamma shape, a", "theta": "θ"}
        columns |= {"mean_stress": "Mean stress"} if self.noted("given", "laboratory") else {}

        def figures(fit: Record) -> list[Entry]:
            if fit.reason:
                return [Cell(sentence(fit.reason), {"reason": fit.reason}, words=True, span=len(columns))]
            return [self.one(name, fit.method) for name in columns]

        rows = ([titles[fit.method], *figures(fit)] for fit in self.records if fit.method in titles)
        return Table(["", *columns.values()], rows)

    def reliability(self) -> Table:
        def shown(point: Valued) -> str:
            return percent(point) if point.value >= 0.001 else "under 0.1%"

        times = [point.at or 0 for point in self.every("series_reliability", "laboratory")[:_MOST_TIMES]]
        rows: Rows = (
            [
                f"{system.capitalize()}, {method}{' stress' * (method != 'laboratory')}",
                *(share_cell(self.one(f"{system}_reliability", method, at=at), shown) for at in times),
            ]
            for system in ("series", "parallel")
            for method in ("laboratory", "gamma", "uniform")
            if times and self.record(method)
        )
        return Table(["", *(self.time_heading(at, self.span(at)) for at in times)], rows)


class MaintenanceCensoring(StepView):
    @cached_property
    def scale(self) -> int:
        """Small rates are shown per thousand or per million units of time."""
        rate = self.the("rate", "observed").value
        return 1 if rate >= 0.01 else 1000 if rate >= 0.00001 else 1_000_000

    @property
    def per(self) -> str:
        many = f"{self.scale:,} {self.time_unit or UNITS_OF_TIME}"
        return f"per {many if self.scale > 1 else singular(self.time_unit)}"

    def observed(self, name: str) -> float:
        return self.the(name, "observed").value * self.scale

    @property
    def standing(self) -> list[Record]:
        """Cooke's models that the data are consistent with."""
        return [model for model in self.records if model.verdict == "not_rejected"]

    @property
    def fallen(self) -> list[Record]:
        return [model for model in self.records if model.verdict not in (None, "not_rejected")]

    @cached_property
    def ratios(self) -> list[float]:
        """The rate that each standing model gives with no preventive work, over the observed rate, ascending."""
        rates = filter(None, (model.estimates[0].value for model in self.standing))
        return sorted(round(rate / self.the("rate", "observed").value, 2) for rate in rates)

    @property
    def prevents_nothing(self) -> bool:
        return self.ratios[-1] == 1

    def _rate(self, name: str, method: str, missing: str = NOTHING, **at: Any) -> Cell:
        """The download has it as the results do, per single unit of time."""
        rate = self.one(name, method, **at)
        return figure_cell(rate, lambda rate: interval(rate, self.scale), missing, style="figure")

    def implied_rates(self, titles: Mapping[str, str], meanings: Mapping[str, str]) -> Table:
        rows: Rows = (
            [
                text_cell(f"{titles[fit.method]}. {meanings[fit.method]}", marked=("strong", f"{titles[fit.method]}.")),
                p_cell(fit.p_value),
                text_cell(words(fit.verdict), style=f"{fit.verdict} figure") if fit.verdict else fit.reason,
                self._rate("rate", fit.method),
            ]
            for fit in self.records
            if fit.method in meanings
        )
        return Table(["", "p", "Fit", Cell("Rate", {"": f"Rate per {singular(self.time_unit)}"})], rows)

    def bounds(self) -> Table:
        times = [bound.at or 0 for bound in self.every("rate_lower", "peterson")[:_MOST_TIMES]]
        kinds = (
            ("At least", "rate_lower", NOTHING),
            ("As observed", "rate", NOTHING),
            ("At most", "rate_upper", "no bound"),
        )
        rows: Rows = (
            [title, *(self._rate(name, "peterson", gap, at=at) for at in times)] for title, name, gap in kinds if times
        )
        corner = Cell("", {"": f"Hazard per {singular(self.time_unit)}"})
        return Table([corner, *(self.time_heading(at, self.span(at)) for at in times)], rows)
