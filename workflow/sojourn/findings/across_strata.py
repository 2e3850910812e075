"""The findings that compare several strata. A test counts here only if it stands once their number is allowed for."""

from collections.abc import Iterator, Sequence

from sojourn.findings.finding import Finding, Priority
from sojourn.findings.forecast import expectation
from sojourn.findings.interval_wording import interval, limits, point
from sojourn.findings.leaders import SMALL_STAKE, has_the_most, most_named, shares_fall_to
from sojourn.findings.patterns import TOGETHER
from sojourn.findings.replacement import advising, pays
from sojourn.findings.strata_ranking import Row, StrataRanking
from sojourn.results.stratum_result import Results
from sojourn.spec.finding_kinds import FindingKind
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import number, rough, share
from sojourn.wording.sentences import some_names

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


def across_strata(strata: Sequence[Results]) -> Iterator[Finding]:
    ranking = StrataRanking(strata, strata[0].stratum.lives is not None)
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
    rows, measure, total = ranking.rows, ranking.measure, ranking.total
    top = rows[: most_named(len(rows))]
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
    leaning, chance = ranking.leaning(), len(steady) * ranking.chapters[0].analysis.alpha / 2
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
        yield Finding.of("strata_replacement", "not_shown", claim, size=_count(rows)).competing("plan")


def _rejections(ranking: StrataRanking) -> Iterator[Finding]:
    for name, (kind, priority, who, do, advice) in _TESTS.items():
        tests = {row: test for row in ranking.rows if (test := row.chapter.overall(name))}
        if rows := [row for row, test in tests.items() if test.upheld]:
            claim, detail = f"{who} {do} in {_in_so_many(rows, ranking)}.", f"That is in {_named(*rows)}. {advice}"
            yield Finding.of(kind, "yes", claim, detail, size=_count(rows)).competing(
                priority, len(rows) / len(ranking.rows)
            )
        elif tests:
            yield Finding.of(kind, "not_shown", f"{who} are not shown to {do} in any stratum.", size=_count(rows))
