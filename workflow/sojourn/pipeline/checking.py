"""Check a spec against its data, so that every fault is found before any job runs."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from sojourn.errors import InputError, SpecKeyError
from sojourn.histories.stratum import Colours, Fleet
from sojourn.pipeline.watching import check_alerts
from sojourn.report.house_style import HouseStyle
from sojourn.spec.analysis import Analysis
from sojourn.spec.loading import SpecFile, load_spec
from sojourn.steps.catalogue import catalogue

if TYPE_CHECKING:
    from sojourn.sources.table import Table


@dataclass(frozen=True)
class Checked:
    analysis: Analysis
    table: "Table"
    #: The name and SHA-256 of the source, and as units_name and units_sha256 those of any register.
    source: dict[str, str]
    fleet: Fleet
    colours: dict[str, list[Colours]]
    house_style: HouseStyle


def check(path: Path, content: bytes | None = None, as_of: str | None = None) -> Checked:
    """Raises `InputError` with all the faults that can be found at once."""
    spec = load_spec(path, catalogue(), content, as_of)
    table, source = _read(spec)
    analysis = spec.analysis
    spec.refuse(
        SpecKeyError(key, problem)
        for key, column in analysis.named_columns()
        if (problem := table.column_problem(column))
    )
    # Imported late, so that a fault in the spec alone is reported without waiting for polars.
    from sojourn.histories.building import build_fleet
    from sojourn.histories.colouring import colour_strata

    faults = _Faults()
    colours, house_style = {}, HouseStyle()
    if analysis.report.has_files:
        with faults:
            house_style = HouseStyle.read(analysis.report.logo, analysis.report.templates, path.parent)
    with faults:
        fleet = build_fleet(table, analysis.dataset, analysis.window, analysis.by, analysis.combine)
        for name, colouring in analysis.colourings.items():
            with faults:
                colours[name] = colour_strata(table, name, colouring, fleet.strata)
        check_alerts(analysis, fleet)
    spec.refuse(faults.of_keys, faults.of_rows)
    return Checked(analysis, table, source, fleet, colours, house_style)


def _read(spec: SpecFile) -> tuple["Table", dict[str, str]]:
    # The spec is checked against its data even if it has faults, unless those leave in doubt what to read or how.
    if any(" dataset.source" in text or " dataset.units" in text for _, text in spec.faults):
        spec.refuse()
    from sojourn.sources.reading import read_dataset

    faults = _Faults()
    with faults:
        table, source = read_dataset(spec.analysis.dataset, spec.path.parent)
    if faults.of_keys or faults.of_rows:
        spec.refuse(faults.of_keys, faults.of_rows)
    return replace(table, doubts=(*spec.document.doubts, *table.doubts)), source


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
