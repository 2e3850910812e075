"""One page that lists every analysis in an output folder, with its key findings, verdicts and alerts."""

from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from sojourn.errors import InputError
from sojourn.report.render.environment import bare_environment
from sojourn.results.result_folder import ALERTS, RESULTS, WORKBOOK, Stored

_MARK = b'<meta name="generator" content="Sojourn">'
_LINKED = ("report.html", "report.pdf", WORKBOOK, RESULTS)


def is_ours(page: Path) -> bool:
    """A page of the user's own is never overwritten."""
    return not page.exists() or (page.is_file() and _MARK in page.read_bytes()[:1000])


def index_page(out: Path, troubles: dict[str, list[str]]) -> str:
    """`troubles` says, by name, what went wrong in the last run of each analysis."""
    entries = {name: {"name": name, "problems": problems} for name, problems in troubles.items() if problems}
    for folder in out.iterdir():
        with suppress(InputError, KeyError, TypeError):
            entries[folder.name] = entries.get(folder.name, {"name": folder.name}) | _summary(Stored(folder))
    ordered = sorted(entries.values(), key=lambda e: (not e.get("problems"), not e.get("fired"), e["name"]))
    return bare_environment().get_template("index.html").render(entries=ordered)


def _summary(stored: Stored) -> dict[str, Any]:
    results = stored.document(RESULTS)
    alerts = stored.document(ALERTS) if ALERTS in stored.files else {}
    # A step that ignores colour repeats its verdict in each colouring, and counts once.
    given = {
        (r["step"], r["stratum"], r["p_value"], r["verdict"] or r["status"]): 1
        for r in results["results"]
        if r["deciding"]
    }
    verdicts: dict[str, Counter[str]] = {}
    for step, _, _, verdict in given:
        verdicts.setdefault(step, Counter())[verdict] += 1
    return {
        "title": stored.manifest.get("title"),
        "created": stored.manifest["created"].replace("T", " ").removesuffix("Z"),
        "data": results["data"],
        "links": {name: f"./{quote(stored.folder.name)}/{name}" for name in _LINKED if name in stored.files},
        # A folder of release 0.1.0 has no findings.
        "claims": [finding["claim"] for finding in results.get("findings", ()) if finding["on_page_one"]],
        "verdicts": verdicts,
        "fired": alerts.get("fired", []),
        "unchecked": alerts.get("unchecked", []),
    }
