"""Where the rows come from, and how to read them."""

import codecs
import re
import zoneinfo
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_serializer, field_validator, model_validator

from sojourn.errors import quoted, suggestion
from sojourn.limits import MOST_SOURCES
from sojourn.spec.base_model import Section, Text, Texts, listed, refusal
from sojourn.spec.database_urls import concealed, is_url
from sojourn.spec.document import Key

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe"}
DEFAULT_TIMEOUT = 600.0
_FOR_FILES = ("sheet", "sheet_column", "member", "header_row", "encoding", "delimiter", "fill_down")
_FOR_DATABASES = ("query", "table", "parameters", "timeout")

DateNumbers = Literal[
    "none", "serial", "serial_1904", "unix", "unix_ms", "yyyymmdd", "yyyymmddhhmmss", "yyyymmddhhmm", "yyyymmddhh",
    "yyyymm", "yyyyww", "yyyy", "yymmdd", "ddmmyyyy", "mmddyyyy", "ddmmyy", "mmddyy", "yyyyddd", "jde",
]  # fmt: skip
OneOrMore = Annotated[
    Annotated[Text, Tag("<one>")] | Annotated[tuple[Text, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<one>"),
]


class Source(Section):
    path: OneOrMore | None = Field(
        default=None, description="A file, a pattern such as logs/*.csv, or a list of them, relative to the spec."
    )
    sheet: OneOrMore | None = Field(default=None, description="A workbook's sheet by name, a list of them, or all.")
    sheet_column: Text | None = Field(default=None, description="A new column, which gets each row's sheet's name.")
    member: Text | None = Field(default=None, description="The files in a zip archive, by name or a pattern.")
    header_row: int | None = Field(default=None, ge=1, description="The line or row of the column names, from 1.")
    encoding: Text | None = Field(default=None, description="Such as cp1252. By default it is detected.")
    delimiter: str | None = Field(default=None, description="One character, or tab. By default it is detected.")

    url: Text | None = Field(default=None, repr=False, description="A database. ${NAME} reads the environment.")
    query: Text | None = Field(default=None, description="One SELECT statement, with :name for each parameter.")
    table: Text | None = Field(default=None, description="A table or view to read whole, perhaps as schema.table.")
    parameters: dict[Text, OneOrMore] | None = Field(default=None, description="The values that the query binds.")
    timeout: float | None = Field(
        default=None, gt=0, le=86_400, description="The seconds that the extract may take. By default 600."
    )

    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="How to read 1,234. Needed only where the column does not settle it."
    )
    date_order: Literal["day_first", "month_first", "year_first"] | None = Field(
        default=None, description="How to read 03/04/2020. Needed only where the column does not settle it."
    )
    date_numbers: DateNumbers | None = Field(
        default=None, description="Whether times such as 43831 are dates, and of which kind."
    )
    time_zone: Text | None = Field(
        default=None, description="Such as Australia/Perth: the zone of times that have no offset."
    )
    missing: Texts = Field(
        default=("NA", "N/A", "NULL", "#N/A"), description="The codes that mean no value, as a blank cell does."
    )
    rename: dict[Text, Text] | None = Field(default=None, description="Each column's name here, and its new name.")
    set: dict[Text, Text] | None = Field(default=None, description="New columns, each with one value in every row.")
    fill_down: Texts | None = Field(
        default=None, description="Columns in which a blank means the same as above. [] stops that being detected."
    )

    @classmethod
    def _long_form(cls, data: Any) -> Any:
        if isinstance(data, str) and is_url(data):
            return {"url": data}
        if isinstance(data, dict) and "on_bad_rows" in data:
            raise refusal([(("on_bad_rows",), 'this key belongs in "dataset", beside "source".')])
        return {"path": data} if isinstance(data, str | list) else data

    @field_serializer("url")
    def _without_password(self, url: str | None) -> str | None:
        """Every copy of the spec is made from a dump, so none has the password."""
        return url and concealed(url)

    @field_validator("path")
    @classmethod
    def _local(cls, path: Any) -> Any:
        if any("://" in entry for entry in listed(path)):
            raise ValueError('a path names a file on this machine. Give a database under "url".')
        return path

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "".encode(codecs.lookup(name).name)
        except (LookupError, ValueError):
            raise ValueError(f"unknown encoding {quoted(name)}. Try utf-8, utf-16 or cp1252.") from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, delimiter: str) -> str:
        delimiter = ({word: sign for sign, word in DELIMITERS.items()} | {"\\t": "\t"}).get(delimiter, delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n\0':
            raise ValueError('give one character other than a quote, such as ";", or the word tab.')
        return delimiter

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        zones = zoneinfo.available_timezones() - {"localtime", "Factory"}
        if name not in zones:
            hint = suggestion(name, sorted(zones), otherwise="Write it as Europe/Berlin.")
            raise ValueError(f"unknown time zone. {hint}")
        return name

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.path is None) == (self.url is None):
            raise ValueError('give either "path", for files, or "url", for a database.')
        other, keys = ("url", _FOR_DATABASES) if self.path else ("path", _FOR_FILES)
        problems: list[tuple[Key, str]] = [
            ((key,), f'this key goes with "{other}".') for key in keys if getattr(self, key)
        ]
        if self.url and (self.query is None) == (self.table is None):
            problems.append(((), 'a database needs "url" and either "query" or "table".'))
        elif self.table and self.parameters:
            problems.append((("parameters",), 'this key goes with "query".'))
        if problems:
            raise refusal(problems)
        return self


def _form_of_sources(value: Any) -> str:
    """A list of paths is one source. With options or a database in it, each entry is a source of its own."""
    entries = value if isinstance(value, list | tuple) else ()
    return "<list>" if any(not isinstance(entry, str) or is_url(entry) for entry in entries) else "<one>"


Sources = Annotated[
    Annotated[Source, Tag("<one>")] | Annotated[tuple[Source, ...], Field(max_length=MOST_SOURCES), Tag("<list>")],
    Discriminator(_form_of_sources),
]


def without_folders(dumped: Any) -> Any:
    """A dumped source, or a list of them, with the files by their names alone."""
    if isinstance(dumped, list):
        return [without_folders(entry) for entry in dumped]
    if "path" in dumped:
        return dumped | {"path": [re.split(r"[/\\]", path)[-1] for path in listed(dumped["path"])]}
    return dumped | {"url": re.sub(r"^((?:sqlite|duckdb)[^:]*:///).*[/\\]", r"\1", dumped["url"])}
