"""Mean life by five ways of completing the Kaplan-Meier curve, and how much of each is extrapolation."""

from collections.abc import Callable, Iterator

import numpy as np

from sojourn.stats.confidence import current_level
from sojourn.stats.survival.mean_life import Completion, MeanLife
from sojourn.steps.charts import Chart, Mark, Panel, forest, grid_through
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Note, Product, Record
from sojourn.steps.routes import RENEWAL, to_sojourn_models
from sojourn.steps.step import Step
from sojourn.steps.support.cautions import Missing, cautions_for_entry, cautions_for_sojourns
from sojourn.steps.support.lifetime_samples import Sample, samples, samples_after_each_colour

METHOD = "kaplan_meier"
_METHODS: dict[str, tuple[str, Callable[[Completion], MeanLife]]] = {
    METHOD: ("Truncated", Completion.truncated),
    "brown_hollander_korwar": ("Exponential", Completion.brown_hollander_korwar),
    "order_statistics": ("Order stats", Completion.order_statistics),
    "weibull_tail": ("Weibull", Completion.weibull_tail),
    "restricted_weibull_tail": ("Restricted", Completion.restricted_weibull_tail),
}
#: Where no method extrapolates this share of the mean, there is nothing to choose between them.
_SLIGHT = 0.02


def overall(given: Given) -> Iterator[Product]:
    whole, *parts = samples(given)
    completion = Completion(whole.lives, whole.blocks, tick := float(given.stratum.discrete))
    missing = Missing()
    completions = [(whole, completion), *_completed(parts, missing, tick)]
    cautions = [*cautions_for_sojourns(given), *cautions_for_entry(completion.table, whole.lives)]
    if cut := [sample.called or "all together" for sample, each in completions if _cut_short(sample, each)]:
        text = (
            f"For {', '.join(cut[:6])}, the curve falls steeply to 0 only because the last item watched happened "
            "to fail. No method then adds a tail, and the mean may be far too short."
        )
        cautions.append(Caution("censoring", text))

    means: dict[str, MeanLife] = {}
    for method, (_, finish) in _METHODS.items():
        estimates, own_missing = [], Missing()
        for sample, each in completions:
            with own_missing.noting(sample.called):
                estimates += _estimates(mean := finish(each), sample)
                if method == METHOD:
                    estimates.append(Estimate.of("survival", each.left, at=each.table.end, **sample.labels))
                if sample is whole:
                    means[method] = mean
        if not estimates:
            yield Record(method=method, status="not_estimable", reason=own_missing[0][1])
            continue
        note = Note("ends_at_a_lone_failure") if _cut_short(whole, completion) else None
        gaps = [*missing.cautions(), *own_missing.cautions()]
        yield Record(method=method, n=whole.lives.n, note=note, estimates=estimates, cautions=cautions + gaps)
    if given.drawn and max(mean.extrapolated for mean in means.values()) >= _SLIGHT:
        yield _chart(given, completion, means)


def by_colour(given: Given) -> Iterator[Product]:
    estimates, n, missing = [], 0, Missing()
    for sample, completion in _completed(list(samples_after_each_colour(given)), missing):
        with missing.noting(sample.called):
            estimates += _estimates(completion.order_statistics(), sample)
            n += sample.lives.n
    if estimates:
        note = Note("model", "order_statistics")
        cautions = [*cautions_for_sojourns(given), *missing.cautions()]
        yield Record(method="by_previous_colour", n=n, note=note, estimates=estimates, cautions=cautions)


def _completed(parts: list[Sample], missing: Missing, tick: float = 0.0) -> Iterator[tuple[Sample, Completion]]:
    for sample in parts:
        with missing.noting(sample.called):
            yield sample, Completion(sample.lives, sample.blocks, tick)


def _estimates(mean: MeanLife, sample: Sample) -> list[Estimate]:
    return Estimate.each({"mean": mean.mean, "extrapolated": mean.extrapolated}, **sample.labels)


def _cut_short(sample: Sample, completion: Completion) -> bool:
    """Whether the curve drops to 0 at its last failure, from far higher than it would with no censoring."""
    table = completion.table
    fair = table.at_risk[-1] / sample.lives.n
    return not completion.left and bool(table.before[-1] > max(0.1, 3 * fair))


def _chart(given: Given, completion: Completion, means: dict[str, MeanLife]) -> Chart:
    table = completion.table
    seen = grid_through(table.time, table.start, table.end)
    longest = max(mean.mean.value for mean in means.values())
    beyond = np.linspace(table.end, np.clip(2 * longest, 1.5 * table.end, 8 * table.end), 40)
    marks = [Mark(kind="step", x=seen, y=table.read(table.survival, seen), label="Kaplan-Meier")]
    marks += [
        Mark(kind="line", x=beyond, y=mean.tail(beyond), label=_METHODS[method][0], hue=hue, dashed=True)
        for hue, (method, mean) in enumerate(means.items(), -1)
        if method != METHOD
    ]
    curves = Panel(x_label=given.age_label, y_label="Still running", y_scale="percent", marks=marks)
    sizes = {_METHODS[method][0]: mean.mean for method, mean in means.items()}
    caption = (
        "Left: the curve that was seen, and the tails that are guessed. "
        f"Right: the mean life under each, with {current_level().called('intervals')}, "
        "and a line at the longest time seen."
    )
    wide = max(size.upper or 0 for size in sizes.values()) > 10 * table.end
    compared = forest(sizes, given.timed("Mean life"), table.end, "log" if wide else "linear")
    return Chart(caption=caption, panels=[curves, compared])


STEP = Step(
    "tail",
    "Mean life under censoring",
    "model",
    130,
    METHOD,
    overall,
    by_colour,
    kinds=("events", "lifetimes"),
    route=to_sojourn_models,
    assumes=RENEWAL,
    estimates=("mean", "extrapolated", "survival"),
)
