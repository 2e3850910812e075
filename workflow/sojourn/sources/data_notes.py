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
_OfWindows = Literal["assumed_window", "assumed_end", "uncovered_service", "unit_filter", "idle_units", "superposed"]
#: From rows that are not what they seem.
_OfRecords = Literal["rows_left_out", "future_dates", "counts", "totals", "unlisted_units", "none_planned"]
#: From a meter. A `backward_meter` is a column of times that falls in the file, and is named like a meter.
_OfMeters = Literal["meter_faults", "unmetered_units", "unmatched_readings", "backward_meter", "backward_times"]
_OfLives = Literal["exact_failures", "uninspected", "ageless_items"]


class DataNote(Remark[Literal[_OfFiles, _OfRows, _OfCells, _OfWindows, _OfRecords, _OfMeters, _OfLives, "other"]]):
    """A note's sentences, with its kind. The kind is `other` in a table that release 0.1.0 stored without kinds."""
