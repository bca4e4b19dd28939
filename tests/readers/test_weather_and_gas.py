"""Yields from weather files, and heat from gas bills."""

import io
import json
import re
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pytest

import oemof_mgrid as mg
from oemof_mgrid._app.readers.series.aligned import read_series
from oemof_mgrid._app.readers.sources import HeatFromGas, SeriesFile, WeatherFile

HOURS = pd.date_range("2001-01-01", periods=8760, freq="h")
SITE = pvlib.location.Location(40, -80, altitude=100)  # solar noon is at 12:20 in UTC-5


@cache
def sky(minutes_ahead):
    """Clear skies at the instants that lie this far from the hours of 2001 in UTC."""
    times = (HOURS + pd.Timedelta(minutes=minutes_ahead)).tz_localize("UTC")
    light = SITE.get_clearsky(times, model="simplified_solis")
    height = np.sin(np.radians(SITE.get_solarposition(times)["elevation"])).clip(0)
    light = light.assign(ghi=light["dni"] * height + light["dhi"]).round(1)
    return list(zip(HOURS, light["ghi"], light["dni"], light["dhi"], strict=True))


def epw(zone=-5):
    rows = [
        f"{1990 + t.month},{t.month},{t.day},{t.hour + 1},0,?,15,5,50,99000,0,0,0,{g},{b},{d},"
        "0,0,0,0,0,2" + ",0" * 13
        for t, g, b, d in sky(330)
    ]
    return [f"LOCATION,A,B,C,D,1,40,-80,{zone},100", *["COMMENTS,0"] * 7, *rows]


def tmy3_lines():
    header = (
        "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),Wspd (m/s)"
    )
    rows = [f"{t:%m/%d}/1996,{t.hour + 1:02}:00,{g},{b},{d},15,2" for t, g, b, d in sky(330)]
    return ['1,"A, B",PA,-5.0,40,-80,100', header, *rows]


def pvgis_csv():
    return [
        *("Latitude (decimal degrees): 40", "Longitude (decimal degrees): -80"),
        *("Elevation (m): 100", "Irradiance Time Offset (h): 0.25", "month,year"),
        *(f"{month},2012" for month in range(1, 13)),
        "time(UTC),T2m,G(h),Gb(n),Gd(h),WS10m",
        *(f"2012{t:%m%d:%H}00,15,{g},{b},{d},2" for t, g, b, d in sky(15)),
        *("", "T2m: 2-m air temperature (degree Celsius)"),
    ]


def pvgis_json():
    hours = [
        {
            "time(UTC)": f"2012{t:%m%d:%H}00",
            "T2m": 15,
            "G(h)": g,
            "Gb(n)": b,
            "Gd(h)": d,
            "WS10m": 2,
        }
        for t, g, b, d in sky(15)
    ]
    site = {"latitude": 40, "longitude": -80, "elevation": 100, "irradiance_time_offset": 0.25}
    outputs = {"months_selected": [], "tmy_hourly": hours}
    return json.dumps({"inputs": {"location": site}, "outputs": outputs, "meta": {"inputs": {}}})


def nsrdb(zone=-5, minutes=(30,)):
    """Samples at these minutes of each hour, in a zone that need not be the site's."""
    keys = "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units"
    hours = zip(*(sky(minute - 60 * zone) for minute in minutes), strict=True)
    rows = [
        f"2019,{t.month},{t.day},{t.hour},{minute},15,0,{d},{b},{g},2"
        for hour in hours
        for minute, (t, g, b, d) in zip(minutes, hour, strict=True)
    ]
    header = "Year,Month,Day,Hour,Minute,Temperature,Clearsky GHI,DHI,DNI,GHI,Wind Speed"
    return [keys, f"NSRDB,40,-80,{zone},100,-5,w/m2", header, *rows]


def power(standard="LST", unit="Wh/m^2", kept=3, years=(2021,)):
    """NASA POWER: the mean of the hour that starts. Solar time at 80 degrees west is UTC-5."""
    names = ["ALLSKY_SFC_SW_DWN", "ALLSKY_SFC_SW_DIFF", "ALLSKY_SFC_SW_DNI"][:kept]
    factor = 0.0036 if unit == "MJ/hr" else 1
    rows = [
        f"{year},{t.month},{t.day},{t.hour},15,2,"
        + ",".join(f"{x * factor:.4f}" for x in xs[:kept])
        for year in years
        for t, g, b, d in sky(330 if standard == "LST" else 30)
        for xs in [(g, d, b)]
    ]
    return [
        *("-BEGIN HEADER-", "NASA/POWER Source Native Resolution Hourly Data"),
        f"Dates (month/day/year): 01/01/2021 through 12/31/2021 in {standard}",
        "Location: Latitude  40.0   Longitude -80.0",
        "Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 100.0 meters",
        *("Parameter(s):", "T2M     MERRA-2 Temperature at 2 Meters (C)"),
        *(f"{name}     CERES SYN1deg All Sky Irradiance ({unit})" for name in names),
        *("-END HEADER-", ",".join(["YEAR,MO,DY,HR,T2M,WS10M", *names]), *rows),
    ]


def power_json():
    lines = power()
    table = pd.read_csv(io.StringIO("\n".join(lines[lines.index("-END HEADER-") + 1 :])))
    table = table.iloc[:, 4:].set_axis(HOURS.strftime("2021%m%d%H"))
    data = {
        "geometry": {"coordinates": [-80, 40, 100]},
        "properties": {"parameter": table.to_dict()},
        "header": {"time_standard": "LST"},
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}},
    }
    return json.dumps(data)


def meteo(hours=-4, zone="America/New_York", instant="", unix=False, imperial=False):
    """Open-Meteo: the mean of the hour before, at the offset of the day of the download."""
    light = ["shortwave_radiation", "direct_normal_irradiance", "diffuse_radiation"]
    air = "(°F),wind_speed_10m (mp/h)" if imperial else "(°C),wind_speed_10m (km/h)"
    rows = [
        f"{int(t.timestamp()) - 3600 * hours if unix else t.isoformat()[:16]},{g},{b},{d},"
        + ("59,4.47" if imperial else "15,7.2")
        for t, g, b, d in sky(-60 * hours - 30 * (not instant))
    ]
    return [
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
        *(f"40,-80,100,{3600 * hours},{zone},GMT{hours or ''}", ""),
        ",".join(["time", *(f"{name}{instant} (W/m²)" for name in light), f"temperature_2m {air}"]),
        *rows,
    ]


def meteo_json():
    table = pd.read_csv(io.StringIO("\n".join(meteo()[3:])))
    units = dict(f"{name} (iso8601)".replace(")", "").split(" (")[:2] for name in table)
    site = {
        "latitude": 40,
        "longitude": -80,
        "utc_offset_seconds": -14400,
        "timezone": "US/Eastern",
    }
    hourly = table.set_axis(list(units), axis=1).to_dict("list")
    return json.dumps(site | {"hourly_units": units, "hourly": hourly})


def from_july():
    head, rows = meteo()[:4], meteo()[4:]
    return [*head, *rows[4344:], *(row.replace("2001", "2002", 1) for row in rows[:4344])]


SERVICES = {
    "POWER": power,
    "POWER in UTC": lambda: power("UTC"),
    "POWER in MJ": lambda: power(unit="MJ/hr"),
    "POWER of two years": lambda: power(years=(2021, 2022)),
    "POWER without direct light": lambda: power(kept=2),
    "POWER as JSON": power_json,
    "Open-Meteo": meteo,
    "Open-Meteo in GMT": lambda: meteo(0, "GMT"),
    "Open-Meteo at instants": lambda: meteo(instant="_instant"),
    "Open-Meteo in Unix time": lambda: meteo(unix=True),
    "Open-Meteo in US units": lambda: meteo(imperial=True),
    "Open-Meteo with days": lambda: [*meteo(), "", "time,rain_sum (mm)", "2001-01-01,3"],
    "Open-Meteo from July": from_july,
    "Open-Meteo in capitals": lambda: [line.upper() for line in meteo(-5, "GMT-5")],
    "Open-Meteo with the day first": lambda: [
        re.sub(r"2001-(..)-(..)T", r"\2/\1/2001 ", line) for line in meteo()
    ],
    "Open-Meteo as JSON": meteo_json,
}


@pytest.mark.parametrize("name", SERVICES)
def test_the_same_sky_from_nasa_power_and_open_meteo(write, name):
    expected = mg.pv_yield(write(epw()))
    found = mg.pv_yield(write(SERVICES[name]()), timezone="UTC-05:00")
    assert noon(found) == pytest.approx(noon(expected), abs=0.02)
    assert found.sum() == pytest.approx(expected.sum(), rel=0.005)


def test_the_sites_clock_comes_from_a_named_zone_but_not_from_solar_time(write):
    assert noon(mg.pv_yield(write(meteo()))) == pytest.approx(12 + 20 / 60, abs=0.03)
    for lines in power(), meteo(0, "GMT"):
        with pytest.raises(mg.InputError, match="Set the option timezone"):
            mg.pv_yield(write(lines))


def test_global_light_alone_comes_near_the_whole_file(write, tmy3):
    lines = tmy3.read_text().replace("DNI (", "a (").replace("DHI (", "b (")
    assert mg.pv_yield(write(lines)).sum() == pytest.approx(mg.pv_yield(tmy3).sum(), rel=0.03)


def test_downloads_that_lack_something(write):
    lines = power()
    with pytest.raises(mg.InputError, match="no air temperature"):
        mg.pv_yield(write([line.replace("T2M", "RH2M") for line in lines]))
    with pytest.raises(mg.InputError, match="line 15, temp_air: -999 is out of range"):
        mg.pv_yield(write([line.replace("2021,1,1,2,15", "2021,1,1,2,-999") for line in lines]))
    days = [f"2021,{t.month},{t.day},15,4.2" for t in HOURS[::24]]
    with pytest.raises(mg.InputError, match="Download hourly values"):
        mg.pv_yield(write([*lines[:12], "YEAR,MO,DY,T2M,ALLSKY_SFC_SW_DWN", *days]))


def noon(series):
    return np.average(series.index.hour + 0.5, weights=series)


def test_trap_15_solar_noon_is_the_same_in_every_format(write):
    formats = (epw, tmy3_lines, pvgis_csv, pvgis_json, nsrdb, lambda: nsrdb(0, (0, 30)))
    yields = [mg.pv_yield(write(lines()), timezone="UTC-05:00") for lines in formats]
    for series in yields:
        assert noon(series) == pytest.approx(12 + 20 / 60, abs=0.03)
        assert series.groupby(series.index.hour).sum().idxmax() == 12
        assert series.sum() == pytest.approx(yields[0].sum(), rel=0.003)


def test_clocks_that_are_unknown_or_wrong(write):
    with pytest.raises(mg.InputError, match=r"times are in UTC.*UTC-05:00"):
        mg.pv_yield(write(pvgis_csv()))
    path = write(epw(zone=0))
    with pytest.raises(mg.InputError, match=r"5\.0 hours before solar noon.*shift_hours.* to 5"):
        mg.pv_yield(path)
    series = mg.pv_yield(path, shift_hours=5, timezone="America/New_York")
    assert noon(series["2001-07"]) - noon(series["2001-01"]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("lines", [epw, pvgis_csv])
def test_weather_saved_by_a_spreadsheet(write, lines):
    plain = lines()
    saved = [
        row.replace(",", ";").replace(".", ",") + ";;"
        if row[:1].isdigit()
        else row.replace(",", ";") + ";;"
        for row in plain
    ]
    expected = mg.pv_yield(write(plain), timezone="UTC-05:00")
    assert mg.pv_yield(write(["Our site", *saved]), timezone="UTC-05:00").equals(expected)


def test_damaged_weather(write):
    lines = epw()
    with pytest.raises(mg.InputError, match="line 101: The file has 8,759 rows"):
        mg.pv_yield(write(lines[:100] + lines[101:]))
    lines[20] = lines[20].replace("?,15,", "?,99.9,")
    with pytest.raises(mg.InputError, match=r"line 21, temp_air: 99\.9 is out of range"):
        mg.pv_yield(write(lines))
    with pytest.raises(mg.InputError, match="is damaged"):
        mg.pv_yield(write(lines[:3]))
    with pytest.raises(mg.InputError, match="not an EPW, TMY3, NSRDB, PVGIS"):
        mg.pv_yield(write("a,b\n1,2\n"))


def test_pv_agrees_with_pvwatts_in_sam(tmy3):
    model = pytest.importorskip("PySAM.Pvwattsv8").default("PVWattsNone")
    model.SolarResource.assign({"solar_resource_file": str(tmy3), "use_wf_albedo": 0})
    design = {"system_capacity": 1, "tilt": 25, "azimuth": 180, "array_type": 0, "gcr": 0.01}
    model.SystemDesign.assign(design | {"dc_ac_ratio": 1.2, "losses": 14})
    model.execute()
    theirs, ours = np.array(model.Outputs.ac) / 1000, mg.pv_yield(tmy3, tilt=25)
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.04)
    assert np.corrcoef(ours, theirs)[0, 1] > 0.998


def test_a_flat_collector_without_losses_gives_the_files_light(tmy3):
    light = pd.read_csv(tmy3, skiprows=1)["GHI (W/m^2)"].sum()
    ideal = {"tilt": 0, "optical_efficiency": 1, "a1": 0, "a2": 0, "rating_w_per_m2": 1000}
    assert 0.96 < mg.solar_thermal_yield(tmy3, **ideal).sum() * 1000 / light < 1.01


def test_collector_losses(write):
    path = write(epw())
    lost = mg.solar_thermal_yield(path, a1=0, a2=0) - mg.solar_thermal_yield(path, a1=4, a2=0.01)
    assert lost["2001-06-21 12:00"] == pytest.approx((4 * 45 + 0.01 * 45**2) / 700)


@pytest.fixture(scope="module")
def air(tmy3):
    return mg.air_temperature(tmy3)


def test_air_temperature_is_the_files_own(tmy3, air):
    np.testing.assert_allclose(air, pd.read_csv(tmy3, skiprows=1)["Dry-bulb (C)"], atol=1e-9)


@pytest.mark.parametrize(
    ("given", "kwh"),
    [
        ({"unit": "therms", "efficiency_basis": "hhv"}, 29307.1 * 0.9),
        ({"unit": "therms", "efficiency_basis": "lhv"}, 29307.1 / 1.108 * 0.9),
        ({"unit": "kWh", "gas_basis": "lhv", "efficiency_basis": "hhv"}, 1108 * 0.9),
        ({"unit": "m3", "kwh_per_m3": 10, "gas_basis": "lhv", "efficiency_basis": "lhv"}, 9000),
    ],
)
def test_trap_19_heating_values_are_converted(air, given, kwh):
    assert mg.heat_from_gas(1000, air, efficiency=0.9, **given).sum() == pytest.approx(kwh)


def test_trap_19_heating_values_are_never_assumed(air):
    with pytest.raises(mg.InputError, match="Set gas_basis"):
        mg.heat_from_gas(1, air, unit="kWh", efficiency=0.9, efficiency_basis="lhv")
    with pytest.raises(ValueError, match="Set efficiency_basis"):
        HeatFromGas(name="heat", gas=1, unit="therms", efficiency=0.9)
    with pytest.raises(mg.InputError, match="whole year"):
        mg.heat_from_gas(1, air[:99], unit="therms", efficiency=0.9, efficiency_basis="lhv")


def test_heat_follows_the_cold_even_beyond_the_profiles_tables(air):
    heat = mg.heat_from_gas(9, air * 2 - 20, unit="therms", efficiency=1, efficiency_basis="hhv")
    assert heat.resample("D").mean().corr(air.resample("D").mean()) < -0.9


def test_a_study_from_a_meter_weather_and_gas_bills(write, tmp_path):
    index = pd.date_range("2023-07-01", "2024-06-30 23:30", freq="30min", tz="America/New_York")
    write(pd.DataFrame({"kW": 100}, index.tz_localize(None)).to_csv(), "meter.csv")
    write(epw(), "site.epw")
    bills = [1000.0 * month for month in range(1, 13)]
    basis = {"unit": "kWh", "gas_basis": "hhv", "efficiency_basis": "hhv"}
    sources = [
        HeatFromGas(name="heat", gas=bills, efficiency=0.8, building="office", **basis),
        WeatherFile(weather="site.epw"),
        SeriesFile(file="meter.csv", columns={"site": "import"}),
    ]
    table = read_series(
        sources, tmp_path, {"pv_yield": "yield", "site": "load", "heat": "load"}
    ).table
    assert list(table) == ["pv_yield", "site", "heat"]
    assert len(table) == 366 * 48
    assert (table["site"] == 100).all()
    np.testing.assert_allclose(table["heat"].groupby(table.index.month).sum() / 2 / 0.8, bills)
    summer, winter = (noon(table.loc[month, "pv_yield"]) for month in ("2023-07", "2024-01"))
    assert summer - winter == pytest.approx(1, abs=0.1)


def test_the_sun_follows_a_load_file_into_utc(write, tmp_path):
    write(pd.DataFrame({"site": 100}, HOURS.tz_localize("UTC")).to_csv())
    write(epw(), "site.epw")
    sources = [SeriesFile(file="data.csv"), WeatherFile(weather="site.epw")]
    table = read_series(sources, tmp_path, {"site": "load", "pv_yield": "yield"}).table
    assert table["pv_yield"].groupby(table.index.hour).sum().idxmax() == 17


def test_design_days_take_their_months_mean_sun(write, tmp_path, tmy3):
    write(["month,day_type,weight,hour,site", *(f"6,weekday,30,{h},1" for h in range(24))])
    sources = [SeriesFile(file="data.csv"), WeatherFile(weather=str(tmy3))]
    found = read_series(sources, tmp_path, {"site": "load", "pv_yield": "yield"})
    assert found.table["pv_yield"].sum() * 30 == pytest.approx(mg.pv_yield(tmy3)["2001-06"].sum())
