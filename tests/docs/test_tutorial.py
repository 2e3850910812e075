"""Follow the tutorial as a reader would, with the commands and specs that the page has.

A `yaml` block headed "# NAME" is a whole file, and one headed "# in NAME" replaces those keys of it. A `text` block
has lines that the last command printed, where ... stands for anything. A quotation is from the last report.
"""

import difflib
import os
import re
import shlex
from types import SimpleNamespace

import pytest
import scipy
import yaml

from support.analysis import ResultFolder
from support.cli import SOJOURN, command
from support.markdown import DOCS, ROOT, blocks, prose

PAGE = DOCS / "tutorial.md"


def write_spec(folder, block):
    path = folder / block.label.removeprefix("in ")
    text = block.text
    if block.label.startswith("in "):
        old, new = (yaml.load(each, yaml.BaseLoader) for each in (path.read_text(encoding="utf-8"), text))
        text = yaml.safe_dump(old | new, sort_keys=False)
    path.write_text(text, encoding="utf-8")


def run_line(folder, line):
    """What it printed."""
    shell = f'sojourn() {{ {shlex.join(SOJOURN)} "$@"; }}\n{line}'
    finished = command("sh", "-c", shell, cwd=folder, env={"CLONE": os.fspath(ROOT)})
    status = re.search(r"# exit status (\d)", line)
    assert finished.returncode == (int(status[1]) if status else 0), f"{line}\n{finished.stdout}{finished.stderr}"
    return finished.stdout + finished.stderr


def nearest(quoted, said):
    """The same words with other figures, or else the sentences most like them."""
    found = re.search(r"[\d.,]+".join(map(re.escape, re.split(r"\d(?:[\d.,]*\d)?", quoted))), said)
    return found[0] if found else " | ".join(difflib.get_close_matches(quoted, re.split(r"(?<=\.) ", said), 3, 0))


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """Each run's results, and each `text` block and quotation with what the reader then has to compare it with."""
    folder = tmp_path_factory.mktemp("tutorial")
    seen, printed = SimpleNamespace(runs=[], outputs=[], quotations=[]), ""
    for block in blocks(PAGE):
        if block.language == "yaml":
            write_spec(folder, block)
        elif block.language == "sh":
            for line in block.text.splitlines():
                printed = run_line(folder, line)
                if report := re.search(r"^(\S+)/report\.html$", printed, re.M):
                    seen.runs.append(ResultFolder(folder / report[1]))
        elif block.language == "text":
            seen.outputs.append((block, printed))
        elif block.language == "quote":
            seen.quotations.append((block, seen.runs[-1].page_one))
    return seen


def test_the_excerpt_is_from_the_export():
    [excerpt] = [block for block in blocks(PAGE) if block.language == "csv"]
    assert excerpt.text in (ROOT / "analyses" / "data" / "pumps.csv").read_text(encoding="cp1252")


def test_the_commands_print_what_the_page_shows(followed):
    assert followed.outputs
    for block, printed in followed.outputs:
        pattern = ".*".join(re.escape(part.strip()) for line in block.text.splitlines() for part in line.split("..."))
        assert re.search(pattern, printed, re.S), f"{block.place} differs from:\n{printed}"


def test_page_one_says_what_the_page_quotes(followed):
    assert followed.quotations
    stale = [
        f"{block.place} quotes: {block.text}\nPage one says: {nearest(block.text, said)}"
        for block, said in followed.quotations
        if block.text not in said
    ]
    if stale:
        pytest.fail("\n\n".join(stale), pytrace=False)


def test_the_decision_rests_on_the_figures_given(followed):
    *_, seals, doubted = followed.runs
    text = " ".join(prose(PAGE).split())
    shape, age = (
        seals.estimate("replacement", "age_replacement", name, colour="Seal") for name in ("shape", "best_age")
    )
    failures = seals.estimate("part_lives", "weibull", "failures", colour="Seal")["value"]
    assert "is {value:.1f} ({lower:.1f} to {upper:.1f}), from {:.0f} failures".format(failures, **shape) in text

    cost, hours = (
        seals.estimate("overview", "overview", name, colour="Seal")["value"] for name in ("cost", "mean_time_to_repair")
    )
    assert (round(cost / failures, -2), round(hours * 24)) == (2500, 17)
    share = seals.estimate("overview", "overview", "cost_share", colour="Seal")["value"]
    assert f"have {share:.0%} of the cost" in text

    later, saving = (
        doubted.estimate("replacement", "age_replacement", name, colour="Seal") for name in ("best_age", "saving")
    )
    assert round(later["value"] - age["value"], -1) == 60
    assert saving["lower"] > 0


def test_the_advice_holds_the_simulators_truth(followed):
    life = scipy.stats.weibull_min(3, scale=300)

    def in_service(age):
        return scipy.integrate.quad(life.sf, 0, age)[0]

    best = scipy.optimize.minimize_scalar(
        lambda age: (1500 + 7500 * life.cdf(age)) / in_service(age), bounds=(50, 300)
    ).x
    found = followed.runs[-2].estimate("replacement", "age_replacement", "best_age", colour="Seal")
    assert f"true best age is {best:.0f} days" in " ".join(prose(PAGE).split())
    assert found["lower"] < best < found["upper"]
    assert [each["subject"] for each in followed.runs[-2].findings("wear", answer="yes")] == ["Seal"]
    impeller = followed.runs[-2].estimate("part_lives", "weibull", "scale", colour="Impeller")
    assert impeller["value"] == pytest.approx(1500, rel=0.1)
    assert round(life.mean() / in_service(best)) == 2
