"""What a cheap statistic shows of a stratum, in a form that can be compared between two readings of the log."""

from typing import NamedTuple

from sojourn.spec.finding_kinds import FindingKind
from sojourn.stats.inference import Interval


class Shown(NamedTuple):
    """A finding that would be answered `yes`, with that finding's `kind`, `subject`, and value and limits."""

    kind: FindingKind
    subject: str | None = None
    size: Interval | None = None
