"""The lives of one part in one stratum, as plain arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.sources.places import Places
from sojourn.stats.arrays import Flags, Floats, Ints, run_starts

#: What begins or ends a life. An `unknown` beginning lies somewhere before the watch, and `running` is the watch's end.
CAUSES = ("new", "unknown", "failure", "planned", "overhaul", "running")
NEW, UNDATED, FAILURE, PLANNED, OVERHAUL, RUNNING = range(len(CAUSES))


@dataclass(frozen=True)
class Part:
    """An entry for each life that reaches into the watch, sorted by unit, position and time."""

    #: Its colour.
    code: int
    unit: Ints
    #: An index into `Parts.positions`, or -1.
    position: Ints
    #: On the calendar. A life whose beginning is not known has the start of the watch.
    begin: Floats
    end: Floats
    #: Its age on entering the watch and at its end, in the meter's unit if there is one.
    entry: Floats
    age: Floats
    #: Indices into `CAUSES`.
    began: Ints
    ended: Ints
    #: The rows that began and ended it, as indices into `Parts.rows`, or -1.
    first_row: Ints
    last_row: Ints
    #: The failures within it that did not renew the part.
    repairs: Ints
    #: What its rows cost, with a row for several parts shared equally. None if the log has no costs.
    cost: float | None
    #: The share of its renewals that name no position where most name one, or the other way round.
    misplaced: float
    #: The rows that would have renewed it, had `where` not left them out.
    filtered: int

    @cached_property
    def watched(self) -> Flags:
        """False for a life of no length, such as one that begins as the watch ends."""
        return self.age > self.entry

    @property
    def place(self) -> Ints:
        """A number for each position of each unit."""
        return np.cumsum(run_starts(self.unit, self.position)) - 1


@dataclass(frozen=True)
class Parts:
    """A colouring's parts in one stratum. The catch-all and preventive colours are not among them."""

    each: tuple[Part, ...]
    positions: tuple[str, ...]
    #: The rows that may bear on a part.
    rows: Places
    #: The failures that name no part.
    unnamed: int
