"""Each library's way from raw arrays to an answer. peers.py runs this file, a peer's ways in the peers' environment.

    python peer_answers.py WORK WAY FOLDER

A way imports what it needs and returns the function to time. The process saves a first answer, says so, and times
the function only when it is told to go on.
"""

import json
import resource
import shutil
import signal
import subprocess
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

MOST_BYTES, MOST_SECONDS = 4 * 10**9, 60
#: A way is timed this often, or until it has taken this long. It is always timed once.
RUNS, ENOUGH_SECONDS = 7, 8
CAUSES = (1, 2)
#: The ages at which Turnbull's curves are compared.
INSPECTED = np.array([20.0, 60, 100, 140])


class Absent(Exception):
    """A peer cannot be run here."""


def sojourn_weibull():
    from sojourn.stats.lifetimes import Lifetimes
    from sojourn.stats.survival.weibull import weibull

    def answer(time, failed):
        fit = weibull(Lifetimes.of(time, failed)).causes[0]
        return _rows(fit.shape, fit.scale)

    return answer


def _rows(*sizes):
    return [[size.value, size.lower, size.upper] for size in sizes]


def surpyval_weibull(guess=False):
    import surpyval

    def answer(time, failed):
        start = {"init": [time.sum() / failed.sum(), 1.0]} if guess else {}
        fit = surpyval.Weibull.fit(time, 1 - failed, **start)
        return [[fit.beta, *fit.param_cb("beta")], [fit.alpha, *fit.param_cb("alpha")]]

    return answer


def lifelines_weibull():
    import lifelines

    def answer(time, failed):
        table = lifelines.WeibullFitter().fit(time, failed, timeline=[1.0]).summary
        return table.loc[["rho_", "lambda_"], ["coef", "coef lower 95%", "coef upper 95%"]].to_numpy()

    return answer


def reliability_weibull():
    from reliability.Fitters import Fit_Weibull_2P

    def answer(time, failed):
        fit = Fit_Weibull_2P(time[failed], time[~failed], show_probability_plot=False, print_results=False)
        return [[fit.beta, fit.beta_lower, fit.beta_upper], [fit.alpha, fit.alpha_lower, fit.alpha_upper]]

    return answer


def _inspected(low, high):
    from sojourn.stats.lifetimes import Lifetimes

    failed = high < np.inf
    return Lifetimes.of(np.where(failed, high, low), failed, last_good=low)


def sojourn_intervals():
    from sojourn.stats.weibull import weibull

    def answer(low, high):
        fit = weibull(_inspected(low, high)).causes[0]
        return _rows(fit.shape, fit.scale)

    return answer


def surpyval_intervals():
    import surpyval

    def answer(low, high):
        fit = surpyval.Weibull.fit(xl=low, xr=high)
        return [[fit.beta, *fit.param_cb("beta")], [fit.alpha, *fit.param_cb("alpha")]]

    return answer


def lifelines_intervals():
    import lifelines

    def answer(low, high):
        table = lifelines.WeibullFitter().fit_interval_censoring(low, high, timeline=[1.0]).summary
        return table.loc[["rho_", "lambda_"], ["coef", "coef lower 95%", "coef upper 95%"]].to_numpy()

    return answer


def sojourn_turnbull():
    from sojourn.stats.incidence import turnbull

    return lambda low, high: turnbull(_inspected(low, high), INSPECTED).value


def surpyval_turnbull():
    import surpyval

    return lambda low, high: surpyval.Turnbull.fit(xl=low, xr=high, turnbull_estimator="Kaplan-Meier").sf(INSPECTED)


def lifelines_turnbull():
    import lifelines

    def answer(low, high):
        # Its intervals are closed at both ends.
        fit = lifelines.KaplanMeierFitter().fit_interval_censoring(low + 0.001, high)
        return fit.survival_function_.asof(INSPECTED + 0.0005).min(axis=1).to_numpy()

    return answer


def in_r(work, shape=(-1,)):
    """R runs beside this process. It reads the arrays once, before the first answer, which is not timed."""
    started = []

    def answer(**arrays):
        if not started:
            if not shutil.which("Rscript"):
                raise Absent("R is not installed")
            file = Path(sys.argv[3]) / "arrays.doubles"
            np.array(list(arrays.values()), dtype=float).tofile(file)
            command = ["Rscript", Path(__file__).with_suffix(".R"), work, file, *arrays]
            limit = partial(resource.setrlimit, resource.RLIMIT_CPU, (3 * MOST_SECONDS,) * 2)
            started.append(
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, preexec_fn=limit)
            )
        print(file=started[0].stdin, flush=True)
        if not (line := started[0].stdout.readline()):
            raise Absent("R gave no answer")
        return np.array(line.split(), dtype=float).reshape(shape)

    return answer


def _table(covariates):
    return np.column_stack(list(covariates.values()))


def _wald(coefficients, errors):
    return np.asarray(coefficients)[:, None] + 1.959964 * np.outer(errors, [0, -1, 1])


def sojourn_regression(weibull=False):
    from sojourn.stats.lifetimes import Lifetimes
    from sojourn.stats.parametric.families import WEIBULL
    from sojourn.stats.regression.aft import fit_aft
    from sojourn.stats.regression.cox import fit_cox
    from sojourn.stats.regression.risk_table import RiskTable

    def answer(time, failed, **covariates):
        lives = Lifetimes.of(time, failed, covariates=_table(covariates))
        fit = fit_aft(WEIBULL, lives) if weibull else fit_cox(RiskTable.of_lives(lives), lives.covariates)
        return _wald(fit.coefficients, fit.errors.se)

    return answer


def surpyval_regression(weibull=False):
    import surpyval

    def answer(time, failed, **covariates):
        fit = (surpyval.WeibullAFT if weibull else surpyval.CoxPH).fit(time, _table(covariates), 1 - failed)
        # Its accelerated model multiplies time, and not the life.
        return _wald((-1 if weibull else 1) * fit.params[-10:], fit.standard_errors()[-10:])

    return answer


def lifelines_regression(weibull=False):
    import lifelines
    import pandas

    def answer(**columns):
        fitter = lifelines.WeibullAFTFitter() if weibull else lifelines.CoxPHFitter()
        table = fitter.fit(pandas.DataFrame(columns), "time", "failed").summary
        table = (table.loc["lambda_"] if weibull else table).loc[list(columns)[2:]]
        return _wald(table["coef"], table["se(coef)"])

    return answer


def sojourn_incidence():
    from sojourn.stats.lifetimes import Lifetimes
    from sojourn.stats.survival.nonparametric import aalen_johansen

    def answer(time, cause):
        lives = Lifetimes.of(time, cause > 0, cause=cause)
        curves = [aalen_johansen(lives, lives.risk_sets.time, code) for code in CAUSES]
        return [[curve.time, curve.value, curve.lower, curve.upper] for curve in curves]

    return answer


def surpyval_incidence():
    from surpyval.univariate.competing_risks import CompetingRisks

    def answer(time, cause):
        fit = CompetingRisks.fit(time, np.where(cause > 0, cause, None), (cause == 0).astype(int), how="Kaplan-Meier")
        return [[fit.x, fit.cif(fit.x, code), *np.asarray(fit.cb(fit.x, code)).T] for code in CAUSES]

    return answer


def lifelines_incidence():
    import lifelines

    def answer(time, cause):
        fits = [lifelines.AalenJohansenFitter().fit(time, cause, code) for code in CAUSES]
        return [
            [fit.cumulative_density_.index, fit.cumulative_density_.iloc[:, 0], *np.sort(fit.confidence_interval_).T]
            for fit in fits
        ]

    return answer


def sksurv_incidence():
    from sksurv.nonparametric import cumulative_incidence_competing_risks

    def answer(time, cause):
        at, incidence, limits = cumulative_incidence_competing_risks(cause, time, conf_type="log-log")
        return [[at, incidence[code], *limits[code]] for code in CAUSES]

    return answer


def _histories():
    from sojourn.stats.histories import Histories

    def histories(unit, age, ends):
        """The rows are sorted by unit and age, and each unit's last one ends its window."""
        counts = np.bincount(unit[~ends], minlength=unit[-1] + 1)
        return Histories.of(np.split(age[~ends], counts.cumsum()[:-1]), end=age[ends])

    return histories


def sojourn_mcf():
    from sojourn.stats.recurrent.mcf import mean_cumulative

    histories = _histories()

    def answer(unit, age, ends):
        curve = mean_cumulative(histories(unit, age, ends), np.unique(age))
        return [[curve.time, curve.value, curve.se**2]]

    return answer


def surpyval_mcf():
    from surpyval.recurrent import NonParametricCounting

    def answer(unit, age, ends):
        fit = NonParametricCounting.fit(age, unit, ends.astype(int))
        return [[fit.x, fit.mcf_hat, fit.var]]

    return answer


def sojourn_nhpp():
    from sojourn.stats.recurrent.nhpp import power_law

    histories = _histories()
    return lambda unit, age, ends: _rows(*power_law(histories(unit, age, ends)).parameters.values())


def surpyval_nhpp(guess=False):
    from surpyval.recurrent import CrowAMSAA

    def answer(unit, age, ends):
        start = {"init": [age[ends].sum() / np.sum(~ends), 1.0]} if guess else {}
        fit = CrowAMSAA.fit(age, unit, ends.astype(int), **start)
        return [[fit.params[1], *fit.param_cb("beta")], [fit.params[0], *fit.param_cb("alpha")]]

    return answer


def sojourn_kijima():
    from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
    from sojourn.stats.recurrent.virtual_age import virtual_age

    histories = _histories()

    def answer(unit, age, ends):
        fit = virtual_age(LikelihoodIntervals.of(histories(unit, age, ends)), 1)
        return _rows(fit.shape, fit.scale, *fit.restorations)

    return answer


def surpyval_kijima(guess=False):
    from surpyval.recurrent import GeneralizedRenewal

    def answer(unit, age, ends):
        start = {"init": [0.5, age[ends].sum() / np.sum(~ends), 1.0]} if guess else {}
        fit = GeneralizedRenewal.fit(age, unit, ends.astype(int), kijima="i", **start)
        left, scale, shape = (
            [value, *fit.param_cb(name)] for name, value in zip(fit.parameter_names, fit.params, strict=True)
        )
        return [shape, scale, 1 - np.array(left)[[0, 2, 1]]]

    return answer


#: `guess` starts surpyval at a constant rate, which spares it its own search for a start.
WAYS = {
    "weibull": {
        "sojourn": sojourn_weibull,
        "surpyval": surpyval_weibull,
        "surpyval, from a guess": partial(surpyval_weibull, guess=True),
        "lifelines": lifelines_weibull,
        "reliability": reliability_weibull,
    },
    "intervals": {
        "sojourn": sojourn_intervals,
        "surpyval": surpyval_intervals,
        "lifelines": lifelines_intervals,
        "R's survival": partial(in_r, "intervals", (2, 3)),
    },
    "turnbull": {
        "sojourn": sojourn_turnbull,
        "surpyval": surpyval_turnbull,
        "lifelines": lifelines_turnbull,
        "R's survival": partial(in_r, "turnbull"),
    },
    "turnbull_staggered": {
        "sojourn": sojourn_turnbull,
        "surpyval": surpyval_turnbull,
        "lifelines": lifelines_turnbull,
        "R's survival": partial(in_r, "turnbull"),
    },
    "incidence": {
        "sojourn": sojourn_incidence,
        "surpyval": surpyval_incidence,
        "lifelines": lifelines_incidence,
        "scikit-survival": sksurv_incidence,
    },
    **{
        work: {
            "sojourn": partial(sojourn_regression, weibull),
            "surpyval": partial(surpyval_regression, weibull),
            "lifelines": partial(lifelines_regression, weibull),
            "R's survival": partial(in_r, work, (10, 3)),
        }
        for work, weibull in (("cox", False), ("weibull_regression", True))
    },
    "mcf": {"sojourn": sojourn_mcf, "surpyval": surpyval_mcf},
    "nhpp": {
        "sojourn": sojourn_nhpp,
        "surpyval": surpyval_nhpp,
        "surpyval, from a guess": partial(surpyval_nhpp, guess=True),
    },
    "kijima": {
        "sojourn": sojourn_kijima,
        "surpyval": surpyval_kijima,
        "surpyval, from a guess": partial(surpyval_kijima, guess=True),
    },
}


def serve(work, way, folder):
    replies, sys.stdout = sys.stdout, sys.stderr
    warnings.simplefilter("ignore")
    answer = partial(WAYS[work][way](), **np.load(folder / "arrays.npz"))
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    elif way == "scikit-survival":
        print("its variance needs memory for every pair of times, and only Linux can bound that", file=replies)
        return
    signal.alarm(MOST_SECONDS)
    try:
        np.save(folder / "answer.npy", np.array(answer(), dtype=float))
    except MemoryError:
        print(f"it needs more than {MOST_BYTES / 1e9:.0f} GB", file=replies)
        return
    except Absent as reason:
        print(reason, file=replies)
        return
    signal.alarm(0)
    print("answered", file=replies, flush=True)
    if sys.stdin.readline():
        seconds = []
        while len(seconds) < RUNS and sum(seconds) < ENOUGH_SECONDS:
            began = time.perf_counter()
            answer()
            seconds.append(time.perf_counter() - began)
        print(json.dumps(seconds), file=replies)


if __name__ == "__main__":
    serve(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
