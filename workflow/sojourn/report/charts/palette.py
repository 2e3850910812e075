"""How each series looks. A hue always comes with a shape, so that a figure reads in greyscale."""

from dataclasses import dataclass

from sojourn.steps.charts import FIRST_COLOUR_HUE

#: Okabe and Ito's, which stay apart for colour-blind readers. They are kept for the colours of a colouring.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#b8a800")
#: From Tol's muted scheme, for units, groups and models.
SERIES = ("#332288", "#aa4499", "#44aa99", "#999933", "#882255", "#117733", "#cc6677")
INK, GREY, FAINT = "#22303c", "#9aa5ad", "#e3e8ec"
#: Each as a letter for the key, and as its corners. There are eight to seven hues, so a pair recurs only after 56.
SHAPES: dict[str, tuple[tuple[float, float], ...]] = {
    "●": (),
    "■": ((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)),
    "▲": ((0, -1.3), (1.2, 0.9), (-1.2, 0.9)),
    "◆": ((0, -1.3), (1.3, 0), (0, 1.3), (-1.3, 0)),
    "▼": ((0, 1.3), (1.2, -0.9), (-1.2, -0.9)),
    "◢": ((1.1, -1.1), (1.1, 1.1), (-1.1, 1.1)),
    "◤": ((-1.1, -1.1), (1.1, -1.1), (-1.1, 1.1)),
    "▮": ((-0.5, -1.4), (0.5, -1.4), (0.5, 1.4), (-0.5, 1.4)),
}


@dataclass(frozen=True)
class Look:
    ink: str
    #: None for ink and grey, which differ in lightness.
    shape: str | None = None


def look(hue: int | None) -> Look:
    if hue is None or hue < 0:
        return Look(INK if hue is None else GREY)
    inks, place = (COLOURS, hue - FIRST_COLOUR_HUE) if hue >= FIRST_COLOUR_HUE else (SERIES, hue)
    return Look(inks[place % len(inks)], list(SHAPES)[place % len(SHAPES)])
