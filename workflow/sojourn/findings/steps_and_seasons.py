"""Whether the rate of failures stepped at one time, and whether it follows the time of year."""

from sojourn.findings.doubt import weighed
from sojourn.findings.estimate_wording import against, direction, gap_from_one, limits, point
from sojourn.findings.finding import Finding, aside, cannot_judge
from sojourn.results.step_result import StepResult, Valued
from sojourn.steps.descriptions.overview.rate_changes import CHANGE, SEASON, TREND
from sojourn.wording.numbers import share
from sojourn.wording.sentences import MONTHS, sentence, series

#: A step, or a peak over a trough, of less than this factor is too small to act on.
_MATTERS = 1.25
#: A fall of this share ranks with the places to look, and not only with the figures to plan on.
LARGE_FALL = 1 / 3
#: The season's share of the level.
_SEASON_SHARE = 0.4
#: With fewer failures than this, even a marked step or season could go unseen.
_ENOUGH = 50


def _no_answer(overview: StepResult, method: str) -> str:
    return next(sentence(str(record.reason)) for record in overview.records if record.method == method)


def change(overview: StepResult) -> Finding:
    question, noun = "whether the rate stepped at one time", overview.stratum.failures_noun
    if not (record := overview.record(CHANGE)):
        return cannot_judge("change", question, _no_answer(overview, CHANGE), source=overview)
    ratio, time = overview.the("rate_ratio", CHANGE), overview.the("change_time", CHANGE)
    if (record.p_value or 1) > overview.alpha or 1 / _MATTERS < ratio.value < _MATTERS:
        if (record.n or 0) < _ENOUGH:
            return cannot_judge("change", question, f"There are too few {noun} to judge by.", source=overview)
        claim = f"The rate of {noun} is not shown to have stepped at one time."
        return Finding.of("change", "not_shown", claim, source=overview)

    first, earliest, latest = (_first_after(overview, each or 0) for each in (time.value, time.lower, time.upper))
    way = "up" if ratio.value > 1 else "down"
    if _unconfirmed(overview, ratio):
        why = (
            f"The rate of {noun} went {way} at about {first}, but in under two years that cannot be told from the time "
            "of year."
        )
        return cannot_judge("change", question, why, source=overview, settled_by=("dataset.source",)).competing("plan")
    found = Finding.of(
        "change",
        "yes",
        f"The rate of {noun} stepped {way} at about {first}.",
        f"Since then a unit's rate has been {against(ratio)}. The step came between {earliest} and {latest}.",
        aside("Find out what changed then, in the equipment, its use or the records."),
        aside("Earlier averages no longer hold."),
        source=overview,
        size=ratio,
        subject=first,
    )
    stake = gap_from_one(ratio.value)
    return weighed(
        found.competing("act" if ratio.value > 1 else "target" if stake >= LARGE_FALL else "plan", stake), overview
    )


def _first_after(overview: StepResult, time: float) -> str:
    """The first date at the new rate, or the time itself in a log of numbers."""
    clock, histories = overview.stratum.clock, overview.stratum.histories
    assert histories
    return str(clock.written(time + histories.resolution))[:10] if clock.dated else f"{float(f'{time:.6g}'):.12g}"


def _unconfirmed(overview: StepResult, ratio: Valued) -> bool:
    """Whether the log is too short to show a season, and no like months show the same change."""
    if overview.noted("like_months", TREND):
        return direction(overview.one("rate_ratio", TREND)) != (1 if ratio.value > 1 else -1)
    return overview.noted("part_of_a_year", TREND)


def season(overview: StepResult) -> Finding:
    question, noun = "whether the rate follows the time of year", overview.stratum.failures_noun
    if not (record := overview.record(SEASON)):
        short = overview.noted("like_months", TREND) or overview.noted("part_of_a_year", TREND)
        keys = ("dataset.source",) if short else ()
        return cannot_judge("season", question, _no_answer(overview, SEASON), source=overview, settled_by=keys)
    ratio = overview.the("rate_ratio", SEASON)
    if (record.p_value or 1) > _SEASON_SHARE * overview.alpha or ratio.value < _MATTERS:
        if (record.n or 0) < _ENOUGH:
            return cannot_judge("season", question, f"There are too few {noun} to judge by.", source=overview)
        claim = f"The rate of {noun} is not shown to follow the time of year."
        return Finding.of("season", "not_shown", claim, source=overview)
    factors = [each.value for each in overview.every("month_factor", SEASON)]
    peak, trough = (MONTHS[factors.index(extreme(factors))] for extreme in (max, min))
    quarters = series(share(each.value) for each in overview.every("quarter_share", SEASON))
    return Finding.of(
        "season",
        "yes",
        f"{noun.capitalize()} come {point(ratio)} times as often in {peak} as in {trough} ({limits(ratio)}).",
        f"The four quarters of a year bring {quarters} of them. Plan by the season, and compare only like months.",
        source=overview,
        size=ratio,
        subject=", ".join(MONTHS[int(month.at or 0) - 1] for month in overview.every("peak_factor", SEASON)),
    ).competing("target", gap_from_one(ratio.value))
