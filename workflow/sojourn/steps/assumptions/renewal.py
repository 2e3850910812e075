"""Is each sojourn's length independent of the one before?"""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.arrays import group_sums
from sojourn.stats.assumptions.serial_correlation import rank_correlation, rank_pairs, serial_correlation
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import TestResult
from sojourn.stats.survival.successive_lives import no_memory
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.given import Given
from sojourn.steps.products import Product
from sojourn.steps.step import Step
from sojourn.steps.support.lifetime_samples import lives_to_failure
from sojourn.steps.support.verdicts import Method, run_test, run_tests

METHODS: dict[str, Method] = {
    "rank_correlation": lambda given, rng: rank_correlation(given.histories),
    "serial_correlation": lambda given, rng: serial_correlation(given.histories),
}
DECIDING = "rank_correlation"
#: Where the log has planned work, a rejection stands only if this method rejects too.
CENSORED = "censored_lives"


def _of_censored_lives(given: Given, rng: np.random.Generator) -> TestResult:
    return no_memory(lives_to_failure(given.stratum), given.histories.sojourns.unit)


def run(given: Given) -> Iterator[Product]:
    deciding, *others = run_tests(given, METHODS, DECIDING)
    # A calendar schedule makes a short sojourn follow a long one, though every event renews the unit.
    if deciding.verdict == "rejected" and given.stratum.planned.any():
        censored = run_test(given, CENSORED, _of_censored_lives)
        deciding, other = (deciding, censored) if censored.verdict == "rejected" else (censored, deciding)
        others.insert(0, other.model_copy(update={"deciding": False}))
        deciding = deciding.model_copy(update={"deciding": True})
    yield from (deciding, *others)
    if given.drawn:
        yield from _chart(given)


def _chart(given: Given) -> Iterator[Chart]:
    before, after, size = rank_pairs(given.histories)
    if (n_pairs := len(before)) < 10:
        return
    # A gap cannot follow itself, so in a short history a long one is followed by shorter ones by chance.
    by_chance = 0.5 - (before - 0.5) / (size - 1)
    band = (before * (5 if n_pairs >= 50 else 3) + 1e-12).astype(np.int64)
    sums = np.array([group_sums(band, part, 0) for part in (None, before, after, after**2, by_chance)])
    sums = sums[:, sums[0] > 0]
    n, (x, y, squares, chance) = sums[0], sums[1:] / sums[0]
    margin = current_level().z * np.sqrt(max(squares @ n / n_pairs - (y @ n / n_pairs) ** 2, 0) / n)
    marks = [
        Mark(kind="line", x=x, y=chance, label="if independent", dashed=True),
        Mark(kind="points", x=x, y=y, low=y - margin, high=y + margin, label="observed", hue=0),
    ]
    panel = Panel(
        x_label="Rank of a sojourn within its unit, shortest to longest",
        y_label="Mean rank of the next",
        x_scale="percent",
        y_scale="percent",
        marks=marks,
    )
    yield Chart(
        caption=f"What follows short and long sojourns, with {current_level().called('intervals')}.", panels=[panel]
    )


STEP = Step(
    "renewal",
    "Renewal",
    "test",
    60,
    DECIDING,
    overall=run,
    after=("stationarity",),
    estimates=("correlation", "hazard_ratio"),
)
