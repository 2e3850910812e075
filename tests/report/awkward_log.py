"""A simulated log that is hard to lay out: 200 units, long names, accents, other scripts and markup."""

import csv
import io
from datetime import date, timedelta

import numpy as np

MARKUP = '<img src=x onerror="document.title=1"><b>bold'
LONG = "Primary crusher line, north station, hydraulic power pack number"
NAMES = [
    MARKUP,
    "Pompe à boue n° 3, Société Générale",
    "液压泵站第七号",
    "مضخة الزيت الرئيسية",
    "Фильтр ЦГЛ-180",
    "W" * 70,
    "=1+1",
]
NAMES += [f"{LONG} {number}" for number in range(200 - len(NAMES))]
SYSTEMS = ["Hydraulics and everything that hangs on the hydraulics", "Électricité", "发动机", "<i>frame</i>"]
SPEC = {
    "title": 'Fleet of the Société Générale des Carrières du Nord-Ouest et des Îles, </style> and "others" \\',
    "dataset": {
        "columns": {"unit": "unit", "time": "date", "cost": "cost", "downtime": "hours"},
        "downtime_unit": "hours",
        "observation": {"start": "2020-01-01", "end": "2023-12-31"},
    },
    "colourings": {"system": {"column": "system"}},
}


def log():
    """The awkward names are the busiest units', so that they reach every figure and page one."""
    rng, file = np.random.default_rng(0), io.StringIO()
    rows = [("unit", "site", "date", "system", "cost", "hours")]
    for place, name in enumerate(NAMES):
        for day in rng.choice(1460, rng.poisson(60 if place < 9 else 8) + 1, replace=False):
            when, cost = date(2020, 1, 2) + timedelta(int(day)), round(rng.lognormal(7, 1))
            rows.append((name, NAMES[place % 14], when, rng.choice(SYSTEMS), cost, round(rng.uniform(1, 9), 1)))
    csv.writer(file).writerows(rows)
    return file.getvalue().encode()
