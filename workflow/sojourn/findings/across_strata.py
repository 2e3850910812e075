"""The findings that compare several strata, and the ranking that they share with the report's table of strata.

A test counts here only if it stands once the number of strata is allowed for.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import hypot, log

from sojourn.findings.drivers import answer_of, terms_of
from sojourn.findings.estimate_wording import has_the_most, length_of
from sojourn.findings.finding import Answer, Finding, Priority, aside
from sojourn.findings.forecast import expectation, expected
from sojourn.findings.interventions import action_findings
from sojourn.findings.patterns import PATTERNS, TOGETHER
from sojourn.findings.quoted_lives import quoted
from sojourn.findings.replacement import advising, best_answer
from sojourn.findings.trend import TREND_SHARE, Trend
from sojourn.results.step_result import Valued
from sojourn.results.stratum_result import Results
from sojourn.spec.finding_kinds import FindingKind
from sojourn.stats.confidence import USUAL_Z
from sojourn.stats.inference import normal_p
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import money, number, rough, share
from sojourn.wording.sentences import joined, series, some_names

#: Each step's main method.
_METHODS = {"overview": "overview", "forecast": "forecast", "weibull": "per_colour"}
#: Among more strata than this, the extremes are partly chance.
_MANY = 10
#: Strata with less than this share between them are no place to start.
_SMALL_STAKE = 0.1
#: One stratum's lives are shorter than another's to a degree that matters if they differ by this factor.
_MATTERS = 1.25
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
    def alone(self) -> str | None:
        """What its own findings say of the trend in its failures. None if they cannot judge."""
        overview = self.chapter.overall("overview")
        if not overview or self.chapter.stratum.histories is None:
            return None
        answers = [Trend(overview).finding(way).answer for way in (1, -1)]
        if "yes" in answers:
            return "rising" if answers[0] == "yes" else "falling"
        return "not shown" if answers[0] == "not_shown" else None

    @cached_property
    def course(self) -> str | None:
        """The same, once the number of strata is allowed for."""
        if self.alone not in ("rising", "falling"):
            return self.alone
        overview = self.chapter.overall("overview")
        assert overview
        return self.alone if Trend(overview).stands_among_strata else "not shown"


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
        return quoted(row.chapter, "median") if self.lives else row.one("overview", "mtbf")

    @cached_property
    def lapsed(self) -> list[Row]:
        """The strata whose records end so early that their forecast is over before the latest one begins."""
        latest = max((row.period[0] for row in self.rows if row.period), default="")
        return [row for row in self.rows if row.period and row.period[1] < latest]


def across_strata(strata: Sequence[Results]) -> Iterator[Finding]:
    ranking = StrataRanking(strata)
    for question in (
        _largest_share,
        _shortest_lived,
        _worsening,
        _heaviest_forecast,
        _replacement,
        _actions,
        _drivers,
        _rejections,
    ):
        yield from question(ranking)


def _named(*rows: Row) -> str:
    return some_names(row.name for row in rows)


def _timed(row: Row, length: Estimate, after: Estimate | None = None) -> str:
    return length_of(row.chapter, length, after)


def _in_so_many(rows: list[Row], ranking: StrataRanking) -> str:
    return f"{number(len(rows))} of the {number(len(ranking.rows))} strata"


def _count(rows: list[Row]) -> Estimate:
    return Estimate.of("strata", len(rows))


def _largest_share(ranking: StrataRanking) -> Iterator[Finding]:
    rows, measure = ranking.rows, ranking.measure
    top, total = rows[: min(3, (len(rows) + 1) // 2)], sum(row.total(measure) for row in rows)
    if total <= 0 or top[-1].total(measure) <= rows[len(top)].total(measure):
        return
    shares = [(row.total(measure) / total, _named(row)) for row in top]
    falls = series(f"{share(size)}{'' if place else ' falls'} to {name}" for place, (size, name) in enumerate(shares))
    stake = sum(size for size, _ in shares)
    whole = number(int(total)) if measure == "events" else rough(total, 3)
    whole = money(whole, rows[0].chapter.analysis.report.currency) if measure == "cost" else whole
    if measure == "downtime":
        whole = joined(whole, rows[0].chapter.stratum.clock.unit)
    if stake < _SMALL_STAKE:
        detail = f"they have {share(stake)} between them, so look for savings across all the strata."
    else:
        detail = (
            f"{falls}. A total also reflects a stratum's size, so compare "
            f"{'lives' if ranking.lives else 'rates'} before singling one out."
        )
    yield Finding.of(
        "strata_share",
        "yes",
        f"{_named(*top)} {has_the_most('failures' if ranking.lives and measure == 'events' else measure, len(top))}.",
        f"Of a total of {whole}, {detail}",
        size=Estimate.of("share", shares[0][0]),
        subject=top[0].name,
    ).competing("background", 1)


def _shortest_lived(ranking: StrataRanking) -> Iterator[Finding]:
    sizes = [
        (size, row) for row in ranking.rows if (size := ranking.lasting(row)) and size.usual.lower and size.usual.upper
    ]
    if len(sizes) < 2:
        return
    (least, worst), (most, best) = (extreme(sizes, key=lambda each: each[0].value) for extreme in (min, max))
    what = "median life" if ranking.lives else "MTBF"
    # The standard error of the log of their ratio, from the limits that face each other.
    error = hypot(log((least.usual.upper or 0) / least.value), log(most.value / (most.usual.lower or 0))) / USUAL_Z
    p_value = normal_p(log(most.value / least.value) / error) * len(sizes) * (len(sizes) - 1) / 2
    if p_value > worst.chapter.analysis.alpha or most.value < _MATTERS * least.value:
        claim = f"No stratum is shown to have a markedly shorter {what} than another."
        found = f"It runs from {_timed(worst, least)} to {_timed(best, most, least)}."
        yield Finding.of("strata_shortest", "not_shown", claim, found).competing("settled")
        return
    priority: Priority = "note"
    if len(ranking.rows) > _MANY:
        advice = (
            f"Among {number(len(ranking.rows))} strata the extremes are partly chance, so expect them to draw closer."
        )
    else:
        priority, advice = "target", "That is beyond chance, so plan for each on its own."
    yield Finding.of(
        "strata_shortest",
        "yes",
        f"{_named(worst)} has the shortest {what}.",
        f"It is {_timed(worst, least)}, against {_timed(best, most, least)} for {_named(best)}, which "
        f"has the longest. {advice}",
        size=least,
        subject=worst.name,
    ).competing(priority, 0.5)


def _worsening(ranking: StrataRanking) -> Iterator[Finding]:
    rising, falling, steady, untested = (
        [row for row in ranking.rows if row.course == course] for course in ("rising", "falling", "not shown", None)
    )
    noun = ranking.chapters[0].stratum.failures_noun.capitalize()
    if len(untested) == len(ranking.rows):
        if not ranking.lives:
            yield Finding.of("strata_worsening", "cannot_judge", "No stratum's trend could be judged.")
        return
    # These strata's rise would stand alone, but does not among so many.
    leaning = [row for row in steady if row.alone == "rising"]
    chance = len(steady) * TREND_SHARE * ranking.chapters[0].analysis.alpha / 2
    # Chance gives so many in under one report in ten thousand.
    widespread = len(leaning) >= 3 * chance + 5
    if rising:
        said = [
            f"Things are getting worse in {'at least ' * widespread}{_in_so_many(rising, ranking)}.",
            f"{noun} come more often than before in {_named(*rising)},",
            "so past averages understate what is to come there.",
        ]
    elif widespread:
        said = ["Things are getting worse in some strata, though none can be named for sure."]
    else:
        said = ["No stratum is shown to be getting worse."]
    if falling:
        said.append(aside(f"{'They' if rising else noun} come less often than before in {_named(*falling)}."))
    if widespread:
        count, by_chance = number(len(leaning)) + " more" * bool(rising), rough(chance, 1 if chance < 10 else 2)
        said.append(f"Taken alone, {count} show a rise, where chance gives about {by_chance}.")
    elif leaning:
        said.append(f"Taken alone, {_named(*leaning)} would show a rise, but among so many that may be chance.")
    if steady:
        said.append(aside("One stratum's records can hide a trend; analyse them together to see a shared one."))
    if untested:
        said.append(f"{number(len(untested))} could not be judged.")
    worse = rising + leaning * widespread
    found = Finding.of("strata_worsening", "yes" if worse else "not_shown", *said, size=_count(worse))
    yield found.competing("act" if worse else "settled", len(worse) / len(ranking.rows))


def _heaviest_forecast(ranking: StrataRanking) -> Iterator[Finding]:
    lapsed = set(ranking.lapsed)
    sizes = [
        (expected(step), row)
        for row in ranking.rows
        if row not in lapsed and row.one("forecast", "expected_events") and (step := row.chapter.overall("forecast"))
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
        aside(f"That leaves out {_named(*ranking.lapsed)}, whose records end much earlier.") if lapsed else None,
        size=size,
        subject=row.name,
    ).competing("plan", 1)


def _replacement(ranking: StrataRanking) -> Iterator[Finding]:
    asked = {row: best_answer(step) for row in ranking.rows if (step := advising(row.chapter))}
    if rows := [row for row, answer in asked.items() if answer == "yes"]:
        yield Finding.of(
            "strata_replacement",
            "yes",
            f"Scheduled work would pay in {_in_so_many(rows, ranking)}, at the costs given.",
            f"That is in {_named(*rows)}. Each was judged alone, so among many strata a few may show wear by chance.",
            size=_count(rows),
        ).competing("act", len(rows) / len(ranking.rows))
    elif asked:
        judged = "not_shown" in asked.values()
        claim = "Scheduled work is not shown to pay in any stratum, at the costs given."
        claim = claim if judged else "It cannot be judged in any stratum whether scheduled work would pay."
        found = Finding.of("strata_replacement", "not_shown" if judged else "cannot_judge", claim, size=_count(rows))
        yield found.competing("plan")


def _actions(ranking: StrataRanking) -> Iterator[Finding]:
    """For each intervention, the strata in which the rate changed, allowing for the number that could be judged."""
    judged: dict[str, list[tuple[Row, Finding, float]]] = {}
    for row in ranking.rows:
        for found in action_findings(step) if (step := row.chapter.overall("intervention")) else ():
            p_value = step.one("p_value", term=found.subject) if step and found.answer != "cannot_judge" else None
            judged.setdefault(str(found.subject), []).append((row, found, p_value.value if p_value else 1))
    for name, own in judged.items():
        shown = [(row, found) for row, found, p_value in own if p_value * len(own) <= row.chapter.analysis.alpha]
        fell, rose = ([row for row, found in shown if ((found.value or 0) > 1) == way] for way in (False, True))
        ways = [f"{way} in {_named(*rows)}" for way, rows in (("fell", fell), ("rose", rose)) if rows]
        called = some_names([name], "“{}”")
        answer: Answer = "yes" if ways else "not_shown"
        claim = (
            f"After {called}, the rate {series(ways)}."
            if ways
            else f"{called} is not shown to have changed any stratum."
        )
        if all(found.answer == "cannot_judge" for _, found, _ in own):
            answer, claim = "cannot_judge", f"It cannot be judged in any one stratum whether {called} worked."
        detail = "That allows for the number of strata. Analysed together, they could show a smaller change."
        yield Finding.of(
            "strata_intervention", answer, claim, detail, size=_count(fell + rose), subject=name
        ).competing("target", 2)


def _drivers(ranking: StrataRanking) -> Iterator[Finding]:
    steps = {row: step for row in ranking.rows if (step := row.chapter.overall("drivers"))}
    shown: dict[str, list[Row]] = {}
    for row, step in steps.items():
        for each in terms_of(step):
            if answer_of(each) == "yes" and each.p_value * len(steps) <= step.alpha:
                shown.setdefault(each.term, []).append(row)
    if shown:
        term, *others = sorted(shown, key=lambda name: -len(shown[name]))
        yield Finding.of(
            "strata_drivers",
            "yes",
            f"The failures differ by {some_names([term], '“{}”')} in {_in_so_many(shown[term], ranking)}.",
            f"That is in {_named(*shown[term])}, and beyond chance among the terms and the strata.",
            f"A difference is also shown for {some_names(others, '“{}”')}." if others else None,
            size=_count(shown[term]),
            subject=term,
        ).competing("target", 1)


def _rejections(ranking: StrataRanking) -> Iterator[Finding]:
    for name, (kind, priority, who, do, advice) in _TESTS.items():
        tests = {row: test for row in ranking.rows if (test := row.chapter.overall(name))}
        if rows := [
            row for row, test in tests.items() if test.upheld and (name not in PATTERNS or PATTERNS[name].matters(test))
        ]:
            claim, detail = f"{who} {do} in {_in_so_many(rows, ranking)}.", f"That is in {_named(*rows)}. {advice}"
            found = Finding.of(kind, "yes", claim, detail, size=_count(rows))
            yield found.competing(priority, len(rows) / len(ranking.rows))
        elif tests:
            yield Finding.of(kind, "not_shown", f"{who} are not shown to {do} in any stratum.", size=_count(rows))
