version: 1
title: Slurry pumps (simulated data)
dataset:
  kind: events
  source:
    path: data/pumps.csv
    encoding: cp1252
    missing: [NA, N/A, 'NULL', '#N/A']
  columns: {unit: Equipment, time: Start date, downtime: Downtime (h), cost: Cost (€)}
  gaps: false
  on_bad_rows: exclude
  where: {Order type: Breakdown}
  observation: {start: '2019-01-01', end: '2024-12-31'}
  simultaneous: merge
  outages: []
  downtime_stops_clock: false
  downtime_unit: hours
  discrete: false
colourings:
  component:
    classes:
      Seal:
        Component: [Seal, Mech. seal]
      Bearing: {Component: Bearing}
    otherwise: Other
combine: pool
by: []
tests: all
models:
- auto
- nhpp
- virtual_age
- replacement: {planned_cost: 1500.0, failure_cost: 9000.0}
on_rejection: continue
alpha: 0.05
seed: 1
at: []
report:
  formats: [html, pdf]
alerts: []
