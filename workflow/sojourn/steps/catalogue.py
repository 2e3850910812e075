"""Every declared step, found by looking through the packages that hold them."""

import importlib
import pkgutil
from functools import cache

from sojourn.steps import assumptions, descriptions, models
from sojourn.steps.step import Step

#: A step's module has the name of the step, and lies in the package of its role.
_PACKAGES = {"description": descriptions, "test": assumptions, "model": models}


def step_names(role: str) -> list[str]:
    """The steps of a role, found without importing them."""
    return [module.name for module in pkgutil.iter_modules(_PACKAGES[role].__path__)]


@cache
def catalogue() -> dict[str, Step]:
    """By name: descriptions, tests, the descriptions that follow a test, and then models.

    Each comes after the steps that it needs.
    """
    steps: list[Step] = []
    for role, package in _PACKAGES.items():
        steps += [importlib.import_module(f"{package.__name__}.{name}").STEP for name in step_names(role)]
    found: dict[str, Step] = {}
    for step in sorted(steps, key=_place):
        assert set(step.after) <= set(found), f"{step.name} is ordered before a step that it needs"
        found[step.name] = step
    return found


def _place(step: Step) -> tuple[int, int, str]:
    return {"description": 2 if step.after else 0, "test": 1, "model": 3}[step.role], step.order, step.name
