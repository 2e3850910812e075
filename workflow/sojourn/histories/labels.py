"""Units, strata and groups: names made from one or more columns."""

from collections.abc import Sequence

import numpy as np

from sojourn.errors import SpecKeyError
from sojourn.histories.stratum import BLANK
from sojourn.sources.table import Codes, Table
from sojourn.stats.arrays import Flags, Ints, renumbered

MOST_STRATA, MOST_HISTORIES = 20_000, 10_000_000
#: A column sorts events if two rows of one unit differ in it at least this share as often as any two rows do.
_VARIES = 0.25


def check_strata(n_strata: int, key: str) -> None:
    if n_strata > MOST_STRATA:
        raise SpecKeyError((key,), f"this gives {n_strata:,} strata, and the limit is {MOST_STRATA:,}.")


def joint_codes(table: Table, columns: Sequence[str], *, whole: bool) -> Codes:
    """One code for each combination. It is missing if any part is missing (`whole`), or else if all are."""
    parts = [table.codes(column) for column in columns]
    if len(parts) == 1:
        return parts[0]
    codes = np.array([part.code for part in parts])
    known = (codes >= 0).all(axis=0) if whole else (codes >= 0).any(axis=0)
    joint = np.zeros(int(known.sum()), dtype=np.int64)
    for part in parts:
        _, first, joint = np.unique(joint * (len(part.labels) + 1) + part.code[known] + 1, True, True)
    code = np.full(len(table), -1)
    code[known] = joint
    labels = [
        " / ".join(part.labels[index] if index >= 0 else BLANK for part, index in zip(parts, row, strict=True))
        for row in codes[:, known][:, first].T
    ]
    return Codes(code, labels)


def with_blank(codes: Codes) -> Codes:
    """The codes, with a label of its own for a missing value."""
    return Codes(np.where(codes.code < 0, len(codes.labels), codes.code), [*codes.labels, BLANK])


def constant_within(owner: Ints, values: Ints, size: int) -> tuple[Ints, Flags]:
    """For `size` owners, such as units: each one's first value or -1, and flags for the entries that differ."""
    known = np.flatnonzero(values >= 0)[::-1]
    first = np.full(size, -1)
    first[owner[known]] = values[known]
    return first, (values >= 0) & (values != first[owner])


def sorts_events(table: Table, column: str, row: Ints, unit: Ints) -> bool:
    """Whether a column varies within units, as a part does. A site does not, even if a few units were moved."""
    codes = table.codes(column)
    code = codes.code[row] + 1

    def pairs(key: Ints) -> float:
        rows = np.bincount(renumbered(key)[1]).astype(float)
        return float(rows @ (rows - 1))

    if not (within := pairs(unit)):
        return False
    differ_within = 1 - pairs(unit * (len(codes.labels) + 1) + code) / within
    return differ_within > _VARIES * (1 - pairs(code) / (len(row) * (len(row) - 1)))


def compact(codes: Ints, labels: Sequence[str]) -> tuple[Ints, tuple[str, ...]]:
    """The codes and labels, renumbered so that only the labels in use are left."""
    used, renumbered = np.unique(codes, return_inverse=True)
    return renumbered, tuple(labels[code] for code in used)
