"""The baseline's bill against that of the metered load, which a client knows."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._types import Array, Node
from .._wording import enumerated
from ..components.ac.topology import network_of
from ..components.adapters import behaviour_of
from ..components.answers import only_bill
from ..model.dispatch import Dispatch
from ..model.graph import Load

_SAME = 1e-4  # of the bill's charges
_MOST_CAUSES = 5


def against_the_meter(baseline: Dispatch, currency: str) -> dict[str, Any]:
    """Both bills, and a ``bill_note`` that says why they differ, if they do.

    It is empty unless the site has one grid connection, with a tariff.
    """
    if (billed := only_bill(baseline)) is None:
        return {}
    [trade] = baseline.program.trades
    x = baseline.x.copy()
    buses, branches = network_of(trade.bus)
    kw = _metered_kw(baseline, buses)
    for ends, way in (trade.purchase, kw), (trade.sale, -kw):
        if ends in baseline.program.arcs:
            x[baseline.program.variables["flow", ends].columns] = way.clip(0)
    ours = billed.parts
    theirs = (only_bill(replace(baseline, x=x)) or billed).parts
    bill = float(sum(ours.values()))
    metered = float(sum(theirs.values()))
    note = None
    if abs(bill - metered) > _SAME * sum(map(abs, theirs.values())):
        before, alone = (f"{money:,.0f} {currency}".strip() for money in (bill, metered))
        note = (
            f"The savings count from an electricity bill of {before}, which is that of doing "
            f"nothing. The metered load alone would be billed {alone}."
        )
        if causes := _causes(baseline, trade.node, buses, branches):
            note += f" The two differ because {enumerated(causes, _MOST_CAUSES)}."
    return {"bill": bill, "metered_bill": metered, "bill_note": note}


def _metered_kw(baseline: Dispatch, buses: list[Node]) -> Array:
    """The electric loads, with the chillers that a study has taken out of them."""
    kw = np.zeros(len(baseline.graph.calendar))
    loads = baseline.graph.loads
    for load in (load for load in loads if load.bus in buses):
        kw += load.kw
        if cop := load.sink.custom_properties.get("metered_chiller_cop"):
            whole = (*loads, *_metered_demands(baseline))
            kw += sum(x.kw for x in whole if (x.node, x.carrier) == (load.node, "cooling")) / cop
    kw += sum(demand.kw for demand in _metered_demands(baseline) if demand.bus in buses)
    return baseline.program.in_steps(kw)


def _metered_demands(baseline: Dispatch) -> list[Load]:
    """The shares that a study has split off its loads, so that they may shift."""
    return [x for x in baseline.graph.demands if x.sink.custom_properties.get("metered")]


def _causes(baseline: Dispatch, grid: Node, buses: list[Node], branches: list[Node]) -> list[str]:
    """What else gives or takes electricity, the most first."""
    others = dict.fromkeys(node for bus in buses for node in (*bus.inputs, *bus.outputs))
    known = {
        grid,
        *branches,
        *(x.sink for x in (*baseline.graph.loads, *_metered_demands(baseline))),
    }
    amounts = []
    for node in (node for node in others if node not in known):
        given = sum(baseline.energy(baseline.flow(node, bus)) for bus in buses)
        taken = sum(baseline.energy(baseline.flow(bus, node)) for bus in buses)
        if behaviour_of(node).kind == "storage":
            amounts.append((given, f"'{node}' shifts"))
        else:
            amounts.append(
                (abs(given - taken), f"'{node}' {'supplies' if given > taken else 'draws'}")
            )
    lost = (baseline.flow(b.start, b) - baseline.flow(b, b.end) for b in branches)
    amounts.append((sum(map(baseline.energy, lost)), "the network loses"))
    ranked = sorted((pair for pair in amounts if pair[0] >= 0.5), reverse=True)
    return [f"{what} {kwh:,.0f} kWh" for kwh, what in ranked]
