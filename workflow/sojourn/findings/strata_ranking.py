"""The strata in order of their cost, downtime or events. The findings across strata and the report's table share it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from sojourn.findings.trend import course
from sojourn.results.step_result import Valued
from sojourn.results.stratum_result import Results

_METHODS = {"overview": "overview", "forecast": "forecast", "weibull": "per_colour"}


@dataclass(frozen=True, eq=False)
class Row:
    """One stratum of the comparison."""

    chapter: Results

    @property
    def name(self) -> str:
        return str(self.chapter.stratum.name)

    def one(self, step: str, name: str) -> Valued | None:
        """An estimate for the whole stratum, from the step's main method."""
        block = self.chapter.overall(step)
        return block.one(name, _METHODS.get(step)) if block else None

    def total(self, measure: str) -> float:
        estimate = self.one("overview", measure)
        return estimate.value if estimate else 0

    @cached_property
    def period(self) -> tuple[str, str] | None:
        """The first and last days of its forecast, where the log has dates."""
        block = self.chapter.overall("forecast")
        rows = block.rows("forecast_period") if block else []
        return (rows[0][0][:10], rows[0][1][:10]) if rows and isinstance(rows[0][0], str) else None

    @cached_property
    def course(self) -> str | None:
        """What the test of trend says, once the number of strata is allowed for. None if it gave no verdict."""
        test = self.chapter.overall("stationarity")
        if not test or not test.upheld:
            return "not shown" if test else None
        return {1: "rising", -1: "falling", 0: "changing"}[course(test)]


@dataclass(frozen=True)
class StrataRanking:
    chapters: Sequence[Results]
    #: Whether the data are lifetimes.
    lives: bool

    @cached_property
    def measure(self) -> str:
        """What the strata are ranked by."""
        rows = [Row(chapter) for chapter in self.chapters]
        return next((name for name in ("cost", "downtime") if sum(row.total(name) for row in rows) > 0), "events")

    @cached_property
    def rows(self) -> list[Row]:
        return sorted(map(Row, self.chapters), key=lambda row: -row.total(self.measure))

    @cached_property
    def total(self) -> float:
        return sum(row.total(self.measure) for row in self.rows)

    def lasting(self, row: Row) -> Valued | None:
        """The median life, or the mean time between events."""
        return row.one("weibull", "median") if self.lives else row.one("overview", "mean_time_between_events")

    def leaning(self) -> list[Row]:
        """The strata whose rise would stand alone, but does not among so many."""
        tests = [(row, row.chapter.overall("stationarity")) for row in self.rows if row.course == "not shown"]
        return [row for row, test in tests if test and test.upheld_alone and course(test) > 0]

    @cached_property
    def lapsed(self) -> list[Row]:
        """The strata whose records end so early that their forecast is over before the latest one begins."""
        latest = max((row.period[0] for row in self.rows if row.period), default="")
        return [row for row in self.rows if row.period and row.period[1] < latest]
