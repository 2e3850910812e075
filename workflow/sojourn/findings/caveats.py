"""What page one must say of the log itself: rows and units that are missing, and rows that are not what they seem."""

from collections.abc import Iterator

import numpy as np

from sojourn.findings.estimate_wording import limits, point
from sojourn.findings.finding import Finding
from sojourn.histories.stratum import Fleet
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results
from sojourn.spec.analysis import Analysis
from sojourn.steps.products import Estimate, Reading
from sojourn.wording.numbers import UNITS_OF_TIME, counted, days_in_words, number, share, span
from sojourn.wording.sentences import LONGEST_NAME, at_most, series, shortened

#: The rows that are left out for these reasons could change the findings: what is wrong with them, and the key to set.
_REASONS = {
    "bad_row": ("could not be read, or had a unit that the register lacks", "dataset.on_bad_rows"),
    "no_unit": ("named no unit", "dataset.columns.unit"),
    "no_time": ("had no time", "dataset.columns.time"),
    "no_status": ("did not say whether the item failed", "dataset.censored"),
    "placeholder_date": ("had a date that stands for a missing one", "dataset.source"),
    "future_date": ("had a date in the future", "dataset.source"),
    "stray_date": ("lay far outside the span in which the log was kept", "dataset.observation"),
    "during_outage": ("fell inside an outage", "dataset.outages"),
}
#: These count too where a register, and no window in the spec, is what they lie outside.
_OF_A_REGISTER = {
    "before_observation": ("came before the register's date for the unit's start", "dataset.units"),
    "after_observation": ("came after the register's date for the unit's end", "dataset.units"),
}
#: They could matter from this share of the rows on. A single impossible date would have, had it been kept.
_COULD_MATTER, _ALWAYS = 0.01, {"placeholder_date", "future_date", "stray_date"}


def rows_left_out(fleet: Fleet, analysis: Analysis) -> Iterator[Finding]:
    dataset, reasons = analysis.dataset, dict(_REASONS)
    for side, reason in zip(("start", "end"), _OF_A_REGISTER, strict=True):
        if dataset.units and dataset.observation.says(side, "auto"):
            reasons[reason] = _OF_A_REGISTER[reason]
    lost = {reason: rows for reason, rows in fleet.exclusions.items() if reason in reasons}
    total = sum(lost.values())
    part = total / max(total + int(np.sum(fleet.excluded < 0)), 1)
    if part < _COULD_MATTER and not _ALWAYS & set(lost):
        return
    why = series(
        f"{number(rows) if len(lost) > 1 else 'it' if total == 1 else 'they'} {reasons[reason][0]}"
        for reason, rows in lost.items()
    )
    keys = [reasons[reason][1] for reason in lost] + ["dataset.units.unlisted"] * bool(
        dataset.units and "bad_row" in lost
    )
    told = any(note.kind == "ageless_items" for note in fleet.notes)
    yield Finding.of(
        "rows_left_out",
        "yes",
        f"{counted(total, 'row')} ({share(part)}) {'was' if total == 1 else 'were'} left out: {why}.",
        _lines(fleet, set(lost)),
        "If they are real failures, every count and rate here is too low."
        if part >= _COULD_MATTER and not told
        else None,
        "To keep units that the register lacks, set dataset.units.unlisted: keep."
        if "dataset.units.unlisted" in keys
        else None,
        size=Estimate.of("share", part),
        settled_by=tuple(dict.fromkeys(keys)),
    ).competing("caveat", part)


def _lines(fleet: Fleet, reasons: set[str]) -> str:
    lines = fleet.left_out.line[fleet.left_out_for(reasons)].tolist()
    if fleet.left_out.files:
        return "tables/excluded_rows.csv has their lines."
    return f"See line{'s' * (len(lines) > 1)} {series(at_most(list(map(str, lines)), 4))}."


def caveats(results: Results) -> Iterator[Finding]:
    overview, stratum = results.overall("overview"), results.stratum
    if not overview or not stratum.histories:
        return
    for colouring, reading in overview.outcomes.readings.get(results.index, ()):
        source = next(each for each in results.step("data_checks") if each.colouring == colouring)
        if reading.kind in ("schedule", "repeat_visits"):
            yield _of_a_reading(source, reading)
        elif reading.kind == "parts":
            yield Finding.of(
                "parts",
                "yes",
                f"The kinds in “{shortened(str(colouring), LONGEST_NAME)}” look like parts with ages of their own.",
                f"Failures of {reading.subject} follow the time since the last of their own kind far better than the",
                "time since the unit's last event. Set parts: true on it for each part's life.",
                source=source,
                size=Estimate.of("colours", reading.events),
                settled_by=reading.settled_by,
            ).competing("caveat")
    if unseen := overview.one("unseen_units", "overview"):
        yield Finding.of(
            "unseen_units",
            "yes",
            "Units that never had an event are missing from the log.",
            f"Beside the {number(len(stratum.units))} in it there are likely {point(unseen)} more",
            f"({limits(unseen)}), or still more if units differ.",
            "Figures for the whole fleet hold, but those for a unit are too gloomy.",
            "List every unit in dataset.units.",
            size=unseen,
            settled_by=("dataset.units",),
        ).competing("caveat")
    if (until := stratum.watch.complete_until) is not None and not stratum.watch.stops:
        date = str(stratum.clock.written(until))[:10]
        yield Finding.of(
            "incomplete_end",
            "yes",
            "The last weeks of the log look incomplete.",
            "Rows thin out towards its end, as when jobs are entered some time after they are done. The time after",
            f"{date} is left out of the trends and of what the forecast is fitted to.",
            size=Estimate.of("length", float(stratum.histories.end.max()) - until),
            subject=date,
            settled_by=("window.to",),
        ).competing("caveat")
    if stratum.rows.open is not None and (rows := len(np.unique(stratum.rows.row[stratum.rows.open]))):
        stated = results.analysis.dataset.open is not None
        claim = f"{counted(rows, 'row')} {'is' if rows == 1 else 'are'} still open."
        yield Finding.of(
            "open_orders",
            "yes",
            claim if stated else f"The newest rows have no cost yet: {number(rows)} look like open orders.",
            "Totals have only what is booked so far.",
            "Trends and the forecast take such jobs to cost what closed ones do.",
            None if stated else "To say which rows are open, set dataset.open.",
            size=Estimate.of("rows", rows),
            settled_by=() if stated else ("dataset.open",),
        ).competing("caveat")


def _of_a_reading(source: StepResult, reading: Reading) -> Finding:
    stratum, length = source.stratum, reading.length or 0
    calendar = stratum.clock.calendar
    long = days_in_words(length * calendar.unit) if calendar else span(length, stratum.clock.unit or UNITS_OF_TIME)
    if reading.kind == "schedule":
        who = f"“{shortened(reading.subject, LONGEST_NAME)}” runs" if reading.subject else "Some events run"
        said = [
            f"{who} like a schedule, about every {long}.",
            f"If that is planned work, {number(reading.events)} of them are not failures.",
            "Say which they are in dataset.planned.",
        ]
    else:
        setting = long if calendar else f"{length:g}"
        said = [
            f"Many rows follow another of the same unit's within {long}.",
            f"About {number(reading.events)} more do so than the longer gaps explain.",
            f"If they are further orders for one fault, set dataset.merge_within: {setting}.",
        ]
    size, keys = Estimate.of("length", length), reading.settled_by
    found = Finding.of(
        "schedule" if reading.kind == "schedule" else "repeat_visits",
        "yes",
        *said,
        source=source,
        size=size,
        subject=reading.subject,
        settled_by=keys,
    )
    return found.competing("caveat")
