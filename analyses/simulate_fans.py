"""Write data/fans.csv and data/fan_failures.csv: a simulated register of 150 cooling fans, and six years' failures.

The truth: a fan of the make Borea fails twice as often as the others. The rate grows with the square root of age, and
with the square root of power. The site makes no difference. Fans also differ for reasons that the register does not
show. The twelve with the most failures by the end of 2022 then got new bearings, which took 60% off their rate. All
fans got a new grease in mid-2021, which did nothing.

    python analyses/simulate_fans.py
"""

import csv
from datetime import date, timedelta
from pathlib import Path

import numpy as np

FIRST_DAY, DAYS, REFIT, FANS = date(2019, 1, 1), 2192, 1461, 150
YEAR = 365.25


def write(name, columns, rows):
    with (Path(__file__).parent / "data" / name).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([columns, *rows])


def main():
    rng = np.random.default_rng(1)
    names = [f"F-{number:03}" for number in range(1, FANS + 1)]
    make = rng.choice(["Aeolus", "Borea", "Zephyr"], FANS, p=[0.5, 0.3, 0.2])
    site, power = rng.choice(["East", "North", "South"], FANS), rng.choice([5.5, 11, 22, 45], FANS)
    installed = rng.integers(-12 * 365, 0, FANS)
    own = 1.2 * np.where(make == "Borea", 2, 1) * np.sqrt(power / 15) * rng.gamma(4, 1 / 4, FANS)
    rate = own[:, None] * np.sqrt((np.arange(DAYS) - installed[:, None]) / (8 * YEAR)) / YEAR
    failed = rng.random(rate.shape) < rate
    refitted = np.sort(np.argsort(-failed[:, :REFIT].sum(axis=1), kind="stable")[:12])
    failed[refitted, REFIT:] &= rng.random((len(refitted), DAYS - REFIT)) < 0.4

    dates = [FIRST_DAY + timedelta(days=int(day)) for day in installed]
    write(
        "fans.csv", ["fan", "make", "site", "power_kw", "installed"], zip(names, make, site, power, dates, strict=True)
    )
    write(
        "fan_failures.csv",
        ["date", "fan", "cost"],
        (
            [
                FIRST_DAY + timedelta(days=int(day)),
                names[fan],
                round(rng.lognormal(6.5, 0.5) * (power[fan] / 15) ** 0.5),
            ]
            for day, fan in np.argwhere(failed.T)
        ),
    )
    print("Refitted:", ", ".join(names[fan] for fan in refitted))


if __name__ == "__main__":
    main()
