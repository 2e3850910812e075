"""Check a spec against its data, so that every fault is found before any job runs."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from sojourn.errors import InputError, SpecKeyError
from sojourn.histories.building import build_fleet
from sojourn.histories.colouring import colour_strata
from sojourn.histories.stratum import Colours, Fleet
from sojourn.pipeline.validation.alerts import check_alerts, with_misnamed_alerts
from sojourn.pipeline.validation.part_costs import check_part_costs
from sojourn.report.house_style import HouseStyle
from sojourn.sources import reading
from sojourn.sources.data_notes import DataNote
from sojourn.sources.table import Table
from sojourn.spec.analysis import Analysis
from sojourn.spec.dataset import OTHER_SOURCES
from sojourn.spec.loading import SpecFile, load_spec
from sojourn.steps.catalogue import catalogue


@dataclass(frozen=True)
class Checked:
    """A sound spec, and all that was made of its data in checking it."""

    analysis: Analysis
    table: Table
    #: The name and SHA-256 of the source, and after units_ and meter_readings_ those of any register and readings.
    source: dict[str, str]
    fleet: Fleet
    colours: dict[str, list[Colours]]
    house_style: HouseStyle
    #: A colouring added to `table.reading`, which the fleet was built without.
    reading_grew: bool


@dataclass(frozen=True)
class CachedInput:
    """A source that has been read, and whatever an earlier run made of it that need not be made again."""

    table: Table
    source: dict[str, str]
    fleet: Fleet | None = None
    #: The colourings that passed on this fleet. `Checked.colours` leaves them out.
    colourings: Collection[str] = ()


def check(path: Path, content: bytes | None = None, as_of: str | None = None) -> Checked:
    """Raises `InputError` with all the faults that can be found at once."""
    return check_data(with_misnamed_alerts(read_spec(path, content, as_of)))


def read_spec(path: Path, content: bytes | None = None, as_of: str | None = None) -> SpecFile:
    """Its faults are kept to be reported with those of the data, unless they leave in doubt what to read or how."""
    spec = load_spec(path, catalogue(), content, as_of)
    if any(f" dataset.{key}" in text for key in ("source", *OTHER_SOURCES) for _, text in spec.faults):
        spec.refuse()
    return spec


def check_data(spec: SpecFile, cached: CachedInput | None = None) -> Checked:
    """The colours are those of the strata as the steps take them, superposed if the spec says so."""
    cached = cached or read(spec)
    analysis, table = spec.analysis, cached.table
    spec.refuse(
        SpecKeyError(key, problem)
        for key, column in analysis.named_columns()
        if (problem := table.column_problem(column))
    )
    faults = _Faults()
    colours, house_style = {}, HouseStyle()
    if analysis.report.has_files:
        with faults:
            house_style = HouseStyle.read(analysis.report.logo, analysis.report.templates, spec.path.parent)
    with faults:
        fleet = cached.fleet or build_fleet(table, analysis)
        pooled = [stratum.superposed() for stratum in fleet.strata] if analysis.combine == "superpose" else fleet.strata
        noted = dict(table.reading)
        for name, colouring in analysis.colourings.items():
            if name not in cached.colourings:
                with faults:
                    colours[name] = colour_strata(table, name, colouring, pooled)
        check_alerts(analysis, fleet)
        if not (faults.of_keys or faults.of_rows):
            check_part_costs(analysis, table, fleet, colours)
    spec.refuse(faults.of_keys, faults.of_rows)
    return Checked(analysis, table, cached.source, fleet, colours, house_style, table.reading != noted)


def read(spec: SpecFile) -> CachedInput:
    faults = _Faults()
    with faults:
        table, source = reading.read_dataset(spec.analysis.dataset, spec.path.parent)
    if faults.of_keys or faults.of_rows:
        spec.refuse(faults.of_keys, faults.of_rows)
    of_spec = [DataNote("encoding", doubt) for doubt in spec.document.doubts]
    return CachedInput(replace(table, doubts=(*of_spec, *table.doubts)), source)


class _Faults:
    """Collects what is wrong with the input, so that checking can go on."""

    def __init__(self) -> None:
        self.of_keys: list[SpecKeyError] = []
        self.of_rows: list[str] = []

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, SpecKeyError):
            self.of_keys.append(error)
        elif isinstance(error, InputError):
            self.of_rows += error.problems
        return isinstance(error, SpecKeyError | InputError)
