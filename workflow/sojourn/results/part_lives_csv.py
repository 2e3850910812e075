"""tables/part_lives.csv: every life of every part, with the lines that began and ended it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from sojourn.histories.parts import CAUSES, Part
from sojourn.histories.stratum import Clock, Colours, Stratum
from sojourn.results.tables import ResultTable, csv_lines, safe_cell
from sojourn.stats.arrays import Floats, Ints

_COLUMNS = (
    *("stratum", "colouring", "part", "unit", "position", "start", "end", "entry", "age", "began", "ended"),
    *("repairs", "start_line", "end_line", "start_file", "end_file"),
)
#: What is done to each text before it goes into a cell.
_Guard = Callable[[str | None], str | None]


def write_part_lives(path: Path, strata: Sequence[Stratum], colourings: Mapping[str, Sequence[Colours]]) -> None:
    """There may be millions, so polars writes them, a part at a time."""
    with path.open("wb") as file:
        file.write(csv_lines([_COLUMNS]).encode())
        for frame in _frames(strata, colourings, safe_cell):
            frame.write_csv(file, include_header=False, line_terminator="\r\n")


def part_lives_table(strata: Sequence[Stratum], colourings: Mapping[str, Sequence[Colours]]) -> ResultTable:
    rows = (row for frame in _frames(strata, colourings, lambda text: text) for row in frame.iter_rows())
    return ResultTable(
        "part_lives", "Every life of every part, with the lines that began and ended it.", _COLUMNS, rows
    )


def _frames(
    strata: Sequence[Stratum], colourings: Mapping[str, Sequence[Colours]], guard: _Guard
) -> Iterator[pl.DataFrame]:
    """The lives of each part in turn. A life of no length is left out."""
    for index, stratum in enumerate(strata):
        units = _texts(stratum.units, guard)
        for name, each in colourings.items():
            colours = each[index]
            assert colours.parts
            for part in colours.parts.each:
                yield pl.DataFrame(_columns(stratum, units, name, colours, part, guard)).filter(part.watched)


def _texts(labels: Sequence[str | None], guard: _Guard) -> pl.Series:
    """With a null at the end, for the index -1."""
    return pl.Series([*map(guard, labels), None], dtype=pl.String)


def _times(clock: Clock, time: Floats) -> pl.Series:
    distinct, index = np.unique(time, return_inverse=True)
    return pl.Series(clock.each_written(distinct)).gather(index)


def _columns(
    stratum: Stratum, units: pl.Series, colouring: str, colours: Colours, part: Part, guard: _Guard
) -> dict[str, pl.Series]:
    parts, same = colours.parts, np.zeros(len(part.unit), dtype=np.int64)
    assert parts

    def of_rows(values: Ints, row: Ints) -> Ints:
        return np.where(row >= 0, values[row], -1) if len(values) else same - 1

    lines = (pl.Series(of_rows(parts.rows.line, row)).replace(-1, None) for row in (part.first_row, part.last_row))
    files = _texts(parts.rows.files, guard)
    columns = (
        *(_texts([label], guard).gather(same) for label in (stratum.name, colouring, colours.label(part.code))),
        units.gather(part.unit),
        _texts(parts.positions, guard).gather(part.position.astype(np.int64)),
        *(_times(stratum.clock, time) for time in (part.begin, part.end)),
        *(pl.Series(age) for age in (part.entry, part.age)),
        *(_texts(CAUSES, guard).gather(cause.astype(np.int64)) for cause in (part.began, part.ended)),
        pl.Series(part.repairs),
        *lines,
        *(files.gather(of_rows(parts.rows.file, row)) for row in (part.first_row, part.last_row)),
    )
    return dict(zip(_COLUMNS, columns, strict=True))
