"""Time fits against other Python libraries and R's survival, on the same simulated arrays, once their answers agree.

    python -m benchmarks.peers [--environment FOLDER] [WORK...]

The peers are installed in an environment of their own, at the versions in peers.txt. Each library runs in its own
process, on one thread, and is timed from the raw arrays to the answer, after its imports and a first run. A missed
target is printed; only a disagreement or a run that breaks sets the status.
"""

import argparse
import json
import os
import signal
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import Broken, hardware
from benchmarks.peer_answers import MOST_SECONDS, WAYS

HERE = Path(__file__).resolve().parent
ROWS, UNITS = 100_000, 1000
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def censored_lives(rng):
    life, watched = 100 * rng.weibull(1.7, ROWS), rng.uniform(0, 250, ROWS)
    return {"time": np.minimum(life, watched), "failed": life <= watched}


def inspected_lives(rng, tick=None):
    """Each item has its own interval between inspections, and its own last. Their ages are whole ticks, if given."""
    life, every = 100 * rng.weibull(1.7, ROWS), rng.uniform(5, 30, ROWS)
    every = np.round(every / tick) * tick if tick else every
    passed, inspections = life // every, rng.uniform(30, 250, ROWS) // every
    return {
        "low": np.minimum(passed, inspections) * every,
        "high": np.where(passed < inspections, (passed + 1) * every, np.inf),
    }


def lives_with_covariates(rng):
    """Half of the ten covariates are flags. The times are in hundredths, so many are tied."""
    table = np.c_[rng.normal(size=(ROWS, 5)), rng.random((ROWS, 5)) < 0.3]
    life = 100 * rng.weibull(1.7, ROWS) * np.exp(table @ np.linspace(-0.3, 0.3, 10))
    time, watched = np.ceil(100 * life) / 100, rng.uniform(0, 250, ROWS)
    covariates = {f"x{place}": column for place, column in enumerate(table.T)}
    return {"time": np.minimum(time, watched), "failed": time <= watched} | covariates


def competing_lives(rng):
    times = np.array([rng.uniform(0, 250, ROWS), 120 * rng.weibull(1.7, ROWS), 200 * rng.weibull(0.9, ROWS)])
    return {"time": times.min(axis=0), "cause": times.argmin(axis=0)}


def _rows(ages, ends):
    """Each unit's events in order, and then a row for the end of its window. There are `ROWS` events."""
    ages = np.c_[ages, ends]
    last = np.arange(ages.shape[1]) == ages.shape[1] - 1
    unit, column = np.nonzero((ages < ends[:, None]) | last)
    return {"unit": unit, "age": ages[unit, column], "ends": last[column]}


def power_law_events(rng):
    """Each unit is watched to an age of its own."""
    ends = rng.uniform(500, 1500, UNITS)
    counts = rng.multinomial(ROWS, ends**1.4 / np.sum(ends**1.4))
    shares = np.where(np.arange(counts.max()) < counts[:, None], rng.random((UNITS, counts.max())), np.inf)
    return _rows(ends[:, None] * np.sort(shares) ** (1 / 1.4), ends)


def kijima_events(rng):
    """A repair takes away 70% of the age gained since the last. Watching stops at the fleet's `ROWS`th event."""
    ages = np.zeros((5 * UNITS, 60))
    for nth in range(1, ages.shape[1]):
        virtual = 0.3 * ages[:, nth - 1]
        ages[:, nth] = ages[:, nth - 1] + (virtual**2.2 + rng.exponential(size=len(ages))) ** (1 / 2.2) - virtual
    ages = 100 * ages[:, 1:]
    return _rows(ages, np.full(len(ages), np.sort(ages, axis=None)[ROWS - 1 : ROWS + 1].mean()))


def _beside_the_interval(ours, theirs):
    """The last axis has a value and its two limits. Each may be off by a fiftieth of the interval's width."""
    return float(np.max(np.abs(theirs - ours) / (ours[..., 2:] - ours[..., 1:2]))) / 0.02


def _at_shared_times(ours, theirs):
    """The first row of each has its times. The two ends are left out, where few failures make the methods differ."""
    times, own, other = np.intersect1d(ours[0], theirs[0], return_indices=True)
    if len(times) < ours.shape[1] - UNITS:
        raise Broken("The curves are not given at the same times.")
    middle = slice(len(times) // 50, -len(times) // 50)
    return ours[1:, own[middle]].T, theirs[1:, other[middle]].T


def incidences_apart(ours, theirs):
    """The values must be equal. The limits may differ a little, since each library has its own transformation."""
    pairs = [_at_shared_times(*curves) for curves in zip(ours, theirs, strict=True)]
    return np.max([[np.abs(b[:, 0] / a[:, 0] - 1).max() / 1e-8, _beside_the_interval(a, b) / 2] for a, b in pairs])


def means_apart(ours, theirs):
    own, other = _at_shared_times(ours[0], theirs[0])
    return np.abs(other / own - 1).max() / 1e-6


def curves_apart(ours, theirs):
    return np.abs(ours - theirs).max() / 1e-3


@dataclass(frozen=True)
class Work:
    title: str
    target: int
    simulate: Callable
    #: How far two answers are apart, as a multiple of what is allowed.
    apart: Callable = _beside_the_interval


WORKS = {
    "weibull": Work("censored Weibull with intervals, 100,000 rows", 10, censored_lives),
    "intervals": Work("interval-censored Weibull with intervals, 100,000 rows", 3, inspected_lives),
    "turnbull": Work("Turnbull's estimate, 100,000 rows at 50 ages", 3, partial(inspected_lives, tick=5), curves_apart),
    "turnbull_staggered": Work("the same, each item with ages of its own", 3, inspected_lives, curves_apart),
    "incidence": Work("Aalen-Johansen with variance, 100,000 rows", 3, competing_lives, incidences_apart),
    "cox": Work("Cox regression with intervals, 100,000 rows and 10 covariates", 2, lives_with_covariates),
    "weibull_regression": Work("Weibull regression with intervals, the same", 2, lives_with_covariates),
    "mcf": Work("robust MCF, 100,000 events", 2, power_law_events, means_apart),
    "nhpp": Work("power-law NHPP with intervals, 100,000 events", 10, power_law_events),
    "kijima": Work("Kijima I with intervals, 100,000 events", 3, kijima_events),
}


class Unfinished(Exception):
    """A library could not answer within the bounds on time and memory."""


def installed(environment):
    """The environment's Python. It is brought up to date whenever peers.txt has changed."""
    python, stamp, pins = environment / "bin" / "python", environment / "peers.txt", HERE / "peers.txt"
    if not stamp.exists() or stamp.read_text() != pins.read_text():
        print(f"Installing the peers in {environment}", flush=True)
        install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--requirement", pins]
        for command in [install] if python.exists() else [[sys.executable, "-m", "venv", environment], install]:
            if subprocess.run(command).returncode:
                raise Broken("The peers could not be installed.")
        stamp.write_text(pins.read_text())
    return python


def timed(python, name, way, folder, ours=None):
    """The answer, and the seconds of each run. Nothing is timed that does not agree with `ours`."""
    command, pipe = [python, HERE / "peer_answers.py", name, way, folder], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=os.environ | ONE_THREAD) as process:
        if (reply := process.stdout.readline().strip()) != "answered":
            if process.wait() == -signal.SIGALRM:
                raise Unfinished(f"it takes more than {MOST_SECONDS} s")
            raise Unfinished(reply) if reply else Broken(f"{way} ended with status {process.returncode}.")
        answer = np.load(folder / "answer.npy")
        if ours is not None and not (apart := WORKS[name].apart(ours, answer)) <= 1:
            raise Broken(f"{way} and Sojourn disagree, by {apart:.3g} times what is allowed.")
        seconds = process.communicate("go\n")[0]
    if process.returncode:
        raise Broken(f"{way} ended with status {process.returncode}.")
    return answer, json.loads(seconds)


def _median(way, seconds):
    print(f"  {way:<26}{1000 * statistics.median(seconds):>10,.1f} ms, median of {len(seconds)}", flush=True)
    return statistics.median(seconds)


def compare(name, python, folder):
    work, medians = WORKS[name], {}
    print(f"\n{work.title}", flush=True)
    np.savez(folder / "arrays.npz", **work.simulate(np.random.default_rng(1)))
    ours, seconds = timed(sys.executable, name, "sojourn", folder)
    own = _median("sojourn", seconds)
    for way in (way for way in WAYS[name] if way != "sojourn"):
        try:
            medians[way] = _median(way, timed(python, name, way, folder, ours)[1])
        except Unfinished as reason:
            print(f"  {way:<26}stopped: {reason}", flush=True)
    if not medians:
        raise Broken("No peer finished, so there is no ratio.")
    fastest = min(medians, key=medians.get)
    ratio = medians[fastest] / own
    verdict = "met" if ratio >= work.target else "MISSED"
    print(f"  The answers agree. {ratio:.1f}x as fast as {fastest}; target {work.target}x: {verdict}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("works", nargs="*", metavar="WORK", help=f"any of {', '.join(WORKS)}; by default all")
    parser.add_argument("--environment", type=Path, default=HERE.parent / ".venv" / "peers", help="for the peers")
    options = parser.parse_args()
    if unknown := set(options.works) - set(WORKS):
        parser.error(f"no such work: {', '.join(sorted(unknown))}")
    print(hardware(), flush=True)
    try:
        python, status = installed(options.environment.absolute()), 0
    except Broken as error:
        return str(error)
    with tempfile.TemporaryDirectory() as folder:
        for name in options.works or WORKS:
            try:
                compare(name, python, Path(folder))
            except (Broken, Unfinished) as error:
                print(f"  BROKEN. {error}", flush=True)
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
