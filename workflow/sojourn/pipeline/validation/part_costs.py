"""Check that the parts which the spec gives costs for are parts of the log."""

from sojourn.errors import SpecKeyError, quoted, suggestion
from sojourn.histories.colouring import colour_strata
from sojourn.histories.stratum import Colours, Fleet
from sojourn.sources.table import Table
from sojourn.spec.analysis import Analysis
from sojourn.steps.models import replacement


def check_part_costs(analysis: Analysis, table: Table, fleet: Fleet, colours: dict[str, list[Colours]]) -> None:
    """`colours` may lack the colourings that an earlier run has checked."""
    step = replacement.STEP.name
    if not (named := list(replacement.Options.model_validate(analysis.options_of(step)).named_parts())):
        return
    key = ("models", [choice.name for choice in analysis.models].index(step), step)
    if not analysis.parted:
        raise SpecKeyError((*key, named[0][0]), 'a cost for each part needs "parts: true" on a colouring.')
    labels = [
        label
        for name, colouring in analysis.parted.items()
        for label in (colours.get(name) or colour_strata(table, name, colouring, fleet.strata))[0].labels
    ]
    # A part may have no row in the window of a scheduled report, though the log knows it.
    columns = [each.column for each in analysis.parted.values() if each.column]
    known = {
        name.casefold() for name in (*labels, *(value for column in columns for value in table.codes(column).labels))
    }
    for option, part in named:
        if part.casefold() not in known:
            raise SpecKeyError((*key, option, part), f"no part {quoted(part)}. {suggestion(part, labels)}")
