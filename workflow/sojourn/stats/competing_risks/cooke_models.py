"""Cooke's models of preventive work that pre-empts failure: does each fit, and what failure rate does it imply?

A model's misfit is the largest gap between a curve of the data and what the model makes of it. Its p-value is from a
bootstrap of that gap about the observed one, which allows for the fitted parameters, for censoring and for entry.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import ROUNDING, Flags, Floats, quotient
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.recurrent.rates import exact_rate
from sojourn.stats.resampling.block_bootstrap import Blocks
from sojourn.stats.resampling.monte_carlo import simulate_null
from sojourn.stats.survival.life_table import Bootstrap, LifeTable, influence_se

FAILURE, PREVENTIVE = 0, 1
#: With more than this share still running at the longest time, it matters what would have become of them.
MOST_UNRESOLVED = 0.1
_DRAWS = 200
_MOST_INSPECTIONS = 60
#: At each time of a life table, a curve of the data less what a model makes of it.
_Gap = Callable[[LifeTable], Floats]


@dataclass(frozen=True)
class ModelCheck:
    """A model's goodness of fit, and the failure rate that it implies."""

    p_value: float
    #: Failures per unit of time with no preventive work, if the model holds and the data can say.
    rate: Interval | None


def failure_or_preventive(lives: Lifetimes, preventive: int) -> Lifetimes:
    """Every other colour is a failure, and so is a masked one."""
    return replace(lives, cause=(lives.cause == preventive).astype(np.int64))


def observed_rate(lives: Lifetimes, chosen: Flags, blocks: Blocks | None = None) -> Interval:
    """Chosen endings per unit of time watched. The limits do not assume that lives are exponential."""
    exposure, ended = lives.time - lives.entry, lives.failed & chosen
    events, total = float(lives.count @ ended), float(lives.count @ exposure)
    if events < 2 or total <= 0:
        return exact_rate(events, total)
    se = influence_se((ended - events / total * exposure) / events, lives, blocks)
    return Interval.from_log(np.log(events / total), se) if se > 1e-9 else exact_rate(events, total)


def subsurvival(table: LifeTable, cause: int, at: Floats, *, conditional: bool = False) -> Floats:
    """The subsurvival function: the chance of lasting beyond each of `at` and then ending by this cause.

    It counts endings up to the longest time seen. If `conditional`, it is among those that end by this cause, and is
    NaN for a bootstrap draw that has none.
    """
    incidence = table.incidence(cause)
    ever = incidence[..., -1:]
    return (ever - table.read(incidence, at, 0.0)) / (np.where(ever > 0, ever, np.nan) if conditional else 1)


def inspection_interval(lives: Lifetimes) -> float | None:
    """The interval at whose multiples preventive work falls, if it plainly does and failures do not."""

    def spread(cause: int) -> Floats:
        own = lives.failed & (lives.cause == cause) & (lives.time > 0)
        if lives.count @ own < 10:
            return np.zeros(0)
        return np.quantile(lives.time[own], np.linspace(0.02, 0.9, 60), weights=lives.count[own], method="inverted_cdf")

    jobs, failures = spread(PREVENTIVE), spread(FAILURE)
    if not len(jobs) or not len(failures):
        return None
    tried = jobs[0] * np.geomspace(1.3, 1 / 6, 1500)
    agreement = np.cos(2 * np.pi * jobs / tried[:, None]).mean(axis=1)
    if not (agreement > 0.85).any():
        return None
    multiple = np.round(jobs / tried[np.argmax(agreement > 0.85)])
    interval = float(jobs @ multiple / (multiple @ multiple))
    return interval if multiple[-1] > multiple[0] and np.cos(2 * np.pi * failures / interval).mean() < 0.5 else None


class CookeModels:
    """Tests each model on lives from `failure_or_preventive`. A rate is one over the mean life, of any law."""

    def __init__(
        self,
        lives: Lifetimes,
        blocks: Blocks | None,
        rng: np.random.Generator,
        alpha: float = 0.05,
        exponential_p: float | None = None,
    ) -> None:
        """`exponential_p` is from another test that lives are exponential, if there has been one."""
        self._exponential_p = exponential_p
        self._lives, self._blocks, self._rng, self._alpha = lives, blocks, rng, alpha
        self.table = LifeTable.of(lives, 2)
        self.failures, self.jobs = (round(self.table.failures[cause].sum()) for cause in (FAILURE, PREVENTIVE))
        for count, kind in ((self.failures, "failure"), (self.jobs, "preventive job")):
            if count < 2:
                raise NoEstimate(f"no estimate exists from {f'one {kind}' if count else f'no {kind}s'}")
        self.failure_rate = observed_rate(lives, lives.cause == FAILURE, blocks)
        self.event_rate = observed_rate(lives, lives.failed, blocks)
        self.interval = inspection_interval(lives)
        self._bootstrap = Bootstrap(lives, self.table, np.zeros(0), blocks, rng)
        self._drawn = self._bootstrap.draw(_DRAWS)

    def independent_exponentials(self) -> ModelCheck:
        """Lives are exponential, and how one ends has nothing to do with its length."""
        return ModelCheck(self._independent, self.failure_rate)

    def random_signs(self) -> ModelCheck:
        """Random signs: whether a failure is pre-empted is independent of when it would have come.

        The failures seen are then a fair sample of all, and preventive work cannot come later than they do.
        """
        p_value = max(self._test(_failures_ahead, one_sided=True), self._steady)
        if self.table.survival[-1] > MOST_UNRESOLVED:
            return ModelCheck(p_value, None)

        def rate(table: LifeTable) -> Floats:
            failed = table.incidence(FAILURE)
            ended = 1 - table.survival[..., -1:]
            return quotient(
                ended[..., 0], table.area(1 - ended * quotient(failed, failed[..., -1:], ROUNDING)), ROUNDING
            )

        table, drawn = self.table, rate(self._drawn)
        if not rate(table):
            return ModelCheck(p_value, None)
        # Scaled by the rate of all events, which it equals if failures come no later than preventive work. The model
        # keeps it between that and the observed rate.
        share = float(rate(table) * table.area(table.survival) / (1 - table.survival[-1]))
        value = np.clip(share * self.event_rate.value, self.failure_rate.value, self.event_rate.value)
        return ModelCheck(p_value, Interval.from_log(math.log(value), _log_sd(drawn)))

    def constant_warning(self) -> ModelCheck:
        """A warning comes a fixed time before failure, and an inspection in that time pre-empts it."""
        if self.interval:
            return self._inspected(_constant_warning)
        return ModelCheck(self._steady, self.event_rate)

    def proportional_warning(self) -> ModelCheck:
        """As `constant_warning`, but the warning lasts for a fixed share of the life."""
        if self.interval:
            return self._inspected(_proportional_warning)
        return ModelCheck(self._test(_from_proportional_share), self.event_rate)

    @cached_property
    def _steady_share(self) -> float:
        return self._test(_from_steady_share)

    @cached_property
    def _independent(self) -> float:
        """Bonferroni over the two parts of the model."""
        p_value, seen = self._exponential_p, self.table
        if p_value is None:
            # Where censoring has left few at risk, the curve is rough and counts for less.
            watched = np.sqrt(np.minimum(seen.at_risk / seen.at_risk.max() / seen.before, 1))
            p_value = self._test(lambda table: _from_exponential(table) * seen.read(watched, table.time))
        return min(1.0, 2 * min(p_value, self._steady_share))

    @property
    def _steady(self) -> float:
        """A model cannot be rejected while a special case of it stands, so it takes the larger p-value."""
        return max(self._steady_share, self._independent)

    def _test(self, gap: _Gap, *, one_sided: bool = False) -> float:
        observed = gap(self.table)[self._bootstrap.kept]
        return self._p_value(observed, gap, self._bootstrap, self._drawn, one_sided)

    def _p_value(self, observed: Floats, gap: _Gap, bootstrap: Bootstrap, drawn: LifeTable, one_sided: bool) -> float:
        def largest(gaps: Floats) -> Floats:
            return (gaps if one_sided else np.abs(gaps)).max(axis=-1)

        centre = gap(bootstrap.centre)
        ready = largest(gap(drawn) - centre)

        def draw(draws: int) -> Floats:
            nonlocal ready
            if len(ready) < draws:
                ready = np.r_[ready, largest(gap(bootstrap.draw(draws - len(ready))) - centre)]
            taken, ready = ready[:draws], ready[draws:]
            return taken

        statistic = float(largest(observed))
        cost = drawn.failures.size // _DRAWS
        return simulate_null(statistic, draw, cost=cost, alpha=self._alpha, two_sided=False, smooth=True).p_value

    def _inspected(
        self, model: Callable[[Floats, Floats, Floats, Floats], tuple[Floats, Floats, Floats]]
    ) -> ModelCheck:
        """Fit exponential lives to the cumulative hazards just after each inspection."""
        assert self.interval
        lives, interval = self._lives, self.interval
        job = lives.failed & (lives.cause == PREVENTIVE)
        time = np.where(job, np.maximum(np.round(lives.time / interval), 1) * interval, lives.time)
        lives = replace(lives, time=time, entry=np.minimum(lives.entry, time * (1 - 1e-9)))
        table = LifeTable.of(lives, 2)
        # With late entry, the hazards are counted from the first inspection that anything was watched beyond.
        first = np.ceil(table.start / interval)
        last = np.floor(table.time[table.at_risk - table.failures.sum(axis=0) >= 3].max(initial=0) / interval + 1e-9)
        if last - first < 2:
            raise NoEstimate("too few items were watched beyond two inspections")
        number = np.unique(np.linspace(first, last, _MOST_INSPECTIONS).round())
        at = number * interval
        weight = table.read(table.at_risk, at[1:], lives.n) / lives.n

        def fit(table: LifeTable) -> tuple[Floats, Floats]:
            hazards = []
            for cause in (FAILURE, PREVENTIVE):
                own = quotient(table.failures[cause], table.at_risk - table.failures[:cause].sum(axis=0), ROUNDING)
                hazard = table.read(np.cumsum(-np.log1p(-np.minimum(own, 0.95)), axis=-1), at, 0.0)
                hazards.append(hazard[..., 1:] - hazard[..., :1] * bool(first))
            rate, *fitted = model(number, weight, hazards[0], hazards[1])
            gaps = [weight * (hazard - expected) for hazard, expected in zip(hazards, fitted, strict=True)]
            return rate[..., 0] / interval, np.concatenate(gaps, axis=-1)

        # Each inspection keeps its own place in the bootstrap, apart from the failures before it.
        bootstrap = Bootstrap(lives, table, np.r_[at, at * (1 - 1e-9)], self._blocks, self._rng)
        (rate, observed), drawn = fit(table), bootstrap.draw(_DRAWS)
        p_value = self._p_value(observed, lambda table: fit(table)[1], bootstrap, drawn, False)
        return ModelCheck(p_value, Interval.from_log(math.log(rate), _log_sd(fit(drawn)[0])) if rate > 0 else None)


def _log_sd(values: Floats) -> float:
    return float(np.log(values[values > 0]).std(ddof=1))


def _from_exponential(table: LifeTable) -> Floats:
    """Survival less a fitted exponential. Fitting the curve, not the time on test, avoids bias from rounding."""
    age = table.time - table.start
    weight = table.failures.sum(axis=0) * table.survival
    hazard = -np.log(np.maximum(table.survival, 1e-300))
    rate = quotient(
        np.sum(weight * hazard, axis=-1, keepdims=True), np.sum(weight * age, axis=-1, keepdims=True), ROUNDING
    )
    return table.survival - np.exp(-rate * age)


def _from_steady_share(table: LifeTable) -> Floats:
    """The cumulative excess of preventive jobs over a share of the endings that is the same at every age."""
    jobs, ended = (n.sum(axis=-1, keepdims=True) for n in (table.failures[PREVENTIVE], table.failures.sum(axis=0)))
    return _excess_of_jobs(table, quotient(jobs, ended, ROUNDING))


def _from_proportional_share(table: LifeTable) -> Floats:
    """The cumulative excess of preventive jobs over a share that grows in proportion to age, up to 1."""
    ended, jobs = table.failures.sum(axis=0), table.failures[PREVENTIVE].sum(axis=-1, keepdims=True)
    # The jobs expected are the least of these lines in the slope, each with the ages beyond one time all caught.
    ages, later = np.cumsum(ended * table.time, axis=-1), ended.sum(axis=-1, keepdims=True) - np.cumsum(ended, axis=-1)
    slope = quotient(jobs - later, ages / table.end, ROUNDING).max(axis=-1, keepdims=True)
    return _excess_of_jobs(table, np.minimum(slope * table.time / table.end, 1))


def _excess_of_jobs(table: LifeTable, share: Floats) -> Floats:
    ended = table.failures.sum(axis=0)
    return quotient(
        np.cumsum(table.failures[PREVENTIVE] - share * ended, axis=-1), ended.sum(axis=-1, keepdims=True), ROUNDING
    )


def _failures_ahead(table: LifeTable) -> Floats:
    """How far failures come before preventive work, which random signs forbids. Survivors count as late failures."""
    failed, prevented = table.incidence(FAILURE), table.incidence(PREVENTIVE)
    return failed * prevented[..., -1:] - prevented * (1 - prevented[..., -1:])


def _slope(hazard: Floats, weight: Floats, against: Floats) -> Floats:
    return (hazard @ weight)[..., None] / (against @ weight)


def _constant_warning(number: Floats, weight: Floats, failed: Floats, caught: Floats) -> tuple[Floats, Floats, Floats]:
    """The rate per interval, and the two fitted hazards. After each inspection nothing fails for one warning."""
    passed = number[1:] - number[0]
    cleared = passed - (number[0] == 0)
    warning = _slope(caught, weight, passed)
    rate = np.maximum(_slope(failed + warning * cleared, weight, passed), warning)
    return rate, rate * passed - warning * cleared, warning * passed


def _proportional_warning(
    number: Floats, weight: Floats, failed: Floats, caught: Floats
) -> tuple[Floats, Floats, Floats]:
    """As `_constant_warning`. Inspection i catches all that would fail before a fixed multiple of i."""
    passed = number[1:] - number[0]
    both = _slope(failed + caught, weight, passed)

    def failing(rate: Floats) -> Floats:
        """Between inspections i and i + 1 the hazard of failure is rate - i (both - rate), while that is positive."""
        terms = np.minimum(number, np.ceil(rate / np.maximum(both - rate, 1e-12)))
        total = terms * rate - (both - rate) * terms * (terms - 1) / 2
        return total[..., 1:] - total[..., :1]

    low, high = np.zeros_like(both), both
    for _ in range(30):
        rate = (low + high) / 2
        short = ((failing(rate) - failed) @ weight)[..., None] < 0
        low, high = np.where(short, rate, low), np.where(short, high, rate)
    return rate, failing(rate), both * passed - failing(rate)
