"""results.json: flat records, with no clock time and no path."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic_core import to_json

from sojourn.histories.stratum import Fleet
from sojourn.results.outcomes import AllOutcomes
from sojourn.results.result_folder import ESTIMATE_LINE, FORMAT, json_bytes
from sojourn.steps.catalogue import catalogue
from sojourn.steps.products import Caution, Outcome, Record

#: What comes between the opening of the file and its records.
_RECORDS = b',\n "results": ['


def findings_in(results: bytes) -> list[dict[str, Any]]:
    """Of a results.json that this release wrote, without the cost of parsing its records."""
    return list(json.loads(results[: results.index(_RECORDS)] + b"}")["findings"])


def results_file(name: str, fleet: Fleet, outcomes: AllOutcomes, findings: list[dict[str, Any]]) -> Iterator[bytes]:
    """The file's content, a piece at a time. Each estimate has a line of its own."""
    opening = {
        "format": FORMAT,
        "analysis": name,
        "data": accounts(fleet),
        "warnings": [
            {"stratum": piece.outcome.stratum, "colouring": piece.colouring, **notice.model_dump()}
            for piece in outcomes.pieces
            for notice in piece.notices
        ],
        "findings": findings,
    }
    yield json_bytes(opening).removesuffix(b"\n}\n") + _RECORDS
    for place, (fields, estimates) in enumerate(flat_records(outcomes)):
        text = to_json(fields, indent=1).removesuffix(b"\n}").replace(b"\n", b"\n  ")
        # Inside a string the quotes would be escaped, so this finds only the starts of estimates.
        lines = estimates.replace(b'{"name":', ESTIMATE_LINE + b'"name":')[:-1] + b"\n   ]"
        yield b'%b\n  %b,\n   "estimates": %b\n  }' % (b"," * bool(place), text, b"[]" if estimates == b"[]" else lines)
    yield b"\n ]\n}\n"


def accounts(fleet: Fleet) -> dict[str, Any]:
    clock = fleet.strata[0].clock
    return {
        "kind": "events" if fleet.strata[0].histories else "lifetimes",
        "rows_read": len(fleet.excluded),
        "rows_used": len(fleet.excluded) - sum(fleet.exclusions.values()),
        "excluded": fleet.exclusions,
        "units": fleet.n_units,
        "events": sum(stratum.n_events for stratum in fleet.strata),
        "simultaneous": sum(stratum.simultaneous for stratum in fleet.strata),
        "time_unit": clock.age_unit,
        **({"calendar_unit": clock.unit} if clock.meter_unit else {}),
        "assumed": list(fleet.assumed),
        "notes": fleet.notes,
    }


def flat_records(outcomes: AllOutcomes) -> Iterator[tuple[dict[str, Any], bytes]]:
    """Each record's fields, and apart from them its estimates as a JSON array."""
    for name, chains in outcomes.chains.items():
        for chain in chains:
            family = chain.colouring if catalogue()[name].by_colour else None
            for index, outcome in enumerate(chain.strata):
                for record, estimates in _merged(outcome):
                    decided = record.deciding and record.status == "ok"
                    adjusted = outcomes.adjusted.get((name, index, family)) if decided else None
                    yield _flat(name, chain.colouring, outcome, record, adjusted), estimates


def _merged(outcome: Outcome) -> Iterable[tuple[Record, bytes]]:
    """One record a method: a colouring's estimates follow those that ignore colour."""
    merged = {record.method: (record, record.estimates_json()) for record in outcome.overall.records}
    for record in outcome.coloured.records:
        estimates = record.estimates_json()
        if record.method in merged:
            first, before = merged[record.method]
            # A failure must show. Short of that, the record is as good as its better half.
            lead, other = sorted((first, record), key=lambda half: (half.status != "failed", half.status != "ok"))
            cautions = [*first.cautions, *record.cautions]
            if other.reason and other.reason != lead.reason:
                half = "the colours" if other is record else "all events together"
                cautions.append(Caution("no_estimate", f"For {half}, {other.reason}."))
            record = lead.model_copy(update={"cautions": cautions})
            estimates = b"[%b]" % b",".join(filter(None, (before[1:-1], estimates[1:-1])))
        merged[record.method] = record, estimates
    return merged.values()


def _flat(step: str, colouring: str | None, outcome: Outcome, record: Record, adjusted: float | None) -> dict[str, Any]:
    fields = vars(record).copy()
    cautions = [*(outcome.cautions if record.status == "ok" else ()), *fields.pop("cautions")]
    del fields["estimates"], fields["usual_limits"]
    return {
        "step": step,
        "method": record.method,
        "stratum": outcome.stratum,
        "colouring": colouring,
        **fields,
        "p_holm": adjusted,
        "conditional_on": outcome.conditional_on,
        "because": outcome.because,
        "cautions": list(dict.fromkeys(cautions)),
    }
