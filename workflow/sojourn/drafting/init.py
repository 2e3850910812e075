"""Write a first spec, having checked that it runs."""

import os
import shlex
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from sojourn.drafting.draft import Ask, Draft, Question
from sojourn.drafting.example import SPEC, example_log
from sojourn.drafting.guessing import guess
from sojourn.drafting.writing import as_yaml, spec_text
from sojourn.errors import InputError, SpecKeyError, printable
from sojourn.pipeline.planning.prepare import find_specs
from sojourn.pipeline.validation.against_data import check
from sojourn.wording.numbers import counted


def start(data: Path | None, spec: Path | None, register: Path | None = None, ask: Ask | None = None) -> list[str]:
    """Write a spec for `data`, or with None an example and its log. Returns the lines to show the user.

    Without `ask`, every close call is left open.
    """
    stem = data.name.removesuffix(".gz").rpartition(".")[0].lstrip(".") or "analysis" if data else "example"
    spec = spec or Path(f"{printable(stem)}.yaml")
    _must_be_new(spec)
    find_specs([spec])
    for_the_shell = subprocess.list2cmdline if os.name == "nt" else shlex.join
    run = f"Next: {for_the_shell(['sojourn', 'run', printable(str(spec))])}"
    if data is None:
        _must_be_new(log := spec.with_suffix(".csv" if spec.suffix != ".csv" else ".log.csv"))
        _write(log, example_log())
        _write(spec, SPEC.format(source=as_yaml(log.name)))
        return [printable(f"Wrote {spec} and its simulated data, {log}."), run]

    made = [folder for folder in (spec.parent, *spec.parent.parents) if not os.path.lexists(folder)]
    try:
        with suppress(OSError):
            spec.parent.mkdir(parents=True, exist_ok=True)
        draft, table = guess(data, register, spec.parent, ask or (lambda _: None))
    except (InputError, SpecKeyError) as error:
        with suppress(OSError):
            for folder in made:
                folder.rmdir()
        if isinstance(error, SpecKeyError):
            raise InputError(f"{printable(str(data))}: {error.message}") from None
        raise
    about = [
        f"Drafted by sojourn init from {table.name}, which has {counted(len(table), 'row')}.",
        "It was read as: " + "; ".join(f"{what} {how}" for what, how in table.reading.items()) + ".",
    ]
    _write(spec, spec_text(draft, stem.replace("_", " ").strip() or "Analysis", about))
    try:
        notes = check(spec).fleet.notes
    except InputError as error:
        raise InputError(
            [printable(f"Wrote {spec}, but it will not run until this is put right:"), *error.problems]
        ) from None
    lines = [f"  {label:<14}{text}" for label, text in _summary(draft)]
    lines += [f"  {'note':<14}{note}" for note in (*draft.remarks, *(n for n in notes if n.kind != "bad_rows"))]
    for question in draft.questions:
        first, *rest = question_lines(question)
        lines += [f"  {'unsure':<14}{first}", *(" " * 14 + line for line in rest)]
    if draft.questions:
        lines.append("Until these are confirmed in the spec, the report is a draft. To answer them here, add --ask.")
    return [printable(line) for line in (f"Wrote {spec}", *lines, run)]


def question_lines(question: Question) -> list[str]:
    """The question, and then its numbered answers."""
    answers = (
        f"  {place}. {option}" + " (the guess)" * (place == 1) for place, option in enumerate(question.options, 1)
    )
    return [printable(line) for line in (question.text, *answers)]


def _summary(draft: Draft) -> Iterator[tuple[str, str]]:
    yield "kind", draft.kind
    for role, columns in draft.columns.items():
        yield role, " + ".join(column.name for column in columns)
    for key in ("censored", "where", "planned", "open", "covariates"):
        if key in draft.settings:
            yield key, as_yaml(draft.settings[key])
    if units := draft.settings.get("units"):
        yield "register", as_yaml(units["columns"])
    yield from (("colouring", colouring.name) for colouring in draft.colourings if colouring.on)


def _must_be_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{printable(str(path))}: this exists, and is left as it is. Choose another name with --spec.")


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{printable(str(path))}: cannot write it: {error.strerror}.") from None
