"""Whether failure grows more likely with age: of all failures together, and of each colour among lifetimes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from sojourn.findings.doubt import weighed
from sojourn.findings.estimate_wording import MARKED_WEAR, SLIGHT_WEAR, allows, interval, length_of
from sojourn.findings.finding import Answer, Finding, Priority, aside, unanswered
from sojourn.findings.life import LAST_GOOD
from sojourn.findings.parts import mixed_parts, wear_of_parts
from sojourn.findings.populations import failure_free_period, of_mixed_items
from sojourn.findings.quoted_lives import FIT, fit_to_failures, fits_badly, groups_may_differ, preferred, quotable
from sojourn.findings.replacement import advising, has_costs
from sojourn.results.step_result import StepResult, Valued, named, size
from sojourn.results.stratum_result import Results
from sojourn.steps.models.distributions import TITLES
from sojourn.steps.models.weibull.samples import OBSTACLES
from sojourn.steps.products import Obstacle, Record
from sojourn.steps.support.lifetime_samples import heaps_in_doubt
from sojourn.wording.sentences import LONGEST_NAME, sentence, shortened, some_names

#: By the value of the estimate `hazard_trend`.
_WAYS = {1.0: "grows more likely", -1.0: "grows less likely", 0.0: "is not shown to grow more or less likely"}
#: The keys of the spec that can remove what keeps a shape from being read as wear.
_SETTLED_BY: dict[Obstacle, tuple[str, ...]] = {
    "coarse_clock": ("dataset.columns.time_of_day",),
    "trend": ("window",),
    "changing_rate": ("window",),
    "correlated": ("by", "dataset.where"),
    "mixture": ("by", "combine"),
}


def wear(results: Results) -> Iterator[Finding]:
    question = "whether failure grows more likely with age"
    if parted := results.analysis.parted:
        of_parts = list(wear_of_parts(results, priced=has_costs(results)))
        yield from of_parts or [unanswered("wear", question, results, "part_lives", next(iter(parted)))]
        return
    if mixed := mixed_parts(results, "wear", question):
        yield mixed
        return
    found, step = of_mixed_items(results) or _overall(results), results.overall("weibull")
    yield weighed(found, step) if step else found
    if results.stratum.lives is None:
        return
    # Only the first colouring competes for page one.
    for place, step in enumerate(results.coloured("weibull") or results.coloured("discrete")):
        yield from _of_colours(step, competing=not place)


def _answer(trend: float, shape: Valued | None) -> Answer:
    return "yes" if trend > 0 else "cannot_judge" if allows(shape, MARKED_WEAR) else "not_shown"


def _overall(results: Results) -> Finding:
    lives = results.stratum.lives is not None
    subject = "Failure" if lives else "An event" if results.stratum.failures_noun == "events" else "A failure"
    when = "with age" if lives else "the longer a unit has run"
    step, discrete = results.overall("weibull"), results.overall("discrete")
    fit = fit_to_failures(step)
    trends = (step.every("hazard_trend", fit, "group") or step.every("hazard_trend", fit)) if step else []
    if not (step and trends):
        if lives and discrete and (trend := discrete.one("rate_trend")):
            claim = f"{subject} {_WAYS[trend.value]} {when}."
            return Finding.of("wear", _answer(trend.value, None), claim, source=discrete)
        return _unanswered(results, f"whether {subject.lower()} grows more likely {when}")

    groups = {way: [each.group for each in trends if each.value == way] for way in (1.0, 0.0, -1.0)}
    first, *others = ways = [way for way in groups if groups[way]]
    shape, some = step.one("shape", fit), bool(others) or len(trends) < len(results.stratum.groups)
    if lives and trends[0].group and ways == [0] and shape and not groups_may_differ(results):
        # Like groups are each too small to tell. Pooling can hide wear, but cannot make it up.
        some, first = False, float((shape.usual.lower or 0) > SLIGHT_WEAR)
        ways = [first]
    elif (some and not others) or (first > 0 and (others or not shape or (shape.usual.lower or 0) <= 1)):
        # Where the groups differ, or pooling them hides the wear, the shape is that of the first group with wear.
        shape = step.one("shape", fit, group=groups[first][0])
    where = {way: _in_groups(groups[way]) if some else "" for way in ways}
    if first > 0 and shape and shape.value < SLIGHT_WEAR:
        claim = f"{subject} grows only slightly more likely {when}, too little to act on."
        return Finding.of("wear", "not_shown", claim, source=step, size=shape)
    found = Finding.of(
        "wear",
        _answer(first, shape),
        f"{subject} {_WAYS[first]} {when}{where[first]}.",
        *(f"It {_WAYS[way]}{where[way]}." for way in others),
        (failure_free_period(results) or _shape(shape, len(ways) > 1))
        if lives
        else _runs(step, by_group=trends[0].group is not None),
        _advice(results, step, ways, shape),
        source=step,
        size=shape,
    )
    priority: Priority = "note" if not lives else "act" if first > 0 and not advising(results) else "plan"
    return found.competing(priority, 0.5) if lives or ways == [1] else found


def _unanswered(results: Results, question: str) -> Finding:
    found = unanswered("wear", question, results, "discrete" if results.stratum.discrete else "weibull")
    step, trend = results.overall("weibull"), results.overall("stationarity")
    record = step.record(fit_to_failures(step)) if step else None
    if heaps_in_doubt(results.stratum):
        obstacle: Obstacle = "heaped"
    elif record and record.note:
        obstacle = cast("Obstacle", record.note.kind)
    elif step and step.every("hazard_trend", fit_to_failures(step), "unit"):
        obstacle = "mixture"
    elif trend and trend.upheld_alone:
        obstacle = "trend" if trend.noted("straight") else "changing_rate"
    else:
        return found
    # The one obstacle of lifetimes is that their times are rounded.
    keys = _SETTLED_BY[obstacle] if results.stratum.lives is None else LAST_GOOD
    found = replace(found, text=found.claim, settled_by=keys).adding(sentence(OBSTACLES[obstacle]))
    if obstacle == "coarse_clock" and keys == LAST_GOOD:
        advice = (
            "If the lives are counted, set dataset.discrete. If they were inspected, give dataset.columns.last_good."
        )
        return replace(found, settled_by=(*keys, "dataset.discrete")).adding(aside(advice)).competing("note")
    return found.competing("note") if keys == LAST_GOOD else found


def _in_groups(groups: list[str | None]) -> str:
    return f" in group{'s' * (len(groups) > 1)} {some_names(filter(None, groups))}" if any(groups) else ""


def _shape(shape: Valued | None, of_several: bool) -> str | None:
    if not shape:
        return None
    whose = f" of group {shortened(shape.group, LONGEST_NAME)}" if shape.group else " of all together" * of_several
    return f"The Weibull shape{whose} is {interval(shape)}."


def _runs(step: StepResult, *, by_group: bool) -> str | None:
    """The B10 and the median of a log's sojourns, of the shortest-lived group if there are groups."""
    if not (medians := step.every("median", fit_to_failures(step), "group" if by_group else None)):
        return None
    median = min(medians, key=size)
    b10 = step.the("b10", fit_to_failures(step), group=median.group)
    opening = (
        f"In group {shortened(median.group, LONGEST_NAME)}{', the shortest-lived' * bool(medians[1:])}, a"
        if median.group
        else "A"
    )
    return f"{opening} tenth of runs end by {length_of(step, b10)}, and half by {length_of(step, median, b10)}."


def _advice(results: Results, step: StepResult, ways: list[float], shape: Valued | None) -> str:
    fit, priced, best = step.record("kolmogorov_smirnov"), advising(results), preferred(results)
    of_sojourns = fit and fit.verdict == "rejected" and fit_to_failures(step) == FIT
    if of_sojourns if results.stratum.histories else fits_badly(results):
        return "The curve behind this fits badly, so the figures are rough, and the risk may change course with age."
    if best and best.method in ("lognormal", "loglogistic"):
        return f"A {TITLES[best.method]} fits better, under which the risk falls again at high ages."
    if ways == [0] and allows(shape, MARKED_WEAR) and results.stratum.lives is not None:
        return "There are too few failures to rule out marked wear."
    if 1 in ways:
        if priced or has_costs(results):
            return "Only such wear can make scheduled replacement pay."
        return "Scheduled replacement may pay: add “replacement” to the models, with your costs, to find out."
    if priced and priced.one("best_age"):
        return "That is the course over all ages together."
    if -1 in ways:
        return (
            "Early defects would do this, and so would a mix of weak and strong items. Replacing by age would not help."
        )
    return "The records give no ground for replacing by age."


def _of_colours(step: StepResult, *, competing: bool) -> Iterator[Finding]:
    """A finding for each colour. That of the first with wear speaks for them all on page one."""
    record = step.record(FIT) if step.step.name == "weibull" else step.records[0]
    trends = [each for name in ("hazard_trend", "rate_trend") for each in _of_each_colour(name, record)]
    planned = step.analysis.colourings[str(step.colouring)].preventive
    failing = [each for each in trends if each.colour != planned]
    worn = [each for each in failing if each.value > 0]
    for colour in dict.fromkeys(each.colour for each in trends):
        own = max((each for each in trends if each.colour == colour), key=size)
        shape = step.one("shape", FIT, colour=colour, group=own.group)
        said = [f"Failure by {some_names([str(colour)], '“{}”')} {_WAYS[own.value]} with age."]
        if leading := competing and bool(worn) and colour == worn[0].colour:
            said = _colours_with_wear(step, record, failing, worn)
        found = Finding.of("wear", _answer(own.value, shape), *said, source=step, size=shape, subject=colour)
        yield found.competing("note", 0.9) if leading else found


def _of_each_colour(name: str, record: Record | None) -> list[Valued]:
    """Those that have a value, in every group."""
    return cast("list[Valued]", [each for each in named(name, record) if each.colour and each.value is not None])


def _colours_with_wear(step: StepResult, record: Record | None, trends: list[Valued], worn: list[Valued]) -> list[str]:
    colours, groups = [str(each.colour) for each in worn], [each.group for each in worn]
    said = [f"Failure by {some_names(colours, '“{}”')} grows more likely with age."]
    if any(each.colour in colours and each.value <= 0 for each in trends):
        said.append("That is not shown in every group.")
    if steady := some_names((str(each.colour) for each in trends if each.colour not in colours), "“{}”"):
        said.append(f"It is not shown for {steady}, which replacing by age may do nothing to prevent.")
    lives = (quotable(step, each) for each in _of_each_colour("b10", record))
    if b10s := [each for each in lives if each and each.colour in colours and each.group in groups]:
        b10 = min(b10s, key=size)
        place = f" in group {shortened(b10.group, LONGEST_NAME)}" if b10.group else ""
        alone = f"If it acted alone and independently, {some_names([str(b10.colour)], '“{}”')} would end a tenth of"
        said.append(aside(alone, f"lives{place} by {length_of(step, b10)}."))
    return said
