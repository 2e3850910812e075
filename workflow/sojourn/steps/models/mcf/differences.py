"""Whether groups' mean cumulative functions differ."""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Curve, TestResult, holm
from sojourn.stats.recurrent.mcf_difference import cook_lawless_nadeau, mcf_difference, shared_ages
from sojourn.steps.charts import Chart, Mark, Panel, grid_through, stepped
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Note, Product, Record, above_zero
from sojourn.steps.support.cautions import Missing

#: By method, whether its weights fall with age.
TESTS = {"cook_lawless_nadeau": False, "cook_lawless_nadeau_early": True}
DIFFERENCE = "difference"
_MOST_PAIRS, _MOST_DRAWN = 20, 4


def differences(given: Given, groups: dict[str, Given]) -> Iterator[Product]:
    """Of two groups, the first less the second. Of more, each of the largest less the largest of all."""
    largest = sorted(groups, key=lambda name: -groups[name].histories.n_units)[: _MOST_PAIRS + 1]
    pairs = [tuple(groups)] if len(groups) == 2 else [(name, largest[0]) for name in groups if name in largest[1:]]
    estimates, missing = [], Missing()
    curves: dict[str, Curve] = {}
    tests: dict[str, dict[str, TestResult]] = {method: {} for method in TESTS}
    for names in pairs:
        label, (one, other) = " less ".join(names), (groups[name].histories for name in names)
        with missing.noting(label):
            first, last = shared_ages(one, other)
            at = given.times(first, last)
            curve = mcf_difference(one, other, at)
            estimates += [
                Estimate.of("difference", curve[k] if first <= age <= last * (1 + 1e-12) else None, at=age, group=label)
                for k, age in enumerate(at)
            ]
            if given.drawn and len(curves) < _MOST_DRAWN:
                times = np.r_[one.operating.time, other.operating.time]
                curves[label] = mcf_difference(one, other, grid_through(times, first, last))
            for method, falling in TESTS.items():
                tests[method][label] = cook_lawless_nadeau(one, other, falling=falling)
    if not estimates:
        yield Record(method=DIFFERENCE, status="not_estimable", reason=missing[0][1])
        return
    yield Record(method=DIFFERENCE, estimates=estimates, cautions=list(missing.cautions()))
    yield from (_test_record(method, results) for method, results in tests.items() if results)
    if curves:
        marks = [Mark(kind="rule", y=[0]), *(stepped(curves[label], label, hue) for hue, label in enumerate(curves))]
        x_label = given.timed(f"Operating {given.stratum.age_noun}")
        caption = f"The difference between groups, with {current_level().called('intervals')} at each point."
        yield Chart(caption=caption, panels=[Panel(x_label=x_label, y_label="More events on one unit", marks=marks)])


def _test_record(method: str, results: dict[str, TestResult]) -> Record:
    """The record's own figures are those of the clearest pair, with Holm's allowance for the number of pairs."""
    adjusted = dict(zip(results, holm(np.array([each.p_value for each in results.values()])).tolist(), strict=True))
    clearest = min(results, key=lambda label: (bool(results[label].doubt), results[label].p_value))
    estimates = [
        Estimate.of(name, value, group=label)
        for label, test in results.items()
        for name, value in (("chi_square", test.statistic), ("p_value", above_zero(adjusted[label])))
    ]
    test = results[clearest]
    return Record(
        method=method,
        n=test.n,
        statistic=test.statistic,
        df=test.df,
        p_value=above_zero(adjusted[clearest]),
        note=Note("other", clearest),
        estimates=estimates,
        cautions=[Caution("few_data", f"The test of a difference is rough, with {test.doubt}.")] if test.doubt else [],
    )
