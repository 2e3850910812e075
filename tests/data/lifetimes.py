"""Specs for the public lifetime data sets, and simulated competing lives."""

import numpy as np
import polars as pl

from sojourn.stats.lifetimes import UNKNOWN, Lifetimes


def lifetimes(columns=None, *, source="log.csv", colouring=None, dataset=None, **rest):
    """By default a log with the columns time and cause, where cause 0 is censored and a blank is masked."""
    dataset = {"censored": {"cause": 0}} if dataset is None else dataset
    return {
        "dataset": {"kind": "lifetimes", "source": source, "columns": {"time": "time"} | (columns or {})} | dataset,
        "colourings": {"cause": colouring or {"column": "cause", "otherwise": "unknown"}},
        "tests": [],
    } | rest


def shock_absorbers(reference, **rest):
    source, dataset = reference / "shock_absorbers.csv", {"censored": {"mode": "Censored"}, "time_unit": "km"}
    return lifetimes({"time": "km"}, source=source, colouring={"column": "mode"}, dataset=dataset, **rest)


def appliances(reference, **rest):
    colouring = {"classes": {"eleven": {"mode": 11}}, "otherwise": "other"}
    source, columns = reference / "nelson_appliances.csv", {"time": "cycles", "group": "group"}
    return lifetimes(columns, source=source, colouring=colouring, dataset={"censored": {"mode": 0}}, **rest)


def competing(rng, n, shapes, scales, *, censoring=np.inf, masked=0.0, entry=0.0):
    """Independent Weibull causes. `censoring` and `entry` are the upper ends of uniform ages."""
    latent = np.array(scales) * rng.weibull(shapes, (n, len(shapes)))
    life, start = latent.min(axis=1), entry * rng.random(n)
    stop = start + censoring * (1 - rng.random(n))
    cause = np.where(rng.random(n) < masked, UNKNOWN, latent.argmin(axis=1))
    seen = life > start
    return Lifetimes.of(np.minimum(life, stop)[seen], (life <= stop)[seen], cause=cause[seen], entry=start[seen])


def table_of(*groups, factor=1.0):
    """A log with the columns group, time, cause, entry and count. The causes are a, b, c and so on."""
    lines = ["group,time,cause,entry,count"]
    for index, lives in enumerate(groups):
        parts = (lives.time * factor, lives.failed, lives.cause, lives.entry * factor, lives.count)
        for time, failed, cause, entry, count in zip(*(part.tolist() for part in parts), strict=True):
            label = "0" if not failed else "" if cause == UNKNOWN else "abcdefgh"[cause]
            lines.append(f"g{index},{time!r},{label},{entry!r},{count:.0f}")
    return "\n".join(lines) + "\n"


def as_table(**columns):
    """The text of a CSV file with these columns."""
    return pl.DataFrame({name: np.asarray(values) for name, values in columns.items()}).write_csv()
