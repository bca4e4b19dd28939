"""The units that may trip behind a meter, and the plant that can cover for them.

Other units cover with the rest of their rating whether they run or not, and so does stock plant
that forms a grid. Flexible load, curtailed PV and what is sold to a service cover nothing.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..._errors import InputError
from ..._tariff.sheet import Sheet
from ..._tariff.trips import Failing, Trips
from ..._types import Array, Node
from ...model.declarations import Trade, Units
from ...model.dispatch import Dispatch
from ...model.expression import Expr, add
from ...model.graph import Ends
from ...model.program import Program
from ..ac.topology import network_of
from ..adapters import behaviour_of
from ..spare import units_at, unsold_kw, unsold_limits


@dataclass(frozen=True, eq=False)
class Kind:
    """Units that trip and are alike, at one node or at several."""

    members: dict[Node, Units]

    @property
    def unit(self) -> Units:
        """One member, for the figures that all share."""
        return next(iter(self.members.values()))

    @property
    def count(self) -> Expr:
        """The units of all members."""
        return add(units.count for units in self.members.values())


def suppliers(program: Program, trade: Trade) -> list[Ends]:
    """The site's own plant on a connection's network, each with its bus."""
    buses, branches = network_of(trade.bus)
    others = {*branches, *program.graph.curtailment}
    found = ((node, bus) for bus in buses for node in program.inputs(bus) if node not in others)
    return [(node, bus) for node, bus in found if behaviour_of(node).kind != "grid"]


def cover_limits(program: Program, trade: Trade, hours: float) -> dict[Ends, list[Expr]]:
    """The plant that can cover for a trip, with the limits on its kW.

    Plant whose state only solph's own block knows cannot say what it has to spare, and is left out.
    """
    found = {}
    for ends in suppliers(program, trade):
        with suppress(InputError):
            if (limits := unsold_limits(program, *ends, hours, spinning=False)) is not None:
                found[ends] = limits
    return found


def tripping_kinds(program: Program, trade: Trade) -> list[Kind]:
    """The kinds of unit whose trips could raise the bill of a trade."""
    tariff = trade.tariff
    if tariff is None or not (tariff.demand or tariff.contract or tariff.bands):
        return []
    kinds: dict[tuple[float, float, float, bytes], Kind] = {}
    for node, bus in suppliers(program, trade):
        units = units_at(program, node, bus)
        if units is not None and units.trips_per_year and units.available.any():
            key = units.unit_kw, units.trips_per_year, units.trip_hours, units.available.tobytes()
            kinds.setdefault(key, Kind({})).members[node] = units
    return list(kinds.values())


def trip_costs(
    dispatch: Dispatch, trade: Trade, sheet: Sheet, contract_kw: float | None
) -> Array | None:
    """What trips are expected to add to each month's bill; None if no unit stands that trips."""
    program = dispatch.program
    counts = {kind: round(dispatch.value(kind.count)) for kind in tripping_kinds(program, trade)}
    if not (kinds := [kind for kind, number in counts.items() if number]):
        return None
    tripping = {node for kind in kinds for node in kind.members}
    holders = [ends for ends in cover_limits(program, trade, 1) if ends[0] not in tripping]

    def spare(plant: list[Ends], hours: float) -> Array:
        each = (unsold_kw(dispatch, *ends, hours, spinning=False).clip(0) for ends in plant)
        return sum(each, np.zeros(len(dispatch.calendar)))

    own = [[(node, units.bus) for node, units in kind.members.items()] for kind in kinds]
    made = [sum(dispatch.flow(n, bus) - dispatch.flow(bus, n) for n, bus in each) for each in own]
    free = [spare(each, kind.unit.trip_hours) for each, kind in zip(own, kinds, strict=True)]
    cover = cache(lambda hours: spare(holders, hours))

    def uncovered(out: Sequence[int]) -> Array:
        hours = max(kind.unit.trip_hours for kind, n in zip(kinds, out, strict=True) if n)
        short = -cover(hours)
        for kind, n, output, idle in zip(kinds, out, made, free, strict=True):
            lost = n * kind.unit.unit_kw * kind.unit.available
            short = short + np.minimum(lost - idle, np.maximum(output, 0))
        return np.asarray(short.clip(0))

    failing = [Failing(counts[k], k.unit.trips_per_year, k.unit.trip_hours) for k in kinds]
    net_kw = dispatch.flow(*trade.purchase) - dispatch.flow(*trade.sale)
    return Trips(sheet, net_kw, failing, uncovered).cost(contract_kw)
