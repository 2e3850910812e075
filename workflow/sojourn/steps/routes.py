"""Which verdicts lead `models: auto` to which models, and the clauses that say so."""

from sojourn.steps.given import Given
from sojourn.steps.products import Departure
from sojourn.steps.step import Route

UNITS_DIFFER = "the units differ"
MIX_DRIFTS = "the colour mix drifts"
NOT_COLOUR_BLIND = "the process is not colour-blind"
TREND = "there is a trend"
CORRELATED = "there is no trend, but sojourns are correlated"

#: By the way in which stationarity failed.
DEPARTURES: dict[Departure, str] = {
    "straight": TREND,
    "curved": "the rate is higher early and late than in between",
    "hump": "the rate rose and then fell back",
    "step": "the rate stepped at one time",
    "season": "the rate follows the time of year",
}

_ON_REJECTION = {
    "homogeneity": (UNITS_DIFFER, "the units were not found to differ"),
    "colour_stationarity": (MIX_DRIFTS, "the colour mix was not found to drift"),
    "stationarity": (TREND, "no trend was found"),
}
_AGAINST = {"renewal": "sojourns are correlated", "poisson": "sojourns are not exponential"}

#: For `Step.assumes`: the tests behind taking a log's sojourns as independent lives with one distribution.
RENEWAL = ("homogeneity", "independence", "colour_stationarity", "colour_blindness", "stationarity", "renewal")


def on_rejection_of(given: Given, *tests: str) -> Route:
    """The route to a model that runs if any of these tests rejects. The first gives the reason if none does."""
    if tests[0] == "stationarity" and given.departure not in (None, "straight"):
        # Only a trend leads to the models of ageing.
        others = tuple(_ON_REJECTION[test][0] for test in tests[1:] if given.rejected(test))
        return Route(others, f"{obstacle(given, 'stationarity')}, which is not ageing")
    because = tuple(_ON_REJECTION[test][0] for test in tests if given.rejected(test))
    return Route(because, _ON_REJECTION[tests[0]][1] if tests[0] in given.verdicts else _untested(tests[0]))


def obstacle(given: Given, *tests: str) -> str | None:
    """Why a model that assumes these tests' null hypotheses is not supported, or None if it is."""
    for test in tests:
        if test == "stationarity" and given.departure:
            return DEPARTURES[given.departure]
        if given.rejected(test):
            return _AGAINST[test]
        if test not in given.verdicts:
            return _untested(test)
    return None


def stands(given: Given, test: str, name: str) -> str:
    """A clause for a test that did not reject, which is weaker if the test was inconclusive."""
    return f"{name} stands" if given.verdicts[test] == "not_rejected" else f"nothing contradicts {name}"


def to_sojourn_models(given: Given) -> Route:
    """The route to the models that take sojourns, or lifetimes, as a sample of independent lives."""
    if given.stratum.lives is not None:
        return Route(("the data are lifetimes",))
    split = (NOT_COLOUR_BLIND,) if given.rejected("colour_blindness") else ()
    if not obstacle(given, "stationarity") and given.rejected("renewal"):
        return Route((CORRELATED, *split))
    if reason := obstacle(given, "stationarity", "renewal"):
        return Route(split, f"{reason}, so sojourns cannot be taken as a sample of lives")
    return Route((stands(given, "renewal", "renewal"), *split))


def _untested(test: str) -> str:
    return f"{test.replace('_', ' ')} was not tested"
