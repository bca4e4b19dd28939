"""The base class of all components, ours and yours."""

from typing import Any

from oemof.network import Node

from .._compat import is_listing_parameters
from .behaviour import Behaviour
from .block import MicrogridBlock


class Component(Behaviour, Node):
    """A solph node that states its equations, assets, audit and behaviour in an outage.

    Override what applies; :meth:`formulate` is enough to begin with. The component then works in
    a plain ``solph.Model``, on the fast solver, and in every part of :func:`design`.

    Parameters
    ----------
    label : hashable
        Its name.
    inputs, outputs : dict, optional
        A ``solph.Flow`` for each bus, as for any solph node.
    parent_node : Node, optional
        The node of which it is a subnode.
    custom_properties : dict, optional
        As for any solph node.

    Examples
    --------
    A heater that is sized by its heat, and makes 49 kW of it for a year:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> class Heater(mg.Component):
    ...     def __init__(self, label, power, heat, size):
    ...         super().__init__(label, inputs={power: solph.Flow()}, outputs={heat: solph.Flow()})
    ...         self.power = power
    ...         self.heat = heat
    ...         self.size = size
    ...     def assets(self):
    ...         return [mg.Asset.of(self, self.size)]
    ...     def formulate(self, program):
    ...         made = program.flow(self, self.heat)
    ...         program.equal("heating", self, made, program.flow(self.power, self) * 0.98)
    ...         program.at_most("heater_size", self, made, program.capacity(self))
    >>> es = mg.energy_system(mg.Calendar.weighted_days([365]))
    >>> power = solph.Bus("power")
    >>> heat = solph.Bus("heat")
    >>> es.add(solph.components.Source("supply", outputs={power: solph.Flow(variable_costs=0.1)}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=49)
    >>> es.add(solph.components.Sink("load", inputs={heat: demand}))
    >>> es.add(power, heat, Heater("heater", power, heat, solph.Investment(ep_costs=10)))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    44290
    """

    not_parameters: tuple[str, ...] = ()
    """Attributes that ``solph.processing.parameter_as_dict`` would take for time series."""

    def constraint_group(self) -> Any:
        """The Pyomo block that states it. solph calls this."""
        return MicrogridBlock

    def __dir__(self) -> list[str]:
        hidden = ("not_parameters", *self.not_parameters) if is_listing_parameters() else ()
        return [name for name in super().__dir__() if name not in hidden]
