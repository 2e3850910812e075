"""The rows of a source, as text, each with the line it came from."""

import bisect
import io
import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from sojourn.errors import InputError, quoted, suggestion
from sojourn.sources.data_notes import DataNote
from sojourn.sources.headers import fold
from sojourn.sources.places import Places
from sojourn.stats.arrays import Flags, Ints
from sojourn.wording.numbers import counted

#: No header can have these names, because headers lose their outer spaces.
_LINE, _ASIDE = " line", " aside"
#: In a Parquet file, the rows of the meter readings follow the others, in columns whose names begin with this.
_METER = " meter "
_EXAMPLES = 5
#: The key of `Table.reading` that lists what was mended.
MENDED = "mended"
EXCLUDE = 'To leave such rows out and list them, set "on_bad_rows: exclude" in dataset.'


def spelt_as(text: pl.Series, codes: Collection[str]) -> Ints:
    """The rows that hold one of these codes, in any case. Most cells are ruled out by their length alone."""
    folded = [fold(code) for code in codes]
    rows = (text.str.len_chars() <= max(map(len, folded), default=0)).arg_true()
    return rows.filter(text.gather(rows).str.to_lowercase().is_in(folded)).to_numpy().astype(np.int64)


def distinct_cells(text: pl.Series) -> tuple[pl.Series, Ints]:
    """A column's distinct cells, and each row's index into them. A null gets -1, where an empty cell is added."""
    distinct = text.drop_nulls().unique(maintain_order=True)
    if not len(distinct):
        index = np.full(len(text), -1)
    elif len(distinct) < len(text) // 10:
        index = text.cast(pl.Enum(distinct)).to_physical().cast(pl.Int64).fill_null(-1).to_numpy()
    else:
        place = pl.Series(np.arange(len(distinct)))
        index = text.replace_strict(distinct, place, default=-1, return_dtype=pl.Int64).to_numpy()
    return distinct.extend_constant("", 1), index


class Unreadable(InputError):
    """Cells that cannot be read. `rows` marks the rows that `on_bad_rows: exclude` would leave out."""

    def __init__(self, problems: list[str], rows: Flags) -> None:
        super().__init__(problems)
        self.rows = rows


class Unsettled(InputError):
    """A column that can be read in two ways. The source's `key` settles it, and `choices` has the likeliest first."""

    def __init__(self, problem: str, key: str, choices: Sequence[str], *, clear: bool = False) -> None:
        super().__init__(problem)
        self.key, self.choices = key, choices
        #: There is little doubt of the first choice.
        self.clear = clear


@dataclass(frozen=True)
class Conventions:
    """How a source writes its values: what the spec says, and what the format implies."""

    #: Where in the spec they are set.
    key: str = "dataset.source"
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    date_order: str | None = None
    date_numbers: str | None = None
    time_zone: str | None = None
    #: Whether the format takes 1.234 to be a little over one, unless the column shows otherwise.
    point_by_default: bool = True
    #: Whether cells that are stored as numbers, and so have a point, may stand among cells of text.
    mixed: bool = False
    #: The columns, folded, that are stored as numbers throughout.
    numeric: tuple[str, ...] = ()
    #: Whether it is a workbook that counts its days from 1904.
    from_1904: bool = False

    @classmethod
    def of(cls, facts: dict[str, Any]) -> "Conventions":
        return replace(cls(**facts), missing=tuple(facts["missing"]), numeric=tuple(facts["numeric"]))


@dataclass(frozen=True)
class Register:
    """An asset register that is joined to the log. Its own rows, one a unit, follow the log's."""

    name: str
    first_row: int
    #: The columns that it gives, and among them those of each unit's commissioning and retirement.
    columns: tuple[str, ...]
    start: str | None
    end: str | None
    conventions: Conventions
    #: The column of each unit's size.
    size: str | None = None


@dataclass(frozen=True)
class Codes:
    """A column as numbers that index `labels`, which are sorted. A missing value is -1."""

    code: Ints
    labels: list[str]

    @classmethod
    def of(cls, text: pl.Series) -> "Codes":
        """Spellings that differ only in case are one code, shown in the commonest spelling."""
        distinct, index = distinct_cells(text)
        spellings = (
            pl.DataFrame({"text": distinct[:-1], "rows": np.bincount(index + 1, minlength=len(distinct))[1:]})
            .with_row_index("place")
            .with_columns(folded=pl.col("text").str.to_lowercase())
            .sort("folded", "rows", "text", descending=[False, True, False])
            .with_columns(code=pl.col("folded").rle_id().cast(pl.Int64))
        )
        code = np.full(len(distinct), -1)
        code[spellings["place"].to_numpy()] = spellings["code"].to_numpy()
        labels = spellings.unique("code", keep="first", maintain_order=True)["text"]
        return cls(code[index], labels.to_list())


@dataclass(frozen=True)
class Table:
    #: What messages call the source.
    name: str
    #: Text with outer spaces removed. A blank cell is null.
    cells: pl.DataFrame
    line: Ints
    conventions: Conventions = field(default_factory=Conventions)
    #: What was detected in reading it, for the user to check. Reading a column may add to it.
    reading: dict[str, str] = field(default_factory=dict)
    #: Why a column may not be used, by its folded name.
    unusable: dict[str, str] = field(default_factory=dict)
    #: What did not stop the reading, but should be checked.
    doubts: tuple[DataNote, ...] = ()
    #: Where the rows come from several files: each one's first row, by its name.
    files: dict[str, int] = field(default_factory=dict)
    #: The rows that hold no record, by the reason. Their cells are blank.
    aside: dict[str, Ints] = field(default_factory=dict)
    register: Register | None = None
    #: Where parts of the log have conventions of their own: each part's first row, and those conventions.
    sections: tuple[tuple[int, Conventions], ...] = ()
    meter_readings: "Table | None" = None

    def __len__(self) -> int:
        return len(self.line)

    @cached_property
    def _headers(self) -> dict[str, str]:
        return {fold(header): header for header in self.cells.columns}

    def has(self, name: str) -> bool:
        return fold(name) in self._headers

    def header(self, name: str) -> str:
        """The source's own spelling of a column's name."""
        return self._headers[fold(name)]

    def column_problem(self, name: str) -> str | None:
        if fold(name) in self.unusable:
            return self.unusable[fold(name)]
        if not self.has(name):
            where = f"{self.name} or {self.register.name}" if self.register else self.name
            return f"no column {quoted(name)} in {where}. {suggestion(name, self.cells.columns)}"
        return None

    def from_register(self, name: str) -> bool:
        return self.register is not None and self.header(name) in self.register.columns

    def conventions_of(self, name: str) -> Conventions:
        return self.register.conventions if self.register and self.from_register(name) else self.conventions

    @property
    def n_logged(self) -> int:
        """The number of rows that are the log's own."""
        return self.register.first_row if self.register else len(self)

    @property
    def listed(self) -> Flags:
        """Which rows are the asset register's, and not the log's."""
        return np.arange(len(self)) >= self.n_logged

    @property
    def records(self) -> Flags:
        """Which rows hold a record: all but the totals, repeated headers and others that were set aside."""
        kept = np.ones(len(self), dtype=bool)
        for rows in self.aside.values():
            kept[rows] = False
        return kept

    @cached_property
    def _files(self) -> tuple[list[str], list[int]]:
        return (list(self.files), list(self.files.values())) if self.files else ([self.name], [0])

    def file_of(self, row: int | np.integer[Any]) -> str:
        names, first_rows = self._files
        return names[bisect.bisect(first_rows, int(row)) - 1]

    def file_numbers(self, rows: Ints) -> Ints:
        """The index of each row's file."""
        return np.searchsorted(self._files[1], rows, "right") - 1

    def places(self, rows: Ints) -> Places:
        if self.file_of(0) == self.file_of(self.n_logged - 1):
            return Places(self.line[rows])
        return Places(self.line[rows], tuple(self.files), self.file_numbers(rows))

    def place(self, row: int | np.integer[Any]) -> str:
        """A row's file and line, as a message begins."""
        return f"{self.file_of(row)}:{self.line[row]}"

    def text(self, name: str) -> pl.Series:
        """A column as it was written, with codes for a missing value such as NA left in."""
        return self.cells[self.header(name)]

    def values(self, name: str) -> pl.Series:
        """A column with null for blank cells and for the codes that mean a missing value."""
        text = self.text(name)
        if text.name not in self._absent:
            parts = self._sections_of(name)
            self._absent[text.name] = np.concatenate(
                [rows.start + spelt_as(text[rows], own.missing) for rows, own in parts]
            )
        return text.clone().scatter(absent, None) if len(absent := self._absent[text.name]) else text

    @cached_property
    def _absent(self) -> dict[str, Ints]:
        """By column, as far as they have been looked for: the rows that have a code for a missing value."""
        return {}

    def _sections_of(self, name: str) -> list[tuple[slice, Conventions]]:
        if not self.sections or self.from_register(name):
            return [(slice(0, len(self)), self.conventions_of(name))]
        ends = [*(first for first, _ in self.sections[1:]), len(self)]
        return [(slice(first, end), own) for (first, own), end in zip(self.sections, ends, strict=True)]

    def each_section(self, name: str) -> Iterator[tuple["Table", Flags]]:
        """For each part of the log that has its own conventions: the table with this column blank outside that part,
        and flags for the part's rows."""
        if len(sections := self._sections_of(name)) == 1:
            yield self, np.ones(len(self), dtype=bool)
            return
        for rows, conventions in sections:
            inside = np.zeros(len(self), dtype=bool)
            inside[rows] = True
            yield replace(self.blanked(name, ~inside), conventions=conventions, sections=()), inside

    def blanked(self, name: str, rows: Flags) -> "Table":
        """The table without this column's cells in these rows."""
        return self.with_column(name, self.text(name).set(pl.Series(rows), None))

    def with_column(self, name: str, cells: pl.Series) -> "Table":
        """The table with a new column, or with new cells in one that it has."""
        return replace(self, cells=self.cells.with_columns(cells.alias(self.header(name) if self.has(name) else name)))

    def noting(self, *notes: DataNote) -> "Table":
        return replace(self, doubts=(*self.doubts, *notes))

    def mended(self, what: str) -> None:
        """Record in `reading` that cells were not taken as they stand."""
        if what not in (before := self.reading.get(MENDED, "")):
            self.reading[MENDED] = f"{before}, {what}" if before else what

    def codes(self, name: str) -> Codes:
        return Codes.of(self.values(name))

    def setting_aside(self, rows: Flags, reason: str) -> "Table":
        if not (rows := rows & self.records).any():
            return self
        before = self.aside.get(reason, np.zeros(0, dtype=np.int64))
        cells = self.cells.select(pl.when(pl.Series(~rows)).then(pl.nth(i)) for i in range(self.cells.width))
        return replace(self, cells=cells, aside=self.aside | {reason: np.union1d(before, np.flatnonzero(rows))})

    def problems(self, rows: Flags | Ints, name: str, fault: str, advice: str = "") -> list[str]:
        """A message for each of the first few distinct cells at fault in these rows, and a count of the rest."""
        index = np.flatnonzero(rows) if rows.dtype == bool else np.unique(rows).astype(np.int64)
        if not len(index):
            return []
        if self.from_register(name) and index[-1] >= self.n_logged:
            index = index[index >= self.n_logged]
        cells = (
            pl.DataFrame({"text": self.text(name).gather(index), "row": index})
            .group_by("text")
            .agg(pl.col("row").min(), rows=pl.len())
            .sort("row")
        )
        messages = [
            f"{self.place(row)}: {self.header(name)} {'(blank)' if text is None else quoted(text)} {fault} "
            f"({counted(rows, 'row')})."
            for text, row, rows in cells.head(_EXAMPLES).iter_rows()
        ]
        if rest := cells["rows"][_EXAMPLES:].sum():
            more = counted(int(rest), "more row")
            messages.append(f"{self.place(cells['row'][_EXAMPLES])}: the same holds for {more}, from this line on.")
        messages[-1] += f"\n  {advice}" if advice else ""
        return messages

    def as_parquet(self, columns: list[str] | None = None, *, quickly: bool = False) -> bytes:
        """The table as Parquet, for `read` to load. With `columns`, it keeps those and the register's roles."""
        frame, facts = self._stored(columns)
        if self.meter_readings is not None:
            readings, facts["meter_readings"] = self.meter_readings._stored(None)
            frame = pl.concat([frame, readings.rename(lambda name: _METER + name)], how="diagonal")
        file = io.BytesIO()
        how: dict[str, Any] = {"compression": "lz4", "statistics": False} if quickly else {}
        frame.rechunk().write_parquet(file, metadata={"sojourn": json.dumps(facts)}, **how)
        return file.getvalue()

    def _stored(self, columns: list[str] | None) -> tuple[pl.DataFrame, dict[str, Any]]:
        cells = self.cells
        if columns is not None:
            own = filter(None, (listed.start, listed.end, listed.size)) if (listed := self.register) else ()
            cells = cells.select(cells[name] for name in dict.fromkeys(map(self.header, (*columns, *own))))
        facts = {key: getattr(self, key) for key in ("name", "reading", "unusable", "doubts", "files")}
        facts["kinds"] = [doubt.kind for doubt in self.doubts]
        facts |= {"conventions": asdict(self.conventions), "register": self.register and asdict(self.register)}
        facts["sections"] = [(first, asdict(conventions)) for first, conventions in self.sections]
        reason = pl.repeat(None, len(self), dtype=pl.String, eager=True).rename(_ASIDE)
        for why, rows in self.aside.items():
            reason.scatter(rows, why)
        return cells.with_columns(pl.Series(_LINE, self.line), reason), facts

    @classmethod
    def read(cls, path: Path) -> "Table":
        # Opened here, because polars would take brackets in a path for a pattern.
        with path.open("rb") as file:
            facts = json.loads(pl.read_parquet_metadata(file)["sojourn"])
            file.seek(0)
            frame = pl.read_parquet(file)
        if theirs := facts.get("meter_readings"):
            columns = [frame.drop_in_place(name) for name in frame.columns if name.startswith(_METER)]
            logged = frame[_LINE].count()
            readings = pl.DataFrame({each.name.removeprefix(_METER): each[logged:] for each in columns})
            frame, facts["meter_readings"] = frame[:logged], cls._restored(readings, theirs)
        return cls._restored(frame, facts)

    @classmethod
    def _restored(cls, frame: pl.DataFrame, facts: dict[str, Any]) -> "Table":
        facts["doubts"] = tuple(map(DataNote, facts.pop("kinds", repeat("other")), facts["doubts"]))
        facts["conventions"] = Conventions.of(facts["conventions"])
        facts["sections"] = tuple((first, Conventions.of(own)) for first, own in facts.get("sections", ()))
        if listed := facts["register"]:
            listed |= {"columns": tuple(listed["columns"]), "conventions": Conventions.of(listed["conventions"])}
            facts["register"] = Register(**listed)
        reason, line = frame.drop_in_place(_ASIDE), frame.drop_in_place(_LINE).to_numpy()
        aside = {why: (reason == why).arg_true().to_numpy().astype(np.int64) for why in reason.drop_nulls().unique()}
        return cls(cells=frame, line=line, aside=aside, **facts)
