"""The first look at a spec, which loads no slow library unless the spec names a step."""

from pathlib import Path

from sojourn.errors import SpecKeyError
from sojourn.sources.csv_header_peek import plain_header
from sojourn.sources.headers import fold, no_column
from sojourn.spec.document import Key
from sojourn.spec.loading import SpecFile, load_spec
from sojourn.steps.offers import offers


def vet(path: Path, content: bytes | None = None, as_of: str | None = None) -> SpecFile:
    """Raises `InputError` where it is sure to have every fault that the full check would report."""
    spec = load_spec(path, offers(), content, as_of)
    # The spec is checked against its data even if it has faults, unless those leave in doubt what to read or how.
    if any(" dataset.source" in text or " dataset.units" in text for _, text in spec.faults):
        spec.refuse()
    dataset, named = spec.analysis.dataset, list(spec.analysis.named_columns())

    def wanting(columns: list[str]) -> list[tuple[Key, str]]:
        known = set(map(fold, columns))
        return [(key, name) for key, name in named if fold(name) not in known]

    def faulty(columns: list[str]) -> bool:
        return bool(spec.faults or wanting(columns))

    expected = [name for key, name in dataset.named_columns() if key[1] == "columns"]
    if not dataset.units and (found := plain_header(dataset.source, path.parent, expected, faulty)):
        spec.refuse(SpecKeyError(key, no_column(name, *found)) for key, name in wanting(found[1]))
    return spec
