"""Tell a file's format by its content, since names mislead, and read it."""

import re
from dataclasses import replace

from sojourn.errors import InputError, quoted
from sojourn.sources.archives import GZIP, ZIP, gunzipped, is_plain_zip, members
from sojourn.sources.data_notes import DataNote
from sojourn.sources.delimited import read_delimited, text_of
from sojourn.sources.grid import Grid, check_size
from sojourn.sources.headers import Wanted, title
from sojourn.sources.sheets import chosen_grids
from sojourn.sources.typed import read_json, read_parquet
from sojourn.spec.document import Key, dotted
from sojourn.spec.source import Source
from sojourn.wording.sentences import at_most, series

SQLITE = b"SQLite format 3\0"
_WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
_JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*([\[{]|\]\s*$))')
_MARKUP = re.compile(
    rb"(?i)\s*<(\?xml|!doctype|!--|(html|head|meta|style|body|div|table|h[1-6]|p|b|br|font|center|title)[\s>])"
)
_MIME = re.compile(rb"(?i)\s*([\w-]+:[^\n]*\n([ \t][^\n]*\n){0,9}){0,9}MIME-Version:")
_TABLES = re.compile(r"(?i)\.(csv|tsv|xls[xmb]?|ods|parquet|jsonl?|gz|zip)$")
_CHARSET = re.compile(rb"""(?i)<(?:meta|\?xml)[^>]{0,200}(?:charset|encoding)=["']?([\w-]{1,30})""")


def read_file(name: str, content: bytes, source: Source, key: Key, wanted: Wanted) -> list[Grid]:
    """Read one file of any format. There is a grid for each sheet, or each file of an archive, that is to be used."""
    if content.startswith(GZIP):
        content = gunzipped(name, content)
    if is_plain_zip(content):
        return _of_an_archive(name, content, source, key, wanted)
    return _of_one_file(name, content, source, key, wanted)


def _of_one_file(name: str, content: bytes, source: Source, key: Key, wanted: Wanted) -> list[Grid]:
    if content.startswith(_WORKBOOKS):
        from sojourn.sources.workbooks import workbook_sheets

        return chosen_grids(name, workbook_sheets(name, content), source, key, wanted)
    if content.startswith(b"PAR1") and b"\0" in content:
        return [read_parquet(name, content)]
    if content.startswith(SQLITE):
        raise InputError(f"{name}: this is a SQLite database. Give it as {{url: sqlite:///{name}, table: NAME}}.")

    def decoded(content: bytes, declared: str | None) -> tuple[bytes, str, list[DataNote]]:
        return text_of(name, content, source.encoding, declared, dotted(key), wanted.names)

    if _MIME.match(content[:4000].removeprefix(b"\xef\xbb\xbf")):
        from sojourn.sources.web_pages import archived_pages

        pages = [decoded(*page) for page in archived_pages(name, content)]
        text, (_, encoding, doubts) = b"<html>" + b"".join(page[0] for page in pages), pages[0]
    else:
        declared = _CHARSET.search(content[:4000])
        text, encoding, doubts = decoded(content, declared[1].decode() if declared else None)
    if _MARKUP.match(text):
        from sojourn.sources.web_pages import page_sheets

        grids = chosen_grids(name, page_sheets(name, text), source, key, wanted)
    else:
        grids = [read_json(name, text) if _JSON.match(text) else read_delimited(name, text, source, wanted.names)]
    return [replace(grid, reading={"encoding": encoding} | grid.reading, doubts=doubts + grid.doubts) for grid in grids]


def _of_an_archive(name: str, content: bytes, source: Source, key: Key, wanted: Wanted) -> list[Grid]:
    """The files of a zip archive that have the columns. Any others, such as a README, are passed over with a note."""
    grids: list[Grid] = []
    unfit: dict[str, list[Grid] | InputError] = {}
    for member, inner in members(name, content, source.member, key):
        try:
            found = _of_a_member(name, member, inner, source, key, wanted)
        except InputError as error:
            # A damaged file of the log must not be lost among those that hold no table.
            if source.member or _TABLES.search(member):
                raise
            unfit[member] = error
            continue
        if source.member or any(wanted.is_met_by(map(title, grid.header)) for grid in found):
            grids += found
            check_size(name, sum(len(grid.line) for grid in grids), len(found[0].header))
        else:
            unfit[member] = [] if unfit else found
    if not grids:
        first = next(iter(unfit.values()))
        if isinstance(first, InputError):
            raise first
        return first
    if unfit:
        listing = series(at_most([quoted(member) for member in unfit], 5))
        note = DataNote("other_tables", f"{name}: {listing} did not have the columns, and went unread.")
        grids[0] = replace(grids[0], doubts=[*grids[0].doubts, note])
    return grids


def _of_a_member(name: str, member: str, content: bytes, source: Source, key: Key, wanted: Wanted) -> list[Grid]:
    inner = f"{name}/{member}"
    if content.startswith(GZIP) or is_plain_zip(content):
        raise InputError(f"{inner}: this is an archive within an archive. Unpack the outer one.")
    return [replace(grid, member=member) for grid in _of_one_file(inner, content, source, key, wanted)]
