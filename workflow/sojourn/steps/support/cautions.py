"""The cautions that several steps give."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from sojourn.stats.arrays import Flags
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.recurrent.likelihood_data import is_coarse, spread_ties
from sojourn.stats.survival.life_table import LifeTable
from sojourn.steps.given import Given
from sojourn.steps.products import Caution
from sojourn.steps.routes import DEPARTURES
from sojourn.wording.sentences import capitalised

DEAD_ON_ARRIVAL = "The items that failed at age 0 are left out of the fit, which describes the rest."


def cautions_for_entry(table: LifeTable, lives: Lifetimes) -> Iterator[Caution]:
    if table.start > 0:
        text = f"No item was watched before age {table.start:,.6g}. The figures are for those that reach it."
        yield Caution("late_entry", text)
    if np.any(table.at_risk[table.time < lives.entry.max()] < 3):
        text = "Some failures came when fewer than three items had entered, and they weigh on all later ages."
        yield Caution("late_entry", text)


def first_names(names: Sequence[str], most: int, separator: str = ", ") -> str:
    """As in "A, B and 3 more"."""
    return separator.join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


class Missing(list[tuple[str, str]]):
    """The name of each colour, group or unit that has no estimate, and the reason. The whole stratum's name is ""."""

    @contextmanager
    def noting(self, called: str) -> Iterator[None]:
        """Carry on after a `NoEstimate`, and add its reason under the name `called`."""
        try:
            yield
        except NoEstimate as reason:
            self.append((called, str(reason)))

    def cautions(self, most_names: int = 4, most_reasons: int | None = 4) -> Iterator[Caution]:
        """One sentence for each reason, which names what it applies to. A reason that is a `Caution` keeps its kind."""
        by_reason: dict[str, list[str]] = {}
        for called, reason in self:
            by_reason.setdefault(reason, []).append(called or "all together")
        for reason, names in list(by_reason.items())[:most_reasons]:
            yield Caution(Caution.of(reason, "no_estimate").kind, f"For {first_names(names, most_names)}, {reason}.")
        if most_reasons and len(by_reason) > most_reasons:
            yield Caution("no_estimate", "Others have no estimate either.")


def cautions_for_sojourns(given: Given) -> Iterator[Caution]:
    """For a model that takes sojourns as a sample of lives: a caution for each assumption that was rejected."""
    if given.units_differ:
        yield Caution(
            "units_differ",
            "The units differ. The figures for all units together describe a mixture, which looks burstier "
            "than any one unit, and their intervals are too narrow. Use each unit's own where it is given.",
        )
    if given.departure:
        how = capitalised(DEPARTURES[given.departure])
        text = f"{how}, so these figures average over the window and do not describe today."
        yield Caution("changing_rate", text)
    if given.rejected("renewal"):
        yield Caution(
            "correlated",
            "Successive sojourns are correlated. These figures describe a typical sojourn and do not "
            "predict the next one. The intervals come from a bootstrap of runs of sojourns.",
        )
    if given.rejected("colour_stationarity"):
        text = "The colour mix drifts, so the figures for each colour average over the window."
        yield Caution("colour_mix_drifts", text)


def of_unknown_age(histories: Histories) -> Flags:
    """Flags the units whose age when their log began is not known."""
    return np.logical_and(~histories.new_at_start, histories.start == histories.origin)


def window_cautions(given: Given) -> Iterator[Caution]:
    """For a model of the rate by age: what the units' windows of observation may do to it."""
    histories = given.histories
    if of_unknown_age(histories).any():
        yield Caution(
            "late_entry",
            "Age counts from the start of each unit's log, as if the unit were new then. If it was not, "
            "give its age in dataset.columns.entry or its date in dataset.units. If it was, set "
            "dataset.observation.new.",
        )
    if histories.failure_truncated.sum() > max(1, histories.counted.sum() / 20):
        yield Caution(
            "short_histories",
            "The histories are short and end at an event. If the units ran on after that without one, the fit "
            "overstates their rates and their rise with age: set dataset.observation.end.",
        )


def gap_cautions(given: Given) -> Iterator[Caution]:
    """For a model that gives the gaps a Weibull form."""
    histories = given.histories
    if ties := spread_ties(histories):
        yield Caution(
            "coarse_clock",
            f"{ties:,} of the gaps {'is' if ties == 1 else 'are'} made up, by spreading simultaneous rows over one "
            "tick of the clock. A Weibull shape and an AIC turn on the shortest gaps, so here they can mislead. "
            "With simultaneous: merge they do not.",
        )
    elif is_coarse(histories) and histories.merged:
        text = "The clock is coarse beside the gaps, so the likelihood is of which ticks had an event."
        yield Caution("coarse_clock", text)
