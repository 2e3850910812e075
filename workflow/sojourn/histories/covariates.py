"""Read the columns of `dataset.covariates` and a register's sizes, for each unit of a log or for each life."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sojourn.errors import SpecKeyError, quoted
from sojourn.histories.attributes import Attributes, Covariate
from sojourn.histories.labels import constant_within, sorts_events
from sojourn.histories.log_rows import Entries
from sojourn.sources.dates import Dates
from sojourn.sources.numbers import any_numbers, read_numbers
from sojourn.sources.table import Table
from sojourn.spec.covariates import Form
from sojourn.spec.dataset import Dataset
from sojourn.stats.arrays import Flags, Floats

#: A column holds numbers, or dates, if this share of its cells read as such. Any other cell is then a slip.
_MOSTLY = 0.8
_CELLS_TRIED_AS_DATES = 200


def covariates_of_rows(table: Table, dataset: Dataset, rows: Flags) -> Iterator[Covariate]:
    """Each covariate, with an entry for every row of the table. Only the cells of `rows` must be readable."""
    for index, (column, stated) in enumerate(dataset.named_covariates):
        name, form = table.header(column), stated or _form(table, column, rows, index)
        if form == "category":
            codes = table.codes(name)
            yield Covariate(name, form, np.where(codes.code < 0, np.nan, codes.code), tuple(codes.labels))
        else:
            advice = f'If its values are labels, write "{{{name}: category}}" in dataset.covariates.'
            yield Covariate(name, form, read_numbers(table, name, rows, signed=True, dash=np.nan, advice=advice))


def _form(table: Table, name: str, rows: Flags, index: int) -> Form:
    cells = table.values(name).filter(rows).drop_nulls()
    if not len(cells) or np.mean(~np.isnan(any_numbers(cells))) >= _MOSTLY:
        return "number"
    some = cells.head(_CELLS_TRIED_AS_DATES)
    if np.mean(Dates.of(some).readable & some.str.contains("[0-9]{4}|[0-9].+[-/.].*[0-9]{2}").to_numpy()) >= _MOSTLY:
        raise SpecKeyError(
            ("dataset", "covariates", index),
            f"{quoted(table.header(name))} holds dates. For each unit's age, name it as dataset.units.columns.start, "
            'or as dataset.columns.start for lifetimes. For its year, use "derive".',
        )
    return "category"


def unit_attributes(table: Table, dataset: Dataset, entries: Entries, time: Floats, as_of: float) -> Attributes:
    """The attributes of each history. `time` has an entry for each row, and no row after `as_of` is looked at."""
    member, own = entries.member[entries.history], ~entries.shared & ~(time[entries.row] > as_of)
    in_register = np.bincount(member[table.listed[entries.row]], minlength=entries.n_histories) > 0
    attributes = Attributes(listed=in_register[entries.member] if table.register else None)
    size = table.register.size if table.register else None
    if not (dataset.covariates or size):
        return attributes
    order = np.flatnonzero(own)[np.argsort(time[entries.row[own]], kind="stable")]
    row, member = entries.row[order], member[order]
    rows = np.bincount(row, minlength=len(table)) > 0

    def of_units(covariate: Covariate) -> Covariate:
        distinct, code = np.unique(covariate.value[row], return_inverse=True)
        code[np.isnan(distinct[code])] = -1
        first, differs = constant_within(member, code, entries.n_histories)
        of_each = replace(covariate, value=np.r_[distinct, np.nan][first[entries.member]])
        if not differs.any():
            return of_each
        changes = (np.bincount(member[differs], minlength=entries.n_histories) > 0)[entries.member]
        of_events = sorts_events(table, covariate.name, row[code >= 0], member[code >= 0])
        return replace(of_each, changes=changes, of_events=of_events)

    sizes = None
    if size and dataset.units:
        sizes = of_units(Covariate(str(dataset.units.columns.size), "log", read_numbers(table, size, rows)))
        if not sizes.known.any():
            raise SpecKeyError(("dataset", "units", "columns", "size"), "no unit has a size above 0 in this column.")
    return replace(attributes, covariates=tuple(map(of_units, covariates_of_rows(table, dataset, rows))), size=sizes)
