"""The cost and downtime of a stratum's rows, and what the reader must know of their totals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.histories.stratum import Stratum
from sojourn.stats.arrays import Flags, Floats, Ints, group_sums, renumbered
from sojourn.stats.descriptive.batch_means import Amounts
from sojourn.steps.products import Caution, Listing
from sojourn.wording.numbers import counted, share, span
from sojourn.wording.remarks import as_money

#: Half of a total is said to rest on a few rows if they are no more than this share of the rows, or this number.
_FEW_SHARE, _FEW_ROWS = 0.05, 2
_ROWS_TO_TELL = 10


@dataclass(frozen=True)
class AmountColumn:
    """The cost or the downtime of a stratum. `size` and `row` have an element for each entry of `stratum.rows`."""

    #: "cost" or "downtime".
    name: str
    stratum: Stratum
    #: NaN where the row gives none.
    size: Floats
    #: The entry's row, counted from 0, and the amount that each of those rows brings from the log, once.
    row: Ints
    logged: Floats

    @cached_property
    def known(self) -> Flags:
        return ~np.isnan(self.size)

    @cached_property
    def missing(self) -> Flags:
        """Flags the entries that lack an amount. An item that has not failed is not expected to have one."""
        lives = self.stratum.lives
        return ~self.known if lives is None else ~self.known & lives.failed[self.stratum.rows.event]

    @cached_property
    def total(self) -> float:
        return float(self.size[self.known].sum())

    def closed(self) -> "AmountColumn":
        """Without the amounts of open rows, which are not final."""
        unsettled = self.stratum.rows.open
        return self if unsettled is None else replace(self, size=np.where(unsettled, np.nan, self.size))

    def amounts(self, kind: Ints | None = None, n_kinds: int = 1) -> Amounts:
        kind = np.zeros(len(self.size), dtype=np.int64) if kind is None else kind
        return Amounts(self.stratum.rows.event, self.size, kind, n_kinds).where(self.known)

    def sums(self, part: Ints, n: int) -> tuple[Floats, Floats]:
        """Each part's total, which is NaN if all its rows lack an amount, and how many of its entries lack one."""
        lacking = group_sums(part[self.missing], None, n)
        total = group_sums(part[self.known], self.size[self.known], n)
        if lacking.any():
            total[(lacking > 0) & (group_sums(part[self.known], None, n) == 0)] = np.nan
        return total, lacking

    def worded(self, amount: float) -> str:
        """For the text of a caution."""
        if self.name == "downtime":
            return span(amount, self.stratum.clock.unit, measured=True)
        return as_money(span(amount, None, measured=True))

    @cached_property
    def n_missing(self) -> int:
        return int(np.count_nonzero(np.bincount(self.row[self.missing])))

    @cached_property
    def given(self) -> Floats:
        """The amounts of the rows that have one, from the least."""
        return np.sort(self.logged[~np.isnan(self.logged)])

    def cautions(self) -> Iterator[Caution]:
        name, given, missing = self.name, self.given, self.n_missing
        if not len(given):
            if missing:
                yield Caution("missing_amounts", f"No row gives a {name}, so there are no figures for it.")
            return
        if missing:
            so = ", so availability is too high" if name == "downtime" and self.stratum.histories else ""
            yield Caution(
                "missing_amounts",
                f"The {name} is missing from {missing:,} of {counted(len(given) + missing, 'row')}, and the figures "
                f"leave that out{so}. At the average of the rest it would add {self.worded(missing * given.mean())}.",
            )
        unsettled = self.stratum.rows.open
        unbooked = 0 if unsettled is None else len(np.unique(self.row[unsettled & (self.size == 0)]))
        if (zeros := int(np.sum(given == 0)) - unbooked) >= max(0.1 * len(given), 2) and self.stratum.histories:
            yield Caution(
                "missing_amounts",
                f"The {name} is 0 in {zeros:,} of {len(given):,} rows. If 0 means not recorded, the total is too low.",
            )
        if len(credits := given[given < 0]):
            yield Caution(
                "negative_cost" if name == "cost" else "negative_downtime",
                f"The {name} is negative in {counted(len(credits), 'row')}, by {self.worded(-credits.sum())} in "
                "all, which is taken off the totals.",
            )
        if len(positive := given[given > 0][::-1]) >= _ROWS_TO_TELL:
            running = np.cumsum(positive) / positive.sum()
            few = int(np.searchsorted(running, 0.5 + 1e-9)) + 1
            if few <= max(_FEW_SHARE * len(positive), _FEW_ROWS):
                largest = f", and the largest alone for {share(running[0])}" if few > 1 and running[0] >= 0.01 else ""
                yield Caution(
                    "large_amounts",
                    f"A few rows make most of the {name}: {few:,} of {len(given):,} account{'s' if few == 1 else ''} "
                    f"for {share(running[few - 1])}{largest}. One large job can change a ranking.",
                )
        yield from self._sharing()

    def _sharing(self) -> Iterator[Caution]:
        """A caution if rows stand for several events, units or items."""
        lives, rows = self.stratum.lives, self.stratum.rows
        if lives is not None:
            several = int(np.sum(self.known & (lives.count[rows.event] > 1)))
        else:
            shared = (np.bincount(self.row)[self.row] > 1) & self.known
            several = int(np.count_nonzero(np.bincount(self.row[shared])))
        if not several:
            return
        what = "items" if lives is not None else "events or units"
        start = f"{counted(several, 'row')} with a {self.name} stand{'s' if several == 1 else ''} for several {what}."
        if self._repeated:
            yield Caution(
                "method",
                f"{start} Each unit that a row names stood still for all of it, which adds "
                f"{self.stratum.clock.measured(self._repeated)} to the {self.worded(self.given.sum())} in the log.",
            )
        else:
            yield Caution("method", f"{start} The amount is taken as that of them all together, and is counted once.")

    @cached_property
    def _repeated(self) -> float:
        """How far the total exceeds the log's, because a row's downtime counts for each unit that it names."""
        extra = self.total - float(self.given.sum())
        return extra if extra > 1e-9 * float(np.abs(self.given).sum()) else 0.0

    def account(self) -> list[str | int | float | None]:
        given = self.given
        sums = (given[given > 0].sum(), given[given < 0].sum(), self._repeated, self.total)
        return [self.name, len(given), self.n_missing, *(float(part) if len(given) else None for part in sums)]


def amount_columns(stratum: Stratum) -> dict[str, AmountColumn]:
    """By name, those of cost and downtime for which the spec gives a column."""
    rows, found = stratum.rows, {}
    if rows.cost is None and rows.downtime is None:
        return {}
    distinct, row = renumbered(rows.row)
    n = len(distinct)
    if rows.cost is not None:
        # A row's cost has been shared among its entries already.
        found["cost"] = AmountColumn("cost", stratum, rows.cost, row, group_sums(row, rows.cost, n))
    if rows.downtime is not None:
        logged, size = np.zeros(n), rows.downtime
        logged[row] = size
        if stratum.histories and n < len(row):
            # A row that stands for several events of one unit stopped that unit only once.
            pair = renumbered(row * stratum.histories.n_units + stratum.histories.unit[rows.event])[1]
            size = size / np.bincount(pair)[pair]
        found["downtime"] = AmountColumn("downtime", stratum, size, row, logged)
    return found


def accounts(charges: dict[str, AmountColumn]) -> Listing:
    return Listing(
        name="overview_accounts",
        caption="From the rows used to each total.",
        columns=["amount", "rows_with", "rows_without", "positive", "negative", "for_further_units", "total"],
        rows=[each.account() for each in charges.values()],
    )
