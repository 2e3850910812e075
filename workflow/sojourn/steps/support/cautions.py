"""The cautions of the steps that work from a tally of failures."""

from collections.abc import Sequence

import numpy as np

from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival.life_table import LifeTable

_MOST_GAPS_NAMED = 4


def cautions_for_entry(tally: LifeTable, lives: Lifetimes) -> list[str]:
    cautions = []
    if tally.start > 0:
        cautions.append(f"No item was watched before age {tally.start:,.6g}. The figures are for those that reach it.")
    if np.any(tally.at_risk[tally.time < lives.entry.max()] < 3):
        cautions.append("Some failures came when fewer than three items had entered, and they weigh on all later ages.")
    return cautions


def cautions_for_gaps(missing: Sequence[tuple[str, str]]) -> list[str]:
    """`missing` has what could not be estimated, and why. Those with one reason share a sentence."""
    by_reason: dict[str, list[str]] = {}
    for called, reason in missing:
        by_reason.setdefault(reason, []).append(called)
    cautions = []
    for reason, names in list(by_reason.items())[:_MOST_GAPS_NAMED]:
        more = f" and {len(names) - _MOST_GAPS_NAMED} more" if len(names) > _MOST_GAPS_NAMED else ""
        cautions.append(f"For {', '.join(names[:_MOST_GAPS_NAMED])}{more}, {reason}.")
    return cautions + ["Others have no estimate either."] * (len(by_reason) > _MOST_GAPS_NAMED)
