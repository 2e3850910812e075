version: 1
title: Bearing endurance test (simulated data)
dataset:
  kind: lifetimes
  source:
    path: data/bearing_test.csv
    missing: [NA, N/A, 'NULL', '#N/A']
  columns:
    unit: []
    time: hours
    group: grease
    count: bearings
  gaps: false
  on_bad_rows: error
  time_unit: hours
  observation: {end: last_event}
  simultaneous: merge
  outages: []
  downtime_stops_clock: false
  censored: {outcome: suspended}
  discrete: false
colourings:
  mode:
    classes:
      fatigue: {mode: fatigue}
      contamination: {mode: contamination}
    otherwise: unknown
combine: pool
by: []
tests: all
models:
- auto
- replacement: {planned_cost: 400.0, failure_cost: 4000.0}
on_rejection: continue
alpha: 0.05
seed: 1
at: [500.0, 1000.0, 2000.0]
report: {formats: html}
alerts: []
