"""How well the classes that `init` drafts from the excavators' descriptions line up with their authors' labels.

`init` sees only the unit, the date, the cost and the text. A row may have several labels, and agrees with its class if
one of them is the commonest label of that class.
"""

import os
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from sojourn.drafting.init import start
from sojourn.histories.selection import rows_meeting
from sojourn.pipeline.validation.against_data import check

SEEN = ("Asset", "BscStartDate", "Cost", "OriginalShorttext")
LABELS = ("Part", "MajorSystem")


class Agreement(NamedTuple):
    labelled: int
    #: The share of the labelled rows that are in a class.
    covered: float
    #: Of those, the share that agree with their class, and the share that have the commonest label of all.
    agree: float
    baseline: float


def drafted_classes(log: pl.DataFrame) -> np.ndarray:
    """Each row's class, or "" if it has none."""
    with tempfile.TemporaryDirectory() as folder:
        log.select(SEEN).write_csv(path := Path(folder, "log.csv"))
        start(path, spec := Path(folder, "spec.yaml"))
        checked = check(spec)
    [colouring] = checked.analysis.colourings.values()
    classes = np.full(len(log), "", dtype=object)
    for name, condition in reversed((colouring.classes or {}).items()):
        classes[rows_meeting(checked.table, condition, ())] = name
    return classes


def commonest(labels: pl.Series) -> tuple[str, int]:
    return Counter(label for row in labels for label in sorted(set(row.split("_")))).most_common(1)[0]


def agreement(classes: np.ndarray, labels: pl.Series) -> Agreement:
    known = labels.is_not_null().to_numpy()
    both = known & (classes != "")
    agree = sum(commonest(labels.filter(both & (classes == name)))[1] for name in set(classes[both]))
    return Agreement(
        int(known.sum()), both.sum() / known.sum(), agree / both.sum(), commonest(labels.filter(both))[1] / both.sum()
    )


def excavators(folder: Path) -> pl.DataFrame:
    return pl.read_csv(folder / "excavators.csv", infer_schema=False, null_values="NA", columns=[*SEEN, *LABELS])


def main() -> int:
    if not (folder := os.environ.get("SOJOURN_REFERENCE_DATA")):
        sys.exit("Set SOJOURN_REFERENCE_DATA to the folder with the public logs.")
    log = excavators(Path(folder))
    classes, cost = drafted_classes(log), log["Cost"].cast(pl.Float64).fill_null(0).to_numpy()
    covered = classes != ""
    spent = cost[covered].sum() / cost.sum()
    print(f"{len(set(classes[covered]))} classes cover {covered.mean():.0%} of the rows and {spent:.0%} of the cost.\n")
    print(
        "| authors' column | rows labelled | in a class | agree with their class | have the commonest label |\n"
        + "|---" * 5
        + "|"
    )
    for name in LABELS:
        labelled, *shares = agreement(classes, log[name])
        print(f"| `{name}` | {labelled:,} | {' | '.join(f'{share:.0%}' for share in shares)} |")
    print("\n| class | rows | commonest `Part` | commonest `MajorSystem` |\n" + "|---" * 4 + "|")
    for name, rows in Counter(classes[covered]).most_common():
        labels = [log[column].filter(classes == name).drop_nulls() for column in LABELS]
        cells = [f"{commonest(each)[0]}, {commonest(each)[1] / len(each):.0%}" if len(each) else "–" for each in labels]
        print(f"| {name} | {rows} | {' | '.join(cells)} |")
    return 0


if __name__ == "__main__":
    sys.exit(main())
