"""The JSON of PVGIS, Open-Meteo and NASA POWER as the rows that each would write as CSV."""

import json
from typing import Any

from ..faults import refuse


def rows_of_json(text: str, file: str) -> list[list[str]]:
    """Remarks on the site, one a row, and then the hours under their names."""
    try:
        remarks, columns = _parts(json.loads(text))
        hours = zip(*(map(str, column) for column in columns.values()), strict=True)
        return [*([f"{key}: {x}"] for key, x in remarks.items()), list(columns), *map(list, hours)]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        message = "This JSON is not the hourly data of PVGIS, Open-Meteo or NASA POWER"
        raise refuse(message, "Give CSV.", file) from None


def _parts(data: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """A service's remarks on the site, and its hourly columns by name."""
    if "outputs" in data:
        hours = data["outputs"].get("hourly") or data["outputs"]["tmy_hourly"]
        site = (
            {"source": "PVGIS"} | data["inputs"]["location"] | data["inputs"].get("pv_module", {})
        )
        return site, {key: [hour[key] for hour in hours] for key in hours[0]}
    if "hourly" in data:
        site = {key: x for key, x in data.items() if not isinstance(x, dict)}
        units = data["hourly_units"]
        return site, {f"{key} ({units[key]})": x for key, x in data["hourly"].items()}
    site = dict(zip(("longitude", "latitude"), data["geometry"]["coordinates"], strict=False))
    site["NASA/POWER"] = data["header"]["time_standard"]
    site |= {key: f"({about['units']})" for key, about in data["parameters"].items()}
    series = data["properties"]["parameter"]
    times = list(next(iter(series.values())))
    columns = {key: [values[time] for time in times] for key, values in series.items()}
    return site, {"time": [f"{time}00" for time in times]} | columns
