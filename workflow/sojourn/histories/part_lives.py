"""From the rows that name parts to the lives of each part at each position of each unit."""

from dataclasses import dataclass, fields, replace

import numpy as np

from sojourn.errors import SpecKeyError
from sojourn.histories.ordering import by_owner_and_time
from sojourn.histories.parts import FAILURE, NEW, OVERHAUL, PLANNED, RUNNING, UNDATED, Part, Parts
from sojourn.histories.selection import rows_meeting
from sojourn.histories.stratum import Stratum
from sojourn.sources.table import Codes, Table
from sojourn.spec.colouring import PartRules
from sojourn.stats.arrays import Flags, Floats, Ints, Segments, expand, run_starts, search

#: Every unit is taken to have a position that has at least this share as many rows as the commonest.
_USUAL = 0.1


@dataclass(frozen=True)
class PartRows:
    """What each row of the table does to the parts that it names."""

    position: Codes
    renews: Flags
    overhaul: Flags

    @classmethod
    def of(cls, table: Table, name: str, rules: PartRules) -> "PartRows":
        met = {}
        for key, condition in (("renewed", rules.renewed), ("overhaul", rules.overhaul)):
            if condition:
                met[key] = rows_meeting(table, condition, where := ("colourings", name, "parts", key), table.records)
                if not met[key].any():
                    raise SpecKeyError(where, "no row meets this. Check its spelling, or remove it.")
        position = table.codes(rules.position) if rules.position else Codes(np.full(len(table), -1), [])
        return cls(position, met.get("renewed", table.records), met.get("overhaul", np.zeros(len(table), dtype=bool)))


@dataclass(frozen=True)
class _Jobs:
    """Rows that may bear on a part."""

    #: An index into `Parts.rows`.
    row: Ints
    unit: Ints
    time: Floats
    position: Ints
    #: `FAILURE`, `PLANNED` or `OVERHAUL`.
    cause: Ints
    renews: Flags

    def __getitem__(self, kept: Ints | Flags) -> "_Jobs":
        return _Jobs(*(getattr(self, each.name)[kept] for each in fields(self)))


def build_parts(table: Table, stratum: Stratum, rules: PartRows, named: Ints, codes: list[int]) -> Parts:
    """`named` has each row's colours as bits, and `codes` lists the colours that are parts."""
    histories, rows, other = stratum.histories, stratum.rows, stratum.other_rows
    assert histories and other
    row = np.r_[rows.row, other.row]
    planned = np.r_[np.zeros(len(rows.row), dtype=bool) if rows.planned is None else rows.planned, other.planned]
    overhaul, bits = rules.overhaul[row], named[row] & sum(1 << code for code in codes)
    jobs = _Jobs(
        np.arange(len(row)),
        np.r_[histories.unit[rows.event], other.unit],
        np.r_[histories.time[rows.event], other.time],
        rules.position.code[row],
        np.where(overhaul, OVERHAUL, np.where(planned, PLANNED, FAILURE)),
        rules.renews[row] | overhaul,
    )
    own = bits[: len(rows.row)]
    cost = None if rows.cost is None else np.nan_to_num(rows.cost) / np.maximum(np.bitwise_count(own), 1)
    # An overhaul has the bits of all parts.
    passed_over = np.where(rules.overhaul[other.filtered], -1, named[other.filtered] * rules.renews[other.filtered])
    parts = []
    for code in codes:
        if (chosen := (bits & (1 << code)) > 0).any():
            spent = None if cost is None else float(cost[chosen[: len(own)]].sum())
            filtered = int(np.sum(passed_over >> code & 1))
            parts.append(_part(stratum, code, jobs[np.flatnonzero(chosen | overhaul)], spent, filtered))
    unnamed = int(np.sum((own == 0) & (jobs.cause[: len(own)] == FAILURE)))
    return Parts(tuple(parts), tuple(rules.position.labels), table.places(row), unnamed)


def _places(jobs: _Jobs, n_units: int) -> tuple[_Jobs, Ints, Ints, Ints, Flags, float]:
    """Find where the part sits, and which jobs are done there.

    Returns the jobs and each one's place; each place's unit and position, and whether all units have it; and
    `Part.misplaced`. An overhaul is done at every position, and so is planned work that names none.
    """
    unplaced = (jobs.cause == OVERHAUL) | ((jobs.cause == PLANNED) & (jobs.position < 0))
    rows = np.bincount(jobs.position[~unplaced & jobs.renews] + 1, minlength=1)
    positioned = rows[1:].sum() > rows[0]
    usual = np.flatnonzero(rows[1:] >= _USUAL * rows[1:].max()) if positioned else np.array([-1])
    everywhere = unplaced if positioned else jobs.cause == OVERHAUL
    width = int(jobs.position.max()) + 2
    key = jobs.unit * width + jobs.position + 1
    places = np.union1d((np.arange(n_units)[:, None] * width + usual + 1).ravel(), key[~everywhere])
    unit, position = places // width, places % width - 1
    first = np.searchsorted(unit, np.arange(n_units + 1))
    copy, nth = expand(np.where(everywhere, np.diff(first)[jobs.unit], 1))
    place = np.where(everywhere, first[jobs.unit], np.searchsorted(places, key))[copy] + nth
    misplaced = min(rows[0], rows[1:].sum()) / max(rows.sum(), 1)
    return jobs[copy], place, unit, position, np.isin(position, usual), float(misplaced)


def _events(jobs: _Jobs, place: Ints, reach: float) -> tuple[_Jobs, Ints]:
    """One entry for each event at each place, in order. It is a failure if any of its rows is, and renews if any does.

    A later row within `reach` is of the same event, unless it is a failure that follows planned work.
    """
    order = np.argsort(-jobs.cause, kind="stable")
    order = order[by_owner_and_time(place[order], jobs.time[order])]
    jobs, place = jobs[order], place[order]
    gap, failed = np.diff(jobs.time, prepend=0), jobs.cause == FAILURE
    fresh = run_starts(place) | (gap > reach) | ((gap > 0) & failed & ~np.roll(failed, 1))
    events = Segments(np.cumsum(fresh))
    renews = np.logical_or.reduceat(jobs.renews, events.first)
    # The row that stands for an event is a failure if any is, and then one that renews.
    rank = (RUNNING * (2 * ~failed + ~jobs.renews) + jobs.cause) * len(place)
    chief = jobs[np.minimum.reduceat(rank + np.arange(len(place)), events.first) % len(place)]
    return replace(chief, time=jobs.time[events.first], renews=renews), place[events.first]


def _part(stratum: Stratum, code: int, jobs: _Jobs, cost: float | None, filtered: int) -> Part:
    histories, other = stratum.histories, stratum.other_rows
    assert histories and other
    jobs, place, unit, position, usual, misplaced = _places(jobs, histories.n_units)
    events, place = _events(jobs, place, other.reach)
    renewals, at = events[events.renews], place[events.renews]

    # Each place has a first life, and then one after each renewal.
    opening = np.searchsorted(at, np.arange(len(unit)))
    new_at = other.new_at[unit]
    of_life, unit_of_life = np.insert(at, opening, np.arange(len(unit))), np.insert(renewals.unit, opening, unit)
    begin = np.insert(renewals.time, opening, np.where(np.isnan(new_at), histories.start[unit], new_at))
    began = np.insert(renewals.cause, opening, np.where(np.isnan(new_at), UNDATED, NEW))
    first_row = np.insert(renewals.row, opening, -1)
    last, start = np.roll(run_starts(of_life), -1), histories.start[unit_of_life]
    end = np.where(last, histories.end[unit_of_life], np.roll(begin, -1))
    ended, last_row = np.where(last, RUNNING, np.roll(began, -1)), np.where(last, -1, np.roll(first_row, -1))

    mended = ~events.renews & (events.cause == FAILURE) & (events.time >= histories.start[events.unit])
    within = search(at, renewals.time, place[mended], events.time[mended]) + place[mended]
    repairs = np.bincount(within, minlength=len(begin))
    # A position that few units have is known to exist only from its first row on.
    kept = (last | (end > start)) & (usual[of_life] | (first_row >= 0))
    unit, begin, end = unit_of_life[kept], begin[kept], end[kept]
    zero = histories.age(unit, begin)
    entry, age = (np.round(histories.age(unit, time) - zero, 9) for time in (np.maximum(begin, start[kept]), end))
    return Part(
        code,
        unit,
        position=_small(position[of_life[kept]]),
        begin=begin,
        end=end,
        entry=entry,
        age=age,
        began=_small(began[kept]),
        ended=_small(ended[kept]),
        first_row=_small(first_row[kept]),
        last_row=_small(last_row[kept]),
        repairs=_small(repairs[kept]),
        cost=cost,
        misplaced=misplaced,
        filtered=filtered,
    )


def _small(codes: Ints) -> Ints:
    """In the fewest bits, since a large fleet has millions of lives. They serve only as labels and indices."""
    return codes.astype(np.min_scalar_type(-int(codes.max(initial=0)) - 2))
