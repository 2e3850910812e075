"""What `run` and `check` print."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sojourn.errors import printable
from sojourn.pipeline.invocation import Finished
from sojourn.wording.numbers import counted

if TYPE_CHECKING:
    from sojourn.pipeline.validation.against_data import Checked

_MOST_LISTED = 12


def _say(text: str) -> None:
    print(printable(text))


def _accounts(data: dict[str, Any]) -> str:
    excluded = ", ".join(f"{rows:,} {reason}" for reason, rows in data["excluded"].items())
    used = f"{data['rows_used']:,} used (left out: {excluded})" if excluded else "all used"
    found = f"{counted(data['units'], 'unit')}, {counted(data['events'], 'event')}"
    return f"{counted(data['rows_read'], 'row')} read, {used}; {found}"


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)


def print_verdicts(finished: Finished) -> None:
    results = finished.verdicts
    _say(f"{results['analysis']}: {_accounts(results['data'])}")
    for finding in results["findings"]:
        if finding["on_page_one"]:
            _say(f"  {'finding':<21}{finding['claim']}")
    by_step: dict[str, dict[str | None, list[dict[str, Any]]]] = {}
    for record in results["results"]:
        if record["deciding"]:
            by_step.setdefault(record["step"], {}).setdefault(record["colouring"], []).append(record)
    for step, chains in by_step.items():
        verdicts = {colouring: _verdict(records) for colouring, records in chains.items()}
        figures = {tuple((record["status"], record["p_value"]) for record in records) for records in chains.values()}
        for place, (colouring, verdict) in enumerate(verdicts.items()):
            if len(figures) > 1:
                _say(f"  {'' if place else step:<21}{verdict}  [{colouring}]")
            elif not place:
                _say(f"  {step:<21}{verdict}")
    if models := [r["step"] for r in results["results"] if r["because"] and r["status"] == "ok"]:
        _say(f"  {'models':<21}{', '.join(dict.fromkeys(models))}")
    for headline in list(dict.fromkeys(warning["headline"] for warning in results["warnings"]))[:_MOST_LISTED]:
        _say(f"  {'warning':<21}{headline}")
    for note in results["data"]["notes"]:
        _say(f"  {'note':<21}{note}")


def print_paths(paths: Iterable[Path]) -> None:
    for path in paths:
        _say(str(path))


def _verdict(records: list[dict[str, Any]]) -> str:
    words = [(record["verdict"] or record["status"]).replace("_", " ") for record in records]
    if len(records) > 1:
        tally = ", ".join(f"{word} in {n:,}" for word, n in Counter(words).most_common())
        return f"{tally} of {len(records):,} strata"
    reason, p = records[0]["reason"], records[0]["p_value"]
    return f"{words[0]} ({reason or ('p < 0.001' if p < 0.001 else f'p = {p:.3f}')})"


def print_checked(spec: Path, checked: "Checked") -> None:
    from sojourn.histories.colouring import words_in_no_class
    from sojourn.results.results_json import accounts
    from sojourn.steps.graph import chain

    analysis, fleet = checked.analysis, checked.fleet
    _say(f"{spec}: {_accounts(accounts(fleet))}")
    lines = [("read as", "; ".join(f"{what} {how}" for what, how in fleet.reading.items()))]
    watched = [(stratum.clock, stratum.histories) for stratum in fleet.strata if stratum.histories]
    if watched:
        first = min(clock.written(histories.start.min()) for clock, histories in watched)
        last = max(clock.written(histories.end.max()) for clock, histories in watched)
        lines.append(("span", f"{first} to {last}"))
        lines.append(("units", _some(sorted({unit for stratum in fleet.strata for unit in stratum.units}))))
    if simultaneous := sum(stratum.simultaneous for stratum in fleet.strata):
        lines.append(
            ("simultaneous", f"{counted(simultaneous, 'row')} ({'merge' if analysis.dataset.merges else 'keep'})")
        )
    if fleet.strata[0].name is not None:
        lines.append(("strata", _some([f"{stratum.name} ({stratum.n_events:,})" for stratum in fleet.strata])))
    for name, each in checked.colours.items():
        events: Counter[int] = Counter()
        for stratum, colours in zip(fleet.strata, each, strict=True):
            events.update(colours.totals(stratum))
        totals = ", ".join(f"{each[0].label(code)} {n:,}" for code, n in events.items())
        lines.append(("colouring", f"{name}: {totals}"))
        if words := words_in_no_class(checked.table, name, analysis.colourings[name], fleet.strata):
            lines.append(("in no class", f"{name}: {words}"))
    nodes = chain(analysis, coloured=bool(analysis.colourings)).values()
    for label, role, requested in (
        ("tests", "test", True),
        ("models", "model", True),
        ("if supported", "model", False),
    ):
        if names := [node.step.name for node in nodes if (node.step.role, node.requested) == (role, requested)]:
            lines.append((label, ", ".join(names)))
    for label, text in (*lines, *(("note", note) for note in fleet.notes)):
        _say(f"  {label:<14}{text}")
