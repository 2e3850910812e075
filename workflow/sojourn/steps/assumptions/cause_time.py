"""Is the colour that ends a life or a sojourn independent of its length?"""

from collections.abc import Callable, Iterator

import numpy as np

from sojourn.stats.arrays import Ints
from sojourn.stats.assumptions.colour_stationarity import comparison_sets
from sojourn.stats.competing_risks import cause_time
from sojourn.stats.competing_risks.cause_time import Ranked, UStatistic, concordance, conditional_shares, ranked
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import NoEstimate, TestResult, too_few
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.steps.charts import Chart, Mark, Panel, grid_through, hue_of, stepped
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Product, Record, above_zero
from sojourn.steps.step import Step
from sojourn.steps.support.lifetime_samples import group_of_each, samples
from sojourn.steps.support.verdicts import run_test

Statistic = Callable[[Ranked, np.random.Generator, float], UStatistic]

METHODS: dict[str, Statistic] = {
    "u1": cause_time.u1,
    "u2": lambda table, rng, alpha: cause_time.u2(table),
    "u2_star": lambda table, rng, alpha: cause_time.u2_star(table),
    "u3": cause_time.u3,
    "u4": cause_time.u4,
}
DECIDING = "u1"
_FEWEST_FAILURES, _FEWEST_OF_A_COLOUR = 10, 3
_MOST_CURVES = 3


def run(given: Given) -> Iterator[Product]:
    lives = next(samples(given)).lives
    among, within = _comparison_sets(given, lives)
    tables = ranked(lives, among)
    if len(tables) < 2:
        raise NoEstimate("fewer than two colours have a failure")
    # With two colours, the second against the first is the same comparison.
    tested = {code: table for code, table in list(tables.items())[: 1 if len(tables) == 2 else None] if table.rarer > 1}
    if not tested:
        raise NoEstimate(f"no colour has two failures to set against two of other colours{within}")
    for name in METHODS:
        record = _record(given, name, tested)
        if name == DECIDING and record.status == "ok":
            compared = {estimate.colour for estimate in record.estimates}
            sizes = [
                Estimate.of("concordance", concordance(table), colour=given.colouring.label(code))
                for code, table in tables.items()
                if len(tables) == 2 or given.colouring.label(code) in compared
            ]
            cautions = list(_cautions(given, lives, within, [] if len(tables) == 2 else sorted(tables), compared))
            record = record.model_copy(update={"estimates": sizes + record.estimates, "cautions": cautions})
        yield record
    if given.drawn:
        yield _chart(given, tables, pooled=bool(within))


def _comparison_sets(given: Given, lives: Lifetimes) -> tuple[Ints, str]:
    """The set within which each life is compared, and words for it. Pooling unlike sets mimics dependence."""
    if given.stratum.histories and np.ptp(sets := comparison_sets(given.histories.sojourns.unit)):
        return sets, " within each unit"
    if np.ptp(group := group_of_each(given)):
        return group, " within each group"
    return np.zeros(len(lives), dtype=np.int64), ""


def _record(given: Given, name: str, tables: dict[int, Ranked]) -> Record:
    """Test each colour against the rest, and give the most significant z, with its p-value adjusted by Holm."""
    results: dict[int, UStatistic] = {}

    def method(given: Given, rng: np.random.Generator) -> TestResult:
        for code, table in tables.items():
            try:
                results[code] = METHODS[name](table, rng, given.alpha / len(tables))
            except NoEstimate as error:
                reason = str(error)
        if not results:
            raise NoEstimate(reason)
        clearest = min(results.values(), key=lambda result: (result.p_value, -abs(result.z)))
        n, rarer = round(next(iter(tables.values())).n.sum()), max(tables[code].rarer for code in results)
        doubt = too_few(n, _FEWEST_FAILURES, "failures of known colour")
        doubt = doubt or too_few(rarer, _FEWEST_OF_A_COLOUR, "failures of the rarer colour")
        note = "permutation" if clearest.permuted else None
        return TestResult(clearest.z, min(1.0, len(results) * clearest.p_value), n, doubt=doubt, note=note)

    record = run_test(given, name, method, deciding=name == DECIDING)
    estimates = [
        Estimate.of(key, value, colour=given.colouring.label(code))
        for code, result in results.items()
        for key, value in (("u", result.value), ("statistic", result.z), ("p_value", above_zero(result.p_value)))
    ]
    return record.model_copy(update={"estimates": estimates})


def _cautions(
    given: Given, lives: Lifetimes, within: str, codes: list[int], compared: set[str | None]
) -> Iterator[Caution]:
    if within:
        yield Caution("method", f"Times are compared{within}.")
    if not lives.failed.all() or lives.entry.any():
        yield Caution(
            "censoring",
            "Only observed failures are compared. Independent censoring and late entry leave the test valid, "
            "but the shares describe the ages that were watched.",
        )
    if masked := round(lives.count @ (lives.failed & (lives.cause == UNKNOWN))):
        yield Caution(
            "unknown_colour",
            f"Failures of unknown colour ({masked:,}) take no part, which is fair if the true colour has no "
            "bearing on whether it is recorded.",
        )
    if rare := [label for label in map(given.colouring.label, codes) if label not in compared]:
        yield Caution("few_data", f"Too rare to test alone, and counted only among the rest: {', '.join(rare)}.")


def _chart(given: Given, tables: dict[int, Ranked], *, pooled: bool) -> Chart:
    commonest = sorted(sorted(tables, key=lambda code: -tables[code].ones.sum())[:_MOST_CURVES])
    time, size = tables[commonest[0]].time, tables[commonest[0]].size
    reach = time.max()
    if given.stratum.lives is None:
        reach = np.quantile(time.repeat(size.astype(np.int64)), 0.98, method="inverted_cdf", overwrite_input=True)
    grid = grid_through(time, 0, float(reach))
    later, earlier = [], []
    for code in commonest[: 1 if len(tables) == 2 else None]:
        after, before = conditional_shares(tables[code], grid)
        rule = Mark(kind="rule", y=[tables[code].ones.sum() / tables[code].size.sum()], hue=hue_of(code), dashed=True)
        later += [rule, stepped(after, given.colouring.label(code), hue_of(code))]
        earlier += [rule, stepped(before, None, hue_of(code))]
    panels = [
        Panel(x_label=given.age_label, y_label=f"Share of the failures {side}", y_scale="percent", marks=marks)
        for side, marks in (("still to come", later), ("so far", earlier))
    ]
    caption = "A colour's share of the later and of the earlier failures, "
    caption += f"with {current_level().called('intervals')} at each time. "
    caption += "Under independence both follow the dashed line."
    return Chart(caption=caption + (" The curves pool what the test keeps apart." if pooled else ""), panels=panels)


STEP = Step(
    "cause_time",
    "Cause and time",
    "test",
    80,
    DECIDING,
    by_colour=run,
    after=("renewal",),
    kinds=("events", "lifetimes"),
    estimates=("concordance", "u", "statistic", "p_value"),
)
