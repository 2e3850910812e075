"""The findings of results that are written out in a test, so that it can reach any branch."""

from dataclasses import dataclass, field, replace

import numpy as np

from sojourn.findings.page_one import all_findings
from sojourn.histories.stratum import REASONS, Clock
from sojourn.report.render.html import step_wording
from sojourn.results.outcomes import AllOutcomes
from sojourn.results.stratum_result import stratum_results
from sojourn.sources.places import Places
from sojourn.steps.catalogue import catalogue
from sojourn.steps.products import Estimate, Listing, Outcome, Outcomes, Part, Record


def e(name, value, lower=None, upper=None, **labels):
    return Estimate(name=name, value=value, lower=lower, upper=upper, **labels)


def among(name, label, **values):
    return [e(name, value, **{label: key}) for key, value in values.items()]


@dataclass
class Answer:
    step: str
    records: list
    colouring: str | None = None
    stratum: int = 0
    listings: list = field(default_factory=list)
    readings: list = field(default_factory=list)
    #: Fields of the step's `Outcome`.
    outcome: dict = field(default_factory=dict)
    #: What is true of the log itself: `dated`, `planned`, `open`, `excluded`, `dataset`, or fields of its `Watch`.
    log: dict = field(default_factory=dict)

    def of_a_log(self, **log):
        return replace(self, log=self.log | log)

    def at(self, stratum):
        return replace(self, stratum=stratum)

    def also(self, method, *estimates, **fields):
        return replace(self, records=[*self.records, Record(method=method, estimates=list(estimates), **fields)])


def model(step, method, *estimates, colouring=None, **fields):
    return Answer(step, [], colouring).also(method, *estimates, **fields)


def verdict(step, p_value, *estimates, statistic=1, **fields):
    fields |= {"deciding": True, "p_value": p_value, "verdict": "rejected" if p_value < 0.05 else "not_rejected"}
    return model(step, catalogue()[step].method, *estimates, statistic=statistic, **fields)


def forecast(events, first, last, cost=None):
    sizes = [e("expected_events", events, events / 2, events * 2, at=365), e("units_in_service", 3, at=365)]
    sizes += [e("expected_cost", cost, cost / 2, cost * 2, at=365), e("recent_cost", cost)] if cost else []
    sizes += [e("recent_events", events)]
    period = Listing(name="forecast_period", caption="", columns=["from", "to", "horizon"], rows=[[first, last, 365]])
    return replace(model("forecast", "forecast", *sizes), listings=[period])


def _altered(checked, log):
    fleet, stratum, dataset = checked.fleet, checked.fleet.strata[0], checked.analysis.dataset
    if not stratum.histories:
        unplanned = replace(stratum, rows=replace(stratum.rows, planned=None))
        return replace(checked, fleet=replace(fleet, strata=[unplanned]))
    flags = {name: np.arange(100) < log.pop(name) if name in log else None for name in ("planned", "open")}
    clock = Clock("days", 1_577_836_800.0, 86_400.0) if log.pop("dated", False) else stratum.clock
    reasons = [list(REASONS).index(reason) for reason, rows in log.pop("excluded", {}).items() for _ in range(rows)]
    places = Places(np.arange(len(reasons)) + 2, log.pop("files", ()))
    analysis = checked.analysis.model_copy(update={"dataset": dataset.model_copy(update=log.pop("dataset", {}))})
    stratum = replace(stratum, clock=clock, rows=replace(stratum.rows, **flags), watch=replace(stratum.watch, **log))
    fleet = replace(fleet, strata=[stratum], excluded=np.r_[fleet.excluded, reasons].astype(int), left_out=places)
    return replace(checked, fleet=fleet, analysis=analysis)


def findings_of(checked, answers):
    """`checked` gives the spec and the kind of data."""
    checked = _altered(checked, {key: value for answer in answers for key, value in answer.log.items()})
    n = 1 + max(answer.stratum for answer in answers)
    estimates = [estimate for answer in answers for record in answer.records for estimate in record.estimates]
    labels = {f"{key}s": tuple({getattr(each, key) for each in estimates} - {None}) for key in ("unit", "group")}
    labels["units"] = labels["units"] if labels["units"][1:] else checked.fleet.strata[0].units
    strata = [replace(checked.fleet.strata[0], name=f"S{index}" if n > 1 else None, **labels) for index in range(n)]
    made = {}
    for answer in answers:
        for colouring in {answer.colouring, *(other.colouring for other in answers if other.step == answer.step)}:
            if colouring == answer.colouring or (colouring and not answer.colouring):
                part = Part(records=answer.records, listings=answer.listings, readings=answer.readings)
                parts = made.setdefault((answer.step, colouring), [{} for _ in strata])[answer.stratum]
                parts |= {"coloured" if answer.colouring else "overall": part, **answer.outcome}
    outcomes = [
        Outcomes(
            step=step, colouring=colouring, strata=[Outcome(**{"stratum": None, "verdicts": {}} | p) for p in parts]
        )
        for (step, colouring), parts in made.items()
    ]
    fleet = replace(checked.fleet, strata=strata)
    return all_findings(fleet, stratum_results(checked.analysis, fleet, AllOutcomes(outcomes)), step_wording)
