"""The user's logo and templates, read and checked before any job runs."""

import base64
import io
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from sojourn.errors import SpecKeyError, printable, quoted, suggestion
from sojourn.resources import resource

MOST_LOGO_BYTES, MOST_LOGO_PIXELS = 2_000_000, 25_000_000
MOST_TEMPLATES, MOST_TEMPLATE_BYTES = 200, 1_000_000
#: Put before a template's name, this gives Sojourn's own even where the user has one of that name.
OURS = "sojourn"
_LOGO, _TEMPLATES = ("report", "logo"), ("report", "templates")


@dataclass(frozen=True)
class HouseStyle:
    #: As a data URL.
    logo: str | None = None
    #: Each template's text, by its path inside the folder.
    templates: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, logo: str | None, templates: str | None, folder: Path) -> "HouseStyle":
        """Raises `SpecKeyError`. The paths are as the spec has them."""
        return cls(logo and _logo(logo, folder), _templates(templates, folder) if templates else {})

    @classmethod
    def from_json(cls, content: bytes) -> "HouseStyle":
        return cls(**json.loads(content))

    def as_json(self) -> bytes:
        return json.dumps(asdict(self)).encode()


def files_named(written: str, folder: Path) -> list[Path]:
    """The file that the key `logo` names, or those in the folder that `templates` does. They need not exist."""
    path = _path(written, folder)
    return [path / name for name in _names(path)] if path.is_dir() else [path]


def _path(written: str, folder: Path) -> Path:
    return folder / Path(written.replace("\\", "/")).expanduser()


def _found(written: str, folder: Path) -> Path:
    path = _path(written, folder)
    if not path.exists():
        beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggestion(path.name, beside, otherwise="")
        raise ValueError("it does not exist, looking from the spec's folder" + (f". {hint}" if hint else ""))
    return path


def _refusal(key: tuple[str, str], written: str, error: Exception) -> SpecKeyError:
    cause = printable(getattr(error, "strerror", None) or str(error))
    return SpecKeyError(key, f"cannot use {quoted(written, 200)}: {cause}{'' if cause[-1:] in '?.' else '.'}")


def _logo(written: str, folder: Path) -> str:
    try:
        path = _found(written, folder)
        if not path.is_file() or path.stat().st_size > MOST_LOGO_BYTES:
            raise ValueError(f"a logo must be a file of at most {MOST_LOGO_BYTES:,} bytes")
        content = path.read_bytes()
        return f"data:image/{_picture_type(content)};base64,{base64.b64encode(content).decode()}"
    except (OSError, ValueError, RuntimeError) as error:
        raise _refusal(_LOGO, written, error) from None


def _picture_type(content: bytes) -> str:
    from xml.etree import ElementTree

    from PIL import Image

    try:
        if not content.startswith((b"\x89PNG", b"\xff\xd8")):
            if ElementTree.fromstring(content).tag == "{http://www.w3.org/2000/svg}svg":
                return "svg+xml"
        else:
            with Image.open(io.BytesIO(content)) as picture:
                if picture.width * picture.height <= MOST_LOGO_PIXELS:
                    # Once WeasyPrint is imported, Pillow loads a cut-off file quietly. Only a PNG can be verified.
                    (picture.verify if picture.format == "PNG" else picture.load)()
                    return "png" if picture.format == "PNG" else "jpeg"
    except (OSError, SyntaxError, ValueError, LookupError, Image.DecompressionBombError):
        pass
    raise ValueError(f"it is not a whole PNG, JPEG or SVG picture of at most {MOST_LOGO_PIXELS:,} pixels")


def _names(folder: Path) -> list[str]:
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.suffix in (".html", ".css", ".js"))
    return sorted(path.as_posix() for path in paths if not any(part.startswith(".") for part in path.parts))


def _templates(written: str, folder: Path) -> dict[str, str]:
    try:
        root = _found(written, folder)
        names = _names(root) if root.is_dir() else []
        if not 0 < len(names) <= MOST_TEMPLATES:
            raise ValueError(f"it must be a folder with 1 to {MOST_TEMPLATES} files that end in .html, .css or .js")
        texts = {name: _text(root, name) for name in names}
        _check_use(texts)
        return texts
    except (OSError, ValueError, RuntimeError) as error:
        raise _refusal(_TEMPLATES, written, error) from None


def _text(root: Path, name: str) -> str:
    path = (root / name).resolve()
    # A link could put any file of this machine into a report that is then passed around.
    if not path.is_relative_to(root.resolve()) or not path.is_file() or path.stat().st_size > MOST_TEMPLATE_BYTES:
        raise ValueError(f"{name} must be a file inside the folder, of at most {MOST_TEMPLATE_BYTES:,} bytes")
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError(f"{name} is not UTF-8 text") from None


def _check_use(texts: dict[str, str]) -> None:
    """Raise `ValueError` unless the templates are valid Jinja, name only templates that exist, and have some effect."""
    import jinja2
    import jinja2.meta

    ours, named = _names(resource("templates")), set()
    known = {*texts, *ours, *(f"{OURS}/{name}" for name in ours)}
    for name, text in texts.items():
        try:
            wanted = set(jinja2.meta.find_referenced_templates(jinja2.Environment().parse(text)))
        except jinja2.TemplateSyntaxError as error:
            raise ValueError(f"{name}:{error.lineno}: {error.message}") from None
        if name in wanted:
            raise ValueError(f'{name} takes in itself. Sojourn\'s own is "{OURS}/{name}"')
        for missing in sorted(filter(None, wanted - known)):
            raise ValueError(f"{name}: there is no template {quoted(missing)}. {suggestion(missing, sorted(known))}")
        named |= wanted
    # None stands for a name that is worked out as the page is filled.
    for idle in () if None in named else sorted(texts.keys() - {*ours, *named}):
        raise ValueError(f"{idle} replaces no template, and none includes it. {suggestion(idle, ours)}")
