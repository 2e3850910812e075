"""Cautions that several steps give: about late entry, and about what could not be estimated."""

from collections.abc import Iterator, Sequence

import numpy as np

from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival.life_table import LifeTable
from sojourn.steps.products import Caution

#: The name of each colour, group or unit that has no estimate, and the reason. The whole stratum's name is "".
Missing = list[tuple[str, str]]


def cautions_for_entry(table: LifeTable, lives: Lifetimes) -> Iterator[Caution]:
    if table.start > 0:
        yield Caution(
            "late_entry", f"No item was watched before age {table.start:,.6g}. The figures are for those that reach it."
        )
    if np.any(table.at_risk[table.time < lives.entry.max()] < 3):
        yield Caution(
            "late_entry",
            "Some failures came when fewer than three items had entered, and they weigh on all later ages.",
        )


def first_names(names: Sequence[str], most: int, separator: str = ", ") -> str:
    """As in "A, B and 3 more"."""
    return separator.join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def cautions_for_missing(missing: Missing, most_names: int = 4, most_reasons: int | None = 4) -> Iterator[Caution]:
    """One sentence for each reason, which names what it applies to."""
    by_reason: dict[str, list[str]] = {}
    for called, reason in missing:
        by_reason.setdefault(reason, []).append(called or "all together")
    for reason, names in list(by_reason.items())[:most_reasons]:
        yield Caution(Caution.of(reason, "no_estimate").kind, f"For {first_names(names, most_names)}, {reason}.")
    if most_reasons and len(by_reason) > most_reasons:
        yield Caution("no_estimate", "Others have no estimate either.")
