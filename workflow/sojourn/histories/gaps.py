"""Times that are given as the gaps between one unit's rows."""

import numpy as np
import polars as pl

from sojourn.histories.labels import joint_codes
from sojourn.sources.numbers import read_numbers
from sojourn.sources.table import Table
from sojourn.sources.times import Times
from sojourn.spec.dataset import Columns
from sojourn.stats.arrays import Flags


def cumulative_times(table: Table, columns: Columns, rows: Flags) -> Times:
    """The times of `rows`. Every row of their units adds its gap, even one that `where` leaves out."""
    unit = joint_codes(table, columns.unit, whole=True).code if columns.unit else np.zeros(len(table), dtype=np.int64)
    counted = table.records & ~table.listed & (unit >= 0) & np.isin(unit, unit[rows])
    gap = np.nan_to_num(read_numbers(table, columns.time, counted, blank=False))
    age = pl.DataFrame({"unit": unit, "gap": gap}).select(pl.col("gap").cum_sum().over("unit")).to_series()
    # So that 0.1 and 0.2 come to the 0.3 that the spec or another unit has.
    return Times(np.where(rows & counted, age.round_sig_figs(13).to_numpy(), np.nan), False, "added up from gaps")
