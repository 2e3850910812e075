"""The overview's section: who has the most of each measure, what has changed lately, and the tables of totals."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from sojourn.findings.averages import NO_TRUE_DOWNTIME, downtime_in_doubt
from sojourn.findings.estimate_wording import direction, has_the_most, interval, point
from sojourn.findings.steps_and_seasons import change, season
from sojourn.report.view.step import StepView
from sojourn.report.view.table import Cell, Table, figure_cell, name_cell, share_cell, text_cell, unit_cell
from sojourn.results.step_result import Valued
from sojourn.spec.dataset import SECONDS
from sojourn.steps.descriptions.overview.shares import MOST_LEADERS
from sojourn.wording.numbers import singular
from sojourn.wording.sentences import LONGEST_NAME, series, shortened, words

#: Shares that differ by less than this fraction are taken to tie.
_TIE = 1e-9
_MOST_ROWS, _MOST_NAMED = 10, 3
#: In these time units, a table's rates are for a year.
_YEARLY = ("days", "weeks", "months")
_MEAN_TIMES = ("mtbf", "mean_time_between_events", "mean_time_to_repair")
_HEADINGS = {"mtbf": "MTBF", "exposure": "Time watched", "recent_rate_ratio": "Events lately, against before"}


class Largest(NamedTuple):
    """The unit, group or colour that has the most of one measure."""

    #: Such as "Unit A costs the most".
    claim: str
    share: float
    tied: bool
    #: Such as "B costs the most", where another leads for the time watched.
    by_rate: str | None


class Overview(StepView):
    @property
    def noun(self) -> str:
        return "failures" if self.spells == "lives" else "events"

    @property
    def course(self) -> list[str]:
        """What the findings say of a step and of a season, where they say anything."""
        found = (change(self), season(self)) if self.stratum.histories and not self.stratum.watch.totals else ()
        return [each.whole for each in found if each.answer == "yes"]

    @property
    def doubted_downtime(self) -> str:
        return NO_TRUE_DOWNTIME * downtime_in_doubt(self)

    def _highest_rate(self, measure: str, each: str) -> Valued | None:
        """Of the unit or group that has the most for the time watched, if that is known and there is no tie."""
        rates = self.descending("cost_rate" if measure == "cost" else "rate", each, "overview")
        # In a larger fleet, only the leaders by total have estimates.
        known = measure != "downtime" and 1 < len(rates) < MOST_LEADERS
        return rates[0] if known and rates[0].value > rates[1].value * (1 + _TIE) else None

    @cached_property
    def largest(self) -> list[Largest]:
        """By cost, by downtime and by events. "unknown" and "other" name nothing that can be acted on."""
        each, found = "colour" if self.colouring else "group" if self.spells == "lives" else "unit", []
        for measure in ("cost", "downtime", "event"):
            ranked = self.descending(f"{measure}_share", each)
            known = [part for part in ranked if part.colour not in ("unknown", "other")]
            if len(ranked) < 2 or not known or known[0].value <= 0:
                continue
            top = [getattr(part, each) for part in known if part.value >= known[0].value * (1 - _TIE)]
            claim = f"{self.named(each, top)} {has_the_most(self.noun if measure == 'event' else measure, len(top))}"
            claim += " of those named" * (ranked[0].value > known[0].value)
            rate, by_rate = None if self.colouring else self._highest_rate(measure, each), None
            if rate and (name := getattr(rate, each)) not in top:
                by_rate = f"{shortened(name, LONGEST_NAME)} {'costs' if measure == 'cost' else 'has'} the most"
            found.append(Largest(claim, known[0].value, len(top) > 1, by_rate))
        return found

    def named(self, each: str, labels: list[str]) -> str:
        if len(labels) > _MOST_NAMED:
            return f"Several {each}s"
        names = [shortened(label, LONGEST_NAME) for label in labels]
        if each == "colour":
            return series(f"“{name}”" for name in names)
        return f"{each.capitalize()}{'s' * (len(names) > 1)} {series(names)}"

    @property
    def clearest_rise(self) -> Valued | None:
        """Among the known colours' recent rate ratios."""
        ratios = self.every("recent_rate_ratio", each="colour")
        rises = [ratio for ratio in ratios if direction(ratio) > 0 and ratio.colour not in ("unknown", "other")]
        return max(reversed(rises), key=lambda rise: rise.usual.lower or 0, default=None)

    def totals(self) -> Iterator[Table]:
        gap, repair = "mean_time_between_events", "mean_time_to_repair"
        if self.colouring:
            # The figure has the shares, so only what it cannot show is worth a table.
            if self.every("downtime", each="colour") or not self.charts:
                yield self._table("colour", ["events", "cost", "downtime", gap, repair], "Each colour.")
            return
        rates, down = ["exposure", "events", "rate", "cost", "cost_rate"], self.one("downtime")
        columns = [*rates, *([] if down else [gap]), "recent_rate_ratio"]
        if self.has_planned_work:
            yield self._table("unit", ["events", "failures", "mtbf"], "Failures, apart from planned work.")
        yield self._table("unit", columns, "Totals, and rates for the time watched.")
        if down:
            yield self._table("unit", ["downtime", gap, repair, "availability"], "Downtime.")
        yield self._table("group", [*rates, "downtime"], "Each group.")

    def _table(self, each: str, names: list[str], caption: str) -> Table:
        order = self.descending("downtime" if names[0] == "downtime" else "cost", each)
        names = [name for name in names if self.every(name, each=each) or (each != "colour" and self.one(name))]
        parts = [*(order or self.descending("events", each)), *self.every("events", each=each)]
        labels = list(dict.fromkeys(getattr(part, each) for part in parts))[:_MOST_ROWS] if len(names) > 1 else []
        called = unit_cell if each == "unit" else name_cell
        rows = [[called(label), *(self._cell(n, {each: label}) for n in names)] for label in labels]
        if rows and each != "colour":
            rows.append([text_cell("All", style="deciding"), *(self._cell(name, {}) for name in names)])
        per, (_, shown) = f"per {singular(self.time_unit)}", self._rate_period
        headings: dict[str, Cell | str] = {**_HEADINGS, "events": self.noun.capitalize()}
        headings |= {"exposure": "Use"} if self.stratum.clock.meter_unit else {}
        for name, what in (("rate", "Events"), ("cost_rate", "Cost")):
            headings[name] = Cell(
                self.priced_heading(f"Cost {shown}") if what == "Cost" else f"{what} {shown}", {"": f"{what} {per}"}
            )
        headings["cost"] = self.priced_heading("Cost")
        if not self.has_planned_work:
            headings["mean_time_between_events"] = "MTBF"
        headings["mean_time_to_repair"] = "Mean stop" if self.has_planned_work else "MTTR"
        for name in (name for name in names if self._suited(name)[0] != 1):
            plainly = words(name).capitalize()
            headings[name] = Cell(f"{headings.get(name, plainly)} ({self._suited(name)[1]})", {"": plainly})
        if self.stratum.clock.meter_unit:
            caption += (
                f" Use is in {self.time_unit}" + f", and downtime in {self.calendar_unit}" * ("downtime" in names) + "."
            )
        elif self.time_unit:
            caption += f" Time is in {self.time_unit}."
        n = len(self.rows(f"overview_{each}s"))
        return Table(
            [each.capitalize(), *(headings.get(name, words(name).capitalize()) for name in names)],
            rows,
            caption,
            rest=f"All {n:,} {each}s are in `tables/overview_{each}s.csv`.",
            cut=n > _MOST_ROWS,
        )

    @property
    def _rate_period(self) -> tuple[float, str]:
        """The operating time over which the tables give a rate, and words for it."""
        if self.stratum.clock.meter_unit:
            return 1000, f"per 1,000 {self.time_unit}"
        if self.time_unit in _YEARLY:
            return SECONDS["years"] / SECONDS[self.time_unit], "a year"
        return 1, f"per {singular(self.time_unit)}"

    def _suited(self, name: str) -> tuple[float, str | None]:
        """The factor and the unit for a column of mean times: those that suit the whole stratum's."""
        whole = (
            self.stratum.histories
            and name in _MEAN_TIMES
            and (self.one(name) or next(iter(self.every(name, each="colour")), None))
        )
        return self.stratum.clock.suited(whole.value, age=name != "mean_time_to_repair") if whole else (1, None)

    def _cell(self, name: str, labels: dict[str, str]) -> Cell:
        estimate = self.one(name, None, **labels)
        if estimate and name in ("rate", "cost_rate"):
            return Cell(point(estimate, self._rate_period[0]), figure_cell(estimate).values)
        if estimate and (scale := self._suited(name)[0]) != 1:
            return Cell(interval(estimate, scale), figure_cell(estimate).values)
        return share_cell(estimate) if name == "availability" else figure_cell(estimate)
