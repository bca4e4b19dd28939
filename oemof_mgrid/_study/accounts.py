"""What a design costs and emits, added up from its flows and the study, without the model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._checks.solved import Solved
from .._finance import annuity
from .._tariff.bill import Bill, bill
from .._types import Array
from .parts import Part
from .plant import Plant
from .site import Load, Site
from .study import Design, values


def _bought(site: Site) -> list[Plant | Part]:
    return [*site.plants, *site.parts]


def plant_costs(site: Site, design: Design) -> tuple[float, float]:
    """A design's annualised investment, and its fixed maintenance."""
    interest = site.study.spec.finance.interest
    sized = [(p.spec, design.get((p.node, p.name), 0)) for p in _bought(site)]
    return (
        sum(spec.capital(size) * annuity(interest, spec.lifetime) for spec, size in sized),
        sum(spec.unit_upkeep * size for spec, size in sized),
    )


def standing_charges(site: Site) -> float:
    """What is paid whatever is chosen, and is in neither the graph nor a given design's costs."""
    upkeep = (p.spec.unit_upkeep * p.spec.existing for p in _bought(site) if p.given is None)
    return _fuel_charges(site) + sum(upkeep)


def _fuel_charges(site: Site) -> float:
    return 12 * sum(fuel.fixed_per_month for fuel in site.study.spec.fuels.values())


@dataclass(eq=False)
class Accounts:
    """A solved site's figures for a year."""

    site: Site
    solved: Solved

    @cached_property
    def design(self) -> Design:
        sizes = {(p.node, p.name): p.size(self.solved) for p in _bought(self.site)}
        powers = {p.component: (p.node, p.name) for p in self.site.parts}
        # A store that may lack power keeps that row even at 0, or it would count as not given.
        kept = {powers.get(p.component) for p in self.site.plants if sizes[p.node, p.name]}
        return {key: size for key, size in sizes.items() if size or key in kept}

    def shed(self, load: Load) -> Array:
        """kW not served in each step."""
        return (
            np.zeros(len(load.kw)) if load.shed is None else self.solved.flow(load.shed, load.bus)
        )

    @cached_property
    def unserved(self) -> dict[tuple[str, str], float]:
        """kWh by node and use, where there are any."""
        kwh = {(x.node, x.use): self.solved.energy(self.shed(x)) for x in self.site.loads}
        return {key: value for key, value in kwh.items() if value > 1e-3}

    @property
    def firm_unserved_kwh(self) -> float:
        """What is not served of the loads that have no curtailment cost."""
        firm = [(load.node, load.use) for load in self.site.loads if load.price is None]
        return sum(self.unserved.get(key, 0) for key in firm)

    @cached_property
    def trade(self) -> tuple[Array, Array]:
        """kW bought and sold."""
        grid, flow = self.site.grid, self.solved.flow
        if grid is None:
            return (np.zeros(len(self.site.calendar)),) * 2
        return flow(grid, grid.bus), flow(grid.bus, grid)

    @cached_property
    def bill(self) -> Bill | None:
        if self.site.grid is None:
            return None
        installed = sum(plant.size(self.solved) for plant in self.site.generators)
        return bill(self.site.grid.tariff, self.site.calendar, *self.trade, generation_kw=installed)

    @cached_property
    def co2_rate(self) -> Array:
        """kg an hour in each step."""
        spec, rate = self.site.study.spec, np.zeros(len(self.site.calendar))
        for name, ends in self.site.fuels.items():
            rate += self.solved.flow(*ends) * spec.fuels[name].co2 * spec.fuels[name].units_per_kwh
        if spec.grid is not None:
            rate += self.trade[0] * values(self.site.calendar, spec.grid.co2)
        return rate

    @property
    def co2_kg(self) -> float:
        return self.solved.energy(self.co2_rate)

    @cached_property
    def rates(self) -> dict[str, Array]:
        """Money an hour in each step, for the costs that arise step by step but for the bill."""
        site, solved, zero = self.site, self.solved, np.zeros(len(self.site.calendar))
        spec, month = site.study.spec, site.calendar.month
        burnt = (
            solved.flow(*e) * spec.fuels[n].price_per_kwh(month) for n, e in site.fuels.items()
        )
        return {
            "maintenance": sum((p.upkeep(solved) for p in site.plants), zero),
            "fuel": sum(burnt, zero),
            "carbon_tax": self.co2_rate * spec.carbon_tax_per_kg,
            "curtailment": sum((self.shed(x) * (x.price or 0) for x in site.loads), zero),
        }

    @cached_property
    def costs(self) -> dict[str, float]:
        """The parts of the annual cost."""
        investment, upkeep = plant_costs(self.site, self.design)
        parts = {"investment": investment}
        parts |= {name: self.solved.energy(rate) for name, rate in self.rates.items()}
        parts["maintenance"] += upkeep
        parts["fuel"] += _fuel_charges(self.site)
        if self.bill is not None:
            parts |= {f"grid_{name}": amount for name, amount in self.bill.parts.items()}
        return {name: float(amount) for name, amount in parts.items()}

    @property
    def annual_cost(self) -> float:
        return sum(self.costs.values())
