"""The sections on the parts' lives and on the meter. Their sentences are those of their findings."""

from functools import cached_property

from sojourn.findings.estimate_wording import limits, point
from sojourn.findings.finding import Finding
from sojourn.findings.meter import better_clock
from sojourn.findings.parts import part_wear, wear_in_brief
from sojourn.report.view.step import StepView
from sojourn.report.view.table import Cell, Entry, Table, figure_cell, name_cell, p_cell
from sojourn.steps.models.part_lives import SUMMARY, TESTS
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import NOTHING, rough
from sojourn.wording.sentences import words


def _stacked(estimate: Estimate) -> str:
    return f"{point(estimate)}\n({limits(estimate)})"


class PartLives(StepView):
    @cached_property
    def _wear(self) -> list[Finding]:
        return part_wear(self)

    @property
    def leading(self) -> Finding:
        return wear_in_brief(self._wear)

    @property
    def in_doubt(self) -> list[Finding]:
        """The findings of the parts that have an obstacle which the spec can remove."""
        return [each for each in self._wear if each.settled_by]

    @property
    def ranked_by(self) -> str:
        if not self.every("cost", each="colour"):
            return "the most failures first"
        return "the costliest first, " + (
            "at the spec's costs" if self.stratum.rows.cost is None else "by the log's costs"
        )

    def lives(self) -> Table:
        priced, rows = bool(self.every("cost", each="colour")), []
        for (part, cost, failures, planned, overhauls, *_), found in zip(self.rows(SUMMARY), self._wear, strict=True):
            figures = [figure_cell(self.one(name, colour=part), _stacked) for name in ("shape", "scale", "b10", "mean")]
            row: list[Entry] = [name_cell(part), *[figure_cell(cost, rough)] * priced, failures]
            rows.append([*row, planned + overhauls, *figures, words(found.answer)])
        columns = ["Part", *[self.priced_heading("Cost")] * priced, "Failures", "Planned"]
        columns += ["Shape", "Scale", "B10", "Mean", "Wear"]
        return Table(columns, rows, most=len(rows), style="")

    def checks(self) -> Table:
        bounded, rows = bool(self.record("bounds")), []
        for part, *_ in self.rows(SUMMARY):
            observed = [self.one(name, "kaplan_meier", colour=part) for name in ("b10", "median")]
            tests = [self.one("p_value", name, colour=part) for name in TESTS]
            if any(observed) or any(tests):
                rows.append([name_cell(part), *observed, *map(p_cell, tests), *[self._bounds(part)] * bounded])
        columns = ["Part", "B10 observed", "Median observed", "Units alike, p", "No trend, p", "Renewal, p"]
        return Table([*columns, *["B10 if foreseen"] * bounded], rows, most=len(rows), style="")

    def _bounds(self, part: str) -> Cell:
        ends = {end: self.one(f"b10_{end}", "bounds", colour=part) for end in ("earliest", "latest", "worst")}
        if not ((earliest := ends["earliest"]) and (worst := ends["worst"])):
            return Cell(NOTHING, {})
        until = f"to {point(latest)}" if (latest := ends["latest"]) else "or more"
        values = {end: each.value if each else None for end, each in ends.items()}
        return Cell(f"{point(earliest)} {until}; at worst {point(worst)}", values)


class Meter(StepView):
    answer = property(better_clock)
