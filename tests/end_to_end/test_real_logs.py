"""Public logs, with specs that only name their columns. The findings must respect what is known of each."""

import pytest

from benchmarks.real_logs import spec_of


@pytest.fixture
def analysed(project, reference):
    def analysed(name, horizon=None, columns=None, **dataset):
        spec = spec_of(name, reference, **dataset) | {"models": [{"forecast": {"horizon": horizon}}]}
        spec["dataset"]["columns"] = {k: v for k, v in (spec["dataset"]["columns"] | (columns or {})).items() if v}
        done = project.analyse(spec)
        done.yes = {finding["kind"] for finding in done.results["findings"] if finding["answer"] == "yes"}
        return done

    return analysed


def test_the_water_mains_break_in_winter_and_no_more_than_they_did(analysed):
    done = analysed("water mains", horizon=90)
    assert done.data["excluded"] == {"stray_date": 10}
    assert not done.yes & {"worsening", "change", "time_between_events"}
    season, forecast = done.finding("season", on_page_one=True), done.finding("forecast")
    assert "January" in season["subject"] and season["lower"] > 3
    # From 10 January, 90 days bring 45 breaks on average.
    assert forecast["value"] == pytest.approx(45, rel=0.2)
    assert done.finding("unseen_units")["on_page_one"]


def test_without_a_unit_column_they_are_counted_as_breaks_and_not_as_days(analysed):
    done = analysed("water mains", columns={"unit": None})
    assert done.data["events"] == 2756
    assert done.finding("forecast")["value"] == pytest.approx(100, rel=0.2)
    assert "season" in done.yes and "worsening" not in done.yes


def test_with_their_register_cast_iron_is_the_worst(analysed, reference):
    register = {"source": str(reference / "water_mains.csv"), "columns": {"unit": "WATMAINID"}, "unlisted": "keep"}
    done = analysed("water mains", columns={"group": "MATERIAL"}, units=register, where={"BREAK_TYPE": "MAIN"})
    assert done.data["units"] > 15_903
    assert done.finding("leader", subject="CI", colouring=None)["on_page_one"]
    assert not done.yes & {"worsening", "unseen_units"}


def test_the_lifts_planned_outages_are_not_their_failures(analysed):
    done = analysed("lift outages", planned={"reason": ["Maintenance", "Inspection", "Cleaning"]})
    assert (done.data["units"], done.data["rows_read"]) == (280, 4359)
    assert done.finding("planned_share")["on_page_one"]
    assert not {each["subject"] for each in done.findings("leader")} & {"Maintenance", "Inspection", "Cleaning"}
    assert not done.yes & {"worsening", "improving", "change", "season"}


def test_the_lifts_monthly_counts_are_all_counted(analysed):
    done = analysed("lift months")
    assert (done.data["events"], done.data["units"]) == (5773, 359)
    assert done.finding("forecast")["value"] == pytest.approx(5773 * 90 / 365, rel=0.1)
    assert not done.yes & {"worsening", "improving", "coincidences", "not_poisson"}


def test_the_solar_tickets_rose_with_the_fleet_and_then_halved(analysed):
    done = analysed("solar tickets")
    assert done.data["units"] == 876 and "worsening" not in done.yes
    fall = done.finding("improving", answer="yes", on_page_one=True)
    assert fall["lower"] < 0.5 < fall["upper"]
    assert "grew more frequent and then fell back" in done.finding("curved_trend")["claim"]


def test_the_turbines_commonest_fault_leads_and_ok_does_not(analysed):
    done = analysed("wind alarms")
    assert done.finding("leader", colouring="stop_cat", on_page_one=True)["subject"] == "fault_pt"
    assert "repeat_visits" in done.yes and not done.yes & {"worsening", "improving"}


def test_the_simulated_machines_last_replacements_of_the_year_before_are_no_rise(analysed):
    done = analysed("machine replacements")
    assert done.data["excluded"] == {"stray_date": 400}
    assert done.finding("rows_left_out")["on_page_one"] and not done.yes & {"worsening", "change", "wear"}
    assert not analysed("machine failures").yes & {"worsening", "improving", "change"}


def test_the_excavators_have_no_common_trend_and_their_commonest_work_type_is_no_leader(analysed):
    done = analysed("excavators")
    assert not done.yes & {"worsening", "improving", "change", "season"}
    assert [each["subject"] for each in done.findings("leader", answer="yes")] == ["D"]


def test_a_slight_drift_in_the_simulated_machines_regular_gaps_is_not_called_a_rise(project, reference):
    done = project.analyse(spec_of("machine replacements", reference) | {"models": []}, formats=["html"])
    assert done.deciding("stationarity")["verdict"] == "rejected"
    assert "drift, but too slightly to matter" in done.page_one
    assert "rose during" not in done.page_one and "a hint of it" not in done.page_one
