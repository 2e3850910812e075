"""Where the cost goes, or else the downtime, or else the events; and whether one unit has more than its share.

A share is a plain fact about the totals. Only `leader` claims more than exposure and chance explain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import log
from statistics import NormalDist
from typing import Literal, Self

from sojourn.findings.estimate_wording import direction, limits, point
from sojourn.findings.finding import Finding, cannot_judge, unanswered
from sojourn.results.step_result import StepResult, Valued
from sojourn.results.stratum_result import Results
from sojourn.spec.finding_kinds import FindingKind
from sojourn.steps.descriptions.overview.shares import MOST_LEADERS
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import number, rough, share
from sojourn.wording.sentences import LONGEST_NAME, joined, series, shortened, words

Each = Literal["unit", "group", "colour"]
_KINDS: dict[Each, FindingKind] = {"unit": "unit_share", "group": "group_share", "colour": "colour_share"}
#: Shares that differ by less than this fraction are taken to tie.
TIE = 1e-9
#: Leaders with less than this share between them are no place to start.
SMALL_STAKE = 0.1
#: The multiple of an equal share that makes one stand out.
_STANDS_OUT = 4 / 3
#: With fewer events than this, the order of the shares may be chance.
_FEW_EVENTS = 50
#: The number of colourings whose leaders may outrank the other questions.
_MOST_COLOURINGS = 2
_CLOSE = "The shares are close, so none stands out."


def most_named(n: int) -> int:
    """The number of leaders that may be named out of `n`."""
    return min(3, (n + 1) // 2)


def has_the_most(noun: str, n: int = 1) -> str:
    """Such as "costs the most" or "have the most events"."""
    if noun == "cost":
        return "costs the most" if n == 1 else "cost the most"
    return f"{'has' if n == 1 else 'have'} the most {noun}"


def shares_fall_to(shares: Sequence[tuple[float, str]]) -> str:
    """Such as "50% falls to A and 30% to B"."""
    return series(f"{share(size)}{'' if place else ' falls'} to {name}" for place, (size, name) in enumerate(shares))


def noun_of(overview: StepResult, measure: str) -> str:
    """What the reader calls a measure, which is "cost", "downtime" or "event"."""
    return measure if measure != "event" else "failures" if overview.spells == "lives" else "events"


def highest_rate(overview: StepResult, measure: str, each: str) -> Valued | None:
    """Of the unit or group that has the most for the time watched, if that is known and there is no tie."""
    rates = overview.descending("cost_rate" if measure == "cost" else "rate", each, "overview")
    # In a larger fleet, only the leaders by total have estimates.
    known = measure != "downtime" and 1 < len(rates) < MOST_LEADERS
    return rates[0] if known and rates[0].value > rates[1].value * (1 + TIE) else None


def _name(part: Estimate) -> str:
    name = shortened(part.colour or part.unit or part.group or "", LONGEST_NAME)
    return name if part.colour is None else f"“{name}”"


@dataclass(frozen=True)
class _Shares:
    """How the cost, or else the downtime, or else the events divide among the units, the groups or the colours."""

    results: Results
    source: StepResult
    each: Each
    measure: str
    #: All the shares, the largest first, and those that are picked out.
    ranked: list[Valued]
    top: list[Valued]
    #: The first has little more than an equal share.
    even: bool

    @classmethod
    def of(cls, results: Results, source: StepResult, each: Each) -> Self | None:
        """None if there is nothing to rank."""
        measure = next((m for m in ("cost", "downtime") if source.every(f"{m}_share", "overview", each)), "event")
        ranked = source.descending(f"{measure}_share", each, "overview")
        known = [part for part in ranked if part.colour != "unknown" and part.value > 0]
        known = [part for part in known if part.colour != "other"] or known
        if len(ranked) < 2 or not known:
            return None
        # Those with half the first's share are named with it, but never one of several that tie.
        top = [part for part in known[: most_named(len(ranked))] if part.value >= known[0].value / 2]
        behind = known[len(top)].value if len(known) > len(top) else 0
        top = [part for part in top if part.value > behind * (1 + TIE)]
        if each == "colour":
            equal = sum(part.value for part in known) / len(known)
        else:
            equal = 1 / len(results.stratum.units if each == "unit" else results.stratum.groups)
        return cls(results, source, each, measure, ranked, top, len(known) > 1 and known[0].value < _STANDS_OUT * equal)

    @property
    def noun(self) -> str:
        return noun_of(self.source, self.measure)

    @property
    def stake(self) -> float:
        return sum(part.value for part in self.top)

    @property
    def few(self) -> bool:
        return self._total("event") < _FEW_EVENTS

    def colour(self, name: str | None) -> Valued | None:
        return next((part for part in self.ranked if part.colour == name), None)

    def _total(self, measure: str) -> float:
        overview = self.results.overall("overview")
        assert overview
        return overview.the("events" if measure == "event" else measure, "overview").value

    def sentence(self) -> str:
        """The total, and the leaders' shares of it."""
        total, lead = self._total(self.measure), "" if self.each == "colour" else f"{self.each} "
        if self.measure == "cost":
            whole = f"a total cost of {rough(total, 3)}"
        elif self.measure == "downtime":
            whole = f"the {self.source.span(total)} of downtime"
        else:
            whole = f"the {number(int(total))} {self.noun}"
        named = [(part.value, ("" if place else lead) + _name(part)) for place, part in enumerate(self.top)]
        return f"Of {whole}, {shares_fall_to(named)}."

    def finding(self, opening: str, *detail: str | None, among: str = "") -> Finding:
        """`opening` comes before the leaders' names, and `among` ends the claim."""
        claim = f"{opening} {series(map(_name, self.top))} {has_the_most(self.noun, len(self.top))}{among}."
        first, kind = self.top[0], _KINDS[self.each]
        subject = getattr(first, self.each)
        return Finding.of(kind, "yes", claim, self.sentence(), *detail, source=self.source, size=first, subject=subject)

    def tied(self) -> Finding:
        claim = f"No {self.each} stands out by its share of the {self.noun}."
        return Finding.of(_KINDS[self.each], "not_shown", claim, source=self.source)


def leaders(results: Results) -> Iterator[Finding]:
    overview = results.overall("overview")
    units, groups = (_Shares.of(results, overview, each) if overview else None for each in ("unit", "group"))
    leader = _leader(results) if len(results.stratum.units) > 1 else None
    if leader and leader.answer == "not_shown" and units and units.measure == "event" and _alike(results):
        # The counts differ by no more than chance, which is then all that page one says of them.
        chance = f"{units.sentence()} That could be chance, or more time watched." if units.top else None
        text = joined(leader.text, chance, "Do not single out a unit on its count.")
        yield replace(leader, text=text, step="overview").competing("settled")
        yield replace(_of_units_or_groups(units), priority=None, stake=0)
    else:
        yield from filter(None, (leader, units and _of_units_or_groups(units)))
    # Every life ends, so a group's count of failures says only how large it is.
    if groups and groups.noun != "failures":
        yield _of_units_or_groups(groups)
    yield from _of_colourings(results)


def _alike(results: Results) -> bool:
    test = results.overall("homogeneity")
    return test is not None and test.state == "not_rejected"


def _leader(results: Results) -> Finding:
    """The units must be shown to differ, and then one of them to lie above the rest."""
    test, frailty = results.overall("homogeneity"), results.overall("frailty")
    question = "whether one unit has events more often than the others"
    if not test:
        return unanswered("leader", question, results, "homogeneity")
    if test.upheld_alone:
        if ratios := test.descending("rate_ratio", "unit"):
            source, rest = test, "the others"
            ratios = [ratio for ratio in ratios if _above_one(ratio, test.alpha / len(results.stratum.units))]
        elif frailty:
            # In a fleet of short histories the test compares no single units. The frailty model's ratios are shrunk
            # towards 1, which allows for their number.
            source, rest = frailty, "the average unit"
            ratios = [ratio for ratio in frailty.descending("rate_ratio", "unit", "gamma") if direction(ratio) > 0]
        else:
            why = "The units differ, but each has too few events to be compared alone."
            keys = () if results.step("frailty") else ("models",)
            return cannot_judge("leader", question, why, source=test, settled_by=keys)
        if top := next(iter(ratios), None):
            claim = f"Unit {_more_often(top, rest)}"
            return Finding.of("leader", "yes", claim, source=source, size=top, subject=top.unit)
    return Finding.of("leader", "not_shown", "No unit is shown to have events more often than the others.", source=test)


def _above_one(ratio: Valued, level: float) -> bool:
    """Whether a ratio's 95% interval lies above 1, and still does when stretched to this one-sided level."""
    stretch = NormalDist().inv_cdf(1 - level) / NormalDist().inv_cdf(0.975)
    return ratio.lower is not None and ratio.lower > 1 and log(ratio.value) > stretch * log(ratio.value / ratio.lower)


def _more_often(ratio: Estimate, rest: str = "the others") -> str:
    return f"{_name(ratio)} has events {point(ratio)} times as often as {rest} ({limits(ratio)})."


def _of_units_or_groups(shares: _Shares) -> Finding:
    results, each, top, detail = shares.results, shares.each, shares.top, []
    if not top:
        return shares.tied()
    rate = highest_rate(shares.source, shares.measure, each)
    if rate and getattr(rate, each) != getattr(top[0], each):
        detail.append(f"For the time watched, {_name(rate)} {has_the_most(shares.noun)}.")
    test = results.overall("homogeneity")
    if each == "unit" and test and test.upheld_alone and shares.stake >= SMALL_STAKE:
        detail += [_more_often(ratio) for ratio in test.descending("rate_ratio", "unit")[:1] if direction(ratio) > 0]
    if each == "group":
        advice = "A group's total also reflects its size."
    elif _alike(results):
        advice = (
            "The units are not shown to differ in how often they stop, "
            "so look at the largest jobs before singling one out."
        )
    elif shares.even:
        advice = _CLOSE
    elif shares.stake < SMALL_STAKE:
        advice = "No few units make much of the total, so look for savings across the fleet."
    elif shares.few:
        advice = "With so few events, the order may be chance."
    else:
        large = [part for part in top if part.value >= _STANDS_OUT / len(results.stratum.units)]
        advice = f"Start any search for savings with {series(map(_name, large or top))}."
    found = shares.finding(each.capitalize() + "s" * (len(top) > 1), *detail, advice)
    return found.competing("note" if shares.even or shares.stake < SMALL_STAKE else "target", shares.stake)


def _of_colourings(results: Results) -> Iterator[Finding]:
    targets = 0
    for source in results.coloured("overview"):
        if not (shares := _Shares.of(results, source, "colour")):
            continue
        colouring = str(source.colouring)
        by = shortened(words(colouring), LONGEST_NAME)
        if planned := shares.colour(results.analysis.colourings[colouring].preventive):
            yield _planned_share(shares, planned, by)
        elif not shares.top:
            yield shares.tied()
        else:
            target = not shares.even and targets < _MOST_COLOURINGS
            targets += target
            yield _of_colours(shares, by).competing("target" if target else "note", shares.stake)


def _planned_share(shares: _Shares, planned: Valued, by: str) -> Finding:
    rest = next((part for part in shares.ranked if part.colour not in (planned.colour, "unknown")), None)
    whole = "lives that ended" if shares.noun == "failures" else shares.noun
    return Finding.of(
        "planned_share",
        "yes",
        f"Planned work makes up {share(planned.value)} of the {whole}.",
        f"That is {_name(planned)}, by {by}" + (f"; {_name(rest)} makes up {share(rest.value)}." if rest else "."),
        "The split alone cannot say whether more planned work would pay.",
        source=shares.source,
        size=planned,
        subject=planned.colour,
    ).competing("note", 1 - planned.value)


def _of_colours(shares: _Shares, by: str) -> Finding:
    first, last = shares.top[0], shares.top[-1]
    unknown, other = (part.value if part else 0 for part in map(shares.colour, ("unknown", "other")))
    other = 0 if first.colour == "other" else other
    second = next((part.value for part in shares.ranked if part.colour not in ("unknown", "other", first.colour)), 0)
    detail = [f"Those grouped as “other” have {share(other)}."] if other > last.value else []
    if unknown and unknown > first.value - second:
        detail.append(
            f"Another {share(unknown)} is not labelled, which is enough to change the order, so label those records "
            "before choosing where to start."
        )
    else:
        detail += [f"Another {share(unknown)} is not labelled."] if unknown else []
        advice = _CLOSE if shares.even else "Improvements have the most room there."
        detail.append("With so few, the order may be chance." if shares.few else advice)
    return shares.finding(f"By {by},", *detail, among=" of those named" if max(unknown, other) > last.value else "")
