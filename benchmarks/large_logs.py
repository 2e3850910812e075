"""Simulated logs of a whole company, with their specs, for measuring speed.

    python -m benchmarks.large_logs FOLDER NAME...

`steady` logs are Poisson, so `auto` turns to the models of sojourns. In `ageing` logs the units differ, the rate rises
and the gaps are bursty, so it turns to the models of trend and repair. In `parts` logs each unit has 20
parts that wear out. All are dated to the minute and unsorted.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl

#: Units, events a unit, strata, whether the fleet is ageing, and the formats of the report.
LOGS = {
    "million_steady": (10_000, 100, 1, False, "html, pdf"),
    "million_ageing": (10_000, 100, 1, True, "html, pdf"),
    "strata_steady": (2_000, 50, 500, False, "html, pdf"),
    "strata_ageing": (2_000, 50, 500, True, "html, pdf"),
    "million_results": (10_000, 100, 1, True, ""),
    "ten_million_results": (100_000, 100, 1, True, ""),
}
#: The end of the colouring, for one log that is analysed both ways.
PARTS = {"million_parts": "system, parts: true}", "million_colours": "system}"}
COSTS = "models: [auto, {replacement: {planned_cost: 400, failure_cost: 4000}}, {forecast: {lead_time: 30}}]\n"
SYSTEMS = {"engine": 0.4, "hydraulics": 0.3, "electrics": 0.2, "structure": 0.1}
DAYS = 3650
SPEC = """\
version: 1
title: Simulated fleet
dataset:
  kind: events
  source: {name}.csv
  columns: {{unit: asset, time: date, cost: cost}}
  observation: {{start: 2010-01-01, end: 2019-12-30}}
colourings:
  system: {{column: system}}
{by}report: {{formats: [{formats}]}}
"""


def simulate(units, each, strata, ageing, seed=1):
    rng = np.random.default_rng(seed)
    expected = each * (rng.gamma(10, 0.1, units) if ageing else np.ones(units))
    unit = np.repeat(np.arange(units), (1.5 * expected).astype(int) + 60)
    # A Weibull of shape 0.8 has a mean of 1.133.
    gaps = rng.weibull(0.8, len(unit)) / 1.133 if ageing else rng.exponential(size=len(unit))
    clock = np.cumsum(gaps)
    clock -= (clock - gaps)[np.searchsorted(unit, unit)]
    share = clock / expected[unit]
    kept = rng.permutation(np.flatnonzero(share < 1))
    unit, minutes = unit[kept], np.ceil(share[kept] ** (1 / 1.3 if ageing else 1) * DAYS * 1440).astype(np.int64)
    system = pl.Series(list(SYSTEMS)).gather(rng.choice(len(SYSTEMS), len(unit), p=list(SYSTEMS.values())))
    return _logged(rng, unit, minutes, system, strata)


def _logged(rng, unit, minutes, system, strata=1):
    return pl.DataFrame(
        {
            "unit": unit,
            "minutes": minutes,
            "system": system,
            "cost": rng.lognormal(6, 1.2, len(unit)).round(2),
        }
    ).select(
        site=pl.format("S{}", pl.col("unit") % strata),
        asset=pl.format("U{}", "unit"),
        date=(pl.datetime(2010, 1, 1) + pl.duration(minutes="minutes")).dt.strftime("%Y-%m-%d %H:%M"),
        system="system",
        cost="cost",
    )


def simulate_parts(units=10_000, parts=20, seed=1):
    """About five failures of each part on each unit."""
    rng = np.random.default_rng(seed)
    scale = DAYS / 4.6 * np.geomspace(0.6, 1.6, parts)
    days = np.cumsum(scale[:, None] * rng.weibull(3, (units, parts, 20)), axis=2)
    unit, part, _ = np.nonzero(days < DAYS)
    order = rng.permutation(len(unit))
    minutes = np.ceil(days[days < DAYS] * 1440).astype(np.int64)
    return _logged(rng, unit[order], minutes[order], pl.Series([f"Part {k}" for k in range(parts)]).gather(part[order]))


def write(folder, name):
    """Returns the spec's path."""
    if name in PARTS:
        simulate_parts().write_csv(folder / f"{name}.csv")
        text = SPEC.format(name=name, by=COSTS, formats="html, pdf").replace("system}", PARTS[name])
        (folder / f"{name}.yaml").write_text(text.replace("2019-12-30", "2019-12-30, new: true"))
        return folder / f"{name}.yaml"
    units, each, strata, ageing, formats = LOGS[name]
    simulate(units, each, strata, ageing).write_csv(folder / f"{name}.csv")
    spec = folder / f"{name}.yaml"
    spec.write_text(SPEC.format(name=name, by="by: site\n" if strata > 1 else "", formats=formats))
    return spec


if __name__ == "__main__":
    for log in sys.argv[2:]:
        print(write(Path(sys.argv[1]), log))
