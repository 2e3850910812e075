"""Notes on how the rows were read and used. They stop nothing, but the user should check them."""

from typing import Literal

from sojourn.wording.remarks import Remark

#: From reading the files. `more_notes` counts those that were cut from a long list.
_OfFiles = Literal[
    "encoding", "extra_cells", "stray_quotes", "formula_errors", "unsaved_formulas", "passed_over", "other_tables",
    "absent_column", "more_notes",
]  # fmt: skip
_OfRows = Literal["possible_total", "duplicates", "bad_rows", "register_rows", "none_censored"]
#: From cells that may not mean what they say.
_OfCells = Literal[
    "filled_down", "blank_units", "unit_spellings", "split_units", "rounded_units", "swapped_dates", "unsure_dates",
    "numbers_for_dates", "early_ends", "nothing_derived",
]  # fmt: skip
#: From working out which units were watched, and when.
_OfWindows = Literal["assumed_window", "uncovered_service", "unit_filter", "idle_units", "superposed"]
#: From rows that are not what they seem.
_OfRecords = Literal["rows_left_out", "future_dates", "counts", "unlisted_units", "none_planned"]


class DataNote(Remark[Literal[_OfFiles, _OfRows, _OfCells, _OfWindows, _OfRecords, "other"]]):
    """A note's sentences, with its kind. The kind is `other` in a table that release 0.1.0 stored without kinds."""
