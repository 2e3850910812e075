"""Where the boxes and arrows of the assumption graph go, and how each box is marked."""

from dataclasses import dataclass

from sojourn.errors import printable
from sojourn.report.text.metrics import width_of
from sojourn.results.step_result import StepResult
from sojourn.steps.catalogue import catalogue
from sojourn.wording.sentences import words

#: In tenths of the font's size, as for the figures.
WIDTH = 650
_ARROW, _POOL, _LINE, _GAP = 13, 34, 11, 6
#: What the graph calls the tests whose own titles need the manual's terms.
PLAIN_TITLES = {"colour_stationarity": "Steady mix", "colour_blindness": "No carry-over"}
#: A test may be made in several strata and colourings. Its box shows the first of these states that it had.
_STATES = ("failed", "rejected", "not_rejected", "inconclusive", "not_estimable", "skipped", "ok")


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    #: The test in each stratum and colouring. The pool has none.
    blocks: list[StepResult]

    @property
    def title(self) -> str:
        step = self.blocks[0].step
        return PLAIN_TITLES.get(step.name, step.title)

    @property
    def state(self) -> str:
        return min((block.state for block in self.blocks), key=_STATES.index, default="")

    @property
    def marked(self) -> list[StepResult]:
        """The results that have the box's state."""
        state = self.state
        return [block for block in self.blocks if block.state == state]

    @property
    def where(self) -> str:
        """Where the test had this state, if not everywhere: "for" a colouring, or "in" so many of so many."""
        marked = self.marked
        if len(marked) == len(self.blocks):
            return ""
        name = words(printable(marked[0].colouring or ""))
        # A box's text is at 88% of the figure's size.
        fits = width_of(name) <= self.width / 0.88 - 24
        if len(marked) == 1 and name and fits and len({block.index for block in self.blocks}) == 1:
            return f"for {name}"
        return f"in {len(marked):,} of {len(self.blocks):,}"

    @property
    def may_be_chance(self) -> bool:
        """It was rejected, but nowhere once the number of tests is allowed for."""
        return self.state == "rejected" and not any(block.upheld for block in self.blocks)


@dataclass(frozen=True)
class Diagram:
    height: float
    boxes: list[Box]
    #: As an SVG path.
    arrows: str
    width: float = WIDTH

    @property
    def contradicted(self) -> list[StepResult]:
        """Each test with a rejection that stands under Holm's adjustment."""
        return [box.marked[0] for box in self.boxes if box.state == "rejected" and not box.may_be_chance]

    @property
    def perhaps_by_chance(self) -> list[str]:
        """The titles of the tests with no rejection but those that do not stand."""
        return [box.title for box in self.boxes if box.may_be_chance]


def diagram(tests: list[StepResult], combine: str) -> Diagram:
    """A box for each test, and a column for each depth of the graph."""
    nodes: dict[str, list[StepResult]] = {}
    for block in tests:
        nodes.setdefault(block.step.name, []).append(block)
    early = [name for name in nodes if catalogue()[name].before_pooling]

    def above(name: str) -> list[str]:
        if name == "pool":
            return early
        found = [near for far in catalogue()[name].after for near in ([far] if far in nodes else above(far))]
        return list(dict.fromkeys("pool" if near in early and "pool" in nodes else near for near in found))

    def depth(name: str) -> int:
        return max((depth(other) + 1 for other in above(name)), default=0)

    nodes |= {"pool": []} if early and combine != "separate" else {}
    columns = [[name for name in nodes if depth(name) == d] for d in range(1 + max(map(depth, nodes)))]
    pool = (_POOL + 22 * (combine != "pool")) * ("pool" in nodes)
    width = min((WIDTH - _ARROW * (len(columns) - 1) - pool) // (len(columns) - bool(pool)), 130)
    # A title may take two lines. So may a verdict that is not the same everywhere.
    tall = {name: 6 + _LINE * (3 + (len(each) > 1)) if each else _LINE + 6 for name, each in nodes.items()}
    heights = [sum(tall[name] + _GAP for name in column) - _GAP for column in columns]
    boxes, x = {}, 0.0
    for column, height in zip(columns, heights, strict=True):
        y, own = (max(heights) - height) / 2, width if nodes[column[0]] else pool
        for name in column:
            boxes[name] = Box(x, y, own, tall[name], nodes[name])
            y += tall[name] + _GAP
        x += own + _ARROW
    arrows = "".join(
        f"M{a.x + a.width:g} {a.y + a.height / 2:g}H{b.x - 8:g}V{b.y + b.height / 2:g}H{b.x - 1:g}m-3 -3l3 3l-3 3"
        for name, b in boxes.items()
        for a in map(boxes.__getitem__, above(name))
    )
    return Diagram(max(heights), list(boxes.values()), arrows)
