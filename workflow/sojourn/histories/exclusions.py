"""The account of rows: each is used, or is left out for one reason."""

from collections.abc import Iterator

import numpy as np

from sojourn.errors import InputError
from sojourn.histories.stratum import REASONS
from sojourn.sources.data_notes import DataNote
from sojourn.sources.table import Table
from sojourn.stats.arrays import Flags, Ints
from sojourn.wording.numbers import counted
from sojourn.wording.sentences import at_most, series

#: For each reason that Sojourn finds by itself: what is wrong with such rows, and what keeps them.
_OF_DATES = {
    "placeholder_date": ("a date that stands for a missing one", "Give the real date to have a row counted."),
    "future_date": ("a date in the future", "That is work still to be done, or a mistyped year."),
    "stray_date": (
        "a date far outside the span in which the log was kept",
        "If the log does cover that time, say so in dataset.observation.",
    ),
}


class RowAccount:
    """Which rows are used, and why each other is not. A row for several units is used if any of them uses it."""

    def __init__(self, table: Table) -> None:
        self._name, self._logged = table.name, table.n_logged
        self._reason = np.full(len(table), -1)
        self._used = np.zeros(len(table), dtype=bool)
        for reason, rows in table.aside.items():
            self.exclude(rows, reason)

    @property
    def open(self) -> Flags:
        """The rows that nothing has ruled out."""
        return self._reason < 0

    def exclude(self, rows: Flags | Ints, reason: str) -> None:
        """The first reason given for a row stands."""
        self._reason[rows] = np.where(self._reason[rows] < 0, list(REASONS).index(reason), self._reason[rows])

    def use(self, rows: Flags | Ints) -> None:
        self._used[rows] = True

    def close(self) -> Ints:
        """For each row of the log, but not of the register: -1 if it is used, or else an index into `REASONS`."""
        assert np.all(self._used | ~self.open), "a row was neither used nor excluded"
        return np.where(self._used, -1, self._reason)[: self._logged]

    def nothing_left(self) -> InputError:
        reasons = np.bincount(self._reason[: self._logged] + 1, minlength=len(REASONS) + 1)[1:]
        why = "".join(
            f"\n  {counted(int(rows), 'row')}: {text}"
            for text, rows in zip(REASONS.values(), reasons, strict=True)
            if rows
        )
        return InputError(f"{self._name}: no row is left to analyse.{why}")


def left_out_notes(table: Table, excluded: Ints) -> Iterator[DataNote]:
    """Name the rows that were left out for their dates. `excluded` is from `RowAccount.close`."""
    for reason, (fault, advice) in _OF_DATES.items():
        if len(rows := np.flatnonzero(excluded == list(REASONS).index(reason))):
            places = series(at_most([table.place(row) for row in rows[:3]] + [""] * (len(rows) - 3), 3))
            text = f"{counted(len(rows), 'row')} with {fault} {'is' if len(rows) == 1 else 'are'} left out: {places}."
            yield DataNote("rows_left_out", f"{text} {advice}")
