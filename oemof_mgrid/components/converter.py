"""Plant that turns one carrier into another, and into by-products that need not be used."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from oemof import solph

from oemof_mgrid.components import Component
from oemof_mgrid.model import Array, Asset, Dispatch, Expr, Node, Program, name_of


class VentedConverter(Component):
    r"""A converter that is sized by its first output, and vents what is left of the others.

    .. math:: P_{1,t} = \eta_1 F_t \le C \qquad P_{k,t} \le \eta_k F_t

    solph's ``Converter`` would have to stop whenever nothing takes one of its outputs.

    ===============  ===============  ==============================
    Symbol           Result           Meaning
    ===============  ===============  ==============================
    :math:`F_t`      ``flow``         from ``source``
    :math:`P_{k,t}`  ``flow``         to each bus
    :math:`C`        ``capacity``     also ``total``, if invested in
    none             ``vented_heat``  what is left of ``heat``
    ===============  ===============  ==============================

    Parameters
    ----------
    label : hashable
        Its name.
    source : Bus
        What it draws on.
    intake : solph.Flow
        :math:`F_t`.
    efficiencies : mapping
        :math:`\eta_k` by bus: what is given for each unit drawn.
    nominal_capacity : float or solph.Investment
        :math:`C`.
    variable_costs : float
        Cost of each unit of energy of the first output.
    rated_power_factor : float
        Below 1, it can supply or absorb reactive power where it makes electricity.
    heat : Bus, optional
        The by-product whose rest the results count as vented heat.

    Examples
    --------
    A fuel cell whose heat nobody takes:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> from oemof_mgrid.components import VentedConverter
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> gas = solph.Bus("gas")
    >>> site = solph.Bus("site")
    >>> heat = solph.Bus("heat")
    >>> es.add(solph.components.Source("supply", outputs={gas: solph.Flow(variable_costs=0.05)}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=50)
    >>> es.add(solph.components.Sink("load", inputs={site: demand}))
    >>> yields = {site: 0.5, heat: 0.3}
    >>> cell = VentedConverter("cell", gas, solph.Flow(), yields, nominal_capacity=80, heat=heat)
    >>> es.add(gas, site, heat, cell)
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    120
    """

    forms_grid = True
    not_parameters = ("efficiencies",)

    def __init__(
        self,
        label: Any,
        source: Node,
        intake: Any,
        efficiencies: Mapping[Node, float],
        *,
        nominal_capacity: Any,
        variable_costs: float = 0.0,
        rated_power_factor: float = 1.0,
        heat: Node | None = None,
    ) -> None:
        main, *others = efficiencies
        outputs = {main: solph.Flow(variable_costs=variable_costs)}
        outputs |= {bus: solph.Flow() for bus in others}
        super().__init__(label, inputs={source: intake}, outputs=outputs)
        self.source = source
        self.main = main
        self.efficiencies = dict(efficiencies)
        self.nominal_capacity = nominal_capacity
        self.rated_power_factor = rated_power_factor
        self.heat = heat

    def assets(self) -> list[Asset]:
        return [Asset.of(self, self.nominal_capacity, essential=True)]

    def rating(self, program: Program, source: Node, target: Node) -> Expr:
        share = self.efficiencies[target] if source is self else 1
        return program.capacity(self) * (share / self.efficiencies[self.main])

    def formulate(self, program: Program) -> None:
        drawn = program.flow(self.source, self)
        program.at_most(
            "converter_size", self, program.flow(self, self.main), program.capacity(self)
        )
        for bus, efficiency in self.efficiencies.items():
            given = program.flow(self, bus)
            made = drawn * efficiency
            if bus is self.main:
                program.equal("conversion", self, given, made)
            elif bus is self.heat:
                program.equal("conversion", self, given + program.vent("vented_heat", self), made)
            else:
                program.at_most("by_product", self, given, made)

    def highest_yield(self, program: Program, inputs: list[Node], bus: Node) -> float:
        return self.efficiencies[bus]

    def _unused(self, dispatch: Dispatch, bus: Node) -> Array:
        """The kW that it makes for a bus and does not give it."""
        return dispatch.flow(self.source, self) * self.efficiencies[bus] - dispatch.flow(self, bus)

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        yield "ratings", dispatch.flow(self, self.main) - dispatch.capacity(self)
        for bus in self.efficiencies:
            unused = self._unused(dispatch, bus)
            yield "conversion", np.abs(unused) if bus is self.main else -unused

    def columns(self, dispatch: Dispatch) -> dict[str, Array]:
        found = {}
        for bus in (bus for bus in self.efficiencies if bus is not self.main):
            name = "" if bus is self.heat else f" of {name_of(bus)}"
            found[f"{name_of(self)} -> vent{name}"] = self._unused(dispatch, bus)
        return found
