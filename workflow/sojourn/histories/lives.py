"""From a table with one row an item to the lives of each stratum."""

import numpy as np

from sojourn.errors import InputError
from sojourn.histories.exclusions import RowAccount
from sojourn.histories.labels import check_strata, compact, joint_codes, with_blank
from sojourn.histories.selection import rows_meeting
from sojourn.histories.stratum import Clock, Fleet, Rows, Stratum
from sojourn.sources.data_notes import DataNote
from sojourn.sources.numbers import read_counts, read_numbers
from sojourn.sources.table import Table
from sojourn.spec.dataset import Dataset
from sojourn.stats.arrays import run_starts
from sojourn.stats.lifetimes import Lifetimes


def build_lives(table: Table, dataset: Dataset, by: tuple[str, ...]) -> Fleet:
    account, columns = RowAccount(table), dataset.columns
    if dataset.where:
        account.exclude(~rows_meeting(table, dataset.where, ("dataset", "where")), "where")
    time = read_numbers(table, columns.time, account.open)
    account.exclude(np.isnan(time), "no_time")
    count = read_counts(table, columns.count, account.open)
    account.exclude(count == 0, "zero_count")
    used = account.open
    if not used.any():
        raise account.nothing_left()
    account.use(used)

    failed = used & ~rows_meeting(table, dataset.censored, ("dataset", "censored"), used) if dataset.censored else used
    entry, problems = np.zeros(len(table)), []
    if columns.entry:
        entry = np.nan_to_num(read_numbers(table, columns.entry, used))
        late = used & ((entry > time) | (failed & (entry == time) & (entry > 0)))
        problems += table.problems(late, columns.entry, "is not before the end of the item's life")
    if dataset.discrete:
        advice = "With dataset.discrete, lives are counted."
        problems += table.problems(used & (time != np.round(time)), columns.time, "is not a whole number", advice)
        if columns.entry:
            problems += table.problems(used & (entry % 1 > 0), columns.entry, "is not a whole number", advice)
    if problems:
        raise InputError(problems)
    cost = read_numbers(table, columns.cost, used, signed=True) if columns.cost else None
    downtime = read_numbers(table, columns.downtime, used) if columns.downtime else None

    strata = with_blank(joint_codes(table, by, whole=False)) if by else None
    groups = with_blank(table.codes(columns.group)) if columns.group else None
    stratum, group = (codes.code if codes else np.zeros(len(table), dtype=np.int64) for codes in (strata, groups))
    # Sorted by content, so that the order of the rows changes nothing.
    order = np.lexsort((count, entry, ~failed, time, group, stratum))
    order = order[used[order]]
    parts = np.split(order, np.flatnonzero(run_starts(stratum[order]))[1:])
    check_strata(len(parts), "by")

    built = []
    for row in parts:
        members, labels = compact(group[row], groups.labels) if groups else (row[:0], ())
        costs, downtimes = (None if values is None else values[row] for values in (cost, downtime))
        built.append(
            Stratum(
                strata.labels[stratum[row[0]]] if strata else None,
                Clock(dataset.time_unit),
                Rows(row, np.arange(len(row)), costs, downtimes),
                lives=Lifetimes.of(time[row], failed[row], entry=entry[row], count=count[row]),
                discrete=dataset.discrete,
                groups=labels,
                group=members,
            )
        )
    notes = []
    if dataset.censored and np.array_equal(failed, used):
        text = "No row meets dataset.censored, so every item is taken to have failed. Check its spelling."
        notes.append(DataNote("none_censored", text))
    return Fleet(built, account.close(), round(float(count[used].sum())), table.reading, notes)
