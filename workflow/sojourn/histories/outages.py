"""Revisions and outages, from the spec and from rows. Times here are on the log's own scale."""

from collections.abc import Iterator

import numpy as np

from sojourn.errors import InputError, SpecKeyError, quoted, suggestion
from sojourn.histories.log_rows import Entries, RowRoles
from sojourn.histories.windows import spec_time
from sojourn.sources.headers import fold
from sojourn.sources.table import Table
from sojourn.sources.times import Times, read_times
from sojourn.spec.dataset import Dataset, Outage
from sojourn.spec.document import Key
from sojourn.stats.arrays import Flags, Floats, Ints
from sojourn.stats.stoppages import Stoppages


def read_outages(
    table: Table, dataset: Dataset, roles: RowRoles, entries: Entries, times: Times, downtime: Floats | None
) -> Stoppages:
    """All the outages that the spec lists or that rows mark, merged. Their `unit` is an index of histories."""
    each = [Stoppages(), *_each_outage(table, dataset, roles, entries, times, downtime)]
    return Stoppages.union(*(np.concatenate([getattr(one, part) for one in each]) for part in ("unit", "begin", "end")))


def _each_outage(
    table: Table, dataset: Dataset, roles: RowRoles, entries: Entries, times: Times, downtime: Floats | None
) -> Iterator[Stoppages]:
    known = {fold(label): index for index, label in enumerate(entries.units)} if dataset.outages else {}
    reached = np.bincount(entries.row, minlength=len(table)) > 0
    for index, outage in enumerate(dataset.outages):
        if not outage.rows:
            yield _listed(outage, ("dataset", "outages", index), entries, known, times)
            continue
        begins, ends = (rows & reached for rows in roles.outages[index])
        timeless = (begins | ends) & np.isnan(times.value)
        if problems := table.problems(timeless, dataset.columns.time, "marks an outage, so it needs a value"):
            raise InputError(problems)
        if outage.until and outage.until.rows:
            yield _paired(table, dataset.columns.time, entries, times.value, begins, ends)
            continue
        if outage.until:
            name = str(outage.until.column)
            until = read_times(table, name, begins, times).value
        else:
            assert downtime is not None
            name, until = str(dataset.columns.downtime or dataset.columns.end), times.value + downtime
        problems = table.problems(begins & np.isnan(until), name, "must say when the outage ends")
        problems += table.problems(begins & (until < times.value), name, "ends an outage before it begins")
        if problems:
            raise InputError(problems)
        row = entries.row[begins[entries.row]]
        yield Stoppages.union(entries.history[begins[entries.row]], times.value[row], until[row])


def _listed(outage: Outage, key: Key, entries: Entries, known: dict[str, int], times: Times) -> Stoppages:
    begin, end = (spec_time(str(outage.from_), times, (*key, "from")), spec_time(str(outage.to), times, (*key, "to")))
    if end <= begin:
        raise SpecKeyError((*key, "to"), 'it must come after "from".')
    for place, name in enumerate(outage.unit):
        if fold(name) not in known:
            raise SpecKeyError((*key, "unit", place), f"no unit {quoted(name)}. {suggestion(name, entries.units)}")
    chosen = np.isin(entries.unit, [known[fold(name)] for name in outage.unit]) | (not outage.unit)
    history = np.flatnonzero(chosen)
    return Stoppages.union(history, np.full(len(history), begin), np.full(len(history), end))


def _paired(table: Table, name: str, entries: Entries, time: Floats, begins: Flags, ends: Flags) -> Stoppages:
    """Outages from rows that begin them and rows that end them, paired in order of time within each unit."""

    def in_order(rows: Flags) -> tuple[Ints, Ints]:
        history, row = entries.history[rows[entries.row]], entries.row[rows[entries.row]]
        order = np.lexsort((time[row], history))
        return history[order], row[order]

    (history, first), (other, last) = in_order(begins), in_order(ends)
    surplus = np.bincount(history, minlength=entries.n_histories) - np.bincount(other, minlength=entries.n_histories)
    if surplus.any():
        odd = int(np.argmax(surplus != 0))
        rows, what = (first[history == odd], "begin") if surplus[odd] > 0 else (last[other == odd], "end")
        raise InputError(
            f"{table.place(rows[-1])}: more rows {what} an outage of {entries.called(odd)} than "
            f"{'end' if what == 'begin' else 'begin'} one; this is the last of them.\n  Add the row that is missing."
        )
    if problems := table.problems(last[time[last] < time[first]], name, "ends an outage before it begins"):
        raise InputError(problems)
    return Stoppages.union(history, time[first], time[last])
