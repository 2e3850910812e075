"""Which unit, group or colour stands out most, by its failures and by what they cost."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sojourn.histories.stratum import BLANK, Colours, Stratum
from sojourn.stats.arrays import Flags, Floats, Ints, group_sums
from sojourn.stats.descriptive.batch_means import WindowBatches
from sojourn.stats.descriptive.leaders import Leader, dispersion_of_table, dispersion_within_groups, leading_part
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.stats.log_keeping.gaps import burstiness
from sojourn.stats.rate_changes.regression import Dispersion
from sojourn.steps.support.recent_window import settled_course

#: Colours with such a name say that nothing was wrong, or do not say what was.
_NO_FAULT = {
    *("ok", "okay", "normal", "info", "information", "none", "no fault", "no fault found", "nff", "no defect"),
    *("other", "others", "misc", "miscellaneous", "general", "unknown", "unspecified", "not specified", "undefined"),
}
#: A colour that nearly every event has tells none apart.
_NEARLY_ALL = 0.9
#: A unit's window has 12 batches from this many events a unit, and otherwise 4.
_EVENTS_FOR_FINE_BATCHES = 60


class Leading(NamedTuple):
    #: "unit", "group" or "colour", and "rate" or "cost".
    among: str
    measure: str
    name: str
    leader: Leader


def names_a_fault(colour: str) -> bool:
    return colour.casefold().replace("_", " ").replace("-", " ") not in _NO_FAULT


def colours_of_events(colours: Colours) -> tuple[Ints, Ints]:
    """An entry for each colour that each event or life has: its index, and the colour's code."""
    several = np.flatnonzero(np.bitwise_count(colours.named) > 1)
    which, code = np.nonzero((colours.named[several, None] >> np.arange(len(colours.labels))) & 1)
    further = code != colours.code[several[which]]
    event, code = np.r_[np.arange(len(colours.code)), several[which[further]]], np.r_[colours.code, code[further]]
    order = np.argsort(event, kind="stable")
    return event[order], code[order]


def leading_units(stratum: Stratum) -> Iterator[Leading]:
    """Of the units, and of the groups, each against its time watched and any size. A blank size is not compared."""
    histories = stratum.histories
    assert histories
    if histories.n_units < 2 or not (inside := histories.interior).any():
        return
    exposure, unit = histories.exposure, histories.unit[inside]
    with suppress(NoEstimate):
        exposure = settled_course(stratum).deseasonalised(histories).exposure
    if size := stratum.attributes.size:
        exposure = exposure * np.where(size.known, size.value, 0)
    counts, bursts = group_sums(unit, None, histories.n_units), _bursts(stratum)
    # Bursts that outlast a few gaps show as a unit's good and bad stretches, beyond those that all units share.
    dispersion = dispersion_of_table(unit, _batches(stratum)[inside], bursts)
    owner, paid = histories.unit[stratum.rows.event], inside[stratum.rows.event]
    yield from _leading("unit", stratum.units, counts, _costs(stratum, owner, paid, len(counts)), exposure, dispersion)
    if (n := len(stratum.groups)) > 1:
        group = stratum.group
        dispersion = dispersion_within_groups(counts * (exposure > 0), exposure, group, dispersion)
        compared = exposure > 0
        totals, costs = (
            group_sums(group, counts * compared, n),
            _costs(stratum, group[owner], paid & compared[owner], n),
        )
        # Units of no group are mostly those that a register lacks, which are known only because they failed.
        watched = group_sums(group, exposure, n) * [name != BLANK for name in stratum.groups]
        yield from _leading("group", stratum.groups, totals, costs, watched, dispersion)


def leading_colour(stratum: Stratum, colours: Colours) -> Iterator[Leading]:
    """Of the colours that name a fault, each against an equal share."""
    (event, code), n, lives = colours_of_events(colours), len(colours.labels), stratum.lives
    event, code = event[code != UNKNOWN], code[code != UNKNOWN]
    counts = group_sums(code, None if lives is None else (lives.count * lives.failed)[event], n)
    compared = np.array([names_a_fault(label) for label in colours.labels], dtype=bool) & (counts > 0)
    if colours.preventive is not None:
        compared[colours.preventive] = False
    if not compared.any() or counts[compared].max() >= _NEARLY_ALL * stratum.n_events:
        return
    dispersion, costs = Dispersion(), None
    if histories := stratum.histories:
        event, code = event[compared[code]], code[compared[code]]
        dispersion = dispersion_of_table(code, _batches(stratum)[event], _bursts(stratum))
        if histories.n_units >= 10:
            dispersion = dispersion_of_table(code, histories.unit[event], dispersion)
        costs = _costs(stratum, colours.of_rows, colours.of_rows != UNKNOWN, n)
    yield from _leading("colour", colours.labels, counts, costs, compared.astype(float), dispersion)


def _bursts(stratum: Stratum) -> Dispersion:
    assert stratum.histories
    return Dispersion(burstiness(stratum.histories.unit, stratum.histories.operating.time))


def _batches(stratum: Stratum) -> Ints:
    assert stratum.histories
    fine = stratum.size >= _EVENTS_FOR_FINE_BATCHES * stratum.histories.n_units
    return np.maximum(WindowBatches(stratum.histories).batch, 0) // (1 if fine else 3)


def _costs(stratum: Stratum, part: Ints, chosen: Flags, n: int) -> tuple[Floats, Floats] | None:
    """Each part's cost, and the sum of the squares of what it spent at each event. Open rows are left out."""
    rows = stratum.rows
    if rows.cost is None:
        return None
    chosen = chosen & (rows.cost > 0) & (True if rows.open is None else ~rows.open)
    cell, which = np.unique(rows.event[chosen] * n + part[chosen], return_inverse=True)
    spent = group_sums(which, rows.cost[chosen], 0)
    return group_sums(cell % n, spent, n), group_sums(cell % n, spent**2, n)


def _leading(
    among: str,
    names: tuple[str, ...],
    counts: Floats,
    costs: tuple[Floats, Floats] | None,
    exposure: Floats,
    dispersion: Dispersion,
) -> Iterator[Leading]:
    for measure, sums in (("rate", (counts, counts)), ("cost", costs)):
        if sums and (leader := leading_part(*sums, exposure, dispersion)):
            yield Leading(among, measure, names[leader.index], leader)
