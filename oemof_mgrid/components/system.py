"""Energy systems that know their calendar."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as po
from oemof import solph
from pyomo.core.base.block import ScalarBlock

from .. import _compat
from .._calendar import Calendar
from .._errors import Fault, InputError
from .._types import Array
from .units import kw_per_unit


def energy_system(calendar: Calendar, *, power_unit: str | None = None) -> Any:
    """A plain ``solph.EnergySystem`` on the steps of a calendar.

    On design days, the variable costs of stock flows are weighted, and stock storage ends each
    day where it began.

    Parameters
    ----------
    calendar : Calendar
        Its steps.
    power_unit : {"W", "kW", "MW"}, optional
        The model's unit, kW by default. On any other energy system, set the attribute
        ``power_unit``. An argument, a variable or a column with a unit in its name has that unit,
        such as ``unit_kw`` or ``wear_per_kwh``, and so has an ``Investment`` given for it. All
        else that goes into or comes out of a solph model is in the model's unit, with energy in
        that unit times hours. A :class:`Tariff` and a :class:`Result` are always in kW and kWh.

    Returns
    -------
    solph.EnergySystem

    Examples
    --------
    >>> es = energy_system(Calendar.weighted_days([261, 104]))
    >>> len(es.timeincrement)
    48
    """
    if not isinstance(calendar, Calendar):
        raise InputError(Fault("Not a Calendar", "Make one with Calendar.chronological(series)."))
    if calendar.design_days:
        steps = len(calendar) // (calendar.day[-1] + 1)
        es = _compat.weighted_energy_system(
            calendar.timeindex, calendar.weight[::steps], int(steps), [_stock_storage]
        )
    else:
        es = solph.EnergySystem(timeindex=calendar.timeindex)
    es.timeincrement = calendar.hours.tolist()  # a list is much quicker to index than a Series
    es.calendar = calendar
    es.power_unit = power_unit
    kw_per_unit(es)
    return es


def has_further_groupings(es: Any) -> bool:
    """Whether its groupings may bring constraints of which we know nothing."""
    return _compat.has_own_groupings(es, hasattr(es, "calendar") and es.calendar.design_days)


def calendar_of_model(model: Any) -> Calendar:
    """The system's calendar, with the weights that the model's ``objective_weighting`` adds."""
    calendar = calendar_of(model.es)
    steps = len(model.TIMESTEPS)
    hours = _compat.per_step(model.timeincrement, steps)
    calendar = _with_hours(calendar, hours)
    factor = _compat.per_step(_compat.objective_weighting(model), steps) / hours
    return (
        calendar if np.allclose(factor, 1) else replace(calendar, weight=calendar.weight * factor)
    )


def calendar_of(es: Any) -> Calendar:
    """The calendar of any energy system, made by us or not.

    Where the system has no real dates, ``month`` is 0 in every step.
    """
    hours = np.atleast_1d(np.asarray(es.timeincrement, float))
    if hasattr(es, "calendar"):
        return _with_hours(es.calendar, hours)
    empty = pd.DataFrame(index=range(len(hours)))
    dated = isinstance(es.timeindex, pd.DatetimeIndex) and len(es.timeindex) == len(hours) + 1
    if dated and es.tsa_parameters is None:
        return _with_hours(Calendar._between(es.timeindex, empty), hours)
    points = pd.Timestamp("2001-01-01") + pd.to_timedelta(np.r_[0, hours.cumsum()], unit="h")
    undated = replace(Calendar._between(points, empty), month=np.zeros(len(hours), int))
    if es.tsa_parameters is None or _compat.is_multi_period(es):
        return undated
    day, weight = _compat.typical_periods(es, len(hours))
    return replace(undated, day=day, weight=weight, design_days=True)


def _with_hours(calendar: Calendar, hours: Array) -> Calendar:
    """The calendar with a ``timeincrement``, which solph takes whatever the time stamps say."""
    if len(hours) != len(calendar):
        cure = f"Give one for each of the calendar's {len(calendar)} steps."
        raise InputError(Fault(f"It has {len(hours)} values", cure, key="timeincrement"))
    return calendar if np.allclose(hours, calendar.hours) else replace(calendar, hours=hours)


def _stock_storage(node: Any) -> type | None:
    """Group solph's stores under the block that closes their design days."""
    return ClosedDayBlock if isinstance(node, solph.components.GenericStorage) else None


class ClosedDayBlock(ScalarBlock):
    """Makes stock storage end each design day where it began, and weights its storage costs.

    Otherwise it could fill on a day of small weight and empty on one of large weight, and so
    make energy from nothing.
    """

    CONSTRAINT_GROUP = True

    def _create(self, group: Any = None) -> None:
        self._storages = [node for node in self.parent_block().es.nodes if node in group]
        _compat.skip_storage_costs(self.parent_block())
        for node in self._storages:
            if node.investment is not None and node.initial_storage_level:
                raise InputError(
                    Fault(
                        "On design days, solph sizes storage that has both an Investment and "
                        "an initial_storage_level at 0",
                        "Leave out initial_storage_level, or use oemof_mgrid.Storage.",
                        key=str(node),
                    )
                )

    def _objective_expression(self) -> Any:
        # The storage blocks may be built after this one, but always before the objective.
        model = self.parent_block()
        if self.component("closed") is None:

            def closed(_: Any, node: Any, day: int) -> Any:
                level = model.component(node.constraint_group().__name__).inter_storage_content
                return level[node, day + 1] == level[node, day]

            self.closed = po.Constraint(self._storages, model.CLUSTERS, rule=closed)
        costs = []
        weights = model.es.calendar.weight.tolist()
        for node in self._storages:
            if node.storage_costs is not None and node.storage_costs[0] is not None:
                levels = enumerate(_compat.storage_levels(model, node)[1])
                costs += [level * node.storage_costs[t] * weights[t] for t, level in levels]
        return po.quicksum(costs)
