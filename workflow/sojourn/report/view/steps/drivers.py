"""The sections on drivers, the watch list and interventions. Their sentences are those of their findings."""

from functools import cached_property
from typing import Any

from sojourn.findings.drivers import TermResult, answer_of, drift, drivers_in_brief, term_findings, terms_of
from sojourn.findings.estimate_wording import point
from sojourn.findings.finding import Finding
from sojourn.findings.interventions import action_findings
from sojourn.findings.watch_list import list_in_brief
from sojourn.report.view.step import StepView
from sojourn.report.view.table import Entry, Table, figure_cell, name_cell, p_cell, share_cell, unit_cell
from sojourn.steps.models import intervention, watch_list
from sojourn.steps.models.drivers.regressions import LOGNORMAL_AFT, WEIBULL_AFT
from sojourn.wording.numbers import number, rough, share
from sojourn.wording.sentences import joined, words

_MOST_LISTED = 10


class Drivers(StepView):
    @cached_property
    def _found(self) -> list[Finding]:
        return term_findings(self)

    @property
    def leading(self) -> Finding:
        return drivers_in_brief(self, self._found)

    @property
    def remarks(self) -> list[str]:
        """What the other findings add to the table: a difference, a ratio that drifts, a claim withheld."""
        notable = {
            term.term: term
            for term in terms_of(self)
            if answer_of(term) == "yes" or term.one("drifts") or (term.doubt and term.one("p_holm"))
        }
        others = (each for each in self._found if each.subject in notable and each.subject != self.leading.subject)
        # What holds of every difference is said once, with the first.
        return [
            joined(each.claim, None if self.colouring else drift(notable[str(each.subject)]))
            if each.answer == "yes"
            else each.whole
            for each in others
        ]

    def terms(self) -> Table:
        families = {
            name: title for name, title in ((WEIBULL_AFT, "Weibull"), (LOGNORMAL_AFT, "lognormal")) if self.record(name)
        }
        every = [term for term in terms_of(self) if term.column]
        of_failures = any(not term.of_lives for term in every)

        def row(term: TermResult) -> list[Entry]:
            name = name_cell(f"{term.colour}: {term.contrast}" if term.colour else term.contrast)
            ratios = [term.by(method).shown_ratio for method in [*[term.method] * of_failures, *families]]
            checks = [p_cell(term.one("p_holm")), *[p_cell(term.one("proportional_p_value"))] * of_failures]
            return [name, term.members, term.failures, *ratios, *checks, words(answer_of(term))]

        columns = ["", "Units" if self.stratum.histories else "Items", "Failures", *["Times as often"] * of_failures]
        columns += [f"Times as long, {title}" for title in families.values()]
        columns += ["p, among all terms", *["Steady ratio, p"] * of_failures, "Shown"]
        return Table(columns, map(row, every), most=40, style="short" if len(every) <= _MOST_LISTED else "")


class WatchList(StepView):
    @cached_property
    def leading(self) -> Finding:
        return list_in_brief(self)

    @property
    def named(self) -> int:
        return int(self.the("named", watch_list.METHOD).value)

    def ranking(self) -> Table:
        """Its head. A list that is not shown to beat chance names nobody here either."""
        rows = self.rows(watch_list.LIST)
        of_parts, priced = bool(rows[0][2]), any(row[6] is not None for row in rows[:_MOST_LISTED])

        def cells(row: list[Any]) -> list[Entry]:
            rank, unit, part, expected, chance, reason, cost, position = row
            what = [
                unit_cell(str(unit)),
                *[name_cell(", ".join(map(str, filter(None, (part, position)))))] * of_parts,
            ]
            figures = [
                figure_cell(expected, lambda x: number(x, 2)),
                share_cell(chance, share),
                *[figure_cell(cost, rough)] * priced,
            ]
            return [rank, *what, *figures, name_cell(str(reason), 300)]

        columns = [
            "Rank",
            "Unit",
            *["Part"] * of_parts,
            "Failures to expect",
            "Chance of any",
            *[self.priced_heading("Cost")] * priced,
            "Main reason",
        ]
        shown = [row for row in rows if row[0]] if self.leading.answer == "yes" else []
        return Table(
            columns, map(cells, shown), most=_MOST_LISTED, rest="The whole list is in `tables/watch_list.csv`."
        )

    def replays(self) -> Table:
        rows = (
            [f"{first} to {last}", ranked, named, failures, *(share_cell(each, share) for each in shares)]
            for first, last, ranked, named, failures, *shares in self.rows(watch_list.REPLAYS)
        )
        return Table(["", "In service", "Named", "Failures", "On the list", "By past counts", "By chance"], rows)

    def calibration(self) -> Table:
        rows = (
            [f"{low:.0%} to {high:.0%}", cases, figure_cell(foretold, lambda x: rough(x, 3)), failed, verdict]
            for low, high, cases, foretold, failed, verdict in self.rows(watch_list.CALIBRATION)
        )
        return Table(["Chance given", "Cases", "Were to fail", "Did fail", "Check"], rows)


class Intervention(StepView):
    @cached_property
    def found(self) -> list[Finding]:
        return action_findings(self)

    def effects(self) -> Table:
        priced, rows = bool(self.every("cost_avoided", each="term")), []
        for name, date, units, controls, _ in self.rows(intervention.STUDIES):
            came, expected, naive, ratio, avoided, cost = (
                self.one(each, term=name)
                for each in (
                    "failures_after",
                    "expected_without",
                    "naive_ratio",
                    "rate_ratio",
                    "failures_avoided",
                    "cost_avoided",
                )
            )
            counts: list[Entry] = [
                came and int(came.value),
                figure_cell(expected, point),
                figure_cell(naive, lambda e: number(e.value, 2)),
            ]
            rows.append([name_cell(name), date, units, controls, *counts, ratio, avoided, *[cost] * priced])
        columns = ["", "Date", "Units", "Controls", "Came", "Expected", "Naive ratio", "Rate ratio", "Avoided"]
        return Table([*columns, *[self.priced_heading("Cost avoided")] * priced], rows, most=len(rows))
