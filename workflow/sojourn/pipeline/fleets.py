"""A fleet on a shelf: its strata, and after them all else that was made of the table."""

from dataclasses import replace
from pathlib import Path

from sojourn.histories.stratum import Fleet
from sojourn.pipeline.shelves import Shelf, shelve


def shelve_fleet(path: Path, fleet: Fleet) -> None:
    """The label has the size of each stratum."""
    shelve(path, [*fleet.strata, replace(fleet, strata=[])], [stratum.size for stratum in fleet.strata])


def fleet_on(shelf: Shelf) -> Fleet:
    return replace(shelf[-1], strata=shelf[:-1])
