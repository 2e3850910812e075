"""Fill the templates, for the browser and for print."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import jinja2
from markupsafe import Markup

from sojourn.findings.estimate_wording import length_of
from sojourn.report.charts.figure import Figure
from sojourn.report.render.environment import bare_environment
from sojourn.report.render.tables import MOST_ROWS, TableLayout, cell_attributes
from sojourn.report.render.unit_links import UnitLinks
from sojourn.report.text.changes import change_lines
from sojourn.report.text.formatting import FILTERS
from sojourn.report.text.page_text import reworded, tidied
from sojourn.report.view import estimate_tables, section_tables
from sojourn.report.view.assumption_graph import PLAIN_TITLES
from sojourn.report.view.outline import Outline, says_nothing
from sojourn.report.view.page_one import PageOne
from sojourn.report.view.report import ReportView
from sojourn.report.view.steps import view_of
from sojourn.results.result_folder import RESULTS
from sojourn.results.step_result import StepResult
from sojourn.version import __version__
from sojourn.wording.sentences import first_sentence

PICTURE = "picture:"


class Partials:
    """Each step's own wording, in templates/steps/<step>.html. steps/default.html says what it may define."""

    def __init__(self, environment: jinja2.Environment, **given: Any) -> None:
        """`given` are the names that every partial can use, beside `claim`."""
        self._environment, self._given = environment, given | {"claim": self._claim}
        self._modules: dict[str, Any] = {}
        self._claims: list[Markup] = []

    def __call__(self, step: str) -> Any:
        """The macros and variables of a step's partial. A step need not have one."""
        if step not in self._modules:
            template = self._environment.select_template([f"steps/{step}.html", "steps/default.html"])
            self._modules[step] = template.make_module(self._given)
        return self._modules[step]

    def in_plain_text(self, step: StepResult) -> tuple[str, str]:
        """The claim that opens a step's `finding`, or its first sentence if it marks none, and the whole of it."""
        self._claims.clear()
        text = Markup(self(step.step.name).finding(step)).striptags()
        claim = self._claims[0].striptags() if self._claims else first_sentence(text)
        return "".join(text.partition(claim)[:2]), text

    def _claim(self, caller: Callable[[], str]) -> Markup:
        """`{% call claim() %}` marks the opening sentence of a finding, and sets it in bold."""
        self._claims.append(Markup(caller()))
        return Markup("<strong>{}</strong>").format(self._claims[-1])


@dataclass
class Page:
    """One filling of the templates."""

    _environment: jinja2.Environment
    _report: ReportView
    for_print: bool
    #: Only page one is wanted, to see whether it fits.
    alone: bool = False
    #: In print, each picture's SVG. The page refers to it by its place.
    pictures: list[str] = field(default_factory=list)
    #: The level, id and text of each heading so far.
    contents: list[tuple[int, str, str]] = field(default_factory=list)

    @cached_property
    def table(self) -> TableLayout:
        return TableLayout(self._environment, self._report.name, self.for_print, self.units, self._report.worded)

    @cached_property
    def units(self) -> UnitLinks:
        return UnitLinks(self._report, self.for_print)

    @cached_property
    def partial(self) -> Partials:
        return Partials(self._environment, table=self.table)

    @cached_property
    def outline(self) -> Outline:
        return Outline(self._report, self.for_print)

    @cached_property
    def one(self) -> PageOne:
        return PageOne(self._report, self.outline)

    def fill(self) -> tuple[str, list[str]]:
        given = {"report": self._report, "page": self, "partial": self.partial, "finding": self.finding}
        return tidied(self._environment.get_template("report.html").render(given, table=self.table)), self.pictures

    def worded(self, caller: Callable[[], str], *, plain: bool = False) -> Markup:
        """`{% call page.worded() %}` puts its block into the reader's words. `plain` is for page one."""
        vocabulary = self._report.plainly_worded if plain else self._report.worded
        return reworded(caller(), vocabulary) if vocabulary.nouns else Markup(caller())

    def finding(self, step: StepResult) -> Markup:
        """The sentences that open a step's section."""
        try:
            return self.units.in_section(Markup(self.partial(step.step.name).finding(step)), step.index)
        except Exception as error:
            self._spare_the_rest(f"The finding of {step.step.name}", error)
            return Markup("This finding could not be put into words. Its figures are in the tables.")

    def claim(self, step: StepResult) -> str:
        """The first of those sentences."""
        try:
            return self.partial.in_plain_text(step)[0]
        except Exception as error:
            self._spare_the_rest(f"The claim of {step.step.name}", error)
            return ""

    def opening_figure(self) -> tuple[Figure, str] | None:
        """Page one's chart and its caption."""
        try:
            return self.one.figure
        except Exception as error:
            self._spare_the_rest("Page one's chart", error, "drawn")
            return None

    def heading(self, level: int, anchor: str, text: str, *, listed: bool = True) -> Markup:
        self.contents += [(level, anchor, text)] * listed
        return Markup('<h{0} id="{1}">{2}</h{0}>').format(level, anchor, text)

    def picture(self, svg: str) -> Markup:
        """The SVG is our own drawing, and has no text of the user's."""
        if not self.for_print:
            return Markup('<svg aria-hidden="true"') + Markup(svg.removeprefix("<svg"))
        # As an image, so that the page's styles are not worked out for each of its parts.
        self.pictures.append(str(svg))
        return Markup('<img alt="" src="{}{}">').format(PICTURE, len(self.pictures) - 1)

    def _spare_the_rest(self, what: str, error: Exception, done: str = "worded") -> None:
        """One step's trouble with its wording must not cost the reader the whole report."""
        if self._environment.sandboxed:
            raise error
        traceback.print_exc()
        self._report.problems.append(f"{what} could not be {done}: {error!r}")


def _furnished(environment: jinja2.Environment, for_print: bool) -> jinja2.Environment:
    environment.filters |= {function.__name__: function for function in (*FILTERS, cell_attributes)}
    environment.tests["positive"] = lambda estimate: estimate.value > 0
    functions = (*estimate_tables.GLOBALS, *section_tables.GLOBALS, change_lines, says_nothing, length_of)
    environment.globals |= {function.__name__: function for function in functions}
    environment.globals |= {"most_rows": MOST_ROWS[for_print], "for_print": for_print, "version": __version__}
    environment.globals["plain_titles"] = PLAIN_TITLES
    return environment


@cache
def _ours(for_print: bool) -> jinja2.Environment:
    return _furnished(bare_environment(), for_print)


@cache
def _our_partials() -> Partials:
    return Partials(_ours(False))


def step_wording(step: StepResult) -> tuple[str, str]:
    """For the findings that have no sentences of their own. It never uses a user's templates."""
    return _our_partials().in_plain_text(view_of(step))


def filled(report: ReportView, *, for_print: bool, alone: bool = False) -> tuple[str, list[str]]:
    """The page and its pictures. If the user's templates fail, Sojourn's own are used and the report says so."""
    if report.house_style.templates:
        from sojourn.report.render.sandbox import Sandbox, located

        try:
            return Page(_furnished(Sandbox(report.house_style.templates), for_print), report, for_print, alone).fill()
        except Exception as error:
            report.problems.append(f"report.templates: {located(error)}. The report was made without these templates.")
    return Page(_ours(for_print), report, for_print, alone).fill()


def html_of(report: ReportView) -> str:
    # An auditor looks for the fingerprint, whatever sections and templates were chosen.
    page = filled(report, for_print=False)[0]
    return f"{page}\n<!-- {RESULTS} {report.fingerprints[RESULTS]} -->\n"
