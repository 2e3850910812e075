"""What `verify` makes of a workbook that was edited, swapped, or made elsewhere."""

import re
import shutil

import pytest

from sojourn.audit.verifying import verify
from support.analysis import Project
from support.cli import LOG
from support.tampering import claim, cover_up, faults, remove
from support.workbooks import parts_of, repack

SPEC = {"title": "Pumps", "tests": [], "models": []}
FINDINGS = "xl/worksheets/sheet1.xml"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("xlsx")).analyse(SPEC, LOG, formats=["xlsx"]).folder


@pytest.fixture
def folder(made, tmp_path):
    return shutil.copytree(made, tmp_path / "copy")


def edit(folder, part, pattern, new):
    parts = parts_of(folder / "report.xlsx")
    parts[part], n = re.subn(pattern, new, parts[part], count=1)
    assert n == 1
    repack(folder / "report.xlsx", parts)
    cover_up(folder, "report.xlsx")


def unchecked(folder):
    audit = verify(folder)
    assert audit.faults == []
    return " ".join(audit.unchecked)


def test_it_verifies_however_it_was_packed_or_its_lines_end_and_its_loss_is_noticed(folder):
    edit(folder, FINDINGS, "\n", "\r\n")
    assert unchecked(folder) == ""
    remove(folder, "report.xlsx")
    assert faults(folder) == ["report.xlsx: missing."]


@pytest.mark.parametrize(
    ("part", "pattern", "new", "fault"),
    [
        (FINDINGS, r'(<c r="D\d+"[^>]*><v>)[^<]*', r"\g<1>99", r'cell D\d+ of "Findings" is 99, but recomputes as \d'),
        (FINDINGS, ">yes<", ">no<", r'cell C\d+ of "Findings" is "no", but recomputes as "yes"'),
        (FINDINGS, r'<row r="3".*?</row>', "", 'cell A3 of "Findings" is empty'),
        ("xl/workbook.xml", '<sheet name="Warnings"[^>]*>', "", 'it has the sheet "Contents" where the remade one'),
    ],
)
def test_an_edited_cell_is_named_whatever_xlsxwriter_is_claimed(folder, part, pattern, new, fault):
    edit(folder, part, pattern, new)
    claim(folder, xlsxwriter="0.1")
    [found] = faults(folder)
    assert re.match(f"report.xlsx: {fault}", found)


def test_other_markup_around_the_same_values_fails_unless_another_xlsxwriter_wrote_it(folder):
    edit(folder, FINDINGS, '<row r="2"', '<row r="2" hidden="1"')
    assert faults(folder) == ["report.xlsx: it is not the report that this spec and snapshot give."]
    claim(folder, xlsxwriter="0.1")
    assert unchecked(folder).startswith("report.xlsx: its values agree, but not its markup")


def test_the_last_digits_of_another_processor_are_no_fault(folder):
    edit(folder, FINDINGS, r"<v>(\d+\.\d{9,})</v>", lambda found: f"<v>{float(found[1]) * (1 + 1e-9)}</v>")
    claim(folder, system="Darwin arm64")
    assert unchecked(folder).startswith("report.xlsx: its values agree")


def test_that_of_another_build_is_held_to_its_fingerprints(folder, project):
    claim(folder, build="another")
    assert unchecked(folder).startswith("report.xlsx: other code and templates made it")
    shutil.copy(project.analyse(SPEC | {"title": "Fans"}, LOG, formats=["xlsx"]).folder / "report.xlsx", folder)
    cover_up(folder, "report.xlsx")
    assert faults(folder) == ["report.xlsx: it does not bear the fingerprint of resolved_spec.yaml."]


def test_one_that_is_cut_short_is_a_fault(folder):
    (folder / "report.xlsx").write_bytes((folder / "report.xlsx").read_bytes()[:2000])
    cover_up(folder, "report.xlsx")
    assert faults(folder) == ["report.xlsx: it cannot be read as a workbook."]


def test_it_is_remade_even_where_the_pages_have_their_authors_templates(project):
    (project.folder / "ours").mkdir()
    (project.folder / "ours" / "closing.html").write_text("The end.")
    folder = project.analyse(SPEC | {"report": {"formats": ["html", "xlsx"], "templates": "ours"}}, LOG).folder
    assert [line.partition(":")[0] for line in verify(folder).unchecked] == ["report.html"]
