"""The class through which each step's partial sees its results. A step that is not listed has a plain `StepView`."""

from sojourn.report.view.step import StepView

VIEWS: dict[str, type[StepView]] = {}
