"""Run a test's methods, and turn the results of tests and fits into records."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from sojourn.stats.inference import Effect, NoEstimate, TestResult
from sojourn.steps.given import Given
from sojourn.steps.products import Estimate, Note, Record, Verdict, above_zero

#: One way to test a hypothesis. It gets a random generator of its own, for resampling.
Method = Callable[[Given, np.random.Generator], TestResult]


def run_tests(given: Given, methods: Mapping[str, Method], deciding: str) -> Iterator[Record]:
    """A record for each method, the deciding one first."""
    for name in dict.fromkeys([deciding, *methods]):
        yield run_test(given, name, methods[name], deciding=name == deciding)


def run_test(given: Given, name: str, method: Method, *, deciding: bool = False) -> Record:
    """One method's record, with its verdict at `given.alpha`. Data that cannot answer is inconclusive."""
    try:
        result = method(given, given.rng(name))
    except NoEstimate as reason:
        return Record(
            method=name, status="not_estimable", reason=str(reason), deciding=deciding, verdict="inconclusive"
        )
    if not math.isfinite(result.p_value):
        raise ArithmeticError(f"{name} gave no p-value")
    return Record(
        method=name,
        reason=result.doubt,
        deciding=deciding,
        verdict=verdict_of(result.p_value <= given.alpha, result.doubt),
        n=result.n,
        estimates=estimates_of(given, result.effects),
        **fields_of_test(result),
    )


def verdict_of(rejects: bool, doubt: str | None) -> Verdict:
    return "inconclusive" if doubt else "rejected" if rejects else "not_rejected"


def fields_of_likelihood(log_likelihood: float, parameters: int, of: str) -> dict[str, Any]:
    """The fields of a `Record` that come from a fit by maximum likelihood. `of` says what the likelihood is of."""
    return {"log_likelihood": log_likelihood, "aic": 2 * parameters - 2 * log_likelihood, "likelihood": of}


def fields_of_test(test: TestResult | None) -> dict[str, Any]:
    """The fields of a `Record` that come from a test, if there is one."""
    if test is None:
        return {}
    note = Note.of(test.note, "null_distribution") if test.note else None
    return {"statistic": test.statistic, "df": test.df, "p_value": above_zero(test.p_value), "note": note}


def estimates_of(given: Given, effects: Iterable[Effect]) -> list[Estimate]:
    return [
        Estimate.of(
            effect.name,
            effect.size,
            colour=None if effect.colour is None else given.colouring.label(effect.colour),
            unit=None if effect.unit is None else given.stratum.units[effect.unit],
        )
        for effect in effects
    ]
