"""Cells that do not mean what they say are read for what they mean, or else page one says that they are in doubt."""

from datetime import date, datetime, time, timedelta

import numpy as np
import pytest

from support.log_writers import COLUMNS, Xml, as_csv, as_ods, as_xlsx, events_of, notes_of, spec_for

_rng = np.random.default_rng(0)
#: Three units' rows, by unit and then by date.
ROWS = [
    (unit, date(2021, 1, 1) + timedelta(int(day)), float(_rng.integers(10, 900)))
    for unit in ("K-201", "P-101", "P-102")
    for day in np.sort(_rng.choice(1000, 14, replace=False))
]
BY_DATE, SHUFFLED = sorted(ROWS, key=lambda row: row[1]), [ROWS[index] for index in _rng.permutation(len(ROWS))]
EVENTS, HEADER = sorted((unit, str(day), cost) for unit, day, cost in ROWS), ("unit", "time", "cost")
SPEC = spec_for(columns=COLUMNS)


def once_each(rows, blank=None):
    return [(blank if place and rows[place - 1][0] == row[0] else row[0], *row[1:]) for place, row in enumerate(rows)]


def test_merged_cells_give_their_value_to_each_row_but_a_merged_cost_counts_once(project):
    def merge(book):
        [sheet] = book.worksheets()
        sheet.merge_range(1, 0, 3, 0, "A")
        sheet.merge_range(2, 2, 3, 2, 50)

    rows = [HEADER, (None, 1, 10), (None, 2), (None, 3), ("B", 4, 5)]
    spanning = '<table:table-cell table:number-rows-spanned="{}" office:value-type="{}" office:{}="{}"/>'
    covered = Xml("<table:covered-table-cell/>")
    ods = [
        HEADER,
        (Xml(spanning.format(3, "string", "string-value", "A")), 1, 10),
        (covered, 2, Xml(spanning.format(2, "float", "value", 50))),
        (covered, 3, covered),
        rows[-1],
    ]
    page = b"<table><tr><th>unit<th>time<th>cost<tr><td rowspan=3>A<td>1<td>10"
    page += b"<tr><td>2<td rowspan=2>50<tr><td>3<tr><td>B<td>4<td>5"
    for log in (as_xlsx({"Log": rows}, merge), as_ods(ods), page):
        events = events_of(project.check(SPEC, log))
        assert [event[:2] for event in events] == [("A", 1), ("A", 2), ("A", 3), ("B", 4)]
        assert np.nansum([event[2] for event in events]) == 65


@pytest.mark.parametrize(
    "rows",
    [
        once_each(ROWS),
        once_each(ROWS[::-1]),
        once_each(ROWS, '"'),
        [part for row in once_each(ROWS) for part in ([(row[0], "", "")] * bool(row[0])) + [("", *row[1:])]],
    ],
    ids=["blank", "newest first", "ditto", "on a row of its own"],
)
def test_a_unit_that_is_written_once_is_filled_down(project, rows):
    checked = project.check(SPEC, as_csv([HEADER, *rows]))
    assert events_of(checked) == EVENTS
    assert "filled_down" in notes_of(checked) and set(checked.fleet.exclusions) <= {"heading"}


def test_where_the_dates_do_not_show_that_the_spec_must_say_it(project):
    log = as_csv([HEADER, *once_each(sorted(SHUFFLED, key=lambda row: row[0]))])
    done = project.analyse(SPEC, log)
    assert done.data["excluded"] == {"no_unit": 39}
    assert done.finding("reading", rank=1)["settled_by"] == ["dataset.source.fill_down"]
    assert done.finding("time_between_events")["answer"] == "cannot_judge"
    assert events_of(project.check(spec_for({"fill_down": "unit"}, COLUMNS))) == EVENTS
    kept_blank = project.check(spec_for({"fill_down": []}, COLUMNS), as_csv([HEADER, *once_each(ROWS)]))
    assert kept_blank.fleet.exclusions == {"no_unit": 39}


def test_units_that_are_merely_missing_are_not_filled(project):
    rows = [(row[0] if place % 2 == 0 else "", *row[1:]) for place, row in enumerate(BY_DATE)]
    assert project.check(SPEC, as_csv([HEADER, *rows])).fleet.exclusions == {"no_unit": 21}


def lives(censored, **more):
    return {"dataset": {"kind": "lifetimes", "columns": {"time": "time"}, "censored": censored}} | more


@pytest.mark.parametrize(
    ("cell", "code", "failures"), [("0.0", 0, 1), ("0", "0.0", 1), ("0,00", 0, 1), ("00", 0, 2), ("1.000", 1, 2)]
)
def test_a_whole_number_is_one_code_with_or_without_its_point(project, cell, code, failures):
    fleet = project.check(lives({"status": code}), f"time;status\n5;{cell}\n7;2.0\n").fleet
    assert fleet.strata[0].n_events == failures


def test_a_blank_status_is_no_failure_unless_that_is_how_failures_are_written(project):
    log = "time,status\n1,F\n2,C\n3,\n4,NA\n"
    done = project.analyse(lives({"status": "C"}), log)
    assert (done.data["events"], done.data["excluded"]) == (1, {"no_status": 2})
    assert "did not say whether the item failed" in done.finding("rows_left_out", on_page_one=True)["text"]
    as_running = project.check(lives([{"status": "C"}, {"status": {"present": False}}])).fleet
    assert (as_running.n_units, as_running.strata[0].n_events) == (4, 1)
    as_a_cause = lives({"status": "C"}, colourings={"cause": {"column": "status", "otherwise": "unknown"}})
    assert project.check(as_a_cause).fleet.strata[0].n_events == 3
    assert project.check(lives({"status": "C"}), log.replace("F", "")).fleet.strata[0].n_events == 3


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize(
    "cell", [lambda day: day, lambda day: (day - date(1899, 12, 30)).days], ids=["dates", "serial numbers"]
)
def test_dates_that_a_spreadsheet_has_half_swapped_are_swapped_back(project, form, cell):
    def opened(day):
        return cell(date(day.year, day.day, day.month)) if day.day <= 12 else day.strftime(form)

    checked = project.check(SPEC, as_xlsx({"Log": [HEADER, *((u, opened(day), cost) for u, day, cost in SHUFFLED)]}))
    assert events_of(checked) == EVENTS
    assert "swapped_dates" in notes_of(checked)


@pytest.mark.parametrize(("rows", "form"), [(SHUFFLED, "%d-%b-%Y"), (BY_DATE, "%d/%m/%Y")])
def test_so_are_those_that_were_then_saved_as_text(project, rows, form):
    saved = [
        (u, date(d.year, d.day, d.month).strftime(form) if d.day <= 12 else f"{d:%d/%m/%Y}", c) for u, d, c in rows
    ]
    assert events_of(project.check(SPEC, as_csv([HEADER, *saved]))) == EVENTS


@pytest.mark.parametrize("order", [str, lambda row: row[1], lambda row: row[2]], ids=["unit", "date as text", "cost"])
def test_dates_that_were_sorted_in_another_way_are_not_swapped(project, order):
    days = np.random.default_rng(1).integers(0, 365, (600, 3))
    rows = [(f"U{u % 9}", f"{date(2021, 1, 1) + timedelta(int(day)):%d/%m/%Y}", cost) for u, day, cost in days]
    assert "mended" not in project.check(SPEC, as_csv([HEADER, *sorted(rows, key=order)])).fleet.reading


def test_date_cells_among_text_are_otherwise_left_alone(project):
    rows = [(u, day if place % 2 else f"{day:%d/%m/%Y}", cost) for place, (u, day, cost) in enumerate(SHUFFLED)]
    checked = project.check(SPEC, as_xlsx({"Log": [HEADER, *rows]}))
    assert (events_of(checked), checked.fleet.notes) == (EVENTS, [])


def test_each_spelling_of_a_date_has_its_own_order(project):
    def log(rows, american):
        return as_csv(
            [HEADER, *((u, day.strftime("%m/%d/%Y" if american(day) else "%d.%m.%Y"), c) for u, day, c in rows)]
        )

    assert events_of(project.check(SPEC, log(SHUFFLED, lambda day: day.year == 2022))) == EVENTS
    assert events_of(project.check(SPEC, log(BY_DATE, lambda day: day.day <= 12))) == EVENTS
    done = project.analyse(SPEC, log(SHUFFLED, lambda day: day.day <= 12))
    assert done.finding("worsening")["settled_by"] == ["dataset.source.date_order"]
    assert events_of(project.check(spec_for({"date_order": "month_first"}, COLUMNS))) == EVENTS


def test_time_cells_run_past_midnight_in_any_workbook(project):
    spec = spec_for(columns={"unit": "unit", "time": "time", "time_of_day": "at"})
    rows = [("unit", "time", "at"), *(("A", date(2021, 7, 18), timedelta(hours=hours)) for hours in (4.5, 24))]

    def as_times(book):
        book.worksheets()[0].write_column(1, 2, [4.5 / 24, 1], book.add_format({"num_format": "hh:mm"}))

    for log in (as_ods(rows), as_xlsx({"Log": rows}, as_times), as_xlsx({"Log": rows}, as_times, date_1904=True)):
        assert events_of(project.check(spec, log)) == [("A", "2021-07-18 04:30:00"), ("A", "2021-07-19")]
    rows[2] = ("A", date(2021, 7, 18), "noon")
    assert 'at "noon" is not a time of day' in project.refusal(
        spec, as_xlsx({"Log": [*rows, ("A", rows[1][1], time(9))]})
    )


def test_serial_numbers_count_from_their_own_workbooks_first_day(project):
    for name, options, serial in (("a", {}, 43835), ("b", {"date_1904": True}, 42374)):
        (project.folder / f"{name}.xlsx").write_bytes(as_xlsx({"Log": [("unit", "Date"), (name, serial)]}, **options))
    checked = project.check(spec_for("*.xlsx", {"unit": "unit", "time": "Date"}))
    assert events_of(checked) == [("a", "2020-01-05"), ("b", "2020-01-06")]


@pytest.mark.parametrize(
    "spell",
    [
        *(
            lambda t, form=form: t.strftime(form)
            for form in ("%Y%m%d%H%M%S", "%Y%m%d%H%M", "%Y%m%d%H", "%Y%m%d %H%M", "%y%m%d", "%d%m%Y", "%m%d%Y")
        ),
        *(
            lambda t, form=form: t.strftime(form)
            for form in ("%d%m%y", "%Y%j", "1%y%j", "%G-W%V-%u", "%Y-%m-%d-%H.%M.%S.%f")
        ),
        lambda t: int(f"{t:%d%m%Y}"),
        lambda t: f"/Date({(t - date(1970, 1, 1)).days * 86_400_000})/",
    ],
)
def test_dates_made_of_digits_are_no_ages(project, spell):
    log = as_csv([("unit", "Date", "cost"), *((unit, spell(day), cost) for unit, day, cost in ROWS)])
    assert events_of(project.check(spec_for(columns=COLUMNS | {"time": "Date"}), log)) == EVENTS


def test_numbers_in_a_column_of_dates_that_fit_no_form_withhold_the_findings(project):
    spec = spec_for(columns={"time": "Date"})
    done = project.analyse(spec, "Date\n" + "\n".join(str(737_000 + 31 * n) for n in range(30)))
    assert done.finding("reading", rank=1)["settled_by"] == ["dataset.source.date_numbers"]
    assert done.finding("forecast")["answer"] == "cannot_judge"
    assert not project.check(spec_for({"date_numbers": "none"}, {"time": "Date"})).fleet.notes


def test_ages_that_happen_to_look_like_dates_stay_ages(project):
    log = "unit,time,Year\nA,201203,2012\nA,202101,2021\n"
    assert events_of(project.check({}, log)) == [("A", 201203), ("A", 202101)]
    from_a_year = spec_for(columns={"unit": "unit", "time": "Year"}, observation={"start": 2010})
    assert events_of(project.check(from_a_year)) == [("A", 2012), ("A", 2021)]


@pytest.mark.parametrize("label", ["* {}", "{} Ergebnis", "Pumpe {} zusammen", "{}", ""])
@pytest.mark.parametrize("above", [False, True])
def test_subtotals_are_no_units(project, label, above):
    rows = [HEADER]
    for unit in ("K-201", "P-101", "P-102"):
        own = [row for row in ROWS if row[0] == unit]
        own.insert(0 if above else len(own), (label.format(unit), "", sum(row[2] for row in own)))
        rows += own
    checked = project.check(spec_for(columns=COLUMNS, observation={"start": "2021-01-01"}), as_csv(rows))
    assert (checked.fleet.n_units, checked.fleet.exclusions) == (3, {"totals_row": 3})


@pytest.mark.parametrize(
    ("label", "time", "reason"),
    [
        ("Asset: {}", "", "heading"),
        ("{} Average", "", "heading"),
        ("{} Count", 14, "totals_row"),
        ("{}", "Subtotal", "totals_row"),
    ],
)
def test_nor_are_other_rows_about_a_block(project, label, time, reason):
    rows = [
        part
        for place, row in enumerate(ROWS)
        for part in [(label.format(row[0]), time, "")] * (place % 14 == 0) + [row]
    ]
    checked = project.check(spec_for(columns=COLUMNS, observation={"start": "2021-01-01"}), as_csv([HEADER, *rows]))
    assert (checked.fleet.n_units, checked.fleet.exclusions) == (3, {reason: 3})


def test_an_order_with_no_date_yet_is_no_subtotal(project):
    assert project.check(SPEC, as_csv([HEADER, *ROWS, ("P-102", "", 70)])).fleet.exclusions == {"no_time": 1}


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#NAME?", "#WERT!"])
def test_a_spreadsheets_error_in_place_of_a_unit_is_named_with_the_key_that_settles_it(project, error):
    log = as_csv([HEADER, *ROWS, (error, *ROWS[0][1:])])
    assert f'has "{error}", a spreadsheet' in notes_of(project.check(SPEC, log))["formula_errors"]
    fleet = project.check({"dataset": {"source": {"path": "log.csv", "missing": [error]}, "columns": COLUMNS}}).fleet
    assert (fleet.n_units, fleet.exclusions, fleet.notes) == (3, {"no_unit": 1}, [])


@pytest.mark.parametrize("other", ["P101", "P 101", "P–101", "p-0101", "P_101", "\uff30\uff0d\uff11\uff10\uff11"])
def test_a_unit_under_two_spellings_is_named_with_the_key_that_settles_it(project, other):
    log = as_csv(
        [
            HEADER,
            *((other if row[0] == "P-101" and place % 3 == 0 else row[0], *row[1:]) for place, row in enumerate(ROWS)),
        ]
    )
    assert f'dataset.unit_codes: {{"{other}": "P-101"}}' in notes_of(project.check(SPEC, log))["split_units"]
    for meant, units in (("P-101", 3), (other, 4)):
        fleet = project.check(spec_for(columns=COLUMNS, unit_codes={other: meant})).fleet
        assert (fleet.n_units, fleet.notes) == (units, [])


def test_names_that_only_look_alike_get_no_note(project):
    assert not project.check({}, "unit,time\n1-11,1\n11-1,2\nP-10,3\nP-100,4\n1E3,5\n").fleet.notes


def test_units_that_a_spreadsheet_has_rounded_withhold_what_is_said_of_units(project):
    done = project.analyse(
        SPEC, as_csv([HEADER, *(("1E+11" if row[0] < "P" else "2,1E+11", *row[1:]) for row in ROWS)])
    )
    assert "several units may have become one" in done.finding("reading", rank=1)["text"]
    assert done.finding("leader")["settled_by"] == ["dataset.columns.unit"]


@pytest.mark.parametrize(("saved", "blank"), [((0, 0), 2), (("", 6), 1), ((0, 6), 0)])
def test_a_formula_with_no_saved_value_is_blank_and_said(project, saved, blank):
    def formulas(book):
        for row, value in enumerate(saved, 1):
            book.worksheets()[0].write_formula(row, 2, f"=B{row + 1}*3", None, value)

    checked = project.check(SPEC, as_xlsx({"Log": [HEADER, ("A", 1), ("A", 2)]}, formulas))
    assert np.isnan(checked.fleet.strata[0].rows.cost).sum() == blank
    assert ("unsaved_formulas" in notes_of(checked)) == bool(blank)


def test_zeros_for_a_date_and_a_dash_for_a_cost(project):
    checked = project.check(SPEC, "unit;time;cost\nA;14.01.2021; - \nA;00.00.0000;5\nA;15.01.2021;1,5\n")
    assert events_of(checked) == [("A", "2021-01-14", 0), ("A", "2021-01-15", 1.5)]
    assert checked.fleet.exclusions == {"placeholder_date": 1}


def test_what_was_mended_is_recorded_so_that_an_older_folder_is_not_held_to_it(project):
    rows = [HEADER, ("A", datetime(2021, 1, 14), "-")]
    assert "mended" in project.check(SPEC, as_csv(rows)).fleet.assumed
    assert "mended" not in project.check(SPEC, as_csv([HEADER, *ROWS])).fleet.assumed
