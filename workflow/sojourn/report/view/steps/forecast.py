"""The forecast's section. The sentences that it shares with page one are in findings/forecast.py."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from sojourn.findings import forecast as shared
from sojourn.findings.quoted_lives import FURTHEST, oldest
from sojourn.report.view.step import StepView
from sojourn.report.view.table import Cell, Entry, Rows, Table, figure_cell, label, name_cell, share_cell, text_cell
from sojourn.results.step_result import Valued
from sojourn.steps.models.forecast import Options
from sojourn.steps.models.forecast.survivors import LISTING
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import number, plain, rough

#: The ratios within which the cost of an event is much as it was, and the events needed to compare them.
_AS_BEFORE, _FEWEST_EVENTS = (0.8, 1.25), 10
#: Units whose forecasts are all within this ratio are not worth a table.
_ALIKE = 1.02
#: A larger share of unknown colour is mentioned.
_MUCH_UNKNOWN = 0.1
_MOST_SURVIVORS = 10


def _ranged(estimate: Estimate, noun: str = "", least_digits: int = 2) -> str:
    if estimate.upper is None:
        return "none so far"
    value, lower, upper = shared.rounded(estimate, least_digits)
    return f"{value}{noun} ({lower} to {upper})"


def _count(estimate: Valued) -> str:
    return number(int(estimate.value))


class Forecast(StepView):
    horizon, period = property(shared.horizon), property(shared.period)
    stretch_before, trust = property(shared.stretch_before), cached_property(shared.trust)
    ranged = staticmethod(_ranged)

    of_survivors, too_wide = property(shared.of_survivors), property(shared.too_wide)

    def amount(self, cost: Estimate) -> str:
        """As `ranged`, with the currency."""
        if cost.upper is None:
            return _ranged(cost)
        value, lower, upper = map(self.money, shared.rounded(cost))
        return f"{value} ({lower} to {upper})"

    def survivors(self) -> Table:
        """The items that are likeliest to fail."""
        rows, longest = self.rows(LISTING), oldest(self)

        def remaining(time: float | None, age: float) -> Cell:
            return (
                figure_cell(time, rough) if time is not None and age + time <= FURTHEST * longest else figure_cell(None)
            )

        def row(line: int, name: str | None, group: str | None, age: float, count: int, *figures: Any) -> list[Entry]:
            chance = Estimate(name="", value=figures[0], lower=figures[1], upper=figures[2])
            called = name_cell(", ".join(filter(None, (name or f"line {line}", group))))
            return [
                called,
                figure_cell(age, plain),
                count,
                share_cell(chance),
                *(remaining(t, age) for t in figures[4:]),
            ]

        columns = ["Item", "Age", "Number", "Chance of failing", "A tenth fail within", "Half fail within"]
        rest = f"All {len(rows):,} rows are in `tables/{LISTING}.csv`."
        return Table(columns, (row(*each) for each in rows), most=_MOST_SURVIVORS, rest=rest)

    def groups(self) -> Table:
        rows: Rows = (
            [label(each), figure_cell(self.beside(each, "units_in_service"), _count), figure_cell(each, _ranged)]
            for each in self.descending("expected_failures", "group")
        )
        return Table(["Group", "Still running", "Failures"], rows, "The groups differ, so each has its own fit.")

    @property
    def each(self) -> str:
        return "colour" if self.colouring else "unit"

    @property
    def priced(self) -> bool:
        return bool(self.every("expected_cost", each=self.each))

    @cached_property
    def ranked(self) -> list[Valued]:
        """Each colour's or unit's expected cost, or else its expected events."""
        return self.descending("expected_cost" if self.priced else "expected_events", self.each)

    @property
    def heaviest(self) -> Valued:
        """Of the named colours, if any is expected at all."""
        return next((e for e in self.ranked if e.value and e.colour not in ("unknown", "other")), self.ranked[0])

    def share_of(self, colour: str | None) -> float:
        return sum(e.value for e in self.ranked if e.colour == colour) / sum(e.value for e in self.ranked)

    @property
    def much_is_unknown(self) -> bool:
        return self.heaviest.colour not in ("unknown", "other") and self.share_of("unknown") > _MUCH_UNKNOWN

    @property
    def changed_price(self) -> tuple[float, float] | None:
        """The mean cost of an event in the forecast and in the stretch before, if they are far apart."""
        cost, spent, events = self.one("expected_cost"), self.one("recent_cost"), self.one("recent_events")
        # The recent cost leaves out rows that have none yet, so it gives no price where there are such.
        whole = not any(caution.kind == "imputed_cost" for caution in self.cautions) and self.stratum.rows.open is None
        if not (whole and cost and spent and events and events.value >= _FEWEST_EVENTS and spent.value > 0):
            return None
        ahead, before = cost.value / self.the("expected_events").value, spent.value / events.value
        return None if _AS_BEFORE[0] < ahead / before < _AS_BEFORE[1] else (ahead, before)

    @property
    def most_shown(self) -> int:
        return 12 if self.colouring else 6

    @property
    def units_alike(self) -> bool:
        if self.colouring or len(self.ranked) <= self.most_shown:
            return False
        rankings = (self.ranked, self.descending("expected_events", "unit"))
        return all(ranked[0].value < _ALIKE * ranked[-1].value for ranked in rankings)

    def parts(self) -> Table:
        columns: dict[str, tuple[str, Callable[[Valued], str]]] = {
            "expected_events": ("Events", _ranged),
            **({"expected_failures": ("Failures", _ranged)} if self.has_planned_work and not self._changes else {}),
            "recent_events": ("Events before", _count),
            "expected_cost": (self.priced_heading("Cost"), _ranged),
            "recent_cost": (self.priced_heading("Cost before"), lambda cost: rough(cost.value)),
        }
        shown = {name: column for name, column in columns.items() if self.every(name, each=self.each)}
        return self._table(self.ranked[: self.most_shown], shown)

    @property
    def _changes(self) -> list[Valued]:
        """The planned changes of each part. There are none unless the colours are parts."""
        return self.every("expected_changes", each="colour")

    @property
    def service_level(self) -> float:
        return 100 * Options.model_validate(self.analysis.options_of(self.step.name)).service_level

    def spares(self) -> Table:
        columns: dict[str, tuple[str, Callable[[Valued], str]]] = {
            "expected_failures": ("Failures", _ranged),
            "expected_changes": ("Planned changes", lambda changes: rough(changes.value)),
            "spares": ("Spares", _count),
            **({"reorder_point": ("Reorder point", _count)} if self.every("reorder_point", each="colour") else {}),
        }
        parts = sorted(self._changes, key=lambda part: -self.the("spares", colour=part.colour).value)
        return self._table(parts, columns, "Part")

    def _table(
        self, parts: list[Valued], columns: dict[str, tuple[str, Callable[[Valued], str]]], corner: str = ""
    ) -> Table:
        rows = (
            [label(part), *(figure_cell(self.beside(part, name), worded) for name, (_, worded) in columns.items())]
            for part in parts
        )
        return Table([corner, *(heading for heading, _ in columns.values())], rows, most=len(parts))

    def backtest(self) -> Table:
        priced = bool(self.one("cost_cut_offs", "backtest"))
        columns = ["From", "Events forecast", "Actual", "Constant rate"]
        columns += map(self.priced_heading, ["Cost forecast", "Actual cost"] * priced)
        rows = []
        for first, _, _, *figures in self.rows("forecast_backtest"):
            events, constant, cost = figures[:4], figures[4], figures[5:9]
            row = [text_cell(plain(first)), *_trial(events, 3 if events[1] >= 100 else 2, lambda n: number(int(n)))]
            row.append(figure_cell(constant, lambda rate: number(rate, 2)))
            if priced:
                row += [figure_cell(None, missing="")] * 2 if cost[0] is None else _trial(cost, 2, rough)
            rows.append(row)
        return Table(columns, rows)


def _trial(figures: list[float], least_digits: int, worded: Callable[[float], str]) -> list[Cell]:
    """What was forecast, and what then happened."""
    value, lower, upper, actual = figures
    forecast, missed = Estimate(name="", value=value, lower=lower, upper=upper), not lower <= actual <= upper
    marked = ("strong", "(missed)") if missed else None
    outcome = Cell(worded(actual) + " (missed)" * missed, {"": actual}, marked=marked)
    return [figure_cell(forecast, lambda each: _ranged(each, "", least_digits)), outcome]
