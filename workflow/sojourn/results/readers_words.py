"""The vocabulary of one analysis: the spec's `report.words`, and the names in the data that must stay as they are."""

from collections.abc import Iterator

from sojourn.histories.stratum import Fleet
from sojourn.results.outcomes import AllOutcomes
from sojourn.spec.analysis import Analysis
from sojourn.wording.vocabulary import Vocabulary, plural


def vocabulary(analysis: Analysis, fleet: Fleet, outcomes: AllOutcomes) -> Vocabulary:
    if not (words := analysis.report.words):
        return Vocabulary({})
    unit, failure, event = (words.unit, words.units), (words.failure, words.failures), (words.event, words.events)
    if not words.event and not any(stratum.planned.any() for stratum in fleet.strata):
        event = failure
    nouns: dict[str, str] = {}
    for ours, (one, several) in {"unit": unit, "item": unit, "failure": failure, "event": event}.items():
        if one:
            nouns |= {ours: one, f"{ours}s": several or plural(one)}
    return Vocabulary(nouns, _names(analysis, fleet, outcomes))


def _names(analysis: Analysis, fleet: Fleet, outcomes: AllOutcomes) -> Iterator[str]:
    yield from (*analysis.colourings, *(column for _, column in analysis.named_columns()))
    for stratum in fleet.strata:
        yield from (
            stratum.name or "",
            *stratum.units,
            *stratum.groups,
            *(stratum.items.names if stratum.items else ()),
        )
        yield from (each.name for each in stratum.interventions)
    for piece in outcomes.pieces:
        for record in piece.records:
            yield from (label for each in record.figures for label in (each.colour, each.term) if label)
