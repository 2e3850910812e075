"""Is the chance of failing the same in every period of a counted life?"""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.confidence import current_level
from sojourn.stats.discrete.constant_hazard import FEWEST_FAILURES, bootstrap, likelihood_ratio, pearson
from sojourn.stats.discrete.control_chart import MOST_SIGNALS, ControlLimits, control_limits, smoothed
from sojourn.stats.discrete.failure_rate import rate_limits
from sojourn.stats.discrete.life_table import DiscreteLifeTable, geometric_rate, period_bands
from sojourn.stats.inference import NoEstimate, too_few
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Listing, Product, Record, rows_of
from sojourn.steps.step import Step
from sojourn.steps.support.discrete_lives import DiscreteLives, discrete_lives, rate_points, table_cautions
from sojourn.steps.support.verdicts import run_test, verdict_of

DECIDING = "bootstrap"
_FORMS = {"chart": False, "chart_longest": True}


def run(given: Given) -> Iterator[Product]:
    data = discrete_lives(given)
    table = data.table
    record = run_test(given, DECIDING, lambda given, rng: bootstrap(data.lives, rng, given.alpha), deciding=True)
    cautions = [*data.cautions, *table_cautions(table)]
    if record.verdict == "rejected" and len(given.stratum.groups) > 1:
        text = "The groups are pooled here. A mixture of different constant rates looks like a falling one."
        cautions.append(Caution("units_differ", text))
    if record.verdict == "rejected" and data.weekday is not None:
        text = "Events follow the working week, which by itself makes the rate vary from day to day."
        cautions.append(Caution("changing_rate", text))
    yield record.model_copy(update={"cautions": cautions})

    smooth, factor = smoothed(table)
    limits = {}
    for form, given_longest in _FORMS.items():
        try:
            limits[form] = control_limits(table, given_longest=given_longest)
        except NoEstimate as reason:
            for method in (form, f"{form}_smoothed"):
                yield Record(method=method, status="not_estimable", reason=str(reason), verdict="inconclusive")
            continue
        yield _signalled(form, table, limits[form], table.rate, [])
        yield _signalled(f"{form}_smoothed", table, limits[form], smooth, [Estimate.of("smoothing", factor)])
    yield run_test(given, "pearson", lambda given, rng: pearson(table))
    yield run_test(given, "likelihood_ratio", lambda given, rng: likelihood_ratio(table))
    if limits:
        yield _listing(table, smooth, limits)
        if given.drawn:
            yield _chart(given, data, smooth, limits)


def _signalled(
    method: str, table: DiscreteLifeTable, limits: ControlLimits, rate: Floats, more: list[Estimate]
) -> Record:
    """The record of a control chart, whose rule has no p-value. The statistic is the share of points that signal."""
    signals = limits.signals(rate)
    doubt = too_few(round(table.failures.sum()), FEWEST_FAILURES, "failures")
    return Record(
        method=method,
        reason=doubt,
        verdict=verdict_of(signals.mean() > MOST_SIGNALS, doubt),
        n=round(table.entrants.sum()),
        statistic=signals.mean(),
        estimates=[Estimate.of("signals", signals.sum()), Estimate.of("points", len(signals)), *more],
    )


def _listing(table: DiscreteLifeTable, smooth: Floats, limits: dict[str, ControlLimits]) -> Listing:
    blank = np.full(len(smooth), np.nan)
    first, second = limits["chart"], limits.get("chart_longest", ControlLimits(blank, blank))
    return Listing(
        name="control_chart",
        caption="The control chart's points, with their mean and standard deviation under a constant rate.",
        columns=["period", "rate", "smoothed", "mean", "sd", "mean_given_longest", "sd_given_longest"],
        rows=rows_of(table.period, table.rate, smooth, first.mean, first.sd, second.mean, second.sd),
    )


def _chart(given: Given, data: DiscreteLives, smooth: Floats, limits: dict[str, ControlLimits]) -> Chart:
    table, shown = data.table, data.rows_shown
    x, first = table.period[:shown], limits["chart"]
    low, high = first.lower[:shown], first.upper[:shown]
    marks = [Mark(kind="line", x=x, y=first.mean[:shown], low=low, high=high, label="if constant")]
    if second := limits.get("chart_longest"):
        marks += [
            Mark(kind="line", x=x, y=second.upper[:shown], label="given longest life", hue=-1, dashed=True),
            Mark(kind="line", x=x, y=second.lower[:shown], hue=-1, dashed=True),
        ]
    points, remark = rate_points(table, shown)
    marks += [Mark(kind="line", x=x, y=smooth[:shown], label="smoothed", hue=1), *points]
    x_label = data.period_label(given)

    cut = period_bands(data.lives, int(np.clip(table.failures.sum() // 10, 2, 8)), until=x[-1])
    low, high = rate_limits(cut.failures, cut.exposure)
    pooled = [
        Mark(kind="rule", y=[geometric_rate(data.lives)]),
        Mark(kind="points", x=cut.middle, y=cut.rate, low=low, high=high, hue=0),
    ]
    return Chart(
        caption="Left, the control chart: under a constant rate, most points fall in the shaded band, which widens as "
        f"items run out. The dashed limits allow for how long the longest life was.{remark} "
        f"Right, the same rates pooled over runs of periods, with {current_level().called('intervals')}.",
        panels=[
            Panel(x_label=x_label, y_label=data.rate_label, y_scale="percent", marks=marks),
            Panel(x_label=x_label, y_label="Chance of failing in a period", y_scale="percent", marks=pooled),
        ],
    )


STEP = Step(
    "constant_hazard",
    "Constant hazard",
    "test",
    85,
    DECIDING,
    overall=run,
    after=("renewal",),
    kinds=("events", "lifetimes"),
    usual=lambda dataset: dataset.discrete,
    estimates=("rate", "early_rate", "late_rate", "last_early_period", "rate_ratio", "signals", "points", "smoothing"),
)
