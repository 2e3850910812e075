"""Alter a result folder as someone would who also mends its manifest."""

import json

from sojourn.audit.verifying import verify
from sojourn.results.result_folder import sha256


def edit_json(path, change):
    document = json.loads(path.read_bytes())
    change(document)
    path.write_text(json.dumps(document))


def cover_up(folder, name):
    edit_json(folder / "manifest.json", lambda m: m["files"].update({name: sha256((folder / name).read_bytes())}))


def replace_in(folder, name, old, new):
    content = (folder / name).read_bytes()
    assert old in content
    (folder / name).write_bytes(content.replace(old, new))
    cover_up(folder, name)


def remove(folder, name):
    (folder / name).unlink()
    edit_json(folder / "manifest.json", lambda manifest: manifest["files"].pop(name))


def claim(folder, **versions):
    """Have the manifest say that these versions made the folder."""
    edit_json(folder / "manifest.json", lambda manifest: manifest["versions"].update(versions))


def faults(folder):
    return [fault.removeprefix(f"{folder}/") for fault in verify(folder).faults]
