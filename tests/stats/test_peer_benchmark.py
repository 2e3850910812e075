"""The benchmark against other libraries: Sojourn's side finds what was simulated, and a wrong answer is not timed."""

import numpy as np
import pytest

from benchmarks.peer_answers import INSPECTED, WAYS
from benchmarks.peers import WORKS

TRUTHS = {"weibull": [1.7, 100], "intervals": [1.7, 100], "nhpp": [1.4], "kijima": [2.2, 100, 0.7]}


@pytest.mark.parametrize("name", WORKS)
def test_an_answer_that_is_one_in_a_hundred_out_does_not_agree(name):
    work = WORKS[name]
    answer = np.array(WAYS[name]["sojourn"]()(**work.simulate(np.random.default_rng(1))))
    wrong = answer.copy()
    if name in TRUTHS:
        assert answer[: len(TRUTHS[name]), 0] == pytest.approx(TRUTHS[name], rel=0.02)
        wrong[0, 2] *= 1.01
    elif name.startswith("turnbull"):
        assert answer == pytest.approx(np.exp(-((INSPECTED / 100) ** 1.7)), abs=0.01)
        wrong *= 0.99
    else:
        wrong[0, 2] *= 0.99
    assert work.apart(answer, answer) == 0
    assert work.apart(answer, wrong) > 1
