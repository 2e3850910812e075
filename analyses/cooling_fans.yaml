# What goes with more failures, which fans to look at next, and whether two fixes worked.
# The data is simulated, by simulate_fans.py, which says what is true of it.
version: 1
title: Cooling fans (simulated data)

dataset:
  kind: events
  source: data/fan_failures.csv
  columns: {unit: fan, time: date, cost: cost}
  observation: {start: 2019-01-01, end: 2024-12-31}
  units:
    source: data/fans.csv           # it lists the fans that never failed too
    columns: {start: installed}     # so that fans are compared at the same age
  covariates: [make, site, {power_kw: log}]

interventions:
  new bearings:                     # on the twelve with the worst record, so the others are controls
    date: 2022-12-31
    units: [F-026, F-037, F-038, F-040, F-047, F-081, F-083, F-107, F-115, F-121, F-135, F-149]
  new grease: {date: 2021-06-30}    # on all of them

tests: [stationarity]
models: [forecast, drivers, watch_list, intervention]
