"""Say what was guessed about the data, and withhold the findings that rest on it.

A guess is a key that the spec lists as `unconfirmed`, or cells whose meaning their reader could not settle.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from sojourn.findings.finding import Finding, aside
from sojourn.histories.stratum import Fleet
from sojourn.spec.analysis import Analysis
from sojourn.spec.base_model import listed
from sojourn.spec.finding_kinds import FindingKind
from sojourn.wording.sentences import LONGEST_NAME, at_most, joined, series, shortened

#: The kinds of finding that a guess can withhold, with what each is about. The others speak of the log itself.
_TOPICS = {
    "the trend": ("worsening", "improving", "change", "curved_trend", "strata_worsening"),
    "the seasons": ("season",),
    "the trend in cost": ("rising_cost",),
    "who has more than their share": ("leader", "strata_share"),
    "the share of planned work": ("planned_share",),
    "the time between failures": ("time_between_events", "strata_shortest"),
    "the forecast": ("forecast", "strata_forecast", "spares"),
    "replacement": ("replacement", "strata_replacement"),
    "wear": ("wear", "changing_hazard", "not_poisson", "meter"),
    "how long items last": ("life",),
    "the rate": ("rate",),
    "whether groups differ": ("groups_differ", "strata_units_differ"),
    "what goes with more failures": ("driver", "strata_drivers"),
    "what to look at next": ("watch_list",),
    "the interventions": ("intervention", "strata_intervention"),
    "coincidences": ("coincidences", "strata_coincidences"),
    "the mix of events": ("mix_drift", "cause_time"),
    "the models": ("rejected_assumption", "model_summary"),
}
_TOPIC_OF = {kind: topic for topic, kinds in _TOPICS.items() for kind in kinds}
_OF_COST, _OF_DOWNTIME = ("the trend in cost", "who has more than their share"), ("the time between failures",)
_OF_ATTRIBUTES = ("what goes with more failures", "what to look at next")
#: The topics that rest on a key. Every topic rests on any other key of the dataset.
_RESTING = {
    "dataset.columns.cost": _OF_COST,
    "dataset.open": ("the trend in cost",),
    "dataset.columns.downtime": _OF_DOWNTIME,
    "dataset.columns.end": _OF_DOWNTIME,
    "dataset.downtime_unit": _OF_DOWNTIME,
    "dataset.columns.group": ("who has more than their share", "whether groups differ"),
    "dataset.covariates": _OF_ATTRIBUTES,
    "dataset.units.columns.size": ("who has more than their share", *_OF_ATTRIBUTES),
    "dataset.columns.unit": tuple(topic for topic in _TOPICS if topic != "the seasons"),
    "dataset.unit_codes": (
        "who has more than their share",
        "the time between failures",
        "wear",
        "replacement",
        "the models",
    ),
}
#: For each key, the question if the spec gives it a value, and that if it does not.
_QUESTIONS = {
    "dataset.kind": ("Are the rows {}?", ""),
    "dataset.columns.unit": ("Is the unit, the asset that fails, named by {}?", "Does no column name the unit?"),
    "dataset.columns.time": ("Does {} give the time of each failure?", ""),
    "dataset.columns.cost": ("Is {} what was really spent?", "Does no column give the cost?"),
    "dataset.columns.downtime": ("Is {} the downtime?", "Does no column give the downtime?"),
    "dataset.columns.end": ("Is {} when the unit ran again?", "Does no column say when the unit ran again?"),
    "dataset.columns.count": ("Does {} count the failures in each row?", "Does each row stand for just one?"),
    "dataset.columns.entry": ("Is {} the age on entering observation?", "Was each item watched from new?"),
    "dataset.columns.last_good": ("Is {} when each item was last seen working?", "Is each time of failure exact?"),
    "dataset.columns.meter": ("Is {} the reading of the unit's meter?", "Does no column give a meter's reading?"),
    "dataset.columns.start": ("Is {} when each item's life began?", "Is each time the length of a life?"),
    "dataset.downtime_unit": ("Is the downtime in {}?", "Is the downtime in the unit of the times?"),
    "dataset.censored": ("Had the items with {} not failed?", "Had every item failed?"),
    "dataset.planned": ("Are the rows with {} planned work?", "Is none of the work planned?"),
    "dataset.where": ("Are the rows with {} the ones to count?", "Is every row a real event?"),
    "dataset.open": ("Are the rows with {} still open?", "Is every order closed?"),
    "dataset.gaps": ("Is each time the gap since the unit's last row?", "Is each time counted from 0?"),
    "dataset.source.sheet": ("Is the log in the sheet {}?", ""),
    "dataset.source.table": ("Is the log in the table {}?", ""),
    "dataset.source.date_order": ("Are the dates written {}?", ""),
    "dataset.source.decimal": ("Is the decimal mark a {}?", ""),
}
_KEYWORDS = {
    "events": "events on repairable units",
    "lifetimes": "the lives of separate items",
    **{f"{part}_first": f"{part} first" for part in ("day", "month", "year")},
    **{word: word for word in ("point", "comma", "minutes", "hours", "days")},
}
#: The notes that belong on page one: a headline, and the key that is in doubt unless the matter was settled.
_NOTES = {
    "filled_down": ("Rows with no unit were given the one above them.", None),
    "swapped_dates": ("Dates that a spreadsheet had swapped were put right.", None),
    "passed_over": ("Some sheets that could hold records were not read.", None),
    "unsaved_formulas": ("Some formulas have no saved value.", None),
    "none_censored": ("No item is taken to be still running.", None),
    "ageless_items": ("Many items have no age.", "dataset.columns.time"),
    "totals": ("The rows are taken as totals.", None),
    "assumed_end": ("It is not known how long the items still running have run.", None),
    "meter_faults": ("Some meter readings were not taken as they stand.", None),
    "unmetered_units": ("The use of some units is not known.", None),
    "backward_meter": (
        "The times look like readings of a meter that was replaced or misread.",
        "dataset.columns.meter",
    ),
    "unit_spellings": ("A unit may have two spellings.", None),
    "split_units": ("A unit may have two spellings.", "dataset.unit_codes"),
    "rounded_units": ("Several units may share one name.", "dataset.columns.unit"),
    "blank_units": ("Many rows name no unit.", "dataset.source.fill_down"),
    "unsure_dates": ("Some dates may have day and month swapped.", "dataset.source.date_order"),
    "numbers_for_dates": ("The times may be dates that were read as numbers.", "dataset.source.date_numbers"),
}
_MOST_VALUES = 4


class Guesses(NamedTuple):
    """The keys that are in doubt, and the findings that say so."""

    keys: tuple[str, ...]
    findings: list[Finding]

    @classmethod
    def of(cls, fleet: Fleet, analysis: Analysis) -> "Guesses":
        found = [*_draft(analysis), *_of_notes(fleet)]
        return cls(tuple(dict.fromkeys(key for finding in found for key in finding.settled_by)), found)

    def weighed(self, finding: Finding) -> Finding:
        """The finding as it is, or `cannot_judge` and off the page if it rests on a guess."""
        topic = _TOPIC_OF.get(finding.kind)
        if not topic or not (keys := [key for key in self.keys if _rests_on(key, topic, finding.colouring)]):
            return finding
        claim = f"Nothing can be said yet of {topic}."
        return replace(
            Finding.of(finding.kind, "cannot_judge", claim, f"It rests on a guess: settle {series(keys)}."),
            colouring=finding.colouring,
            step=finding.step,
            settled_by=tuple(dict.fromkeys((*keys, *finding.settled_by))),
        )


def rests_on_a_guess(kind: FindingKind, findings: Iterable[Finding]) -> bool:
    """Whether findings of this kind rest on a guess that these findings tell of."""
    keys = (key for finding in findings if finding.priority == "draft" for key in finding.settled_by)
    return any(_rests_on(key, _TOPIC_OF[kind], None) for key in keys)


def _rests_on(key: str, topic: str, colouring: str | None) -> bool:
    if key.startswith("colourings."):
        return key == f"colourings.{colouring}"
    return topic in _RESTING.get(key, _TOPICS)


def _withheld(keys: tuple[str, ...]) -> str:
    topics = [topic for topic in _TOPICS if any(_rests_on(key, topic, None) for key in keys)]
    if 0 < len(topics) <= _MOST_VALUES:
        return f"Until then nothing is said of {series(topics, 'or of')}."
    return "Until then the findings that rest on it are withheld, and the figures further on may be wrong."


def _draft(analysis: Analysis) -> Iterator[Finding]:
    if keys := tuple(dict.fromkeys(analysis.unconfirmed or ())):
        dumped = analysis.model_dump(mode="json", exclude_none=True)
        claim = (
            f"This is a draft: it rests on {'a guess' if len(keys) == 1 else f'{len(keys)} guesses'} about the data."
        )
        remedy = f"Check {series(keys)} in the spec, and take {'it' if len(keys) == 1 else 'each'} out of unconfirmed."
        questions = (question(key, _value_at(dumped, key)) for key in keys)
        yield Finding.of("draft", "yes", claim, *questions, remedy, aside(_withheld(keys)), settled_by=keys).competing(
            "draft"
        )


def _of_notes(fleet: Fleet) -> Iterator[Finding]:
    for kind, (claim, key) in _NOTES.items():
        if notes := [note for note in fleet.notes if note.kind == kind]:
            keys = (key,) if key else ()
            detail = joined(*notes[:2], _withheld(keys) if key else None)
            yield Finding.of("reading", "yes", claim, detail, subject=kind, settled_by=keys).competing(
                "draft" if key else "caveat"
            )


def _value_at(dumped: Any, key: str) -> Any:
    for part in key.split("."):
        dumped = listed(dumped)[0]
        dumped = dumped.get(part) if isinstance(dumped, dict) else None
    return dumped


def question(key: str, value: Any) -> str:
    """What a reader must know to confirm that this key has this value, which is as in a dumped spec."""
    given, absent = _QUESTIONS.get(key, ("", ""))
    if value in (None, False, [], ()):
        return absent or f"Is it right that {key} is not set?"
    if not given:
        return f"Is {key} right?" if isinstance(listed(value)[0], dict) else f"Is {key} {_in_words(value)}?"
    return given.format(
        _in_words(value) if key.startswith("dataset.columns") else _KEYWORDS.get(str(value)) or _in_words(value)
    )


def _in_words(value: Any, last: str = "and") -> str:
    if isinstance(value, list | tuple):
        return series(at_most([_in_words(each) for each in value], _MOST_VALUES), last)
    if not isinstance(value, dict):
        return f"“{shortened(str(value), LONGEST_NAME)}”"
    tests = {"not": "other than", "matches": "like", "min": "from", "max": "up to"}
    return series(
        ("filled" if rule else "blank") if name == "present" else f"{tests.get(name, name)} {_in_words(rule, 'or')}"
        for name, rule in value.items()
    )
