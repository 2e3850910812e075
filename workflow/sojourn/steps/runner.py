"""Run one step over the strata of one chain. An exception in a stratum becomes its record, and stops no other."""

import traceback
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from sojourn.errors import printable
from sojourn.histories.stratum import Colours, Stratum
from sojourn.spec.analysis import Analysis
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import NEEDS_EXACT_AGES
from sojourn.steps.catalogue import catalogue
from sojourn.steps.given import Given
from sojourn.steps.graph import Node
from sojourn.steps.levels import with_limits_at
from sojourn.steps.products import Caution, Outcome, Part, Product, Record, Status, Verdict
from sojourn.steps.step import WRONG_CLOCK, Step, Unsuited, Work

#: The report draws figures for this many strata, the largest.
MOST_DRAWN = 6
_TOGETHER = Caution(
    "shared_shocks", "The units fail together, so intervals that pool them as independent are too narrow."
)
_UNSEEN = Caution(
    "unseen_units", "Units that never had an event are missing from the log, so rates for a unit are too high."
)
_ARE_PARTS = "the colours are parts, each with an age of its own: see part_lives"
_NOTHING = Part.model_construct()


@dataclass(frozen=True)
class Inputs:
    """The data for one job, and the outcomes of the steps that it follows."""

    strata: Sequence[Stratum]
    #: The indices of the strata to run, and of those whose figures are drawn.
    batch: range
    drawn: Sequence[int]
    #: By step.
    above: Mapping[str, Sequence[Outcome]] = field(default_factory=dict)
    colouring: str | None = None
    colours: Sequence[Colours] | None = None
    #: The same step in the chain without a colouring.
    shared: Sequence[Outcome] | None = None


def largest(sizes: Sequence[int], most: int) -> list[int]:
    """The indices of the `most` largest sizes, in increasing order of index."""
    return sorted(sorted(range(len(sizes)), key=lambda index: -sizes[index])[:most])


def run_step(node: Node, analysis: Analysis, inputs: Inputs, crash: str | None = None) -> Iterator[Outcome]:
    """An outcome for each stratum of the batch. With `crash`, why an earlier try died, each is just a failure."""
    step = node.step
    if crash:
        step = _crashed(step, crash)
    options, borrowed = step.options.model_validate(node.options), step.borrows(analysis)
    for index in inputs.batch:
        stratum = inputs.strata[index].on(step.scale)
        above = {name: outcomes[index] for name, outcomes in inputs.above.items()}
        given = Given(
            stratum,
            inputs.colours[index] if inputs.colours else None,
            {test: verdict for outcome in above.values() for test, verdict in outcome.verdicts.items()},
            options,
            analysis.alpha,
            analysis.at,
            (analysis.seed, step.name, stratum.name),
            {name: outcome.records for name, outcome in above.items()},
            node.requested,
            index in inputs.drawn,
            borrowed=borrowed,
            chain=inputs.colouring,
            departures={test: kind for outcome in above.values() for test, kind in outcome.departures.items()},
            level=analysis.level,
        )
        shared = inputs.shared[index] if inputs.shared else None
        yield _outcome(step, given, inputs.colouring, shared, analysis.on_rejection == "stop")


def _crashed(step: Step, reason: str) -> Step:
    def fail(given: Given) -> list[Product]:
        return [_unanswered(step, "failed", reason)]

    return replace(step, overall=step.overall and fail, by_colour=step.by_colour and fail)


def _outcome(step: Step, given: Given, colouring: str | None, shared: Outcome | None, stop: bool) -> Outcome:
    rests_on = catalogue() if step.role == "test" else step.assumes
    rejected = [test for test in catalogue() if given.rejected(test) and test in rests_on]
    route = step.route(given) if step.route else None
    because = list(route.because) if route else []
    verdicts, departures = dict(given.verdicts), dict(given.departures)
    outcome = partial(
        Outcome, stratum=given.stratum.name, conditional_on=rejected, verdicts=verdicts, departures=departures
    )

    left_out = None
    if (period := given.stratum.watch.tallied_by) and not step.takes_counts:
        left_out = f"the rows are counts for each {period}, so the gaps between events are not known"
    elif given.stratum.watch.totals and not step.takes_totals:
        left_out = "the rows are each unit's totals, so the times of the events are not known"
    elif given.stratum.lives is not None and not given.lives.exact and not step.takes_intervals:
        left_out = NEEDS_EXACT_AGES
    elif route and not because and not given.requested:
        left_out = route.otherwise
    elif stop and rejected and not because:
        left_out = f"on_rejection is stop, and it comes after the rejection of {' and '.join(rejected)}"
    if left_out:
        skipped = Part.of([_unanswered(step, "skipped", left_out)])
        overall, coloured = (skipped, _NOTHING) if step.overall else (_NOTHING, skipped)
        return outcome(left_out=left_out, overall=overall, coloured=coloured)

    overall, coloured, adopted = _NOTHING, _NOTHING, shared is not None and not shared.left_out
    if shared and adopted:
        overall = shared.overall
    elif step.overall:
        overall = _attempt(step, step.overall, replace(given, colours=None))
    if given.colours and given.colours.parts and step.parts == "refuses":
        coloured = Part.of([_unanswered(step, "skipped", _ARE_PARTS)])
    elif step.by_colour and given.colours:
        coloured = _attempt(step, step.by_colour, replace(given, identity=(*given.identity, colouring)))
        if given.colours.own_clocks and step.parts == "refuses":
            # Each method keeps its record, for programs that look it up, but none keeps its figures.
            coloured = Part.of(Record(method=r.method, status="skipped", reason=WRONG_CLOCK) for r in coloured.records)
        if step.role == "model" and (step.parts == "ignores" or not given.colours.parts):
            coloured = _with_shared_colours(coloured, given.colours.named_several(given.stratum))

    for record in (*overall.records, *coloured.records):
        if record.deciding and record.verdict:
            verdicts[step.name] = record.verdict
            departures |= {step.name: record.note.kind} if record.verdict == "rejected" and record.note else {}
    because = because or (["the spec asks for it"] if step.role == "model" else [])
    cautions = _cautions(step, given)
    return outcome(because=because, cautions=cautions, overall=overall, coloured=coloured, adopted=adopted)


def _with_shared_colours(part: Part, several: int) -> Part:
    """Add a caution to each record if some events have several colours."""
    if not several:
        return part
    caution = Caution(
        "several_colours",
        "An event with several colours counts for the first listed alone, so later colours are understated. "
        f"There {'is one such event' if several == 1 else f'are {several:,} such events'}.",
    )
    records = [
        r.model_copy(update={"cautions": [*r.cautions, caution]}) if r.status == "ok" else r for r in part.records
    ]
    return part.model_copy(update={"records": records})


def _cautions(step: Step, given: Given) -> list[Caution]:
    if step.role == "description":
        return []
    cautions = [_TOGETHER] if given.rejected("independence") and not step.allows_for_shocks else []
    if given.stratum.watch.unseen_units and step.role == "model" and step.name != "forecast":
        cautions.append(_UNSEEN)
    if undecided := [test for test in step.assumes if given.verdicts.get(test) == "inconclusive"]:
        names = ", ".join(test.replace("_", " ") for test in undecided)
        cautions.append(Caution("untested", f"There was too little data to test what this model assumes of: {names}."))
    return cautions


def _attempt(step: Step, work: Work, given: Given) -> Part:
    return with_limits_at(given.level, partial(_attempt_once, step, work, given), step.bounds)


def _attempt_once(step: Step, work: Work, given: Given) -> Part:
    """Run `work`, and turn an exception into a record. What was yielded before it is kept."""
    made: list[Product] = []
    try:
        for product in work(given):
            made.append(product)
    except (Unsuited, NoEstimate) as reason:
        if not any(isinstance(product, Record) for product in made):
            made.append(_unanswered(step, "skipped" if isinstance(reason, Unsuited) else "not_estimable", str(reason)))
    except Exception as error:
        traceback.print_exc()
        made = [product for product in made if not (isinstance(product, Record) and product.method == step.method)]
        made.insert(0, _unanswered(step, "failed", printable(f"{type(error).__name__}: {error}")[:300]))
    return Part.of(made)


def _unanswered(step: Step, status: Status, reason: str) -> Record:
    test = step.role == "test"
    verdict: Verdict | None = "inconclusive" if test and status == "not_estimable" else None
    return Record(method=step.method, status=status, reason=reason, deciding=test, verdict=verdict)
