"""Space that several plants share."""

from collections.abc import Iterable, Mapping
from typing import Any

from oemof_mgrid import InputError
from oemof_mgrid.components import Arguments, Component
from oemof_mgrid.model import Asset, Dispatch, Fault, Node, Program, add


class Roof(Component):
    r"""An area for which sources, such as PV and solar thermal, compete. It has no flows.

    .. math::

        \sum_k a_k C_k \le A

    A given design may exceed it, as it may every limit on a size.

    ===========  =========  ====================================
    Symbol       Result     Meaning
    ===========  =========  ====================================
    :math:`C_k`  ``total``  of the source's flow, if invested in
    ===========  =========  ====================================

    Parameters
    ----------
    label : hashable
        Its name.
    area_m2 : float
        :math:`A`.
    m2_per_kw : dict
        :math:`a_k` for each source. :math:`C_k` is the capacity of its one output, in kW.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    There is room for 100 kW of PV, and the other 50 kW are bought:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> site = solph.Bus("site")
    >>> es.add(solph.components.Source("supply", outputs={site: solph.Flow(variable_costs=0.1)}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=[0, 150])
    >>> es.add(solph.components.Sink("load", inputs={site: demand}))
    >>> output = solph.Flow(nominal_capacity=solph.Investment(ep_costs=0.2), maximum=[0, 1])
    >>> pv = solph.components.Source("pv", outputs={site: output})
    >>> es.add(site, pv, mg.Roof("roof", area_m2=600, m2_per_kw={pv: 6}))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    80
    """

    not_parameters = ("m2_per_kw",)

    def __init__(
        self,
        label: Any,
        *,
        area_m2: float,
        m2_per_kw: Mapping[Node, float],
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.number("area_m2", area_m2)
            for source, area in m2_per_kw.items():
                check.node("m2_per_kw", source)
                check.number("m2_per_kw", area)
        super().__init__(label, parent_node=parent_node, custom_properties=custom_properties)
        self.area_m2 = area_m2
        self.m2_per_kw = dict(m2_per_kw)

    def formulate(self, program: Program) -> None:
        if assets := self._open_assets(program):
            covered = add(program.size(asset) * area for asset, area in assets)
            program.at_most("roof_area", self, covered, self.area_m2)

    def formulate_contingency(self, program: Program) -> None:
        """It has no say in how plant runs."""

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        if assets := self._open_assets(dispatch.program):
            yield "roof area", sum(dispatch.size(a) * area for a, area in assets) - self.area_m2

    def _open_assets(self, program: Program) -> list[tuple[Asset, float]]:
        """Each source's capacity with its area; none if all are held at a given size."""
        found = []
        for source, area in self.m2_per_kw.items():
            arcs = [program.graph.arcs.get((source, bus)) for bus in source.outputs]
            if len(arcs) != 1 or arcs[0] is None or arcs[0].asset is None:
                cure = "Add it to the system, with one output that has a nominal_capacity."
                raise InputError(Fault(f"'{source}' has no size", cure, key=str(self)))
            found.append((arcs[0].asset, area))
        return [] if all(asset.key in program.scope.sizes for asset, _ in found) else found
