"""From a table with one row an item to the lives of each stratum."""

import numpy as np

from sojourn.errors import InputError
from sojourn.histories.dated_lives import dated_lives
from sojourn.histories.downtime import lengths_of_time
from sojourn.histories.exclusions import RowAccount
from sojourn.histories.labels import check_strata, compact, joint_codes, with_blank
from sojourn.histories.selection import rows_meeting
from sojourn.histories.stratum import Clock, Fleet, Rows, Stratum
from sojourn.sources.data_notes import DataNote
from sojourn.sources.dates import Dates
from sojourn.sources.headers import fold
from sojourn.sources.numbers import read_costs, read_counts, read_numbers
from sojourn.sources.table import Table, Unreadable
from sojourn.spec.analysis import Analysis
from sojourn.spec.base_model import listed
from sojourn.spec.conditions import CellTest, columns_in
from sojourn.spec.dataset import Dataset
from sojourn.stats.arrays import Flags, Floats, run_starts
from sojourn.stats.lifetimes import Lifetimes


def build_lives(table: Table, analysis: Analysis) -> Fleet:
    dataset, by = analysis.dataset, analysis.by
    account, columns, clock = RowAccount(table), dataset.columns, Clock(dataset.time_unit)
    if dataset.where:
        account.exclude(~rows_meeting(table, dataset.where, ("dataset", "where")), "where")
    dated = dated_lives(table, dataset, account) if columns.start else None
    clock, time = (dated.clock, dated.time) if dated else (clock, _lengths(table, columns.time, account.open, clock))
    account.exclude(np.isnan(time), "no_time")
    count = read_counts(table, columns.count, account.open)
    account.exclude(count == 0, "zero_count")
    failed = account.open
    if dataset.censored:
        failed &= ~rows_meeting(table, dataset.censored, ("dataset", "censored"), failed)
    if dated:
        _check_undated_failures(table, dataset, failed, dated.open_ended)
        failed &= ~dated.running
    if dataset.censored:
        account.exclude(_without_status(table, analysis, failed), "no_status")
    used = account.open
    if not used.any():
        raise account.nothing_left()
    account.use(used)

    failed &= used
    entry, problems = dated.entry if dated else np.zeros(len(table)), []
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
    cost = read_costs(table, listed(columns.cost or ()), used)
    downtime = lengths_of_time(table, columns.downtime, used, clock, 1.0) if columns.downtime else None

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
                clock,
                Rows(row, np.arange(len(row)), costs, downtimes),
                lives=Lifetimes.of(time[row], failed[row], entry=entry[row], count=count[row]),
                discrete=dataset.discrete,
                groups=labels,
                group=members,
            )
        )
    notes = dated.notes if dated else []
    if dataset.censored and np.array_equal(failed, used):
        text = "No row meets dataset.censored, so every item is taken to have failed. Check its spelling."
        notes.append(DataNote("none_censored", text))
    return Fleet(built, account.close(), round(float(count[used].sum())), table.reading, notes)


def _lengths(table: Table, name: str, rows: Flags, clock: Clock) -> Floats:
    try:
        return lengths_of_time(table, name, rows, clock, 1.0)
    except Unreadable as error:
        if (
            not Dates.of(table.values(name).filter(error.rows)).readable.all()
            or 2 * error.rows.sum() <= table.values(name).count()
        ):
            raise
        advice = "For lives between two dates, name the first as dataset.columns.start, and give no entry."
        raise InputError([*error.problems[:-1], f"{error.problems[-1].splitlines()[0]}\n  {advice}"]) from None


def _check_undated_failures(table: Table, dataset: Dataset, uncensored: Flags, open_ended: Flags) -> None:
    """An item with no end is still running, unless it has a status that only failures have."""
    for name in dict.fromkeys(
        name for _, name in columns_in(dataset.censored, ()) if fold(name) != fold(dataset.columns.time)
    ):
        status = table.codes(name).code
        undated = uncensored & open_ended & (status >= 0) & np.isin(status, status[uncensored & ~open_ended])
        fault, advice = f"marks a failure, but the row has no {table.header(dataset.columns.time)}", "Give it one."
        if problems := table.problems(undated, name, fault, advice):
            raise Unreadable(problems, undated)


def _without_status(table: Table, analysis: Analysis, uncensored: Flags) -> Flags:
    """Flags those that are blank in the column of `censored`, where other failures have a code there.

    If none has, a blank is how a failure is written. If a colouring uses the column, it is a failure of unknown cause.
    """
    rules = [(fold(name), rule) for clause in analysis.dataset.censored or () for name, rule in clause.items()]
    causes = {fold(name) for colouring in analysis.colourings.values() for _, name in colouring.named_columns(())}
    name, none = rules[0][0], np.zeros(len(table), dtype=bool)
    if name in causes or any(
        own != name or (isinstance(rule, CellTest) and rule.present is not None) for own, rule in rules
    ):
        return none
    blank = uncensored & table.values(name).is_null().to_numpy()
    if not blank.any() or np.array_equal(blank, uncensored):
        return none
    table.mended(f"a blank {table.header(name)} as unknown")
    return blank
