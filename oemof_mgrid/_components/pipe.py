"""A lossy two-way pipe."""

from typing import Any

from oemof import solph

from .._algebra.program import Program
from .._types import Node
from .arguments import Arguments
from .base import Component
from .sizing import check_capacity, largest, size


class HeatPipe(Component):
    r"""A pipe that sends heat either way between two buses and loses a share of it.

    .. math::

        H^{received}_t = (1 - \gamma\,l)\,H^{sent}_t \qquad H^{sent}_t \le C

    It carries cooling just as well. A pipe that is built also loses :math:`q\,l` all the time,
    half of which each end supplies.

    A tiny cost on the heat sent, which reported costs leave out, keeps surplus heat from being
    burnt in the pipes where it can be vented for free. Where it cannot, ``oemof_mgrid.solve``
    opens a vent at the pipe's ends: ``vented_at_start`` and ``vented_at_end`` in the results.

    Parameters
    ----------
    start, end
        The two buses.
    nominal_capacity
        :math:`C`, the most that either end can send, in kW: a number, or a ``solph.Investment``.
    length_m
        :math:`l`.
    loss_per_m
        :math:`\gamma`, the fraction of the heat sent that each metre loses.
    loss_w_per_m
        :math:`q`, the standing loss. An ``Investment`` must then be ``nonconvex``.
    """

    def __init__(
        self,
        label: Any,
        start: Node,
        end: Node,
        *,
        nominal_capacity: Any,
        length_m: float = 0.0,
        loss_per_m: float = 0.0,
        loss_w_per_m: float = 0.0,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.node("start", start)
            check.node("end", end)
            check.require(start is not end, "end", "It is the start, too", "Join two buses.")
            check_capacity(check, "nominal_capacity", nominal_capacity)
            lost = check.number("length_m", length_m) * check.number("loss_per_m", loss_per_m)
            check.require(
                not lost >= 1,
                "loss_per_m",
                "The pipe would lose all its heat",
                "Give the fraction lost in one metre, such as 0.00004.",
            )
            invested = isinstance(nominal_capacity, solph.Investment)
            check.require(
                not (check.number("loss_w_per_m", loss_w_per_m) > 0 and invested)
                or nominal_capacity.nonconvex,
                "loss_w_per_m",
                "Only a pipe that is built has a standing loss",
                "Give its Investment nonconvex=True and a maximum.",
            )
        super().__init__(
            label,
            inputs={start: solph.Flow(), end: solph.Flow()},
            outputs={start: solph.Flow(), end: solph.Flow()},
            custom_properties=custom_properties,
        )
        self.start, self.end, self.nominal_capacity = start, end, nominal_capacity
        self.length_m, self.loss_per_m, self.loss_w_per_m = length_m, loss_per_m, loss_w_per_m

    @property
    def standing_loss_kw(self) -> float:
        return self.loss_w_per_m * self.length_m / 1000

    def _formulate(self, program: Program) -> None:
        capacity = size(program, self, self.nominal_capacity)
        share = self.length_m * self.loss_per_m
        vents = [program.variable(f"vented_at_{end}", self) for end in ("start", "end")]
        if not program.memory.get(("vent", self)):
            for vent in vents:
                program.at_most("pipe_vent_shut", self, vent, 0)
        laid: Any = largest(self.nominal_capacity) > 0
        if ("capacity_built", self) in program.variables:
            laid = program.get("capacity_built", self)
        forth, back = (
            program.flow(bus, self) - vent - laid * (self.standing_loss_kw / 2)
            for bus, vent in zip((self.start, self.end), vents, strict=True)
        )
        for sent, receiver in (forth, self.end), (back, self.start):
            program.equal("pipe_balance", self, program.flow(self, receiver), sent * (1 - share))
            program.at_most("pipe_rating", self, sent, capacity)
        program.discourage(forth + back)
