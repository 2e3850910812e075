# The lives are simulated, by analyses/simulate_valve_demands.py.
version: 1
title: Relief valves, by demands to failure (simulated data)
dataset:
  kind: lifetimes
  discrete: true
  source: data/valve_demands.csv
  columns: {time: demands, count: valves}
  censored: {outcome: in service}
  time_unit: demands
colourings:
  fault: {column: faults, separator: ";"}
at: [1, 10, 20, 30]
report: {formats: [html]}
