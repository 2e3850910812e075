"""The totals and key figures that differ between two runs: for the whole fleet, and then for each stratum."""

import math
from typing import Any

from sojourn.spec.alerts_and_archive import ESTIMATE_LABELS
from sojourn.spec.dataset import SECONDS

#: The step that gives all of them but the number of units.
STEP = "overview"
#: The overview's estimates that are compared, in the order in which they are told. The first add up over strata.
SUMS = ("events", "failures", "cost", "downtime", "exposure")
AVERAGES = ("mtbf", "mttr", "mean_time_to_repair", "availability", "planned_share", "planned_cost_share")
#: Those that are lengths of time: in the unit of ages, which may be a meter's, and in that of the calendar.
_AGES, _DURATIONS = ("exposure", "mtbf"), ("downtime", "mttr", "mean_time_to_repair")


def totals(results: dict[str, Any]) -> dict[str | None, dict[str, float]]:
    """By stratum and name. The whole fleet is under None, and with several strata it has only what adds up."""
    records = [record for record in results["results"] if record["step"] == record["method"] == STEP]
    strata: dict[str | None, dict[str, float]] = {}
    for record in records:
        strata.setdefault(record["stratum"], {}).update(
            (each["name"], each["value"])
            for each in record["estimates"]
            if each["name"] in (*SUMS, *AVERAGES)
            and each["value"] is not None
            and all(each.get(label) is None for label in ESTIMATE_LABELS)
        )
    fleet = {name: results["data"][name] for name in ("units", "events")}
    if len(strata) == 1:
        return {None: fleet | strata.popitem()[1]}
    # A sum that lacks a stratum would pass for a fall.
    for name in () if any(record["status"] == "failed" for record in records) else SUMS:
        if parts := [own[name] for own in strata.values() if name in own]:
            fleet[name] = math.fsum(parts)
    return {None: fleet} | strata


def changed_totals(old: dict[str, Any], new: dict[str, Any], *, same_release: bool) -> list[dict[str, Any]]:
    """The fleet's, and then those of each stratum that both runs have, beginning with the one that moved most.

    A figure that only one run gives is null in the other. It is left out where that may be no change in the data:
    between two releases, or between one stratum and several.
    """
    before, after = totals(old), totals(new)
    alike = same_release and (len(before) > 1) == (len(after) > 1)
    by_stratum: dict[str | None, list[dict[str, Any]]] = {stratum: [] for stratum in after if stratum in before}
    for stratum, entries in by_stratum.items():
        for name in ("units", *SUMS, *AVERAGES):
            was, now = before[stratum].get(name), after[stratum].get(name)
            old_unit, unit = _unit(name, old["data"]), _unit(name, new["data"])
            if was is not None and old_unit != unit and old_unit in SECONDS and unit in SECONDS:
                was, old_unit = was * SECONDS[old_unit] / SECONDS[unit], unit
            if (alike and was != now) if was is None or now is None else not math.isclose(was, now, rel_tol=1e-9):
                entries.append(
                    {"name": name, "stratum": stratum, "old": was, "new": now, "old_unit": old_unit, "new_unit": unit}
                )
    fleet = by_stratum.pop(None)
    ordered = sorted(by_stratum.values(), key=lambda entries: -max(map(_relative_move, entries), default=0))
    return [entry for entries in (fleet, *ordered) for entry in entries]


def _unit(name: str, data: dict[str, Any]) -> str | None:
    if name in _DURATIONS:
        return data.get("calendar_unit", data["time_unit"])
    return data["time_unit"] if name in _AGES else None


def _relative_move(entry: dict[str, Any]) -> float:
    was, now = entry["old"] or 0, entry["new"] or 0
    return float(abs(now - was) / (max(abs(was), abs(now)) or 1))
