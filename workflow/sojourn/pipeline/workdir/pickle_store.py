"""The files that jobs pass to one another. Each holds an item a stratum, and an item is read only when it is used."""

import itertools
import pickle
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sojourn.histories.stratum import Fleet
from sojourn.pipeline.workdir.plan import PLAN, version_of
from sojourn.steps.runner import MOST_DRAWN, largest

#: A file is its items, then their index, and then the place of the index in this many bytes.
_LENGTH = 8


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Pickle a dtype by name. Otherwise it comes back as a copy, which slows `np.maximum.at` twentyfold."""
        if isinstance(value, np.dtype) and value.isbuiltin == 1:
            return np.dtype, (value.str,)
        return NotImplemented


@contextmanager
def _writing(path: Path, label: Any) -> Iterator[tuple[BinaryIO, list[int]]]:
    """Gives the file, and the list in which to note where each item starts."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial, starts = path.with_name(f".{path.name}.partial"), list[int]()
    with partial.open("wb") as file:
        yield file, starts
        end = file.tell()
        file.write(pickle.dumps((label, starts, end)) + end.to_bytes(_LENGTH))
    partial.replace(path)


def write_store(path: Path, items: Iterable[Any], label: Any = None) -> None:
    """The items need not all be in memory at once."""
    with _writing(path, label) as (file, starts):
        for item in items:
            starts.append(file.tell())
            _Pickler(file, protocol=5).dump(item)


def join_stores(path: Path, parts: Iterable[Path]) -> None:
    with _writing(path, None) as (file, starts):
        for store in map(PickleStore, parts):
            before = file.tell()
            starts += [before + start for start in store.starts]
            with store.path.open("rb") as part:
                file.write(part.read(store.end))


class PickleStore(Sequence[Any]):
    """The items of a file that `write_store` wrote. One that has been read is kept, with what it caches."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._items: dict[int, Any] = {}
        with path.open("rb") as file:
            file.seek(-_LENGTH, 2)
            file.seek(int.from_bytes(file.read()))
            self.label, self.starts, self.end = pickle.load(file)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: Any) -> Any:
        places = range(len(self))[index]
        wanted = places if isinstance(places, range) else [places]
        if unread := list(itertools.filterfalse(self._items.__contains__, wanted)):
            with self.path.open("rb") as file:
                for place in unread:
                    file.seek(self.starts[place])
                    self._items[place] = pickle.load(file)
        return [self._items[place] for place in places] if isinstance(places, range) else self._items[places]


def write_fleet(path: Path, fleet: Fleet) -> None:
    """The items are the strata and then the rest of the fleet. The label lists the strata whose figures are drawn."""
    drawn = largest([stratum.size for stratum in fleet.strata], MOST_DRAWN)
    write_store(path, [*fleet.strata, replace(fleet, strata=[])], drawn)


def read_fleet(store: PickleStore) -> Fleet:
    return replace(store[-1], strata=store[:-1])


def cached_store(folder: Path, name: str) -> PickleStore:
    """The store that this process's last job used, with what it has read, if that was of the same plan.

    Steps cache their work on the items, and what they made under one spec need not hold under the next.
    """
    kept, version = _kept(folder, version_of(folder / PLAN)), version_of(folder / name)
    if name not in kept or kept[name][0] != version:
        kept[name] = version, PickleStore(folder / name)
    return kept[name][1]


def forget_stores() -> None:
    _kept.cache_clear()


@lru_cache(maxsize=1)
def _kept(folder: Path, plan_version: tuple[int, ...]) -> dict[str, tuple[tuple[int, ...], PickleStore]]:
    return {}
