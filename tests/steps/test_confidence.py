"""`confidence` and `one_sided` move every limit and every sentence about one, and nothing else."""

import inspect
import pickle
import re
import shutil

import numpy as np
import pytest
import scipy
import yaml

from sojourn.stats.histories import Histories
from sojourn.stats.incidence import aalen_johansen, kaplan_meier
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.mcf import mean_cumulative
from sojourn.stats.nhpp import power_law
from sojourn.stats.trend import rank_trend
from sojourn.stats.weibull import weibull
from sojourn.steps.catalogue import catalogue
from support.analysis import Project
from support.markdown import ROOT

ASKED = {"confidence": 0.7, "one_sided": True}


def example(folder, name, **keys):
    shutil.copytree(ROOT / "analyses", folder)
    spec = yaml.safe_load((folder / f"{name}.yaml").read_text(encoding="utf-8"))
    spec |= keys | {"report": {"formats": ["html"]}, "archive": False, "alerts": []}
    return Project(folder).analyse(yaml.safe_dump(spec, sort_keys=False))


@pytest.mark.parametrize("name", ["compressors", "bearing_test", "valve_demands"])
def test_another_level_narrows_every_interval_and_changes_no_answer(tmp_path, name):
    usual, asked = example(tmp_path / "usual", name), example(tmp_path / "asked", name, **ASKED)
    narrowed, same = set(), set()
    for before, after in zip(usual.results["results"], asked.results["results"], strict=True):
        assert before | {"estimates": None} == after | {"estimates": None}
        for wide, narrow in zip(before["estimates"], after["estimates"], strict=True):
            if wide["name"] in catalogue()[before["step"]].bounds:
                continue
            assert wide["value"] == narrow["value"]
            if None not in (wide["lower"], wide["upper"]) and wide["lower"] < wide["upper"]:
                less = narrow["upper"] - narrow["lower"] < wide["upper"] - wide["lower"]
                (narrowed if less else same).add((before["step"], before["method"], wide["name"]))
    assert len(narrowed) > 10
    # A limit that is a whole number of periods may stay where it was.
    assert {each[:2] for each in same} <= {each[:2] for each in narrowed}

    def answers(done):
        return [[f[key] for key in ("kind", "answer", "subject", "value", "rank")] for f in done.results["findings"]]

    assert answers(usual) == answers(asked)
    assert "Ranges in brackets are 95% intervals: they should hold the truth 19 times in 20." in usual.page_one
    assert "a one-sided 70% limit: by itself it should hold 7 times in 10." in asked.page_one
    assert not re.findall(r".{30}(?:95% (?:int|lim|band|range|conf|pred|samp)|19 times in 20)", asked.text)


def test_an_edited_level_is_not_served_from_the_last_run(project):
    spec = {"dataset": {"kind": "lifetimes", "columns": {"time": "t"}}, "models": ["incidence"], "at": [5]}
    log = "t\n" + "\n".join(map(str, range(1, 21)))
    lowers = [
        project.analyse(spec | keys, log).estimate("incidence", "kaplan_meier", "survival", at=5)["lower"]
        for keys in ({}, {"confidence": 0.8}, {"confidence": 0.9, "one_sided": True})
    ]
    # Greenwood's error of the log cumulative hazard, with 5 of 20 failed.
    error = np.sqrt(1 / 15 - 1 / 20) / -np.log(0.75)
    assert lowers == pytest.approx(0.75 ** np.exp(scipy.stats.norm.ppf([0.975, 0.9, 0.9]) * error))


@pytest.mark.parametrize(
    ("keys", "said"),
    [({"confidence": 95}, "confidence"), ({"confidence": 0.5, "one_sided": True}, "is the estimate itself")],
)
def test_a_level_that_is_none_is_refused(project, keys, said):
    assert said in project.refusal(keys, "unit,time\na,1\n")


def test_every_public_function_takes_the_level():
    rng, at = np.random.default_rng(1), np.array([0.8])
    lives = Lifetimes.of(rng.weibull(2, 60))
    fleet = Histories.of([np.sort(rng.random(20) ** 0.5) for _ in range(6)], end=1)
    calls = {
        kaplan_meier: lambda **level: kaplan_meier(lives, at, **level)[0],
        aalen_johansen: lambda **level: aalen_johansen(lives, at, 0, **level)[0],
        weibull: lambda **level: weibull(lives, **level).causes[0].life(0.1),
        mean_cumulative: lambda **level: mean_cumulative(fleet, at, **level)[0],
        power_law: lambda **level: power_law(fleet, **level).parameters["shape"],
        rank_trend: lambda **level: rank_trend(fleet, **level).effects[0].size,
    }
    for function, call in calls.items():
        usual, eighty, one_sided = call(), call(confidence=0.8), call(confidence=0.9, one_sided=True)
        assert usual == call(confidence=0.95)
        assert usual.lower < eighty.lower < usual.value < eighty.upper < usual.upper
        assert (one_sided.lower, one_sided.upper) == pytest.approx((eighty.lower, eighty.upper))
        assert list(inspect.signature(function).parameters)[-2:] == ["confidence", "one_sided"]
        assert "confidence, one_sided :" in function.__doc__
        assert pickle.loads(pickle.dumps(function)) is function
        with pytest.raises(ValueError, match="confidence is 90"):
            call(confidence=90)
