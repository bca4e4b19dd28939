"""The reactive power that a site needs from its grid connection."""

from ..._errors import Fault, InputError
from ..._types import Node
from ...model.declarations import Trade
from ...model.expression import Expr, add
from ...model.program import Program
from ..ac.reactive import reactive_range
from ..ac.settings import ac_settings
from ..ac.topology import network_of
from ..arguments import power_factor_of, tan_phi


def drawn_kvar(program: Program, trade: Trade) -> Expr:
    """The kvar that the network's consumers draw, less all that its plant can supply.

    Generators lower only the kW, unless their flow has a power factor. Lines draw nothing.
    """
    assert trade.tariff is not None and trade.tariff.reactive is not None
    given = trade.tariff.reactive.power_factor
    buses, branches = network_of(trade.bus)
    terms = []
    is_known = given is not None
    for bus in buses:
        consumers = [(bus, n) for n in program.outputs(bus) if bus not in n.outputs]
        shed = [(n, bus) for n in program.inputs(bus) if n in program.graph.curtailment]
        for ends in (ends for ends in (*consumers, *shed) if ends[1] not in branches):
            factor = given or _own_factor(bus, ends)
            is_known |= factor is not None
            terms.append(program.flow(*ends) * (tan_phi(factor or 1) * (-1 if ends in shed else 1)))
        for ends in ((n, bus) for n in program.inputs(bus) if (n, bus) not in shed):
            terms.append(program.flow(*ends) * -tan_phi(power_factor_of(ends, "power_factor", -1)))
        terms.append(-reactive_range(program, bus, islanded=False))
    if not is_known:
        cure = "Give the site's, as reactive.power_factor in the tariff."
        key = f"{trade.node}.tariff.reactive"
        raise InputError(Fault("Reactive charges need a power factor", cure, key=key))
    return add(terms).broadcast(len(program.calendar))


def _own_factor(bus: Node, ends: tuple[Node, Node]) -> float | None:
    """The power factor of a consumer's flow, or else that of its bus."""
    if "power_factor" in ends[0].outputs[ends[1]].custom_properties:
        return power_factor_of(ends, "power_factor", -1)
    return ac_settings(bus).power_factor
