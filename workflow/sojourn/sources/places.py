"""Where rows stand in the source, kept so that results can point to them without the table."""

from dataclasses import dataclass, field

import numpy as np

from sojourn.stats.arrays import Ints


@dataclass(frozen=True)
class Places:
    """The file and line of some rows of the source."""

    line: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    #: The log's files if it has several, and each row's index among them.
    files: tuple[str, ...] = ()
    file: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
