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
from support.log_writers import COLUMNS, as_csv, as_json, as_ods, as_parquet, as_sqlite, as_xlsx, events_of, spec_for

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
    return gzip.compress(content) if draw(st.booleans()) else content


@quick
@given(rows=st.lists(records, max_size=12), data=st.data())
def test_a_log_reads_back_the_same_from_any_form(project, rows, data):
    rows = data.draw(st.permutations([SETTLING, *rows]))
    typed = [as_json, as_parquet, as_ods, lambda r: as_json(r, lines=True), lambda r: as_xlsx({"Log": r}), as_sqlite]
    write, source, content = data.draw(st.none() | st.none() | st.sampled_from(typed)), "log.csv", None
    if write is as_sqlite:
        as_sqlite(project.folder / "plant.db", [HEADER, *rows])
        source = {"url": "sqlite:///plant.db", "table": "log"}
    else:
        content = write([HEADER, *rows]) if write else saved_as_text(data.draw, rows)
    expected = sorted((unit, str(when).removesuffix(" 00:00:00"), cost) for unit, when, cost, _ in rows)
    every_row = {"start": "first_event", "end": "last_event"}
    assert events_of(project.check(spec_for(source, COLUMNS, observation=every_row), content)) == expected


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
LOG_PIECES = [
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
