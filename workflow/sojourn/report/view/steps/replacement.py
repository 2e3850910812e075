"""The section on scheduled replacement. Its advice is the finding of findings/replacement.py."""

from functools import cached_property

from sojourn.findings.finding import Finding
from sojourn.findings.parts import advice_in_brief, part_advice
from sojourn.findings.present_practice import age_range, change_of_schedule
from sojourn.findings.replacement import Policy
from sojourn.report.view.step import StepView
from sojourn.report.view.table import Cell, Entry, Table, figure_cell, name_cell, share_cell
from sojourn.results.step_result import named
from sojourn.steps.models.replacement.policy_choice import AGE, BLOCK
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import rough, share
from sojourn.wording.sentences import words


def _money(amount: Estimate) -> str:
    return f"{rough(amount.value or 0)} ({rough(amount.lower or 0)} to {rough(amount.upper or 0)})"


class Replacement(StepView):
    policy = cached_property(Policy)

    @cached_property
    def each_part(self) -> list[Finding]:
        """Empty unless the advice is for parts."""
        return part_advice(self) if self.noted("parts") else []

    @property
    def advice(self) -> Finding:
        return advice_in_brief(self, self.each_part) if self.each_part else self.policy.finding()

    @property
    def further_advice(self) -> list[Finding]:
        """Those of the other parts that the tables do not say all of."""
        return [each for each in self.each_part[1:] if each.answer != "yes" and (each.value or each.settled_by)]

    def parts(self) -> Table:
        rows = [
            [
                name_cell(part),
                self.one("cost_ratio", AGE, colour=part),
                *self._policy(AGE, part),
                *self._policy(BLOCK, part),
                words(each.answer),
            ]
            for each in self.each_part
            for part in [str(each.subject)]
        ]
        return Table(
            ["Part", "Cost ratio", "Best age", "Saving", "Best interval", "Saving", "Pays"],
            rows,
            most=len(rows),
            style="",
        )

    def _policy(self, method: str, part: str | None) -> list[Cell]:
        best, saving = (self.one(name, method, colour=part) for name in ("best_age", "saving"))
        return [figure_cell(best, age_range), share_cell(saving)]

    def against_present(self) -> Table:
        """What would change for each part, or for the whole."""
        rows: list[list[Entry]] = []
        for part in [each.subject for each in self.each_part if each.answer != "cannot_judge"] or [None]:
            gains = [self.one("yearly_saving", method, colour=part) for method in (AGE, BLOCK)]
            present, change = self.one("present_interval", AGE, colour=part), change_of_schedule(self, part)
            pays = self.one("worthwhile", AGE, colour=part)
            if any(gains) and (change or (pays and pays.value)):
                now = "no schedule" if self.one("planned_share", AGE, colour=part) else "run to failure"
                cells = (figure_cell(gain, _money) for gain in gains)
                rows.append([name_cell(part or "All"), figure_cell(present, missing=now), change or "", *cells])
        return Table(
            [
                "",
                "Present interval",
                "Change",
                *(self.priced_heading(f"Saved a year, by {each}") for each in ("age", "interval")),
            ],
            rows,
            most=len(rows),
        )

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
            name_cell(name, unit=shape.unit if name == shape.unit else None),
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
