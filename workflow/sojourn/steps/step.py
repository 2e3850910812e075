"""How a step declares itself. The rules, the schema and the report's sections all follow from this."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

from sojourn.spec.analysis import Analysis
from sojourn.spec.base_model import Section
from sojourn.spec.dataset import Dataset, Kind
from sojourn.steps.given import Given
from sojourn.steps.products import Product

Work = Callable[[Given], Iterable[Product]]


class NoOptions(Section):
    """This step has no options."""


class Unsuited(Exception):
    """The step does not apply to this stratum, so it is skipped. The message says why."""


@dataclass(frozen=True)
class Route:
    """The findings that lead `models: auto` to a model. Where there are none, `otherwise` says why not."""

    because: tuple[str, ...]
    otherwise: str = ""


@dataclass(frozen=True)
class Step:
    """Put one in a module of `assumptions`, `models` or `descriptions`, under the name STEP."""

    name: str
    title: str
    role: Literal["test", "model", "description"]
    #: Its place among the steps of its role, in the results and the report.
    order: int
    #: The method named in the record of a skipped or failed run. For a test, the one that decides.
    method: str
    #: The work that ignores colour, which is done once, and the work that is done for each colouring.
    overall: Work | None = None
    by_colour: Work | None = None
    #: The steps directly above it. A model also comes after every test. A description learns the verdicts of
    #: those that the spec runs, and neither brings them in nor rests on them.
    after: tuple[str, ...] = ()
    kinds: tuple[Kind, ...] = ("events",)
    before_pooling: bool = False
    options: type[Section] = NoOptions
    #: Whether `all` and `auto` take it in. A spec can still name a step for which this is false.
    usual: Callable[[Dataset], bool] = lambda dataset: True
    #: For a model: when `auto` turns to it, and the tests whose hypotheses it rests on.
    route: Callable[[Given], Route] | None = None
    assumes: tuple[str, ...] = ()
    #: Its intervals hold even where the units fail together.
    allows_for_shocks: bool = False
    #: What it must know of the rest of the spec, as JSON values. They reach it as `given.borrowed`.
    borrows: Callable[[Analysis], dict[str, Any]] = lambda analysis: {}
    #: The name of every estimate that it can give, against which alerts are checked. With None they are not checked.
    estimates: tuple[str, ...] | None = None

    @property
    def colour(self) -> str:
        return "ignores" if self.by_colour is None else "uses" if self.overall else "needs"
