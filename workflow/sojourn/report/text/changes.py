"""The changes between two runs in words, for the report, `sojourn diff` and `sojourn run --watch`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from sojourn.errors import quoted
from sojourn.findings.estimate_wording import interval
from sojourn.findings.step_summaries import SUMMARIES
from sojourn.report.text.totals import total_line, without_repeats
from sojourn.results.changes import finding_key
from sojourn.spec.alerts_and_archive import ESTIMATE_LABELS, RECORD_LABELS
from sojourn.spec.report import Report
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import counted, p_phrase, plain
from sojourn.wording.sentences import in_brackets, series, words

#: A sentence that sums up one kind of change, lines that give them, and how many there are in all.
Section = tuple[str, list[str], int]
Entry = dict[str, Any]
_ANSWERS = {"yes": "shown", "not_shown": "not shown", "cannot_judge": "not judged"}


def change_lines(changes: dict[str, Any], most: int, report: Report | None = None) -> Iterator[tuple[str, list[str]]]:
    """For each kind of change, a sentence that sums it up and a line for each of the first `most`.

    The findings and totals come first. `changes` is a changes.json, or the `main_changes` alone. `report` gives
    the reader's words and currency.
    """
    for summary, lines, n in _sections(changes, report or Report()):
        yield summary, lines[:most] + ([f"and {n - most:,} more"] if n > most else [])


def _sections(changes: dict[str, Any], report: Report) -> Iterator[Section]:
    """What a correction may explain is set apart from the news. An older changes.json lacks some of the fields."""
    changes = changes | {"findings": _worth_telling(changes.get("findings", []), changes.get("findings_moved", []))}
    if "totals" in changes:
        changes["totals"] = without_repeats(changes["totals"])
    total = partial(total_line, report=report)
    kinds: dict[str, Callable[[Entry], str]]
    kinds = {"findings": _finding, "totals": total, "verdicts": _verdict, "estimates": _estimate}
    news = {kind: [entry for entry in changes.get(kind, ()) if not entry.get("corrected")] for kind in kinds}
    corrected = [
        line(entry) for kind, line in kinds.items() for entry in changes.get(kind, ()) if entry.get("corrected")
    ]
    corrections = changes.get("corrections", ())
    for each in corrections:
        yield f"Sojourn {each['release']} corrected {series(each['steps'])}. {each['why']}", [], 0
    if corrected:
        lead = f"{counted(len(corrected), 'change')} may follow from that, and not from the fleet."
        yield f"{lead} They are left out of what follows.", corrected, len(corrected)

    if changes.get("findings_compared"):
        yield _tally("finding", list(map(_finding, news["findings"])))
    elif "findings_compared" in changes:
        yield "Findings are not compared, because the release that made one of the runs wrote none.", [], 0
    if "totals" in changes:
        yield _tally("total", list(map(total, news["totals"])))
    if "verdicts" not in changes:
        return
    summary, lines, n = _tally("verdict", list(map(_verdict, news["verdicts"])))
    for kind, lead in (("added", "Models now fitted"), ("removed", "Models no longer fitted")):
        models = [step for step in changes["models"][kind] if not any(step in each["steps"] for each in corrections)]
        summary += f" {lead}: {', '.join(models)}." if models else ""
    yield summary, lines, n
    yield from _rows(changes["rows"])
    yield _estimates(news["estimates"])
    yield _spec(changes)


def _worth_telling(changed: list[Entry], moved: list[Entry]) -> list[Entry]:
    """Those that now hold, those that no longer do, those that moved, and then the rest.

    Leave out a step's summary, which is a finding only while there is room for it among the key ones. Leave out too
    the "none is shown" that comes or goes because a finding of its kind has lost or gained a subject.
    """
    named = {(each["kind"], each["stratum"], each["colouring"]) for each in changed if each["subject"]}
    told = [
        each
        for each in changed
        if each["kind"] not in SUMMARIES
        and ("yes" in (each["old"], each["new"]) or each["subject"] or finding_key(each)[:3] not in named)
    ]
    return sorted([*moved, *told], key=lambda each: (each["new"] != "yes", each["old"] != "yes"))


def _tally(noun: str, lines: list[str]) -> Section:
    return f"{counted(len(lines), noun)} changed." if lines else f"No {noun} changed.", lines, len(lines)


def _where(entry: Entry, *keys: str) -> str:
    return in_brackets(*(f"at {plain(entry[k])}" if k == "at" else entry[k] for k in keys if entry.get(k) is not None))


def _finding(entry: Entry) -> str:
    """`old` and `new` are its answers, or for one that moved its sizes."""
    old, new, where = entry["old"], entry["new"], _where(entry, "stratum", "colouring")
    was, now = entry.get("old_claim"), entry.get("new_claim") or entry["text"]
    if new is None:
        return f"{'No longer found' if old == 'yes' else 'No longer examined'}{where}: {was or entry['text']}"
    if old is None:
        return f"{'New' if new == 'yes' else 'Now examined'}{where}: {now}"
    if not isinstance(new, dict):
        lead = "New" if new == "yes" else "Changed"
        return f"{lead}{where}: {now} " + (f"Before: {was}" if was else f"Before, it was {_ANSWERS[old]}.")
    if was != now:
        return f"Moved{where}: {now} Before: {was}"
    # The claim does not give the size, and the rest of the text does.
    sizes = (interval(Estimate(name="", **size)) for size in (old, new))
    return f"Moved{where}, from {' to '.join(sizes)}: {entry['text']}"


def _verdict(entry: Entry) -> str:
    def said(side: str) -> str:
        p_value = entry[f"{side}_p_value"]
        return words(entry[side] or "untested") + ("" if p_value is None else f" ({p_phrase(p_value)})")

    return f"{words(entry['step'])}{_where(entry, 'stratum', 'colouring')}: was {said('old')}, is {said('new')}"


def _estimate(entry: Entry) -> str:
    name = " ".join(dict.fromkeys((entry["step"], entry["name"])))
    old, new = (interval(Estimate(name="", **entry[side])) for side in ("old", "new"))
    return f"{name}{_where(entry, *RECORD_LABELS[1:], *ESTIMATE_LABELS)}: was {old}, is {new}"


def _rows(rows: dict[str, Any]) -> Iterator[Section]:
    def shown(cell: str | None) -> str:
        return "blank" if cell is None else quoted(cell, 30)

    def line(kind: str, row: dict[str, Any]) -> str:
        cells = [
            f"{name} {shown(cell)}" + (f" (was {shown(row['was'][name])})" if name in row.get("was", ()) else "")
            for name, cell in row["cells"].items()
        ]
        return f"{kind}, line {row['line']}{' of the older source' if kind == 'removed' else ''}: {', '.join(cells)}"

    counts, kinds = rows["counts"], ("changed", "removed", "added")
    tally = ", ".join(f"{counts[kind]:,} {kind}" for kind in reversed(kinds))
    total, back_dated = sum(counts[kind] for kind in kinds), counts["back_dated"]
    edits = [(row["back_dated"], line(kind, row)) for kind in kinds for row in rows[kind]]
    summary = f"Rows: {tally}." if total else "No row changed."
    yield summary, [text for back, text in edits if not back], total - back_dated
    if back_dated:
        summary = f"{counted(back_dated, 'back-dated edit')} among them, to what the older report had already covered."
        yield summary, [text for back, text in edits if back], back_dated


def _estimates(moved: list[Entry]) -> Section:
    lines = [_estimate(entry) for entry in moved if entry["outside_old_interval"]]
    if not moved:
        return "No estimate moved.", [], 0
    summary = f"{counted(len(moved), 'estimate')} moved, {len(lines) or 'none'} of them out of the older interval."
    return summary, lines, len(lines)


def _spec(changes: dict[str, Any]) -> Section:
    def shown(value: Any) -> str:
        return "not set" if value is None else quoted(value, 80)

    lines = [f"{entry['key']}: was {shown(entry['old'])}, is {shown(entry['new'])}" for entry in changes["spec"]]
    return f"{counted(len(lines), 'key')} of the spec changed." if lines else "The spec is the same.", lines, len(lines)
