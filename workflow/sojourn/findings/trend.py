"""Whether failures come more or less often now than before, and whether cost has risen."""

from collections.abc import Iterator
from dataclasses import replace

from sojourn.findings.doubt import weighed
from sojourn.findings.estimate_wording import (
    LARGE_CHANGE,
    against,
    allows,
    direction,
    either_end,
    gap_from_one,
    is_vague,
    p_value_of,
)
from sojourn.findings.finding import Answer, Finding, aside, cannot_judge, unanswered
from sojourn.findings.steps_and_seasons import LARGE_FALL, change, season
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results
from sojourn.spec.finding_kinds import FindingKind
from sojourn.steps.descriptions.overview.rate_changes import TREND
from sojourn.steps.support.direction import MATTERS
from sojourn.wording.numbers import number

#: Page one asks many questions, so each has a share of the level. These are the trend's, and that of a rise in cost.
TREND_SHARE, _COST_SHARE = 0.7, 0.2
#: The counts of the last two years are quoted if they differ by this factor, and one is at least this large.
_UNLIKE_YEARS, _WORTH_QUOTING = 1.5, 10
_MARKED_BEND = 1.25
_CURVES = {
    "curved": "were more frequent early and late than in between",
    "hump": "grew more frequent and then fell back",
}


def trend(results: Results) -> Iterator[Finding]:
    """The findings on the course of the rate share their figures, so only the one that matters most competes."""
    if (
        results.stratum.histories is None
        or results.stratum.watch.totals
        or not (overview := results.overall("overview"))
    ):
        return
    evidence = Trend(overview)
    test = None if overview.has_planned_work else results.overall("stationarity")
    worsening, improving = (evidence.finding(way, test) for way in (1, -1))
    stepped = change(overview)
    curve = _curved_trend(results, overview)
    found = [stepped, worsening, improving, curve]
    # A bend says nothing new beside a rise that has turned.
    lead = next((each for each in found[: 3 if evidence.turned else 4] if each.answer == "yes"), None)
    lead = lead or next((each for each in found[:3] if each.answer == "cannot_judge" and each.priority), worsening)
    yield from (each if each is lead else replace(each, priority=None, stake=0) for each in found)
    yield season(overview)
    yield from _rising_cost(overview)


class Trend:
    """The overview's record of the trend in failures, which sets the whole log against its latest stretch."""

    def __init__(self, overview: StepResult) -> None:
        self.overview, self.record, self.noun = overview, overview.record(TREND), overview.stratum.failures_noun
        self.recent, self.whole = overview.one("rate_ratio", TREND), overview.one("trend_ratio", TREND)
        self.p_value = (self.record.p_value or 1) if self.record else 1.0
        self.level = TREND_SHARE * overview.alpha
        self.changed = self.p_value <= self.level
        self.way = int(overview.the("direction", TREND).value) if self.changed else 0
        self.turned = self.changed and bool(overview.the("turned", TREND).value)

    @property
    def stands_among_strata(self) -> bool:
        """Whether the change stands under Bonferroni's adjustment for the number of strata."""
        return self.p_value * len(self.overview.outcomes.chains["overview"][0].strata) <= self.overview.alpha

    def finding(self, way: int, test: StepResult | None = None) -> Finding:
        """`worsening` if `way` is 1, and `improving` if it is -1. It says where the `test` of stationarity differs."""
        return weighed(self._as_it_stands(way, test), self.overview)

    def _as_it_stands(self, way: int, test: StepResult | None) -> Finding:
        overview, noun, size = self.overview, self.noun, self.recent or self.whole
        kind: FindingKind = "worsening" if way > 0 else "improving"
        going = "getting worse" if way > 0 else "improving"
        if not (self.record and size):
            why = f"There are too few {noun} to judge by."
            return cannot_judge(kind, f"whether things are {going}", why, source=overview)
        if self._may_be_the_season(way):
            why = (
                f"The rate of {noun} {'rose' if way > 0 else 'fell'} during the log, but in under two years that "
                "cannot be told from the time of year."
            )
            question = f"whether things are {going}"
            found = cannot_judge(kind, question, why, source=overview, settled_by=("dataset.source",))
            return found.adding(aside(*self._figures())).competing("plan")
        stake = gap_from_one(size.value)
        if self.way == way:
            figures = self._figures()
            if self.recent and self.whole and direction(self.recent) != way and direction(self.whole) == way:
                # The latest stretch is too short to show the change by itself.
                size, figures = self.whole, [self._start_to_end(), aside(*figures)]
            claim = f"Things are {going}: {noun} come {'more' if way > 0 else 'less'} often than before."
            advice = (
                aside("Past averages understate what is to come, so find out what has changed.")
                if way > 0
                else "Less use or less recording would look the same."
            )
            modest = test is not None and test.state == "not_rejected"
            doubt = "The broader test of stationarity does not show it, so the evidence is modest." * modest
            found = Finding.of(kind, "yes", claim, *figures, doubt, advice, source=overview, size=size)
            return found.competing("act" if way > 0 else "target" if stake >= LARGE_FALL else "plan", stake)
        if self.turned:
            first, then = ("more", "fallen back") if (self.record.statistic or 0) > 0 else ("less", "picked up")
            claim = f"{noun.capitalize()} grew {first} frequent, but have {then} lately."
            advice = "Neither the long run nor the latest stretch is a safe guide alone, so find out what turned it."
            found = Finding.of(kind, "not_shown", claim, *self._figures(), aside(advice), source=overview, size=size)
            return found.competing("plan", stake)
        answer: Answer = "cannot_judge" if not self.way and allows(size, LARGE_CHANGE**way) else "not_shown"
        claim = f"The records do not show things {going}."
        if answer == "cannot_judge":
            claim = f"There are too few {noun} to judge whether things are {going}."
        watch = None if self.way else aside("A change within that range would go unseen, so keep watching.")
        tested = test and test.state == "rejected" and test.noted("straight") and test.upward == (way > 0)
        hint = "There is a hint of it, which among several ways of looking may be chance."
        hinted = not self.way and ((tested and size.value**way >= MATTERS) or direction(size) == way)
        found = Finding.of(kind, answer, claim, *self._figures(), hint if hinted else watch, source=overview, size=size)
        return found.competing("settled") if answer == "not_shown" else found

    def _may_be_the_season(self, way: int) -> bool:
        """Whether the rate moved this way within a short log, and no like months confirm it."""
        if self.overview.noted("part_of_a_year", TREND):
            return self.way == way
        if not self.overview.noted("like_months", TREND) or self.changed or not self.whole:
            return False
        return (self.whole.value - 1) * way > 0 and self.overview.the("trend_p_value", TREND).value <= self.level

    def _start_to_end(self) -> str:
        assert self.whole
        return f"Against the start of the log, the fitted rate of {self.noun} at its end is {against(self.whole)}."

    def _figures(self) -> list[str]:
        overview, noun = self.overview, self.noun
        assert self.record
        if not self.recent:
            return [self._start_to_end()]
        like = overview.noted("like_months", TREND)
        before = "the same weeks a year before" if like else "all the time before"
        said = f"Against {before}, a unit's rate of {noun} in {self.record.note} was {against(self.recent)}."
        latest = overview.one("latest_ratio", TREND) if self.turned and not like else None
        lately = f"Against the stretch just before it, it was {against(latest)}." if latest else None
        return [said, aside(lately), aside(self._last_two_years())]

    def _last_two_years(self) -> str | None:
        """The fleet's totals, which also move as units join and leave."""
        now, then = (self.overview.one(name, TREND) for name in ("recent_failures", "earlier_failures"))
        if not (now and then) or max(now.value, then.value) < max(
            _UNLIKE_YEARS * min(now.value, then.value), _WORTH_QUOTING
        ):
            return None
        return f"In all, that year had {number(int(now.value))} and the year before it {number(int(then.value))}."


def _curved_trend(results: Results, overview: StepResult) -> Finding:
    """The test of stationarity must find the bend, and the counts of failures must show it too."""
    test, bend = results.overall("stationarity"), overview.one("bend_ratio", TREND)
    if not test:
        return unanswered("curved_trend", "whether the rate bends", results, "stationarity")
    shape = next((shape for shape in _CURVES if test.clearly_rejected and test.noted(shape)), None)
    way, noun = 1 if shape == "hump" else -1, results.stratum.failures_noun
    if not (shape and bend and direction(bend) == way and bend.value**way >= _MARKED_BEND):
        claim = f"The rate of {noun} is not shown to peak or to dip markedly in mid-log."
        return Finding.of("curved_trend", "not_shown", claim, source=test)
    short = overview.noted("part_of_a_year", TREND) or overview.noted("like_months", TREND)
    return Finding.of(
        "curved_trend",
        "yes",
        f"{noun.capitalize()} {_CURVES[shape]}.",
        f"Against the two ends of the log, a unit's rate in the middle was {against(bend)},",
        "so one average misleads.",
        f"Changes in use or in record-keeping{', or the time of year,' * short} would look the same.",
        source=test,
        size=bend,
        subject=shape,
    ).competing("plan")


def _rising_cost(overview: StepResult) -> Iterator[Finding]:
    if not overview.one("cost", "overview"):
        return
    spend, record, question = (
        overview.one("recent_cost_ratio", "overview"),
        overview.record("overview"),
        "whether cost has risen",
    )
    risen = spend and spend.value >= MATTERS and p_value_of(spend) <= 2 * _COST_SHARE * overview.alpha
    if not (spend and record) or (is_vague(spend) and not risen):
        why = f"It could be {either_end(spend)}." if spend else "There is too little to compare."
        yield cannot_judge("rising_cost", question, why, source=overview, size=spend)
        return
    figures = f"Against all the time before, a unit's cost in {record.note} was {against(spend)}."
    if not risen:
        claim = "Cost is not shown to have risen lately."
        yield Finding.of("rising_cost", "not_shown", claim, figures, source=overview, size=spend)
    elif overview.noted("part_of_a_year", TREND):
        why = f"{figures} In so short a log that cannot be told from the time of year."
        yield cannot_judge("rising_cost", question, why, source=overview, settled_by=("dataset.source",))
    else:
        advice = "Costs are not adjusted for inflation; look at prices and at the largest jobs."
        found = Finding.of("rising_cost", "yes", "Cost has risen lately.", figures, advice, source=overview, size=spend)
        yield found.competing("act", gap_from_one(spend.value) / 2)
