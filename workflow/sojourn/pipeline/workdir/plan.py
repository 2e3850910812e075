"""The jobs of one analysis, as the Snakefile reads them. This module imports nothing slow."""

import hashlib
import json
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

#: Under the output folder. It holds what the jobs pass to one another, and may be deleted at any time.
WORK = ".sojourn"
#: Added to an analysis's name for the folder of its earlier runs.
ARCHIVE = ".archive"
INDEX = "index.html"
PLAN, TABLE, PUBLISHED, STARTED = "plan.json", "table.parquet", "published.json", "started.txt"
HOUSE_STYLE = "house_style.json"
SHARED, HANDED = "shared", "handed"


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def slug(name: str) -> str:
    """Users' text as a word that is safe in a path, a wildcard or a shell."""
    letters = re.sub("[^a-z0-9]+", "_", name.lower()).lstrip("_0123456789")[:24].rstrip("_")
    return f"{letters or 'x'}_{digest(name)[:8]}"


def replace_file(path: Path, content: bytes) -> None:
    """Whole or not at all, and untouched if it already holds this."""
    if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    partial.write_bytes(content)
    partial.replace(path)


@dataclass(frozen=True)
class Job:
    rule: str
    #: Paths are relative to the plan's folder.
    output: str
    inputs: list[str]
    #: A hash of this job's part of the spec, of the code, and of the keys of the jobs above it.
    key: str
    colouring: str | None = None
    #: For the job of a step, the step's role.
    role: str | None = None
    #: Where a step's strata are split among jobs: the range of them that this one takes.
    batch: list[int] | None = None

    @property
    def step(self) -> str:
        return self.rule.removesuffix("_batch") if self.batch else self.rule


@dataclass(frozen=True)
class Plan:
    #: Its own folder, inside the work folder.
    folder: Path
    name: str
    #: A hash of the spec file.
    fingerprint: str
    analysis: dict[str, Any]
    source: dict[str, str]
    jobs: dict[str, Job] = field(default_factory=dict)
    #: The rows or events, whichever are more, from which a job's memory and time are reckoned.
    size: int = 0
    #: For each alert, a sentence if it is on the age of the newest event and fires.
    silent: list[str | None] = field(default_factory=list)
    n_strata: int = 1
    #: Hashes of the code and of the templates.
    code: list[str] = field(default_factory=list)
    #: A hash of all that settles how the source is read, and one of the table that this gave.
    reading_key: str = ""
    table_key: str = ""

    @cached_property
    def destination(self) -> Path:
        return self.folder.parents[1] / self.name

    def save(self) -> None:
        fields = {key: getattr(self, key) for key in self.__dataclass_fields__ if key != "folder"}
        replace_file(self.folder / PLAN, json.dumps(fields, default=vars).encode())

    @classmethod
    def load(cls, folder: Path) -> "Plan":
        fields = json.loads((folder / PLAN).read_bytes())
        return cls(folder, **fields | {"jobs": {output: Job(**job) for output, job in fields["jobs"].items()}})

    def handed(self, job: Job) -> Path:
        """Where the check leaves a job's output, if it had to make that anyway."""
        return self.folder / HANDED / job.key

    def _stamp(self, job: Job) -> Path:
        return self.folder / f"{job.output}.stamp"

    def stamp(self, job: Job, problems: list[str] | None) -> None:
        """Note that a job has finished, and with what problems. None notes that it has begun."""
        if problems is None:
            self._stamp(job).unlink(missing_ok=True)
        else:
            replace_file(self._stamp(job), json.dumps({"key": job.key, "problems": problems}).encode())

    def problems(self, job: Job) -> list[str] | None:
        """None unless the job's output is that of this very plan."""
        try:
            stamp = json.loads(self._stamp(job).read_bytes())
        except (OSError, ValueError):
            return None
        return stamp["problems"] if stamp["key"] == job.key and (self.folder / job.output).exists() else None

    def all_problems(self) -> list[str]:
        return list(dict.fromkeys(problem for job in self.jobs.values() for problem in self.problems(job) or ()))

    def due(self) -> list[Job]:
        """The jobs that have not run for this very plan, or that met a problem, and all below those."""
        due: dict[str, Job] = {}
        for job in self.jobs.values():
            if any(name in due for name in job.inputs) or self.problems(job) != []:
                due[job.output] = job
        return list(due.values())

    @property
    def published(self) -> bool:
        return self.problems(self.jobs[PUBLISHED]) is not None
