"""Whether one unit, group or colour takes more than its exposure and chance explain; and planned work's share."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from sojourn.findings.doubt import weighed
from sojourn.findings.estimate_wording import limits, point
from sojourn.findings.finding import Finding, aside, cannot_judge
from sojourn.results.step_result import StepResult, Valued
from sojourn.results.stratum_result import Results
from sojourn.steps.descriptions.overview.failures import LEADERS
from sojourn.steps.support.leaders import names_a_fault
from sojourn.wording.numbers import counted, number, share
from sojourn.wording.sentences import LONGEST_NAME, at_most, series, shortened, words

Each = Literal["unit", "group", "colour"]
#: The shares of the level that go to the units, and to the groups and the colourings between them.
_UNITS_SHARE, _OTHERS_SHARE = 0.35, 0.3
#: Cost mostly follows the count, so a leader by cost alone is held to this part of the level.
_COST_PART = 0.25
#: A leader has at least this multiple of what the rest have.
_MATTERS = 1.25
#: With fewer failures than this for each that is compared, even a marked leader could go unseen.
_ENOUGH_EACH = 3
#: A colour's lead is no place to start where more than this share of the events have no label.
_MOST_UNLABELLED = 0.5
_MOST_PLANNED_KINDS = 4


def leaders(results: Results) -> Iterator[Finding]:
    overview, stratum, coloured = results.overall("overview"), results.stratum, results.coloured("overview")
    if not overview or stratum.watch.totals:
        return
    grouped = stratum.histories is not None and len(stratum.groups) > 1
    level = _OTHERS_SHARE * overview.alpha / max(grouped + len(coloured), 1)
    # Where a test has already shown that the units differ, naming the worst needs no more than the plain level.
    test = results.overall("homogeneity")
    differ = test is not None and test.upheld_alone and not overview.has_planned_work
    own_level = overview.alpha * (1 if differ else _UNITS_SHARE)
    of_units = list(_among(overview, "unit", own_level, differ=differ)) if len(stratum.units) > 1 else []
    yield from of_units
    if grouped:
        # The subject tells one finding from another, so the groups cannot have one that the units have too.
        taken = {each.subject for each in of_units}
        # A regression on the same column says more, since it allows for age and the other attributes.
        dataset = results.analysis.dataset
        regressed = any(
            each.column.casefold() == str(dataset.columns.group).casefold() for each in dataset.named_covariates
        )
        for each in (each for each in _among(overview, "group", level) if each.subject not in taken):
            yield replace(each, priority=None) if regressed and results.overall("drivers") else each
    # Colourings sort the same events, so only the largest of their leaders may outrank the other questions.
    of_colours = [found for source in coloured for found in _among(source, "colour", level)]
    targets = sorted((each for each in of_colours if each.priority == "target"), key=lambda each: -each.stake)
    yield from (each.competing("note", each.stake) if each in targets[1:] else each for each in of_colours)
    yield from _planned_share(results, overview)


def _among(source: StepResult, each: Each, level: float, *, differ: bool = False) -> Iterator[Finding]:
    """The leader by failures, and that by cost if it is another; or else a finding that there is none.

    `differ` if a test has shown that they are not all alike.
    """
    ratios = {measure: source.every(f"{measure}_ratio", LEADERS, each) for measure in ("rate", "cost")}
    parts = {"rate": 1.0, "cost": _COST_PART}
    named: set[str] = set()
    for measure, found in ratios.items():
        for ratio in found:
            p_value, name = source.beside(ratio, f"{measure}_p_value", LEADERS), getattr(ratio, each)
            if p_value and p_value.value <= level * parts[measure] and ratio.value >= _MATTERS and name not in named:
                named.add(name)
                yield weighed(_leader(source, each, measure, ratio), source)
    if not named:
        yield weighed(_none(source, each, differ), source)


def _opening(source: StepResult) -> str:
    return f"By {shortened(words(source.colouring), LONGEST_NAME)}, " if source.colouring else ""


def _leader(source: StepResult, each: Each, measure: str, ratio: Valued) -> Finding:
    name, noun, times = shortened(getattr(ratio, each), LONGEST_NAME), source.stratum.failures_noun, point(ratio)
    compared = int(source.every("compared", LEADERS, each)[0].value)
    if each == "colour":
        rest = "the other" if compared == 2 else f"the average of the other {compared - 1:,}"
        does = f"comes {times} times as often" if measure == "rate" else f"costs {times} times as much"
        claim, basis = f"{_opening(source)}“{name}” {does} as {rest} ({limits(ratio)}).", None
    else:
        does = f"has {noun} {times} times as often" if measure == "rate" else f"costs {times} times as much"
        rest = "the other" if compared == 2 else f"the other {each}s"
        actor = " is a bad actor: it" * (each == "unit")
        claim = f"{each.capitalize()} {name}{actor} {does} as {rest} ({limits(ratio)})."
        basis = f"That is for {'its' if each == 'unit' else 'each unit and its'} time watched"
        basis += f" and its “{shortened(size.name, LONGEST_NAME)}”" if (size := source.stratum.attributes.size) else ""
        basis += f", and beyond chance among {compared:,} {each}s." if compared > 2 else "."
    sentence, stake = _its_shares(source, ratio)
    unknown = found.value if (found := source.one("event_share", "overview", colour="unknown")) else 0
    unlabelled = f"Another {share(unknown)} have no label, which could change the order." * (unknown >= 0.1)
    advice = "Start any search for savings there." * (measure == "cost" and stake >= 0.1)
    detail = (basis, sentence, unlabelled, aside(advice))
    leader = Finding.of("leader", "yes", claim, *detail, source=source, size=ratio, subject=getattr(ratio, each))
    return leader.competing("target" if stake >= 0.1 and unknown <= _MOST_UNLABELLED else "note", stake)


def _its_shares(source: StepResult, part: Valued) -> tuple[str | None, float]:
    """A sentence with the part's shares of the failures and of the cost, and the larger of those."""
    stratum, shares = source.stratum, {}
    own = source.beside(part, "failures", "overview") or source.beside(part, "events", "overview")
    if own and (own.name == "failures" or not stratum.planned.any()):
        total = stratum.failures.n_events if stratum.histories else stratum.n_events
        shares[f"{number(int(own.value))} of the {number(total)} {stratum.failures_noun}"] = own.value / max(total, 1)
    if (cost := source.beside(part, "cost_share", "overview")) and 0 < cost.value <= 1:
        shares[f"{share(cost.value)} of the cost"] = cost.value
    return f"It has {' and '.join(shares)}." if shares else None, max(shares.values(), default=0)


def _none(source: StepResult, each: Each, differ: bool) -> Finding:
    noun, record, compared = (
        source.stratum.failures_noun,
        source.record(LEADERS),
        source.every("compared", LEADERS, each),
    )
    if each == "colour":
        claim = f"{_opening(source)}no one kind is shown to stand out."
        found = Finding.of("leader", "not_shown", claim, _commonest(source), source=source)
        found = found.competing("plan", 0.2) if found.detail else found
    else:
        claim = f"No {each} is shown to have {noun} more often than the others."
        if differ:
            claim = "The units differ, but no one of them is shown to be a bad actor."
        advice = "The highest count could be chance, or more time watched, so do not single that one out."
        found = Finding.of("leader", "not_shown", claim, advice, source=source)
        found = found.competing("settled") if each == "unit" else found
    if record and compared and (record.n or 0) >= _ENOUGH_EACH * min(compared[0].value, 10):
        return found
    if each == "colour" and not compared:
        return found
    return cannot_judge(
        "leader",
        f"whether one {each.replace('colour', 'kind')} stands out",
        f"There are too few {noun} to judge by.",
        source=source,
    )


def _commonest(source: StepResult) -> str | None:
    """Where colours that name no fault hide the only one that does, how often that comes."""
    counts = source.descending("events", "colour", "overview")
    faults = [each for each in counts if each.value and names_a_fault(str(each.colour))]
    if len(faults) != 1 or faults[0] is counts[0]:
        return None
    name, n = shortened(str(faults[0].colour), LONGEST_NAME), source.stratum.n_events
    return (
        f"The only one that names a fault is “{name}”, in {number(int(faults[0].value))} of the {counted(n, 'event')}."
    )


def _planned_work(results: Results) -> str:
    """The subject of a sentence, which names the kinds of work where `dataset.planned` simply lists them."""
    rules = [rule for clause in results.analysis.dataset.planned or () for rule in clause.values()]
    if len(rules) != 1 or not isinstance(rules[0], tuple) or len(rules[0]) < 2:
        return "It"
    kinds = [f"“{shortened(kind, LONGEST_NAME)}”" for kind in rules[0]]
    return f"That is {series(at_most(kinds, _MOST_PLANNED_KINDS))}, and it"


def _planned_share(results: Results, overview: StepResult) -> Iterator[Finding]:
    source, planned, whole = overview, overview.one("planned_share", "overview"), "events"
    if results.stratum.lives is not None:
        for source in results.coloured("overview"):
            preventive = results.analysis.colourings[str(source.colouring)].preventive
            if planned := source.one("event_share", "overview", colour=preventive) if preventive else None:
                break
        whole = "lives that ended"
    if not planned or not planned.value:
        return
    cost = overview.one("planned_cost_share", "overview")
    yield Finding.of(
        "planned_share",
        "yes",
        f"Planned work makes up {share(planned.value)} of the {whole}"
        + (f" and {share(cost.value)} of the cost." if cost else "."),
        f"{_planned_work(results)} is not counted among the failures.",
        aside("The split alone cannot say whether more of it would pay."),
        source=source,
        size=planned,
        subject=planned.colour,
    ).competing("plan", 0.1)
