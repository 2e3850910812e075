"""Choose and rank the findings of page one. Their words are in templates/findings/."""

import re
from dataclasses import dataclass

from markupsafe import Markup

from sojourn.report.view.step import StepView

MOST = 6
#: What a finding asks of the reader, the most pressing first.
CALLS = ("act", "target", "plan", "settled", "note", "background")


@dataclass(frozen=True)
class Headline:
    call: str
    #: The share of the cost, or of the events, that is at stake. It ranks the findings that make the same call.
    stake: float
    #: The answer that it rests on. None for a finding across strata.
    block: StepView | None
    words: Markup

    @property
    def parts(self) -> tuple[Markup, Markup]:
        """Its opening sentence if the whole of that is in bold, and the rest."""
        found = re.fullmatch(r"\s*<strong>([^<]*\.)\s*</strong>(.*)", self.words, re.DOTALL)
        return (Markup(found[1]), Markup(found[2])) if found else (Markup(), self.words)


def chosen(offered: list[Headline]) -> list[Headline]:
    """Background only fills a page that would otherwise be bare."""
    ranked = sorted(offered, key=lambda headline: (CALLS.index(headline.call), -headline.stake))
    return [h for place, h in enumerate(ranked[:MOST]) if h.call != "background" or place < MOST - 2]
