"""Measure each speed target as a ratio within this run: `make bench`, or `make bench ROWS="edited million"`.

A short command is timed five times, in turn with an empty Snakefile, and the medians are compared. A large log is
simulated and run once. Every run has two cores. A missed target is printed; only a run that breaks sets the status.
"""

import argparse
import csv
import itertools
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from functools import cached_property
from pathlib import Path

from benchmarks.measuring import Broken, hardware, measure, with_bytecode

HERE = Path(__file__).resolve().parent
ROUNDS = 5
CORES = ("--cores", "2")
RUN = ("sojourn", "run", "fleet.yaml", *CORES)
MOST_BYTES = 2e9
SPEC = """\
version: 1
dataset:
  kind: events
  source: excavators.csv
  columns: {unit: Asset, time: BscStartDate, cost: Cost}
colourings:
  work_type:
    classes: {failure: {PMType: PM01}, planned: {PMType: PM02}}
    otherwise: other
    preventive: planned
  system: {column: MajorSystem, top: 4, otherwise: unknown}
report: {formats: [html, pdf]}
"""
#: Each with what the message must say.
WRONG_SPECS = {
    "a misspelt key": (SPEC + "alpah: 0.1\n", 'Did you mean "alpha"?'),
    "an unknown step": (SPEC + "models: [weibul]\n", 'Did you mean "weibull"?'),
    "an unknown option": (SPEC + "models: [{weibull: {no_such: 1}}]\n", 'unknown key "no_such"'),
    "a wrong column": (SPEC.replace("unit: Asset", "unit: Assett"), 'Did you mean "Asset"?'),
}
NO_DATA = (
    "The excavator log is not here, so the rows that need it are left out, and the large runs have nothing to be\n"
    "compared with. Set SOJOURN_REFERENCE_DATA to the folder that holds excavators.csv: see docs/development.md."
)


def show(work, measured, against="", ratio=None, most=None):
    verdict = "" if ratio is None else f"{ratio:7.2f}x {most:6g}x  {'met' if ratio <= most else 'MISSED'}"
    print(f"{work:<52}{measured:>10}  {against:<26}{verdict}".rstrip(), flush=True)


class Bench:
    """Each public method is a row, or a few."""

    def __init__(self, folder, excavators):
        self._folder, self._excavators, self._env = folder, excavators, with_bytecode(folder / "bytecode")
        (folder / "Snakefile").touch()
        if excavators:
            shutil.copy(excavators, folder)

    def _measure(self, *words, **how):
        return measure(words, self._folder, self._env, **how)

    def _run(self, spec, *, afresh=False, status=0):
        if afresh:
            shutil.rmtree(self._folder / "results", ignore_errors=True)
        (self._folder / "fleet.yaml").write_text(spec)
        return self._measure(*RUN, status=status)

    def _against_empty(self, work, most, once):
        """The first round compiles the bytecode and fills the disk's cache, and does not count."""
        rounds = [(self._measure("snakemake", *CORES).seconds, once().seconds) for _ in range(1 + ROUNDS)]
        empty, own = map(statistics.median, zip(*rounds[1:], strict=True))
        show(work, f"{own:.2f} s", f"empty Snakefile {empty:.2f} s", own / empty, most)
        return own

    def peers(self):
        if subprocess.run([sys.executable, "-m", "benchmarks.peers"], cwd=HERE.parent, env=self._env).returncode:
            raise Broken("peers.py did not finish.")

    @cached_property
    def _excavator_run(self):
        work = "excavators from nothing, HTML and PDF"
        return self._excavators and self._against_empty(work, 6, lambda: self._run(SPEC, afresh=True))

    def fresh(self):
        return self._excavator_run

    def unchanged(self):
        if self._excavators:
            self._against_empty("excavators again, with no change", 1.3, lambda: self._run(SPEC))

    def edited(self):
        if self._excavators:
            specs = itertools.cycle(SPEC.replace("html, pdf", "html").replace("top: 4", f"top: {n}") for n in (4, 3))
            self._run(next(specs))
            self._against_empty("excavators, one colouring edited, HTML only", 3, lambda: self._run(next(specs)))

    def help(self):
        self._against_empty("sojourn --help", 0.3, lambda: self._measure("sojourn", "--help"))

    def errors(self):
        for fault, (spec, message) in WRONG_SPECS.items() if self._excavators else ():

            def refused(spec=spec, message=message):
                measured = self._run(spec, afresh=True, status=2)
                if message not in measured.said:
                    raise Broken(f"The spec was refused for another reason:\n{measured.said}")
                return measured

            self._against_empty(f"a spec error: {fault}", 0.3, refused)

    def _large(self, name):
        """It must have read every row, written every output, and had no step fail."""
        folder = self._folder / name
        folder.mkdir()
        subprocess.run(
            [sys.executable, "-m", "benchmarks.large_logs", folder, name],
            cwd=HERE.parent,
            check=True,
            capture_output=True,
        )
        if not (self._folder / "example").exists():
            # This compiles the bytecode, in case no other row has.
            self._measure("sojourn", "run", str(HERE.parent / "analyses" / "compressors.yaml"), "--out", "example")
        measured = measure(("sojourn", "run", f"{name}.yaml", *CORES), folder, self._env, memory=True)
        done = folder / "results" / name
        with (done / "tables" / "results.csv").open(encoding="utf-8", newline="") as file:
            statuses = {(row["step"], row["status"]) for row in csv.DictReader(file)}
        with (folder / f"{name}.csv").open("rb") as file:
            rows = sum(1 for _ in file) - 1
        reports = set() if name.endswith("results") else {"report.html", "report.pdf"}
        faults = [f"{step} failed" for step, status in statuses if status == "failed"]
        faults += [f"{step} gave no result" for step in ("poisson", "mcf") if (step, "ok") not in statuses]
        faults += [f"no {file}" for file in reports - set(json.loads((done / "manifest.json").read_bytes())["files"])]
        faults += [] if f"{rows:,} rows read" in measured.said else ["not every row was read"]
        shutil.rmtree(folder)
        if faults:
            raise Broken(f"{name}: {', '.join(faults)}.")
        return measured

    def _against_excavators(self, work, name):
        usual, measured = self._excavator_run, self._large(name)
        compared = (f"excavators {usual:.2f} s", measured.seconds / usual, 4) if usual else ()
        show(work, f"{measured.seconds:.1f} s", *compared)
        return measured.bytes

    def million(self):
        for kind in ("steady", "ageing"):
            held = self._against_excavators(f"a million events, {kind}, both reports", f"million_{kind}")
            show("  memory of all its processes", f"{held / 1e9:.2f} GB", "2 GB", held / MOST_BYTES, 1)

    def strata(self):
        for kind in ("steady", "ageing"):
            held = self._against_excavators(f"500 strata of 200 events, {kind}, both reports", f"strata_{kind}")
            show("  memory of all its processes", f"{held / 1e9:.2f} GB")

    def ten_million(self):
        one, ten = self._large("million_results"), self._large("ten_million_results")
        work = "ten million events, ageing, results only"
        show(work, f"{ten.seconds:.1f} s", f"one million {one.seconds:.1f} s", ten.seconds / one.seconds, 12)
        against = f"one million {one.bytes / 1e9:.2f} GB"
        show("  memory of all its processes", f"{ten.bytes / 1e9:.2f} GB", against, ten.bytes / one.bytes, 12)


ROWS = [name for name in vars(Bench) if not name.startswith("_")]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default all")
    chosen = parser.parse_args().rows or ROWS
    if unknown := set(chosen) - set(ROWS):
        parser.error(f"no row is called {', '.join(sorted(unknown))}. Choose from {', '.join(ROWS)}.")
    excavators = Path(os.environ.get("SOJOURN_REFERENCE_DATA", ""), "excavators.csv").absolute()
    print(hardware(), *([] if excavators.is_file() else [NO_DATA]), sep="\n", flush=True)
    broken, headed = False, False
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), excavators if excavators.is_file() else None)
        for row in (row for row in ROWS if row in chosen):
            if row != "peers" and not headed:
                print(f"\n{'work':<52}{'measured':>10}  {'against':<26}{'ratio':>8}{'target':>8}", flush=True)
                headed = True
            try:
                getattr(bench, row)()
            except Broken as error:
                print(f"{row}: BROKEN. {error}", flush=True)
                broken = True
    sys.exit(broken)


if __name__ == "__main__":
    main()
