"""Design of multi-energy microgrids, as an add-on to oemof.solph.

The names in ``__all__`` are the public interface. Each is imported on first use, so that
``import oemof_mgrid`` loads neither Pyomo nor pandas.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "ACBus": "_components.ac.bus",
    "Calendar": "_calendar",
    "DiscreteCHP": "_components.chp",
    "GridConnection": "_components.grid",
    "Tariff": "_tariff.rules",
    "bill": "_tariff.bill",
    "read_tariff": "_tariff.urdb",
    "HeatPipe": "_components.pipe",
    "Line": "_components.ac.branches",
    "Outage": "_resilience.options",
    "Resilience": "_resilience.options",
    "Result": "_results.result",
    "Roof": "_components.roof",
    "Solution": "_optimise.solve",
    "Storage": "_components.storage",
    "Transformer": "_components.ac.branches",
    "emission_limit": "_components.emissions",
    "emissions": "_components.emissions",
    "result_of": "_study.from_model",
    "run_pareto": "_sweep.run",
    "run_study": "_study.run",
    "run_sweep": "_sweep.run",
    "solve": "_optimise.solve",
    "variable_costs": "_components.emissions",
    "InfeasibleError": "_errors",
    "InputError": "_errors",
    "MgridError": "_errors",
    "MgridWarning": "_errors",
    "NoSolutionError": "_errors",
    "energy_system": "_components.system",
    "air_temperature": "_readers.weather.solar",
    "heat_from_gas": "_readers.weather.heat",
    "pv_yield": "_readers.weather.solar",
    "read_meter": "_readers.meters.meter",
    "solar_thermal_yield": "_readers.weather.solar",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
