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
    """Compiling the templates takes longer than filling them. A cache that cannot be used costs only that time."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, EOFError, ValueError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def our_loader() -> jinja2.BaseLoader:
    return jinja2.FileSystemLoader(resource("templates"))


def bare_environment() -> jinja2.Environment:
    compiled = None
    with suppress(OSError, RuntimeError):
        compiled = _Compiled(pattern=f"sojourn-{__version__}-{jinja2.__version__}-%s")
    return jinja2.Environment(loader=our_loader(), bytecode_cache=compiled, **SETTINGS)
