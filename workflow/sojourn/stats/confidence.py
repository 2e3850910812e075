"""The confidence level of every interval. It is set for a block of code, as `decimal` sets its precision."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from statistics import NormalDist
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_ARGUMENTS = "confidence, one_sided : the level of the limits, and whether each is by itself a bound at that level."


@dataclass(frozen=True)
class Level:
    """With `one_sided`, each limit is by itself a bound with this confidence. Otherwise the two together have it."""

    confidence: float = 0.95
    one_sided: bool = False

    def __post_init__(self) -> None:
        if not 0.5 <= self.confidence < 1 or (self.one_sided and self.confidence == 0.5):
            least = "above 0.5" if self.one_sided else "0.5 or more"
            raise ValueError(f"confidence is {self.confidence!r}, but must be {least} and below 1, as in 0.9")

    @property
    def tail(self) -> float:
        """The chance that the truth lies beyond one limit."""
        return (1 - self.confidence) / (1 if self.one_sided else 2)

    @property
    def shares(self) -> list[float]:
        """The shares of a distribution that lie below its lower and its upper limit."""
        return [self.tail, 1 - self.tail]

    @property
    def z(self) -> float:
        """The standard errors between a normal estimate and each of its limits."""
        return USUAL_Z if self is USUAL else -NormalDist().inv_cdf(self.tail)

    @property
    def percent(self) -> str:
        return f"{100 * self.confidence:.6g}%"

    def called(self, noun: str) -> str:
        """Such as "95% intervals" or "one-sided 90% limits"."""
        return f"{'one-sided ' * self.one_sided}{self.percent} {noun}"


#: The default. Whatever is decided from an interval is decided at this level, so that another changes no answer.
USUAL = Level()
USUAL_Z = 1.959963984540054
_LEVEL = ContextVar("level", default=USUAL)


def current_level() -> Level:
    """The level in force."""
    return _LEVEL.get()


@contextmanager
def at_level(wanted: Level) -> Iterator[None]:
    token = _LEVEL.set(USUAL if wanted == USUAL else wanted)
    try:
        yield
    finally:
        _LEVEL.reset(token)


def with_level_arguments(function: Callable[..., _Result], module: str) -> Callable[..., _Result]:
    """A public form of a function that gives intervals, with the keyword arguments `confidence` and `one_sided`.

    `module` is where it will stand under its own name, so that it can be pickled.
    """

    @wraps(function)
    def public(*arguments: Any, confidence: float = USUAL.confidence, one_sided: bool = False, **named: Any) -> _Result:
        with at_level(Level(confidence, one_sided)):
            return function(*arguments, **named)

    own, added = inspect.signature(function), list(inspect.signature(public, follow_wrapped=False).parameters.values())
    vars(public)["__signature__"] = own.replace(parameters=[*own.parameters.values(), *added[1:3]])
    public.__module__ = module
    public.__doc__ = (inspect.getdoc(function) or "").replace("\n\nReturns", f"\n{_ARGUMENTS}\n\nReturns", 1)
    return public
