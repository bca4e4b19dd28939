# The public names. Editors and type checkers read this file, and so does __init__.py.

from ._calendar import Calendar as Calendar
from ._components.ac.branches import Line as Line
from ._components.ac.branches import Transformer as Transformer
from ._components.ac.bus import ACBus as ACBus
from ._components.base import Component as Component
from ._components.chp import DiscreteCHP as DiscreteCHP
from ._components.emissions import emission_limit as emission_limit
from ._components.emissions import emissions as emissions
from ._components.emissions import variable_costs as variable_costs
from ._components.flexible import FlexibleDemand as FlexibleDemand
from ._components.grid import GridConnection as GridConnection
from ._components.pipe import HeatPipe as HeatPipe
from ._components.roof import Roof as Roof
from ._components.storage import Storage as Storage
from ._components.system import energy_system as energy_system
from ._errors import InfeasibleError as InfeasibleError
from ._errors import InputError as InputError
from ._errors import MgridError as MgridError
from ._errors import MgridWarning as MgridWarning
from ._errors import NoSolutionError as NoSolutionError
from ._model.asset import Asset as Asset
from ._model.dispatch import Dispatch as Dispatch
from ._model.program import Program as Program
from ._pipeline.design import design as design
from ._pipeline.from_model import result_of as result_of
from ._planning.solve import Solution as Solution
from ._planning.solve import solve as solve
from ._readers.meters.meter import read_meter as read_meter
from ._readers.weather.heat import heat_from_gas as heat_from_gas
from ._readers.weather.solar import air_temperature as air_temperature
from ._readers.weather.solar import pv_yield as pv_yield
from ._readers.weather.solar import solar_thermal_yield as solar_thermal_yield
from ._resilience.options import Outage as Outage
from ._resilience.options import Resilience as Resilience
from ._results.result import Result as Result
from ._study.read import read_study as read_study
from ._study.run import run_study as run_study
from ._study.site import Site as Site
from ._study.technologies.base import Technology as Technology
from ._sweep.run import run_pareto as run_pareto
from ._sweep.run import run_sweep as run_sweep
from ._tariff.bill import bill as bill
from ._tariff.tariff import Tariff as Tariff
from ._tariff.urdb import read_tariff as read_tariff

__version__: str
