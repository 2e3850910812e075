# A lifetime test with groups, censoring, counts and masked causes.
# The data is SIMULATED: simulate_bearing_test.py writes it, and gives the true values.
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
    otherwise: unknown  # too damaged to classify: still a failure, of one mode or the other
at: [500, 1000, 2000]
models:
  - auto
  - replacement: {planned_cost: 400, failure_cost: 4000}  # made-up costs: a seized bearing stops the line
