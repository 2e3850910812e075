version: 1
title: Relief valves, by demands to failure (simulated data)
dataset:
  kind: lifetimes
  source:
    path: data/valve_demands.csv
    missing: [NA, N/A, 'NULL', '#N/A']
  columns:
    unit: []
    time: demands
    count: valves
  gaps: false
  on_bad_rows: error
  time_unit: demands
  observation: {end: last_event}
  simultaneous: merge
  outages: []
  downtime_stops_clock: false
  censored: {outcome: in service}
  discrete: true
colourings:
  fault: {column: faults, separator: ;, otherwise: error}
combine: pool
by: []
tests: all
models: auto
on_rejection: continue
alpha: 0.05
seed: 1
at: [1.0, 10.0, 20.0, 30.0]
report: {formats: html}
alerts: []
