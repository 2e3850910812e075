"""A table of counts and hours, in which each unit has its number of events and its time in service, and no dates."""

import numpy as np

from sojourn.histories.log_rows import Entries
from sojourn.histories.windows import Windows
from sojourn.sources.data_notes import DataNote
from sojourn.sources.times import Times
from sojourn.spec.analysis import Analysis
from sojourn.spec.dataset import AUTO, Dataset, FromData, Window
from sojourn.stats.arrays import Flags, Floats

NOTE = DataNote(
    "totals",
    "Each unit's rows have one time and a count, so they are taken as its events in that much time in service. Rates "
    "are worked out, but nothing that rests on when the events came.",
)


def may_be_totals(analysis: Analysis, entries: Entries, times: Times, count: Floats, recorded: Flags) -> bool:
    """Whether no unit has rows at two times, though some rows stand for several events or for none."""
    dataset = analysis.dataset
    if times.dated or not dataset.columns.count or dataset.gaps or dataset.metered or dataset.outages:
        return False
    own = recorded[entries.row]
    history, time = entries.history[own], times.value[entries.row[own]]
    latest = np.zeros(entries.n_histories)
    np.maximum.at(latest, history, time)
    whole = analysis.window == Window() and analysis.combine != "superpose"
    return whole and bool(np.all(time == latest[history]) and np.any(count[recorded] != 1))


def ending_at_each_time(dataset: Dataset) -> Dataset:
    """Where the spec is silent, a unit is watched to its row's time, even if it had no event."""
    if not dataset.observation.says("end", AUTO, "last_event"):
        return dataset
    observation = dataset.observation.model_copy(update={"end": FromData(column=dataset.columns.time)})
    return dataset.model_copy(update={"observation": observation})


def end_their_windows(entries: Entries, times: Times, recorded: Flags, windows: Windows) -> bool:
    """A row at any other time is an event, and no total."""
    own = recorded[entries.row]
    return bool(np.all(times.value[entries.row[own]] == windows.end[entries.history[own]]))
