"""The estimates of survival, incidence and mean life that assume no distribution."""

from collections.abc import Mapping
from functools import cached_property
from itertools import chain
from math import ceil

from sojourn.findings.estimate_wording import limits, point
from sojourn.findings.lives import widest_gap
from sojourn.report.view.step import StepView, quoted_point
from sojourn.report.view.table import (
    FRACTION,
    Cell,
    Table,
    figure_cell,
    heading,
    label,
    name_cell,
    p_cell,
    share_cell,
)
from sojourn.results.step_result import Valued, named, size
from sojourn.steps.models.incidence import OBSERVED, TURNBULL
from sojourn.steps.products import Estimate, Record
from sojourn.wording.numbers import plain, share

_MOST_ROWS, _MOST_TIMES = 12, 5


class Incidence(StepView):
    @cached_property
    def quoted(self) -> list[Valued]:
        """A point of the survival curve, or the three commonest colours at the last time."""
        if self.colouring:
            return sorted(filter(size, self.latest("incidence", "aalen_johansen")), key=size, reverse=True)[:3]
        return list(filter(None, [quoted_point(self.every("survival", self.curve))]))

    @property
    def curve(self) -> str:
        """The method that gives survival."""
        return TURNBULL if self.record(TURNBULL) else "kaplan_meier"

    @property
    def first_age(self) -> float | None:
        """Where the shares are of the items that reach some age, that age."""
        first = self.one("first_age", OBSERVED)
        return first.value if first else None

    def quantiles(self) -> Table:
        rows = (
            [label(b10), b10 if b10.value is not None else None, self.beside(b10, "median", OBSERVED)]
            for b10 in named("b10", self.record(OBSERVED))
        )
        caption = (
            "The ages by which a tenth and a half had failed, as seen. A dash means that so many were not seen to."
        )
        seen = any(each.value is not None for each in named("b10", self.record(OBSERVED)))
        return Table(["", "B10", "Median"], rows if seen else [], caption, _MOST_ROWS)

    @property
    def masked(self) -> Valued | None:
        """The share that has by then ended with no known colour, if any has."""
        masked = self.one("incidence", "aalen_johansen", colour="unknown", at=self.quoted[0].at)
        return masked if masked and masked.value else None

    @cached_property
    def test(self) -> Record | None:
        """Of whether the groups differ."""
        return self.record("gray" if self.colouring else "log_rank")

    @cached_property
    def tested_colour(self) -> str | None:
        """The colour in which the groups differ most."""
        statistics = self.every("statistic", "gray", "colour")
        return next((e.colour for e in statistics if self.test and e.value == self.test.statistic), None)

    @property
    def widest_gap(self) -> list[Valued]:
        curve = ("incidence", "aalen_johansen") if self.colouring else ("survival", self.curve)
        return widest_gap(self.every(*curve, "group", colour=self.tested_colour))

    def over_time(self, method: str, name: str, caption: str) -> Table:
        every = named(name, self.record(method))
        shown = [estimate for estimate in every if not self.colouring or estimate.unit is None]
        times = list(dict.fromkeys(estimate.at for estimate in shown))
        curves = (shown[first : first + len(times)] for first in range(0, len(shown), len(times) or 1))
        # Of a few inspections, the last matters most.
        step = ceil(len(times) / _MOST_TIMES) if method == TURNBULL and not self.analysis.at else 0
        kept = slice((len(times) - 1) % step, None, step) if step else slice(_MOST_TIMES)
        return Table(
            ["", *(self.time_heading(at, plain(at)) for at in times[kept])],
            ([label(curve[0]), *map(share_cell, curve[kept])] for curve in curves),
            f"{caption}, by time{f' in {self.time_unit}' if self.time_unit else ''}.",
            most=_MOST_ROWS,
            cut=len(shown) < len(every) or len(times) > _MOST_TIMES,
        )

    def group_tests(self) -> Table:
        def test(row: Estimate, method: str) -> list[Cell]:
            statistic = self.beside(row, "statistic", method)
            return [figure_cell(statistic.value if statistic else None), p_cell(self.beside(row, "p_value", method))]

        rows = (
            [label(e), *test(e, "gray"), *test(e, "log_rank")] for e in self.every("statistic", "log_rank", "colour")
        )
        columns = ("", "Gray's chi-square", heading("p", "Gray"), "Log-rank chi-square", heading("p", "Log-rank"))
        return Table(columns, rows, most=_MOST_ROWS)


class Tail(StepView):
    #: The share of a mean below which its extrapolation is not worth a table.
    slight = 0.02
    #: And above which, for lifetimes, no guess at the tail is worth stating.
    _nearly_all = 0.9

    @cached_property
    def completed(self) -> list[Estimate]:
        """The mean by each guess at how the tail goes on, the shortest first."""
        return sorted((e for e in named("mean", *self.records[1:]) if not e.group and not e.unit), key=size)

    @property
    def widened(self) -> tuple[float, float | None]:
        """Their range with sampling error. It has no upper end if any of them has none."""
        uppers = [mean.upper or 0 for mean in self.completed]
        return min(mean.lower or 0 for mean in self.completed), max(uppers) if all(uppers) else None

    @cached_property
    def extrapolated(self) -> float:
        """The greatest share of any of them that lies beyond the longest time seen."""
        return max(size(e) for e in named("extrapolated", *self.records) if not e.group and not e.unit)

    @property
    def is_slight(self) -> bool:
        return self.extrapolated < self.slight

    @property
    def is_unbounded(self) -> bool:
        return self.stratum.lives is not None and self.extrapolated > self._nearly_all

    @property
    def needs_table(self) -> bool:
        """Whether the extrapolation is more than slight, for the whole or for any group."""
        return any(size(e) >= self.slight for e in named("extrapolated", *self.records) if not e.unit)

    def means(self, titles: Mapping[str, str], most_rows: int) -> Table:
        groups = chain([None], (mean.group for mean in self.every("mean", each="group")))
        rows = ([name_cell(group or "All"), *(self._mean(method, group) for method in titles)] for group in groups)
        return Table(["", *titles.values()], rows, most=most_rows // 2)

    def _mean(self, method: str, group: str | None) -> Cell:
        if not (mean := self.one("mean", method, group=group)):
            return figure_cell(None)
        beyond = self.the("extrapolated", method, group=group).value
        values = {**figure_cell(mean).values, f"extrapolated {FRACTION}": beyond}
        return Cell(f"{point(mean)}\n{limits(mean)}\n{share(beyond)}", values)
