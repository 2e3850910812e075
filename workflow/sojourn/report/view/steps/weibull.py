"""The Weibull fits, their checks and their tests. A part is the whole, or a colour, group or unit fitted alone."""

from collections.abc import Mapping
from functools import cached_property
from itertools import groupby

from sojourn.findings.estimate_wording import bounded
from sojourn.findings.quoted_lives import FURTHEST, oldest
from sojourn.report.view.step import StepView
from sojourn.report.view.table import (
    Cell,
    Entry,
    Rows,
    Table,
    figure_cell,
    heading,
    label,
    name_cell,
    p_cell,
)
from sojourn.results.step_result import named, size
from sojourn.steps.models.weibull.checks import BANDS
from sojourn.steps.models.weibull.other_estimates import GIVEN_SHAPE, RANKS, WALD
from sojourn.steps.products import Estimate, Record
from sojourn.wording.numbers import number, plain
from sojourn.wording.sentences import series, words

_MOST_ROWS = 12
_FIGURES = {"shape": "Shape", "scale": "Scale", "b10": "B10", "median": "Median", "mean": "Mean"}
_TESTS_OF_FIT = {"kolmogorov_smirnov": "Fit, p", BANDS: "Fit in bands, p"}
_RATIO_TESTS = ("equal_colour_shapes", "exponential", "equal_shapes", "equal_groups", "all_equal")


class Weibull(StepView):
    @cached_property
    def fit(self) -> Record | None:
        return self.record("per_colour")

    @cached_property
    def parts(self) -> list[Estimate]:
        """Whether each part's hazard rises (1), falls (-1) or is not shown to (0). None where that cannot be read."""
        return named("hazard_trend", self.fit)

    def trends(self, colour: str | None = None) -> list[Estimate]:
        """Those that can be read, of one colour or of all."""
        return [part for part in self.parts if part.value is not None and colour in (None, part.colour)]

    @property
    def obstacle(self) -> str | None:
        """Why no part's trend can be read, as a kind of note. None if one can, or if no part has a fit."""
        if not self.fit or self.trends():
            return None
        return self.fit.note.kind if self.fit.note else "coarse_clock" if self.parts else None

    @property
    def quoted_colours(self) -> list[str | None]:
        return list(dict.fromkeys(trend.colour for trend in self.trends()))[:4]

    @cached_property
    def split_by(self) -> str | None:
        """Whether the figures that are quoted are of a "unit" or a "group"."""
        if not self.parts or (self.colouring and not self.trends()):
            return None
        return "unit" if self.parts[0].unit else "group" if self.parts[0].group else None

    def place(self, part: Estimate) -> str:
        return f"{self.split_by} {getattr(part, str(self.split_by))}"

    def courses(self, colour: str | None = None) -> list[tuple[float, str | None]]:
        """Each trend that is seen, a rise first, and where: such as "units A and B" or "5 groups"."""
        courses = []
        for trend, alike in groupby(sorted(self.trends(colour), key=size, reverse=True), size):
            parts = list(alike)
            noun = ("unit" if parts[0].unit else "group") + "s" * (len(parts) > 1)
            names = [name for part in parts if (name := part.unit or part.group)]
            where = f"{noun} {series(names)}" if len(names) <= 3 else f"{len(names)} {noun}"
            courses.append((trend, where if names else None))
        return courses

    @cached_property
    def by_life(self) -> list[Estimate]:
        """The parts, the shortest-lived first: by B10 for colours, and otherwise by the median."""
        lives = [life for life in named("b10" if self.colouring else "median", self.fit) if life.value is not None]
        if by := self.split_by:
            return sorted((life for life in lives if getattr(life, by)), key=size)
        return sorted((life for life in lives if not (life.unit or life.group)), key=size)

    @property
    def out_of_reach(self) -> bool:
        """Of lifetimes: even the shortest B10 lies too far beyond the ages watched to be quoted."""
        b10s = [each.value for each in named("b10", self.fit) if each.value is not None]
        return self.stratum.lives is not None and bool(b10s) and min(b10s) > FURTHEST * oldest(self)

    @property
    def may_be_chance(self) -> bool:
        """Whether there are so many fits that some rise or fall is to be expected."""
        return len(self.trends()) > 10 and any(map(size, self.trends()))

    @property
    def any_falls(self) -> bool:
        return any(trend.value == -1 for trend in self.parts)

    @cached_property
    def misfit(self) -> Estimate | None:
        """The statistic of the part that fits worst, if the test of fit rejects."""
        test = self.record("kolmogorov_smirnov")
        if not test or test.verdict != "rejected":
            return None
        return next(estimate for estimate in named("statistic", test) if estimate.value == test.statistic)

    @property
    def misfit_by_bands(self) -> Record | None:
        """The test in bands of age, if it alone rejects."""
        test = self.record(BANDS)
        return test if test and test.verdict == "rejected" and not self.misfit else None

    @property
    def untested(self) -> str | None:
        """Why the fit was not checked."""
        return next(record.reason for record in self.records if record.method == "kolmogorov_smirnov")

    @property
    def given(self) -> Record | None:
        return self.record(GIVEN_SHAPE)

    def with_given_shape(self) -> Table:
        names = [name for name in _FIGURES if name != "shape"]
        each = zip(*(named(name, self.given) for name in names), strict=True)
        rows = ([label(sizes[0]), *(figure_cell(size, bounded) for size in sizes)] for sizes in each)
        caption = f"With the shape given{f', and times in {self.time_unit}' if self.time_unit else ''}."
        return Table(["", *(_FIGURES[name] for name in names)], rows, caption, _MOST_ROWS)

    @property
    def given_b10(self) -> str:
        return bounded(named("b10", self.given)[0])

    def other_tools(self) -> Table:
        """A row for each way of fitting each part."""
        ways = {
            "Maximum likelihood, Wald limits": (WALD, ""),
            "Rank regression, time on rank": (RANKS, ""),
            "Rank regression, rank on time": (RANKS, "reverse_"),
        }
        rows: Rows = (
            [label(part), way, *(self.beside(part, prefix + name, method) for name in ("shape", "scale", "b10"))]
            for part in named("shape", self.fit)
            for way, (method, prefix) in ways.items()
            if self.beside(part, "shape", method)
        )
        return Table(["", "Method", "Shape", "Scale", "B10"], rows, most=_MOST_ROWS)

    def fits(self) -> Table:
        shapes = named("shape", self.fit)
        if not self.colouring:
            return self._fits("per_colour", shapes, "Weibull fit to all failures")
        if self.fit and self.fit.note and self.parts and self.parts[0].unit:
            pooled = [shape for shape in shapes if shape.unit is None]
            return self._fits("per_colour", pooled, "Each colour over all units (the CSV file has each unit's own)")
        return self._fits("per_colour", self.parts or shapes, "Weibull fit to each colour")

    def fits_by_previous_colour(self, caption: str) -> Table:
        return self._fits("by_previous_colour", list(self.every("shape", "by_previous_colour", "group")), caption)

    def _fits(self, method: str, parts: list[Estimate], caption: str) -> Table:
        rows = ([label(part), *(self.beside(part, name, method) for name in _FIGURES)] for part in parts)
        caption += f", with times in {self.time_unit}." if self.time_unit else "."
        return Table(["", *_FIGURES.values()], rows, caption, _MOST_ROWS)

    def checks(self) -> Table:
        profiled = [name for name in ("shape", "b10") if named(name, self.record("profile_likelihood"))]
        columns: list[Cell | str] = ["", *(f"{_FIGURES[name]} by profile" for name in profiled)]
        tests = [name for name in _TESTS_OF_FIT if self.record(name)] or ["kolmogorov_smirnov"]
        columns += [_TESTS_OF_FIT[name] for name in tests]
        for family in ("Lognormal", "Gamma"):
            columns += [f"{family} AIC", heading("its B10", family)]
        rows: Rows = (
            [
                label(part),
                *(self.beside(part, name, "profile_likelihood") for name in profiled),
                *(p_cell(self.beside(part, "p_value", name)) for name in tests),
                *(self.beside(part, name, fit) for fit in ("lognormal", "gamma") for name in ("aic_difference", "b10")),
            ]
            for part in named("b10", self.record("lognormal") or self.record("gamma"))
        )
        return Table(columns, rows, most=_MOST_ROWS)

    def common_shape(self) -> Table:
        record = self.record("common_shape")
        colours = list(dict.fromkeys(rate.colour for rate in named("rate", record) if rate.colour))

        def row(shape: Estimate) -> list[Entry]:
            rates = (self.one("rate", "common_shape", colour=colour, group=shape.group) for colour in colours[:3])
            log_likelihood = self.the("log_likelihood", "common_shape", group=shape.group).value
            figures = [figure_cell(rate, _scientific) for rate in rates]
            return [label(shape), shape, *figures, figure_cell(log_likelihood, lambda value: number(value, 6))]

        caption = "One shape for all colours, with the rate of each in survival exp(−rate × time^shape)."
        caption += " The other colours are in the CSV file." * (len(colours) > 3)
        columns: list[Cell | str] = ["", "Shape", *(name_cell(colour) for colour in colours[:3]), "Log-likelihood"]
        return Table(columns, map(row, named("shape", record)), caption, _MOST_ROWS)

    def ratio_tests(self, titles: Mapping[str, str]) -> Table:
        rows: Rows = (
            [
                titles[test.method],
                figure_cell(test.statistic, lambda value: number(value, 4)),
                figure_cell(test.df, plain),
                p_cell(test.p_value),
                ": ".join(filter(None, (words(test.verdict or ""), test.reason))),
            ]
            for test in self.fitted
            if test.method in _RATIO_TESTS
        )
        return Table(["", "Chi-square", "df", "p", "Verdict"], rows)


def _scientific(rate: Estimate) -> str:
    return f"{rate.value:.2e}" + (f" ({rate.lower:.1e} to {rate.upper:.1e})" if rate.lower and rate.upper else "")
