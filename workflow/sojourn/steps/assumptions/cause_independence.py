"""Where several causes can strike in one period, do they strike independently?"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sojourn.stats.arrays import Floats, Ints, group_sums
from sojourn.stats.discrete.cause_independence import CausePair, monte_carlo, pairs_of, scaled_deviance
from sojourn.stats.discrete.cause_tables import MOST_CAUSES, CauseTables, cause_tables
from sojourn.stats.discrete.crowder import crowder, crowder_corrected, fisher, pearson, yates
from sojourn.stats.inference import TestResult
from sojourn.steps.charts import Chart, Mark, Panel, thinned
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Listing, Product, Record
from sojourn.steps.step import Step, Unsuited
from sojourn.steps.support.discrete_lives import DiscreteLives, discrete_lives
from sojourn.steps.support.verdicts import Method, run_test
from sojourn.wording.numbers import counted

DECIDING = "monte_carlo"
_FOR_ANY = {"crowder": crowder, "crowder_corrected": crowder_corrected, "pearson": pearson}
_FOR_TWO = {"yates": yates, "fisher": fisher}
_MOST_BARS = 6


def run(given: Given) -> Iterator[Product]:
    data, labels = _causes(given)
    layer, alike = _conditioning_sets(given, data)

    def tabulated(*, masked: bool) -> CauseTables:
        return cause_tables(data.lives, data.causes, len(labels), layer, masked=masked)

    # One item's row hides all its causes. A stop is several rows, and one of them hides only its own.
    masked = data.unit is None
    tables = tabulated(masked=masked)
    if not np.any(tables.causes & (tables.causes - 1)):
        expected = sum(pair.expected.sum() for pair in pairs_of(tables))
        raise Unsuited(
            f"no failure names two causes, where chance alone would give about {expected:,.1f} such pairs. As "
            "recorded, the causes cannot be seen to coincide, so their independence cannot be tested. If a cell can "
            "name several causes, give the colouring a separator"
        )
    record, pairs = _decided(given, tables)
    cautions = list(data.cautions)
    if alike:
        text = f"The deciding test compares like with like: {alike}. The other tests pool them all."
        cautions.append(Caution("method", text))
    if unknown := round(data.lives.count @ (data.lives.failed & (data.causes == 0))):
        reading = "are taken as a chance sample of all failures" if masked else "count as a cause apart from these"
        text = f"Those of unknown colour, {counted(unknown, 'failure')}, {reading}."
        cautions.append(Caution("unknown_colour", text))
        if record.verdict == "rejected" and not _agree(given, pairs, tabulated(masked=not masked)):
            reason = "the verdict turns on whether failures of unknown colour hide the known causes or have others"
            record = record.model_copy(update={"verdict": "inconclusive", "reason": reason})

    clearest_first = sorted(pairs, key=lambda pair: (pair.p_value, -_deviance(pair)))
    named = {f"{labels[pair.first]} + {labels[pair.second]}": pair for pair in clearest_first}
    estimates = [estimate for name, pair in named.items() for estimate in _estimates(tables, name, pair, given.alpha)]
    yield record.model_copy(update={"cautions": cautions, "estimates": estimates})
    pooled = cause_tables(data.lives, data.causes, len(labels), masked=masked) if alike else tables
    for name, test in (_FOR_ANY | (_FOR_TWO if len(labels) == 2 else {})).items():
        yield run_test(given, name, _on(pooled, test))
    if named:
        yield _listing(tables, named)
        if given.drawn:
            yield _chart(given, data, tables, named, labels)


def _causes(given: Given) -> tuple[DiscreteLives, list[str]]:
    """The lives, with causes renumbered to the colours that some failure names, and those colours' labels."""
    data = discrete_lives(given)
    named = int(np.bitwise_or.reduce(data.causes))
    present = [code for code in range(len(given.colouring.labels)) if named >> code & 1]
    if len(present) < 2:
        raise Unsuited("the failures name fewer than two causes")
    if len(present) > MOST_CAUSES and np.any(data.causes & (data.causes - 1)):
        raise Unsuited(
            f"there are {len(present)} causes, and the test takes at most {MOST_CAUSES}. "
            f'Fold the rarest together with "top: {MOST_CAUSES - 1}"'
        )
    if len(present) > MOST_CAUSES:
        raise Unsuited("no failure names two causes. As recorded, the causes cannot be seen to coincide")
    causes = np.sum([(data.causes >> code & 1) << bit for bit, code in enumerate(present)], axis=0)
    return replace(data, causes=causes), [given.colouring.label(code) for code in present]


def _conditioning_sets(given: Given, data: DiscreteLives) -> tuple[Ints, str]:
    """A set for each life, and words for them. A unit, group or weekday that raises all rates mimics dependence."""
    layer, same = (data.unit, "unit") if data.unit is not None and given.units_differ else (data.group, "group")
    held = [same] if np.ptp(layer) else []
    if data.weekday is not None:
        layer, held = 7 * layer + data.weekday, [*held, "day of the week"]
    return layer, " and ".join(f"the same {what}" for what in held)


def _on(tables: CauseTables, test: Callable[[CauseTables], TestResult]) -> Method:
    return lambda given, rng: test(tables)


def _decided(given: Given, tables: CauseTables) -> tuple[Record, list[CausePair]]:
    """The record of the Monte Carlo test, and what it found for each pair of causes."""
    pairs: list[CausePair] = []

    def method(given: Given, rng: np.random.Generator) -> TestResult:
        result, pairs[:] = monte_carlo(tables, rng, given.alpha)
        return result

    return run_test(given, DECIDING, method, deciding=True), pairs


def _agree(given: Given, pairs: list[CausePair], other: CauseTables) -> bool:
    """Whether the `other` tables reject too, with the most extreme pair departing from chance the same way."""
    record, others = _decided(given, other)
    clearest = int(np.argmax([_deviance(pair) for pair in pairs]))
    return record.verdict == "rejected" and _excess(pairs[clearest]) * _excess(others[clearest]) > 0


def _excess(pair: CausePair) -> float:
    return float(np.sum(pair.together - pair.expected))


def _deviance(pair: CausePair) -> float:
    return float(scaled_deviance(*(np.array(part.sum()) for part in (pair.together, pair.expected, pair.variance))))


def _by_period(tables: CauseTables, pair: CausePair) -> tuple[Floats, Floats, Floats, Floats]:
    """The periods, and the pair's observed and expected coincidences and variance in each, summed over the sets."""
    period, place = np.unique(tables.period, return_inverse=True)
    together, expected, variance = (group_sums(place, n, 0) for n in (pair.together, pair.expected, pair.variance))
    return period, together, expected, variance


def _estimates(tables: CauseTables, name: str, pair: CausePair, alpha: float) -> Iterator[Estimate]:
    yield Estimate.of("coincidences", pair.together.sum(), colour=name)
    yield Estimate.of("expected_coincidences", pair.expected.sum(), colour=name)
    yield Estimate.of("odds_ratio", pair.odds_ratio, colour=name)
    yield Estimate.of("adjusted_p_value", pair.p_value, colour=name)
    if pair.p_value <= alpha and _excess(pair):
        period, together, expected, _ = _by_period(tables, pair)
        share = np.cumsum(together - expected) / _excess(pair)
        yield Estimate.of("first_period", period[np.argmax(share >= 0.1)], colour=name)
        yield Estimate.of("last_period", period[np.argmax(share >= 0.9)], colour=name)


def _listing(tables: CauseTables, named: dict[str, CausePair]) -> Listing:
    ranked: list[tuple[float, list[str | int | float | None]]] = []
    for name, pair in named.items():
        period, together, expected, variance = _by_period(tables, pair)
        deviance = scaled_deviance(together, expected, variance)
        for row in np.flatnonzero(expected):
            ranked.append((-deviance[row], [name, int(period[row]), int(together[row]), float(f"{expected[row]:.3g}")]))
    return Listing(
        name="cause_coincidences",
        caption="The periods in which a pair of causes strayed furthest from chance. Some must do so by chance alone.",
        columns=["causes", "period", "together", "expected"],
        rows=[row for _, row in sorted(ranked, key=lambda entry: entry[0])],
    )


def _chart(
    given: Given, data: DiscreteLives, tables: CauseTables, named: dict[str, CausePair], labels: list[str]
) -> Chart:
    names = list(named)[:_MOST_BARS]
    rows, brief = range(len(names)), [label if len(label) <= 11 else f"{label[:6]}…{label[-4:]}" for label in labels]
    called = [
        name if len(name) <= 26 else f"{brief[named[name].first]} + {brief[named[name].second]}" for name in names
    ]
    counts = [
        Mark(kind="ranges", x=[named[name].expected.sum() for name in names], y=rows, label="by chance", hue=-1),
        Mark(kind="ranges", x=[named[name].together.sum() for name in names], y=rows, label="observed", hue=0),
        Mark(kind="rule", x=[0]),
    ]
    period, together, expected, _ = _by_period(tables, named[names[0]])
    kept = thinned(int(np.flatnonzero(expected).max(initial=0)) + 1)
    x = np.r_[period[0] - 1, period[kept]]
    running = [
        Mark(kind="step", x=x, y=np.r_[0, np.cumsum(expected)[kept]], label="by chance", hue=-1, dashed=True),
        Mark(kind="step", x=x, y=np.r_[0, np.cumsum(together)[kept]], label="observed", hue=0),
    ]
    return Chart(
        caption="Left, how often two causes struck together. Right, the running count for the pair furthest from "
        "chance: the lines draw apart at the ages where it strays.",
        panels=[
            Panel(x_label="Failures with both causes", marks=counts, rows=called),
            Panel(x_label=data.period_label(given), y_label="Together so far", title=names[0], marks=running),
        ],
    )


STEP = Step(
    "cause_independence",
    "Cause independence",
    "test",
    90,
    DECIDING,
    by_colour=run,
    after=("renewal",),
    kinds=("events", "lifetimes"),
    usual=lambda dataset: dataset.discrete,
    estimates=(
        *("coincidences", "expected_coincidences", "odds_ratio", "adjusted_p_value"),
        *("first_period", "last_period"),
    ),
)
