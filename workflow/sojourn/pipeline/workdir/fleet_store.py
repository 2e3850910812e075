"""A fleet on a shelf: its strata, and after them all else that was made of the table."""

from dataclasses import replace
from pathlib import Path

from sojourn.histories.stratum import Fleet
from sojourn.pipeline.workdir.pickle_store import PickleStore, write_store
from sojourn.steps.runner import MOST_DRAWN, largest


def shelve_fleet(path: Path, fleet: Fleet) -> None:
    """The label has the places of the strata whose figures are drawn."""
    drawn = largest([stratum.size for stratum in fleet.strata], MOST_DRAWN)
    write_store(path, [*fleet.strata, replace(fleet, strata=[])], drawn)


def fleet_on(shelf: PickleStore) -> Fleet:
    return replace(shelf[-1], strata=shelf[:-1])
