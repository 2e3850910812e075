"""What both policies share: an answer for each sample, the warnings that go with it, the record and the figure."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.inference import Interval, TestResult
from sojourn.stats.policies.age_replacement import Advice, Costs
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, CautionKind, Estimate, Note, Record
from sojourn.steps.support.cautions import Missing
from sojourn.steps.support.verdicts import fields_of_test
from sojourn.wording.numbers import share, singular
from sojourn.wording.sentences import sentence

#: A smaller saving is within what a wrong cost or a wrong curve would take away.
NEGLIGIBLE = 0.05
#: The figure leaves out costs above this multiple of the baseline or the best, whichever is higher.
_CEILING = 1.5


@dataclass
class Answer:
    """A policy's result for one sample. Without `advice`, `objection` says why there is none."""

    n: int
    form: Note
    oldest: float
    fit: TestResult | None
    sizes: dict[str, Interval | float | None]
    advice: Advice | None = None
    objection: str | None = None
    #: Dependence could undo the saving, or present practice may be as cheap.
    undercut: bool = False
    #: For the whole stratum these are cautions, and for a group or unit they are gathered by wording.
    warnings: list[Caution] = field(default_factory=list)
    #: The cost rate at any ages: first the advised curve, and then alternatives by their labels.
    curves: dict[str, Callable[[Floats], Floats]] = field(default_factory=dict)
    #: Beside a best age, the answer for a fixed interval.
    block: "Answer | None" = None

    def warn(self, kind: CautionKind, clause: str) -> None:
        self.warnings.append(Caution(kind, clause))

    @property
    def _surely_saves(self) -> bool:
        """On running to failure, or by shortening a schedule, beyond which the other rests on the curve alone."""
        assert self.advice
        present = self.sizes.get("present_interval")
        gain = (
            self.sizes.get("saving_on_present")
            if isinstance(present, float) and self.advice.age.value < present
            else None
        )
        return (self.advice.saving.lower or 0) > 0 or (isinstance(gain, Interval) and (gain.lower or 0) > 0)

    def estimates(self, **labels: str) -> list[Estimate]:
        sizes: dict[str, Interval | float | None] = {}
        if advice := self.advice:
            sure = advice.saving.value >= NEGLIGIBLE and self._surely_saves and not self.undercut
            sizes = {"best_age": advice.age, "saving": advice.saving, "cost_rate": advice.cost_rate}
            sizes |= {"run_to_failure_cost_rate": advice.baseline, "excess_cost": advice.excess_cost}
            sizes |= {"worthwhile": float(sure), "oldest_age": self.oldest}
        return Estimate.each(sizes | self.sizes, **labels)

    def doubts(self) -> Iterator[Caution]:
        """The cautions about this answer, each as a clause without a capital or a full stop."""
        if advice := self.advice:
            if advice.age.value > self.oldest:
                text = "the best age lies beyond the oldest age watched, so it rests on the fitted curve alone"
                yield Caution("extrapolation", text)
            if advice.saving.value < NEGLIGIBLE:
                text = f"the saving is below {share(NEGLIGIBLE)}, which is too little to count on"
                yield Caution("doubtful_saving", text)
            elif (advice.saving.lower or 0) <= 0:
                yield Caution("doubtful_saving", "the saving's interval includes no saving at all")
        yield from self.warnings


def each_part(
    given: Given, whole: Answer, answer: Callable[[Given, float], Answer]
) -> tuple[list[Estimate], list[Caution]]:
    """Estimates and cautions for each group and unit. If the whole shows no wear, Bonferroni divides their alpha."""
    one_group = len(given.stratum.groups) == 1
    parts, estimates, doubts = given.groups_and_units()[one_group:], [], Missing()
    for labels, part in parts:
        with doubts.noting(called := ", ".join(labels.values())):
            found = answer(part, given.alpha / (1 if whole.advice else len(parts)))
            estimates += found.estimates(**labels)
            doubts += [(called, doubt) for doubt in found.doubts() if found.advice and doubt not in whole.doubts()]
    return estimates, list(doubts.cautions())


def record_of(method: str, whole: Answer, costs: Costs, others: list[Estimate], cautions: Sequence[Caution]) -> Record:
    """The policy's record. Its statistic and p-value are of the test of fit, and its reason is any objection."""
    return Record(
        method=method,
        reason=whole.objection,
        n=whole.n,
        estimates=[*whole.estimates(), Estimate.of("cost_ratio", costs.failure / costs.planned), *others],
        cautions=[*(Caution(doubt.kind, sentence(doubt)) for doubt in whole.doubts()), *cautions],
        **fields_of_test(whole.fit),
    ).model_copy(update={"note": whole.form})


def cost_chart(given: Given, whole: Answer, x_label: str, baseline: str, tick: float = 0.0) -> Chart:
    assert whole.advice
    age, level, unplanned = whole.advice.age, whole.advice.cost_rate.value, whole.advice.baseline.value
    last = float(np.clip(max(1.1 * (age.upper or np.inf), 1.05 * whole.oldest), 2 * age.value, 5 * age.value))
    ages = np.r_[np.geomspace(age.value / 50, age.value, 50), np.linspace(0, last, 100)[1:]]
    ages = np.unique(np.maximum(np.round(ages / tick), 1) * tick if tick else ages)
    # The rule at 0 keeps the saving in proportion.
    marks = [Mark(kind="rule", y=[0])]
    marks.append(Mark(kind="line", x=[0, last], y=[unplanned] * 2, label=baseline, hue=-1, dashed=True))
    for hue, (label, curve) in enumerate(whole.curves.items()):
        rates = curve(ages)
        shown = np.where(rates <= _CEILING * max(unplanned, level), rates, np.nan)
        marks.append(Mark(kind="line", x=ages, y=shown, label=label, hue=hue or None, dashed=hue > 0))
    high = min(age.upper or last, last)
    marks.append(
        Mark(kind="ranges", x=[age.value], y=[level], low=[age.lower], high=[high], label="best, with range", hue=0)
    )
    caption = "The long-run cost of each schedule. The flatter the curve at its lowest, the less the exact age matters."
    if whole.oldest < last:
        marks.append(Mark(kind="rule", x=[whole.oldest]))
        caption += " Nothing was watched to the right of the upright line."
    per = singular(given.stratum.clock.age_unit)
    return Chart(caption=caption, panels=[Panel(x_label=given.timed(x_label), y_label=f"Cost per {per}", marks=marks)])
