"""Which covariates can be used, and the terms of a regression that they give."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sojourn.histories.attributes import Covariate
from sojourn.histories.stratum import BLANK, Stratum
from sojourn.spec.covariates import Form
from sojourn.stats.arrays import Flags, Floats, Ints, group_sums

#: The level into which rare ones are pooled.
RARE = "(rare)"
#: A level is rare if fewer units, or items, than this have it, or if so many other levels are commoner.
_FEWEST_UNITS, _FEWEST_ITEMS, _MOST_LEVELS = 2, 3, 20
#: A column is filled in after failures if those that never failed have it this much less often than the rest, and
#: enough of all are blank to matter. One value can stand for a blank, if nearly no failure has it.
_LESS_OFTEN, _ENOUGH_BLANK, _NEARLY_NONE, _FEWEST_EACH_WAY = 1 / 3, 0.1, 0.02, 5

AFTER_FAILURE = "it is filled in for those that failed and hardly for the rest, so it would only foretell itself"
OF_EVENTS = "it differs between the rows of one unit, so it describes events and not units. A colouring sorts events"
_MOSTLY_BLANK = "most of its values are blank"


@dataclass(frozen=True)
class Term:
    """One column of a design."""

    column: str
    form: Form
    #: The units or items that have its level, or all for a number, and their failures.
    members: int
    failures: float
    #: For a category, or a number with two values. `reference` is the level that it is set against.
    level: str | None = None
    reference: str | None = None
    #: For a number: a round difference that is like those in the data. For a logarithm it is a factor.
    step: float | None = None
    #: Its level is blank or rare, so it is allowed for but nothing is claimed of it.
    nuisance: bool = False

    @property
    def name(self) -> str:
        return f"{self.column}={self.level}" if self.form == "category" else self.column

    @property
    def reach(self) -> float:
        """The change in its column that `step` makes."""
        return 1.0 if self.step is None else float(np.log(self.step)) if self.form == "log" else self.step


def known_units(stratum: Stratum) -> Flags:
    """Flags the lives, or the units that were watched and that any register lists.

    A unit that the register lacks is known only because it had an event, so it would bias any comparison.
    """
    if stratum.histories is None:
        return np.ones(stratum.size, dtype=bool)
    listed = stratum.attributes.listed
    return (stratum.histories.exposure > 0) & (True if listed is None else listed)


def screened(stratum: Stratum) -> tuple[list[Covariate], dict[str, str]]:
    """The covariates that can be used, and by name why each other one cannot."""
    failures, rows = stratum.failures, known_units(stratum)
    if failures.lives is None:
        assert failures.histories
        failed, count = failures.histories.counts > 0, 1.0 * rows
    else:
        failed, count = failures.lives.failed, failures.lives.count
    usable, set_aside = [], {}
    for each in stratum.attributes.covariates:
        if each.of_events:
            set_aside[each.name] = OF_EVENTS
        elif _follows_failure(each, count * failed, count * ~failed):
            set_aside[each.name] = AFTER_FAILURE
        elif each.form != "category" and 2 * (count @ each.known) < count.sum():
            set_aside[each.name] = _MOSTLY_BLANK + ", or not above 0" * (each.form == "log")
        else:
            usable.append(each)
    return usable, set_aside


def _follows_failure(covariate: Covariate, failed: Floats, spared: Floats) -> bool:
    """`failed` and `spared` are each row's number of items, if they failed and if they did not."""
    if min(failed.sum(), spared.sum()) < _FEWEST_EACH_WAY:
        return False
    filled = ~np.isnan(covariate.value)
    if spared @ ~filled >= _ENOUGH_BLANK * (failed.sum() + spared.sum()):
        return bool(spared @ filled / spared.sum() < _LESS_OFTEN * (failed @ filled) / failed.sum())
    code = np.unique(covariate.value, return_inverse=True)[1]
    usual = code == np.argmax(group_sums(code, spared, 0))
    return bool(spared @ ~usual <= _NEARLY_NONE * spared.sum() and failed @ usual <= _NEARLY_NONE * failed.sum())


def terms_of(
    covariates: Sequence[Covariate], count: Floats, failures: Floats, unit: Ints | None
) -> tuple[list[Term], Floats]:
    """The terms, and the design with a column for each. A number that is not known is taken to be the mean.

    Parameters
    ----------
    count, failures : for each row, the items that it stands for, which are 0 for a row not in use, and their failures.
    unit : each row's unit, if the rows are units or their parts. Levels are then counted in units.
    """
    failures = failures * (count > 0)
    made = [
        pair
        for each in covariates
        for pair in (_of_category if each.form == "category" else _of_number)(each, count, failures, unit)
    ]
    return [term for term, _ in made], np.column_stack([np.zeros((len(count), 0)), *(column for _, column in made)])


def _members(code: Ints, count: Floats, unit: Ints | None, size: int) -> Floats:
    """The units or items that have each code."""
    if unit is None:
        return group_sums(code, count, size)
    return group_sums(np.unique((unit * size + code)[count > 0]) % size, None, size)


def _of_category(
    covariate: Covariate, count: Floats, failures: Floats, unit: Ints | None
) -> Iterator[tuple[Term, Floats]]:
    levels, fewest = [*covariate.levels, BLANK, RARE], _FEWEST_ITEMS if unit is None else _FEWEST_UNITS
    blank, pooled = len(levels) - 2, len(levels) - 1
    code = np.nan_to_num(covariate.value, nan=blank).astype(np.int64)
    members = _members(code, count, unit, len(levels))
    rare = members < fewest
    rare[np.argsort(-members[:blank], kind="stable")[_MOST_LEVELS:]] = True
    if np.sum(rare & (members > 0)) > 1:
        code = np.where(rare[code], pooled, code)
        members = _members(code, count, unit, len(levels))
    rare[blank:] = True
    failed = group_sums(code, failures, len(levels))
    # Against a level with no failure every ratio would be infinite.
    reference = int(np.lexsort((-members, rare, failed == 0))[0])
    for level in np.flatnonzero(members).tolist():
        if level != reference:
            counts = round(members[level]), float(failed[level])
            nuisance = bool(rare[level] or rare[reference])
            term = Term(covariate.name, "category", *counts, levels[level], levels[reference], nuisance=nuisance)
            yield term, 1.0 * (code == level)


def _of_number(
    covariate: Covariate, count: Floats, failures: Floats, unit: Ints | None
) -> Iterator[tuple[Term, Floats]]:
    known, weight = covariate.known, count * covariate.known
    value = np.where(known, covariate.value, 1.0)
    value = np.log(value) if covariate.form == "log" else value
    if not weight.any() or not np.ptp(value[weight > 0]):
        return
    low, high = np.quantile(value, [0.25, 0.75], weights=weight, method="inverted_cdf")
    reach = float(high - low or np.ptp(value[weight > 0]))
    level = reference = None
    if len(both := np.unique(covariate.value[weight > 0]).tolist()) == 2:
        step = float(f"{both[1] / both[0] if covariate.form == 'log' else both[1] - both[0]:.12g}")
        reference, level = (f"{each:.12g}" for each in both)
    elif covariate.form == "log":
        step = 2.0 if reach >= np.log(1.5) else 1.1
    else:
        power = 10.0 ** np.floor(np.log10(reach) + 1e-9)
        step = float(f"{max(each for each in (1, 2, 5) if each * power <= reach * (1 + 1e-8)) * power:.1g}")
    members = round(_members(np.zeros(len(count), dtype=np.int64), count, unit, 1)[0])
    term = Term(covariate.name, covariate.form, members, float(failures.sum()), level, reference, step)
    yield term, np.where(known, value, weight @ value / weight.sum())
