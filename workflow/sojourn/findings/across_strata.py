"""The findings that compare several strata, and the ranking that they share with the report's table of strata.

A test counts here only if it stands once the number of strata is allowed for.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from sojourn.findings.estimate_wording import interval, limits, point
from sojourn.findings.finding import Finding, Priority
from sojourn.findings.forecast import expectation
from sojourn.findings.leaders import SMALL_STAKE, has_the_most, most_named, shares_fall_to
from sojourn.findings.patterns import TOGETHER
from sojourn.findings.replacement import Policy, advising, pays
from sojourn.findings.trend import course
from sojourn.results.step_result import Valued
from sojourn.results.stratum_result import Results
from sojourn.spec.finding_kinds import FindingKind
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import number, rough, share
from sojourn.wording.sentences import some_names

#: Each step's main method.
_METHODS = {"overview": "overview", "forecast": "forecast", "weibull": "per_colour"}
#: Among more strata than this, the extremes are partly chance.
_MANY = 10
#: By test: the kind and priority of the finding where it is rejected, who then does what, and what follows.
_TESTS: dict[str, tuple[FindingKind, Priority, str, str, str]] = {
    "independence": (
        "strata_coincidences", "act", "Units", TOGETHER,
        "Check there for something shared, or for work booked in batches.",
    ),
    "homogeneity": (
        "strata_units_differ", "note", "The units", "differ in how often they have events",
        "Use each unit's own rate there.",
    ),
}  # fmt: skip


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

    @property
    def lives(self) -> bool:
        """Whether the data are lifetimes."""
        return self.chapters[0].stratum.lives is not None

    @cached_property
    def measure(self) -> str:
        """What the strata are ranked by."""
        rows = [Row(chapter) for chapter in self.chapters]
        return next((name for name in ("cost", "downtime") if sum(row.total(name) for row in rows) > 0), "events")

    @cached_property
    def rows(self) -> list[Row]:
        return sorted(map(Row, self.chapters), key=lambda row: -row.total(self.measure))

    def lasting(self, row: Row) -> Valued | None:
        """The median life, or the mean time between events."""
        return row.one("weibull", "median") if self.lives else row.one("overview", "mean_time_between_events")

    @cached_property
    def lapsed(self) -> list[Row]:
        """The strata whose records end so early that their forecast is over before the latest one begins."""
        latest = max((row.period[0] for row in self.rows if row.period), default="")
        return [row for row in self.rows if row.period and row.period[1] < latest]


def across_strata(strata: Sequence[Results]) -> Iterator[Finding]:
    ranking = StrataRanking(strata)
    for question in (_largest_share, _shortest_lived, _worsening, _heaviest_forecast, _replacement, _rejections):
        yield from question(ranking)


def _named(*rows: Row) -> str:
    return some_names(row.name for row in rows)


def _timed(row: Row, figure: str) -> str:
    return f"{figure} {row.chapter.stratum.clock.unit or ''}".rstrip()


def _in_so_many(rows: list[Row], ranking: StrataRanking) -> str:
    return f"{number(len(rows))} of the {number(len(ranking.rows))} strata"


def _count(rows: list[Row]) -> Estimate:
    return Estimate.of("strata", len(rows))


def _largest_share(ranking: StrataRanking) -> Iterator[Finding]:
    rows, measure = ranking.rows, ranking.measure
    top, total = rows[: most_named(len(rows))], sum(row.total(measure) for row in rows)
    if total <= 0 or top[-1].total(measure) <= rows[len(top)].total(measure):
        return
    shares = [(row.total(measure) / total, _named(row)) for row in top]
    stake = sum(size for size, _ in shares)
    whole = number(int(total)) if measure == "events" else rough(total, 3)
    if stake < SMALL_STAKE:
        detail = f"they have {share(stake)} between them, so look for savings across all the strata."
    else:
        detail = (
            f"{shares_fall_to(shares)}. A total also reflects a stratum's size, so compare "
            f"{'lives' if ranking.lives else 'rates'} before singling one out."
        )
    yield Finding.of(
        "strata_share",
        "yes",
        f"{_named(*top)} {has_the_most('failures' if ranking.lives and measure == 'events' else measure, len(top))}.",
        f"Of a total of {_timed(top[0], whole) if measure == 'downtime' else whole}, {detail}",
        size=Estimate.of("share", shares[0][0]),
        subject=top[0].name,
    ).competing("note" if stake < SMALL_STAKE else "target", 1)


def _shortest_lived(ranking: StrataRanking) -> Iterator[Finding]:
    sizes = [(size, row) for row in ranking.rows if (size := ranking.lasting(row)) and size.lower and size.upper]
    if len(sizes) < 2:
        return
    (least, worst), (most, best) = (extreme(sizes, key=lambda each: each[0].value) for extreme in (min, max))
    priority: Priority = "note"
    if (least.upper or 0) >= (most.lower or 0):
        advice = "The ranges overlap, so the order may be chance."
    elif len(ranking.rows) > _MANY:
        advice = (
            f"Among {number(len(ranking.rows))} strata the extremes are partly chance, so expect them to draw closer."
        )
    else:
        priority, advice = "target", "The ranges do not overlap, so plan for each on its own."
    yield Finding.of(
        "strata_shortest",
        "yes",
        f"{_named(worst)} has the shortest {'median life' if ranking.lives else 'time between events'}.",
        f"It is {_timed(worst, point(least))} ({limits(least)}), against {interval(most)} for {_named(best)}, which "
        f"has the longest. {advice}",
        size=least,
        subject=worst.name,
    ).competing(priority, 0.5)


def _worsening(ranking: StrataRanking) -> Iterator[Finding]:
    rising, falling, curved, steady, untested = (
        [row for row in ranking.rows if row.course == course]
        for course in ("rising", "falling", "changing", "not shown", None)
    )
    if len(untested) == len(ranking.rows):
        if not ranking.lives:
            yield Finding.of("strata_worsening", "cannot_judge", "No stratum could be tested for a trend.")
        return
    # These strata's rise would stand alone, but does not among so many.
    tests = [(row, row.chapter.overall("stationarity")) for row in steady]
    leaning = [row for row, test in tests if test and test.upheld_alone and course(test) > 0]
    chance = len(steady) * ranking.chapters[0].analysis.alpha / 2
    # Chance gives so many in under one report in ten thousand.
    widespread = len(leaning) >= 3 * chance + 5
    if rising:
        said = [
            f"Things are getting worse in {'at least ' * widespread}{_in_so_many(rising, ranking)}.",
            f"Events are growing more frequent in {_named(*rising)},",
            "so past averages understate what is to come there.",
        ]
    elif widespread:
        said = ["Things are getting worse in some strata, though none can be named for sure."]
    else:
        said = ["No stratum is shown to be getting worse."]
    if falling:
        said.append(f"{'They' if rising else 'Events'} are growing less frequent in {_named(*falling)}.")
    if curved:
        said.append(f"Events are more frequent early and late than in between in {_named(*curved)}.")
    if widespread:
        count, by_chance = number(len(leaning)) + " more" * bool(rising), rough(chance, 1 if chance < 10 else 2)
        said.append(f"Taken alone, {count} show a rise, where chance gives about {by_chance}.")
    elif leaning:
        said.append(f"Taken alone, {_named(*leaning)} would show a rise, but among so many that may be chance.")
    if steady:
        said.append("One stratum's records can hide a trend; analyse them together to see a shared one.")
    if untested:
        said.append(f"{number(len(untested))} could not be tested.")
    worse = rising + leaning * widespread
    found = Finding.of("strata_worsening", "yes" if worse else "not_shown", *said, size=_count(worse))
    yield found.competing("act" if worse else "settled", len(worse) / len(ranking.rows))


def _heaviest_forecast(ranking: StrataRanking) -> Iterator[Finding]:
    lapsed = set(ranking.lapsed)
    sizes = [
        (size, row) for row in ranking.rows if row not in lapsed and (size := row.one("forecast", "expected_events"))
    ]
    if not sizes:
        return
    size, row = max(sizes, key=lambda each: each[0].value / (each[0].at or 1))
    step = row.chapter.overall("forecast")
    assert step
    yield Finding.of(
        "strata_forecast",
        "yes",
        f"{_named(row)} has the heaviest forecast.",
        *expectation(step),
        f"That leaves out {_named(*ranking.lapsed)}, whose records end much earlier." if lapsed else None,
        size=size,
        subject=row.name,
    ).competing("plan", 1)


def _replacement(ranking: StrataRanking) -> Iterator[Finding]:
    asked = {row: step for row in ranking.rows if (step := advising(row.chapter))}
    if rows := [row for row, step in asked.items() if pays(step)]:
        yield Finding.of(
            "strata_replacement",
            "yes",
            f"Scheduled work would pay in {_in_so_many(rows, ranking)}, at the costs given.",
            f"That is in {_named(*rows)}. Each was judged alone, so among many strata a few may show wear by chance.",
            size=_count(rows),
        ).competing("act", len(rows) / len(ranking.rows))
    elif asked:
        claim = "Scheduled work is not shown to pay in any stratum, at the costs given."
        judged = any(Policy(step).finding().answer == "not_shown" for step in asked.values())
        found = Finding.of("strata_replacement", "not_shown" if judged else "cannot_judge", claim, size=_count(rows))
        yield found.competing("plan")


def _rejections(ranking: StrataRanking) -> Iterator[Finding]:
    for name, (kind, priority, who, do, advice) in _TESTS.items():
        tests = {row: test for row in ranking.rows if (test := row.chapter.overall(name))}
        if rows := [row for row, test in tests.items() if test.upheld]:
            claim, detail = f"{who} {do} in {_in_so_many(rows, ranking)}.", f"That is in {_named(*rows)}. {advice}"
            found = Finding.of(kind, "yes", claim, detail, size=_count(rows))
            yield found.competing(priority, len(rows) / len(ranking.rows))
        elif tests:
            yield Finding.of(kind, "not_shown", f"{who} are not shown to {do} in any stratum.", size=_count(rows))
