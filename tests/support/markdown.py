"""The manual's pages, taken apart."""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
_FENCE = r"^(?P<indent> *)```(?P<language>\w*)\n(?P<code>.*?)^ *```$"


def name_of(page):
    """Its path in the project, since pages in several folders share a file name."""
    return page.relative_to(ROOT).as_posix()


@dataclass(frozen=True)
class Block:
    """Fenced code, or a quotation, whose language is then "quote"."""

    place: str
    language: str
    text: str

    @property
    def label(self):
        """What a comment on the first line says."""
        found = re.match(r"\{?# (.*?)( #\})?\n", self.text)
        return found[1] if found else ""


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for found in re.finditer(rf"{_FENCE}|(?P<quote>(?:^> [^\n]*\n)+)", text, re.M | re.S):
        place = f"{name_of(page)}:{text.count(chr(10), 0, found.start()) + 1}"
        if found["quote"]:
            yield Block(place, "quote", " ".join(re.sub("^> ", "", found["quote"], flags=re.M).split()))
        else:
            yield Block(place, found["language"], re.sub(f"^{found['indent']}", "", found["code"], flags=re.M))


def prose(page):
    return re.sub(_FENCE, "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def links(page):
    return re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "code", prose(page)))


def anchors(page):
    """As GitHub and GitLab make them from the headings."""
    found = []
    for heading in re.findall(r"^#+ (.*)", prose(page), re.M):
        found.append(re.sub(r"[^\w\- ]", "", re.sub(r"\]\([^)]*\)", "", heading).lower()).replace(" ", "-"))
    return {f"{name}-{found[:place].count(name)}".removesuffix("-0") for place, name in enumerate(found)}
