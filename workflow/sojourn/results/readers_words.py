"""The vocabulary of one analysis: the spec's `report.words`, and the names in the data that must stay as they are."""

from collections.abc import Iterator

from sojourn.histories.stratum import Fleet
from sojourn.results.outcomes import AllOutcomes
from sojourn.spec.analysis import Analysis
from sojourn.wording.vocabulary import Vocabulary, plural

#: The manual's terms, which page one does without even where it quotes a step.
_PLAIN = {"sojourn": "gap", "sojourns": "gaps", "colour": "kind", "colours": "kinds"}


def vocabulary(analysis: Analysis, fleet: Fleet, outcomes: AllOutcomes, *kept: str, plain: bool = False) -> Vocabulary:
    """`kept` is any further text of the user's. With `plain`, it is that of the findings and of page one."""
    nouns = dict(_PLAIN) if plain else {}
    if words := analysis.report.words:
        unit, failure, event = (words.unit, words.units), (words.failure, words.failures), (words.event, words.events)
        if not words.event and not any(stratum.planned.any() for stratum in fleet.strata):
            event = failure
        for ours, (one, several) in {"unit": unit, "item": unit, "failure": failure, "event": event}.items():
            if one:
                nouns |= {ours: one, f"{ours}s": several or plural(one)}
    phrases = [*kept, *(column for _, column in analysis.named_columns())]
    phrases += [*analysis.colourings, *(name.replace("_", " ") for name in analysis.colourings)]
    phrases += [alert.name for alert in analysis.alerts or () if alert.name]
    return Vocabulary(nouns, _names(fleet, outcomes), phrases)


def _names(fleet: Fleet, outcomes: AllOutcomes) -> Iterator[str]:
    for stratum in fleet.strata:
        yield from (stratum.name or "", *stratum.units, *stratum.groups)
        yield from (*(stratum.items.names if stratum.items else ()), *(each.name for each in stratum.interventions))
    # The overview has every colour, and the regression every term.
    for piece in outcomes.pieces:
        if (piece.step.name == "overview" and piece.colouring) or piece.step.name == "drivers":
            figures = (each for record in piece.records for each in record.estimates)
            labels = {label for each in figures for label in (each.colour, each.term) if label}
            yield from (*labels, *(label.partition("=")[2] for label in labels))
