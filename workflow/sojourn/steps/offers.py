"""The steps as a spec needs to know them. A step's module, and with it numpy, is loaded only if the spec names it."""

import importlib
import pkgutil
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from sojourn.spec.base_model import Section
from sojourn.steps import assumptions, descriptions, models

if TYPE_CHECKING:
    from sojourn.steps.step import Step


@dataclass(frozen=True)
class Offer:
    role: str
    module: str

    @property
    def _step(self) -> "Step":
        return importlib.import_module(self.module).STEP

    @property
    def kinds(self) -> tuple[str, ...]:
        return self._step.kinds

    @property
    def colour(self) -> str:
        return self._step.colour

    @property
    def options(self) -> type[Section]:
        return self._step.options


@cache
def offers() -> dict[str, Offer]:
    """A step has the name of its module, and the role of its package."""
    return {
        module.name: Offer(role, f"{package.__name__}.{module.name}")
        for role, package in (("description", descriptions), ("test", assumptions), ("model", models))
        for module in pkgutil.iter_modules(package.__path__)
    }
