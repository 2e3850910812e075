"""A YAML file as plain data that remembers its lines.

Every scalar stays text, because PyYAML would read the failure codes NO and 010 as false and 8.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from sojourn.decoding import decode
from sojourn.errors import InputError, printable, quoted
from sojourn.spec.database_urls import without_urls

Key = tuple[str | int, ...]

MOST_BYTES = 1_000_000
MOST_NODES = 200_000
MOST_CHARACTERS = 10_000_000
MOST_DEPTH = 30
_NOTHING = ("", "~", "null")
#: The keys that take the path of a file or folder, without the places in lists.
_PATH_KEY = re.compile(r"dataset(\.units|\.meter_readings)?(\.source)?(\.path|\.url)?|report\.(logo|templates)")
_BACKSLASH = "In double quotes, \\ begins an escape. Put a path in single quotes, as in 'C:\\data\\log.csv'."


def dotted(key: Key) -> str:
    """A key as messages write it, such as dataset.source[2].sheet."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{printable(part)}" for part in key)[1:]


@dataclass
class Document:
    name: str
    data: Any = None
    lines: dict[Key, int] = field(default_factory=dict)
    #: Faults that did not stop the reading, such as duplicate keys, with their lines.
    faults: list[tuple[int, str]] = field(default_factory=list)
    #: What should be checked, but is no fault.
    doubts: list[str] = field(default_factory=list)
    #: The values and the characters read so far, with aliases expanded.
    nodes: int = 0
    characters: int = 0

    def locate(self, key: Key) -> Key:
        """The part of a pydantic error's location that the file spells out, where a lone value may stand for a list."""
        found: Key = ()
        for part in key:
            if part == "colourings" and (*found, "colorings") in self.lines:
                part = "colorings"
            if (*found, part) in self.lines:
                found = (*found, part)
        return found

    def problem(self, key: Key, message: str) -> tuple[int, str]:
        """The line of a key, and a message that names the file, that line and the key."""
        found = self.locate(key)
        line = self.lines.get(found, 1)
        path = dotted(found)
        return line, f"{self.name}:{line}: {without_urls(path) + ': ' if path else ''}{without_urls(message)}"


def spec_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{printable(str(path))}: cannot read the spec: {error.strerror}.") from None


def read_document(name: str, content: bytes) -> Document:
    if len(content) > MOST_BYTES:
        raise InputError(f"{name}: a spec may be at most {MOST_BYTES:,} bytes. Is this the data file?")
    decoded = decode(name, content, "Save the spec as UTF-8.")
    # Text that is pasted from a page is often indented with spaces that do not break.
    text = decoded.text.replace("\u00a0", " ")
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_problem(name, text, error)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{name}:{line}: a control character, which YAML does not allow.") from None
    except (RecursionError, ValueError, OverflowError):
        raise InputError(f"{name}: not readable as YAML: it nests too deeply or has a bad escape.") from None
    if root is None:
        raise InputError(f'{name}:1: the spec is empty. It needs at least "version" and "dataset".')
    document = Document(name, doubts=[decoded.doubt] if decoded.doubt else [])
    document.data = _plain(root, (), document)
    return document


def _syntax_problem(name: str, text: str, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark or error.context_mark
    line = mark.line + 1 if mark else 1
    message = f"{name}:{line}: not valid YAML: {printable(error.problem or error.context or '')}"
    if error.context and error.context_mark and error.context_mark.line + 1 != line:
        message += f", {error.context} that begins on line {error.context_mark.line + 1}"
    if (opening := error.context_mark) and re.match(r'"[^"\n]*\\', text[opening.index :]):
        return f"{message}. {_BACKSLASH}"
    if mark and text[mark.index : mark.index + 1] == "\t":
        return f"{message}. Use spaces, not tabs."
    return f"{message}. Check the indentation, and put quotes round text that holds : # [ or {{."


def _plain(node: yaml.Node, key: Key, document: Document) -> Any:
    line = node.start_mark.line + 1
    document.lines.setdefault(key, line)
    document.nodes += 1
    document.characters += len(node.value if isinstance(node, yaml.ScalarNode) else "") + len(str(key[-1:]))
    if len(key) > MOST_DEPTH or document.nodes > MOST_NODES or document.characters > MOST_CHARACTERS:
        raise InputError(
            f"{document.name}:{line}: with its aliases expanded, a spec may nest {MOST_DEPTH} deep "
            f"and hold {MOST_NODES:,} values of {MOST_CHARACTERS:,} characters in all."
        )
    if isinstance(node, yaml.ScalarNode):
        if node.style == '"':
            _refuse_escapes_in_a_path(node, key, document)
        return None if node.style is None and node.value in _NOTHING else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_plain(entry, (*key, index), document) for index, entry in enumerate(node.value)]
    return _mapping(node, key, document)


def _refuse_escapes_in_a_path(node: yaml.Node, key: Key, document: Document) -> None:
    r"""YAML reads "C:\temp\new.csv" without complaint, as text with a tab and a line break in it."""
    if _PATH_KEY.fullmatch(".".join(part for part in key if isinstance(part, str) and part != "<<")):
        written = str(node.start_mark.buffer)[node.start_mark.pointer : node.end_mark.pointer]
        if escape := re.search(r"\\[0abefnrtvLNP_]", written.replace("\\\\", "")):
            _, message = document.problem(key, f"{escape[0]} is read as a special character. {_BACKSLASH}")
            raise InputError(message)


def _mapping(node: yaml.Node, key: Key, document: Document) -> dict[str, Any]:
    own: dict[str, Any] = {}
    for name, value in node.value:
        line = name.start_mark.line + 1
        if not isinstance(name, yaml.ScalarNode):
            document.faults.append((line, f"{document.name}:{line}: a key must be plain text."))
        elif name.value in own:
            first = document.lines[(*key, name.value)]
            document.lines[(*key, name.value)] = line
            message = f"duplicate key {quoted(name.value)}, first given on line {first}. Keep one of them."
            document.faults.append(document.problem((*key, name.value), message))
            document.lines[(*key, name.value)] = first
        else:
            document.lines[(*key, name.value)] = line
            own[name.value] = _plain(value, (*key, name.value), document)
    inherited = own.get("<<")
    parents = inherited if isinstance(inherited, list) else [inherited]
    if not all(isinstance(parent, dict) for parent in parents):
        return own
    del own["<<"]
    return {name: value for parent in reversed(parents) for name, value in parent.items()} | own
