"""The account of rows: each is used, or is left out for one reason."""

import numpy as np

from sojourn.errors import InputError
from sojourn.histories.stratum import REASONS
from sojourn.sources.table import Table
from sojourn.stats.arrays import Flags, Ints
from sojourn.wording.numbers import counted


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
