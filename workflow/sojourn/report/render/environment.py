"""How every page's templates are loaded."""

from contextlib import suppress
from typing import Any

import jinja2
from jinja2.bccache import Bucket

from sojourn.resources import resource
from sojourn.version import __version__

SETTINGS: dict[str, Any] = {
    "autoescape": True,
    "undefined": jinja2.StrictUndefined,
    "lstrip_blocks": True,
    "auto_reload": False,
}


class _Compiled(jinja2.FileSystemBytecodeCache):
    """A cache of compiled templates, since compiling takes longer than filling. Trouble with it is never an error."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, EOFError, ValueError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def our_loader() -> jinja2.BaseLoader:
    return jinja2.FileSystemLoader(resource("templates"))


def bare_environment() -> jinja2.Environment:
    """An environment for Sojourn's own templates, as yet without the report's filters."""
    compiled = None
    with suppress(OSError, RuntimeError):
        compiled = _Compiled(pattern=f"sojourn-{__version__}-{jinja2.__version__}-%s")
    return jinja2.Environment(loader=our_loader(), bytecode_cache=compiled, **SETTINGS)
