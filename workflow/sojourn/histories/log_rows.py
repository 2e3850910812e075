"""The rows of an event log, sorted by what they mean and by whose history they belong to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.errors import InputError, SpecKeyError, quoted, suggestion
from sojourn.histories.exclusions import RowAccount
from sojourn.histories.labels import MOST_HISTORIES, check_strata, constant_within, joint_codes, sorts_events
from sojourn.histories.selection import rows_meeting
from sojourn.histories.stratum import BLANK
from sojourn.sources.headers import fold
from sojourn.sources.table import Codes, Table, Unreadable
from sojourn.spec.conditions import columns_in
from sojourn.spec.dataset import Dataset, FromData
from sojourn.stats.arrays import Flags, Ints, expand, renumbered


@dataclass(frozen=True)
class RowRoles:
    """Flags for the rows that are not events: those that mark a window's start or end, or an outage."""

    start: Flags
    end: Flags
    #: For each outage that rows mark, by its place in the spec: the rows that begin one and that end one.
    outages: dict[int, tuple[Flags, Flags]]
    #: The asset register's rows.
    listed: Flags

    @property
    def outage(self) -> Flags:
        return np.any([np.zeros_like(self.start), *(a | b for a, b in self.outages.values())], axis=0)

    @property
    def event(self) -> Flags:
        return ~(self.start | self.end | self.outage | self.listed)


def read_roles(table: Table, dataset: Dataset) -> RowRoles:
    logged = table.records & ~table.listed

    def marked(boundary: object, *key: str | int) -> Flags:
        if isinstance(boundary, FromData) and boundary.rows:
            return rows_meeting(table, boundary.rows, ("dataset", *key, "rows"), logged)
        return np.zeros(len(table), dtype=bool)

    outages = {
        index: (
            rows_meeting(table, outage.rows, ("dataset", "outages", index, "rows"), logged),
            marked(outage.until, "outages", index, "until"),
        )
        for index, outage in enumerate(dataset.outages)
        if outage.rows
    }
    start, end = (marked(boundary, "observation", side) for side, boundary in dataset.observation.sides.items())
    return RowRoles(start, end, outages, table.listed)


@dataclass(frozen=True)
class Entries:
    """The rows, repeated for each history that they bear on. A history is one unit in one stratum."""

    row: Ints
    history: Ints
    #: The row's unit code stands for several units.
    shared: Flags
    #: For each history, sorted by stratum and unit: indices into the labels.
    stratum: Ints
    unit: Ints
    strata: list[str | None]
    units: list[str]
    #: For each history, its part of the fleet: strata that only sort the same units' events are of one part.
    part: Ints
    #: The columns of `by` that sort events and not units.
    sorting: tuple[str, ...] = ()

    @cached_property
    def member(self) -> Ints:
        """For each history, a number for its unit within its part. They are in order of part."""
        return renumbered(self.part * len(self.units) + self.unit)[1]

    @property
    def n_histories(self) -> int:
        return len(self.unit)

    def called(self, history: int) -> str:
        stratum = self.strata[self.stratum[history]]
        return f"unit {quoted(self.units[self.unit[history]])}" + (f" of {quoted(stratum)}" if stratum else "")


def read_entries(table: Table, dataset: Dataset, by: tuple[str, ...], roles: RowRoles, account: RowAccount) -> Entries:
    """Apply `where`, and find each remaining row's unit and stratum.

    A row that `where` leaves out keeps its entry if its unit is of interest, as it may give that unit's window.
    """
    if dataset.columns.unit:
        codes = joint_codes(table, dataset.columns.unit, whole=True)
    else:
        codes = Codes(np.where(table.records, 0, -1), ["all"])
    row, unit, shared, units = _by_unit(codes, dataset.unit_codes)
    if table.register:
        _check_listed(table, dataset, by, row, unit, shared, units)

    if dataset.where:
        key = ("dataset", "where")
        chosen = rows_meeting(table, dataset.where, key, roles.event)
        own = (codes.code >= 0) & ~np.isin(np.arange(len(table)), row[shared])

        def describes_units(column: str) -> bool:
            values = table.codes(column).code[own]
            varies = constant_within(codes.code[own], values, len(codes.labels))[1].any()
            return bool(np.all(values >= 0)) and not varies

        if table.register:
            of_interest = rows_meeting(
                table, dataset.where, key, roles.listed, lambda name: in_register(table, dataset, name)
            )
        else:
            of_interest = rows_meeting(table, dataset.where, key, own & ~chosen, describes_units)
        wanted = np.bincount(unit, (chosen | of_interest)[row], len(units)) > 0
        row, shared, unit = row[wanted[unit]], shared[wanted[unit]], unit[wanted[unit]]
        marks = ~roles.event & ((codes.code < 0) | (np.bincount(row, minlength=len(table)) > 0))
        account.exclude(~chosen & ~marks, "where")
    everyone = roles.outage & (codes.code < 0)
    account.exclude((codes.code < 0) & ~everyone, "no_unit")

    strata = joint_codes(table, by, whole=False) if by else Codes(np.zeros(len(table), dtype=np.int64), [])
    stratum = strata.code[row]
    given = [name for name in by if in_register(table, dataset, name)] if table.register else []
    if by:
        # The register's rows have a stratum of their own only if it has all the columns.
        placed = roles.listed & (len(given) == len(by))
        stratum[(roles.listed & ~placed)[row]] = -1
        stratum[(stratum < 0) & ((roles.event & account.open) | placed)[row]] = len(strata.labels)
        check_strata(len(np.unique(stratum)), "by")
        copies, stratum = _into_strata(unit, stratum, roles.event[row], account.open[row], len(strata.labels))
        if 0 < len(given) < len(by):
            # A unit goes only to the strata that agree with what the register says of it.
            part = joint_codes(table, given, whole=False).code
            of_stratum = np.full(len(strata.labels) + 1, -1)
            of_stratum[strata.code] = part
            agrees = (of_stratum[stratum] == part[row[copies]]) | (stratum == len(strata.labels))
            copies, stratum = copies[agrees], stratum[agrees]
        row, unit, shared = row[copies], unit[copies], shared[copies]
    keys, history = renumbered(stratum * len(units) + unit)
    events = (roles.event & account.open)[row]
    sorting = tuple(name for name in by if name not in given and sorts_events(table, name, row[events], unit[events]))
    part = np.arange(len(strata.labels) + 1)
    if sorting:
        dividing = [name for name in by if name not in sorting]
        part = np.zeros(len(part), dtype=np.int64)
        if dividing:
            part[strata.code] = joint_codes(table, dividing, whole=False).code + 1
        every = _with_idle_units(keys, np.unique(stratum[events]), part, len(units))
        keys, history = every, np.searchsorted(every, keys)[history]
    stratum, unit = np.divmod(keys, max(len(units), 1))

    if len(outages := np.flatnonzero(everyone)):
        # Each reaches the histories of its stratum, or if it has none, all of them.
        own_stratum = strata.code[outages]
        first = np.where(own_stratum < 0, 0, np.searchsorted(stratum, own_stratum))
        last = np.where(own_stratum < 0, len(stratum), np.searchsorted(stratum, own_stratum, "right"))
        which, nth = expand(last - first)
        row, history = np.r_[row, outages[which]], np.r_[history, first[which] + nth]
        shared = np.r_[shared, np.ones(len(which), dtype=bool)]
    names: list[str | None] = [*strata.labels, BLANK] if by else [None]
    return Entries(row, history, shared, stratum, unit, names, units, part[stratum], sorting)


def _with_idle_units(keys: Ints, strata: Ints, part: Ints, n_units: int) -> Ints:
    """The histories' `keys`, with every unit of a part added to each of that part's `strata`."""
    members = np.unique(part[keys // n_units] * n_units + keys % n_units)
    first, last = (np.searchsorted(members, (part[strata] + step) * n_units) for step in (0, 1))
    if (total := int(np.sum(last - first))) > MOST_HISTORIES:
        raise SpecKeyError(
            ("by",),
            f"every unit is watched in every stratum, which gives {total:,} histories, and the limit is "
            f"{MOST_HISTORIES:,}. To sort events into so many kinds, use a colouring.",
        )
    which, nth = expand(last - first)
    return np.union1d(keys, strata[which] * n_units + members[first[which] + nth] % n_units)


def in_register(table: Table, dataset: Dataset, name: str) -> bool:
    """Whether the register's rows have this column."""
    return table.from_register(name) or fold(name) in map(fold, dataset.columns.unit)


def _check_listed(
    table: Table, dataset: Dataset, by: tuple[str, ...], row: Ints, unit: Ints, shared: Flags, units: list[str]
) -> None:
    """The register must have the unit of every row that the log's own columns do not rule out."""
    assert table.register
    listed = np.bincount(unit[table.listed[row]], minlength=len(units)) > 0
    lacking = np.isin(np.arange(len(table)), row[~listed[unit]])
    if dataset.where:
        key = ("dataset", "where")
        lacking = rows_meeting(table, dataset.where, key, lacking, lambda name: not table.from_register(name))
    if lacking.any() and dataset.units and dataset.units.unlisted == "error":
        first = units[unit[lacking[row] & ~listed[unit]][0]]
        known = [units[index] for index in np.flatnonzero(listed)]
        twins = [name for name in known if name.lstrip("0") == first.lstrip("0")]
        hint = f"Did you mean {quoted(twins[0])}?" if twins else suggestion(first, known[:10_000], otherwise="")
        advice = f"{hint} To keep units that the register lacks, set dataset.units.unlisted: keep.".lstrip()
        fault = f"is not in {table.register.name}"
        raise Unreadable(table.problems(lacking, dataset.columns.unit[-1], fault, advice), lacking)
    for name in (*by, *(name for _, name in columns_in(dataset.where, ()))):
        if shared.any() and table.from_register(name):
            has = table.values(name).is_not_null().to_numpy()
            split = shared & ~has[row] & np.isin(unit, unit[(has & table.listed)[row]])
            fault = f"stands for units that differ in {quoted(name)}"
            if problems := table.problems(row[split], dataset.columns.unit[0], fault, "Give each its own row."):
                raise InputError(problems)


def _by_unit(codes: Codes, stands_for: dict[str, tuple[str, ...]]) -> tuple[Ints, Ints, Flags, list[str]]:
    """An entry for each unit that each row names, and the units' labels."""
    row = np.flatnonzero(codes.code >= 0)
    if not stands_for:
        return row, codes.code[row], np.zeros(len(row), dtype=bool), codes.labels
    meanings = {fold(code): list(dict.fromkeys(map(fold, names))) for code, names in stands_for.items()}
    for code, names in stands_for.items():
        if nested := [name for name in names if meanings.get(fold(name), [fold(name)]) != [fold(name)]]:
            raise SpecKeyError(("dataset", "unit_codes", code), f"{quoted(nested[0])} is itself a code. List units.")
    spelling = {fold(name): name for names in (*stands_for.values(), codes.labels) for name in names}
    meant = [meanings.get(fold(label), [fold(label)]) for label in codes.labels]
    index = {name: place for place, name in enumerate(sorted({name for names in meant for name in names}))}
    sizes = np.array([len(names) for names in meant], dtype=np.int64)
    flat = np.array([index[name] for names in meant for name in names], dtype=np.int64)
    copy, nth = expand(sizes[codes.code[row]])
    own = codes.code[row[copy]]
    return row[copy], flat[(np.cumsum(sizes) - sizes)[own] + nth], sizes[own] > 1, [spelling[name] for name in index]


def _into_strata(unit: Ints, stratum: Ints, event: Flags, chosen: Flags, blank: int) -> tuple[Ints, Ints]:
    """The entries to keep, repeated where need be, and their strata.

    A marker with no stratum goes to its unit's. Where the strata sort events and not units, it goes to all.
    """
    home, in_several = constant_within(unit, stratum, int(unit.max(initial=0)) + 1)
    named, unplaced = np.flatnonzero(stratum >= 0), np.flatnonzero((stratum < 0) & ~event)
    if not in_several.any():
        return np.r_[named, unplaced], np.r_[stratum[named], np.where(home < 0, blank, home)[unit[unplaced]]]
    every = np.unique(stratum[(stratum >= 0) & chosen])
    return np.r_[named, np.repeat(unplaced, len(every))], np.r_[stratum[named], np.tile(every, len(unplaced))]
