"""Time the reading of a large simulated log: python -m benchmarks.reading [ROWS...]

Each file is read in a process of its own, as far as `sojourn check` takes it.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

MEASURE = """
import pathlib, re, sys, time
import sojourn.histories.building, sojourn.sources.reading
from sojourn.pipeline.validation.against_data import check

before = time.process_time()
check(pathlib.Path(sys.argv[1]))
peak = int(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
print(f"{time.process_time() - before:.1f} s of CPU, {peak / 1000:,.0f} MB at most")
"""
SPEC = "{version: 1, dataset: {kind: events, source: log, columns: {unit: unit, time: time, cost: cost}}}"


def simulated(rows: int) -> pl.DataFrame:
    rng = np.random.default_rng(1)
    texts = pl.Series(["Replaced seal", "Leak, left side", 'Cracked 3" pipe', "Inspection", "Won't start"])
    return pl.DataFrame(
        {
            "order": np.arange(rows),
            "unit": "P-" + pl.Series(rng.integers(0, 2000, rows)).cast(pl.String),
            "time": pl.Series(rng.integers(10**9, 17 * 10**8, rows) * 1000).cast(pl.Datetime("ms")),
            "cost": rng.integers(0, 10**6, rows) / 100,
            "text": texts.gather(rng.integers(0, len(texts), rows)),
        }
    )


def main() -> None:
    for rows in map(int, sys.argv[1:] or (200_000, 2_000_000)):
        log = simulated(rows)
        forms = {
            "CSV": lambda path, log=log: log.write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S"),
            "German CSV": lambda path, log=log: log.write_csv(
                path, separator=";", decimal_comma=True, datetime_format="%d.%m.%Y %H:%M:%S", line_terminator="\r\n"
            ),
            "Parquet": log.write_parquet,
        }
        for form, write in forms.items():
            with tempfile.TemporaryDirectory() as folder:
                write(Path(folder, "log"))
                Path(folder, "spec.yaml").write_text(SPEC)
                size = Path(folder, "log").stat().st_size / 1e6
                said = subprocess.check_output([sys.executable, "-c", MEASURE, Path(folder, "spec.yaml")], text=True)
                print(f"{rows:,} rows, {form}, {size:,.0f} MB: {said}", end="", flush=True)


if __name__ == "__main__":
    main()
