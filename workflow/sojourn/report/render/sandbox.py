"""Where the user's templates run. They may read the results and shape the page, and do nothing else."""

import dataclasses
import traceback
from collections.abc import Mapping
from datetime import date
from typing import Any

import jinja2
from jinja2.environment import TemplateModule
from jinja2.runtime import LoopContext
from jinja2.sandbox import SandboxedEnvironment
from jinja2.utils import Cycler, Namespace
from pydantic import BaseModel

from sojourn.errors import printable
from sojourn.report.house_style import OURS
from sojourn.report.render.environment import SETTINGS, our_loader
from sojourn.results.stratum_result import Results

_OPEN = (str, int, float, list, tuple, dict, set, date, LoopContext, TemplateModule, Namespace, Cycler, Results)
_THEIRS = "report.templates/"


class Sandbox(SandboxedEnvironment):
    """Jinja's own rules would allow any public method, and an array has one that writes a file."""

    def __init__(self, templates: Mapping[str, str]) -> None:
        theirs = jinja2.FunctionLoader(
            lambda name: (templates[name], _THEIRS + name, None) if name in templates else None
        )
        ours = our_loader()
        super().__init__(loader=jinja2.ChoiceLoader([theirs, jinja2.PrefixLoader({OURS: ours}), ours]), **SETTINGS)

    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        if isinstance(obj, type) or not super().is_safe_attribute(obj, attr, value):
            return False
        home = type(obj).__module__
        if home.startswith(("sojourn.report.", "sojourn.findings.")) or isinstance(obj, _OPEN):
            return not home.startswith("numpy")
        return (isinstance(obj, BaseModel) or dataclasses.is_dataclass(obj)) and not callable(value)


def located(error: Exception) -> str:
    """The fault, with the file and line of the last of the user's templates that it passed through."""
    frames = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    places = [f"{name.removeprefix(_THEIRS)}:{line}: " for name, line in frames if name.startswith(_THEIRS)]
    cause = "the sandbox forbids it: " if isinstance(error, jinja2.exceptions.SecurityError) else ""
    return printable(f"{places[-1] if places else ''}{cause}{error or type(error).__name__}")[:400].rstrip(".")
