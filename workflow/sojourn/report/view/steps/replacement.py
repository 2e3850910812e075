"""The section on scheduled replacement. Its advice is the finding of findings/replacement.py."""

from functools import cached_property

from sojourn.findings.replacement import Policy, age_range
from sojourn.report.view.step import StepView
from sojourn.report.view.table import Cell, Entry, Table, figure_cell, share_cell, text_cell
from sojourn.results.step_result import named
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import rough, share


class Replacement(StepView):
    policy = cached_property(Policy)

    @property
    def advised(self) -> bool:
        """Whether there is a best age for the whole or for any part."""
        return bool(named("best_age", self.policy.record))

    @property
    def taus(self) -> list[float | None]:
        """The range of Kendall's tau that was tried, where other work or causes may depend on the failures."""
        ends = (*named("tau_lower", self.policy.record), *named("tau_upper", self.policy.record))
        return list(dict.fromkeys(end.value for end in ends))

    def ages(self) -> Table:
        advised, dependence = self.advised, bool(self.taus)
        best = f"Best {self.policy.age_noun}" + (f" ({self.time_unit})" if self.time_unit else "")
        columns = ["", "Shape", best, *["Saving", "At risk"] * advised, *["Under dependence"] * dependence]
        return Table(columns, (self._row(shape)[: len(columns)] for shape in named("shape", self.policy.record)))

    def _row(self, shape: Estimate) -> list[Entry]:
        name = f"{shape.colour} alone" if shape.colour else shape.group or shape.unit or "All"
        return [
            text_cell(name, 46 if shape.colour else 40),
            shape,
            figure_cell(self.beside(shape, "best_age"), age_range, "none shown"),
            share_cell(self.beside(shape, "saving"), missing=""),
            share_cell(self.beside(shape, "excess_cost"), lambda excess: share(excess.value), ""),
            self._under_dependence(shape),
        ]

    def _under_dependence(self, shape: Estimate) -> Cell:
        """The range of the best age, and the most that the advice may then cost above the best."""
        earliest, latest = self.beside(shape, "best_age_lower"), self.beside(shape, "best_age_upper")
        if not (risk := self.beside(shape, "excess_cost_upper")):
            return Cell("", {})
        until = f"to {rough(latest.value)}" if latest else "or more"
        ages = f"{rough(earliest.value)} {until}" if earliest else "none"
        values = {"earliest": earliest, "latest": latest, "share at risk": risk}
        return Cell(f"{ages}; {share(risk.value)} at risk", {key: e.value if e else None for key, e in values.items()})
