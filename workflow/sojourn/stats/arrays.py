"""Array types, checks of a caller's arrays, and group-by arithmetic. A segment is a run of entries with one key."""

import reprlib
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

#: A few arrays of this many entries fit in a processor's cache, where arithmetic is several times as fast.
BATCH = 1 << 15
#: A sum of counts or chances that is no more than this is rounding error.
ROUNDING = 1e-12
#: Below this many entries, the number of calls matters more than the work that each does.
_FEW = 400


def numbers(name: str, given: ArrayLike, size: int | None = None) -> Floats:
    """A caller's argument as a one-dimensional array. With `size` it has that length, and one number is repeated.

    Raises ValueError, naming the argument, for another shape and for anything that is not a real number.
    """
    try:
        array = np.asarray(given)
        if array.dtype.kind == "c":
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list of numbers, not {reprlib.repr(given)}") from None
    if size is not None and array.shape in ((), (1,)):
        return np.full(size, array)
    if array.ndim != 1 or size not in (None, len(array)):
        wanted = "a list of numbers" if size is None else f"one number or a list of {size}"
        raise ValueError(f"{name} must be {wanted}, but has the shape {array.shape}")
    return array


def require(name: str, values: Floats, valid: Flags, rule: str) -> None:
    """Raise ValueError for the first entry of a caller's argument that is not `valid`."""
    if not valid.all():
        raise ValueError(f"{name}[{valid.argmin()}] is {values[valid.argmin()]:g}, but must be {rule}")


def group_sums(segment: Ints, values: Floats | Ints | Flags | None, size: int) -> Floats:
    """The sum of `values` in each of `size` segments; with no values, the number of entries."""
    return np.bincount(segment, weights=values, minlength=size).astype(float, copy=False)


def quotient(above: ArrayLike, below: ArrayLike, least: float = 0.0) -> Floats:
    """`above` / `below`, with 0 wherever `below` is no more than `least`."""
    return np.divide(above, np.where(np.greater(below, least), below, np.inf))


def expand(lengths: Ints) -> tuple[Ints, Ints]:
    """The segment and the position of each entry, for segments of these lengths."""
    segment = np.arange(len(lengths)).repeat(lengths)
    return segment, np.arange(len(segment)) - (np.cumsum(lengths) - lengths)[segment]


def run_starts(*keys: Floats | Ints | Flags) -> Flags:
    """True for each entry that differs from the one before it in any of the keys."""
    head = np.zeros(len(keys[0]), dtype=bool)
    head[:1] = True
    for key in keys:
        head[1:] |= key[1:] != key[:-1]
    return head


class Segments:
    """The runs of equal keys, for arithmetic on whole runs. Unlike `group_sums`, it has no entry for an absent key."""

    def __init__(self, *keys: Floats | Ints | Flags) -> None:
        #: Where each run begins, and its length.
        self.first: Ints = run_starts(*keys).nonzero()[0]
        self.size: Ints = np.concatenate((self.first[1:], [len(keys[0])])) - self.first

    def __len__(self) -> int:
        return len(self.first)

    def sums(self, values: Floats | Ints | Flags) -> Floats:
        return np.add.reduceat(values, self.first, axis=-1, dtype=float)

    def each(self, values: NDArray[Any]) -> NDArray[Any]:
        """Each run's value, for every entry of the run."""
        return values.repeat(self.size, axis=-1)

    def centred(self, values: Floats | Flags) -> Floats:
        return values - self.each(self.sums(values) / self.size)

    @cached_property
    def position(self) -> Ints:
        """Each entry's place in its run, from 0."""
        return np.arange(self.size.sum()) - self.each(self.first)


def slices(length: int, size: int) -> list[slice]:
    """Cut `length` entries into slices of `size`, to bound the memory used or to stay in the processor's cache."""
    return [slice(first, min(first + size, length)) for first in range(0, length, size)]


def batches(segment: Ints, size: int | None = None) -> list[slice]:
    """Cut the entries into slices of about `size`, or `BATCH`, that split no segment. `segment` is sorted."""
    size = size or BATCH
    if len(segment) <= size:
        return [slice(0, len(segment))]
    cuts = np.unique(np.r_[0, np.searchsorted(segment, segment[size::size]), len(segment)])
    return [slice(first, last) for first, last in pairwise(cuts.tolist())]


def renumbered(codes: Ints) -> tuple[Ints, Ints]:
    """`np.unique(codes, return_inverse=True)`, without a sort where the codes have a narrow range."""
    if not codes.size or (span := int(codes.max()) - (low := int(codes.min())) + 1) > 8 * codes.size + 256:
        return np.unique(codes, return_inverse=True)
    codes = codes - low
    seen = np.zeros(span, dtype=bool)
    seen[codes] = True
    present = seen.nonzero()[0]
    if len(present) < span:
        place = np.empty(span, dtype=np.int64)
        place[present] = np.arange(len(present))
        codes = place.take(codes)
    return present + low, codes


def narrowest(largest: int) -> type[np.int32 | np.int64]:
    """The type in which to sort whole numbers up to this one. Those of 32 bits sort twice as fast."""
    return np.int32 if largest < 2**31 else np.int64


def order_of_codes(codes: Ints) -> Ints:
    """A stable argsort of integers, in 16 bits where they fit, which numpy sorts by radix in linear time."""
    if len(codes) > _FEW and int(codes.max()) - (low := int(codes.min())) < 1 << 16:
        return (codes - low).astype(np.uint16).argsort(kind="stable")
    return codes.argsort(kind="stable")


def order_within(segment: Ints, values: Floats) -> Ints:
    """The argsort by segment and then by value, with ties in no set order. `segment` is sorted."""
    if len(values) <= _FEW:
        return np.lexsort((values, segment))
    order = np.empty(len(values), dtype=np.int64)
    for batch in batches(segment):
        by_value, own = values[batch].argsort(), segment[batch]
        order[batch] = batch.start + (by_value if own[0] == own[-1] else by_value[order_of_codes(own[by_value])])
    return order


def quasi_random(first: int, count: int) -> Floats:
    """Terms of the golden-ratio sequence, which fills [0, 1) evenly with no period and needs no random numbers."""
    multiples = np.arange(first, first + count) * ((5**0.5 - 1) / 2)
    return multiples - np.floor(multiples)


def distinct_rows(rows: Any, label: Floats) -> tuple[Ints, Ints, Floats]:
    """One of each kind of row of a dense or sparse table, each row's place among those, and how many each stands for.

    Rows are of one kind only if they have the same `label` too. They are told apart by a sum with random weights.
    """
    key = rows @ np.random.default_rng(0).uniform(1, 2, rows.shape[1]) + 1j * label
    _, first, place, count = np.unique(key, return_index=True, return_inverse=True, return_counts=True)
    return first, place, count.astype(float)


def centred(values: Floats, segment: Ints) -> Floats:
    """Each value minus the mean of its segment."""
    return values - (group_sums(segment, values, 0) / np.maximum(group_sums(segment, None, 0), 1))[segment]


def search(
    segment: Ints, values: Floats | Ints, in_segment: Ints, wanted: Floats | Ints, *, right: bool = False
) -> Ints:
    """`np.searchsorted` on (segment, value) pairs. Complex numbers order as such pairs, and exactly."""
    return np.searchsorted(segment + 1j * values, in_segment + 1j * wanted, side="right" if right else "left")


def running_maximum(segment: Ints, values: Floats) -> Floats:
    """The largest value so far in each segment. `segment` is sorted."""
    return np.maximum.accumulate(segment + 1j * values).imag


def share_among_ties(values: Floats, segment: Ints, score_by_rank: Floats) -> Floats:
    """Rank scores within each segment, with tied values given the mean of their scores.

    `segment` is sorted, and `score_by_rank` lists each segment's scores from its smallest value up.
    """
    order, scores = order_within(segment, values), np.empty(len(values))
    ties = Segments(segment, values[order])
    scores[order] = score_by_rank if len(ties) == len(order) else ties.each(ties.sums(score_by_rank) / ties.size)
    return scores
