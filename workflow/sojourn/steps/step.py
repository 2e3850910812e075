"""How a step declares itself. The rules, the schema and the report's sections all follow from this."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

from sojourn.histories.stratum import Scale
from sojourn.spec.analysis import Analysis
from sojourn.spec.base_model import Section
from sojourn.spec.dataset import Dataset, Kind
from sojourn.steps.given import Given
from sojourn.steps.products import Product

Work = Callable[[Given], Iterable[Product]]
#: Why nothing is said of a colour's life where it seems to be a part.
WRONG_CLOCK = "the colours wear on clocks of their own, so the time since a unit's last event is no colour's age"


class NoOptions(Section):
    """This step has no options."""


class Unsuited(Exception):
    """Raise this where a step does not apply to a stratum. Its record is `skipped`, with the message as the reason."""


@dataclass(frozen=True)
class Route:
    """Whether `models: auto` runs a model, and why.

    Parameters
    ----------
    because : clauses such as "there is a trend". The model runs if there is any, and its records list them.
    otherwise : the reason given for leaving the model out, where `because` is empty.
    """

    because: tuple[str, ...]
    otherwise: str = ""


@dataclass(frozen=True)
class Step:
    """A test, a model or a description. Define one as `STEP` in a module of `assumptions`, `models` or `descriptions`.

    Parameters
    ----------
    name : its name in a spec and in the results, which is also that of its module and its template.
    title : the heading of its section in the report.
    role : a test gives a verdict, a model rests on the verdicts, and a description always runs.
    order : its place among the steps of its role, in the results and the report.
    method : the method named in the record of a skipped or failed run. For a test, the one that decides.
    overall : the work that ignores colour. It is called once a stratum with a `Given`, and yields `Product`s.
    by_colour : the same, called once more for each colouring. With no `overall`, the step needs a colouring.
    after : the steps that it directly follows. A model also follows every test. A description sees the verdicts of
        those that the spec runs, but does not make them run.
    kinds : the kinds of dataset that it takes.
    before_pooling : it sees the units apart even under `combine: superpose`.
    options : the model of its options in a spec. The values reach it as `given.options`.
    usual : whether `all` and `auto` include it for a dataset. A spec can still name it where this is false.
    route : for a model, gives the verdicts that lead `models: auto` to it.
    assumes : for a model, the tests whose null hypotheses it rests on. Its records name those that were rejected.
    allows_for_shocks : its intervals hold even where the units fail together, so it gets no caution about that.
    takes_counts : it needs no gaps between events, so it also runs where the rows are counts for months or weeks.
    borrows : gives what it must know of the rest of the spec, as JSON values. They reach it as `given.borrowed`.
    estimates : the name of every estimate that it can give. Alerts are checked against them, unless this is None.
    scale : what it measures by where there is a meter. With `use` it sees a log of plain numbers in the meter's unit,
        with `calendar` it sees no meter, and with `both` the histories have dates and their ages are use.
    parts : what it makes of colours that are parts. A step that gives each colour's life from the unit's last event
        `refuses` them. One that `needs` them runs only in a spec that has some.
    bounds : the estimates whose values, and not just their limits, depend on the spec's `confidence`.
    takes_intervals : it needs no exact ages at failure, so it also runs on lives that were seen at inspections.
    takes_totals : it needs no times of events, so it also runs on a table of counts and hours.
    asides : the methods that repeat a figure in another form. An alert watches them only if it names them.
    asked_by : for a model that another key of the spec asks for, whether it does. The model then runs whatever `models`
        lists, and otherwise only if it is named there.
    """

    name: str
    title: str
    role: Literal["test", "model", "description"]
    order: int
    method: str
    overall: Work | None = None
    by_colour: Work | None = None
    after: tuple[str, ...] = ()
    kinds: tuple[Kind, ...] = ("events",)
    before_pooling: bool = False
    options: type[Section] = NoOptions
    usual: Callable[[Dataset], bool] = lambda dataset: True
    route: Callable[[Given], Route] | None = None
    assumes: tuple[str, ...] = ()
    allows_for_shocks: bool = False
    borrows: Callable[[Analysis], dict[str, Any]] = lambda analysis: {}
    estimates: tuple[str, ...] | None = None
    takes_counts: bool = False
    scale: Scale = "use"
    parts: Literal["ignores", "refuses", "uses", "needs"] = "ignores"
    bounds: tuple[str, ...] = ()
    takes_intervals: bool = False
    takes_totals: bool = False
    asides: tuple[str, ...] = ()
    asked_by: Callable[[Analysis], bool] | None = None

    @property
    def colour(self) -> str:
        """Whether it ignores, uses or needs a colouring."""
        return "ignores" if self.by_colour is None else "uses" if self.overall else "needs"
