"""Each step's own wording, which is in templates/steps/<step>.html. steps/default.html says what it may define."""

from collections.abc import Callable
from typing import Any

import jinja2
from markupsafe import Markup

from sojourn.report.view.step import StepView
from sojourn.wording.sentences import first_sentence


class Partials:
    def __init__(self, environment: jinja2.Environment, **given: Any) -> None:
        """`given` are the names that every partial can use, beside `claim`."""
        self._environment, self._given = environment, given | {"claim": self._claim}
        self._modules: dict[str, Any] = {}
        self._claims: list[Markup] = []

    def __call__(self, step: str) -> Any:
        """The macros and variables of a step's partial. A step need not have one."""
        if step not in self._modules:
            template = self._environment.select_template([f"steps/{step}.html", "steps/default.html"])
            self._modules[step] = template.make_module(self._given)
        return self._modules[step]

    def in_plain_text(self, step: StepView) -> tuple[str, str]:
        """The claim that opens a step's `finding`, or its first sentence if it marks none, and the whole of it."""
        self._claims.clear()
        text = Markup(self(step.step.name).finding(step)).striptags()
        claim = self._claims[0].striptags() if self._claims else first_sentence(text)
        return "".join(text.partition(claim)[:2]), text

    def _claim(self, caller: Callable[[], str]) -> Markup:
        """`{% call claim() %}` marks the opening sentence of a finding, and sets it in bold."""
        self._claims.append(Markup(caller()))
        return Markup("<strong>{}</strong>").format(self._claims[-1])
