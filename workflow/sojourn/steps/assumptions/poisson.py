"""Are the sojourns exponential, so that events come purely at random?"""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.assumptions.exponentiality import bartlett, weibull_score
from sojourn.stats.assumptions.homogeneity import has_short_histories
from sojourn.stats.histories import lives_in_order
from sojourn.stats.survival.nonparametric import nelson_aalen
from sojourn.steps.charts import Chart, Mark, Panel, thinned
from sojourn.steps.given import Given
from sojourn.steps.products import Product
from sojourn.steps.step import Step
from sojourn.steps.support.verdicts import Method, run_tests

METHODS: dict[str, Method] = {
    "weibull_score": lambda given, rng: weibull_score(given.histories, rng, given.alpha),
    "bartlett": lambda given, rng: bartlett(given.histories),
}
DECIDING = "weibull_score"


def run(given: Given) -> Iterator[Product]:
    yield from run_tests(given, METHODS, DECIDING)
    if given.drawn and len(given.histories.complete_sojourns) >= 5:
        yield _chart(given)


def _chart(given: Given) -> Chart:
    histories, sojourns = given.histories, given.histories.sojourns
    if has_short_histories(histories):
        whose, rate = "fleet", np.full(len(sojourns), histories.counts.sum() / histories.exposure.sum())
    else:
        whose, rate = "unit", (histories.counts / np.maximum(histories.exposure, 1e-300))[sojourns.unit]
    lives = lives_in_order(sojourns.length * rate, sojourns.ended)
    time, hazard = nelson_aalen(lives, np.ones(len(lives)))
    shown = np.unique(np.r_[thinned(len(time), 80), max(len(time) - 30, 0) : len(time)])
    reach, logarithmic = min(time[-1], 1.2 * hazard[-1]), time[-1] > 15
    line = np.geomspace(time[0], reach, 40) if logarithmic else [0, reach]
    marks = [
        Mark(kind="line", x=line, y=line, label="exponential", dashed=True),
        Mark(kind="points", x=time[shown], y=hazard[shown], label="observed", hue=0),
    ]
    x_label = f"Time since the last event, in mean gaps of the {whose}"
    panel = Panel(x_label=x_label, y_label="Cumulative hazard", x_scale="log" if logarithmic else "linear", marks=marks)
    caption = "The cumulative hazard of a sojourn. Bursty events fall below the dashed line at long times."
    return Chart(caption=caption, panels=[panel])


STEP = Step("poisson", "Poisson", "test", 70, DECIDING, overall=run, after=("renewal",), estimates=("shape",))
