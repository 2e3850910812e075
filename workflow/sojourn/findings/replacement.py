"""Whether scheduled work would pay. The report's section on replacement shares these sentences."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from sojourn.findings.doubt import weighed
from sojourn.findings.estimate_wording import MARKED_WEAR, allows, percent
from sojourn.findings.finding import Answer, Finding, aside, cannot_judge, unanswered
from sojourn.findings.life import LAST_GOOD
from sojourn.findings.parts import COSTS, advice_for_parts, mixed_parts, part_advice
from sojourn.findings.present_practice import (
    SLIGHT,
    about,
    about_the_schedule,
    beside_a_best_age,
    best_age,
    costs_compared,
    if_foreseen,
    without_a_best_age,
)
from sojourn.results.step_result import StepResult, Valued
from sojourn.results.stratum_result import Results
from sojourn.stats.inference import NoEstimate
from sojourn.steps.models.replacement.policy_choice import OVERHAUL
from sojourn.steps.models.replacement.records import NEGLIGIBLE
from sojourn.steps.products import Record
from sojourn.steps.support.recent_window import settled_course
from sojourn.wording.numbers import share
from sojourn.wording.sentences import LONGEST_NAME, sentence, series, shortened

_DATES = ("dataset.units.columns.start", "dataset.columns.entry", "dataset.observation.new")
_QUESTION = "whether scheduled work would pay"
_NO_AGES = (
    "That turns on how the rate of failures rises with age, and the log does not say how old the units are. Give "
    "their dates of commissioning in dataset.units, or set dataset.observation.new if they were new."
)
#: A saving that is surely below this share is little.
_LITTLE = 0.1
#: The best ages of more units or groups than this are given as a range.
_MOST_LISTED = 3


def advising(results: Results) -> StepResult | None:
    """The step gives its advice once: under one colouring if there are any."""
    return next(iter(results.coloured("replacement")), results.overall("replacement"))


def has_costs(results: Results) -> bool:
    return any(each.name == "replacement" and each.options.get("planned_cost") for each in results.analysis.models)


def pays(step: StepResult) -> bool:
    worthwhile = step.one("worthwhile")
    return bool(worthwhile and worthwhile.value)


def best_answer(step: StepResult) -> Answer:
    """That of the step's finding, or with parts that of the part which comes first."""
    return (part_advice(step)[0] if step.noted("parts") else Policy(step).finding()).answer


def replacement(results: Results) -> Iterator[Finding]:
    if mixed := mixed_parts(results, "replacement", _QUESTION):
        yield mixed.competing("plan") if has_costs(results) else replace(mixed, settled_by=(*mixed.settled_by, *COSTS))
    elif results.analysis.parted and advising(results):
        for each in results.coloured("replacement"):
            yield from advice_for_parts(each)
    elif step := advising(results):
        found, saving = Policy(step).finding(), step.one("saving")
        yield found.competing("act", saving.value) if found.answer == "yes" and saving else found.competing("plan")
    elif has_costs(results):
        tried = (each.colouring for each in results.step("replacement") if each.records and each.state != "skipped")
        found = unanswered("replacement", _QUESTION, results, "replacement", next(tried, None))
        if any(each.noted("changing_rate") for each in results.step("replacement") if each.records):
            found = replace(found, settled_by=("window", *(() if results.stratum.watch.ages_known else _DATES)))
        elif any(each.noted("heaped") for each in results.step("replacement") if each.records):
            found = replace(found, settled_by=LAST_GOOD)
        yield found.competing("plan")
    else:
        why = "It needs the cost of one planned job and of one failure."
        yield cannot_judge("replacement", _QUESTION, why, settled_by=COSTS)


def _leans_up(step: StepResult) -> bool:
    """Whether the rate of failures leans upwards within the log, however weakly."""
    with suppress(NoEstimate):
        return settled_course(step.stratum.failures).trend_z > 1
    return False


class Policy:
    """The advice of the step `replacement`, for a stratum in which it gave an answer."""

    def __init__(self, step: StepResult) -> None:
        self.step = step
        self.record: Record = next(record for record in step.records if record.status == "ok")
        self.overhaul = self.record.method == OVERHAUL
        self.work, self.age_noun = ("overhaul", "interval") if self.overhaul else ("replacement", "age")
        #: The cost of a failure over that of planned work.
        self.ratio = step.the("cost_ratio").value
        #: The best ages of single units, or else of groups, the least first.
        self.each = "unit" if step.every("best_age", each="unit") else "group"
        self.parts = sorted(step.every("best_age", each=self.each), key=lambda age: age.value)

    def finding(self) -> Finding:
        return weighed(self._needing_ages() or self._as_it_stands(), self.step)

    def _needing_ages(self) -> Finding | None:
        """`cannot_judge` where the answer turns on how old the units are, and the log does not say.

        Units of unlike ages have unlike rates, and each one's rate rises only a little within the log. Units that are
        alike, and whose rate follows one curve from the log's start, were as good as new then.
        """
        step, differ = self.step, self.step.outcome.verdicts.get("homogeneity") == "rejected"
        if step.stratum.watch.ages_known or step.noted("power_law_since_planned_work", self.record.method):
            return None
        if self.overhaul:
            unknown = differ or not pays(step) or any(caution.kind == "poor_fit" for caution in self.record.cautions)
        else:
            unknown = differ and self.ratio > 1 and not step.one("best_age") and not self.parts and _leans_up(step)
        return cannot_judge("replacement", _QUESTION, _NO_AGES, source=step, settled_by=_DATES) if unknown else None

    def _as_it_stands(self) -> Finding:
        if not (age := self.step.one("best_age")):
            return self._no_best_age()
        answer: Answer = "yes" if pays(self.step) else "not_shown"
        claim, detail = self._worthwhile(age) if pays(self.step) else self._not_worthwhile(age)
        more: list[str | None] = []
        if not (self.overhaul or self.parts):
            more = [*beside_a_best_age(self.step)] if pays(self.step) else [about_the_schedule(self.step)]
        doubts = "; ".join(self._doubts(age))
        more += [doubts and sentence(doubts), if_foreseen(self.step), self._by_parts()]
        return Finding.of("replacement", answer, claim, detail, *more, source=self.step, size=age)

    def _no_best_age(self) -> Finding:
        together, remark, why = "", None, self.record.reason and sentence(self.record.reason)
        if self.parts:
            n, together = len(self.parts), f" for all {self.each}s together"
            some = f"One {self.each} does" if n == 1 else f"{n} {self.each}s do"
            remark = f"{some} show wear, with a best {self.age_noun} {'of ' * (n <= _MOST_LISTED)}{self._own_ages()}."
        elif not self.overhaul and not allows(self.step.one("shape"), MARKED_WEAR):
            remark = without_a_best_age(self.step)
        elif self.step.one("planned_share") and (self.overhaul or self.ratio > 1):
            remark = "That is no reason to stop the planned work now done, which may be hiding wear."
        undecided = f"It cannot be judged whether scheduled {self.work} would pay{together}."
        # Correlated sojourns are not the lives of one part, so they can neither show wear nor rule it out.
        if not self.overhaul and self.ratio > 1 and self.step.outcome.verdicts.get("renewal") == "rejected":
            why = "Successive gaps are correlated, so they are not the lives of one part. Analyse each part apart."
            keys = ("by", "dataset.where")
            return Finding.of("replacement", "cannot_judge", undecided, why, remark, source=self.step, settled_by=keys)
        if self.ratio > 1 and allows(self.step.one("shape"), MARKED_WEAR):
            few = "But there are too few failures to rule out marked wear."
            if self.step.stratum.lives is not None:
                # Advice needs more than the finding on wear does, and must not seem to deny it.
                why, few = None, "The failures are too few to tell how strong any wear is."
            return Finding.of("replacement", "cannot_judge", undecided, why, few, remark, source=self.step)
        claim = f"Scheduled {self.work} is not shown to pay{together}."
        return Finding.of("replacement", "not_shown", claim, why, remark, source=self.step)

    def _worthwhile(self, age: Valued) -> tuple[str, str]:
        step, costs = self.step, self._costs()
        saves = f"costs {percent(step.the('saving'))} less than {self._baseline()}."
        if self.overhaul:
            costs += f" and {'an overhaul ' * (self.ratio >= 1)}makes a unit as good as new"
        counted = step.one("counted_best_age")
        if counted and step.the("excess_cost").value >= NEGLIGIBLE:
            claim = (
                f"Scheduled overhaul would pay, but the best interval is uncertain: {about(self.step, age)} by a "
                f"curve that fits badly, and {about(self.step, counted)} by the failures counted."
            )
            return claim, f"If {costs}, overhauling every {about(self.step, age)} {saves}"
        best = best_age(step, age)
        if self.overhaul:
            claim = f"Overhaul about every {best}"
        elif step.spells == "lives":
            claim = f"Replace at an age of about {best}"
        else:
            claim = f"Replace after a run of about {best} without a failure"
        shared = f", if one schedule must serve every {self.each}" if self.parts else ""
        return f"{claim}{shared}.", f"If {costs}, that {saves}"

    def _not_worthwhile(self, age: Valued) -> tuple[str, str]:
        step, costs = self.step, self._costs()
        best, saving = best_age(step, age), step.the("saving")
        if excess := step.one("excess_over_present"):
            dearer = excess.value >= SLIGHT
            risk = f"could cost {share(excess.value)} more than" if dearer else "may be no real gain on"
            return "A fixed replacement age is not shown to beat the planned work now done.", (
                f"If {costs}, the best fixed age is about {best}: it saves {percent(saving)} against running to "
                f"failure, but {risk} present practice."
            )
        if saving.value < 0:
            return "Scheduled overhaul would not have paid over the ages watched.", (
                f"If {costs}, the best interval is about {best}, and it pays only for units kept beyond "
                f"{about(self.step, step.the('break_even_age'))}."
            )
        little = (saving.usual.upper or 0) < _LITTLE or ((saving.usual.lower or 0) > 0 and saving.value < NEGLIGIBLE)
        return (
            f"Scheduled {self.work} {'would gain little' if little else 'may save money, but that is not shown'}.",
            f"If {costs}, the best {self.age_noun} is about {best}, and it saves {percent(saving)} "
            f"against {self._baseline()}.",
        )

    def _doubts(self, age: Valued) -> Iterator[str]:
        """Clauses that qualify a best age."""
        step = self.step
        if age.value > (oldest := step.the("oldest_age").value):
            yield f"nothing was watched beyond {step.span(oldest)}, so this is an extrapolation"
        if self.record.note and self.record.note.kind == "power_law_since_log_began":
            yield "the units' ages are not known, so “new” means as they were when the log began"
        # The step gives this estimate no value where the curve misfits and the failures counted offer no other age.
        whole = (each for each in self.record.estimates if each.unit is None and each.group is None)
        if any(each.name == "counted_best_age" and each.value is None for each in whole):
            yield "the curve behind this fits badly, so take it as rough"

    def _by_parts(self) -> str | None:
        if not self.parts:
            return None
        rest = len(self.step.every("shape", each=self.each)) - len(self.parts)
        others = f", and none is shown for the other {self.each if rest == 1 else rest}" if rest else ""
        verb = "is" if len(self.parts) <= _MOST_LISTED else "runs"
        return aside(f"Taken by {self.each}, the best {self.age_noun} {verb} {self._own_ages()}{others}.")

    def _costs(self) -> str:
        return costs_compared(self.ratio, "an overhaul" if self.overhaul else "planned work")

    def _baseline(self) -> str:
        return "not overhauling over the ages watched" if self.overhaul else "running to failure"

    def _own_ages(self) -> str:
        ages = [f"{about(self.step, age)} for {shortened(getattr(age, self.each), LONGEST_NAME)}" for age in self.parts]
        return series(ages) if len(ages) <= _MOST_LISTED else f"from {ages[0]} to {ages[-1]}"
