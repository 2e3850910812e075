"""Verify a result folder: check its hashes, recompute it from its snapshot, and compare.

Nothing but the folder is read. The files that the spec names are never opened, and only Sojourn's own code and
templates run.
"""

import csv
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass, field
from pathlib import Path

from sojourn.audit.comparing import DEVIATIONS, TOLERANCE, WIDER_TOLERANCE, differences, figures_of
from sojourn.audit.recomputing import recompute, tables_of
from sojourn.audit.reports import Reports, why_not_remade
from sojourn.errors import InputError, printable
from sojourn.pipeline.planning.prepare import LIBRARIES
from sojourn.pipeline.publishing.publish import versions
from sojourn.pipeline.workdir.plan import Plan
from sojourn.results.changes import agrees_with_results
from sojourn.results.corrections import corrections_between, release_of, releases_between, rows_corrected
from sojourn.results.result_folder import ALERTS, CHANGES, MANIFEST, RESULTS, SNAPSHOT, SPEC, Damaged, Stored, sha256
from sojourn.spec.analysis import Analysis
from sojourn.spec.loading import load_spec
from sojourn.steps.catalogue import catalogue
from sojourn.version import __version__
from sojourn.wording.numbers import counted

_OTHER_SEEDS = 4
#: What reading a file raises where it is not as Sojourn writes it.
_MALFORMED = (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError, csv.Error)


@dataclass
class Audit:
    #: What differs or is missing. If there is anything, the folder does not verify.
    faults: list[str] = field(default_factory=list)
    #: What could not be recomputed, and why. If there is anything, the folder verifies only in part.
    unchecked: list[str] = field(default_factory=list)
    #: How it was checked.
    notes: list[str] = field(default_factory=list)

    @contextmanager
    def noting_damage(self) -> Iterator[None]:
        """Record a `Damaged` as a fault, so that the other checks go on."""
        try:
            yield
        except Damaged as error:
            self.faults = list(dict.fromkeys([*self.faults, *error.problems]))


def verify(folder: Path) -> Audit:
    """Raises `InputError` if it is no folder, or is of a newer format."""
    audit = Audit()
    with audit.noting_damage(), tempfile.TemporaryDirectory() as scratch:
        stored = Stored(folder)
        _check_hashes(stored, audit)
        copy_context().run(_Verification(stored, audit, Path(scratch)).run)
    return audit


def _check_hashes(stored: Stored, audit: Audit) -> None:
    for name in dict.fromkeys((RESULTS, SNAPSHOT, SPEC, *stored.files)):
        with audit.noting_damage():
            if sha256(stored.read(name)) != stored.files.get(name):
                raise stored.damaged(name, "changed: its hash is not the manifest's")
    tables = [] if (stored.folder / "tables").is_symlink() else stored.folder.glob("tables/*")
    present = {path.relative_to(stored.folder).as_posix() for path in (*stored.folder.iterdir(), *tables)}
    if others := sorted(present - {MANIFEST, "tables", *stored.files}):
        audit.notes.append(f"Not part of the run, and not checked: {printable(', '.join(others[:10]))}.")
    audit.notes.append(f"The manifest's own SHA-256 is {sha256(stored.read(MANIFEST))}.")


def _analysis(stored: Stored) -> Analysis:
    content = stored.read(SPEC)
    try:
        spec = load_spec(stored.folder / SPEC, catalogue(), content)
        spec.refuse()
    except InputError as error:
        raise Damaged(error.problems) from None
    return spec.analysis


class _Verification:
    """The checks that need a recomputation, and what they allow for the versions that made the folder."""

    def __init__(self, stored: Stored, audit: Audit, scratch: Path) -> None:
        self.stored, self.audit, self.scratch = stored, audit, scratch
        self.results, self.analysis = stored.document(RESULTS), _analysis(stored)
        # Release 0.1.0 did not record the system, nor XlsxWriter, which it did not use.
        theirs = {name: versions()[name] for name in ("system", "xlsxwriter")} | stored.versions
        #: The manifest's versions, where they are not ours.
        self.other = {
            name: theirs.get(name, "unknown") for name, ours in versions().items() if theirs.get(name) != ours
        }
        self.other_numerics = bool(self.other.keys() & {"system", *LIBRARIES})
        self.tolerance = WIDER_TOLERANCE if self.other_numerics or "build" in self.other else TOLERANCE
        self.release = release_of(stored.versions) if "build" in self.other else __version__
        self.added = {name for each in releases_between(self.release, __version__).values() for name in each.adds}
        #: The steps, keys of results.json and files that a correction keeps from being compared.
        self.skipped: set[str] = set()
        #: By step, the names of the parts that a correction keeps from being compared.
        self.in_part: dict[str, set[str]] = {}

    def run(self) -> None:
        """Add what is found to the audit. Raises `Damaged` if nothing can be recomputed."""
        stored, analysis, audit = self.stored, self.analysis, self.audit
        given = [stored.manifest.get(key) for key in ("title", "seed", "as_of")]
        if given != [analysis.title, analysis.seed, analysis.window.as_of]:
            audit.faults += stored.damaged(MANIFEST, "its title, seed or as_of is not the spec's").problems
        if analysis.looks_back:
            with audit.noting_damage(), self._well_formed(CHANGES):
                if not agrees_with_results(stored.document(CHANGES), self.results):
                    raise stored.damaged(CHANGES, f"what it says of this run is not what {RESULTS} says")
            audit.notes.insert(0, f"What {CHANGES} says of the run before is taken as given, as the snapshot is.")
        same_build = "build" not in self.other
        not_remade = {kind: why_not_remade(analysis, kind, same_build=same_build) for kind in analysis.report.formats}
        plan = recompute(stored, analysis, self.scratch, [kind for kind, why in not_remade.items() if not why])
        self._skip_corrected(plan)
        self._check_figures(plan, self._check_listed(plan))

        reports = Reports(
            stored, analysis, plan.folder, not_remade, same_versions=not self.other, tolerance=self.tolerance
        )
        for kind in analysis.report.formats:
            with audit.noting_damage():
                if why := reports.check(kind):
                    audit.unchecked.append(f"report.{kind}: {why}")
        audit.notes.insert(0, f"Figures were recomputed from the snapshot, and held to a relative {self.tolerance:g}.")
        if self.other and (audit.faults or audit.unchecked):
            others = ", ".join(f"{name} {version}" for name, version in self.other.items() if name != "sojourn")
            maker = f"Sojourn {stored.versions.get('sojourn')}" + f" ({others})" * bool(others)
            audit.notes.insert(0, f"It was made by {maker}, which can check what this installation cannot.")

    @contextmanager
    def _well_formed(self, name: str) -> Iterator[None]:
        try:
            yield
        except _MALFORMED:
            raise self.stored.damaged(name, "it is not laid out as Sojourn writes it") from None

    def _skip_corrected(self, plan: Plan) -> None:
        """Leave out, and name, the steps that a later release corrected and all that rests on them."""
        ours = json.loads((plan.folder / RESULTS).read_bytes())
        for correction in corrections_between(self.release, __version__, ours):
            steps = ", ".join(correction["steps"])
            if parts := correction.get("parts"):
                self.in_part |= {step: self.in_part.get(step, set()) | set(parts) for step in correction["steps"]}
                steps += f" (only {', '.join(parts)})"
            else:
                self.skipped |= set(correction["steps"])
            self.audit.unchecked.append(f"{steps}: changed in {correction['release']}. {correction['why']}")
        if not (self.skipped or self.in_part):
            return
        alerts = [
            f"alert {place}"
            for place, alert in enumerate(self.analysis.alerts, 1)
            if alert.finding or {alert.verdict, alert.step} & {*self.skipped, *self.in_part}
        ]
        # A corrected step may also have stopped writing a table.
        gone = {name for name in self.stored.files if name.startswith("tables/") and not (plan.folder / name).exists()}
        of_rows = ["data", "tables/excluded_rows.csv"] * rows_corrected(self.release, __version__, ours)
        resting = ["findings", "warnings", *of_rows, *sorted(tables_of(plan, self.skipped) | gone)]
        self.skipped |= {*resting, *alerts}
        if named := [name for name in resting if name in self.results or name in self.stored.files] + alerts:
            self.audit.unchecked.append(printable(f"What may rest on those steps: {', '.join(named)}."))

    def _check_listed(self, plan: Plan) -> list[str]:
        """The manifest must list what the spec asks for, and no more. Returns the files that hold figures."""
        tables = [f"tables/{path.name}" for path in sorted(plan.folder.glob("tables/*.csv"))]
        figures = [RESULTS, *([ALERTS] if self.analysis.alerts else ()), *tables]
        asked = {SNAPSHOT, SPEC, *figures, *(f"report.{kind}" for kind in self.analysis.report.formats)}
        asked |= {CHANGES} if self.analysis.looks_back else set()
        unlisted, unasked = asked - self.stored.files.keys() - self.added, self.stored.files.keys() - asked
        for name in sorted((unlisted | unasked) - self.skipped):
            with self.audit.noting_damage():
                # This raises first if the file is missing.
                self.stored.path(name)
                fault = "the manifest does not list it" if name in asked else "this spec makes no such file"
                raise self.stored.damaged(name, fault)
        return [name for name in figures if name in self.stored.files and name not in self.skipped]

    def _check_figures(self, plan: Plan, names: list[str]) -> None:
        """Compare these files with the recomputed ones, and sort the differences into faults and the unchecked."""
        found = self._differences(names, [plan])
        if self.other_numerics and not all(wording for _, wording, _ in found):
            # Another numpy may draw other random numbers from the same seed.
            seeds = range(self.analysis.seed + 1, self.analysis.seed + 1 + _OTHER_SEEDS)
            reseeded = [self.analysis.model_copy(update={"seed": seed}) for seed in seeds]
            plans = [plan, *(recompute(self.stored, analysis, self.scratch) for analysis in reseeded)]
            before, found = found, self._differences(names, plans)
            if len(found) < len(before):
                self.audit.unchecked.append(
                    f"{counted(len(before) - len(found), 'figure')} from resampling: the same draws cannot be made "
                    f"here. They lie within {DEVIATIONS} standard deviations of their mean over {len(plans)} seeds."
                )
        reworded: list[str] = []
        for name, wording, sentence in found:
            excused = wording and (self.other_numerics or "build" in self.other)
            (reworded if excused else self.audit.faults).extend(self.stored.damaged(name, sentence).problems)
        if reworded:
            self.audit.unchecked.append(
                f"The wording of {counted(len(reworded), 'field')}, which other versions may word otherwise. "
                f"The first is {reworded[0]}"
            )

    def _differences(self, names: list[str], plans: list[Plan]) -> list[tuple[str, bool, str]]:
        """Each one's file, whether it is one of wording alone, and a sentence that gives it."""
        found = []
        for name in names:
            paths = [plan.folder / name for plan in plans]
            tries = [figures_of(name, path.read_bytes()) if path.exists() else {} for path in paths]
            with self.audit.noting_damage(), self._well_formed(name):
                stored = figures_of(name, self.stored.read(name))
                compared = differences(
                    stored, tries, self.tolerance, skipped=self.skipped, added=self.added, in_part=self.in_part
                )
                found += [(name, *difference) for difference in compared]
        return found
