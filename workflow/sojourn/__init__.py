"""Reliability reports from maintenance records. docs/notebook.md states the stable interface."""

from sojourn.api import run
from sojourn.errors import InputError, RunError
from sojourn.version import __version__

__all__ = ["InputError", "RunError", "__version__", "run"]
