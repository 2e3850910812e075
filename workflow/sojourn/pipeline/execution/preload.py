"""What is loaded before the jobs that need it. Any trouble is left for those jobs to report."""

import gc
import importlib
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress

#: The purpose of the worker that is kept for PDFs.
PDF = "report_pdf"


def collect_seldom() -> None:
    """Imports and page layout make millions of small objects, and looking for cycles took a quarter of their time."""
    gc.set_threshold(200_000, 20, 100)


def warm_for_jobs(formats: Sequence[str]) -> None:
    collect_seldom()
    with suppress(Exception):
        for module in ("sojourn.pipeline.jobs.rules", "scipy.special", "scipy.optimize"):
            importlib.import_module(module)
        importlib.import_module("sojourn.steps.catalogue").catalogue()
        if formats:
            for module in ("sojourn.report.charts.layout", "sojourn.report.render.html"):
                importlib.import_module(module)


def warm_for_pdf() -> None:
    with suppress(Exception), redirect_stdout(None):
        # A first page loads the fonts and what WeasyPrint imports late.
        page = "<body style='font-family: DejaVu Sans'>a <b>a</b> <i>a</i>"
        importlib.import_module("weasyprint").HTML(string=page).write_pdf()
