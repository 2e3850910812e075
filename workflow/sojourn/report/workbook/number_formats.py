"""Excel's codes for how a number or a date is shown. The cell itself always holds every digit."""

import math
import statistics
from collections.abc import Iterable
from datetime import datetime

from sojourn.errors import printable
from sojourn.report.workbook.sheet import Money, Style, Value

_SIGNIFICANT, _MOST_DECIMALS = 3, 6
#: From this size a number is shown with an exponent.
_HUGE = 1e12


def date_format(moment: datetime) -> str:
    return "yyyy-mm-dd" + (" hh:mm:ss" if moment.second else " hh:mm" if moment.hour or moment.minute else "")


def _decimals(size: float) -> int:
    return max(_SIGNIFICANT - 1 - math.floor(math.log10(size)), 0)


class NumberFormat:
    """The formats of one column's numbers. Those of one quantity share their decimals, so that they line up.

    Parameters
    ----------
    style : the column's.
    sample : its first cells, whose median size settles the decimals.
    currency : what stands before a sum of money.
    """

    def __init__(self, style: Style, sample: Iterable[Value], currency: str | None) -> None:
        self._style, self._scale = style, 100 if style == "share" else 1
        sizes = [abs(cell) for cell in sample if isinstance(cell, int | float) and cell and math.isfinite(cell)]
        wanted = min(_decimals(statistics.median(sizes) * self._scale), _MOST_DECIMALS) if sizes else 0
        # Counts, and figures that were rounded already, get no more decimals than they have.
        enough = (n for n in range(wanted) if all(round(size * self._scale, n) == size * self._scale for size in sizes))
        self._shared = next(enough, wanted)
        self._sign = printable(currency or "") + " " * (currency or "")[-1:].isalpha()
        # A quotation mark cannot stand inside a quoted run of the code, so it is escaped between two.
        self._quoted_sign = '"' + self._sign.replace('"', '"\\""') + '"' if currency else ""

    def of(self, number: float) -> tuple[str, int]:
        """The code for a finite number, and about how many letters it then takes."""
        if self._style == "serial":
            return "0", len(str(number))
        size, money = abs(number) * self._scale, self._style == "money" or isinstance(number, Money)
        decimals = self._decimals_for(size)
        if money and decimals == 1:
            decimals = 2
        if decimals > _MOST_DECIMALS or size >= _HUGE:
            code, width = "0.00E+00", 10
        elif self._style == "share":
            code, width = f"{0:.{decimals}f}%", decimals + 5
        else:
            code, width = f"#,##{0:.{decimals}f}", len(f"{number:,.{decimals}f}")
        return (self._quoted_sign + code, width + len(self._sign)) if money else (code, width)

    def _decimals_for(self, size: float) -> int:
        if self._style == "p_value":
            return 3 if size >= 0.001 else _MOST_DECIMALS + 1
        if self._style in ("mixed", "prose"):
            return _decimals(size) if size % 1 else 0
        # A number far below its column's usual size must not be shown as 0.
        return _decimals(size) - 1 if 0 < size < 10**-self._shared else self._shared
