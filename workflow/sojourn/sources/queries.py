"""Check that a user's SQL only reads. The server's read-only session is the guard; this catches what it allows."""

import re
from collections.abc import Collection, Iterable, Iterator

from sojourn.errors import quoted

_READS = ("select", "with", "values", "table")
#: INTO makes a table or a file. The others are refused for engines that have no read-only session.
_WRITES = "insert update delete merge drop alter create truncate exec execute grant revoke deny commit rollback"
_WRITES += " call backup restore dbcc kill shutdown reconfigure openquery openrowset writetext updatetext"


def _pieces(query: str, engine: str) -> Iterator[tuple[bool, str]]:
    """Split a query into pieces, each with a flag that is true for code and false for quoted text or a comment."""
    inert = [r"/\*(?!M?!).*?(?:\*/|\Z)"]
    if engine == "mysql":
        inert += [r"(?:--(?=\s)|#)[^\n]*", *(rf"{q}(?:[^{q}\\]|\\.)*+(?:{q}|\\?\Z)" for q in "'\"")]
    else:
        inert += [r"--[^\n]*", r"'[^']*'?", r'"[^"]*"?']
    if engine in ("postgresql", "duckdb"):
        inert += [r"\b[eE]'(?:[^'\\]|\\.)*+(?:'|\\?\Z)", r"(?<!\w)\$(?P<tag>\w{0,63})\$.*?(?:\$(?P=tag)\$|\Z)"]
    else:
        inert += [r"`[^`]*`?", r"\[[^\]]*\]?"]
    position = 0
    for found in re.finditer("|".join(inert), query, re.S):
        yield True, query[position : found.start()]
        yield False, found[0]
        position = found.end()
    yield True, query[position:]


def checked_query(query: str, engine: str, parameters: Collection[str], *, guarded: bool, ordered: bool) -> str:
    """Check a query, and escape it for SQLAlchemy's `text`. Raises `ValueError` with the reason.

    A `guarded` session is read-only by the server's own means. An `ordered` query must say how its rows are sorted.
    """
    pieces = list(_pieces(query, engine))
    code = _code(pieces)
    # A column's new name and a call of a function write nothing, whatever they are called.
    plain = re.sub(r"\bas\s+(?!into\b)\w+|\b(?:truncate|insert)\s*\(", " ", code.lower())
    words = re.findall(r"(?<![\w.:@])(?:next\s+value\s+for\b|[a-z_]\w*)", plain)
    words = [" ".join(word.split()) for word in words]
    if ";" in code:
        raise ValueError("give one statement. Sojourn only reads, and runs no second one.")
    forbidden = {"into"} if guarded else {"into", "next value for", *_WRITES.split()}
    writing = next((word for word in words if word in forbidden), None)
    if not words or words[0] not in _READS or writing:
        found = f", and this has {(writing or words[0]).upper()}" if words else ""
        raise ValueError(f"the connection is read-only. Give a SELECT statement that writes nothing{found}.")
    if ordered and not re.search(r"(?i)\border\s+by\b", code):
        raise ValueError("gaps are added up in the order of the rows, so the query needs ORDER BY.")

    named = set(re.findall(r"(?<![:\w]):(\w+)", code))
    if lacking := sorted(named - set(parameters)):
        raise ValueError(f'the query has :{lacking[0]}, and "parameters" gives it no value.')
    if unused := sorted(set(parameters) - named):
        raise ValueError(f"the parameter {quoted(unused[0])} is not in the query. Write it there with : and no quotes.")
    return "".join(_for_sqlalchemy(text) if is_code else text.replace(":", "\\:") for is_code, text in pieces)


def _code(pieces: Iterable[tuple[bool, str]]) -> str:
    """The query without its comments, and with a sign for each quoted text. T-SQL's ;WITH loses its semicolon."""
    return " ".join(text if is_code else "'" * (text[0] not in "-/#") for is_code, text in pieces).strip("; \t\r\n")


def _for_sqlalchemy(code: str) -> str:
    """It would misread a parameter that is followed by a cast, and it puts its own brackets round a list."""
    code = re.sub(r"(?i)\b(in\s*)\(\s*(:\w+)\s*\)", r"\1 \2", code.replace(";", " "))
    return re.sub(r"(?<![:\w])(:\w+)(?=::)", r"(\1)", code)


def list_parameters(query: str, engine: str) -> set[str]:
    """The parameters that follow IN, and so are lists even if they have only one value."""
    return set(re.findall(r"(?i)\bin\s*(?:\(\s*(?=:\w+\s*\)))?:(\w+)", _code(_pieces(query, engine))))


def table_parts(name: str) -> list[str]:
    """The parts of a name such as dbo.orders, [dbo].[Work Orders] or "works"."A.B", without their quotes."""
    quoted_part = r"""\[((?:[^\]]|\]\])*)\]|"((?:[^"]|"")*)"|`([^`]*)`"""
    parts = re.findall(rf"(?:^|\.)(?:(?:{quoted_part})(?=\.|$)|([^.]*))", name)
    return [
        brackets.replace("]]", "]") or quotes.replace('""', '"') or ticks or bare
        for brackets, quotes, ticks, bare in parts
    ]
