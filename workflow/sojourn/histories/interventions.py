"""Find the time and the units of each of the spec's interventions in a log."""

from collections.abc import Iterator

import numpy as np

from sojourn.errors import SpecKeyError, quoted, suggestion
from sojourn.histories.attributes import Intervention
from sojourn.histories.labels import joint_codes
from sojourn.histories.log_rows import Entries
from sojourn.histories.windows import spec_time
from sojourn.sources.headers import fold
from sojourn.sources.table import Table
from sojourn.sources.times import Times
from sojourn.spec.analysis import Analysis

_NAMES_SEARCHED = 10_000


def read_interventions(table: Table, analysis: Analysis, entries: Entries, times: Times) -> Iterator[Intervention]:
    """With times on the log's own scale, and a flag for each history. A unit that `where` leaves out may be named."""
    for name, action in (analysis.interventions or {}).items():
        key, treated = ("interventions", name), None
        if action.units:
            dataset = analysis.dataset
            labels = [*joint_codes(table, dataset.columns.unit, whole=True).labels, *entries.units]
            codes = {fold(code): units for code, units in dataset.unit_codes.items()}
            known = set(map(fold, labels)) | set(codes)
            for index, unit in enumerate(action.units):
                if fold(unit) not in known:
                    otherwise = "A unit with no row in the log must be in dataset.units."
                    hint = suggestion(unit, list(dict.fromkeys(labels))[:_NAMES_SEARCHED], otherwise)
                    raise SpecKeyError((*key, "units", index), f"no unit {quoted(unit)}. {hint}")
            named = {fold(each) for unit in action.units for each in codes.get(fold(unit), [unit])}
            treated = np.array([fold(label) in named for label in entries.units])[entries.unit]
        # An event on the day itself may be the one that prompted the action, so it counts as before.
        yield Intervention(name, spec_time(action.date, times, (*key, "date"), upper=True), treated)
