"""Write data/pumps.csv: a simulated work-order export for twelve slurry pumps, which docs/tutorial.md analyses.

The truth: every pump was new on 1 January 2019 and ran until the end of 2024. A seal wears out, with a Weibull life
of shape 3 and scale 300 days, and is only ever replaced when it fails. The other parts fail at random, at steady
rates. The bearings of P-07 fail eight times as often as the others'. Inspections change nothing.

The export has the usual blemishes: a title above the header, a total below the rows, a Windows encoding, decimal
commas, tags in either case, two names for the seal, costs that were never booked and one date that does not exist.
"""

import csv
from datetime import date, timedelta
from pathlib import Path

import numpy as np

FIRST_DAY, LAST_DAY = date(2019, 1, 1), date(2024, 12, 31)
DAYS = (LAST_DAY - FIRST_DAY).days
PUMPS = [f"P-{number:02}" for number in range(1, 13)]
#: Each part's Weibull shape and scale in days, and its median cost in euros and downtime in hours.
PARTS = {
    "Seal": (3, 300, 2400, 14),
    "Bearing": (1, 700, 1500, 9),
    "Impeller": (1, 1500, 3800, 20),
    "Motor": (1, 2500, 4200, 30),
    "Sensor": (1, 600, 250, 2),
    "Cable": (1, 1800, 400, 4),
}
#: From this day, the storeroom called a seal something else.
RENAMED = date(2022, 7, 1)
COLUMNS = ("Order", "Equipment", "Start date", "Order type", "Component", "Downtime (h)", "Cost (€)")


def orders(rng):
    for pump in PUMPS:
        for part, (shape, scale, cost, hours) in PARTS.items():
            lives = rng.weibull(shape, 100) * scale / (8 if (pump, part) == ("P-07", "Bearing") else 1)
            for age in np.cumsum(lives)[np.cumsum(lives) < DAYS]:
                day = FIRST_DAY + timedelta(days=int(age) + 1)
                name = "Mech. seal" if part == "Seal" and day >= RENAMED else part
                yield day, pump, "Breakdown", name, hours * rng.lognormal(0, 0.5), cost * rng.lognormal(0, 0.35)
        for age in range(int(rng.integers(20, 180)), DAYS, 182):
            yield FIRST_DAY + timedelta(days=age), pump, "Inspection", "", 0, 120


def export(rng):
    def written(number, places):
        return f"{number:,.{places}f}".translate(str.maketrans(",.", ".,"))

    rows, total = [], 0
    for number, (day, pump, kind, part, hours, cost) in enumerate(sorted(orders(rng)), start=400_001):
        tag = pump.lower() + " " if rng.random() < 0.04 else pump
        booked = kind == "Inspection" or rng.random() > 0.03
        total += round(cost, 2) * booked
        rows.append([number, tag, f"{day:%d.%m.%Y}", kind, part, written(hours, 1), written(cost, 2) if booked else ""])
    # Someone's finger slipped, and 2023 was no leap year.
    slip = next(row for row in rows if row[2].endswith(".02.2023") and row[3] == "Breakdown")
    slip[2] = "29.02.2023"
    title = [["Work orders, slurry pumps (simulated data)"], [f"{FIRST_DAY:%d.%m.%Y} to {LAST_DAY:%d.%m.%Y}"], []]
    return [*title, COLUMNS, *rows, ["Total", "", "", "", "", "", written(total, 2)]]


if __name__ == "__main__":
    with (Path(__file__).parent / "data" / "pumps.csv").open("w", encoding="cp1252", newline="") as file:
        csv.writer(file, delimiter=";").writerows(export(np.random.default_rng(1)))
