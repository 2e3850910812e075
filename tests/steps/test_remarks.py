"""Cautions and notes carry a kind, and are written as plain text."""

import pickle

import pytest
from pydantic import ValidationError
from pydantic_core import to_json

from sojourn.sources.table import Table
from sojourn.steps.products import Caution, Note, Outcome, Part, Record


def between_jobs(thing):
    return pickle.loads(pickle.dumps(thing))


def test_kinds_pass_from_one_job_to_the_next():
    record = Record(method="m", note=Note("model", "Weibull renewal"), cautions=[Caution("few_data", "Only three.")])
    outcome = Outcome(stratum=None, verdicts={}, cautions=[Caution("untested", "No test.")], overall=Part.of([record]))
    outcome = between_jobs(outcome)
    [record] = outcome.records
    assert [(remark.kind, remark) for remark in (record.note, *record.cautions, *outcome.cautions)] == [
        ("model", "Weibull renewal"),
        ("few_data", "Only three."),
        ("untested", "No test."),
    ]
    assert to_json([record.note, record.cautions]) == b'["Weibull renewal",["Only three."]]'


def test_a_step_may_give_plain_strings():
    made = Record(method="m", note="my own way", cautions=["Take care."])
    copied = between_jobs(Record(method="m").model_copy(update={"note": "my own way", "cautions": ["Take care."]}))
    for record in (made, copied):
        assert (record.note, record.cautions) == ("my own way", ["Take care."])
        assert (record.note.kind, record.cautions[0].kind) == ("other", "other")


def test_what_is_not_text_is_refused():
    with pytest.raises(ValidationError):
        Record(method="m", cautions=[None])


def test_a_keyword_from_stats_is_its_own_kind():
    assert Note.of("daily counts", "null_distribution").kind == "daily_counts"
    assert Note.of("F on 2 and 9 degrees of freedom", "null_distribution").kind == "null_distribution"


def test_a_note_on_the_data_keeps_its_kind_in_the_stored_table(project):
    checked = project.check({}, "unit,time\n010,1\n10,2\n10,5\n10,5\n")
    assert [note.kind for note in between_jobs(checked.fleet).notes] == ["duplicates", "split_units"]
    (path := project.folder / "table.parquet").write_bytes(checked.table.as_parquet())
    assert [(note.kind, note) for note in Table.read(path).doubts] == [(n.kind, n) for n in checked.fleet.notes]
