# The lives are simulated, by analyses/simulate_bearing_test.py.
version: 1
title: Bearing endurance test (simulated data)
dataset:
  kind: lifetimes
  source: data/bearing_test.csv
  columns: {time: hours, group: grease, count: bearings}
  censored: {outcome: suspended}
  time_unit: hours
colourings:
  mode:
    classes:
      fatigue: {mode: fatigue}
      contamination: {mode: contamination}
    otherwise: unknown
at: [500, 1000, 2000]
models: [auto, {replacement: {planned_cost: 400, failure_cost: 4000}}]
report: {formats: [html]}
