"""Whether the meter or the calendar explains failures better, and how much each unit is used."""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.parts.clocks import meter_against_calendar
from sojourn.steps.given import Given
from sojourn.steps.products import Estimate, Listing, Product, Record
from sojourn.steps.step import Route, Step, Unsuited
from sojourn.steps.support.part_fits import part_fits
from sojourn.steps.support.verdicts import fields_of_test
from sojourn.wording.numbers import singular

METHOD = "vuong"


def overall(given: Given) -> Iterator[Product]:
    histories, stratum = given.histories, given.stratum
    if not histories.meter:
        raise Unsuited("it needs dataset.columns.meter or dataset.meter_readings")
    watched = np.maximum(histories.end - histories.start, 1e-300)
    figures = zip(histories.exposure.tolist(), histories.exposure / watched, histories.meter.after, strict=True)
    yield Listing(
        name="meter_units",
        caption=f"Each unit's use in {stratum.clock.meter_unit}, and its pace per {singular(stratum.clock.unit)}.",
        columns=["unit", "use", "mean_pace", "recent_pace"],
        rows=[[name, *row] for name, row in zip(stratum.units, figures, strict=True)],
    )
    # With parts, their lives are compared, and not the gaps between all of a unit's events.
    if not given.borrowed["parted"]:
        sojourns, begin = histories.sojourns, histories.beginnings
        end = np.where(sojourns.ended, np.r_[histories.time, 0][sojourns.closing], histories.end[sojourns.unit])
        failed, kept = np.r_[~stratum.planned, False][sojourns.closing], end > begin
        yield _compared(
            [(Lifetimes.of(sojourns.length[kept], failed[kept]), Lifetimes.of((end - begin)[kept], failed[kept]))]
        )


def by_colour(given: Given) -> Iterator[Product]:
    if given.colouring.parts and given.histories.meter:
        samples = []
        for each in part_fits(given):
            part, whole = each.part, each.whole
            entry = np.maximum(given.histories.start[part.unit] - part.begin, 0)[whole]
            samples.append((each.lives, Lifetimes.of((part.end - part.begin)[whole], each.lives.failed, entry=entry)))
        yield _compared(samples)


def _compared(samples: list[tuple[Lifetimes, Lifetimes]]) -> Record:
    gain, test = meter_against_calendar(samples)
    if test.doubt:
        return Record(method=METHOD, status="not_estimable", reason=test.doubt)
    return Record(method=METHOD, n=test.n, estimates=[Estimate.of("meter_gain", gain)], **fields_of_test(test))


STEP = Step(
    "meter",
    "Use or time",
    "model",
    10,
    METHOD,
    overall,
    by_colour,
    usual=lambda dataset: dataset.metered,
    route=lambda given: Route(("the spec names a meter",)),
    borrows=lambda analysis: {"parted": bool(analysis.parted)},
    scale="both",
    parts="uses",
    estimates=("meter_gain",),
)
