"""What a design minimises."""

from dataclasses import dataclass, replace

import numpy as np

from .._tariff.bill import prorated_bill
from ..model.dispatch import Dispatch, is_firm, unserved
from ..model.expression import Expr, add
from ..model.graph import Graph
from ..model.program import Program

SHED_KG_PER_KWH = 100.0
"""When CO2 is all that counts, a kWh not served counts as this much, or nothing would be."""

_FIRM = 1e4  # times the price of energy; above what a kWh at the peak can save in demand charges
_KG_PER_KWH_BOUGHT = 1e-4  # where cost only breaks ties
_USUAL_PRICE = 0.1


@dataclass(frozen=True)
class Goal:
    """Minimise ``cost * annual cost + co2 * kg + shed * kWh not served``.

    A kWh of a load that may not be curtailed counts ``firm`` more. ``limit`` caps the kg.
    """

    cost: float = 1.0
    co2: float = 0.0
    shed: float = 0.0
    firm: float = 0.0
    limit: float | None = None
    flexible: float = 1.0
    """The share of ``firm`` that a kWh of flexible demand counts."""

    def penalties(self, program: Program) -> Expr:
        """What load not served counts in an hour of each step, besides its curtailment cost."""
        rates = (
            unserved(program, load) * weight
            for load in program.graph.loads
            if (weight := self.shed + self.firm * is_firm(program, load))
        )
        own = add(program.unserved) * (self.shed + self.firm * self.flexible)
        return add([*rates, own]).broadcast(len(program.calendar))

    def objective(self, program: Program) -> Expr:
        rate = self.penalties(program) + (program.emission_rate() * self.co2 if self.co2 else 0)
        return program.total_cost() * self.cost + program.energy(rate)

    def value(self, dispatch: Dispatch) -> float:
        return dispatch.value(self.objective(dispatch.program))

    def for_a_given_design(self, graph: Graph) -> "Goal":
        """Shed firm load only where nothing else helps. Of the cleanest dispatches, the cheapest.

        The weights follow the site's own prices, so that they suit any currency.
        """
        energy, curtailment = prices_of(graph)
        cost = self.cost or _KG_PER_KWH_BOUGHT / energy
        firm = max(cost * max(_FIRM * energy, 10 * curtailment), _FIRM * self.co2 / 10)
        return replace(self, cost=cost, firm=firm)


def prices_of(graph: Graph) -> tuple[float, float]:
    """The highest price of a kWh, and that of a kWh not served."""
    prices: tuple[list[float], list[float]] = [], [0.0]
    for arc in graph.arcs.values():
        if arc.prices is not None:
            prices[arc.owner in graph.curtailment].append(float(np.abs(arc.prices).max()))
    loads = *graph.loads, *graph.demands
    kw = sum((load.kw.clip(0) for load in loads), np.zeros(len(graph.calendar)))
    if kwh := float(kw @ graph.calendar.weighted_hours):
        for tariff in (trade.tariff for trade in graph.trades.values()):
            if tariff is not None and not tariff.check(graph.calendar):
                billed = prorated_bill(tariff, graph.calendar, kw, 0, generation_kw=0)
                prices[0].append(sum(map(abs, billed.parts.values())) / kwh)
    return max(prices[0], default=0) or _USUAL_PRICE, max(prices[1])
