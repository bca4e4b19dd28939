"""A lossy two-way pipe."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from oemof import solph

from oemof_mgrid.components import Arguments, Component
from oemof_mgrid.model import Array, Asset, Dispatch, Link, Node, Program

_VENTS = ("vented_at_start", "vented_at_end")
"""A pipe's variables that stay shut unless heat would circulate."""


class HeatPipe(Component):
    r"""A pipe that sends heat either way between two buses and loses a share of it.

    .. math::

        H^{received}_t = (1 - \gamma\,l)\,H^{sent}_t \qquad H^{sent}_t \le C

    It carries cooling just as well. A pipe that is built also loses :math:`q\,l` all the time,
    half of which each end supplies.

    A tiny cost on the heat sent, which reported costs leave out, keeps surplus heat from being
    burnt in the pipes where it can be vented for free. Where it cannot, ``oemof_mgrid.solve``
    opens a vent at the pipe's ends.

    ======================  ===================  ============================================
    Symbol                  Result               Meaning
    ======================  ===================  ============================================
    :math:`H^{sent}_t`      ``flow``             from either bus, less vent and standing loss
    :math:`H^{received}_t`  ``flow``             to the other bus
    :math:`C`               ``capacity``         also ``total``, if invested in
    none                    ``vented_at_start``  likewise ``vented_at_end``
    ======================  ===================  ============================================

    Parameters
    ----------
    label : hashable
        Its name.
    start, end : Bus
        The two buses.
    nominal_capacity : float or solph.Investment
        :math:`C`, the most that either end can send.
    length_m : float
        :math:`l`.
    loss_per_m : float or sequence
        :math:`\gamma`, the fraction of the heat sent that each metre loses.
    loss_w_per_m : float or sequence
        :math:`q`, the standing loss. An ``Investment`` must then be ``nonconvex``.
    inputs, outputs : dict, optional
        ``{bus: solph.Flow(...)}`` for either end, in place of plain flows.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    A tenth is lost, so 100 kW must be sent for 90:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> plant = solph.Bus("plant")
    >>> school = solph.Bus("school")
    >>> es.add(solph.components.Source("boiler", outputs={plant: solph.Flow(variable_costs=0.05)}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=90)
    >>> es.add(solph.components.Sink("load", inputs={school: demand}))
    >>> losses = {"length_m": 1000, "loss_per_m": 0.0001}
    >>> es.add(plant, school, mg.HeatPipe("main", plant, school, nominal_capacity=300, **losses))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    120
    """

    kind = "link"
    not_parameters = ("standing_loss_kw",)

    def __init__(
        self,
        label: Any,
        start: Node,
        end: Node,
        *,
        nominal_capacity: Any,
        length_m: float = 0.0,
        loss_per_m: Any = 0.0,
        loss_w_per_m: Any = 0.0,
        inputs: dict[Node, Any] | None = None,
        outputs: dict[Node, Any] | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.node("start", start)
            check.node("end", end)
            check.require(start is not end, "end", "It is the start, too", "Join two buses.")
            check.capacity("nominal_capacity", nominal_capacity)
            lost = check.number("length_m", length_m) * check.numbers("loss_per_m", loss_per_m)
            check.require(
                not np.any(lost >= 1),
                "loss_per_m",
                "The pipe would lose all its heat",
                "Give the fraction lost in one metre, such as 0.00004.",
            )
            invested = isinstance(nominal_capacity, solph.Investment)
            check.require(
                not (np.any(check.numbers("loss_w_per_m", loss_w_per_m) > 0) and invested)
                or nominal_capacity.nonconvex,
                "loss_w_per_m",
                "Only a pipe that is built has a standing loss",
                "Give its Investment nonconvex=True and a maximum.",
            )
        with Arguments(label) as check:
            inputs = check.flows("inputs", inputs, {start: {}, end: {}})
            outputs = check.flows("outputs", outputs, {start: {}, end: {}})
        super().__init__(
            label,
            inputs=inputs,
            outputs=outputs,
            parent_node=parent_node,
            custom_properties=custom_properties,
        )
        self.start = start
        self.end = end
        self.nominal_capacity = nominal_capacity
        self.length_m = length_m
        self.loss_per_m = loss_per_m
        self.loss_w_per_m = loss_w_per_m

    @property
    def standing_loss_kw(self) -> Any:
        """:math:`q\\,l`, while it is built."""
        return np.asarray(self.loss_w_per_m, float) * self.length_m / 1000

    def assets(self) -> list[Asset]:
        return [Asset.of(self, self.nominal_capacity, essential=True)]

    def link(self) -> Link:
        return Link(self, self.start, self.end)

    def data_sheet(self, dispatch: Dispatch) -> dict[str, Any]:
        return {"length_m": self.length_m}

    def carriers(self) -> dict[Node, str]:
        return dict.fromkeys((self.start, self.end), "heat")

    def formulate(self, program: Program) -> None:
        self._carry(program, program.series(self, "standing_loss_kw"))

    def formulate_contingency(self, program: Program) -> None:
        """It may go cold if no heat is critical. Otherwise its standing loss is a load, too."""
        assert program.scope.contingency is not None
        standing = program.series(self, "standing_loss_kw")
        if program.scope.contingency.electric_only or not standing.any():
            self._carry(program, 0)
            return
        self._carry(program, standing)
        for end, bus in ("start", self.start), ("end", self.end):
            cold = program.variable(f"_cold_at_{end}", self, 0, standing / 2)
            program.supply(bus, cold)
            program.shortfall(cold)

    def _carry(self, program: Program, standing: Any) -> None:
        """Write the balance and the rating of each direction, given the standing loss in kW."""
        asset = program.graph.assets[self][0]
        share = self._share_lost(program)
        laid = program.get(*asset.built_key) if asset.nonconvex else asset.largest > 0
        vents = [program.relief(name, self) for name in _VENTS]
        forth, back = (
            program.flow(bus, self) - vent - laid * (standing / 2)
            for bus, vent in zip((self.start, self.end), vents, strict=True)
        )
        for sent, receiver in (forth, self.end), (back, self.start):
            program.equal("pipe_balance", self, program.flow(self, receiver), sent * (1 - share))
            program.limit("pipe_rating", self, sent, program.capacity(self))
        program.discourage(forth + back)

    def _share_lost(self, program: Program) -> Array:
        """The fraction of the heat sent that does not arrive, in each step."""
        return program.series(self, "loss_per_m") * self.length_m

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        asset = dispatch.graph.assets[self][0]
        laid = dispatch.scalar(*asset.built_key) > 0.5 if asset.nonconvex else asset.largest > 0
        standing = dispatch.series(self, "standing_loss_kw") / 2 * laid
        for vent, a, b in (_VENTS[0], self.start, self.end), (_VENTS[1], self.end, self.start):
            sent = dispatch.flow(a, self) - dispatch.values(vent, self) - standing
            received = sent * (1 - self._share_lost(dispatch.program))
            yield "conversion", np.abs(received - dispatch.flow(self, b))
            yield "conversion", sent - dispatch.capacity(self)
