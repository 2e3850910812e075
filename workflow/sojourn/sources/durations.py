"""Lengths of time that carry their own units: 1:30, 32:51:00, 1h 30m, 0 days 00:20:00 or PT1H30M."""

import re
import unicodedata

import numpy as np
import polars as pl

from sojourn.sources.numbers import LARGEST, parse_numbers, read_numbers
from sojourn.sources.table import Table, Unreadable, distinct_cells
from sojourn.stats.arrays import Flags, Floats

_FORMS = "Lengths of time look like 1.5, 1:30, 32:51:00, 1h 30m, 2 days 04:00:00 or PT1H30M."
#: The seconds in each unit, and its names.
_UNITS = {
    604_800: "w wk wks week weeks woche wochen semaine semaines semana semanas",
    86_400: "d day days t tag tage tagen j jour jours día días dia dias giorno giorni dag dagen д дн 日 天 일",
    3_600: "h hr hrs hour hours std stunde stunden heure heures hora horas ora ore u uur ч час 時間 小时 시간",
    60: "m mn min mins minute minutes minuten minuto minutos minuti мин 分 分钟 분",
    1: "s sec secs second seconds sek sekunden seconde secondes seg segundos сек 秒 초",
    0.001: "ms",
}
_SECONDS = {name: seconds for seconds, names in _UNITS.items() for name in names.split()}
_AMOUNT = "([0-9]+(?:[.,][0-9]+)?|[.,][0-9]+)"
_TERM = re.compile(rf"{_AMOUNT} ?([^\W\d_]+)(?:\(s\))?\.?[,:]? ?(?:(?:and|und|et|y) )?")
#: Days may come first, as .NET, Oracle and others write them.
_CLOCK = re.compile(
    r"(?:([0-9]+)(?:[ .]|:(?=.*:.*:)))?"
    r"\+?([0-9]+):([0-5]?[0-9])(?::([0-5]?[0-9](?:[.,][0-9]+)?))?(?: ?(?:h|hrs?|std)\.?)?"
)
_ISO = re.compile(f"p(?:0y)?(?:0m)?(?:{_AMOUNT}w)?(?:{_AMOUNT}d)?(?:t(?:{_AMOUNT}h)?(?:{_AMOUNT}m)?(?:{_AMOUNT}s)?)?")


def _number(text: str | None) -> float:
    return float(text.replace(",", ".")) if text else 0.0


def seconds_in(cell: str, *, minutes_first: bool = False) -> float:
    """The seconds that a cell spells, or NaN. A plain number spells none. 1:30 is hours, unless `minutes_first`."""
    text = unicodedata.normalize("NFKC", cell[:101]).lower().replace("−", "-")
    # As PostgreSQL and Access may begin.
    text = re.sub("^(@ )?(0 years? )?(0 mons? )?", "", text.removeprefix("1899-12-30 "))
    sign, text = -1 if text.startswith("-") else 1, text.removeprefix("-").removeprefix("+")
    if len(cell) > 100 or not re.search("[0-9]", text):
        return np.nan
    if iso := _ISO.fullmatch(text):
        return sign * float(sum(_number(amount) * unit for amount, unit in zip(iso.groups(), _UNITS, strict=False)))
    total, at, last = 0.0, 0, np.inf
    while term := _TERM.match(text, at):
        # The units must fall, and 1,234 h may be a thousand times what it seems.
        if _SECONDS.get(term[2], np.inf) >= last or re.fullmatch("[1-9][0-9]{0,2},[0-9]{3}", term[1]):
            return np.nan
        last, at = _SECONDS[term[2]], term.end()
        total += _number(term[1]) * last
    if (clock := _CLOCK.fullmatch(rest := text[at:])) and last >= 86_400 and not (at and clock[1]):
        days, hours, minutes, seconds = map(_number, clock.groups())
        length = 86_400 * days + 3_600 * hours + 60 * minutes + seconds
        total += length / 60 if minutes_first and not (at or clock[1] or clock[4]) else length
    elif last in (3_600, 60) and re.fullmatch("[0-5][0-9]", rest):
        total += int(rest) * last / 60
    elif rest or not at:
        return np.nan
    return sign * total if total <= LARGEST else np.nan


def any_durations(text: pl.Series, header: str = "") -> Floats:
    """Each cell's seconds, or NaN. The header may say that 1:30 is minutes and seconds, as in "Stop (mm:ss)"."""
    distinct, index = distinct_cells(text)
    minutes_first = bool(re.search(r"(?i)(?<![:\w])(m|mm|min):(s|ss|sec)\b", header))
    return np.array([seconds_in(cell, minutes_first=minutes_first) for cell in distinct.to_list()])[index]


def read_lengths(table: Table, name: str, rows: Flags) -> tuple[Floats, Floats]:
    """A column's plain numbers, and in seconds the lengths that carry their own units.

    Each is NaN where the other is not. Raises `Unreadable` for a cell in `rows` that is neither.
    """
    text, seconds = table.values(name), np.full(len(table), np.nan)
    others = rows & np.isnan(parse_numbers(text)) & text.is_not_null().to_numpy()
    if others.any() and (spelt := others & text.str.contains(r"[:\pL]").fill_null(False).to_numpy()).any():
        seconds[spelt] = any_durations(text.filter(spelt), table.header(name))
    written = ~np.isnan(seconds)
    if not written.any():
        return read_numbers(table, name, rows, dash=np.nan, advice=_FORMS), seconds
    if problems := table.problems(seconds < 0, name, "is negative"):
        raise Unreadable(problems, seconds < 0)
    row = int(np.argmax(written))
    table.reading[table.header(name)] = f"as lengths of time, so that {text[row]} is {seconds[row] / 3600:.4g} h"
    return read_numbers(table.blanked(name, written), name, rows, dash=np.nan, advice=_FORMS), seconds
