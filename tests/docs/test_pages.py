"""The manual is short, and its pages lead to one another and to every key and step."""

import re
import runpy

import pytest

from sojourn.spec.finding_kinds import FINDING_KINDS
from sojourn.steps.catalogue import catalogue
from support.markdown import DOCS, PAGES, ROOT, anchors, links, name_of, prose

SOURCE = ROOT / "workflow" / "sojourn"
METHODS = DOCS / "methods" / "README.md"
ARCHITECTURE = DOCS / "contributing" / "architecture.md"
FOLDERS = sorted({page.parent for page in PAGES} - {ROOT, DOCS})
MOST_WORDS = 25_000


def test_the_manual_keeps_to_its_length():
    """Words are counted as by `wc -w`, in the pages directly in docs/ other than the generated reference."""
    pages = [page for page in DOCS.glob("*.md") if page.name != "reference.md"]
    words = {page.name: len(page.read_text(encoding="utf-8").split()) for page in pages}
    assert 0 < sum(words.values()) <= MOST_WORDS, f"Move formulas and look-up tables to a folder of docs/: {words}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_has_a_target(page):
    broken = []
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if "://" not in link and (not target.exists() or (anchor and anchor not in anchors(target))):
            broken.append(link)
    assert broken == []


def test_every_page_and_folder_is_in_the_readmes_table():
    listed = re.findall(r"^\| \[[^]]+\]\((docs/[^)]+)\)", prose(ROOT / "README.md").partition("## The manual")[2], re.M)
    pages = [*DOCS.glob("*.md"), *(folder / "README.md" for folder in FOLDERS)]
    assert sorted(listed) == sorted(map(name_of, pages))


@pytest.mark.parametrize("folder", FOLDERS, ids=name_of)
def test_a_folders_index_leads_to_all_its_pages(folder):
    linked = {link.partition("#")[0] for link in links(folder / "README.md")}
    assert {page.name for page in folder.glob("*.md")} - linked == {"README.md"}


def test_the_reference_is_what_the_code_declares():
    fresh = runpy.run_path(str(DOCS / "write_reference.py"))["reference"]()
    assert (DOCS / "reference.md").read_text(encoding="utf-8") == fresh, 'It is stale. Run "make reference".'


def test_the_index_of_methods_has_every_step_once():
    listed = re.findall(r"^\| \[`(\w+)`\]\(", prose(METHODS), re.M)
    assert sorted(listed) == sorted(catalogue())


def test_each_steps_main_method_is_named_on_the_page_that_the_index_gives():
    for name, page in re.findall(r"^\| \[`(\w+)`\]\(([^)#]+)", prose(METHODS), re.M):
        step = catalogue()[name]
        assert step.role == "description" or f"`{step.method}`" in prose(METHODS.parent / page), name


def test_every_make_target_and_script_that_is_named_exists():
    targets = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M))
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        assert set(re.findall(r"(?:^|`)make ([a-z-]+)(?=`| +#| [A-Z]+=|$)", text, re.M)) <= targets, name_of(page)
        for path in re.findall(r"(?<![\w/])(?:analyses|benchmarks|tests)/[\w/]+\.(?:py|yaml|csv)", text):
            assert (ROOT / path).exists(), f"{name_of(page)}: {path}"


def test_every_file_that_the_architecture_names_exists():
    paths = re.findall(r"`([\w/]+(?:/|\.py|\.html))`", prose(ARCHITECTURE))
    assert len(paths) > 40
    assert [path for path in paths if not any((home / path).exists() for home in (ROOT, SOURCE))] == []


def test_the_architecture_leads_from_every_kind_of_finding_to_its_code():
    rows = re.findall(r"^\|[^|]+\| (`[^|]+) \| `(findings/\w+\.py)`", prose(ARCHITECTURE), re.M)
    homes = {kind: SOURCE / module for kinds, module in rows for kind in re.findall(r"`(\w+)`", kinds)}
    assert homes.keys() == set(FINDING_KINDS)
    assert [kind for kind, home in homes.items() if f'"{kind}"' not in home.read_text(encoding="utf-8")] == []
