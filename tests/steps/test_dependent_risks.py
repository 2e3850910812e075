"""The steps bounds, tail and maintenance_censoring, from spec to page."""

import re
from dataclasses import replace

import numpy as np
import pytest

from data.lifetimes import competing, lifetimes, shock_absorbers, table_of
from simulation.dependent_lives import clayton_exponentials, first_of, maintained
from sojourn.stats.lifetimes import Lifetimes

STEPS = ["bounds", "tail", "maintenance_censoring"]
PREVENTIVE = {"classes": {"a": {"cause": "a"}, "b": {"cause": "b"}}, "otherwise": "unknown", "preventive": "b"}
COLUMNS = {"count": "count", "entry": "entry"}


def spec(models=STEPS, columns=COLUMNS, **rest):
    return lifetimes(columns, colouring=PREVENTIVE, models=models, **rest)


def hoel(reference, options):
    dataset = {"where": {"environment": "conventional"}, "time_unit": "days"}
    source = reference / "hoel_mice.csv"
    rest = {"models": [{"bounds": options}], "at": [525, 600, 700]}
    return lifetimes({"time": "days"}, source=source, colouring={"column": "cause"}, dataset=dataset, **rest)


def sarcoma(done, method, end):
    name, colour = f"net_survival_{end}", "reticulum cell sarcoma"
    return [done.estimate("bounds", method, name, colour=colour, at=at)["value"] for at in (525, 600, 700)]


def test_hoels_mice(project, reference):
    """Slud-Rubinstein and Fisher-Kanarek are from Table 1 of Klein & Moeschberger."""
    done = project.analyse(hoel(reference, {"tau": [0.3, 0.7], "rho": [2, 4], "stretch": 10}))
    assert sarcoma(done, "clayton", "lower") == pytest.approx([0.6309, 0.3563, 0.0825], abs=5e-5)
    assert sarcoma(done, "clayton", "upper") == pytest.approx([0.8751, 0.5678, 0.1155], abs=5e-5)
    assert sarcoma(done, "peterson", "lower") == pytest.approx([0.4545, 0.3232, 0.0808], abs=5e-5)
    assert sarcoma(done, "peterson", "upper") == pytest.approx([0.9495, 0.8485, 0.6768], abs=5e-5)
    assert sarcoma(done, "slud_rubinstein", "upper") == pytest.approx([0.887, 0.608, 0.136], abs=0.01)
    assert sarcoma(done, "slud_rubinstein", "lower") == pytest.approx([0.836, 0.485, 0.091], abs=0.01)
    assert sarcoma(done, "fisher_kanarek", "upper") == pytest.approx([0.509, 0.361, 0.123], abs=0.003)
    done = project.analyse(hoel(reference, None))
    assert sarcoma(done, "clayton", "lower") == pytest.approx([0.7997, 0.4427, 0.0895], abs=5e-5)
    assert sarcoma(done, "clayton", "upper") == pytest.approx([0.9170, 0.7076, 0.2497], abs=5e-5)


def test_the_reported_limits_of_net_survival_cover_the_truth(project):
    rng, covered = np.random.default_rng(0), 0
    spec = {"models": [{"bounds": {"tau": 0.5}}], "colourings": {"cause": {"column": "cause"}}, "tests": [], "at": [10]}
    for _ in range(60):
        lives = first_of(clayton_exponentials(rng, 400, 0.5) * [[10], [12]], rng)
        rows = zip(lives.time.cumsum().tolist(), lives.cause, strict=True)
        done = project.analyse(
            spec, "unit,time,cause\n" + "".join(f"u,{time!r},{'ab'[cause]}\n" for time, cause in rows)
        )
        low, high = (
            done.estimate("bounds", "clayton", f"net_survival_{end}", colour="a", at=10) for end in ("lower", "upper")
        )
        covered += low["lower"] <= np.exp(-1) <= high["upper"]
    # True 95% limits fall short of this three times in a thousand.
    assert covered >= 52


def test_a_clayton_fleets_net_survival_is_recovered_from_its_log(project):
    rng = np.random.default_rng(1)
    lives = first_of(clayton_exponentials(rng, 4000, 0.5) * [[10], [12]], rng)
    times = lives.time.reshape(8, -1).cumsum(axis=1).ravel().tolist()
    log = "unit,time,cause\n" + "".join(f"{i // 500},{t!r},{'ab'[lives.cause[i]]}\n" for i, t in enumerate(times))
    rest = {"colourings": {"cause": {"column": "cause"}}, "tests": [], "at": [10]}
    done = project.analyse({"models": [{"bounds": {"tau": 0.5}}], **rest}, log)
    for name, truth, at in (("net_survival", np.exp(-1), 10), ("median", 10 * np.log(2), None)):
        low, high = (
            done.estimate("bounds", "clayton", f"{name}_{end}", colour="a", at=at) for end in ("lower", "upper")
        )
        assert low["value"] == high["value"] == pytest.approx(truth, rel=0.08)
        assert high["upper"] - low["lower"] < 0.2 * truth
        assert done.estimate("bounds", "kaplan_meier", name, colour="a", at=at)["lower"] > 1.2 * truth


def test_shock_absorbers_have_a_tail_to_guess(project, reference):
    done = project.analyse(shock_absorbers(reference), formats=["html"])
    assert {r["status"] for r in done.records("bounds") + done.records("tail")} == {"ok"}
    assert done.record("maintenance_censoring", "observed")["reason"] == "the colouring names no preventive colour"
    assert done.estimate("tail", "kaplan_meier", "extrapolated")["value"] == 0
    assert "up to 22% of that is extrapolation" in done.text
    assert "With Mode1 acting alone, 83% to 84% would last beyond 20,000 km" in done.text


def values(done, factor=1.0):
    """Every figure, with times and rates put back in the first unit."""
    found = []
    for record in done.results["results"]:
        found.append(record["p_value"])
        for e in record["estimates"]:
            power = "rate" in e["name"] or -e["name"].startswith(("b10", "median", "mean", "exposure"))
            found += [e[part] and e[part] * factor**power for part in ("value", "lower", "upper")]
    return np.array(found, dtype=float)


def test_counts_and_the_time_unit_change_nothing(project):
    lives = competing(np.random.default_rng(2), 70, (1, 2), (2, 1.5), censoring=1.5, masked=0.1)
    twice = Lifetimes.of(np.repeat(lives.time, 2), np.repeat(lives.failed, 2), cause=np.repeat(lives.cause, 2))
    expected = values(project.analyse(spec(at=[0.5, 1]), table_of(twice)))
    found = project.analyse(spec(at=[500, 1000]), table_of(replace(lives, count=np.full(70, 2)), factor=1000))
    assert values(found, 1000) == pytest.approx(expected, rel=1e-4, nan_ok=True)


def test_groups_masking_and_entry_are_each_spoken_of(project):
    rng = np.random.default_rng(3)
    large = competing(rng, 200, (1, 2), (2, 1.5), censoring=1, masked=0.2, entry=0.1)
    bare = Lifetimes.of([0.5, 0.6], False, entry=0.1)
    done = project.analyse(
        spec(columns=COLUMNS | {"group": "group"}, at=[0.5, 9]), table_of(large, bare), formats=["html"]
    )
    assert done.estimate("bounds", "clayton", "net_survival_lower", colour="a", group="g0", at=0.5)["value"] > 0
    assert done.estimate("bounds", "peterson", "net_survival_upper", colour="a", at=9)["value"] is None
    for words in ("For g1, no estimate exists from no failures", "unknown colour are shared", "counted as failures"):
        assert words in done.text
    warned = [
        each for each in done.results["results"] if "No item was watched before age" in " ".join(each["cautions"])
    ]
    assert (len({each["step"] for each in warned}), done.text.count("No item was watched before age")) == (3, 1)
    [number] = re.findall(r'id="caution-(\d+)">(?:(?!</p>).)*No item was watched', done.html, re.S)
    assert done.html.count(f'href="#caution-{number}"') >= 2


@pytest.mark.parametrize("rows", ["1,0\n2,0\n", "1,a\n2,0\n", "1,0\n2,b\n", "0,a\n0,0\n"])
def test_too_few_failures(project, rows):
    done = project.analyse(spec(columns={}), "time,cause\n" + rows, formats=["html"])
    assert [[r["status"] for r in done.records(step)] for step in STEPS] == [["not_estimable"]] * 3


@pytest.mark.parametrize("rows", ["0,a\n0,a\n0,b\n0,b\n", "3,a\n3,a\n3,b\n3,b\n3,0\n", "0,a\n0,a\n1,b\n2,b\n5,0\n"])
def test_degenerate_lives_give_a_page(project, rows):
    done = project.analyse(spec(columns={}), "time,cause\n" + rows, formats=["html"])
    assert done.record("bounds", "clayton")["status"] == "ok"
    assert "nan" not in done.text.split()


def test_tail_is_brief_where_nothing_is_censored(project):
    done = project.analyse(spec(["tail"], {}), "time,cause\n1,a\n2,b\n6,a\n", formats=["html"])
    assert "The mean life is 3 (0 to 27)" in done.text
    assert "none of it is extrapolation" in done.text
    assert "Restricted" not in done.text.partition("Methods used")[0]


def test_tail_warns_where_a_lone_last_failure_ends_the_curve(project):
    done = project.analyse(spec(["tail"], {"count": "n"}), "time,cause,n\n1,a,2\n5,0,50\n6,a,1\n", formats=["html"])
    assert "The mean life is not well determined" in done.text


@pytest.mark.parametrize(
    ("truth", "n", "words"),
    [
        ("independent_exponentials", 400, "random signs and constant warning, and cannot tell these apart"),
        ("random_signs", 1000, "The data are consistent with random signs."),
        ("constant_warning", 2000, "Preventive work falls at multiples of 0.4,"),
        ("independent_exponentials", 15, "No model of the preventive work can be judged"),
    ],
)
def test_the_page_says_which_models_stand(project, truth, n, words):
    log = table_of(maintained(np.random.default_rng(4), n, truth))
    assert words in project.analyse(spec(["maintenance_censoring"], alpha=0.01), log, formats=["html"]).text


def test_a_range_must_be_one(project):
    log = "time,cause\n1,a\n"
    assert "[lowest, highest]" in project.refusal(spec([{"bounds": {"tau": [0.7, 0.3]}}], {}), log)
    assert "less than or equal to 1" in project.refusal(spec([{"bounds": {"tau": [0, 2]}}], {}), log)
