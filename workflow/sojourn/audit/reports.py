"""Check a stored report of any format: by the fingerprints and version that it bears, and against one that was remade.

A remade report may differ from an honest one that other libraries, fonts or another processor made. So a difference
is a fault only where nothing of that kind can explain it. Otherwise the report is unchecked.
"""

import json
import re
import subprocess
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

from sojourn.audit.workbook_contents import WorkbookContents
from sojourn.pipeline.planning.job_graph import PAGES
from sojourn.report.workbook.sheets import MADE_BY, PROVENANCE
from sojourn.results.result_folder import CHANGES, RESULTS, SNAPSHOT, SPEC, WORKBOOK, Stored, sha256
from sojourn.spec.analysis import Analysis
from sojourn.spec.report import Format

_PDF_SECONDS = 600
_NOT_THE_REPORT = "it is not the report that this spec and snapshot give"
_UNEXPLAINED = "it differs from the one remade here, which other libraries, fonts or another processor may explain"
_OTHER_LAYOUT = "its values agree, but not its markup, which another XlsxWriter or processor may explain"
#: The parts of a page that move with the last digits of a result, and with matplotlib's choice of ticks.
_DOWNLOADS, _PLOTS = re.compile(r'data:text/csv[^"]*'), re.compile(r"<figure.*?<figcaption", re.DOTALL)


def why_not_remade(analysis: Analysis, kind: Format, *, same_build: bool) -> str | None:
    """Why this analysis's report of one format cannot be made again from its folder, if it cannot."""
    if kind in PAGES and analysis.report.templates:
        return "it was made with its author's own templates, which are never run here"
    if kind in PAGES and analysis.report.logo and "html" not in analysis.report.formats:
        return "its logo is not in the folder"
    return None if same_build else "other code and templates made it"


@dataclass(frozen=True)
class Reports:
    """The reports of one stored folder, beside those that were remade."""

    stored: Stored
    analysis: Analysis
    #: The folder of the recomputation, and for each format why it has no such report, if it has none.
    remade: Path
    not_remade: dict[Format, str | None]
    #: The build, the system and every library are those that the manifest gives.
    same_versions: bool
    #: The relative difference that is allowed between two numbers of a workbook.
    tolerance: float

    def check(self, kind: Format) -> str | None:
        """Raises `Damaged` for a fault. Returns sentences on why the report is unchecked, or None if it agrees."""
        why = {"html": self._check_html, "pdf": self._check_pdf, "xlsx": self._check_workbook}[kind]()
        checked = "Only its hash, provenance and values" if why == _OTHER_LAYOUT else "Only its hash and provenance"
        return why and f"{why}. {checked} were checked."

    def _check_html(self) -> str | None:
        name = "report.html"
        page = self.stored.read(name).decode(errors="replace")
        version = re.search('<meta name="generator" content="([^"]*)"', page)
        self._check_provenance(name, re.sub("<br><code>", "", page), version[1] if version else "", required=True)
        if self.not_remade["html"]:
            return self.not_remade["html"]
        remade = self._with_stored_fingerprint((self.remade / name).read_bytes().decode())
        if page == remade:
            return None
        # Leave out whatever may differ honestly. What is left must agree, unless the figures too may have moved.
        for parts, fixed in ((_DOWNLOADS, self.same_versions and self._same_digits), (_PLOTS, self.same_versions)):
            page, remade = (text if fixed else parts.sub("", text) for text in (page, remade))
        if page != remade and (self.same_versions or self._same_digits):
            raise self.stored.damaged(name, _NOT_THE_REPORT)
        return _UNEXPLAINED

    def _check_pdf(self) -> str | None:
        name, report = "report.pdf", self.analysis.report
        pdf = self._pdf_contents(self.stored.read(name))
        # Release 0.1.0 put no fingerprint in the keywords, and printed one only under Provenance.
        required = self.stored.versions.get("sojourn") != "0.1.0" or (
            "provenance" in report.parts and not report.templates
        )
        self._check_provenance(name, pdf["keywords"] + pdf["text"], pdf["creator"], required=required)
        title = self.analysis.title or str(self.stored.manifest["analysis"])
        if not (required or report.templates) and re.findall(r"\w", pdf["title"]) != re.findall(r"\w", title):
            raise self.stored.damaged(name, "it bears the title of another analysis")
        if self.not_remade["pdf"] or not ((path := self.remade / name).exists() and path.stat().st_size):
            return self.not_remade["pdf"] or "no PDF can be made here, for want of Pango"
        remade = self._pdf_contents(path.read_bytes())
        if pdf["objects"] == remade["objects"]:
            return None
        # The keywords end with the version of Pango, which with the fonts decides where the lines break.
        same_layout = (
            pdf["fonts"] == remade["fonts"] and pdf["keywords"].split()[-1:] == remade["keywords"].split()[-1:]
        )
        if (
            self.same_versions
            and same_layout
            and _bare(pdf["text"]) != self._with_stored_fingerprint(_bare(remade["text"]))
        ):
            raise self.stored.damaged(name, _NOT_THE_REPORT)
        return _UNEXPLAINED

    def _check_workbook(self) -> str | None:
        """Its parts are compared unpacked, so zlib has no say. If they differ, the cells show where and by how much."""
        content = self.stored.read(WORKBOOK)
        with self._readable_workbook():
            workbook = WorkbookContents(WORKBOOK, content)
            facts = {str(what): str(value) for what, value, *_ in workbook.rows(PROVENANCE)}
        text = "".join(chain(*facts.items()))
        self._check_provenance(WORKBOOK, text, facts.get(MADE_BY, ""), required=True)
        if self.not_remade["xlsx"]:
            return self.not_remade["xlsx"]
        remade = WorkbookContents(WORKBOOK, (self.remade / WORKBOOK).read_bytes())
        if workbook.parts == remade.parts:
            return None
        with self._readable_workbook():
            difference = next(workbook.differences(remade, self.tolerance, self._with_stored_fingerprint), None)
        if difference and (self.same_versions or self._same_digits):
            raise self.stored.damaged(WORKBOOK, difference)
        if self.same_versions and self._same_digits and self._same_tables:
            raise self.stored.damaged(WORKBOOK, _NOT_THE_REPORT)
        return _UNEXPLAINED if difference else _OTHER_LAYOUT

    @contextmanager
    def _readable_workbook(self) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, SystemExit):
            raise
        # A panic in the reader's Rust is not an Exception.
        except BaseException:
            raise self.stored.damaged(WORKBOOK, "it cannot be read as a workbook") from None

    @property
    def _same_tables(self) -> bool:
        tables = self.remade.glob("tables/*.csv")
        return all(sha256(path.read_bytes()) == self.stored.files.get(f"tables/{path.name}") for path in tables)

    @property
    def _same_digits(self) -> bool:
        return (self.remade / RESULTS).read_bytes() == self.stored.read(RESULTS)

    @cached_property
    def _results_fingerprints(self) -> tuple[str, str]:
        """The remade and the stored. Another processor may differ in a last digit of the results, and so in these."""
        return sha256((self.remade / RESULTS).read_bytes()), sha256(self.stored.read(RESULTS))

    def _with_stored_fingerprint(self, text: str) -> str:
        return text.replace(*self._results_fingerprints)

    def _check_provenance(self, name: str, text: str, generator: str, *, required: bool) -> None:
        """Any fingerprint that the report gives must be the file's. If `required`, it must give that of the results."""
        text = _bare(text)
        for file in (RESULTS, SNAPSHOT, SPEC, *([CHANGES] if self.analysis.looks_back else ())):
            printed = re.findall(re.escape(file) + "([0-9a-f]{64})", text)
            if (printed or (required and file == RESULTS)) and sha256(self.stored.read(file)) not in printed:
                raise self.stored.damaged(name, f"it does not bear the fingerprint of {file}")
        if not self.analysis.report.templates and generator != f"Sojourn {self.stored.versions.get('sojourn')}":
            raise self.stored.damaged(name, "it was not made by the release that the manifest gives")

    def _pdf_contents(self, pdf: bytes) -> Any:
        # With -P the script imports nothing from its own folder or from the working one.
        command = [sys.executable, "-P", str(Path(__file__).with_name("pdf_contents.py"))]
        try:
            done = subprocess.run(command, input=pdf, capture_output=True, check=True, timeout=_PDF_SECONDS)
        except subprocess.SubprocessError:
            raise self.stored.damaged("report.pdf", "it cannot be read as a PDF") from None
        return json.loads(done.stdout)


def _bare(text: str) -> str:
    """Without ligatures and white space, which depend on the font and on where the lines break."""
    return "".join(unicodedata.normalize("NFKC", text).split())
