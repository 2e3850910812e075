from datetime import date, timedelta

import numpy as np
import pytest

from support.analysis import Project

COLUMNS = {"unit": "unit", "time": "time", "cost": "cost"}
KINDS = {"kind": {"column": "kind", "otherwise": "unknown"}}


def log(days, cost=lambda n: 100 + n % 7, kind=lambda n: "ab"[n % 3 == 0]):
    """`days` has each unit's events, in days from the start of 2020."""
    events = [(unit, date(2020, 1, 1) + timedelta(int(day))) for unit, each in days.items() for day in each]
    return "unit,time,cost,kind\n" + "".join(f"{u},{t},{cost(n)},{kind(n)}\n" for n, (u, t) in enumerate(events))


def scattered(n, first=0, last=1460, seed=1):
    return [first, *np.random.default_rng(seed).choice(np.arange(first + 1, last), n - 2, replace=False), last]


FLEET = {"P": scattered(150), "Q": scattered(150, seed=2)}


def analysed(project, text, options=None, *, formats=(), dataset=None, **spec):
    spec = {"dataset": {"columns": COLUMNS} | (dataset or {}), "tests": [], "models": [{"forecast": options}]} | spec
    return project.analyse(spec, text, formats=formats)


def sizes(done, name, each=None, method="forecast", **fields):
    """The estimates of one name by colour or by unit, or else the whole's alone."""
    estimates = [e for e in done.records("forecast", method=method, **fields)[0]["estimates"] if e["name"] == name]
    if each:
        return {e[each]: e["value"] for e in estimates if e[each]}
    return next((e for e in estimates if not e["unit"] and not e["colour"]), None)


def cautions(done):
    return " ".join(done.records("forecast", method="forecast")[0]["cautions"])


@pytest.fixture(scope="module")
def excavators(reference, tmp_path_factory):
    columns = {"unit": "Asset", "time": "BscStartDate", "cost": "Cost"}
    spec = {
        "dataset": {"source": reference / "excavators.csv", "columns": columns},
        "colourings": {"system": {"column": "MajorSystem", "top": 4, "otherwise": "unknown"}},
        "tests": ["renewal"],
        "models": ["forecast"],
    }
    return Project(tmp_path_factory.mktemp("excavators")).analyse(spec, formats=["html"])


def test_the_excavators_in_service_are_named(excavators):
    assert {row["unit"]: (row["status"], row["watched_to"]) for row in excavators.table("forecast_units")} == {
        "A": ("silent", "2008-12-08"),
        "B": ("silent", "2005-09-10"),
    } | dict.fromkeys("CDE", ("in service", "2011-12-01"))
    assert "A (last event 2008-12-08), B (last event 2005-09-10)" in excavators.text
    assert "The log all but stops on 2011-12-01" in excavators.text
    assert "the year from 2011-12-02 to 2012-11-30" in excavators.text


def test_the_excavators_forecast_follows_the_recent_past(excavators):
    assert excavators.record("forecast", "forecast")["note"] == "a rate for each unit, weighted to the recent past"
    expected, recent = sizes(excavators, "expected_events"), sizes(excavators, "recent_events")
    # Counted from the file: the stops of C, D and E in the 365 days to 1 December 2011, and in the year before.
    assert (recent["value"], expected["at"]) == (242, 365)
    assert expected["lower"] < 242 < expected["upper"] and expected["value"] < 346
    assert [float(row["events_actual"]) for row in excavators.table("forecast_backtest")][-2:] == [346, 242]
    assert "Tried on 5 earlier stretches of the log" in excavators.text


@pytest.mark.parametrize("name", ["expected_events", "expected_cost", "recent_events", "recent_cost"])
@pytest.mark.parametrize("each", ["unit", "colour"])
def test_the_parts_add_up(excavators, name, each):
    assert sum(sizes(excavators, name, each).values()) == pytest.approx(sizes(excavators, name)["value"])


def test_engines_go_on_from_their_own_ages(project, reference):
    dataset = {"source": reference / "offroad_engines.csv", "columns": {"unit": "engine", "time": "hours"}}
    done = analysed(project, None, dataset=dataset | {"time_unit": "hours"}, formats=["html"])
    assert sizes(done, "units_in_service")["value"] == 141
    assert sizes(done, "recent_events") is None
    # The median history is under 20,000 hours, so a quarter of it rounds down to 2,000.
    assert "each unit's next 2,000 hours, in total for the 141 units" in done.text
    assert done.record("forecast", "forecast")["note"].endswith("with age")
    by_age = sorted(done.table("forecast_units"), key=lambda row: float(row["watched_to"]))
    assert float(by_age[0]["expected_events"]) < float(by_age[-1]["expected_events"])
    assert "The histories are short and end at an event" in done.text


def test_auto_forecasts_a_year_and_more_spares_give_better_service(project):
    usual = analysed(project, log(FLEET), models="auto", formats=["html"])
    expected, spares = sizes(usual, "expected_events"), sizes(usual, "spares")["value"]
    assert expected["value"] == pytest.approx(75, rel=0.1)
    assert expected["value"] < spares < expected["upper"]
    assert "the year from 2024-01-01 to 2024-12-30" in usual.text
    assert "spare" not in usual.text.lower(), "spares are of parts, and this log has none"
    assert "fell within its range" in usual.text
    assert sizes(analysed(project, log(FLEET), {"service_level": 0.975}), "spares")["value"] == expected["upper"]


def test_the_time_unit_and_the_order_of_rows_change_nothing(project):
    def figures(text, unit):
        done = analysed(project, text, dataset={"time_unit": unit}, colourings=KINDS)
        return [e[key] for r in done.records("forecast") for e in r["estimates"] for key in ("value", "upper")]

    header, *rows = log(FLEET).splitlines(keepends=True)
    assert figures(header + "".join(rows[::-1]), "months") == pytest.approx(figures(log(FLEET), "days"))


def test_a_short_log_gets_a_short_horizon_and_a_far_one_a_caution(project):
    text = log({"P": scattered(60, last=200)})
    assert sizes(analysed(project, text), "expected_events")["at"] == 30
    far = analysed(project, text, {"horizon": 3650}, formats=["html"])
    assert "reaches far beyond what the 200 days watched" in far.text
    assert "shorter than this one" in far.text
    assert sizes(far, "recent_events") is None


def test_ranges_that_missed_are_said_plainly(project):
    days = [
        *scattered(40, last=1000),
        *scattered(250, 1001, 1300),
        *scattered(8, 1301, 1600),
        *scattered(280, 1601, 1900),
    ]
    assert "do not rely on the range" in analysed(project, log({"P": days}), {"horizon": 200}, formats=["html"]).text


def test_as_of_leaves_out_a_unit_that_had_fallen_silent(project):
    text = log(FLEET | {"R": scattered(150, last=400)})
    done = analysed(project, text, window={"as_of": "2022-12-31"})
    assert list(sizes(done, "expected_events", "unit")) == ["P", "Q"]
    assert [(row["from"], row["to"]) for row in done.table("forecast_period")] == [("2023-01-01", "2023-12-31")]
    late = analysed(project, text, window={"as_of": "2026-06-30"}).record("forecast", "forecast")
    assert late["status"] == "not_estimable"
    assert late["reason"] == "no unit is still in service: none has had an event since 2023-12-31"


def test_a_register_says_who_has_retired(project):
    (project.folder / "units.csv").write_text("unit,retired\nP,\nQ,\nR,2023-12-20\nS,\n")
    register = {"units": {"source": "units.csv", "columns": {"end": "retired"}}}
    done = analysed(project, log(FLEET | {"R": scattered(150, last=1440)}), dataset=register)
    each = sizes(done, "expected_events", "unit")
    assert list(each) == ["P", "Q", "S"] and 0 < each["S"] < 2
    assert "observation ended early: R (on 2023-12-20)" in cautions(done)


def test_superposed_and_separate_units(project):
    together, apart = (analysed(project, log(FLEET), combine=way) for way in ("superpose", "separate"))
    assert sizes(together, "expected_events")["value"] == pytest.approx(75, rel=0.1)
    assert [sizes(apart, "expected_events", stratum=unit)["value"] for unit in "PQ"] == pytest.approx([37, 37], rel=0.2)


def test_cost_belongs_to_rows_and_blanks_cost_what_the_rest_do(project):
    """Each stop has a row of colour a that costs 120, a refund of 20 of no colour, and now and then a blank."""
    stops = {"P": np.repeat(FLEET["P"], 2)}
    text = log(stops, lambda n: "" if n % 20 < 2 else (120, -20)[n % 2], lambda n: ("a", "")[n % 2])
    done = analysed(project, text, colourings=KINDS, formats=["html"])
    assert sizes(done, "expected_cost")["value"] == pytest.approx(
        100 * sizes(done, "expected_events")["value"], rel=1e-3
    )
    recorded = [n % 10 > 0 for n, day in enumerate(FLEET["P"]) if day > max(FLEET["P"]) - 365]
    assert sizes(done, "recent_cost")["value"] == pytest.approx(100 * sum(recorded))
    assert sizes(done, "expected_cost", "colour") == pytest.approx(
        {"a": sizes(done, "expected_cost")["value"], "unknown": 0}
    )
    assert "No cost is given for 30 rows of 300" in done.text


def test_costs_that_give_no_forecast_leave_that_of_events(project):
    done = analysed(project, log(FLEET, lambda n: 0), colourings=KINDS, formats=["html"])
    assert sizes(done, "expected_cost") is None
    assert "There is no forecast of cost: the costs add up to nothing" in done.text
    assert "The most events are expected from a" in done.text


def test_colours_add_up_where_a_chain_stops_short(project):
    days = {"P": np.unique((1460 * np.random.default_rng(1).random(200) ** 0.7).astype(int))}
    text = log(days, kind=lambda n: "ab"[n > 90])
    done = analysed(project, text, colourings=KINDS, tests="all", on_rejection="stop")
    assert done.deciding("colour_stationarity")["verdict"] == "rejected"
    assert sum(sizes(done, "expected_events", "colour").values()) == pytest.approx(
        sizes(done, "expected_events")["value"]
    )


def test_a_large_fleet_lists_every_unit_and_has_estimates_for_the_leading_ones(project, monkeypatch):
    monkeypatch.setattr("sojourn.steps.models.forecast._MOST_UNITS", 3)
    monkeypatch.setattr("sojourn.steps.models.forecast._LEADING", 1)
    done = analysed(project, log({f"U{k}": scattered(30 + 200 * (k == 2), seed=k) for k in range(5)}))
    assert (len(done.table("forecast_units")), list(sizes(done, "expected_events", "unit"))) == (5, ["U2"])


def test_little_data(project):
    assert analysed(project, log({"P": [0, 5, 9]})).record("forecast", "forecast")["status"] == "not_estimable"
    done = analysed(project, log({"P": scattered(9)}), formats=["html"])
    assert done.record("forecast", "backtest")["status"] == "not_estimable"
    assert "too short to try this forecast" in done.text


@pytest.mark.parametrize("options", [{"horizon": 0}, {"horizon": "soon"}, {"service_level": 95}])
def test_bad_options_are_named(project, options):
    assert next(iter(options)) in project.refusal({"models": [{"forecast": options}]}, log(FLEET))
