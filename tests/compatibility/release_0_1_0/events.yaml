# The log is simulated, by analyses/simulate_pumps.py.
version: 1
title: Slurry pumps (simulated data)
dataset:
  kind: events
  source: {path: data/pumps.csv, encoding: cp1252}
  columns: {unit: Equipment, time: Start date, cost: Cost (€), downtime: Downtime (h)}
  downtime_unit: hours
  on_bad_rows: exclude
  where: {Order type: Breakdown}
  observation: {start: 2019-01-01, end: 2024-12-31}
colourings:
  component:
    classes:
      Seal: {Component: [Seal, Mech. seal]}
      Bearing: {Component: Bearing}
    otherwise: Other
models: [auto, nhpp, virtual_age, {replacement: {planned_cost: 1500, failure_cost: 9000}}]
report: {formats: [html, pdf]}
