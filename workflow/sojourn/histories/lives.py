"""From a table with one row an item to the lives of each stratum."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sojourn.errors import InputError
from sojourn.histories.attributes import Attributes
from sojourn.histories.covariates import covariates_of_rows
from sojourn.histories.dated_lives import dated_lives
from sojourn.histories.downtime import lengths_of_time
from sojourn.histories.exclusions import RowAccount
from sojourn.histories.inspections import check_order, endless, inspection_notes
from sojourn.histories.labels import check_strata, compact, joint_codes, with_blank
from sojourn.histories.planned import planned_rows
from sojourn.histories.selection import rows_meeting
from sojourn.histories.stratum import Clock, Fleet, Items, Rows, Stratum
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
from sojourn.stats.lifetimes import Lifetimes, new_ages
from sojourn.stats.survival.heaping import heaps
from sojourn.wording.numbers import counted

#: No life is judged if this share of the items are survivors with no age, or twice it of the failures have none.
_MANY_AGELESS = 0.05


def build_lives(table: Table, analysis: Analysis) -> Fleet:
    dataset, by = analysis.dataset, analysis.by
    account, columns, clock = RowAccount(table), dataset.columns, Clock(dataset.time_unit)
    if dataset.where:
        account.exclude(~rows_meeting(table, dataset.where, ("dataset", "where")), "where")
    dated = dated_lives(table, dataset, account) if columns.start else None
    if dated:
        clock, time, last_good, running = dated.clock, dated.time, dated.last_good, dated.running
    else:
        time, last_good, running = _ages(table, dataset, account.open, clock)
    ageless = account.open & np.isnan(time)
    account.exclude(ageless, "no_time")
    count = read_counts(table, columns.count, account.open)
    account.exclude(count == 0, "zero_count")
    failed = account.open
    if dataset.censored:
        failed &= ~rows_meeting(table, dataset.censored, ("dataset", "censored"), failed)
    if dated:
        _check_undated_failures(table, dataset, failed, dated.open_ended)
    elif columns.last_good:
        _check_undated_failures(table, dataset, failed, running)
    failed &= ~running
    if dataset.censored:
        account.exclude(_without_status(table, analysis, failed), "no_status")
    used = account.open
    if not used.any():
        raise account.nothing_left()
    account.use(used)

    failed &= used
    if last_good is not None:
        check_order(table, columns, last_good, time, failed)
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
        if last_good is not None:
            parted = failed & (np.nan_to_num(last_good) % 1 > 0)
            problems += table.problems(parted, str(columns.last_good), "is not a whole number", advice)
    if problems:
        raise InputError(problems)
    cost = read_costs(table, listed(columns.cost or ()), used)
    downtime = lengths_of_time(table, columns.downtime, used, clock, 1.0) if columns.downtime else None

    strata = with_blank(joint_codes(table, by, whole=False)) if by else None
    groups = with_blank(table.codes(columns.group)) if columns.group else None
    stratum, group = (codes.code if codes else np.zeros(len(table), dtype=np.int64) for codes in (strata, groups))
    # Sorted by content, so that the order of the rows changes nothing.
    low = time if last_good is None else np.where(failed & ~np.isnan(last_good), last_good, time)
    attributes = Attributes(tuple(covariates_of_rows(table, dataset, used)))
    order = np.lexsort((count, low, entry, ~failed, time, group, stratum))
    order = order[used[order]]
    parts = np.split(order, np.flatnonzero(run_starts(stratum[order]))[1:])
    check_strata(len(parts), "by")

    built, names = [], with_blank(joint_codes(table, columns.unit, whole=False)) if columns.unit else None
    lines = table.places(np.arange(len(table))).line
    planned = planned_rows(table, analysis, failed)
    # A life between dates shows whether its item was removed. An age alone does not.
    in_service = ~failed & running if dated else ~failed
    for row in parts:
        members, labels = compact(group[row], groups.labels) if groups else (row[:0], ())
        costs, downtimes = (None if values is None else values[row] for values in (cost, downtime))
        built.append(
            Stratum(
                strata.labels[stratum[row[0]]] if strata else None,
                clock,
                Rows(row, np.arange(len(row)), costs, downtimes, None if planned is None else planned[row]),
                lives=Lifetimes.of(time[row], failed[row], entry=entry[row], count=count[row], last_good=low[row]),
                discrete=dataset.discrete,
                groups=labels,
                group=members,
                items=Items(lines[row], in_service[row], *(compact(names.code[row], names.labels) if names else ())),
                attributes=attributes.of(row),
            )
        )
    notes = dated.notes if dated else []
    if last_good is not None:
        notes += inspection_notes(table, columns, last_good, time, failed, used & ~failed)
    lost, some_censored = _without_ages(table, dataset, ageless, float(count @ failed), float(count[used].sum()))
    notes += lost
    if dataset.censored and np.array_equal(failed, used) and not some_censored:
        text = "No row meets dataset.censored, so every item is taken to have failed. Check its spelling."
        notes.append(DataNote("none_censored", text))
    return Fleet(built, account.close(), round(float(count[used].sum())), table.reading, notes, assumed=_assumed(built))


def _assumed(strata: list[Stratum]) -> tuple[str, ...]:
    """What there is in the lives that is not taken as it stands, in the words of `assumed` in results.json."""
    every = [stratum.lives for stratum in strata if stratum.lives is not None]
    to_failure = [lives for stratum in strata if (lives := stratum.failures.lives) is not None]
    ages = (np.unique(np.r_[lives.time, lives.entry]) for lives in every)
    found = {
        "dead_on_arrival": any(lives.dead_on_arrival.any() for lives in every),
        "heaps": not strata[0].discrete and any(heaps(replace(lives)) for lives in to_failure),
        "late_entry": any(lives.entry.any() for lives in every),
        "counted": strata[0].discrete,
        "near_ties": not all(new_ages(each).all() for each in ages),
    }
    return tuple(name for name in found if found[name])


def _ages(table: Table, dataset: Dataset, rows: Flags, clock: Clock) -> tuple[Floats, Floats | None, Flags]:
    """Each row's time and last good age, and flags for those that have only the second, so are still running."""
    columns = dataset.columns
    if not columns.last_good:
        return _lengths(table, columns.time, rows, clock), None, np.zeros(len(table), dtype=bool)
    time = _lengths(table, columns.time, rows & ~endless(table, columns.time), clock)
    last_good = _lengths(table, columns.last_good, rows, clock)
    return np.where(np.isnan(time), last_good, time), last_good, np.isnan(time)


def _without_ages(
    table: Table, dataset: Dataset, ageless: Flags, failures: float, items: float
) -> tuple[list[DataNote], bool]:
    """A note if so many survivors, or failures, have no time that the rest would mislead; and whether any survivor has.

    These rows are left out, so nothing in them is refused.
    """
    if not (dataset.censored and ageless.any()):
        return [], False
    count, running = np.ones(len(table)), np.zeros(len(table), dtype=bool)
    with suppress(InputError):
        running = ageless & rows_meeting(table, dataset.censored, ("dataset", "censored"), ageless)
        count = read_counts(table, dataset.columns.count, ageless)
    stated = np.any([table.codes(name).code >= 0 for _, name in columns_in(dataset.censored, ())], axis=0)
    survivors, failed = (round(float(count[rows].sum())) for rows in (running, ageless & ~running & stated))
    header = table.header(dataset.columns.time)
    if survivors >= _MANY_AGELESS * (items + survivors):
        text = (
            f"{counted(survivors, 'item')} that had not failed {'has' if survivors == 1 else 'have'} no {header}, and "
            "cannot be counted. Without the survivors every life comes out too short. Give each its age."
        )
    elif failed > 1 and failed >= 2 * _MANY_AGELESS * (failures + failed):
        text = (
            f"{counted(failed, 'failure')} have no {header}, and cannot be counted. Without them every life comes out "
            "too long. Give each its age, or the age by which it was found and a dataset.columns.last_good of 0."
        )
    else:
        return [], bool(survivors)
    return [DataNote("ageless_items", text)], bool(survivors)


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
