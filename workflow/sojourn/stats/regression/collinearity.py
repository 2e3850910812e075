"""Find the columns of a design that add nothing to those before them."""

from typing import NamedTuple

import numpy as np

from sojourn.stats.arrays import Floats

#: A column is redundant if those before it leave less than this share of its variance.
_LEFT = 1e-7
#: An earlier column takes part if it carries this share of the redundant one's spread.
_TAKES_PART = 0.01


class Redundant(NamedTuple):
    column: int
    #: The earlier columns that it follows from. There are none if it does not vary.
    follows: list[int]


def redundant_columns(information: Floats, variance: Floats) -> list[Redundant]:
    """`information` is the columns' matrix of sums of squares and products, as a model sees them.

    `variance` is what each diagonal entry would be if the model could use all of the column's spread.
    """
    scale = np.sqrt(np.maximum(variance, 1e-300))
    gram = information / np.outer(scale, scale)
    kept: list[int] = []
    found = []
    for column in range(len(gram)):
        weights = np.linalg.solve(gram[np.ix_(kept, kept)], gram[kept, column])
        if variance[column] > 0 and gram[column, column] - weights @ gram[kept, column] > _LEFT:
            kept.append(column)
        else:
            taking_part = np.abs(weights) * np.sqrt(gram[kept, kept]) > _TAKES_PART
            found.append(Redundant(column, [kept[place] for place in np.flatnonzero(taking_part)]))
    return found


def inflation_factors(information: Floats) -> Floats:
    """How many times each coefficient's variance is raised by its column's likeness to the others."""
    scale = np.sqrt(information.diagonal())
    return np.asarray(np.linalg.inv(information / np.outer(scale, scale)).diagonal(), dtype=float)
