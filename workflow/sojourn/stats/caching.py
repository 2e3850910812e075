"""Memoisation on an immutable object, such as a `Histories`: the results live exactly as long as it does.

`functools.cache` would need the object to be hashable, and would keep it in memory for ever.
"""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar

from sojourn.stats.confidence import USUAL, current_level

_Owner = TypeVar("_Owner")
_Result = TypeVar("_Result")


def cache_of(owner: object) -> dict[Hashable, Any]:
    """The results stored on `owner`. A copy made by `dataclasses.replace` starts with none."""
    results: dict[Hashable, Any] = vars(owner).setdefault("_cache", {})
    return results


def cached_on(owner: object, key: Hashable, make: Callable[[], _Result]) -> _Result:
    """Call `make` only if `owner` has no result under `key`. The result is shared, so must not be changed.

    It may hold intervals, so each confidence level has its own.
    """
    key = key if current_level() is USUAL else (key, current_level())
    if key not in (results := cache_of(owner)):
        results[key] = make()
    result: _Result = results[key]
    return result


def cached_on_argument(function: Callable[[_Owner], _Result]) -> Callable[[_Owner], _Result]:
    """Decorate a function of one argument, so that its result is stored on that argument under its qualified name."""

    @wraps(function)
    def cached(owner: _Owner) -> _Result:
        return cached_on(owner, function.__qualname__, lambda: function(owner))

    return cached
