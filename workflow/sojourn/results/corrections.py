"""The table of releases, with the results that each one corrected.

A release keeps no old algorithm. `verify` reads this table to learn what it cannot recompute of an older folder, and
`diff` to tell a correction from a change in the fleet. A test holds docs/audits.md to it.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sojourn.results.result_folder import sha256
from sojourn.steps.catalogue import catalogue


@dataclass(frozen=True)
class Correction:
    #: The steps whose own results changed. Those below them, and the findings, are taken to change with them.
    steps: tuple[str, ...]
    why: str
    #: Whether it touches an analysis, given its results.json.
    applies: Callable[[dict[str, Any]], bool] = lambda results: True
    #: It changes which rows are used, or how they are counted, so that `data` may differ too.
    of_rows: bool = False
    #: If not empty, only the methods, estimates and fields of these names changed, and estimates may have been added.
    parts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Release:
    corrections: tuple[Correction, ...] = ()
    #: The fields, estimates and tables that it was the first to write, which an older folder therefore lacks.
    adds: tuple[str, ...] = ()
    #: The keys that it was the first to fill in a resolved spec, with their defaults as written there.
    defaults: Mapping[str, str] = field(default_factory=dict)


def _of_events(results: dict[str, Any]) -> bool:
    return bool(results["data"].get("kind") == "events")


def _of_lifetimes(results: dict[str, Any]) -> bool:
    return bool(results["data"].get("kind") == "lifetimes")


def _has_a_very_high_shape(results: dict[str, Any]) -> bool:
    estimates = (each for record in results["results"] if record["step"] == "weibull" for each in record["estimates"])
    return any(each["name"] == "shape" and (each["value"] or 0) > 200 for each in estimates)


def _assumed(*what: str) -> Callable[[dict[str, Any]], bool]:
    return lambda results: not set(what).isdisjoint(results["data"].get("assumed", ()))


#: The steps that follow no other, and so all the rest.
_FIRST_STEPS = ("data_checks", "timeline", "overview", "homogeneity", "independence")
#: The builds that came before 0.1.0, and that wrote that number in their manifests too.
BEFORE_FIRST_RELEASE = "before 0.1.0"
#: Oldest first.
RELEASES = {
    BEFORE_FIRST_RELEASE: Release(),
    "0.1.0": Release(
        (
            Correction(
                ("homogeneity", "independence", "poisson"),
                "From 1,000 units or 20,000 events, large-sample forms took the place of resampling.",
                lambda results: results["data"]["units"] >= 1_000 or results["data"]["events"] >= 20_000,
            ),
            Correction(("cause_time",), "The same seed gives other permutations."),
            Correction(("incidence", "weibull", "sensitivity", "stress"), "The block bootstrap draws in another way."),
            Correction(("virtual_age",), "The search could stop short of the peak of a Kijima fit near a boundary."),
            Correction(("frailty", "trend_renewal"), "A finer search for the fit ends at a slightly different place."),
            Correction(("overview", "forecast", "replacement"), "These steps were absent or unfinished."),
        )
    ),
    "0.2.0": Release(
        (
            Correction(
                _FIRST_STEPS,
                "A unit is watched for as long as the log was kept, and in every stratum of a column that varies "
                "within units.",
                _assumed("windows"),
                of_rows=True,
            ),
            Correction(
                _FIRST_STEPS,
                "Rows with a placeholder date, a stray one or one in the future are left out.",
                _assumed("impossible_dates"),
                of_rows=True,
            ),
            Correction(
                _FIRST_STEPS,
                "A count is never discarded, and counts for months or weeks are spread over them.",
                _assumed("counts"),
                of_rows=True,
            ),
            Correction(
                _FIRST_STEPS,
                "Merged cells, units written only once, swapped dates, dates made of digits, a workbook from 1904, "
                "codes such as 0.0 and a blank status are read for what they mean.",
                _assumed("mended"),
                of_rows=True,
            ),
            Correction(
                ("stationarity",),
                "A hump, a step and a season are rejected too, and are not taken for ageing. Bursts are not taken for "
                "a trend.",
            ),
            Correction(
                ("overview",),
                "A stop counts for each of its colours, like months are compared, no interval is narrower than chance "
                "allows, and no MTBF is given where units are missing from the log.",
                _of_events,
            ),
            Correction(
                ("forecast", "rates", "replacement", "weibull"),
                "They allow for planned work, seasons, steps, unknown ages, late rows and open orders.",
                _of_events,
            ),
            Correction(
                ("forecast",),
                "In a fleet of over 300 units, a unit's own record fades only as far as"
                " the whole fleet shows that it should.",
                lambda results: _of_events(results) and results["data"]["units"] > 300,
            ),
            Correction(("renewal",), "Planned work on a schedule is no evidence against renewal.", _of_events),
            Correction(
                ("weibull", "bounds", "sensitivity", "stress", "maintenance_censoring", "discrete", "replacement"),
                "Where colours wear like parts, none is given a life from its unit's last event.",
                _of_events,
            ),
            Correction(
                _FIRST_STEPS,
                "Rows that give each unit's count and its time in service are totals, and not events at that time.",
                _assumed("totals"),
                of_rows=True,
            ),
            Correction(
                ("incidence", "weibull", "tail", "replacement"),
                "The limits of lifetimes hold with few failures or none, and the lognormal and gamma are fitted more "
                "finely.",
                _of_lifetimes,
                parts=("lower", "upper", "hazard_trend", "lognormal", "gamma", "excess_cost", "worthwhile"),
            ),
            Correction(
                ("incidence", "weibull", "tail", "replacement"),
                "Items dead on arrival are set aside, heaped failures show no wear, and a curve starts where enough "
                "items had entered.",
                _assumed("dead_on_arrival", "heaps", "late_entry"),
            ),
            Correction(("weibull", "tail"), "A counted life ends within its last period.", _assumed("counted")),
            Correction(
                ("cause_time", "incidence", "weibull", "tail", "bounds", "replacement"),
                "Ages that differ only by rounding error are tied.",
                _assumed("near_ties"),
            ),
            Correction(("weibull", "tail", "replacement"), "A shape may be above 200.", _has_a_very_high_shape),
        ),
        adds=(
            *("findings", "kind", "assumed", "leaders", "block_replacement", "saving_on_present", "dead_on_arrival"),
            *("observed", "rank_regression", "wald", "bands_of_age", "distributions", "rates", "failures"),
            *("difference", "cook_lawless_nadeau", "cook_lawless_nadeau_early", "watch_list", "mttr"),
            *("tables/watch_list.csv", "tables/watch_list_replays.csv", "tables/watch_list_calibration.csv"),
        ),
        defaults={
            "confidence": "0.95",
            "one_sided": "false",
            "dataset.observation.start": "auto",
            "dataset.observation.new": "false",
            "dataset.units.unlisted": "error",
        },
    ),
}
#: The hashes of release 0.1.0's code and templates, and the `build` that they give with its pinned libraries.
_FIRST_CODE = "a8e93a1dacf2864ec1f69d408d471d948628751e8282f65b929608eb2edb0996"
_FIRST_TEMPLATES = "89f5a42b066e72b6acd2464770d542ac39a67c0eee92c5a4b5845a23442a556a"
_FIRST_BUILD = "40e61b516970a30d"


def release_of(versions: Mapping[str, str]) -> str:
    """The release that wrote these `versions` in a manifest. The `build` of 0.1.0 also hashed three of them."""
    if versions.get("sojourn") != "0.1.0":
        return versions.get("sojourn", "")
    code = sha256(json.dumps([_FIRST_CODE, [versions.get(name) for name in ("numpy", "scipy", "polars")]]).encode())
    released = versions.get("build") in (_FIRST_BUILD, sha256((code + _FIRST_TEMPLATES).encode())[:16])
    return "0.1.0" if released else BEFORE_FIRST_RELEASE


def releases_between(one: str, other: str) -> dict[str, Release]:
    """Those after the earlier of the two, up to the later. There are none if the table lacks either."""
    if not {one, other} <= RELEASES.keys():
        return {}
    first, last = sorted(map(list(RELEASES).index, (one, other)))
    return dict(list(RELEASES.items())[first + 1 : last + 1])


def corrections_between(one: str, other: str, *results: dict[str, Any]) -> list[dict[str, Any]]:
    """The corrections that touch any of these results: `release`, `why`, and the `steps` of theirs that it reaches.

    One that changed only some `parts` of those steps has that key too.
    """
    present = {record["step"] for document in results for record in document["results"]}
    # A description always runs, even if it gives only tables.
    present |= {name for name, step in catalogue().items() if step.role == "description"}
    return [
        {"release": number, "steps": steps, "why": correction.why}
        | ({"parts": list(correction.parts)} if correction.parts else {})
        for number, release in releases_between(one, other).items()
        for correction in release.corrections
        if present & set(correction.steps) and any(correction.applies(document) for document in results)
        for steps in [[step for step in _with_steps_below(correction.steps) if step in present]]
    ]


def rows_corrected(one: str, other: str, results: dict[str, Any]) -> bool:
    """Whether a correction between two releases changed how the rows of this analysis are taken."""
    corrections = (each for release in releases_between(one, other).values() for each in release.corrections)
    return any(each.of_rows and each.applies(results) for each in corrections)


def _with_steps_below(steps: Iterable[str]) -> list[str]:
    """In the catalogue's order, which has each step after those above it. A model is below every test."""
    tests = [name for name, step in catalogue().items() if step.role == "test"]
    reached: list[str] = []
    for name, step in catalogue().items():
        if name in steps or set(reached) & {*step.after, *(tests if step.role == "model" else ())}:
            reached.append(name)
    return reached
