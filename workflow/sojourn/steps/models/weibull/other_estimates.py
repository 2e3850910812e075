"""Other ways to a Weibull: with a shape that is given, and by the methods that other tools use."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sojourn.stats.inference import NoEstimate, chi_square_p
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.stats.parametric.families import WEIBULL
from sojourn.stats.parametric.likelihood import Likelihood
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.survival.given_shape import GivenShape
from sojourn.stats.survival.rank_regression import rank_regression
from sojourn.steps.models.weibull.fits import Fits, cautions_for_unfitted, lives_under
from sojourn.steps.models.weibull.samples import WeibullInputs
from sojourn.steps.products import Caution, Estimate, Record, above_zero
from sojourn.steps.support.cautions import Missing, cautions_for_sojourns
from sojourn.steps.support.lifetime_samples import tabulated_times

GIVEN_SHAPE, RANKS, WALD = "weibayes", "rank_regression", "wald"


def with_given_shape(inputs: WeibullInputs, fits: Fits, shape: float) -> Record:
    """The lives of all failures together under this shape. The test is of that shape against the fitted one."""
    estimates, missing, whole = [Estimate.of("shape", shape)], Missing(), inputs.samples[0].lives
    fields: dict[str, float] = {}
    for sample in inputs.samples:
        with missing.noting(sample.called):
            given = GivenShape.of(sample.lives, shape)
            estimates += Estimate.each(lives_under(given), **sample.labels)
            for age in tabulated_times(inputs.given, whole).tolist():
                estimates.append(Estimate.of("survival", given.survival(age), at=age, **sample.labels))
            if not sample.labels and (free := fits.of([sample])):
                value = Likelihood(WEIBULL, LogLives.of(sample.lives)).value(given.theta)
                statistic = max(2 * (free[0].fit.log_likelihood - value), 0.0)
                fields = {"statistic": statistic, "df": 1, "p_value": above_zero(chi_square_p(statistic, 1))}
    if len(estimates) == 1:
        return Record(method=GIVEN_SHAPE, status="not_estimable", reason=missing[0][1])
    cautions = [Caution("method", f"These limits take the shape of {shape:g} as certain."), *missing.cautions()]
    if fields.get("p_value", 1) <= inputs.given.alpha and not inputs.obstacle:
        cautions.insert(0, Caution("poor_fit", f"The failures contradict the shape of {shape:g} that was given."))
    cautions += cautions_for_sojourns(inputs.given)
    return Record.model_validate(
        {"method": GIVEN_SHAPE, "n": whole.n, "estimates": estimates, "cautions": cautions} | fields
    )


def as_other_tools(fits: Fits) -> Iterator[Record]:
    """Rank regression, and the Wald limits that most programs give where the fit's own are conditional."""
    ranked, wald, missing = [], [], Missing()
    for fitted in fits.made:
        lives = fitted.sample.lives
        for code, cause in fitted.fit.causes.items():
            labels = {"colour": fits.colours[code], **fitted.sample.labels}
            if cause.conditional:
                plain = replace(cause, conditional=None)
                wald += Estimate.each({"shape": plain.shape, **lives_under(plain)}, **labels)
            with missing.noting(" in ".join(filter(None, labels.values()))):
                if np.any(lives.failed & (lives.cause == UNKNOWN)):
                    raise NoEstimate("ranks cannot share out the failures of unknown colour")
                line = rank_regression(lives, lives.failed & (lives.cause == code))
                ranked += Estimate.each(vars(line) | {"b10": line.b10}, **labels)
    n = fits.made[0].sample.lives.n
    if ranked:
        yield Record(method=RANKS, n=n, estimates=ranked, cautions=cautions_for_unfitted(missing))
    else:
        yield Record(method=RANKS, status="skipped", reason=missing[0][1])
    if wald:
        yield Record(method=WALD, n=n, estimates=wald)
