"""Whether things are getting worse: over the whole time watched, and lately."""

from collections.abc import Iterator
from dataclasses import replace

from sojourn.findings.estimate_wording import (
    LARGE_CHANGE,
    against,
    allows,
    direction,
    doubling,
    either_end,
    gap_from_one,
    is_vague,
)
from sojourn.findings.finding import Answer, Finding, Priority, cannot_judge, unanswered
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results
from sojourn.spec.finding_kinds import FindingKind
from sojourn.steps.products import Estimate
from sojourn.wording.sentences import joined

#: By the way in which the rate is going now, and that in which it went over the whole time watched.
_CLAIMS = {
    (1, 1): "Things are getting worse: events are growing more frequent.",
    (1, 0): "Things have been worse lately: events are more frequent.",
    (1, -1): "Events have picked up lately, after a long fall.",
    (-1, 1): "Events grew more frequent with age, but have eased lately.",
    (-1, 0): "Events have been less frequent lately.",
    (-1, -1): "Things are improving: events are growing less frequent.",
}


def course(test: StepResult) -> int:
    """Of a rejected test of stationarity: 1 for a rise, -1 for a fall, and 0 for a rate that is high at both ends."""
    return 0 if test.noted("curved") else 1 if test.upward else -1


def trend(results: Results) -> Iterator[Finding]:
    """The findings share their figures, so only the one that matters most competes for page one."""
    if results.stratum.histories is None:
        return
    evidence = _Evidence(results)
    worsening, improving = evidence.change(1), evidence.change(-1)
    cost, curve = evidence.rising_cost(), evidence.curved_trend()
    found = [each for each in (worsening, improving, cost, curve) if each]
    # A rise that has eased matters more than the cost, and the cost more than a plain fall.
    order = [worsening, improving if evidence.long_run > 0 else None, cost, improving, curve]
    lead = next((each for each in order if each and each.answer == "yes"), worsening)
    for each in found:
        yield evidence.leading(each) if each is lead and (evidence.test or evidence.lately) else each


class _Evidence:
    """The test of trend over the whole time watched, and the overview's comparison of the latest stretch with the
    time before. Where the two disagree, the latest stretch decides."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.overview, self.test = overview, test = results.overall("overview"), results.overall("stationarity")
        self.lately = overview.one("recent_rate_ratio", "overview") if overview else None
        self.spend = overview.one("recent_cost_ratio", "overview") if overview else None
        self.shape = test.one("shape") if test else None
        #: Each of these three is 1 for a rise, -1 for a fall, and 0 where neither is shown.
        self.long_run = course(test) if test and test.upheld_alone else 0
        self.recent = direction(self.lately)
        self.now = self.recent or self.long_run
        self.curved = bool(test and test.upheld_alone and not self.long_run)
        self.dearer = direction(self.spend) > 0
        agrees = self.long_run and direction(self.shape) == self.long_run
        self.doubled = doubling(self.shape) if self.shape and agrees else None
        self.source = test if self.long_run or self.curved or not self.lately else overview

    def change(self, way: int) -> Finding:
        """`worsening` if `way` is 1, and `improving` if it is -1."""
        kind: FindingKind = "worsening" if way > 0 else "improving"
        going = "getting worse" if way > 0 else "improving"
        claim = _CLAIMS[way, self.long_run] if self.now == way else f"The records do not show things {going}."
        if self.test or self.now or (self.lately and not is_vague(self.lately)):
            size = self._rate_ratio()
            unseen = not self.now and allows(size, LARGE_CHANGE**way)
            answer: Answer = "yes" if self.now == way else "cannot_judge" if unseen else "not_shown"
            return Finding.of(kind, answer, claim, self._figures(), source=self.source, size=size)
        found = unanswered(kind, f"whether things are {going}", self.results, "stationarity")
        if not self.lately:
            return found
        detail, keys = joined("There are too few events to judge by.", self._figures()), found.settled_by
        return Finding.of(kind, "cannot_judge", claim, detail, source=self.source, size=self.lately, settled_by=keys)

    def _rate_ratio(self) -> Estimate | None:
        """The ratio behind the answer: that of the latest stretch, unless only the test of trend shows a change."""
        if self.lately and (self.recent or not self.long_run):
            return self.lately
        if not self.shape or self.curved:
            return None
        return doubling(self.shape) if (self.shape.value - 1) * self.long_run >= 0 else None

    def rising_cost(self) -> Finding | None:
        if not (self.overview and self.overview.one("cost", "overview")):
            return None
        if not self.spend or (is_vague(self.spend) and not direction(self.spend)):
            why = f"It could be {either_end(self.spend)}." if self.spend else "There is too little to compare."
            return cannot_judge("rising_cost", "whether cost has risen", why, source=self.overview, size=self.spend)
        answer: Answer = "yes" if self.dearer else "not_shown"
        claim = "Cost has risen lately." if self.dearer else "Cost is not shown to have risen lately."
        return Finding.of("rising_cost", answer, claim, self._figures(), source=self.source, size=self.spend)

    def curved_trend(self) -> Finding:
        often = "more frequent early and late than in between"
        if not self.test:
            return unanswered("curved_trend", f"whether events are {often}", self.results, "stationarity")
        if not self.curved:
            return Finding.of("curved_trend", "not_shown", f"Events are not shown to be {often}.", source=self.test)
        return Finding.of("curved_trend", "yes", f"Events are {often}.", self._figures(), source=self.test)

    def _figures(self) -> str:
        said, steady = [], self.test and not self.long_run and not self.curved
        if self.doubled:
            said.append(f"With each doubling of a unit's age, its rate of events is {against(self.doubled)}.")
        if self.lately and self.overview and (record := self.overview.record("overview")):
            change = against(self.lately) + (f", and cost {against(self.spend)}" if self.spend else "")
            said.append(f"In {record.note}, against the time before, the rate of events was {change}.")
        elif self.shape and steady:
            allowed = either_end(doubling(self.shape))
            said.append(f"With each doubling of a unit's age, its rate could still be {allowed}.")
        if steady:
            if self.results.warned("hump"):
                said.append("Over the whole time watched there is no steady trend: the rate rose and then fell back.")
            elif self.lately:
                said.append("Over the whole time watched no steady trend is shown.")
        return joined(*said)

    def leading(self, finding: Finding) -> Finding:
        """The finding as page one has it, with what follows from it."""
        priority: Priority
        if self.now > 0:
            priority, advice = "act", "Past averages understate what is to come, so find out what has changed."
        elif self.dearer:
            priority, advice = "act", "Costs are not adjusted for inflation; look at prices and at the largest jobs."
        elif self.curved:
            priority, advice = "plan", "One average misleads, so plan for each unit by its age."
        elif self.now < 0:
            priority, advice = "plan", "Less use or less recording would look the same, so check before cutting back."
        else:
            ranges = "those ranges" if self.spend else "that range"
            priority, advice = "settled", f"A change within {ranges} would go unseen, so keep watching."
        sizes = filter(None, (self.lately, self.doubled, self.spend if self.dearer else None))
        stake = max((gap_from_one(size.value or 0) for size in sizes), default=0)
        return replace(finding, text=joined(finding.text, advice)).competing(priority, stake)
