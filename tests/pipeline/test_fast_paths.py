"""Each short cut must give what the long way gives."""

import json

import numpy as np
import polars as pl
import pytest

from sojourn.histories.ordering import by_owner_and_time
from sojourn.pipeline.planning.prepare import prepare
from sojourn.pipeline.workdir.pickle_store import PickleStore, write_store
from sojourn.results.result_folder import without_estimates
from sojourn.sources import reading
from sojourn.sources.dates import Dates
from sojourn.steps.catalogue import catalogue, step_names
from sojourn.steps.products import Estimate, Listing, Record
from support.analysis import Project
from support.cli import LOG

SPEC = {"colourings": {"kind": {"column": "colour"}}, "tests": [], "models": ["mcf"]}


def test_each_step_has_the_name_of_its_module_and_the_role_of_its_package():
    found = {name: role for role in ("description", "test", "model") for name in step_names(role)}
    assert found == {name: step.role for name, step in catalogue().items()}


@pytest.mark.parametrize(
    "edit",
    [
        {"colourings": {"kind": {"classes": {"a": {"colour": "c0"}}, "otherwise": "b"}}},
        {"colourings": {"kind": {"classes": {"dear": {"cost": {"min": 2}}}, "otherwise": "cheap"}}},
        {"by": "colour"},
        {"combine": "superpose"},
    ],
)
def test_an_edit_reads_no_source_again_and_gives_the_files_of_a_first_run(project, monkeypatch, edit):
    def files(done):
        return json.loads((done.folder / "manifest.json").read_bytes())["files"]

    header, *rows = LOG.splitlines()
    log = f"{header},cost\n" + "".join(f'{row},"{n % 4},5"\n' for n, row in enumerate(rows))
    (project.folder / "afresh").mkdir()
    first = Project(project.folder / "afresh").analyse(SPEC | edit, log, formats=["html"])
    before = files(project.analyse(SPEC, log))
    with monkeypatch.context() as patched:
        patched.setattr(reading, "read_dataset", None)
        assert files(project.analyse(SPEC | edit, formats=["html"])) == files(first)
    assert files(project.analyse(SPEC)) == before


def test_a_job_that_finds_nothing_precomputed_makes_the_same(project):
    expected = project.analyse(SPEC | {"combine": "superpose"}, LOG).results["results"]
    (project.folder / "afresh").mkdir()
    other = Project(project.folder / "afresh")
    plan = prepare(other.write(SPEC | {"combine": "superpose"}, LOG), other.folder / "results")
    made = [job for job in plan.jobs.values() if plan.precomputed(job).exists()]
    assert [job.rule for job in made] == ["histories", "colour", "snapshot"]
    for job in made:
        plan.precomputed(job).unlink()
    assert other.analyse(SPEC | {"combine": "superpose"}).results["results"] == expected


def test_what_is_stored_comes_back_as_plain_values(tmp_path):
    estimates = [Estimate(name="a", value=np.float64(2), upper=np.inf), Estimate(name="b", at=np.int64(1))]
    record = Record(method="m", estimates=estimates).model_copy(update={"p_value": np.nan, "n": np.int64(3)})
    listing = Listing(name="l", caption="", columns=[], rows=[[np.float64(1.5), np.nan, 2]])
    write_store(tmp_path / "store", [record, listing, np.arange(3.0)])
    record, listing, array = PickleStore(tmp_path / "store")
    assert (record.p_value, type(record.n), record.estimates, estimates[0].upper) == (None, int, estimates, None)
    assert record.estimates[:1] + estimates[1:] == estimates
    assert repr(listing.rows) == "[[1.5, None, 2]]"
    assert array.dtype is np.dtype(float)


@pytest.mark.parametrize(
    "labels",
    [
        ('{"name":"x"},{', '=1,"at":null,"value":2}', "null\n    {é"),
        ("null", "name", "a:null}{"),
        ("a", "b", "c},{"),
        ("a", "b", ":null"),
    ],
)
def test_labels_that_look_like_json_reach_the_results_and_the_table_whole(project, labels):
    names = dict(zip(("c0", "c1", "c2"), labels, strict=True))
    classes = {name: {"colour": code} for code, name in names.items()}
    done = project.analyse(SPEC | {"colourings": {"kind": {"classes": classes}}}, LOG)
    estimates = [estimate for record in done.results["results"] for estimate in record["estimates"]]
    assert {estimate["colour"] for estimate in estimates} == {None, *names.values()}
    for estimate, row in zip(estimates, done.table("estimates"), strict=True):
        assert row["colour"].removeprefix("'") == (estimate["colour"] or "")
        for key in ("at", "value", "se", "lower", "upper"):
            assert (float(row[key]) if row[key] else None) == estimate[key]
    bare = done.results | {"results": [record | {"estimates": []} for record in done.results["results"]]}
    assert without_estimates((done.folder / "results.json").read_bytes()) == bare


@pytest.mark.parametrize("n", [0, 1, 2, 1000])
def test_entries_are_ordered_as_lexsort_orders_them(n):
    rng = np.random.default_rng(n)
    owner, time = rng.integers(0, 20, n), rng.integers(0, 40, n) / 4
    assert by_owner_and_time(owner, time).tolist() == np.lexsort((time, owner)).tolist()


def test_dates_in_columns_are_read_as_they_are_among_others():
    cells = [
        "2020-04-23",
        "23/04/2020 14:05",
        "2020.04.03T09:05:07.5Z",
        "03-04-2020 02:05 PM",
        "2020-02-30 25:00",
        None,
    ]
    alone, among = Dates.of(pl.Series(cells)), Dates.of(pl.Series([*cells, "1 May 2020"]))
    np.testing.assert_array_equal(alone.days, among.days[:, :-1])
    for part in ("given", "seconds", "offset"):
        np.testing.assert_array_equal(getattr(alone.clocks, part), getattr(among.clocks, part)[:-1])


def test_a_time_is_spelt_in_the_table_as_stored_folders_spell_it(project):
    rows = project.analyse(SPEC | {"at": [0.00002, 0.5, 100]}, LOG).table("estimates")
    assert {row["at"] for row in rows if row["step"] == "mcf"} - {""} == {"2e-05", "0.5", "100.0"}
