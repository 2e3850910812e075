"""Simulated lives whose causes depend on one another, with their true net survival known."""

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.lifetimes import Lifetimes


def first_of(latent: Floats, rng: np.random.Generator, censoring: float = np.inf) -> Lifetimes:
    """`latent` has a row for each cause. `censoring` is the upper end of a uniform age."""
    life, stop = latent.min(axis=0), censoring * (1 - rng.random(latent.shape[1]))
    return Lifetimes.of(np.minimum(life, stop), life <= stop, cause=latent.argmin(axis=0))


def clayton_exponentials(rng: np.random.Generator, n: int, tau: float) -> Floats:
    """Two rows of unit exponentials that share a gamma frailty."""
    power = 2 * tau / (1 - tau)
    return np.log1p(rng.exponential(size=(2, n)) / rng.gamma(1 / power, size=n)) / power


def maintained(rng: np.random.Generator, n: int, model: str, censoring: float = np.inf) -> Lifetimes:
    """Failures (cause 0) at a true rate of 1, under one of Cooke's models of preventive work (cause 1)."""
    life, chance = rng.exponential(size=n), rng.random(n)
    if model == "independent_exponentials":
        job = rng.exponential(2, n)
    elif model == "random_signs":
        job = np.where(chance < 0.4, life * rng.uniform(0.1, 0.6, n), np.inf)
    else:
        kind, _, often = model.partition("/")
        interval = 1e-3 if often else 0.4
        warned = life - 0.4 * interval if kind == "constant_warning" else life / (1 + interval / 2.5)
        job = np.maximum(np.ceil(warned / interval), 1) * interval
    return first_of(np.array([life, job]), rng, censoring)
