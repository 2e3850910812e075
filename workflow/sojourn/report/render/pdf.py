"""The report as a PDF."""

import contextlib
import locale
import logging
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sojourn.report.render.html import PICTURE, filled
from sojourn.report.view.report import ReportView
from sojourn.results.result_folder import RESULTS, SNAPSHOT, SPEC

_INSTALLING_PANGO = {
    "linux": (
        "Debian or Ubuntu: sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0",
        "Fedora: sudo dnf install pango",
    ),
    "darwin": ("Run: brew install pango", 'Then: export DYLD_FALLBACK_LIBRARY_PATH="$(brew --prefix)/lib"'),
    "win32": (
        "Install MSYS2 (msys2.org), and in its UCRT64 shell run: pacman -S mingw-w64-ucrt-x86_64-pango",
        r"If Pango's DLLs are not in C:\msys64\ucrt64\bin, set WEASYPRINT_DLL_DIRECTORIES to their folder.",
    ),
}
#: An anchor in templates/report.html, and the sizes of type that are tried until it is on the first page.
_END_OF_PAGE_ONE, _TYPE_SIZES = "end-of-page-one", (0.94, 0.88, 0.82, 0.76, 0.7, 0.62, 0.55)


class NoPdf(Exception):
    """The message says why, and what to install."""


def pango_advice(platform: str) -> str:
    """What to do when WeasyPrint cannot load Pango. `platform` is a value of `sys.platform`."""
    cause = "The PDF could not be made, because WeasyPrint cannot load Pango. The other outputs were written."
    steps = _INSTALLING_PANGO.get(platform, _INSTALLING_PANGO["linux"])
    return "\n  ".join([cause, *steps, "Or leave the PDF out, with report: {formats: [html]} in the spec."])


def _fonts() -> Any:
    """The machine's fonts, and matplotlib's copy of DejaVu Sans, whose widths the layout assumes.

    An `@font-face` rule would copy each font to a temporary folder, which a worker that is ended leaves behind.
    """
    from weasyprint.text.ffi import ffi, fontconfig, pangoft2
    from weasyprint.text.fonts import FontConfiguration

    fonts, matplotlib = FontConfiguration(), find_spec("matplotlib")
    for path in sorted(Path(str(matplotlib and matplotlib.origin)).parent.glob("mpl-data/fonts/ttf/DejaVuSans*.ttf")):
        fontconfig.FcConfigAppFontAddFile(fonts._config, str(path).encode(locale.getpreferredencoding(), "replace"))
    pangoft2.pango_fc_font_map_config_changed(ffi.cast("PangoFcFontMap *", fonts.font_map))
    return fonts


def laid_out(report: ReportView) -> Any:
    """As a WeasyPrint document, with page one in the largest type at which it fits its paper."""
    document = _rendered(report)
    if any(_END_OF_PAGE_ONE in page.anchors for page in document.pages[1:]):
        for size in _TYPE_SIZES:
            if len(_rendered(replace(report, type_size=size, problems=[*report.problems]), alone=True).pages) == 1:
                return _rendered(replace(report, type_size=size))
    return document


def _rendered(report: ReportView, *, alone: bool = False) -> Any:
    """It may fetch nothing but the page's own pictures and embedded data. With `alone`, it has only page one."""
    try:
        with contextlib.redirect_stdout(None):
            import weasyprint
            from weasyprint.text.ffi import pango
            from weasyprint.urls import URLFetcherResponse
    except (ImportError, OSError):
        raise NoPdf(pango_advice(sys.platform)) from None
    page, pictures = filled(report, for_print=True, alone=alone)

    class Embedded(weasyprint.URLFetcher):  # type: ignore[misc]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if not url.startswith(PICTURE):
                return super().fetch(url, headers)
            svg = pictures[int(url.removeprefix(PICTURE))]
            return URLFetcherResponse(url, svg.encode(), {"Content-Type": "image/svg+xml"})

    fetcher = Embedded(allowed_protocols={"data"})
    document = weasyprint.HTML(string=page, url_fetcher=fetcher).render(_fonts())
    # For `sojourn verify`, whatever sections and templates were chosen: what it was made from, and what set its lines.
    document.metadata.keywords += [f"{name} {report.fingerprints[name]}" for name in (SNAPSHOT, SPEC, RESULTS)]
    document.metadata.keywords.append(f"Pango {pango.pango_version()}")
    return document


def pdf_of(report: ReportView) -> bytes:
    """WeasyPrint finds that a letter has no font only as it draws it. The report is then made again, to say so."""
    missing: dict[str, None] = {}

    def noted(record: logging.LogRecord) -> bool:
        if str(record.msg).startswith(".notdef glyph") and isinstance(record.args, tuple):
            missing[f"U+{record.args[1]:04X}"] = None
        return True

    logger = logging.getLogger("weasyprint")
    logger.addFilter(noted)
    try:
        pdf = laid_out(report).write_pdf()
    finally:
        logger.removeFilter(noted)
    return laid_out(replace(report, unprintable=list(missing), problems=[])).write_pdf() if missing else pdf
