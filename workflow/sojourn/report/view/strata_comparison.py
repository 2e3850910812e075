"""The strata side by side."""

from sojourn.findings.strata_ranking import StrataRanking
from sojourn.report.charts.figure import Figure
from sojourn.steps.charts import Chart, Mark, Panel

MOST_PLOTTED = 20


class Comparison(StrataRanking):
    def figure(self, time_unit: str | None) -> Figure:
        from sojourn.report.charts.layout import draw

        rows = self.rows[:MOST_PLOTTED]
        names, places = [row.name for row in rows], range(len(rows))
        timed = f" ({time_unit})" if time_unit else ""
        label = {"events": "Failures" if self.lives else "Events", "cost": "Cost", "downtime": f"Downtime{timed}"}
        bars = Mark(kind="lengths", x=[row.total(self.measure) for row in rows], y=places, hue=0)
        panels = [Panel(x_label=label[self.measure], rows=names, marks=[bars])]
        if any(sizes := [self.lasting(row) for row in rows]):
            x, low, high = ([size and getattr(size, part) for size in sizes] for part in ("value", "lower", "upper"))
            ranges = Mark(kind="ranges", x=x, y=places, low=low, high=high, hue=0)
            what = "Median life" if self.lives else "Mean time between events"
            panels.append(Panel(x_label=what + timed, x_scale="log", rows=names, marks=[ranges]))
        return draw(Chart(caption="", panels=panels))
