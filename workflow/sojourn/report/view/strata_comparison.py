"""The figure and the table that set the strata side by side."""

from sojourn.findings.across_strata import StrataRanking
from sojourn.report.charts.figure import Figure
from sojourn.report.view.table import Cell, Entry, Table, figure_cell, name_cell
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.wording.numbers import NOTHING, UNITS_OF_TIME, plain
from sojourn.wording.sentences import in_brackets

_MOST_PLOTTED = 20
#: The step and the estimate of each column, by its heading. A column that no stratum has is left out.
_COLUMNS = {
    "Cost": ("overview", "cost"),
    "Downtime": ("overview", "downtime"),
    "MTBF": ("overview", "mtbf"),
    "Rate lately, against before": ("overview", "recent_rate_ratio"),
    "Events forecast": ("forecast", "expected_events"),
}
_OF_LIVES = {"Weibull shape": ("weibull", "shape")}


class Comparison(StrataRanking):
    @property
    def _events(self) -> str:
        return "Failures" if self.lives else "Events"

    @property
    def _cost(self) -> str:
        return "Cost" + in_brackets(self.chapters[0].analysis.report.currency)

    def figure(self, time_unit: str | None, most: int = _MOST_PLOTTED) -> tuple[Figure, str]:
        """The figure and its caption."""
        from sojourn.report.charts.layout import draw

        rows = self.rows[:most]
        names, places = [row.name for row in rows], range(len(rows))
        timed = f" ({time_unit})" if time_unit else ""
        label = {"events": self._events, "cost": self._cost, "downtime": f"Downtime{timed}"}
        bars = Mark(kind="lengths", x=[row.total(self.measure) for row in rows], y=places, hue=0)
        panels = [Panel(x_label=label[self.measure], rows=names, marks=[bars])]
        which = "The strata" if len(rows) == len(self.rows) else f"The first {len(rows)} strata"
        caption = f"{which} by {self._events.lower() if self.measure == 'events' else self.measure}"
        if any(sizes := [self.lasting(row) for row in rows]):
            x, low, high = ([size and getattr(size, part) for size in sizes] for part in ("value", "lower", "upper"))
            ranges = Mark(kind="ranges", x=x, y=places, low=low, high=high, hue=0)
            what = "Median life" if self.lives else "MTBF"
            panels.append(Panel(x_label=what + timed, x_scale="log", rows=names, marks=[ranges]))
            caption += f". Whiskers are {self.chapters[0].analysis.level.called('intervals')}"
        return draw(Chart(caption="", panels=panels)), f"{caption}."

    def table(self, time_unit: str | None, for_print: bool) -> Table:
        rows = self.rows[: 60 if for_print else 1000]
        wanted = {self._events: ("overview", "events")} | _COLUMNS | (_OF_LIVES if self.lives else {})
        columns: dict[str, list[Entry]] = {"Stratum": [name_cell(row.name) for row in rows]}
        for heading, source in wanted.items():
            if any(estimates := [row.one(*source) for row in rows]):
                columns[self._cost if heading == "Cost" else heading] = list(estimates)
        if self.lives and any(medians := [self.lasting(row) for row in rows]):
            columns["Median life"] = list(medians)

        caption = f"Each stratum. Time is in {time_unit}." if time_unit else "Each stratum."
        if (clock := self.chapters[0].stratum.clock).meter_unit:
            caption = f"Each stratum. Use is in {time_unit}, and time in {clock.unit}."
        horizons = [ahead.at if (ahead := row.one("forecast", "expected_events")) else None for row in rows]
        if len(distinct := set(horizons) - {None}) > 1:
            columns["Forecast over"] = [figure_cell(horizon, plain) for horizon in horizons]
        elif distinct:
            caption += f" The forecast is for {plain(distinct.pop())} {clock.unit or UNITS_OF_TIME}."
        if self.lapsed:
            columns["Forecast from"] = [_words(row.period and row.period[0]) for row in rows]
        if any(row.course for row in rows):
            columns["Trend"] = [_words(row.course, "rejected" * (row.course == "rising")) for row in rows]
            caption += " A trend is named only if it stands once the number of strata is allowed for."
            caption += " The intervals do not allow for that."
        rest, cut = f"These are the first {len(rows):,}.", len(rows) < len(self.rows)
        return Table(list(columns), zip(*columns.values(), strict=True), caption, len(rows), rest, cut, style="")


def _words(text: str | None, style: str = "") -> Cell:
    return Cell(text or NOTHING, {"": text}, words=True, style=style)
