"""For each step that needs one, a subclass of `StepView` with its tables and the choices behind its sentences.

The class is named after its step, as `VirtualAge` is after `virtual_age`. The step's partial, in templates/steps/, is
given an instance as `step`.
"""

import pkgutil
from collections.abc import Sequence
from dataclasses import fields
from importlib import import_module

from sojourn.report.charts.figure import Figure
from sojourn.report.view.step import StepView
from sojourn.results.step_result import StepResult

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
_VIEWS = {view.__name__.lower(): view for view in StepView.__subclasses__()}


def view_of(step: StepResult, figures: Sequence[Figure | None] = ()) -> StepView:
    given = {field.name: getattr(step, field.name) for field in fields(StepResult) if field.init}
    return _VIEWS.get(step.step.name.replace("_", ""), StepView)(**given, figures=figures)
