"""The models of recurrent events: rates, the mean cumulative function, trends, repair and frailty."""

from collections.abc import Mapping
from functools import cached_property
from math import inf

from sojourn.findings.estimate_wording import bounded, direction
from sojourn.findings.rates import MILLION, YEAR
from sojourn.report.text.formatting import tenths
from sojourn.report.view.step import StepView
from sojourn.report.view.table import Entry, Rows, Table, figure_cell, label, name_cell, p_cell
from sojourn.results.step_result import Valued, labels, named, size
from sojourn.steps.models.mcf.differences import DIFFERENCE
from sojourn.steps.models.mcf.differences import TESTS as MCF_TESTS
from sojourn.steps.models.rates import SHRUNKEN
from sojourn.steps.products import Estimate, Record
from sojourn.wording.numbers import plain, singular
from sojourn.wording.sentences import capitalised


class Rates(StepView):
    @property
    def units_differ(self) -> bool:
        """Totals have each unit's rate whether or not they do."""
        test = self.record(SHRUNKEN)
        return bool(
            self.record("per_unit") and (not self.stratum.watch.totals or (test and self.rejects(test.p_value)))
        )

    def audited(self, method: str) -> Table:
        """A method's rates, the whole first and then the highest."""
        rates = sorted(
            named("rate", self.record(method)), key=lambda e: (bool(e.unit or e.group or e.colour), -size(e))
        )
        names = {"rate": f"Per {singular(self.time_unit)}", YEAR: "Per year of running", MILLION: "Per million hours"}
        names = {name: title for name, title in names.items() if named(name, self.record(method))}
        gaps = {tuple(labels(gap).values()): gap for gap in named("mean_gap", self.record(method))}
        rows: Rows = (
            [
                label(e),
                *(self.beside(e, name, method) for name in names),
                figure_cell(gaps[tuple(labels(e).values())], bounded),
            ]
            for e in rates
        )
        return Table(["", *names.values(), "Mean time between"], rows)

    @cached_property
    def shortest_gaps(self) -> list[Valued]:
        return self.ascending("mean_gap", "unit", "per_unit")[:6]

    @property
    def has_longer_gaps(self) -> bool:
        return len(self.every("mean_gap", "per_unit", "unit")) > len(self.shortest_gaps)

    @cached_property
    def gap(self) -> Valued | None:
        """The mean time between events: of the commonest colour, if there is a colouring."""
        return min(self.every("mean_gap", "exact", "colour" if self.colouring else None), key=size, default=None)


class Mcf(StepView):
    @cached_property
    def quoted(self) -> Valued | None:
        """The commonest colour at the last age, or else the first age from the middle on that has had an event."""
        if self.colouring:
            return max(reversed(self.latest("mcf")), key=size, default=None)
        curve = self.every("mcf")
        return next((point for point in curve[(len(curve) - 1) // 2 :] if point.value), curve[-1] if curve else None)

    @property
    def difference(self) -> tuple[Valued, float, bool] | None:
        """For the groups that differ most clearly: their clearest difference, the p-value, and whether it is shown.

        The two tests share the level.
        """
        tests = [record for method in MCF_TESTS if (record := self.record(method))]
        test = min(tests, key=lambda record: record.p_value or 1, default=None)
        if not test or not (curve := self.every("difference", DIFFERENCE, group=test.note)):
            return None
        p_value = min((test.p_value or 1) * len(tests), 1)
        return max(curve, key=lambda e: abs(e.value) / (e.se or inf)), p_value, p_value <= self.alpha


class Nhpp(StepView):
    @property
    def changing(self) -> list[tuple[int, list[Valued]]]:
        """The shapes of the colours whose rate clearly rises (1), if any does, and of those whose rate falls (-1)."""
        shapes = self.every("shape", "power_law", "colour")
        return [(way, own) for way in (1, -1) if (own := [shape for shape in shapes if direction(shape) == way])]

    def fits(self) -> Table:
        parts = {(e.colour, e.group, e.unit): e for e in named("latest_rate", *self.fitted) if e.value is not None}
        columns = ["", "Power-law shape", "Power-law scale", "Lower AIC", "Rate at the greatest age", "Test of fit, p"]
        return Table(columns, map(self._row, parts.values()))

    def _row(self, part: Estimate) -> list[Entry]:
        name = part.colour or part.group or part.unit
        fits = {fit.method: fit for fit in self.fitted if self.beside(part, "latest_rate", fit.method)}
        aics = {form: self.the("aic", form, **labels(part)).value if name else fits[form].aic or 0 for form in fits}
        best = fits[min(sorted(aics), key=aics.__getitem__)]
        return [
            name_cell(name or "All", unit=part.unit if name == part.unit else None),
            *(figure_cell(self.beside(part, each, "power_law"), missing="") for each in ("shape", "scale")),
            "power law" if best.method == "power_law" else "log-linear",
            self.beside(part, "latest_rate", best.method),
            p_cell(self.beside(part, "fit_p_value", best.method) if name else best.p_value),
        ]


class TrendRenewal(StepView):
    @property
    def sufficient(self) -> Record | None:
        """The first special case that is not shown to fit worse."""
        return next((test for test in self.records[1:] if test.status == "ok" and not self.rejects(test.p_value)), None)

    def special_cases(self, titles: Mapping[str, str]) -> Table:
        rows: list[list[Entry]] = [
            [capitalised(titles[test.method]), test.statistic, figure_cell(test.df, plain), p_cell(test.p_value)]
            for test in self.records[1:]
        ]
        return Table(["Special case", "Statistic", "df", "p"], rows)


class VirtualAge(StepView):
    def of_best(self, name: str) -> Valued:
        return self.the(name, self.best.method)

    @property
    def wears(self) -> bool:
        return direction(self.of_best("shape")) > 0

    @property
    def restoration_is_open(self) -> bool:
        """Whether its interval runs from as bad as old to as good as new."""
        return (self.of_best("restoration").lower, self.of_best("restoration").upper) == (0, 1)

    @property
    def rivals(self) -> list[Record]:
        """The other fits that are about as good."""
        return [fit for fit in self.fitted if fit is not self.best and (fit.aic or 0) - (self.best.aic or 0) < 4]


class Frailty(StepView):
    @cached_property
    def worst(self) -> Valued:
        """The unit that heads the step's own ranking."""
        return self.the("rate_ratio", "gamma", unit=self.listings[0].rows[0][1])

    @cached_property
    def above_average(self) -> int:
        return sum(direction(ratio) > 0 for ratio in self.every("rate_ratio", "gamma", "unit"))


class Comparison(StepView):
    """The step gives its records best first."""

    def behind(self, fit: Record) -> float:
        return self.the("aic_difference", fit.method).value

    @property
    def rivals(self) -> list[Record]:
        """The models that cannot be told from the best."""
        return [fit for fit in self.fitted[1:] if self.behind(fit) <= 2]

    def ranking(self) -> Table:
        rows: Rows = (
            [
                capitalised(str(fit.note)),
                figure_cell(self.the("parameters", fit.method).value, plain),
                *(figure_cell(figure, tenths) for figure in (fit.log_likelihood, fit.aic, self.behind(fit))),
                p_cell(fit.p_value),
            ]
            for fit in self.fitted
        )
        columns = ["Model", "Parameters", "Log-likelihood", "AIC", "Behind the best", "Test of fit, p"]
        return Table(columns, rows, self.listings[0].caption)
