"""How events, cost and downtime divide among units, groups or colours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.stats.arrays import Floats, Ints
from sojourn.steps.descriptions.overview.cost_and_downtime import AmountColumn
from sojourn.steps.products import Estimate, Listing

#: What is ranked, and the name of its share.
SHARES = {"events": "event_share", "cost": "cost_share", "downtime": "downtime_share"}
#: The results hold this many leaders by each measure. The listing has everyone.
MOST_LEADERS = 50


@dataclass(frozen=True)
class Shares:
    """A table of totals, shares and rates, with a row for each unit, group or colour."""

    #: "unit", "group" or "colour".
    of: str
    labels: Sequence[str]
    #: By name, a figure for each label. NaN where there is none.
    columns: dict[str, Floats]

    @classmethod
    def among(
        cls,
        of: str,
        labels: Sequence[str],
        events: Floats,
        of_rows: Ints,
        charges: dict[str, AmountColumn],
        in_all: int | None = None,
    ) -> "Shares":
        """Add up by label. `of_rows` has each row entry's index in `labels`, or one past the last if it has none.

        `in_all` is the number of events, where one may count for several labels.
        """
        n = len(labels)
        columns = {"events": events, "event_share": per(events, events.sum() if in_all is None else in_all)}
        for name, each in charges.items():
            total, lacking = (part[:n] for part in each.sums(of_rows, n + 1))
            total = total if each.known.any() else np.full(n, np.nan)
            columns |= {name: total, SHARES[name]: per(total, each.total), f"rows_without_{name}": lacking}
        return cls(of, labels, columns)

    @property
    def measures(self) -> list[str]:
        """Those of events, cost and downtime that are above 0 for some label."""
        return [name for name in SHARES if name in self.columns and np.any(self.columns[name] > 0)]

    def ranked(self, measure: str) -> Ints:
        """The labels' indices from the largest figure down, with NaN last. Ties within rounding keep their order."""
        values = self.columns[measure]
        top = np.fmax.reduce(np.abs(values), initial=0.0) or 1.0
        return np.argsort(-np.round(values / top, 11), kind="stable")

    @property
    def leaders(self) -> Ints:
        if len(self.labels) <= MOST_LEADERS:
            return np.arange(len(self.labels))
        return np.unique([self.ranked(measure)[:MOST_LEADERS] for measure in self.measures or ["events"]])

    def estimates(self, chosen: Ints, *more: str) -> Iterator[Estimate]:
        for name in (*(name for pair in SHARES.items() for name in pair), *more):
            if name in self.columns:
                for place, value in zip(chosen.tolist(), self.columns[name][chosen].tolist(), strict=True):
                    if value == value:
                        yield Estimate.of(name, value, **{self.of: self.labels[place]})

    def listing(self, caption: str) -> Listing:
        """A row for each label: the costliest first, or else the busiest."""
        order = self.ranked("cost" if "cost" in self.measures else "events")
        cells = [cells_of(name, values[order]) for name, values in self.columns.items()]
        rows = list(map(list, zip([self.labels[place] for place in order.tolist()], *cells, strict=True)))
        # Checking the type of each of a million cells would take longer than all the rest.
        return Listing.model_construct(
            name=f"overview_{self.of}s", caption=caption, columns=[self.of, *self.columns], rows=rows
        )


def cells_of(name: str, values: Floats) -> list[Any]:
    """The column of a listing that has this name. Counts are whole numbers, and what is not finite is None."""
    finite = np.isfinite(values)
    if finite.all():
        return list((values.round().astype(np.int64) if name.startswith(("events", "rows_")) else values).tolist())
    return list(np.where(finite, values.astype(object), np.array(None)).tolist())


def per(amount: Floats, base: Floats | float) -> Floats:
    """A ratio that is NaN where the base is not positive."""
    return amount / np.where(base > 0, base, np.nan)
