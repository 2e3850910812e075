"""The lives that a model of lifetimes is fitted to: a dataset's own, or the sojourns of a log."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sojourn.histories.stratum import Stratum
from sojourn.stats.arrays import Floats, Ints
from sojourn.stats.caching import cached_on_argument
from sojourn.stats.confidence import USUAL_Z
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.resampling.block_bootstrap import Blocks
from sojourn.stats.resampling.monte_carlo import consecutive_blocks
from sojourn.stats.survival.distributions import FAMILY_NAMES, Comparison, FamilyName, compare_families
from sojourn.stats.survival.group_tests import units_differ_within
from sojourn.stats.survival.heaping import heaps
from sojourn.stats.survival.weibull import ShapeProfile, best_shape, weibull
from sojourn.steps.given import Given

#: A clock is coarse if this share of the failures, and more than one, lie within its first tick.
_COARSE = 0.05
_MUCH_THE_SAME = 1.25
HEAPED = "the failures heap on a few ages, as if they were found at inspections. If so, give dataset.columns.last_good"


@dataclass(frozen=True)
class Sample:
    #: The group or unit that it is of, as labels for its estimates. Empty for the whole stratum.
    labels: dict[str, str]
    lives: Lifetimes
    #: Where sojourns are correlated: a block number for each, and a generator to resample the blocks.
    blocks: Blocks | None = None

    @property
    def called(self) -> str:
        return ", ".join(self.labels.values())


def samples(given: Given) -> Iterator[Sample]:
    """The samples of lives to fit a model to: a dataset's lifetimes, or the sojourns between a log's events.

    In `by_colour`, each life's `cause` is the colour that ended it.

    Yields
    ------
    A `Sample` for the whole stratum, then one for each group, then one for each busy unit if the units differ.

    Raises
    ------
    NoEstimate if the whole stratum has no life. A group or unit without one is passed over.
    """
    for labels, part in [({}, given), *given.groups_and_units()]:
        sample = _sample(part, labels)
        if len(sample.lives):
            yield sample
        elif not labels:
            raise NoEstimate("no sojourn was seen from its beginning")


def samples_to_fit(given: Given) -> Iterator[Sample]:
    """The `samples` as a distribution describes them: without the items that were dead on arrival, and with a counted
    life as ending within its last period."""
    for sample in samples(given):
        if given.stratum.lives is None:
            yield sample
        else:
            lives = sample.lives.past_arrival()
            yield replace(sample, lives=lives.on_ticks(1.0) if given.stratum.discrete else lives)


def compared(given: Given, sample: Sample, names: Sequence[FamilyName] = FAMILY_NAMES) -> Comparison:
    """The families fitted to one of `samples_to_fit`. Every step that asks draws alike, and so prefers the same."""
    seed, _, stratum = given.identity[:3]
    rng = replace(given, identity=(seed, "distributions", stratum)).rng(sample.called)
    return given.kept(
        (compare_families, sample.called, given.alpha, seed, *names),
        lambda: compare_families(sample.lives, given.alpha, rng, names),
    )


@cached_on_argument
def heaps_in_doubt(stratum: Stratum) -> bool:
    """Whether the failures heap on a few ages, and their wear may come of taking those for the ages at failure."""
    if stratum.histories or stratum.discrete:
        return False
    if (lives := stratum.failures.lives) is None or not (found := heaps(lives)):
        return False
    if found.nothing_else:
        return True
    lives = lives.past_arrival()
    try:
        taken, read = (weibull(each).causes[0] for each in (lives, found.as_inspections(lives)))
    except NoEstimate:
        return True
    # The other reading must show the same course of the hazard, and much the same shape.
    rises = [each.log_shape > USUAL_Z * each.covariance[1, 1] ** 0.5 for each in (taken, read)]
    return bool(rises[0] != rises[1] or abs(taken.log_shape - read.log_shape) > np.log(_MUCH_THE_SAME))


def samples_after_each_colour(given: Given) -> Iterator[Sample]:
    """The sojourns that began with each colour, where the process is not colour-blind."""
    if not given.rejected("colour_blindness"):
        return
    whole = _sample(given, {})
    before = np.r_[given.colouring.code, UNKNOWN][given.histories.sojourns.opening]
    for code, label in enumerate(given.colouring.labels):
        if (kept := before == code).any():
            blocks = whole.blocks and (whole.blocks[0][kept], given.rng("blocks after", label))
            yield Sample({"group": f"after {label}"}, whole.lives.where(kept), blocks)


def _sample(given: Given, labels: dict[str, str]) -> Sample:
    colour = given.colours.code if given.colours else None
    if (lives := given.stratum.lives) is not None:
        return Sample(labels, lives if colour is None else replace(lives, cause=colour))
    sojourns = given.histories.sojourns
    correlated = given.rejected("renewal") and len(sojourns)
    blocks = (bootstrap_blocks(sojourns.unit), given.rng("blocks")) if correlated else None
    return Sample(labels, sojourns.lifetimes(colour), blocks)


def lives_to_failure(stratum: Stratum) -> Lifetimes:
    """A log's sojourns as lives of one cause. Those that planned work ended are censored."""
    assert stratum.histories
    sojourns = stratum.histories.sojourns
    if not len(sojourns):
        raise NoEstimate("no sojourn was seen from its beginning")
    return Lifetimes.of(sojourns.length, np.r_[~stratum.planned, False][sojourns.closing]).of_one_cause()


def bootstrap_blocks(unit: Ints) -> Ints:
    """A block number for each of n sojourns, given their units. A block is a run of about √n within one unit."""
    return consecutive_blocks(unit, int(np.clip(np.sqrt(len(unit)), 2, 200)))


def group_of_each(given: Given) -> Ints:
    """The group of each life or sojourn of the stratum; 0 for all if it has no groups."""
    stratum = given.stratum
    owner = stratum.histories.sojourns.unit if stratum.histories else np.arange(stratum.size)
    return stratum.group[owner] if stratum.groups else np.zeros_like(owner)


def units_unlike(given: Given, lives: Lifetimes) -> bool:
    """Whether the units differ even within their groups. `lives` are those of the whole stratum."""
    if not given.units_differ or len(given.stratum.groups) < 2:
        return given.units_differ
    return units_differ_within(lives, given.histories.sojourns.unit, group_of_each(given)) <= given.alpha


def doubt_about_tests(given: Given, lives: Lifetimes) -> str | None:
    """Why a test that takes the lives as independent cannot be trusted here, or None if it can."""
    if given.rejected("renewal"):
        return "successive sojourns are correlated, so the p-value is too small"
    if units_unlike(given, lives):
        return "the units differ among themselves, so their sojourns are not independent evidence"
    return None


def is_coarse_for(lives: Lifetimes, tick: float) -> bool:
    failures = lives.count * lives.failed
    return bool(tick and failures @ (lives.time <= tick * 1.001) >= max(_COARSE * failures.sum(), 2))


def rounding_allowance(lives: Lifetimes, tick: float) -> float:
    """How far the clock may have moved the log shape: the effect of half a tick, and a quarter more."""
    if not tick:
        return 0.0
    earlier = replace(lives, time=np.maximum(lives.time - tick / 2, (lives.time + lives.entry) / 2))
    try:
        return 1.25 * abs(float(np.log(best_shape([ShapeProfile(lives)]) / best_shape([ShapeProfile(earlier)]))))
    except NoEstimate:
        return np.inf


def horizon(given: Given, lives: Lifetimes, share: float = 0.98) -> float:
    """The age at which a figure or table stops: the longest lifetime, or this quantile of the sojourns."""
    if given.stratum.lives is not None:
        return float(lives.time.max())
    return float(np.quantile(lives.time, share, method="higher"))


def tabulated_times(given: Given, lives: Lifetimes) -> Floats:
    return given.times(float(lives.entry.min()), horizon(given, lives, 0.95))
