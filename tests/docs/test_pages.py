"""The pages lead to one another, and to every key and step."""

import re
import runpy

import pytest

from sojourn.spec.finding_kinds import FINDING_KINDS
from sojourn.steps.catalogue import catalogue
from support.markdown import DOCS, PAGES, ROOT, anchors, links, prose

SOURCE = ROOT / "workflow" / "sojourn"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_has_a_target(page):
    broken = []
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if "://" not in link and (not target.exists() or (anchor and anchor not in anchors(target))):
            broken.append(link)
    assert broken == []


def test_every_page_is_in_the_readmes_table():
    listed = re.findall(r"^\| \[[^]]+\]\((docs/[^)]+)\)", prose(ROOT / "README.md"), re.M)
    assert sorted(listed) == sorted(page.relative_to(ROOT).as_posix() for page in PAGES[1:])


def test_the_reference_is_what_the_code_declares():
    fresh = runpy.run_path(str(DOCS / "write_reference.py"))["reference"]()
    assert (DOCS / "reference.md").read_text(encoding="utf-8") == fresh, 'It is stale. Run "make reference".'


def test_the_index_of_methods_has_every_step_once():
    listed = re.findall(r"^\| \[`(\w+)`\]\(", prose(DOCS / "methods.md"), re.M)
    assert sorted(listed) == sorted(catalogue())


def test_each_steps_main_method_is_named_on_the_page_that_the_index_gives():
    for name, page in re.findall(r"^\| \[`(\w+)`\]\(([^)#]+)", prose(DOCS / "methods.md"), re.M):
        step = catalogue()[name]
        assert step.role == "description" or f"`{step.method}`" in prose(DOCS / page), name


def test_every_make_target_and_script_that_is_named_exists():
    targets = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M))
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        assert set(re.findall(r"(?:^|`)make ([a-z-]+)(?=`| +#| [A-Z]+=|$)", text, re.M)) <= targets, page.name
        for path in re.findall(r"(?<![\w/])(?:analyses|benchmarks|tests)/[\w/]+\.(?:py|yaml|csv)", text):
            assert (ROOT / path).exists(), f"{page.name}: {path}"


def test_every_file_that_the_architecture_names_exists():
    paths = re.findall(r"`([\w/]+(?:/|\.py|\.html))`", prose(DOCS / "architecture.md"))
    assert len(paths) > 40
    assert [path for path in paths if not any((home / path).exists() for home in (ROOT, SOURCE))] == []


def test_the_architecture_leads_from_every_kind_of_finding_to_its_code():
    rows = re.findall(r"^\|[^|]+\| (`[^|]+) \| `(findings/\w+\.py)`", prose(DOCS / "architecture.md"), re.M)
    homes = {kind: SOURCE / module for kinds, module in rows for kind in re.findall(r"`(\w+)`", kinds)}
    assert homes.keys() == set(FINDING_KINDS)
    assert [kind for kind, home in homes.items() if f'"{kind}"' not in home.read_text(encoding="utf-8")] == []
