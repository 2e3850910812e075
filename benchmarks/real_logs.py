"""Specs for the public logs in the folder that SOJOURN_REFERENCE_DATA names. Each says only which column holds what."""

from pathlib import Path

#: By name: the file, its columns, and the columns that colour it.
LOGS = {
    "excavators": ("excavators.csv", {"unit": "Asset", "time": "BscStartDate", "cost": "Cost"}, ["PMType"]),
    "water mains": ("water_main_breaks.csv", {"unit": "ASSETID", "time": "INCIDENT_DATE"}, ["ASSET_MATERIAL"]),
    "lift outages": ("lift_outages.csv", {"unit": "elevator", "time": "out_of_service"}, ["reason"]),
    "lift months": ("lift_months.csv", {"unit": "Equipment Code", "time": "Month", "count": "Unscheduled Outages"}, []),
    "solar tickets": ("solar_tickets.csv", {"unit": "randid", "time": "EventStart"}, ["Asset"]),
    "wind alarms": ("wind_alarms.csv", {"unit": "turbine_num", "time": "time_on"}, ["stop_cat"]),
    "machine failures": ("simulated_machine_failures.csv", {"unit": "machineID", "time": "datetime"}, ["failure"]),
    "machine replacements": ("simulated_machine_replacements.csv", {"unit": "machineID", "time": "datetime"}, ["comp"]),
}


def spec_of(name: str, folder: Path, **dataset: object) -> dict:
    """`dataset` has further keys for that section."""
    file, columns, colourings = LOGS[name]
    source: dict = {"path": str(folder / file)} | ({"date_order": "month_first"} if name == "lift months" else {})
    return {
        "dataset": {"source": source, "columns": columns} | dataset,
        "colourings": {column.lower(): {"column": column, "top": 8, "otherwise": "unknown"} for column in colourings},
    }


def water_mains(folder: Path) -> dict:
    """The breaks of mains, with the register's ages, lengths, materials and sizes. Its condition score is today's."""
    columns = {"unit": "WATMAINID", "start": "INSTALLATION_DATE", "size": "Shape__Length"}
    dataset = {
        "kind": "events",
        "source": str(folder / "water_main_breaks.csv"),
        "columns": LOGS["water mains"][1],
        "where": {"BREAK_TYPE": "MAIN"},
        "units": {"source": str(folder / "water_mains.csv"), "columns": columns, "unlisted": "keep"},
        "covariates": ["MATERIAL", {"PIPE_SIZE": "log"}],
    }
    return {"dataset": dataset}
