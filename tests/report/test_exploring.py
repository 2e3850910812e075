"""Pointing at charts, filtering tables and opening units' histories, on a simulated log with misleading names."""

import html
import re
from datetime import date, timedelta
from types import SimpleNamespace

import pytest
from markupsafe import Markup

from sojourn.findings.finding import Finding
from sojourn.report.render import unit_links
from sojourn.report.view import unit_histories
from sojourn.wording.vocabulary import Vocabulary
from support.analysis import Project, words_of

NAMES = ["A", "1", "2", "<b>", "unit", "and"]
SITES = ("North", "South")
#: By site and unit. The two sites have units of the same names.
EVENTS = {(site, name): 8 + place + 20 * (site == "South") for site in SITES for place, name in enumerate(NAMES)}
EVENTS |= {("North", "A"): 130, ("South", "1"): 90}


def day(event, n):
    return date(2020, 1, 2) + timedelta(event * 1000 // n)


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("exploring"))
    rows = [
        f"{name},{site},{day(k, n)},{'Seal' if k % 3 else 'Belt'},{'CM' if k % 4 else 'PM'},{100 + k},{k % 5 + 1}\n"
        for (site, name), n in EVENTS.items()
        for k in range(n)
    ]
    dataset = {
        "columns": {"unit": "unit", "time": "time", "cost": "cost", "downtime": "hours"},
        "downtime_unit": "hours",
        "planned": {"type": "PM"},
        "observation": {"start": "2020-01-01", "end": "2022-12-31"},
    }
    spec = {"dataset": dataset, "by": "site", "colourings": {"part": {"column": "part"}}}
    log = "unit,site,time,part,type,cost,hours\n" + "".join(rows)
    return project.analyse(spec | {"tests": ["homogeneity"], "models": []}, log, formats=["html"])


def histories(done):
    return dict(re.findall(r'<article id="([^"]*)">(.*?)</article>', done.html, re.S))


def links(markup):
    found = re.findall(r'<a class="unit" href="#([^"]*)">(.*?)</a>', markup)
    return [(html.unescape(name), anchor) for anchor, name in found]


def test_each_name_leads_to_the_history_of_that_unit_in_that_stratum(done):
    every, seen = histories(done), set()
    for site, chapter in re.findall(r'id="stratum-\d+">(\w+)(.*?)(?=id="stratum-|id="methods")', done.html, re.S):
        for name, anchor in links(chapter):
            text = words_of(every[anchor].replace("<bdi>", "").replace("</bdi>", ""))
            assert f"Unit {name}, in {site} Watched from 2020-01-01 to 2022-12-31." in text
            assert f"It had {EVENTS[site, name]} events" in text
            seen.add((site, name))
    assert seen == set(EVENTS) and len(every) == len(EVENTS)


def test_a_history_has_the_logs_totals_and_its_latest_events(done):
    [text] = [words_of(each) for each in histories(done).values() if "130 events" in each]
    assert f"97 failures and 33 planned. Its cost was {sum(range(100, 230)):,} and its downtime was 16 days." in text
    latest = f"{day(129, 130)} Belt failure 229 5 {day(128, 130)} Seal planned 228 4 "
    assert f"Date part Work Cost Downtime (hours) {latest}" in text
    assert text.endswith(f"{day(30, 130)} Belt failure 130 1 30 earlier events are not listed.")


def test_a_unit_that_never_failed_has_a_history(project):
    (project.folder / "units.csv").write_text("unit\nbusy\nidle\n")
    register = {"source": "units.csv", "columns": {"unit": "unit"}}
    dataset = {"time_unit": "hours", "observation": {"start": 0, "end": 1500}, "units": register}
    log = "unit,time\n" + "".join(f"busy,{100 * k}\n" for k in range(1, 14))
    done = project.analyse({"dataset": dataset, "tests": [], "models": []}, log, formats=["html"])
    idle = histories(done)[dict(links(done.html))["idle"]]
    assert words_of(idle).endswith("idle Watched from 0 to 1,500 hours. It had no events.")


def test_the_histories_of_a_page_are_bounded_and_counts_for_months_get_no_days(project, monkeypatch):
    monkeypatch.setattr(unit_histories, "MOST_LISTED_IN_ALL", 100)
    monkeypatch.setattr(unit_links, "MOST_HISTORIES", 25)
    log = "unit,time,n\n" + "".join(f"u{u},2020-{month:02}-01,2\n" for u in range(300) for month in range(1, 13))
    spec = {"dataset": {"columns": {"unit": "unit", "time": "time", "count": "n"}}, "tests": [], "models": []}
    done = project.analyse(spec, log, formats=["html"])
    every = histories(done)
    assert len(every) == 25 and every.keys() == {anchor for _, anchor in links(done.html)}
    listed = "Month Events 2020-12 2 2020-11 2 2020-10 2 2020-09 2 16 earlier events are not listed."
    assert all(words_of(each).endswith(listed) for each in every.values())
    assert "have no link to a history" in done.text


def linker(names, nouns=(), for_print=False):
    stratum = SimpleNamespace(name="Unit 2", units=names, groups=(), histories=True)
    report = SimpleNamespace(fleet=SimpleNamespace(strata=[stratum]), worded=Vocabulary(dict(nouns)))
    return unit_links.UnitLinks(report, for_print)


@pytest.mark.parametrize(
    "sentence",
    [
        "Unit [1] has failures 2 times as often as the other units (1 to 2). A unit and its size count.",
        "Look first at units [A], [<b>], [unit] and 2 more.",
        "Look first at units [1], [A, east] and [and]. A list of 2 units had 1 of 2.",
        "Unit [unit] costs 1.2 times as much. The lowest is 1, for unit [A].",
        "That gives each unit 2 failures, or 1 per unit and year. Of 5 units 2 and 1 differ.",
        "Unit 1.5, unit 12, unit A-7 and “Unit A” are not in the log, and Unit 2 is a stratum.",
        "Look first at “Seal” (left) on [A] and “Belt” on [2].",
        "Look first at pumps [A] and [1]. Pump [A] is worse.",
    ],
)
def test_only_the_names_in_a_sentence_become_links(sentence):
    names, text = (*NAMES, "A, east"), re.sub(r"[\[\]]", "", sentence)
    finding = Finding.of("watch_list", "yes", text)
    linked = linker(names, {"unit": "pump", "units": "pumps"}).in_finding(text, finding)
    assert html.unescape(re.sub("<a [^>]*>(.*?)</a>", r"[\1]", str(linked))) == sentence and "<b>" not in linked
    assert all(anchor == f"unit-0-{names.index(name)}" for name, anchor in links(linked))
    assert linker(names, for_print=True).in_finding(text, finding) == Markup.escape(text)


def test_names_that_a_sentence_shortens_alike_are_told_apart_by_the_subject():
    names = ["x", *(f"{'x ' * 70}{k}{' y' * 70}" for k in range(2))]
    text = f"Unit {unit_links.shortened(names[2], unit_links.LONGEST_NAME)} is worst."
    of_second, of_neither = (Finding.of("leader", "yes", text, subject=subject) for subject in (names[2], None))
    assert [anchor for _, anchor in links(linker(names).in_finding(text, of_second))] == ["unit-0-2"]
    assert links(linker(names).in_finding(text, of_neither)) == []


def unfolded(page):
    page.get_by_role("button", name="Unfold all detail").click()
    return page


@pytest.mark.parametrize("touch", [False, True], ids=["mouse", "touch"])
def test_pointing_gives_the_estimate_and_its_limits(opened, done, touch):
    page = unfolded(opened(360 if touch else 1280, has_touch=touch))
    plot = page.locator(".panel", has_text="Rate relative to the other units").first.locator(".plot")
    label = plot.get_by_text("<b>", exact=True)
    label.evaluate("e => { e.scrollIntoView({block: 'center'}); return new Promise(requestAnimationFrame) }")
    row, box = label.bounding_box(), plot.bounding_box()
    (page.touchscreen.tap if touch else page.mouse.move)(box["x"] + box["width"] * 0.9, row["y"] + row["height"] / 2)
    site = SITES[int(label.get_attribute("href").split("-")[1])]
    estimates = done.deciding("homogeneity", stratum=site)["estimates"]
    [ratio] = [e for e in estimates if e["name"] == "rate_ratio" and e["unit"] == "<b>"]
    value, lower, upper = (f"{ratio[part]:.3g}" for part in ("value", "lower", "upper"))
    tip = page.locator(".tip")
    assert tip.inner_text() == f"<b>\nRate relative to the other units: {value} ({lower} to {upper})"
    assert 0 <= tip.bounding_box()["x"] <= page.viewport_size["width"] - tip.bounding_box()["width"]
    (page.touchscreen.tap if touch else page.mouse.move)(2, 2)
    assert tip.inner_text() == ""


def test_with_scripts_charts_take_keys_tables_filter_and_folds_open(opened):
    page = opened()
    page.evaluate("location.hash = 'homogeneity-0'")
    page.locator("#homogeneity-0").wait_for()
    page.evaluate("document.querySelector('details:not([open])').id = location.hash = 'fold'")
    page.locator("#fold[open]").wait_for(state="attached")

    plot = unfolded(page).locator(".panel", has=page.locator(".key", has_text="Belt")).first.locator(".plot")
    plot.focus()
    for key in ("Home", "Home", "ArrowDown", "Home"):
        plot.press(key)
    assert re.fullmatch(r"1\n. (Belt|Seal)\nDate: 202\d-\d\d-\d\d", page.locator(".tip").inner_text())

    link = page.locator(".chapter", has=page.locator("h2", has_text="North")).locator(".headlines a.unit").first
    assert link.inner_text() == "A"
    link.click()
    history = page.locator(":target")
    history.get_by_role("searchbox").fill("bELT")
    assert history.locator("output").inner_text() == "34 of 100 rows. This page holds only part of the table."
    history.get_by_role("button", name="Cost").click()
    assert history.locator("td:nth-child(4):visible").all_inner_texts() == [str(k) for k in range(130, 230, 3)]
    history.get_by_role("searchbox").fill("")
    assert history.locator("tbody tr:visible").count() == 100
    page.keyboard.press("Escape")
    page.locator("a.unit:focus").wait_for()
    assert link.evaluate("e => e === document.activeElement") and page.locator("article:visible").count() == 0

    table = page.locator(".scroll", has_text="Longest gap").first
    box = table.locator("xpath=preceding-sibling::*[1]")
    box.get_by_role("searchbox").fill("<B>")
    assert box.inner_text() == "1 of 6 rows." and table.locator("tbody th:visible").all_inner_texts() == ["<b>"]


def test_without_scripts_a_history_opens_and_leads_back_to_the_same_place(opened):
    page = opened(360, java_script_enabled=False)
    assert page.locator("article:visible, input").count() == 0
    link = page.locator(".chapter .headlines a.unit").last
    link.scroll_into_view_if_needed()
    place = link.bounding_box()
    link.click()
    history = page.locator("article:visible")
    assert history.locator("h2").inner_text().startswith(f"Unit {link.inner_text()}, in ")
    assert history.bounding_box() == {"x": 0, "y": 0, "width": 360, "height": 800}
    history.get_by_role("link", name="Back to the report").click()
    assert history.count() == 0 and link.bounding_box() == place
