"""A table as data. The page, the CSV download and the PDF's column widths are all made from it.

Python builds a `Table`, and a template hands it to `table`, which every template and partial is given::

    def fits(self) -> Table:                                    # in the step's class, under steps/
        rows = ([label(e), e, share_cell(self.one("saving", unit=e.unit))] for e in self.every("shape", each="unit"))
        return Table(["", "Shape", "Saving"], rows, "Each unit.")

    {% macro tables(step) %}{{ table(step.fits()) }}{% endmacro %}

A caption that needs markup or conditions stays in the template: `{% call table(step.fits()) %}...{% endcall %}`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sojourn.findings.estimate_wording import interval, percent
from sojourn.report.text.metrics import MOST_LETTERS, as_label, legible
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import NOTHING, number, p_figure

#: In a download, this follows the heading of figures that the page shows as percentages.
FRACTION = "(1 = 100%)"
#: In letters.
_LONGEST_LIST = 120


@dataclass(frozen=True, slots=True)
class Cell:
    #: As it is shown. It may have several lines.
    text: str
    #: What the download holds, unrounded and uncut, a column for each key. "" is the cell's own value, and any other
    #: key, such as "lower", is added to the heading.
    values: Mapping[str, str | float | None]
    #: Words are set to the left, and figures to the right.
    words: bool = False
    #: The values are fractions, and the text has percentages.
    fraction: bool = False
    #: CSS classes, such as a verdict, or "deciding" for a row's name in bold.
    style: str = ""
    #: An HTML element, such as "strong" or "code", and the part of the text that is set in it.
    marked: tuple[str, str] | None = None
    #: The number of columns that it takes.
    span: int = 1
    #: The unit whose name begins the text. The HTML links it to that unit's history.
    unit: str | None = None
    #: The text is a list of units' names, each of which is linked.
    lists_units: bool = False


#: Text is words, an estimate shows its interval, a number has three significant digits, and None is a dash.
Entry = Cell | str | Estimate | float | None
Rows = Iterable[Sequence[Entry]]


@dataclass(frozen=True)
class Table:
    #: The headings, or none.
    columns: Sequence[Cell | str]
    #: Each begins with its name. Give a generator, and only the rows that are shown are built. With no rows, the
    #: table is left out.
    rows: Rows
    caption: str = ""
    #: The number of rows to show, if not the format's usual number, and what is said when there are more.
    most: int | None = None
    rest: str = "The rest is in `tables/estimates.csv`."
    #: Something other than rows was left out, so that is said in any case.
    cut: bool = False
    #: CSS classes. A "short" table is kept on one page.
    style: str = "short"


def as_cell(entry: Entry) -> Cell:
    if isinstance(entry, str):
        return text_cell(entry)
    return entry if isinstance(entry, Cell) else figure_cell(entry)


def text_cell(text: str, **look: Any) -> Cell:
    """Words of ours, which wrap. `look` gives other fields of `Cell`."""
    return Cell("\n".join(map(legible, text.split("\n"))), {"": text}, words=True, **look)


def name_cell(name: str, most: int = MOST_LETTERS, **look: Any) -> Cell:
    """Text from the data. It wraps too, but is cut beyond `most` letters."""
    return Cell(as_label(name, most), {"": name}, words=True, **look)


def unit_cell(name: str) -> Cell:
    """A unit's name, which opens its history."""
    return name_cell(name, unit=name)


def units_cell(names: str) -> Cell:
    """Units' names with commas between them. A long list ends after a whole name."""
    kept = names if len(names) <= _LONGEST_LIST else names[:_LONGEST_LIST].rsplit(", ", 1)[0]
    return Cell(legible(kept) + ", …" * (kept != names), {"": names}, words=True, lists_units=True)


def heading(text: str, of: str) -> Cell:
    """A heading that the page repeats. The download says what each one is `of`."""
    return Cell(text, {"": f"{of}, {text}"})


def label(estimate: Estimate) -> Cell:
    """The name of an estimate's row: its unit, group, colour and term."""
    return row_name(estimate.unit, estimate.group, estimate.colour, estimate.term)


def row_name(unit: str | None, *others: str | None) -> Cell:
    """Those of a row's labels that it has, or "All". Each is cut only if it is too long by itself."""
    labels = [each for each in (unit, *others) if each] or ["All"]
    shown = ", ".join(map(as_label, labels))
    return Cell(shown, {"": ", ".join(labels)}, words=True, unit=unit)


def figure_cell(
    figure: Estimate | float | None, shown: Callable[[Any], str] | None = None, missing: str = NOTHING, **look: Any
) -> Cell:
    """An estimate with its limits, or a number. `shown` makes its text, and `missing` is the text for None."""
    if figure is None:
        return Cell(missing, {})
    if not isinstance(figure, Estimate):
        return Cell((shown or number)(figure), {"": figure}, **look)
    limits = {} if figure.lower is None and figure.upper is None else {"lower": figure.lower, "upper": figure.upper}
    return Cell((shown or interval)(figure), {"": figure.value, **limits}, **look)


def share_cell(share: Estimate | float | None, shown: Callable[[Any], str] = percent, missing: str = NOTHING) -> Cell:
    """A fraction, shown as a percentage."""
    return figure_cell(share, shown, missing, fraction=True)


def p_cell(p_value: Estimate | float | None) -> Cell:
    return figure_cell(p_value.value if isinstance(p_value, Estimate) else p_value, p_figure, style="figure")
