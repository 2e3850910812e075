"""Lists that were printed for a screen or a page, as SAP and the SQL tools print them: rules, headings and counts."""

import re

import numpy as np
import polars as pl

from sojourn.sources.grid import Grid, check_size
from sojourn.sources.headers import HEAD

RULE = r"^[-=_+|:,; \t]*$"
#: What a SQL tool prints below the rows.
ROW_COUNT = r"(?i)^\s*(\([0-9,.]+ (rows?|row\(s\)|zeilen?)( \w+)?\)|[0-9,.]+ rows? (selected|in set|returned).*)\s*$"
_RULE, _DASHES = re.compile(RULE), re.compile("---|===|___")
_OF_COLUMNS = re.compile(r" *-+( +-+)+ *")


def is_rule(line: str) -> bool:
    return bool(_RULE.match(line) and _DASHES.search(line))


def rules(lines: pl.Series) -> list[int]:
    return (lines.str.contains(RULE) & lines.str.contains(_DASHES.pattern)).arg_true().to_list()


def read_fixed_width(name: str, lines: pl.Series) -> Grid | None:
    """Read a list whose columns are marked by runs of dashes under their names. None if it is not such a list.

    An index into `lines` is a line's number.
    """
    head = lines[: 2 * HEAD].str.slice(0, 100_000).to_list()
    under = next((line for line in range(2, len(head)) if is_rule(head[line]) and _OF_COLUMNS.fullmatch(head[line])), 0)
    if not under:
        return None
    starts = [0, *(run.start() for run in list(re.finditer("-+", head[under]))[1:])]
    names, ends = head[under - 1], [*starts[1:], None]
    header = [names[begin:end] for begin, end in zip(starts, ends, strict=True)]
    if not names.strip() or any(cell[-1:].strip() for cell in header[:-1]) or re.search(r"\t|\|", names):
        return None
    body, line = lines[under:], np.arange(under, len(lines))
    check_size(name, len(body), len(starts))
    columns = [body.str.slice(begin, end and end - begin) for begin, end in zip(starts, ends, strict=True)]
    aside = {under + row: "rule" for row in rules(body)}
    aside |= {under + row: "footer" for row in body.str.contains(f"{ROW_COUNT}|^Completion time: ").arg_true()}
    across = np.any([body.str.slice(begin - 1, 1).str.contains(r"\S").to_numpy() for begin in starts[1:]], axis=0)
    fault = "this row does not line up with the dashes under the header.\n  Look for a line break in its text."
    malformed = {row: f"{name}:{row}: {fault}" for row in line[across].tolist() if row not in aside}
    reading = {"columns": "of fixed width", "header": f"on line {under - 1}"}
    return Grid(name, header, columns, line, reading, [], malformed, aside=aside)
