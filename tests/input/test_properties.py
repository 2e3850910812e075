"""Any log reads back the same from any form, and no bytes at all give a traceback."""

import csv
import gzip
import os
import sys
from datetime import datetime, timedelta

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from sojourn.cli import main
from sojourn.sources.durations import seconds_in
from support.log_writers import (
    COLUMNS,
    as_csv,
    as_html,
    as_json,
    as_mhtml,
    as_ods,
    as_parquet,
    as_printed,
    as_sqlite,
    as_xlsx,
    as_zip,
    events_of,
    spec_for,
)  # fmt: skip

# SOJOURN_EXAMPLES=5000 makes a search of it.
quick = settings(
    max_examples=int(os.environ.get("SOJOURN_EXAMPLES", 50)),
    derandomize=True,
    database=None,
    phases=[Phase.generate],
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
UNITS = ["A", "007", "Kühler 2", "NO", 'the "big" one', "a,b;c|d", "1E3", "Total", "=1+1"]
MONTHS = ["January", "February", "March", "April", "May", "June", "July", "August", "September", "October"]
MONTHS += ["November", "December"]
SPELLINGS = [
    lambda t: t.isoformat(),
    lambda t: f"{t:%d.%m.%Y %H:%M}",
    lambda t: f"{t.month}/{t.day}/{t.year} {(t.hour - 1) % 12 + 1}:{t:%M} {'AP'[t.hour // 12]}M",
    lambda t: f"{t:%d/%m/%y %H:%M:%S}",
    lambda t: f"{t:%Y%m%d%H%M%S}",
    lambda t: f"{t:%Y-%m-%d-%H.%M.%S}",
    lambda t: f"{t:%G-W%V-%uT%H:%M}",
    lambda t: f"{t:%d}-{MONTHS[t.month - 1][:3].upper()}-{t:%y %H:%M}",
    lambda t: f"{MONTHS[t.month - 1]} {t.day}, {t:%Y %H:%M}",
    lambda t: f"{t + timedelta(hours=5, minutes=30):%Y-%m-%d %H:%M}+05:30",
]
AMOUNTS = [
    lambda c: f"{c:.2f}",
    lambda c: f"${c:,.2f}",
    lambda c: f"({-c:,.2f})" if c < 0 else f"{c:,.2f}",
    lambda c: f"{c:,.2f} €".translate(str.maketrans(",.", ".,")),
    lambda c: f"{c:,.2f}".translate(str.maketrans(",.", "\u00a0,")),
]
moments = st.datetimes(datetime(1968, 1, 1), datetime(2024, 12, 31)).map(lambda t: t.replace(second=0, microsecond=0))
# The first day of 1970 stands for no date.
moments = moments.filter(lambda t: abs(t - datetime(1970, 1, 1)) > timedelta(2))
records = st.tuples(
    st.sampled_from(UNITS),
    moments,
    st.integers(-(10**5), 10**9).map(lambda cents: cents / 100),
    st.text("ab ,;\t|\"\n'é", max_size=8),
)
#: It settles the order of dates, which other rows may leave open.
SETTLING = ("A", datetime(1999, 1, 25, 13, 5), 1.5, "")
HEADER = ("unit", "time", "cost", "text")


def saved_as_text(draw, rows):
    spell, amount, pad = (draw(st.sampled_from(choices)) for choices in (SPELLINGS, AMOUNTS, ["", " "]))
    header = [draw(st.sampled_from([str.lower, str.upper, str.title]))(name) + pad for name in HEADER]
    order = draw(st.permutations(range(4)))
    lines = [header, *((pad + unit, spell(when), amount(cost) + pad, text) for unit, when, cost, text in rows)]
    trailing = [""] * draw(st.integers(0, 2))
    lines = [[line[index] for index in order] + trailing for line in lines]
    lines.insert(draw(st.integers(0, len(lines))), draw(st.sampled_from([[], [""] * 4])))
    titles = draw(st.lists(st.sampled_from([["Work orders; all, 2024"], ["Site", "North"], []]), max_size=3))
    delimiter = draw(st.sampled_from(",;\t|"))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    text = draw(st.sampled_from(["", f"sep={delimiter}\n"])) + as_csv(
        titles + lines, delimiter=delimiter, quoting=quoting
    )
    text = text.replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r"])))
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])))
    return draw(st.sampled_from([bytes, bytes, gzip.compress, lambda text: as_zip({"log.txt": text})]))(content)


@quick
@given(rows=st.lists(records, max_size=12), data=st.data())
def test_a_log_reads_back_the_same_from_any_form(project, rows, data):
    rows = data.draw(st.permutations([SETTLING, *rows]))
    typed = [as_json, as_parquet, as_ods, lambda r: as_json(r, lines=True), lambda r: as_xlsx({"Log": r}), as_sqlite]
    typed += [as_html, lambda r: as_mhtml(as_html(r))]
    write, source, content = data.draw(st.none() | st.none() | st.sampled_from(typed)), "log.csv", None
    if write is as_sqlite:
        as_sqlite(project.folder / "plant.db", [HEADER, *rows])
        source = {"url": "sqlite:///plant.db", "table": "log"}
    else:
        content = write([HEADER, *rows]) if write else saved_as_text(data.draw, rows)
    expected = sorted((unit, str(when).removesuffix(" 00:00:00"), cost) for unit, when, cost, _ in rows)
    every_row = {"start": "first_event", "end": "last_event"}
    assert events_of(project.check(spec_for(source, COLUMNS, observation=every_row), content)) == expected


@quick
@given(rows=st.lists(records, min_size=3, max_size=12), data=st.data())
def test_a_log_reads_back_the_same_however_it_is_cut_up(project, rows, data):
    """Into sources of different forms and names, with its dates over five columns and its costs over two."""
    header, cut = ("unit", *"YMDhn", "a", "b"), data.draw(st.integers(1, len(rows) - 1))
    cells = [(unit, *when.timetuple()[:5], int(cost), 0.25) for unit, when, cost, _ in rows]
    styles = ["sqlcmd"] + ([] if any("|" in row[0] for row in rows) else ["sap", "psql", "mysql"])
    (project.folder / "list.txt").write_bytes(as_printed([header, *cells[:cut]], data.draw(st.sampled_from(styles))))
    book = as_xlsx({f"{n}": [("Asset", *header[1:]), row] for n, row in enumerate(cells[cut:])})
    source = ["list.txt", {"path": "log.csv", "sheet": "all", "rename": {"Asset": "unit"}}]
    columns = {"unit": "unit", "time": list("YMDhn"), "cost": ["a", "b"]}
    spec = spec_for(source, columns, observation={"start": "first_event", "end": "last_event"})
    expected = sorted((unit, str(when).removesuffix(" 00:00:00"), int(cost) + 0.25) for unit, when, cost, _ in rows)
    assert events_of(project.check(spec, book)) == expected


@quick
@given(seconds=st.integers(0, 10**8))
def test_a_length_of_time_reads_back_the_same_in_any_spelling(seconds):
    (days, hours), (minutes, rest) = divmod(seconds // 3600, 24), divmod(seconds % 3600, 60)
    clock = f"{minutes:02}:{rest:02}"
    spellings = [str(timedelta(seconds=seconds)), f"{seconds // 3600}:{clock}", f"{days}.{hours:02}:{clock}"]
    spellings += [f"P{days}DT{hours}H{minutes}M{rest}S", f"{days}d {hours}h {minutes}m {rest}s", f"{seconds} Sekunden"]
    assert {seconds_in(cell) for cell in spellings} == {seconds}


def status(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["sojourn", *map(str, arguments)])
    with pytest.raises(SystemExit) as ended:
        main()
    return ended.value.code


def damaged(samples, pieces):
    """Wholly random bytes seldom get past the first check, so most are a good file with some changed."""

    def spliced(content, edits):
        for place, length, piece in edits:
            place %= len(content) + 1
            content = content[:place] + piece + content[place + length :]
        return content

    piece = st.binary(max_size=3) | st.sampled_from(pieces)
    edits = st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 4), piece), min_size=1, max_size=4)
    return (
        st.binary(max_size=200)
        | st.builds(spliced, st.sampled_from(samples), edits)
        | st.builds(spliced, st.just(samples[0]), edits)
    )


GOOD = [HEADER, SETTLING, ("B", datetime(2001, 2, 3), 2.0, "x"), ("A", datetime(2002, 2, 3), 3.0, "y")]
LOGS = [as_csv(GOOD).encode(), as_json(GOOD), as_json(GOOD, lines=True), as_parquet(GOOD), as_ods(GOOD)]
LOGS += [gzip.compress(LOGS[0], mtime=0), as_csv(GOOD).encode("utf-16"), b"unit;time;cost;text\nA;1,5;2;x\nB;3;4;y\n"]
LOGS += [as_zip({"log.csv": LOGS[0]}), as_xlsx({"Log": GOOD}), as_printed(GOOD, "sap"), as_printed(GOOD, "sqlcmd")]
PAGES = [as_html(GOOD), as_mhtml(as_html(GOOD))]
PAGE_PIECES = [
    *(b"<table>", b"</table>", b"<tr>", b"<td rowspan=2>", b"<td colspan=0>", b"<td colspan=-1 rowspan=x>", b"<!--"),
    *(b"&#0;", b"&#xD800;", b"<script>", b"<meta charset=utf-16>", b"<meta charset=rot13>", b"=\n", b"\n--", b"\0"),
    *(b'<Worksheet ss:Name="a">', b'<Row ss:Index="9">', b'<Cell ss:Index="5" ss:MergeDown="3">', b"<![CDATA["),
]
CELL_PIECES = [
    *"0123456789",
    *"-/.:, TWQPhdm+",
    "2021",
    "12",
    "00",
    "9999",
    "Feb",
    "days ",
    "/Date(",
    ")/",
    "é",
    "١",
    "e9",
]
LOG_PIECES = [
    b"---",
    b'"',
    b",",
    b"\n",
    b"\r",
    b"\0",
    b"-",
    b"9999",
    b"e9",
    b"NA",
    b"\xff\xfe",
    b"{",
    b"[",
    b"Total",
    b"*",
    b"^a$",
]
SPEC = b"""version: 1
dataset:
  kind: events
  source: {path: log.csv, delimiter: ",", header_row: 1, encoding: utf-8, time_zone: UTC}
  columns: {unit: unit, time: time, cost: cost}
  where: {cost: {min: 0}, unit: {matches: "[AB]"}}
window: {last: 240 months}
colourings: {c: {column: text, top: 1, otherwise: unknown}}
"""
SPEC_PIECES = [
    b"&a ",
    b"*a",
    b"!!",
    b"\t",
    b"\n",
    b": ",
    b"{",
    b"[",
    b"]",
    b'"',
    b"\\",
    b"<<",
    b"? ",
    b"~",
    b"\n---\n",
    b"99999",
]


@quick
@given(log=damaged(LOGS, LOG_PIECES))
def test_any_bytes_as_a_log_give_a_result_or_status_2(project, monkeypatch, log):
    spec = project.write(spec_for(columns=COLUMNS), log)
    assert status(monkeypatch, "check", spec) in (0, 2)


@quick
@given(log=damaged(PAGES, PAGE_PIECES))
def test_any_bytes_as_a_web_page_give_a_result_or_status_2(project, monkeypatch, log):
    assert status(monkeypatch, "check", project.write(spec_for(columns=COLUMNS), log)) in (0, 2)


cells = st.lists(st.sampled_from(CELL_PIECES), max_size=9).map("".join) | st.text(max_size=12)


@quick
@given(
    rows=st.lists(st.tuples(cells, cells), min_size=1, max_size=4), role=st.sampled_from(["downtime", "end", "time"])
)
def test_any_text_as_a_date_or_a_duration_gives_a_result_or_status_2(project, monkeypatch, rows, role):
    rows = [("2021-01-13" if role != "time" else when, length) for when, length in rows]
    spec = spec_for(columns={"time": "Date"} | ({} if role == "time" else {role: "other"}), on_bad_rows="exclude")
    log = as_csv([("Date", "other"), *rows]).encode(errors="replace")
    assert status(monkeypatch, "check", project.write(spec, log)) in (0, 2)


@quick
@given(spec=damaged([SPEC], SPEC_PIECES))
def test_any_bytes_as_a_spec_give_a_result_or_status_2(project, monkeypatch, spec):
    path = project.write({}, LOGS[0])
    path.write_bytes(spec)
    assert status(monkeypatch, "check", path) in (0, 2)


@quick
@given(log=damaged(LOGS, LOG_PIECES))
def test_any_bytes_given_to_init_give_a_spec_or_status_2(project, monkeypatch, log):
    project.write({}, log).unlink()
    assert status(monkeypatch, "init", project.folder / "log.csv", "--spec", project.folder / "spec.yaml") in (0, 2)
