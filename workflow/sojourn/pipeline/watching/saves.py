"""Notice when a spec, or a file that it reads, has been saved.

The files are polled, which works alike on every system and on network shares, and however an editor saves.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from sojourn.errors import InputError, SpecKeyError
from sojourn.pipeline.planning.prepare import find_specs
from sojourn.pipeline.workdir.plan import ARCHIVE, INDEX, WORK
from sojourn.report.house_style import files_named
from sojourn.resources import resource
from sojourn.sources.files import find_files
from sojourn.spec.base_model import listed
from sojourn.spec.dataset import OTHER_SOURCES
from sojourn.spec.loading import load_spec
from sojourn.steps.catalogue import catalogue

#: In seconds: the pause between two looks. With many files it is longer, so that looking takes this share of a core.
PAUSE, _BUSY = 0.04, 0.1
#: In seconds: how long files must stay as they are before a save is taken to be over. An editor writes a spec at
#: once, but a program may export a log in many writes, and a file that is empty or missing may be about to return.
SETTLED, SETTLED_SLOWLY = 0.04, 0.5
#: In seconds: a log that never stops growing is read after this long.
_LONGEST_SAVE = 30
#: In seconds: the coarsest clock by which a file system dates its files.
_COARSE_TICK = 2

#: What the file system says of a file, beginning with its size. None if it is missing.
Version = tuple[int, ...] | None
Versions = dict[Path, Version]


def _version(path: Path) -> Version:
    try:
        stat = path.stat()
    except (OSError, ValueError):
        return None
    # Under a coarse clock, a second save may leave the date as it is. So the end of that tick counts as a change.
    recent = stat.st_mtime_ns % 10**9 == 0 and 0 <= time.time() - stat.st_mtime < _COARSE_TICK
    return stat.st_size, stat.st_ino, stat.st_mtime_ns, stat.st_ctime_ns, recent


@dataclass
class Reads:
    """What one spec reads, as it writes the paths. Of a spec that cannot be understood, nothing is known."""

    spec: Path
    version: Version
    sources: list[str] = field(default_factory=list)
    house_style: list[str] = field(default_factory=list)
    #: The keys whose source is a database.
    databases: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, spec: Path) -> "Reads":
        reads = cls(spec, _version(spec))
        # Whatever is wrong with the spec, its run will say.
        with suppress(Exception):
            analysis = load_spec(spec, catalogue()).analysis
            others = {f"dataset.{key}.source": getattr(analysis.dataset, key) for key in OTHER_SOURCES}
            for key, section in {"dataset.source": analysis.dataset, **others}.items():
                sources = listed(section.source) if section else []
                reads.sources += [pattern for source in sources if source.path for pattern in listed(source.path)]
                reads.databases += [key] * any(source.url for source in sources)
            reads.house_style += filter(None, (analysis.report.logo, analysis.report.templates))
        return reads

    def source_files(self) -> Iterator[Path]:
        for pattern in self.sources:
            with suppress(SpecKeyError):
                yield from find_files(pattern, self.spec.parent, ()).values()

    def house_style_files(self) -> Iterator[Path]:
        for written in self.house_style:
            with suppress(OSError, ValueError, RuntimeError):
                yield from files_named(written, self.spec.parent)


@dataclass(frozen=True)
class State:
    """What one look at the files found."""

    #: For each spec, its own version and those of the files that it reads.
    specs: dict[Path, Versions] = field(default_factory=dict)
    #: Why the specs cannot be listed, if they cannot.
    problems: list[str] = field(default_factory=list)
    own_templates: Versions = field(default_factory=dict)
    #: Those of the files that hold data.
    sources: set[Path] = field(default_factory=set, compare=False)

    @property
    def files(self) -> Versions:
        return self.own_templates | {path: version for own in self.specs.values() for path, version in own.items()}

    def saved_since(self, older: "State") -> list[Path]:
        """The files that differ, came or went, but not those that an edited spec has only begun or ceased to name."""
        before, after = older.files, self.files
        edited = [spec for spec in self.specs | older.specs if before.get(spec) != after.get(spec)]
        named = {path for state in (self, older) for spec in edited for path in state.specs.get(spec, ())}
        only_named = (named - set(edited)) & (before.keys() ^ after.keys())
        return [path for path in after | before if before.get(path) != after.get(path) and path not in only_named]

    def specs_due_since(self, older: "State") -> list[Path]:
        every = self.own_templates != older.own_templates
        return [spec for spec, versions in self.specs.items() if every or versions != older.specs.get(spec)]


class Saves:
    """Looks at the specs that some paths stand for, and at all that those read."""

    def __init__(self, paths: Sequence[Path], out: Path) -> None:
        self._paths, self._out = paths, out.absolute()
        self.reads: dict[Path, Reads] = {}
        #: The state that the latest run began from. It was taken before that run read anything, so no save is lost.
        self.state = State()
        self._next_look, self._changed = 0.0, False
        #: When Sojourn's own templates are next listed, and what they were the last time.
        self._own: tuple[float, Versions] = 0.0, {}

    def changed(self) -> bool:
        """Whether a save has been seen since `state`. It may be asked at any rate, and looks only when it is time."""
        self._changed = self._changed or (time.monotonic() >= self._next_look and self.look() != self.state)
        return self._changed

    def wait(self) -> None:
        """Return when something has been saved and the saving is over, with that as the new `state`."""
        while (latest := self._after_a_pause()) == self.state and not self._changed:
            pass
        began = moved = time.monotonic()
        while (now := time.monotonic()) < moved + self._time_to_settle(latest) and now < began + _LONGEST_SAVE:
            if (state := self._after_a_pause()) != latest:
                latest, moved = state, time.monotonic()
        self.state, self._changed = latest, False

    def look(self) -> State:
        began, specs, problems = time.thread_time(), [], []
        try:
            specs = find_specs(self._paths)
        except InputError as error:
            problems = error.problems
        except OSError as error:
            problems = [str(error)]
        state = State({}, problems, self._own_templates())
        for spec in specs:
            if spec not in self.reads or self.reads[spec].version != _version(spec):
                self.reads[spec] = Reads.of(spec)
                began = time.thread_time()
            reads = self.reads[spec]
            state.sources.update(sources := list(reads.source_files()))
            files = [path for path in (*sources, *reads.house_style_files()) if not self._is_output(path, spec)]
            state.specs[spec] = {spec: reads.version} | {path: _version(path) for path in files}
        self._next_look = time.monotonic() + max(PAUSE, (time.thread_time() - began) / _BUSY)
        return state

    def _own_templates(self) -> Versions:
        """Sojourn's own are many and are seldom edited, so they are not listed at every look."""
        if time.monotonic() >= self._own[0]:
            versions = {path: _version(path) for path in files_named("", resource("templates"))}
            self._own = time.monotonic() + SETTLED_SLOWLY, versions
        return self._own[1]

    def _after_a_pause(self) -> State:
        time.sleep(max(self._next_look - time.monotonic(), 0))
        return self.look()

    def _is_output(self, path: Path, spec: Path) -> bool:
        """A pattern may match what the spec's own run writes, and each run would then set off another."""
        ours = (spec.stem, spec.stem + ARCHIVE, INDEX, WORK)
        return any(path.absolute().is_relative_to(self._out / name) for name in ours)

    def _time_to_settle(self, state: State) -> float:
        files, data = state.files, state.sources | self.state.sources
        slow = any(path in data or not (files.get(path) or (0,))[0] for path in state.saved_since(self.state))
        return SETTLED_SLOWLY if slow else SETTLED
