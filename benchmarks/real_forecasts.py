"""Forecasts of the public logs, each made from the rows up to a cut-off alone, against what then came.

The whole run is repeated as of each cut-off, so nothing is known of which units stayed. The baselines are the log's
average rate so far, and the count of the same period a year before. The exit status is 1 if a target is missed.
"""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.real_logs import LOGS, spec_of
from benchmarks.whole_runs import fleet_of, results_of

QUARTER, YEAR = 91, 364
#: A forecast is made from at least this share of the log, and from at least as long as it looks ahead.
_LEAST_SHARE, _MOST_CUT_OFFS = 0.3, 20
LEAST_HELD, MOST_RATIO = 0.9, 0.85


class Trial(NamedTuple):
    came: int
    forecast: float
    held: bool
    constant: float
    #: NaN where the log does not reach so far back.
    last_year: float


def trials(name: str, folder: Path, horizon: int) -> Iterator[Trial]:
    """Over stretches that do not overlap, back from the last day on which the log is complete."""
    spec = spec_of(name, folder) | {"colourings": {}, "models": [{"forecast": {"horizon": horizon}}]}
    stratum = fleet_of(spec).strata[0].settled
    days = np.floor(stratum.clock.days_since_1970(stratum.histories.time))
    first, last = days.min(), days.max() - 1
    for back in range(1, _MOST_CUT_OFFS + 1):
        cut_off = last - back * horizon
        if stratum.watch.tallied_by:
            # Counts for months can be cut only where a month ends.
            cut_off = float(
                (np.datetime64(int(cut_off) + 15, "D").astype("datetime64[M]") - np.timedelta64(1, "D")).astype(int)
            )
        if cut_off - first < max(_LEAST_SHARE * (last - first), horizon):
            return
        results = results_of(spec | {"window": {"as_of": str(np.datetime64(int(cut_off), "D"))}})
        [said] = [each for each in results["findings"] if each["kind"] == "forecast"]
        # A forecast is for the units that are in the log by then, unless it says that others are missing from it.
        unseen = any(each["kind"] == "unseen_units" for each in results["findings"])
        known = unseen | np.isin(stratum.histories.unit, stratum.histories.unit[days <= cut_off])
        came, before, so_far = (
            int(np.sum(known & (days > begin) & (days <= end)))
            for begin, end in (
                (cut_off, cut_off + horizon),
                (cut_off - YEAR, cut_off - YEAR + horizon),
                (first, cut_off),
            )
        )
        constant = so_far * horizon / (cut_off - first)
        last_year = before if cut_off - YEAR >= first else np.nan
        # A refusal to forecast counts as a miss, and as a forecast of nothing.
        value, held = said["value"] or 0, said["answer"] == "yes" and said["lower"] <= came <= said["upper"]
        yield Trial(came, value, held, constant, last_year)


def errors(made: Sequence[Trial]) -> list[float]:
    """Of the forecast and of each baseline: the absolute errors, as a share of all that came."""
    came = np.array([trial.came for trial in made])
    guesses = ([getattr(trial, name) for trial in made] for name in ("forecast", "constant", "last_year"))
    return [float(np.abs(np.array(each) - came).sum() / came.sum()) for each in guesses]


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    real = [name for name, (file, *_) in LOGS.items() if not file.startswith("simulated")]
    parser.add_argument("--logs", nargs="+", choices=list(LOGS), default=real)
    options = parser.parse_args(arguments)
    if not (folder := os.environ.get("SOJOURN_REFERENCE_DATA")):
        parser.error("set SOJOURN_REFERENCE_DATA to the folder with the public logs")
    print(
        "| log | days ahead | range held | error | constant rate | last year | over the better |",
        "|---" * 7 + "|",
        sep="\n",
    )
    held, ratios = [], []
    for name in options.logs:
        # A log that is too short for a quarter is tried at a week.
        tried = {horizon: made for horizon in (QUARTER, YEAR) if (made := list(trials(name, Path(folder), horizon)))}
        for horizon, made in (tried or {7: list(trials(name, Path(folder), 7))}).items():
            own, *baselines = errors(made)
            held += [trial.held for trial in made]
            ratios.append(own / np.nanmin(baselines))
            shares = " | ".join("–" if np.isnan(each) else f"{each:.1%}" for each in (own, *baselines))
            within = f"{sum(trial.held for trial in made)} of {len(made)}"
            print(f"| {name} | {horizon} | {within} | {shares} | {ratios[-1]:.2f} |", flush=True)
    share, ratio = float(np.mean(held)), float(np.exp(np.mean(np.log(ratios))))
    print(f"\nThe ranges held {sum(held)} of {len(held)} outcomes ({share:.0%}), where the target is {LEAST_HELD:.0%}.")
    print(f"The error was {ratio:.2f} of the better baseline's, as a geometric mean, where the target is {MOST_RATIO}.")
    return int(share < LEAST_HELD or ratio > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
