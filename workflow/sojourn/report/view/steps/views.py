"""The class through which each step's partial sees its results. A step that is not listed has a `StepDetail`."""

from sojourn.report.view.step import StepView
from sojourn.report.view.steps import (
    assumptions,
    dependence,
    discrete,
    forecast,
    nonparametric,
    overview,
    recurrent,
    replacement,
    weibull,
)

VIEWS: dict[str, type[StepView]] = {
    "overview": overview.Overview,
    "forecast": forecast.Forecast,
    "replacement": replacement.Replacement,
    "homogeneity": assumptions.Homogeneity,
    "independence": assumptions.Independence,
    "colour_stationarity": assumptions.ColourStationarity,
    "colour_blindness": assumptions.ColourBlindness,
    "cause_time": assumptions.CauseTime,
    "cause_independence": assumptions.CauseIndependence,
    "constant_hazard": assumptions.ConstantHazard,
    "rates": recurrent.Rates,
    "mcf": recurrent.Mcf,
    "nhpp": recurrent.Nhpp,
    "trend_renewal": recurrent.TrendRenewal,
    "virtual_age": recurrent.VirtualAge,
    "frailty": recurrent.Frailty,
    "comparison": recurrent.ModelComparison,
    "incidence": nonparametric.Incidence,
    "tail": nonparametric.Tail,
    "weibull": weibull.Weibull,
    "discrete": discrete.Discrete,
    "bounds": dependence.Bounds,
    "sensitivity": dependence.Sensitivity,
    "stress": dependence.Stress,
    "maintenance_censoring": dependence.MaintenanceCensoring,
}
