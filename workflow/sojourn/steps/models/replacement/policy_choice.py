"""Choose between age replacement and overhauls with minimal repair, by what makes a unit as good as new."""

from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Flags
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.policies.hazard_fit import fit_poly_weibull
from sojourn.stats.policies.minimal_repair import clocks_compared
from sojourn.stats.recurrent.likelihood_data import is_coarse
from sojourn.steps.given import Given
from sojourn.steps.products import Caution
from sojourn.steps.routes import obstacle, stands

AGE, OVERHAUL = "age_replacement", "minimal_repair"
#: One origin for age (new, the last overhaul or the last event) displaces the usual one only if its
#: log-likelihood is higher by this much.
_CLEARLY = 2.0
_WEARS_TOO = Caution(
    "method",
    "The risk of failure also rises with the time since the last event, so planned work at a set time after each "
    "event might pay. To cost that, set window to a stretch with no trend.",
)
_UNTESTED = Caution(
    "untested", "Stationarity was not tested, so the policy rests on a comparison of likelihoods. Set tests to all."
)


@dataclass(frozen=True)
class PolicyChoice:
    method: str
    #: Why this method and not the other.
    why: str
    #: Under minimal repair, age counts from the last planned work.
    since_planned: bool = False
    cautions: tuple[Caution, ...] = ()


def planned_in(given: Given) -> Flags:
    """Flags the events or lives that are planned work: none, unless a colouring names a preventive colour."""
    return np.zeros(given.stratum.size, dtype=bool) if (planned := given.preventive) is None else planned


def _wears_between_events(given: Given, planned: Flags) -> bool:
    """Whether the hazard rises with the time since the last event. A trend hides that, so this errs towards no."""
    sojourns = given.histories.sojourns
    lives = Lifetimes.of(sojourns.length, np.r_[~planned, False][sojourns.closing])
    try:
        return not is_coarse(given.histories) and fit_poly_weibull(lives).rises(given.alpha)
    except NoEstimate:
        return False


def choose(given: Given) -> PolicyChoice:
    if given.stratum.lives is not None:
        return PolicyChoice(AGE, "the data are lifetimes, so an item that fails is replaced and not repaired")
    planned, trend = planned_in(given), given.rejected("stationarity")
    tested = "stationarity" in given.verdicts
    fits = clocks_compared(given.histories, planned) if planned.any() or not tested else {}
    since_planned = bool(planned.any()) and fits["overhaul"] > fits["new"] + _CLEARLY
    if trend:
        why = "there is a trend, so a repair does not make a unit as good as new"
        explained = since_planned and fits["overhaul"] > fits["event"]
        wears = not explained and _wears_between_events(given, planned)
        return PolicyChoice(OVERHAUL, why, since_planned, (_WEARS_TOO,) * wears)
    if since_planned and fits["overhaul"] > fits["event"] + _CLEARLY:
        why = "failures follow the time since planned work more closely than the time since the last event"
        return PolicyChoice(OVERHAUL, f"{why}, so a repair does not make a unit as good as new", since_planned)

    cautions = () if tested else (_UNTESTED,)
    # The test counts planned work too, so failures that grow as planned work dwindles can escape it.
    if (not tested or given.rejected("colour_stationarity")) and fits and fits["new"] > fits["event"] + _CLEARLY:
        why = "failures follow a unit's age more closely than the time since its last event"
        return PolicyChoice(OVERHAUL, why, since_planned, cautions)
    if not tested:
        why = "failures are not shown to follow a unit's age more closely than the time since its last event"
        return PolicyChoice(AGE, why, cautions=cautions)
    assumed = "so it is only assumed that each event renews a unit."
    if given.verdicts["stationarity"] == "inconclusive":
        caution = Caution("untested", f"There was too little data to test for a trend, {assumed}")
        return PolicyChoice(AGE, "a trend could not be judged", cautions=(caution,))
    if given.rejected("renewal"):
        return PolicyChoice(AGE, "no trend was found for an overhaul to undo")
    if reason := obstacle(given, "renewal"):
        caution = Caution("untested", f"{reason.capitalize()}, {assumed}")
        return PolicyChoice(AGE, "no trend was found for an overhaul to undo", cautions=(caution,))
    return PolicyChoice(
        AGE, f"no trend was found and {stands(given, 'renewal', 'renewal')}, so each event starts a new life"
    )
