"""The families of life distributions, side by side."""

from functools import cached_property

from sojourn.findings.estimate_wording import interval, percent
from sojourn.findings.quoted_lives import quotable
from sojourn.report.view.step import StepView
from sojourn.report.view.table import Entry, Table, figure_cell, p_cell, text_cell
from sojourn.results.step_result import Valued
from sojourn.steps.models.distributions import TITLES
from sojourn.steps.products import Record
from sojourn.wording.numbers import number
from sojourn.wording.sentences import LONGEST_NAME, capitalised, shortened, words

_PARAMETERS = ("share", "threshold", "rate", "mu", "sigma", "shape", "scale", "second_shape", "second_scale")


class Distributions(StepView):
    titles = TITLES

    def preferred(self, group: str | None = None) -> Record:
        return next(r for r in self.fitted if (flag := self.one("preferred", r.method, group=group)) and flag.value)

    @cached_property
    def misfit(self) -> Valued | None:
        """The p-value of the preferred family's test of fit, if it rejects."""
        p_value = self.one("fit_p_value", self.preferred().method)
        return p_value if p_value and self.rejects(p_value.value) else None

    @property
    def is_tested(self) -> bool:
        return self.one("fit_p_value", self.preferred().method) is not None

    def parameters(self, method: str, group: str | None = None) -> str:
        sizes = ((name, self.one(name, method, group=group)) for name in _PARAMETERS)
        return "; ".join(f"{words(name)} {(percent if name == 'share' else interval)(e)}" for name, e in sizes if e)

    def _lives(self, method: str, group: str | None = None) -> list[Entry]:
        return [quotable(self, self.one(name, method, group=group)) for name in ("b10", "median")]

    def families(self) -> Table:
        best, lowest = self.preferred(), min(record.aic for record in self.fitted if record.aic is not None)

        def row(record: Record) -> list[Entry]:
            name = capitalised(TITLES[record.method])
            return [
                text_cell(f"{name} (preferred)", style="deciding") if record is best else name,
                figure_cell(record.log_likelihood, lambda value: number(value, 5)),
                figure_cell(None if record.aic is None else record.aic - lowest, lambda value: f"{value:.1f}"),
                p_cell(record.p_value),
                p_cell(self.one("fit_p_value", record.method)),
                *self._lives(record.method),
            ]

        columns = [
            "Family",
            "Log-likelihood",
            "AIC above lowest",
            "Against Weibull, p",
            "Fit, p",
            "B10",
            "Median",
        ]
        return Table(columns, (row(record) for record in self.fitted if record.log_likelihood is not None), style="")

    def every_parameter(self) -> Table:
        rows = ([capitalised(TITLES[record.method]), self.parameters(record.method)] for record in self.fitted)
        return Table(["Family", "Parameters"], (row for row in rows if row[1]), style="")

    def groups(self) -> Table:
        rows = (
            [
                shortened(group, LONGEST_NAME),
                capitalised(TITLES[best]),
                self.parameters(best, group),
                *self._lives(best, group),
            ]
            for each in self.every("preferred", "weibull", "group")
            for group, best in [(str(each.group), self.preferred(each.group).method)]
        )
        return Table(["Group", "Preferred", "Parameters", "B10", "Median"], rows, "Each group by itself.", style="")
