"""What `verify` and `diff` print."""

import json
from pathlib import Path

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

    from sojourn.report.text.changes import change_lines
    from sojourn.results.changes import Run, changes
    from sojourn.results.result_folder import Stored

    try:
        found = changes(Run.of(Stored(old)), Run.of(Stored(new)))
        sections = list(change_lines(found, _MOST_LINES))
    except (KeyError, TypeError, ValueError, AttributeError, OSError, PolarsError):
        raise InputError(f"{printable(f'{old} or {new}')} is damaged. `sojourn verify` says where.") from None
    if as_json:
        print(json.dumps(found, indent=1))
        return
    for summary, lines in sections:
        print(printable(summary), *(f"  {printable(line)}" for line in lines), sep="\n")
