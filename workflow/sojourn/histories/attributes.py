"""What is known of a stratum's units or items besides their failures, as plain arrays."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.spec.covariates import Form
from sojourn.stats.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Covariate:
    """One column, with an entry for each unit or life."""

    name: str
    form: Form
    #: The number as it was written, or a category's index into `levels`. NaN where the cell is blank.
    value: Floats
    levels: tuple[str, ...] = ()
    #: Flags the units whose rows disagree. Each has the value of its earliest row.
    changes: Flags | None = None
    #: It differs within units about as much as between them, so it is no attribute of a unit.
    of_events: bool = False

    def of(self, chosen: Flags | Ints) -> "Covariate":
        return replace(self, value=self.value[chosen], changes=None if self.changes is None else self.changes[chosen])

    @property
    def known(self) -> Flags:
        """Flags the values that can be used. A logarithm needs one above 0."""
        return self.value > 0 if self.form == "log" else ~np.isnan(self.value)


@dataclass(frozen=True)
class Attributes:
    """Each array has an entry for each unit or life."""

    covariates: tuple[Covariate, ...] = ()
    #: What multiplies a unit's exposure. Its form is `log`, since a size of 0 is of no use.
    size: Covariate | None = None
    #: Flags the units that the register lists, and those whose origin is when they were new. None stands for all.
    listed: Flags | None = None
    aged: Flags | None = None

    def of(self, chosen: Flags | Ints) -> "Attributes":
        """The same for some of the units or lives."""
        return Attributes(
            tuple(each.of(chosen) for each in self.covariates),
            self.size and self.size.of(chosen),
            *(None if flags is None else flags[chosen] for flags in (self.listed, self.aged)),
        )


@dataclass(frozen=True)
class Intervention:
    name: str
    #: The last moment before it took effect.
    time: float
    #: Flags the units that it was done to. None stands for all.
    treated: Flags | None
