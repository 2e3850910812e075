"""The plan of one analysis, which lists its jobs, and the stamps that say which of those are finished.

Every file in the work folder is covered by a checksum, so that a damaged one is made again and never used.
"""

import hashlib
import json
import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from sojourn.errors import RunError, printable
from sojourn.pipeline.workdir.atomic_replace import replace_file

#: Under the output folder. It holds what the jobs pass to one another, and may be deleted at any time.
WORK = ".sojourn"
#: Added to an analysis's name for the folder of its earlier runs.
ARCHIVE = ".archive"
INDEX, HTML = "index.html", "report.html"
PLAN, TABLE, PUBLISHED, STARTED = "plan.json", "table.parquet", "published.json", "started.txt"
HOUSE_STYLE = "house_style.json"
#: The folders of the chain without a colouring, and of the outputs that the check made.
SHARED, PRECOMPUTED = "shared", "precomputed"


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def slug(name: str) -> str:
    """Users' text as a word that is safe in a path, a wildcard or a shell."""
    letters = re.sub("[^a-z0-9]+", "_", name.lower()).lstrip("_0123456789")[:24].rstrip("_")
    return f"{letters or 'x'}_{digest(name)[:8]}"


def checksum(path: Path) -> str | None:
    """The SHA-256 of a file, or one over a folder's tables. None if it cannot be read."""
    if path.is_dir():
        return digest({table.name: checksum(table) for table in sorted(path.glob("*.csv"))})
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def write_checked(path: Path, document: Any) -> None:
    """Write JSON after a line that holds its checksum."""
    content = json.dumps(document, default=vars).encode()
    replace_file(path, hashlib.sha256(content).hexdigest().encode() + b"\n" + content)


def read_checked(path: Path) -> Any:
    """What `write_checked` wrote, or None if the file is missing or damaged."""
    try:
        expected, _, content = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return json.loads(content) if hashlib.sha256(content).hexdigest().encode() == expected else None


def version_of(path: Path) -> tuple[int, ...]:
    """It changes whenever the file is made again."""
    stat = path.stat()
    return stat.st_ino, stat.st_size, stat.st_mtime_ns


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
        return self.output.rpartition("/")[2].removesuffix(".pickle")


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
    #: Hashes of the code and of the templates.
    code: list[str] = field(default_factory=list)
    #: A hash of all that settles how the source is read.
    reading_key: str = ""
    #: The checksums of the files that the check wrote beside the plan.
    files: dict[str, str] = field(default_factory=dict)
    #: The only day on which it holds, if some rows are dated in the future, since that changes as days pass.
    valid_on: str = ""

    @cached_property
    def destination(self) -> Path:
        return self.folder.parents[1] / self.name

    def save(self) -> None:
        fields = {key: getattr(self, key) for key in self.__dataclass_fields__ if key != "folder"}
        write_checked(self.folder / PLAN, fields)

    @staticmethod
    def load(folder: Path) -> "Plan":
        """For a job, which needs the plan to be there. It is kept for the process's next job."""
        return _load(folder, version_of(folder / PLAN))

    def precomputed(self, job: Job) -> Path:
        """Where the check leaves a job's output, if it had to make that anyway."""
        return self.folder / PRECOMPUTED / job.key

    def _stamp(self, job: Job) -> Path:
        return self.folder / f"{job.output}.stamp"

    def stamp(self, job: Job, problems: list[str] | None) -> None:
        """Note that a job has finished, and with what problems. None notes that it has begun."""
        if problems is None:
            self._stamp(job).unlink(missing_ok=True)
        else:
            stamp = {"key": job.key, "problems": problems, "checksum": checksum(self.folder / job.output)}
            write_checked(self._stamp(job), stamp)

    def _finished(self, job: Job) -> dict[str, Any]:
        """The job's stamp, or nothing unless its output is that of this very plan."""
        stamp = read_checked(self._stamp(job))
        return stamp if stamp and stamp["key"] == job.key and (self.folder / job.output).exists() else {}

    def problems(self, job: Job) -> list[str] | None:
        """What went wrong in a job, or None if it has not finished."""
        return self._finished(job).get("problems")

    def is_sound(self, job: Job) -> bool:
        """Whether the job finished with no problem, and its output is still as it left it."""
        stamp = self._finished(job)
        return stamp.get("problems") == [] and stamp["checksum"] == checksum(self.folder / job.output)

    def all_problems(self) -> list[str]:
        return list(dict.fromkeys(problem for job in self.jobs.values() for problem in self.problems(job) or ()))

    @cached_property
    def due(self) -> list[Job]:
        """The jobs that must run, when this is first asked: those that are not sound, and all below those."""
        due: dict[str, Job] = {}
        for job in self.jobs.values():
            if any(name in due for name in job.inputs) or not self.is_sound(job):
                due[job.output] = job
        return list(due.values()) or ([] if self._destination_is_whole() else [self.jobs[PUBLISHED]])

    def _destination_is_whole(self) -> bool:
        files = json.loads((self.folder / PUBLISHED).read_bytes())
        try:
            stats = {name: (self.destination / name).stat() for name in files}
        except OSError:
            return False
        return all([stat.st_size, stat.st_mtime_ns] == files[name] for name, stat in stats.items())

    @property
    def published(self) -> bool:
        return self.problems(self.jobs[PUBLISHED]) is not None


@dataclass(frozen=True)
class PlanRequest:
    """What a new plan is made from."""

    spec: Path
    content: bytes
    as_of: str | None
    #: The time of the run.
    now: str
    #: These three become the plan's own.
    folder: Path
    fingerprint: str
    code: list[str]
    #: The last plan, if its table is whole and neither its source nor the code has changed.
    last: Plan | None
    #: Whether to write the plan and its table to the folder.
    writes: bool


def read_plan(folder: Path) -> Plan | None:
    """None if there is none, or it is damaged or of another release."""
    try:
        fields = read_checked(folder / PLAN)
        return Plan(folder, **fields | {"jobs": {output: Job(**job) for output, job in fields["jobs"].items()}})
    except (TypeError, KeyError):
        return None


@lru_cache(maxsize=8)
def _load(folder: Path, version: tuple[int, ...]) -> Plan:
    if plan := read_plan(folder):
        return plan
    raise RunError(f"{printable(str(folder / PLAN))}: it was damaged during the run. Run again.")
