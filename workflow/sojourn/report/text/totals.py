"""The totals that changed between two runs, as sentences."""

from typing import Any

from sojourn.histories.stratum import Clock
from sojourn.spec.report import Report
from sojourn.wording.numbers import money, plain, rough, share, span
from sojourn.wording.sentences import capitalised, in_brackets
from sojourn.wording.vocabulary import plural

Entry = dict[str, Any]
_NAMES = {
    "mtbf": "MTBF",
    "mttr": "MTTR",
    "mean_time_to_repair": "mean downtime",
    "planned_share": "the planned share of the work",
    "planned_cost_share": "the planned share of the cost",
}
#: Where no work is planned, each of these is the same figure as the other.
_REPEATS = {"events": "failures", "mean_time_to_repair": "mttr"}
_COUNTS, _SHARES = ("units", "events", "failures"), ("availability", "planned_share", "planned_cost_share")
_DIGITS = range(3, 11)


def without_repeats(totals: list[Entry]) -> list[Entry]:
    sizes = {(each["stratum"], each["name"]): (each["old"], each["new"]) for each in totals}
    return [
        each
        for each in totals
        if sizes.get((each["stratum"], _REPEATS.get(each["name"]))) != (each["old"], each["new"])
    ]


def total_line(entry: Entry, report: Report) -> str:
    """Such as "Cost rose from €1,200 to €1,500 (by 25%).", with as many digits as tell the two figures apart."""
    name, old, new = entry["name"], entry["old"], entry["new"]
    subject = capitalised(_called(name, report)) + in_brackets(entry["stratum"])

    def figure(side: str, digits: int = _DIGITS[0]) -> str:
        if name in _SHARES:
            return share(entry[side], digits - 2)
        if name == "cost":
            return money(plain(entry[side], digits), report.currency)
        scale, unit = Clock(entry[f"{side}_unit"]).suited(max(old or 0, new or 0))
        return span(entry[side] * scale, unit, digits, measured=True)

    if old is None:
        return f"{subject}: {figure('new')}, where the older run gave no figure."
    if new is None:
        return f"{subject}: no figure now, where the older run gave {figure('old')}."
    if entry["old_unit"] != entry["new_unit"]:
        return f"{subject} was {figure('old')}, and is {figure('new')}."
    digits = next((n for n in _DIGITS if figure("old", n) != figure("new", n)), _DIGITS[-1])
    change = "" if name in _SHARES or min(old, new) <= 0 else f" ({_change(new / old)})"
    verb = "rose" if new > old else "fell"
    return f"{subject} {verb} from {figure('old', digits)} to {figure('new', digits)}{change}."


def _called(name: str, report: Report) -> str:
    if name in _COUNTS and report.words and (one := getattr(report.words, name.removesuffix("s"))):
        return getattr(report.words, name) or plural(one)
    return _NAMES.get(name, name)


def _change(ratio: float) -> str:
    return f"{rough(ratio)} times as high" if ratio >= 2 else f"by {share(abs(ratio - 1))}"
