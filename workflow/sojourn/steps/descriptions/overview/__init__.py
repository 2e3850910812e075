"""Where the events, the money and the downtime go, and whether it is getting worse."""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.arrays import Ints, group_sums
from sojourn.stats.descriptive.batch_means import Amounts, amount_means
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.stats.survival.nonparametric import exact_share
from sojourn.steps.charts import hue_of
from sojourn.steps.descriptions.overview import failures, plots, rate_changes
from sojourn.steps.descriptions.overview.averages import RESTS_ON, Averages
from sojourn.steps.descriptions.overview.cost_and_downtime import AmountColumn, accounts, amount_columns
from sojourn.steps.descriptions.overview.periods import Periods, periods_of
from sojourn.steps.descriptions.overview.shares import Shares, per
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Note, Product, Record
from sojourn.steps.routes import DEPARTURES
from sojourn.steps.step import Step
from sojourn.steps.support.leaders import colours_of_events, leading_colour, leading_units
from sojourn.wording.numbers import share

METHOD = "overview"


def overall(given: Given) -> Iterator[Product]:
    charges = amount_columns(given.stratum)
    yield from (_of_totals if given.stratum.watch.totals else _of_log if given.stratum.histories else _of_lives)(
        given, charges
    )
    if charges:
        yield accounts(charges)


def _totals(given: Given, charges: dict[str, AmountColumn], exposure: float) -> list[Estimate]:
    sums = {name: each.total for name, each in charges.items() if each.known.any()}
    return Estimate.each({"events": given.stratum.n_events, "exposure": exposure, **sums})


def _of_log(given: Given, charges: dict[str, AmountColumn]) -> Iterator[Product]:
    stratum, histories = given.stratum, given.histories
    averages, of_rows = Averages(stratum, histories, charges), histories.unit[stratum.rows.event]
    units = Shares.among("unit", stratum.units, group_sums(histories.unit, None, histories.n_units), of_rows, charges)
    for name, values in averages.of_units().items():
        needed = RESTS_ON.get(name)
        units.columns[name] = np.where(np.isnan(units.columns[needed]), np.nan, values) if needed else values
    leaders = units.leaders[: None if histories.n_units > 1 else 0]
    found = averages.overall(leaders)
    failures.allowing_for_unseen(found, stratum, 1)
    labels = [{}, *({"unit": stratum.units[unit]} for unit in leaders)]
    unknown = {name: [False, *np.isnan(units.columns[name][leaders])] for name in charges}
    estimates = [
        *_totals(given, charges, histories.exposure.sum()),
        *units.estimates(leaders, "exposure"),
        *averages.estimates(found, labels, unknown),
        *failures.of_failures(stratum, leaders, averages.windows),
    ]
    failed = stratum.failures
    assert failed.histories
    unplanned = averages if failed is stratum else Averages(failed, failed.histories, amount_columns(failed))
    if unplanned.downtime and (mttr := amount_means(unplanned.windows, unplanned.repairs)[0]):
        estimates.append(Estimate.of("mttr", mttr))
    if stratum.groups:
        group, n = stratum.group, len(stratum.groups)
        groups = Shares.among(
            "group", stratum.groups, group_sums(group, units.columns["events"], n), group[of_rows], charges
        )
        groups.columns["exposure"] = exposure = group_sums(group, histories.exposure, n)
        for name, amount in (("rate", "events"), ("cost_rate", "cost")):
            if name in units.columns:
                summed = group_sums(group, np.nan_to_num(units.columns[name]) * histories.exposure, n)
                groups.columns[name] = np.where(np.isnan(groups.columns[amount]), np.nan, per(summed, exposure))
        estimates += groups.estimates(groups.leaders, "exposure", "rate", "cost_rate")
        yield groups.listing("Each group's totals, and its rates.")

    cautions = [*_unsteady(given), *(caution for each in charges.values() for caution in each.cautions())]
    cautions += averages.cautions()
    note = None
    if found["recent_rate_ratio"][0]:
        cautions += [*averages.recent.cautions(), *averages.cautions_on_recent_cost()]
        note = Note("recent_window", averages.recent.called)
    yield Record(method=METHOD, n=stratum.n_events, note=note, estimates=estimates, cautions=cautions)
    yield units.listing(given.timed("Each unit's totals, rates and times") + ".")
    periods = periods_of(stratum, histories, charges)
    yield periods.listing(stratum.clock)
    if given.drawn and stratum.size:
        yield from plots.paired(_figures(given, units, periods, averages))
    yield from rate_changes.rate_changes(given, unplanned.recent)
    yield from failures.leaders_record(leading_units(failed), failed.n_events)


def _of_totals(given: Given, charges: dict[str, AmountColumn]) -> Iterator[Product]:
    """The overview of a table of counts and hours. Its rates are left to the step `rates`."""
    stratum, histories = given.stratum, given.histories
    events = group_sums(histories.unit, None, histories.n_units)
    units = Shares.among("unit", stratum.units, events, histories.unit[stratum.rows.event], charges)
    units.columns["exposure"] = histories.exposure
    leaders = units.leaders[: None if histories.n_units > 1 else 0]
    estimates = [*_totals(given, charges, histories.exposure.sum()), *units.estimates(leaders, "exposure")]
    cautions = [caution for each in charges.values() for caution in each.cautions()]
    yield Record(method=METHOD, n=stratum.n_events, estimates=estimates, cautions=cautions)
    yield units.listing(given.timed("Each unit's totals") + ".")


def _unsteady(given: Given) -> Iterator[Caution]:
    if given.departure:
        why = "the rate of events changes over time" if given.departure == "straight" else DEPARTURES[given.departure]
        text = f"One average misleads here: {why}. The averages are of the whole time watched, and need not hold today."
        yield Caution("changing_rate", text)
    if given.stratum.watch.unseen_units:
        yield Caution(
            "unseen_units",
            "Units that never had an event are missing from the log. No mean time between events is given, and the "
            "ranges of the rates allow for them.",
        )


def _figures(given: Given, units: Shares, periods: Periods, averages: Averages) -> list[plots.CaptionedPanel]:
    several, measures = len(units.labels) > 1, units.measures
    figures = [plots.pareto(given, units, name) for name in measures if several and name != "downtime"]
    if periods.columns["exposure"].any():
        figures.append(plots.period_rates(given, periods, averages.recent))
        if "cost" in measures:
            figures.append(plots.cumulative_cost(given, units, averages.charges["cost"]))
    if several and "downtime" in measures:
        figures += [plots.pareto(given, units, "downtime"), plots.frequency_against_downtime(given, units)]
    return figures


def _lives_among(given: Given, of: str, labels: list[str], label: Ints, charges: dict[str, AmountColumn]) -> Shares:
    """Lifetimes' totals by group or colour. `label` has each life's index in `labels`, or one past the last."""
    lives, n = given.lives, len(labels)
    shares = Shares.among(of, labels, group_sums(label, lives.count * lives.failed, n + 1)[:n], label, charges)
    if downtime := charges.get("downtime"):
        timed = downtime.known & lives.failed
        total, repairs = (group_sums(label[timed], part[timed], n + 1)[:n] for part in (downtime.size, lives.count))
        shares.columns["mean_time_to_repair"] = per(total, repairs)
    return shares


def _of_lives(given: Given, charges: dict[str, AmountColumn]) -> Iterator[Product]:
    """The overview of lifetimes. It has no mean time between failures, which would assume a constant hazard."""
    stratum, lives = given.stratum, given.lives
    exposure = lives.count * (lives.at_midpoints().time - lives.entry)
    estimates = _totals(given, charges, exposure.sum())
    if dead := float(lives.count @ lives.dead_on_arrival):
        estimates.append(Estimate.of("dead_on_arrival", exact_share(dead, float(lives.count @ (lives.entry == 0)))))
    cost, downtime = charges.get("cost"), charges.get("downtime")
    if cost and cost.known.any() and exposure.any():
        estimates.append(Estimate.of("cost_rate", cost.total / exposure.sum()))
    if downtime and (timed := downtime.known & lives.failed).any():
        estimates.append(Estimate.of("mean_time_to_repair", downtime.size[timed].sum() / lives.count[timed].sum()))
    if stratum.groups:
        groups = _lives_among(given, "group", list(stratum.groups), stratum.group, charges)
        groups.columns["exposure"] = group_sums(stratum.group, exposure, len(stratum.groups))
        if cost:
            groups.columns["cost_rate"] = per(groups.columns["cost"], groups.columns["exposure"])
        estimates += groups.estimates(groups.leaders, "exposure", "cost_rate", "mean_time_to_repair")
        yield groups.listing("Each group's totals.")
        if given.drawn and len(stratum.groups) > 1:
            yield from plots.paired([plots.pareto(given, groups, name) for name in groups.measures])
    cautions = [caution for each in charges.values() for caution in each.cautions()]
    yield Record(method=METHOD, n=stratum.n_events, estimates=estimates, cautions=cautions)


def by_colour(given: Given) -> Iterator[Product]:
    """Each colour's totals. An event counts for each of its colours, and a row's cost and downtime for the row's."""
    stratum, colours, charges = given.stratum, given.colouring, amount_columns(given.stratum)
    failed = np.ones(len(colours.of_rows), dtype=bool) if stratum.lives is None else stratum.lives.failed
    codes = [*range(len(colours.labels)), *([UNKNOWN] if np.any(failed & (colours.of_rows == UNKNOWN)) else [])]
    labels, n = [colours.label(code) for code in codes], len(codes)
    of_rows = np.where(failed, np.where(colours.of_rows == UNKNOWN, n - 1, colours.of_rows), n)
    if stratum.histories:
        event, code = colours_of_events(colours)
        events = Amounts(event, np.ones(len(event)), np.where(code == UNKNOWN, n - 1, code), n)
        shares = Shares.among("colour", labels, group_sums(events.kind, None, n), of_rows, charges, stratum.size)
        shares.columns["rows_logged"] = group_sums(of_rows, None, n)
        estimates = list(shares.estimates(np.arange(n)))
        if n and not stratum.watch.totals:
            averages = Averages(stratum, stratum.histories, charges)
            unknown = {name: np.isnan(shares.columns[name]).tolist() for name in charges}
            failures.allowing_for_unseen(found := averages.by_colour(events, of_rows), stratum, n)
            estimates += averages.estimates(found, [{"colour": c} for c in labels], unknown)
        failed_code = code if stratum.failures is stratum else colours_of_events(given.of_failures().colouring)[1]
        counts = group_sums(np.where(failed_code == UNKNOWN, n - 1, failed_code), None, n)
        estimates += [Estimate.of("failures", count, colour=c) for c, count in zip(labels, counts, strict=True)]
    else:
        shares = _lives_among(given, "colour", labels, of_rows, charges)
        estimates = list(shares.estimates(np.arange(n), "mean_time_to_repair"))
    cautions = list(_colour_cautions(given, shares, charges, UNKNOWN in codes))
    yield Record(method=METHOD, n=stratum.n_events, estimates=estimates, cautions=cautions)
    if not stratum.watch.totals:
        unplanned = given.of_failures()
        leading = leading_colour(unplanned.stratum, unplanned.colouring)
        yield from failures.leaders_record(leading, unplanned.stratum.n_events)
    yield shares.listing("Each colour's totals.")
    if given.drawn and n > 1:
        hues, measures = [hue_of(code) for code in codes], shares.measures
        if "downtime" in measures:
            ranking = plots.pareto(given, shares, "cost" if "cost" in measures else "downtime", hues)
            yield from plots.paired([ranking, plots.frequency_against_downtime(given, shares, hues)])
        else:
            yield from plots.paired([plots.pareto(given, shares, name, hues) for name in measures])


def _colour_cautions(given: Given, shares: Shares, charges: dict[str, AmountColumn], masked: bool) -> Iterator[Caution]:
    stratum = given.stratum
    unplaced = []
    for name, each in charges.items():
        if masked and (amount := float(np.nan_to_num(shares.columns[name][-1]))):
            part = f" ({share(amount / each.total)})" if 0 < amount <= each.total else ""
            unplaced.append(f"Of the {name}, {each.worded(amount)}{part} is of unknown colour.")
    if unplaced:
        yield Caution("unknown_colour", f"{' '.join(unplaced)} Any of it may belong to the colours named.")
    for name, each in charges.items():
        if stratum.lives is not None and (running := float(each.size[each.known & ~stratum.lives.failed].sum())):
            text = f"Of the {name}, {each.worded(running)} is for items that had not failed, which have no colour."
            yield Caution("censoring", text)
    if several := given.colouring.named_several(stratum):
        verb = "go" if len(charges) > 1 else "goes"
        charged = f" Each row's {' and '.join(charges)} {verb} to the row's own." if charges else ""
        rule = f"each, so the shares add up to more than 100%.{charged}" if stratum.histories else "the first listed."
        text = f"An event with several colours ({several:,} of them) counts for {rule}"
        yield Caution("several_colours", text)
    if given.rejected("colour_stationarity"):
        text = "The mix of colours changes over time, so today's shares may differ from these."
        yield Caution("colour_mix_drifts", text)


STEP = Step(
    "overview",
    "Overview",
    "description",
    30,
    METHOD,
    overall,
    by_colour,
    after=("stationarity",),
    kinds=("events", "lifetimes"),
    takes_counts=True,
    takes_intervals=True,
    takes_totals=True,
    scale="both",
    estimates=(
        *("events", "exposure", "cost", "downtime", "event_share", "cost_share", "downtime_share", "dead_on_arrival"),
        *("rate", "mean_time_between_events", "cost_rate", "mean_time_to_repair", "availability"),
        *("recent_rate_ratio", "recent_cost_ratio", *failures.ESTIMATES, *rate_changes.ESTIMATES),
    ),
)
