"""The whole way from a table to strata, for either kind of data."""

from dataclasses import replace

import numpy as np

from sojourn.errors import InputError
from sojourn.histories.events import build_histories
from sojourn.histories.lives import build_lives
from sojourn.histories.stratum import Fleet
from sojourn.sources.data_notes import DataNote
from sojourn.sources.table import EXCLUDE, MENDED, Table, Unreadable
from sojourn.spec.analysis import Analysis
from sojourn.wording.numbers import counted


def build_fleet(table: Table, analysis: Analysis) -> Fleet:
    """Under `on_bad_rows: exclude`, the unreadable rows of one column are set aside and the build starts again."""
    dataset, notes = analysis.dataset, list(table.doubts)
    while True:
        table = replace(table, reading=dict(table.reading))
        try:
            lives = dataset.kind == "lifetimes"
            fleet = build_lives(table, analysis) if lives else build_histories(table, analysis)
            if fleet.strata[0].watch.tallied_by and not dataset.columns.count:
                # Rows that give only their month are alike by chance.
                notes = [note for note in notes if note.kind != "duplicates"]
            assumed = (*fleet.assumed, *["mended"] * (MENDED in fleet.reading))
            left_out = table.places(np.flatnonzero(fleet.excluded >= 0))
            return replace(fleet, notes=[*notes, *fleet.notes], left_out=left_out, assumed=assumed)
        except Unreadable as error:
            bad = error.rows & table.records
            # Most of a column is no accident, and one lost gap or unit would change what the other rows mean.
            most = 2 * (bad.sum() + len(table.aside.get("bad_row", ()))) > table.n_logged
            if most or dataset.gaps or not bad.any() or (bad & table.listed).any():
                raise
            if dataset.on_bad_rows == "error":
                raise InputError([*error.problems[:-1], f"{error.problems[-1]}\n  {EXCLUDE}"]) from None
            first = error.problems[0].splitlines()[0].rpartition(" (")[0]
            text = f"{first}. It is left out, as is each such row ({counted(int(bad.sum()), 'row')})."
            notes.append(DataNote("bad_rows", text))
            table = table.setting_aside(bad, "bad_row")
