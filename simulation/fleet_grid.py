"""The simulated fleets of the calibration, and which steps each one bears on."""

from dataclasses import dataclass, replace

from simulation.fleets import Scenario

#: In the order of the assumption graph.
STEPS = (
    "homogeneity",
    "independence",
    "colour_stationarity",
    "colour_blindness",
    "stationarity",
    "renewal",
    "poisson",
)


@dataclass(frozen=True)
class Cell:
    name: str
    scenario: Scenario
    units: int
    events: int
    steps: tuple[str, ...]

    @property
    def fleet(self) -> str:
        return f"{self.units}x{self.events}"


def _down_to(step: str) -> tuple[str, ...]:
    """A null counts for a step if that step's hypothesis and all those above it are true."""
    return STEPS[: STEPS.index(step) + 1]


_RENEWAL, _TREND = _down_to("renewal"), _down_to("colour_blindness")

_GRID_SCENARIOS = {
    "Poisson": (Scenario(), STEPS),
    "Weibull 0.6": (Scenario(shape=0.6), _RENEWAL),
    "Weibull 2.5": (Scenario(shape=2.5), _RENEWAL),
    "trend": (Scenario(trend=2), _TREND),
    "staggered": (Scenario(trend=2, windows="staggered"), _TREND),
    "days": (Scenario(clock="day"), STEPS),
    "Monday": (Scenario(clock="monday"), STEPS),
    "copied": (Scenario(copying=0.4), _down_to("colour_stationarity")),
}
GRID = [
    Cell(name, scenario, units, events, steps)
    for units, events in ((2, 175), (6, 70), (150, 3))
    for name, (scenario, steps) in _GRID_SCENARIOS.items()
]

POWER = [
    Cell(name, scenario, 6, 70, (step,))
    for name, scenario, step in (
        ("one unit at twice the rate", Scenario(first_unit_rate=2), "homogeneity"),
        ("14 shocks that each hit 70% of the units", Scenario(shocks=14), "independence"),
        ("a share drifts from 35% to 65%", Scenario(shares=(0.35, 0.65), final_share=0.65), "colour_stationarity"),
        ("gaps half as long after one colour", Scenario(after_first_colour=0.5), "colour_blindness"),
        ("power-law shape 1.3", Scenario(trend=1.3), "stationarity"),
        ("lag-1 correlation 0.25", Scenario(correlation=0.25), "renewal"),
        ("Weibull shape 1.25", Scenario(shape=1.25), "poisson"),
        ("Weibull shape 0.8", Scenario(shape=0.8), "poisson"),
    )
]

_DRAWN, _MINUTES = ("independence", "poisson"), Scenario(clock="minute", mean_gap=36)
#: Nulls just past the sizes at which the large-sample forms take over: 20,000 events, and for `paulsen` 1,000 units.
LARGE = [
    Cell("minutes", _MINUTES, 210, 100, _DRAWN),
    Cell("Monday", Scenario(clock="monday", mean_gap=20), 230, 100, _DRAWN),
    Cell("first to last event", Scenario(clock="day", windows="events", mean_gap=400), 3600, 8, _DRAWN),
    Cell("Poisson", Scenario(), 2, 10_500, _DRAWN),
    Cell("outages, rows kept", Scenario(clock="day", simultaneous="keep", outages=4, mean_gap=3), 42, 500, _DRAWN),
    Cell("fourteen weeks", Scenario(clock="day", mean_gap=33), 7200, 3, _DRAWN),
    Cell("staggered, bursty", Scenario(trend=2, shape=0.6, windows="staggered", clock="day"), 470, 100, _DRAWN[:1]),
    Cell("seasons", replace(_MINUTES, season=0.5), 210, 100, _DRAWN[:1]),
    Cell("Poisson", Scenario(), 1000, 1, ("homogeneity",)),
    Cell("staggered", Scenario(trend=2, windows="staggered"), 1000, 10, ("homogeneity",)),
]

#: Nulls that the grid leaves out.
OUTSIDE = [
    Cell("small", Scenario(), 3, 10, STEPS),
    Cell("small, bursty", Scenario(shape=0.7, clock="day", mean_gap=30), 4, 15, _RENEWAL),
    Cell("rare events", Scenario(clock="day", mean_gap=400), 60, 1, STEPS),
    Cell("gamma gaps, bursty", Scenario(family="gamma", shape=0.7), 20, 20, _RENEWAL),
    Cell("gamma gaps, regular", Scenario(family="gamma", shape=2), 40, 8, _RENEWAL),
    Cell("lognormal gaps", Scenario(family="lognormal", shape=0.7), 12, 30, _RENEWAL),
    Cell("lognormal gaps", Scenario(family="lognormal", shape=1.5), 80, 5, _RENEWAL),
    Cell("seasons", Scenario(season=0.5, clock="day", mean_gap=20), 10, 50, _TREND),
    Cell("falling trend, bursty", Scenario(trend=0.7, shape=0.7), 30, 12, _TREND),
    Cell("first to last event", Scenario(windows="events", clock="day", mean_gap=20), 8, 40, STEPS),
    Cell("first to last event", Scenario(windows="events", clock="day", mean_gap=90), 80, 6, STEPS),
    Cell("watched to a set count", Scenario(windows="count"), 25, 12, STEPS),
    Cell("commissioned, trend", Scenario(windows="commissioned", trend=1.5), 10, 50, _TREND),
    Cell("commissioned, regular", Scenario(windows="commissioned", shape=2, mean_gap=60), 100, 5, _RENEWAL),
    Cell("a rare colour", Scenario(shares=(0.95, 0.05)), 5, 80, _down_to("colour_blindness")[2:]),
    Cell("eight colours", Scenario(shares=(0.4, 0.2, 0.15, 0.1, 0.06, 0.04, 0.03, 0.02)), 5, 80, _TREND[2:]),
    Cell("same-day rows kept", Scenario(clock="day", simultaneous="keep", mean_gap=3), 5, 80, STEPS),
    Cell("Monday, rows kept", Scenario(clock="monday", simultaneous="keep", mean_gap=12), 40, 6, STEPS),
    Cell("Monday, dense", Scenario(clock="monday", mean_gap=3), 4, 120, STEPS),
    Cell("minutes", Scenario(clock="minute", mean_gap=5), 8, 50, STEPS),
    Cell("whole hours run", Scenario(clock="day", weeks=False, mean_gap=10), 60, 5, STEPS),
    Cell("outages", Scenario(outages=4, clock="day"), 4, 90, STEPS),
    Cell("showers", Scenario(repeats=4, windows="staggered"), 300, 8, ("stationarity",)),
]
