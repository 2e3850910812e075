"""The example that `sojourn init` writes when it is given no data."""

import math
import random
from datetime import date, timedelta

SPEC = """\
# An example that runs as it stands. Its data is simulated: no real plant is behind it.
version: 1
title: Four pumps (simulated data)

dataset:
  kind: events  # events: repairable units. lifetimes: one row an item
  source: {source}  # relative to this file
  columns: {{unit: Pump, time: Date, cost: Cost, downtime: DowntimeHours}}
  downtime_unit: hours
  observation: {{start: 2020-01-01, end: 2023-12-31}}  # when the pumps were watched

# Each colouring sorts the events into classes.
colourings:
  work_type:
    classes:
      failure: {{WorkType: repair}}
      planned: {{WorkType: service}}
    preventive: planned  # this colour is maintenance that pre-empts failure
  part: {{column: Part}}

tests: all
models: auto  # those that the verdicts support
"""


def example_log() -> str:
    """A simulated CSV log. It draws only on `random()`, whose stream is the same in every version of Python."""
    draw, rows = random.Random(1).random, []
    for pump, mean_gap in (("P-101", 30), ("P-102", 30), ("P-103", 30), ("P-104", 15)):
        day = 0.0
        while (day := day - mean_gap * math.log(1 - draw())) < 1460:
            planned, part = draw() < 0.3, ("seal", "seal", "bearing", "motor")[int(4 * draw())]
            hours = (2 if planned else 8) * (0.5 + draw())
            when, work = date(2020, 1, 1) + timedelta(int(day)), "service" if planned else "repair"
            rows.append(f"{when},{pump},{work},{part},{150 * hours + 400 * draw():.2f},{hours:.1f}\n")
    return "Date,Pump,WorkType,Part,Cost,DowntimeHours\n" + "".join(sorted(rows))
