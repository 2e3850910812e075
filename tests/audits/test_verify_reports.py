"""What `verify` makes of an HTML or PDF report that was edited, swapped, or made elsewhere."""

import re
import shutil

import pypdf
import pytest
from pypdf.annotations import FreeText

from sojourn.audit import reports
from sojourn.audit.verifying import verify
from sojourn.report.render import pdf
from support.analysis import Project
from support.cli import LOG, sojourn
from support.tampering import claim, cover_up, faults, remove, replace_in

#: Without Provenance the PDF prints no fingerprint, and it is quick to make.
SPEC = {"title": "Pumps", "tests": [], "models": [], "report": {"formats": "pdf", "sections": "summary"}}
NOT_THE_REPORT = "it is not the report that this spec and snapshot give."


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("html")).analyse({"tests": [], "models": []}, LOG, formats=["html"]).folder


@pytest.fixture
def with_html(made, tmp_path):
    return shutil.copytree(made, tmp_path / "copy")


@pytest.fixture
def with_pdf(project, pango):
    return project.analyse(SPEC, LOG).folder


def unchecked(folder):
    audit = verify(folder)
    assert audit.faults == []
    return " ".join(audit.unchecked)


@pytest.mark.parametrize("name", ["numpy", "matplotlib", "jinja2", "python", "system"])
def test_other_libraries_neither_fail_an_honest_page_nor_excuse_an_edited_one(with_html, name):
    claim(with_html, **{name: "0.1"})
    assert unchecked(with_html) == ""
    replace_in(with_html, "report.html", b"Key findings", b"All is well")
    assert faults(with_html) == [f"report.html: {NOT_THE_REPORT}"]


def test_a_page_of_another_build_verifies_only_in_part(with_html):
    claim(with_html, build="another")
    replace_in(with_html, "report.html", b"Key findings", b"All is well")
    first, *rest = sojourn("verify", with_html, cwd=with_html).stdout.splitlines()
    assert first == f"{with_html} verifies in part."
    assert "report.html: other code and templates made it" in rest[1]
    assert "(build another), which can check" in rest[2]
    assert sojourn("verify", with_html, "--strict", cwd=with_html, status=1).stdout.startswith(first)


def test_the_page_must_name_the_manifests_release(with_html):
    claim(with_html, sojourn="0.1.0", build="another")
    assert faults(with_html) == ["report.html: it was not made by the release that the manifest gives."]


@pytest.mark.parametrize(("part", "name"), [(rb"<figure.*?<svg", "matplotlib"), (rb"data:text/csv[^,]*,", "system")])
def test_a_plot_or_a_download_may_differ_only_under_other_versions(with_html, part, name):
    old = re.search(part, (with_html / "report.html").read_bytes(), re.DOTALL)[0]
    replace_in(with_html, "report.html", old, old + b" ")
    assert faults(with_html) == [f"report.html: {NOT_THE_REPORT}"]
    claim(with_html, **{name: "0.1"})
    assert unchecked(with_html).startswith("report.html: it differs from the one remade here")


def test_a_pdf_is_remade_and_its_loss_is_noticed(with_pdf):
    assert unchecked(with_pdf) == ""
    remove(with_pdf, "report.pdf")
    assert faults(with_pdf) == ["report.pdf: missing."]


def test_the_pdf_of_another_analysis_is_caught_whatever_build_is_claimed(with_pdf, tmp_path_factory):
    other = Project(tmp_path_factory.mktemp("other")).analyse(SPEC | {"title": "Fans"}, LOG).folder
    shutil.copy(other / "report.pdf", with_pdf)
    cover_up(with_pdf, "report.pdf")
    claim(with_pdf, build="another")
    assert faults(with_pdf) == ["report.pdf: it does not bear the fingerprint of resolved_spec.yaml."]


def test_an_edited_pdf_never_verifies_and_fails_unless_another_pango_set_it(with_pdf):
    def rewrite(change):
        writer = pypdf.PdfWriter(clone_from=with_pdf / "report.pdf")
        change(writer)
        writer.write(with_pdf / "report.pdf")
        cover_up(with_pdf, "report.pdf")

    rewrite(lambda writer: writer.add_annotation(0, FreeText(text="Fine", rect=(0, 0, 90, 90))))
    assert unchecked(with_pdf).startswith("report.pdf: it differs from the one remade here")
    rewrite(lambda writer: writer.add_page(writer.pages[0]))
    assert faults(with_pdf) == [f"report.pdf: {NOT_THE_REPORT}"]
    rewrite(lambda writer: writer.add_metadata({"/Keywords": writer.metadata["/Keywords"] + "0"}))
    assert unchecked(with_pdf).startswith("report.pdf: it differs from the one remade here")


def test_without_pango_the_pdf_is_unchecked(with_pdf, monkeypatch):
    def no_pango(report):
        raise pdf.NoPdf("no Pango")

    monkeypatch.setattr(pdf, "laid_out", no_pango)
    assert unchecked(with_pdf).startswith("report.pdf: no PDF can be made here")


def test_a_pdf_that_is_cut_short_or_takes_too_long_to_read_is_a_fault(with_pdf, monkeypatch):
    claim(with_pdf, build="another")
    with monkeypatch.context() as patched:
        patched.setattr(reports, "_PDF_SECONDS", 0)
        assert faults(with_pdf) == ["report.pdf: it cannot be read as a PDF."]
    (with_pdf / "report.pdf").write_bytes((with_pdf / "report.pdf").read_bytes()[:2000])
    cover_up(with_pdf, "report.pdf")
    assert faults(with_pdf) == ["report.pdf: it cannot be read as a PDF."]
