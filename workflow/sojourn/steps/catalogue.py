"""Every declared step, found by looking through the packages that hold them."""

import importlib
import pkgutil
from functools import cache

from sojourn.steps import assumptions, descriptions, models
from sojourn.steps.step import Step


@cache
def catalogue() -> dict[str, Step]:
    """By name: descriptions, tests, the descriptions that follow a test, and then models.

    Each comes after the steps that it needs.
    """
    steps: list[Step] = []
    for package in (descriptions, assumptions, models):
        modules = pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
        steps += [importlib.import_module(module.name).STEP for module in modules]
    found: dict[str, Step] = {}
    for step in sorted(steps, key=_place):
        assert set(step.after) <= set(found), f"{step.name} is ordered before a step that it needs"
        found[step.name] = step
    return found


def _place(step: Step) -> tuple[int, int, str]:
    return {"description": 2 if step.after else 0, "test": 1, "model": 3}[step.role], step.order, step.name
