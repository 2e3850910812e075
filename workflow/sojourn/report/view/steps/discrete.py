"""The distributions fitted to lives in whole periods. A part is the whole, or a colour, group or unit fitted alone."""

from collections.abc import Mapping
from functools import cached_property, partialmethod

from sojourn.findings.estimate_wording import interval
from sojourn.report.text.formatting import tenths
from sojourn.report.view.step import StepView
from sojourn.report.view.table import Cell, Entry, Rows, Table, figure_cell, label, share_cell
from sojourn.results.step_result import Valued, labels, named
from sojourn.steps.products import Estimate, Record
from sojourn.wording.numbers import plain
from sojourn.wording.sentences import words

_MOST_ROWS, _MOST_AGES = 12, 5


class Discrete(StepView):
    @cached_property
    def parts(self) -> list[Estimate]:
        """Whether each part's rate rises (1), falls (-1) or is not shown to (0)."""
        return named("rate_trend", self.records[0])

    def _going(self, way: int, each: str = "colour") -> list[str | None]:
        """The colours, groups or units whose rate goes this way."""
        return [e.colour or e.group or e.unit for e in self.every("rate_trend", each=each) if e.value == way]

    rising, falling, level = (partialmethod(_going, 1), partialmethod(_going, -1), partialmethod(_going, 0))

    @property
    def quoted_colours(self) -> list[Valued]:
        return [trend for trend in self.every("rate_trend", each="colour")[:3] if self.rates(trend)]

    def rates(self, part: Estimate) -> list[Valued]:
        return self.every("failure_rate", **labels(part))

    def fits_poorly(self, part: Estimate) -> bool:
        fit = self.beside(part, "fit_p_value")
        return fit is not None and self.rejects(fit.value)

    def ranking(self, titles: Mapping[str, str]) -> Table:
        fits = sorted(((fit.aic, fit) for fit in self.records if fit.aic is not None), key=lambda fit: fit[0])
        whole, blank = self.the("rate_trend"), figure_cell(None, missing="")
        rows: list[list[Entry]] = [
            [titles[fit.method], *(figure_cell(x, tenths) for x in (aic, aic - fits[0][0])), _parameters(fit, whole)]
            for aic, fit in fits
        ]
        for fit in (fit for fit in self.records[1:] if fit.aic is None):
            rows.append([titles[fit.method], blank, blank, f"No fit: {fit.reason or fit.note}."])
        return Table(["", "AIC", "Behind the best", "Parameters"], rows, "The distributions, best first.")

    def best_fits(self, titles: Mapping[str, str]) -> Table:
        rows: Rows = (
            [
                label(part),
                {1.0: "rises", -1.0: "falls"}.get(part.value or 0, "no clear change"),
                titles[fit.method] + " (poor)" * self.fits_poorly(part),
                _parameters(fit, part),
            ]
            for part in (self.parts if self.colouring else self.parts[1:])[:_MOST_ROWS]
            for fit in self.records[1:]
            if (rank := self.beside(part, "rank", fit.method)) and rank.value == 1
        )
        return Table(["", "The rate", "Distribution", "Parameters"], rows, "The best fit to each part.")

    def by_age(self) -> Table:
        def row(part: Estimate, name: str, what: str) -> list[Cell]:
            head, what = label(part), f": {what}{' (rough)' * self.fits_poorly(part)}"
            shares = map(share_cell, self.every(name, **labels(part))[:_MOST_AGES])
            return [Cell(head.text + what, {"": f"{head.values['']}{what}"}, words=True), *shares]

        ages = [self.time_heading(rate.at, plain(rate.at)) for rate in self.rates(self.parts[0])[:_MOST_AGES]]
        rows = [row(part, "failure_rate", "failure rate") for part in self.parts[:_MOST_ROWS]]
        rows += [] if self.colouring else [row(self.parts[0], "survival", "still running")]
        return Table(["", *ages], rows if ages else [])


def _parameters(fit: Record, part: Estimate) -> Cell:
    """In one cell on the page, and in columns of their own in the download."""
    own = [e for e in fit.estimates if e.name not in ("aic", "rank") and labels(e) == labels(part)]
    text = "; ".join(f"{words(e.name)} {interval(e)}" for e in own)
    values = {f"{e.name} {key}".strip(): value for e in own for key, value in figure_cell(e).values.items()}
    return Cell(text + (", at the edge of its range" if own and own[-1].se is None else ""), values, words=True)
