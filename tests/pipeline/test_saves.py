"""Which files `--watch` looks at, and when it takes a save to be over."""

import os

import pytest

from sojourn.pipeline.watching import saves as module
from sojourn.pipeline.watching.saves import Saves

SPEC = {
    "dataset": {
        "source": [{"path": "logs/*.csv"}, {"path": "more.csv"}, {"url": "sqlite:///plant.db", "table": "orders"}],
        "columns": {"unit": "unit", "time": "time", "meter": "km"},
        "units": "register.csv",
        "meter_readings": "fuel.csv",
    },
    "report": {"logo": "logo.svg", "templates": "house"},
}


def write(path, text="a"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def saved_by(saves, action):
    before = saves.look()
    action()
    return [path.name for path in saves.look().saved_since(before)]


@pytest.fixture
def saves(project):
    return Saves([project.write(SPEC)], project.folder / "results")


@pytest.mark.parametrize("name", ["logs/1.csv", "more.csv", "register.csv", "fuel.csv", "logo.svg", "house/a/b.css"])
def test_each_file_that_the_spec_reads_is_seen_to_come_change_and_go(project, saves, name):
    path = project.folder / name
    for action in (lambda: write(path), lambda: write(project.folder / "new", "b").replace(path), path.unlink):
        assert saved_by(saves, action) == [path.name]


def test_other_files_are_not_watched_and_a_database_is_noted(project, saves):
    for name in ("notes.csv", "logs/~$1.csv", "logs/1.csv.swp", "house/.report.html", "plant.db"):
        assert saved_by(saves, lambda name=name: write(project.folder / name)) == []
    assert saves.reads[project.folder / "spec.yaml"].databases == ["dataset.source"]


def test_the_files_follow_the_spec_which_may_be_missing_or_broken_at_first(project):
    spec, log = project.folder / "spec.yaml", project.folder / "log.csv"
    saves = Saves([spec], project.folder / "results")
    assert saved_by(saves, lambda: write(spec, "dataset: [")) == ["spec.yaml"]
    assert saved_by(saves, lambda: write(log)) == []
    assert saved_by(saves, lambda: project.write({"alpah": 1})) == ["spec.yaml"]
    assert saved_by(saves, lambda: write(log, "bb")) == ["log.csv"]
    project.write({"dataset": {"source": "other.csv"}})
    assert saved_by(saves, lambda: write(log, "ccc")) == []


def test_in_a_folder_only_the_specs_that_a_save_touches_are_due(project):
    saves = Saves([project.folder], project.folder / "results")
    empty = saves.look()
    assert "has no .yaml" in empty.problems[0]
    first, second = project.write({}, "a", name="a"), project.write({"dataset": {"source": "b.csv"}}, name="b")
    assert (both := saves.look()).specs_due_since(empty) == [first, second]
    write(project.folder / "b.csv")
    assert saves.look().specs_due_since(both) == [second]


def test_a_run_does_not_set_off_another_by_what_it_writes(project):
    saves = Saves([project.write({"dataset": {"source": "**/*.csv"}}, "a")], project.folder / "results")
    assert saved_by(saves, lambda: write(project.folder / "results" / "spec" / "tables" / "units.csv")) == []


class Clock:
    """Stands for the module `time`. Its time passes only in `sleep`, which makes the writes that fall due."""

    def __init__(self, writes=()):
        self.now, self.writes = 0.0, dict(writes)
        self.time = self.monotonic = lambda: self.now
        self.thread_time = lambda: 0

    def sleep(self, seconds):
        self.now += seconds
        for moment in [moment for moment in self.writes if moment <= self.now]:
            write(*self.writes.pop(moment))


@pytest.mark.parametrize(("name", "first"), [("log.csv", "half"), ("spec.yaml", "")])
def test_a_save_in_two_writes_is_one_save(project, monkeypatch, name, first):
    saves, path = Saves([project.write({}, "a")], project.folder / "results"), project.folder / name
    monkeypatch.setattr(module, "time", clock := Clock({1: (path, first), 1.4: (path, path.read_text() + "\n")}))
    saves.state = saves.look()
    saves.wait()
    assert (clock.writes, saves.look()) == ({}, saves.state)


def test_a_log_that_never_stops_growing_is_read_all_the_same(project, monkeypatch):
    saves, log = Saves([project.write({}, "a")], project.folder / "results"), project.folder / "log.csv"
    monkeypatch.setattr(module, "time", clock := Clock({n / 4: (log, "a" * n) for n in range(400)}))
    saves.state = saves.look()
    saves.wait()
    assert 30 <= clock.now < 31


def test_a_file_that_is_dated_to_the_second_is_looked_at_again(project, monkeypatch):
    saves = Saves([project.write({}, "a")], project.folder / "results")
    os.utime(project.folder / "log.csv", (0, 0))
    monkeypatch.setattr(module, "time", clock := Clock())
    assert saved_by(saves, lambda: clock.sleep(3)) == ["log.csv"]
    assert saved_by(saves, lambda: clock.sleep(3)) == []
