"""What `verify` and `diff` print."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sojourn.errors import FAILED, InputError, printable
from sojourn.wording.numbers import counted

_MOST_LINES = 20


def print_audit(folder: Path, *, strict: bool) -> int:
    """Verify a folder, print the verdict and then the reasons, and return the exit status."""
    from sojourn.audit.verifying import verify

    audit = verify(folder)
    verdict = "verifies in part" if audit.unchecked else "verifies"
    if audit.faults:
        verdict = f"does not verify: {counted(len(audit.faults), 'difference')}"
    print(f"{printable(str(folder))} {verdict}.", *audit.faults, sep="\n")
    if audit.unchecked:
        print("Not recomputed:", *(f"  {line}" for line in audit.unchecked), sep="\n")
    print(*audit.notes, sep="\n")
    return FAILED if audit.faults or (strict and audit.unchecked) else 0


def print_changes(old: Path, new: Path, *, as_json: bool) -> None:
    """Print what changed from one result folder to another."""
    from polars.exceptions import PolarsError

    from sojourn.results.changes import Run, changes
    from sojourn.results.result_folder import Stored

    try:
        before, after = Run.of(Stored(old)), Run.of(Stored(new))
        found = changes(before, after)
        lines = list(lines_of_changes(found, after.spec, _MOST_LINES))
    except (KeyError, TypeError, ValueError, AttributeError, OSError, PolarsError):
        raise InputError(f"{printable(f'{old} or {new}')} is damaged. `sojourn verify` says where.") from None
    print(json.dumps(found, indent=1) if as_json else "\n".join(lines))


def lines_of_changes(found: dict[str, Any], spec: dict[str, Any], most: int) -> Iterator[str]:
    """Changes as the terminal shows them, with up to `most` of each kind. `spec` is the newer run's."""
    from sojourn.report.text.changes import change_lines
    from sojourn.spec.report import Report

    report = Report.model_validate({key: spec.get("report", {}).get(key) for key in ("words", "currency")})
    for summary, lines in change_lines(found, most, report):
        yield printable(summary)
        yield from (f"  {printable(line)}" for line in lines)
