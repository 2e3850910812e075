"""What to add to the spec to learn more, the best first."""

import re
from collections import Counter
from collections.abc import Iterator

from sojourn.findings.replacement import has_costs
from sojourn.report.view.report import ReportView
from sojourn.wording.sentences import LONGEST_NAME, shortened

_MOST = 3
_COSTS = "models.replacement.planned_cost"
#: By the key that `settled_by` would name: what to write, and what it gives. {} stands for a colouring.
_GAINS = {
    "dataset.planned": "`dataset.planned`, to tell planned work from failures",
    "dataset.merge_within": "`dataset.merge_within`, to count the repeat visits to one fault once",
    "dataset.open": "`dataset.open`, to say which orders have no final cost yet",
    "dataset.units": "`dataset.units`, a register of all the units, to count those that never failed",
    "dataset.units.columns.start": "`dataset.units.columns.start`, the dates of commissioning, to judge ageing",
    "dataset.observation": "`dataset.observation`, to say when the units were really watched",
    "dataset.observation.end": "`dataset.observation.end`, to say until when the units were really watched",
    "dataset.columns.last_good": "`dataset.columns.last_good`, the last inspection passed, to judge wear",
    "dataset.columns.time_of_day": "`dataset.columns.time_of_day`, to judge wear where failures come close together",
    "colourings.{}.parts": "`parts: true` on “{}”, for each part's own life, best age and spares",
    "colourings.{}.parts.position": "`parts.position` on “{}”, to tell apart the like parts of one unit",
    "colourings.{}.parts.renewed": "`parts.renewed` on “{}”, to say which jobs fitted a new part",
    _COSTS: "`replacement` among the models, with your two costs, to learn whether scheduled work would pay",
    "models.forecast": "`forecast` among the models, for the failures to expect of those still running",
    "dataset.columns.cost": "`dataset.columns.cost`, to rank by money and to forecast a budget",
    "dataset.columns.downtime": "`dataset.columns.downtime` or `end`, for the MTTR and the availability",
    "colourings": "`colourings`, with a column of failure modes or parts, to see which matter most",
    "dataset.covariates": "`dataset.covariates`, such as make or duty, to learn what goes with more failures",
}


def further_keys(report: ReportView) -> list[str]:
    """First the keys that would settle findings fit for page one, then those that add an answer, then any others."""
    guessed = {key for each in report.findings if each.priority == "draft" for key in each.settled_by}
    waiting = [each for each in report.findings if each.settled_by and each.kind != "rows_left_out"]
    # Open orders are already allowed for, so naming them changes little.
    pressing = Counter(each.settled_by[0] for each in waiting if each.priority and each.kind != "open_orders")
    others = (each.settled_by[0] for each in waiting if each.settled_by[0] != _COSTS)
    keys = dict.fromkeys([*(key for key, _ in pressing.most_common()), *_unused(report), *others])
    return list(filter(None, (_gain(key) for key in keys if key not in guessed)))[:_MOST]


def _gain(key: str) -> str | None:
    if found := re.fullmatch(r"colourings\.(.+)(\.parts(?:\.\w+)?)", key):
        name = shortened(found[1].replace("`", "'"), LONGEST_NAME)
        return _GAINS.get(f"colourings.{{}}{found[2]}", "").format(name)
    return _GAINS.get(key)


def _unused(report: ReportView) -> Iterator[str]:
    analysis, strata = report.analysis, report.fleet.strata
    dataset, columns, events = analysis.dataset, analysis.dataset.columns, analysis.dataset.kind == "events"
    ageing = any(each.kind == "wear" and each.answer == "yes" for each in report.findings)
    running = any(each.items is not None and each.items.running.any() for each in strata)
    rows_are_events = events and not (strata[0].watch.totals or strata[0].watch.tallied_by)
    wanted = {
        _COSTS: ageing and not has_costs(report.strata[0]),
        "models.forecast": running and not report.strata[0].step("forecast"),
        "dataset.planned": rows_are_events and all(each.rows.planned is None for each in strata),
        "dataset.columns.cost": events and not columns.cost,
        "colourings": not analysis.colourings,
        "dataset.columns.downtime": events and not (columns.downtime or columns.end),
        "dataset.units": events and bool(columns.unit) and not dataset.units,
        "dataset.covariates": not dataset.covariates,
    }
    return (key for key in wanted if wanted[key])
