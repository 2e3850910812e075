"""How the watch list fares on the public logs: its own replays, and lists of water mains made at three dates."""

import csv
import os
from collections import Counter
from pathlib import Path

from benchmarks.real_logs import spec_of, water_mains
from benchmarks.whole_runs import results_of, table_of

YEARS = (2014, 2017, 2020)
REPLAYED = ("excavators", "lift outages", "lift months", "solar tickets", "machine failures")


def _read(path: Path) -> list[dict]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def share_on_the_worst_mains(folder: Path, year: int) -> tuple[float, float]:
    """Of three years' breaks on the listed pipes then in service: the share on the worst 5% by the list made from the
    rows before that year, and by past counts with ties in the list's order."""
    listed = {row["WATMAINID"] for row in _read(folder / "water_mains.csv")}
    breaks = [row for row in _read(folder / "water_main_breaks.csv") if row["BREAK_TYPE"] == "MAIN"]
    spec = water_mains(folder) | {"window": {"as_of": f"{year - 1}-12-31"}, "tests": []}
    rows = table_of(spec | {"models": [{"forecast": {"horizon": 1095}}, "watch_list"]}, "watch_list")
    pipes = [row["unit"] for row in rows if row["unit"] in listed]
    past, later = (
        Counter(row["ASSETID"] for row in breaks if first <= int(row["INCIDENT_DATE"][:4]) < last)
        for first, last in ((0, year), (year, year + 3))
    )
    by_list, by_counts = (
        sum(later[pipe] for pipe in order[: len(pipes) // 20]) / sum(later[pipe] for pipe in pipes)
        for order in (pipes, sorted(pipes, key=lambda pipe: -past[pipe]))
    )
    return by_list, by_counts


def main() -> None:
    folder = Path(os.environ["SOJOURN_REFERENCE_DATA"]).resolve()
    print(
        "| log | cut-offs | on the list | by past counts | by chance | chances calibrated |\n|---|---|---|---|---|---|"
    )
    for name, spec in (
        {name: spec_of(name, folder) for name in REPLAYED} | {"water mains": water_mains(folder)}
    ).items():
        records = results_of(spec | {"colourings": {}, "tests": [], "models": ["watch_list"]})["results"]
        found = {e["name"]: e["value"] for each in records if each["method"] == "replay" for e in each["estimates"]}
        shares = " | ".join(f"{found[f'caught{how}']:.0%}" for how in ("", "_by_counts", "_by_chance"))
        print(f"| {name} | {found['cut_offs']:.0f} | {shares} | {'yes' if found['calibrated'] else 'no'} |", flush=True)
    for year in YEARS:
        print(
            "Water mains from {}: {:.1%} on the list, {:.1%} by past counts.".format(
                year, *share_on_the_worst_mains(folder, year)
            )
        )


if __name__ == "__main__":
    main()
