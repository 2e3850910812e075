"""The user's logo, words, paper, sections and templates."""

import io

import pytest
from PIL import Image
from pypdf import PdfReader

from sojourn.audit.verifying import verify

LOG = "unit,time,cost\n" + "".join(f"{'ab'[k % 3 == 0]},{k * k % 97 + 3 * k},{k}\n" for k in range(1, 41))
SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="30"><rect width="90" height="30"/></svg>'


def spec(formats=("html",), **report):
    return {"tests": ["renewal"], "models": ["mcf"], "report": {"formats": list(formats), **report}}


def picture(kind="PNG", colour="red"):
    Image.new("RGB", (300, 100), colour).save(file := io.BytesIO(), kind)
    return file.getvalue()


def with_files(project, files):
    for name, content in files.items():
        (project.folder / name).parent.mkdir(exist_ok=True, parents=True)
        (project.folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return project


def test_the_logo_words_and_paper_reach_both_formats(project, pango):
    own = {
        "logo": "logo.png",
        "organisation": 'Ørsted "&" <Sons> \\',
        "notes": "First <b>.\n\nSecond.",
        "paper": "Letter",
    }
    done = with_files(project, {"logo.png": picture()}).analyse(spec(["html", "pdf"], **own), LOG)
    assert own["organisation"] in done.page_one
    assert '<p class="notes">First &lt;b&gt;.</p>' in done.html
    pages = PdfReader(done.folder / "report.pdf").pages
    assert (pages[0].mediabox.width, pages[0].mediabox.height, len(pages[0].images)) == (612, 792, 1)
    assert all(own["organisation"] in page.extract_text() for page in pages)
    assert verify(done.folder).faults == []


def test_a_letter_that_no_font_has_is_spoken_of(project, pango):
    done = project.analyse(spec(["pdf"], organisation="\U0010fffd\U000f0001", sections=[]), LOG)
    assert "U+10FFFD" in PdfReader(done.folder / "report.pdf").pages[0].extract_text()


@pytest.mark.parametrize(("content", "kind"), [(picture("JPEG"), "jpeg"), (SVG, "svg+xml")], ids=["jpeg", "svg"])
def test_a_changed_logo_changes_the_report(project, content, kind):
    assert "image/png" in with_files(project, {"logo": picture()}).analyse(spec(logo="logo"), LOG).html
    done = with_files(project, {"logo": content}).analyse(spec(logo=str(project.folder / "logo")))
    assert f"data:image/{kind};base64," in done.html
    assert str(project.folder) not in done.html
    assert "image/png" in with_files(project, {"logo": picture()}).analyse(spec(logo=str(project.folder / "logo"))).html


def test_only_the_chosen_sections_show_but_a_warning_always_does(project):
    done = project.analyse(spec(sections=["summary", "models"]), LOG + "a,9000,1\n")
    assert "Mean cumulative function" in done.text
    assert "long silences in the log" in done.page_one and "List such stretches" in done.text
    assert not any(words in done.text for words in ("Rows read", "Provenance", "Verdicts", "Overview"))
    assert 'href="#overview' not in done.html
    assert verify(done.folder).faults == []


def test_templates_replace_and_extend_ours(project):
    files = {
        "ours/closing.html": '{% include "sign.html" %}',
        "ours/sign.html": "<p>{{ report.title }}: {{ report.results.data.events }} events, {{ '<' }}</p>",
        "ours/masthead.html": '<p>Restricted</p>{% include "sojourn/masthead.html" %}',
        "ours/custom.css": "h1 { color: teal; }",
    }
    done = with_files(project, files).analyse(spec(templates="ours", organisation="Acme"), LOG)
    assert "Restricted Acme" in done.page_one
    assert "40 events, &lt;" in done.html and "h1 { color: teal; }" in done.html
    audit = verify(done.folder)
    assert audit.faults == [] and "never run here" in " ".join(audit.unchecked)
    with_files(project, {"ours/sign.html": "Signed"})
    assert "Signed" in project.analyse(spec(templates="ours", organisation="Acme")).text


@pytest.mark.parametrize("example", ["compressors", "bearing_test", "valve_demands"])
def test_our_own_templates_need_nothing_that_the_sandbox_forbids(project, example):
    import yaml

    from sojourn.resources import resource

    path = resource("Snakefile").parent / "analyses" / f"{example}.yaml"
    whole = yaml.safe_load(path.read_text())
    whole["dataset"]["source"] = path.parent / whole["dataset"]["source"]
    whole["colourings"] = dict(list(whole["colourings"].items())[-3:][:1])
    done = with_files(project, {"ours/custom.css": ""}).analyse(
        whole | {"report": {"formats": "html", "templates": "ours"}}
    )
    assert "Key findings" in done.page_one


@pytest.mark.parametrize(
    "template",
    [
        "{{ report.__class__.__mro__ }}",
        "{{ cycler.__init__.__globals__ }}",
        "{{ report.fleet.excluded.tofile('FILE') }}",
        "{{ report.fleet.excluded.sum().tofile('FILE') }}",
        "{{ report.analysis.parse_file('FILE') }}",
        "{{ report.blocks[0].step.options.parse_file('FILE') }}",
        "{{ report.blocks[0].step.overall(none) }}",
        "{{ page._environment.loader }}",
    ],
)
def test_a_template_can_only_read_the_results(project, template):
    files = {"ours/closing.html": "\n" + template.replace("FILE", str(project.folder / "written"))}
    done = with_files(project, files).analyse(spec(templates="ours"), LOG, failing=True)
    assert done.problems[0].startswith("report.templates: closing.html:2: the sandbox forbids it")
    assert "made without these templates" in done.page_one
    assert not (project.folder / "written").exists()


def test_a_template_cannot_bring_a_file_into_the_pdf(project, pango):
    secret, logo = project.folder / "secret.txt", project.folder / "logo.png"
    page = f'<link rel="attachment" href="{secret.as_uri()}"><img src="{logo.as_uri()}"><p>Mine</p>'
    with_files(project, {"secret.txt": "x", "logo.png": picture(), "ours/report.html": page})
    reader = PdfReader(project.analyse(spec(["pdf"], templates="ours"), LOG).folder / "report.pdf")
    assert (reader.pages[0].extract_text(), len(reader.pages[0].images), dict(reader.attachments)) == ("Mine", 0, {})


@pytest.mark.parametrize(
    ("report", "files", "words"),
    [
        ({"logo": "lgo.png"}, {"logo.png": picture()}, 'report.logo: cannot use "lgo.png": it does not exist'),
        ({"logo": "logo.png"}, {"logo.png": picture()[:90]}, "it is not a whole PNG, JPEG or SVG picture"),
        ({"logo": "logo.svg"}, {"logo.svg": "<html/>"}, "it is not a whole PNG, JPEG or SVG picture"),
        ({"logo": "."}, {}, "a logo must be a file of at most"),
        ({"paper": "a44"}, {}, 'Did you mean "a4"?'),
        ({"sections": ["forcast"]}, {}, 'Did you mean "forecast"?'),
        ({"templates": "ours"}, {"ours/notes.txt": ""}, "it must be a folder with 1 to 200 files"),
        ({"templates": "ours"}, {"ours/closing.html": "\n{% if %}"}, "closing.html:2: Expected an expression"),
        ({"templates": "ours"}, {"ours/closng.html": ""}, 'none includes it. Did you mean "closing.html"?'),
        ({"templates": "ours"}, {"ours/closing.html": "{% include '../log.csv' %}"}, 'no template "../log.csv"'),
        ({"templates": "ours"}, {"ours/closing.html": "{% include 'closing.html' %}"}, 'is "sojourn/closing.html"'),
        ({"templates": "ours"}, {"ours/closing.html": b"\xe9"}, "closing.html is not UTF-8 text"),
    ],
)
def test_a_fault_is_found_before_anything_runs(project, report, files, words):
    assert words in with_files(project, files).refusal(spec(**report), LOG)


def test_a_link_out_of_the_folder_is_refused(project):
    (project.folder / "ours").mkdir()
    (project.folder / "ours" / "closing.html").symlink_to(project.folder / "log.csv")
    assert "closing.html must be a file inside the folder" in project.refusal(spec(templates="ours"), LOG)


def test_a_template_cannot_have_python_fetch_an_attribute_for_it(project):
    template = "{{ report.strata[0].step('overview')[0].every('events', each='parse_file') }}"
    done = with_files(project, {"ours/closing.html": template}).analyse(spec(templates="ours"), LOG, failing=True)
    assert "closing.html:1: each must be colour, group, unit or term" in done.problems[0]
