"""Choose between age replacement and overhauls with minimal repair, by what makes a unit as good as new."""

from contextlib import suppress
from dataclasses import dataclass

from sojourn.stats.arrays import Flags
from sojourn.stats.inference import NoEstimate
from sojourn.stats.policies.hazard_fit import fit_poly_weibull
from sojourn.stats.policies.minimal_repair import clocks_compared
from sojourn.stats.recurrent.likelihood_data import is_coarse
from sojourn.steps.given import Given
from sojourn.steps.products import Caution
from sojourn.steps.routes import DEPARTURES, obstacle, stands
from sojourn.steps.support.lifetime_samples import lives_to_failure
from sojourn.steps.support.recent_window import settled_course

AGE, BLOCK, OVERHAUL = "age_replacement", "block_replacement", "minimal_repair"
#: One origin for age (new, the last overhaul or the last event) displaces the usual one only if its
#: log-likelihood is higher by this much.
_CLEARLY = 2.0
#: Money is not spent on a trend if a step beats it by a margin that the trend would give less often than this.
_STEP_LIKELY = 0.1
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
    #: None where the rate changes in a way that suits neither.
    method: str | None
    #: Why this method and not the other.
    why: str
    #: Under minimal repair, age counts from the last planned work.
    since_planned: bool = False
    cautions: tuple[Caution, ...] = ()


def planned_in(given: Given) -> Flags:
    """Flags the events or lives that are planned work."""
    if given.stratum.lives is not None and (planned := given.preventive) is not None:
        return planned
    return given.stratum.planned


def _unsteady(given: Given) -> str | None:
    """How the rate of failures changes, if that is in a way that neither wear nor ageing explains."""
    if given.departure and given.departure != "straight":
        return DEPARTURES[given.departure]
    with suppress(NoEstimate):
        if settled_course(given.stratum.failures).step_shown(given.alpha, against_trend=_STEP_LIKELY):
            return "a step at one time fits the failures better than a trend does"
    return None


def _wears_between_events(given: Given) -> bool:
    """Whether the hazard rises with the time since the last event. A trend hides that, so this errs towards no."""
    try:
        return not is_coarse(given.histories) and fit_poly_weibull(lives_to_failure(given.stratum)).rises(given.alpha)
    except NoEstimate:
        return False


def choose(given: Given) -> PolicyChoice:
    if given.stratum.lives is not None:
        return PolicyChoice(AGE, "the data are lifetimes, so an item that fails is replaced and not repaired")
    planned, trend = planned_in(given), given.rejected("stationarity")
    tested = "stationarity" in given.verdicts
    fits = clocks_compared(given.histories, planned) if planned.any() or not tested else {}
    since_planned = bool(planned.any()) and fits["overhaul"] > fits["new"] + _CLEARLY
    explained = since_planned and fits["overhaul"] > fits["event"]
    if not explained and (unsteady := _unsteady(given)):
        return PolicyChoice(None, f"{unsteady}, which hides any wear. Set window to a steady stretch")
    if trend:
        why = "there is a trend, so a repair does not make a unit as good as new"
        wears = not explained and _wears_between_events(given)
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
        caution = Caution("untested", f"A trend could not be judged, {assumed}")
        return PolicyChoice(AGE, "a trend could not be judged", cautions=(caution,))
    if given.rejected("renewal"):
        return PolicyChoice(AGE, "no trend was found for an overhaul to undo")
    if reason := obstacle(given, "renewal"):
        caution = Caution("untested", f"{reason.capitalize()}, {assumed}")
        return PolicyChoice(AGE, "no trend was found for an overhaul to undo", cautions=(caution,))
    return PolicyChoice(
        AGE, f"no trend was found and {stands(given, 'renewal', 'renewal')}, so each event starts a new life"
    )
