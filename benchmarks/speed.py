"""Measure each speed target as a ratio within this run: `make bench`, or `make bench ROWS="edited million"`.

A short command is timed five times, in turn with an empty Snakefile, and the medians are compared. A large log is
simulated and run once. Every run has two cores. A missed target is printed; only a run that breaks sets the status.

With `make bench AGAINST=<commit>`, each run of Sojourn is also made in turn with that commit's code, on the same
libraries, and the two are compared.
"""

import argparse
import csv
import io
import itertools
import json
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
from functools import cached_property, partial
from pathlib import Path

from benchmarks.measuring import Broken, hardware, measure, seconds_until_replaced, watching, with_bytecode
from benchmarks.real_logs import water_mains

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
#: The most that a run may take of the other commit's time.
MOST_SLOWER = 1.15
NO_DATA = (
    "The excavator log is not here, so the rows that need it are left out, and the large runs have nothing to be\n"
    "compared with. Set SOJOURN_REFERENCE_DATA to the folder that holds excavators.csv: "
    "see docs/contributing/development.md."
)


def show(work, measured, against="", ratio=None, most=None):
    verdict = "" if ratio is None else f"{ratio:7.2f}x {most:6g}x  {'met' if ratio <= most else 'MISSED'}"
    print(f"{work:<52}{measured:>10}  {against:<26}{verdict}".rstrip(), flush=True)


class Version:
    """One state of Sojourn's code, with a folder of its own to run in. Without a `commit` it is the installed one."""

    def __init__(self, folder, excavators, commit=None):
        self.folder, self.commit, self.env = folder, commit, with_bytecode(folder.parent / "bytecode")
        folder.mkdir()
        (folder / "Snakefile").touch()
        if excavators:
            shutil.copy(excavators, folder)
        if commit:
            files = subprocess.run(["git", "archive", commit], cwd=HERE.parent, stdout=subprocess.PIPE, check=True)
            with tarfile.open(fileobj=io.BytesIO(files.stdout)) as archive:
                archive.extractall(folder / "checkout", filter="data")
            self.env["PYTHONPATH"] = str(folder / "checkout" / "workflow")

    def measure(self, *words, **how):
        return measure(words, self.folder, self.env, **how)

    def run(self, spec, *, afresh=False):
        if afresh:
            shutil.rmtree(self.folder / "results", ignore_errors=True)
        (self.folder / "fleet.yaml").write_text(spec)
        return self.measure(*RUN)

    def run_large(self, spec):
        """It must have read every row, written every output, and had no step fail."""
        if not (self.folder / "example").exists():
            # This compiles the bytecode, in case no other row has.
            self.measure("sojourn", "run", str(HERE.parent / "analyses" / "compressors.yaml"), "--out", "example")
        measured = self.measure("sojourn", "run", str(spec), "--out", "large", *CORES, memory=True)
        done = self.folder / "large" / spec.stem
        with (done / "tables" / "results.csv").open(encoding="utf-8", newline="") as file:
            statuses = {(row["step"], row["status"]) for row in csv.DictReader(file)}
        with spec.with_suffix(".csv").open("rb") as file:
            rows = sum(1 for _ in file) - 1
        reports = set() if spec.stem.endswith("results") else {"report.html", "report.pdf"}
        faults = [f"{step} failed" for step, status in statuses if status == "failed"]
        faults += [f"{step} gave no result" for step in ("poisson", "mcf") if (step, "ok") not in statuses]
        faults += [f"no {file}" for file in reports - set(json.loads((done / "manifest.json").read_bytes())["files"])]
        faults += [] if f"{rows:,} rows read" in measured.said else ["not every row was read"]
        shutil.rmtree(done.parent)
        if faults:
            raise Broken(f"{spec.stem}: {', '.join(faults)}.")
        return measured


class Bench:
    """Each public method is a row, or a few."""

    def __init__(self, folder, excavators, against=None):
        self._folder, self._excavators, self._commit = folder, excavators, against
        self._own = Version(folder / "own", excavators)
        self._versions = [self._own, *([Version(folder / "other", excavators, against)] if against else [])]

    def _against_empty(self, work, most, specs, **how):
        """The first round compiles the bytecode and fills the disk's cache, and does not count."""
        rounds = [
            [self._own.measure("snakemake", *CORES), *(version.run(spec, **how) for version in self._versions)]
            for spec in itertools.islice(itertools.cycle(specs), 1 + ROUNDS)
        ]
        empty, own, *others = (statistics.median(run.seconds for run in runs) for runs in zip(*rounds[1:], strict=True))
        show(work, f"{own:.2f} s", f"empty Snakefile {empty:.2f} s", own / empty, most)
        for other in others:
            show("", "", f"{self._commit} {other:.2f} s", own / other, MOST_SLOWER)
        return own

    def peers(self):
        if subprocess.run([sys.executable, "-m", "benchmarks.peers"], cwd=HERE.parent, env=self._own.env).returncode:
            raise Broken("peers.py did not finish.")

    @cached_property
    def _excavator_run(self):
        work = "excavators from nothing, HTML and PDF"
        return self._excavators and self._against_empty(work, 6, [SPEC], afresh=True)

    def fresh(self):
        return self._excavator_run

    def unchanged(self):
        if self._excavators:
            self._against_empty("excavators again, with no change", 1.3, [SPEC])

    def edited(self):
        if self._excavators:
            specs = [SPEC.replace("html, pdf", "html").replace("top: 4", f"top: {n}") for n in (4, 3)]
            self._against_empty("excavators, one colouring edited, HTML only", 3, specs)

    def watched(self):
        """From saving the spec to the new HTML in the result folder. The PDF follows, and is not timed."""
        if not self._excavators:
            return
        folder, rounds = self._own.folder, []
        spec, page = folder / "fleet.yaml", folder / "results" / "fleet" / "report.html"
        self._own.run(SPEC)
        with watching((*RUN, "--watch"), folder, self._own.env) as until_idle:
            # No edit repeats an earlier one. The first loads the workers' libraries, and does not count.
            for top in range(5, 5 + 1 + ROUNDS):
                until_idle()
                empty = self._own.measure("snakemake", *CORES).seconds
                edit = partial(spec.write_text, SPEC.replace("top: 4", f"top: {top}"))
                rounds.append((empty, seconds_until_replaced(page, edit)))
        empty, own = map(statistics.median, zip(*rounds[1:], strict=True))
        work = "excavators under --watch, colouring saved to HTML"
        show(work, f"{own:.2f} s", f"empty Snakefile {empty:.2f} s", own / empty, 0.7)

    def _large(self, name):
        """Returns what was measured of the installed code. Any comparison with the other commit is printed."""
        with tempfile.TemporaryDirectory(dir=self._folder) as folder:
            simulate = [sys.executable, "-m", "benchmarks.large_logs", folder, name]
            subprocess.run(simulate, cwd=HERE.parent, check=True, capture_output=True)
            own, *others = (version.run_large(Path(folder, f"{name}.yaml")) for version in self._versions)
        for other in others:
            slower = own.seconds / other.seconds
            show(name, f"{own.seconds:.1f} s", f"{self._commit} {other.seconds:.1f} s", slower, MOST_SLOWER)
            show("", f"{own.bytes / 1e9:.2f} GB", f"{self._commit} {other.bytes / 1e9:.2f} GB")
        return own

    def _against_excavators(self, work, name):
        usual, measured = self._excavator_run, self._large(name)
        compared = (f"excavators {usual:.2f} s", measured.seconds / usual, 4) if usual else ()
        show(work, f"{measured.seconds:.1f} s", *compared)
        return measured.bytes

    def million(self):
        for kind in ("steady", "ageing"):
            held = self._against_excavators(f"a million events, {kind}, both reports", f"million_{kind}")
            show("  memory of all its processes", f"{held / 1e9:.2f} GB", "2 GB", held / MOST_BYTES, 1)

    def parts(self):
        plain, parts = self._large("million_colours"), self._large("million_parts")
        work, against = "a million events on 20 parts, both reports", f"without parts {plain.seconds:.1f} s"
        show(work, f"{parts.seconds:.1f} s", against, parts.seconds / plain.seconds, 1.5)
        show("  memory of all its processes", f"{parts.bytes / 1e9:.2f} GB", "2 GB", parts.bytes / MOST_BYTES, 1)
        show("  memory without parts", f"{plain.bytes / 1e9:.2f} GB")

    def strata(self):
        for kind in ("steady", "ageing"):
            held = self._against_excavators(f"500 strata of 200 events, {kind}, both reports", f"strata_{kind}")
            show("  memory of all its processes", f"{held / 1e9:.2f} GB")

    def register(self):
        if not (self._excavators and (self._excavators.parent / "water_mains.csv").is_file()):
            return
        for name in ("water_mains.csv", "water_main_breaks.csv"):
            shutil.copy(self._excavators.parent / name, self._own.folder)
        specs = (SPEC, json.dumps({"version": 1} | water_mains(Path())))
        rounds = [[self._own.run(spec, afresh=True).seconds for spec in specs] for _ in range(1 + ROUNDS)]
        usual, own = map(statistics.median, zip(*rounds[1:], strict=True))
        show(
            "water mains with their register, both reports", f"{own:.1f} s", f"excavators {usual:.2f} s", own / usual, 2
        )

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
    parser.add_argument("--against", metavar="COMMIT", help="also run this commit's code, and compare")
    options = parser.parse_args()
    chosen = options.rows or ROWS
    if unknown := set(chosen) - set(ROWS):
        parser.error(f"no row is called {', '.join(sorted(unknown))}. Choose from {', '.join(ROWS)}.")
    excavators = Path(os.environ.get("SOJOURN_REFERENCE_DATA", ""), "excavators.csv").absolute()
    print(hardware(), *([] if excavators.is_file() else [NO_DATA]), sep="\n", flush=True)
    broken, headed = False, False
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), excavators if excavators.is_file() else None, options.against)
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
