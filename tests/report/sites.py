"""Quick stand-ins for the example sites: the same shapes of tables and charts, on few days."""

from report.studies import BOILER, FLAT, PV, days, run, year

ROUGH = {"gap": 0.01}
LIFE = {"lifetime": 20}
LOAN = {"fraction": 0.5, "interest": 0.06, "years": 10}
BATTERY = {"type": "battery", "cost_per_kwh": 300, "lifetime": 12, "c_rate": 0.5}


def hospital(folder):
    """A wide cash flow and wide bills, a tank in gallons, trips, wear, services and an outage."""
    unit = {"unit_kw": 100, "lifetime": 20, "max_units": 4}
    diesel = {"type": "diesel", "fuel": "diesel", "standby": True, "efficiency": 0.36}
    engine = {"type": "chp", "fuel": "gas", "efficiency": 0.38, "heat_to_power": 1.1}
    demand = [{"price": 14, "name": "any_time"}, {"price": 10, "name": "summer", "months": [7]}]
    tariff = {"energy": 0.15, "demand": demand, "fixed": {"per_month": 600}, "export_price": 0.03}
    service = {"name": "regulation", "price_per_kw_hour": 0.02, "max_kw": 30}
    return run(
        folder,
        days(2),
        save=True,
        options=ROUGH,
        name="Hospital",
        currency="USD",
        finance={"interest": 0.05, "tax_rate": 0.25, "loans": [LOAN]},
        fuels={
            "gas": {"unit": "MMBtu", "price": 8.5, "co2": 53.1, "efficiency_basis": "lhv"},
            "diesel": {"unit": "gallon", "kwh_per_unit": 37.7, "price": 3.8, "co2": 10.2},
        },
        technologies={
            "standby_diesel": unit | diesel | {"cost_per_kw": 750},
            "tank": {"type": "fuel_tank", "fuel": "diesel", "cost_per_unit": 6} | LIFE,
            "engine": unit | engine | {"cost_per_kw": 3000, "max_units": 1, "trips_per_year": 6},
            "boiler": BOILER,
            "pv": PV,
            "battery": BATTERY | {"max_kwh": 100, "cycle_life": 1500},
        },
        nodes={"hospital": {"electricity": "power", "heat": "heat", "build": "all"}},
        grid=FLAT | {"node": "hospital", "tariff": tariff, "services": [service]},
        resilience={
            "critical": {"electricity": 0.8, "heat": 1},
            "outages": [{"hours": 30, "lose_any_unit": True}],
            "reliability": {"engine": {"failure_to_start": 0.02}},
            "reliability_hours": 48,
        },
    )


def district(folder):
    """A huge heat store of no stated power, beside a small battery and plant in kW."""
    pit = {"type": "heat_storage", "cost_per_kwh": 1e-4, "min_kwh": 2_090_000, "max_kwh": 2_090_000}
    pump = {"type": "heat_pump", "cop": 3, "cost_per_kw": 900}
    rates = [{"hours": [[8, 20]], "price": 0.4}, {"price": 0.1}]
    return run(
        folder,
        days(2),
        save=True,
        options=ROUGH,
        name="District",
        fuels={"gas": {"price": 0.2, "co2": 0.2}},
        technologies={
            "pit_store": pit | LIFE | {"min_level": 0.5},
            "battery": BATTERY | {"max_kwh": 200},
            "heat_pump": pump | LIFE,
            "boiler": BOILER,
            "pv": PV,
        },
        nodes={"district": {"electricity": "power", "heat": "heat", "build": "all"}},
        grid=FLAT | {"node": "district", "tariff": {"energy": rates}},
    )


def island(folder):
    """No grid, 36 weighted days, and a spinning reserve that binds now and then."""
    diesel = {"type": "diesel", "fuel": "gas", "unit_kw": 60, "efficiency": 0.33, "max_units": 6}
    return run(
        folder,
        year().head(21 * 24),
        save=True,
        options=ROUGH,
        name="Island",
        fuels={"gas": {"price": 0.12, "co2": 0.27}},
        technologies={
            "pv": PV | {"max_kw": 2000},
            "battery": BATTERY,
            "generator": diesel | {"cost_per_kw": 600} | LIFE,
        },
        nodes={"island": {"electricity": "power", "build": "all"}},
        grid=None,
        reserve={"load": 0.6, "pv": 0.25},
    )
