"""The changes between two runs in words, for the report and for `sojourn diff`."""

from collections.abc import Iterator
from typing import Any

from sojourn.errors import quoted
from sojourn.findings.interval_wording import interval
from sojourn.spec.alerts_and_archive import ESTIMATE_LABELS, RECORD_LABELS
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import counted, p_phrase, plain
from sojourn.wording.sentences import words

Section = tuple[str, list[str]]


def change_lines(changes: dict[str, Any], most: int) -> Iterator[Section]:
    """For each kind of change, a sentence that sums it up and a line for each of the first `most`."""
    for summary, lines, n in (_verdicts(changes), *_rows(changes["rows"]), _estimates(changes), _spec(changes)):
        yield summary, lines[:most] + ([f"and {n - most:,} more"] if n > most else [])


def _where(entry: dict[str, Any], *keys: str) -> str:
    labels = [f"at {plain(entry[key])}" if key == "at" else entry[key] for key in keys if entry[key] is not None]
    return f" ({', '.join(labels)})" if labels else ""


def _verdicts(changes: dict[str, Any]) -> tuple[str, list[str], int]:
    def said(entry: dict[str, Any], side: str) -> str:
        p_value = entry[f"{side}_p_value"]
        return words(entry[side] or "untested") + ("" if p_value is None else f" ({p_phrase(p_value)})")

    lines = [
        f"{words(entry['step'])}{_where(entry, 'stratum', 'colouring')}: "
        f"was {said(entry, 'old')}, is {said(entry, 'new')}"
        for entry in changes["verdicts"]
    ]
    summary = f"{counted(len(lines), 'verdict')} changed." if lines else "No verdict changed."
    for kind, lead in (("added", "Models now fitted"), ("removed", "Models no longer fitted")):
        summary += f" {lead}: {', '.join(changes['models'][kind])}." if changes["models"][kind] else ""
    return summary, lines, len(lines)


def _rows(rows: dict[str, Any]) -> Iterator[tuple[str, list[str], int]]:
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
    yield (
        f"Rows: {tally}." if total else "No row changed.",
        [text for back, text in edits if not back],
        total - back_dated,
    )
    if back_dated:
        summary = f"{counted(back_dated, 'back-dated edit')} among them, to what the older report had already covered."
        yield summary, [text for back, text in edits if back], back_dated


def _estimates(changes: dict[str, Any]) -> tuple[str, list[str], int]:
    moved = changes["estimates"]
    lines = [
        f"{entry['step']} {entry['name']}{_where(entry, *RECORD_LABELS[1:], *ESTIMATE_LABELS)}: "
        f"was {interval(Estimate(name='', **entry['old']))}, is {interval(Estimate(name='', **entry['new']))}"
        for entry in moved
        if entry["outside_old_interval"]
    ]
    if not moved:
        return "No estimate moved.", [], 0
    return (
        f"{counted(len(moved), 'estimate')} moved, {len(lines) or 'none'} of them out of the older interval.",
        lines,
        len(lines),
    )


def _spec(changes: dict[str, Any]) -> tuple[str, list[str], int]:
    def shown(value: Any) -> str:
        return "not set" if value is None else quoted(value, 80)

    lines = [f"{entry['key']}: was {shown(entry['old'])}, is {shown(entry['new'])}" for entry in changes["spec"]]
    return f"{counted(len(lines), 'key')} of the spec changed." if lines else "The spec is the same.", lines, len(lines)
