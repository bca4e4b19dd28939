"""What a study minimises, and the optimiser for it."""

from dataclasses import dataclass

from .._algebra.expression import add
from .._algebra.program import Program
from .._components.emissions import emitted
from .._components.stock import program_of
from .._components.storage import previous_step
from .._optimise.corrections import Memory
from .._optimise.loop import Optimiser
from .._solver.control import Control
from .._solver.problem import Problem, from_program
from .._types import Array
from .accounts import Accounts, plant_costs, standing_charges
from .schema.study import Mix, StudyFile
from .site import Load, Site

SHED_KG_PER_KWH = 100.0
"""When CO2 is all that counts, a kWh not served counts as this much, or nothing would be."""


@dataclass(frozen=True)
class Goal:
    """Minimise ``cost * annual cost + co2 * kg + shed * kWh not served``.

    A kWh of a load that has no curtailment cost counts ``firm`` more. ``limit`` caps the kg.
    """

    cost: float = 1.0
    co2: float = 0.0
    shed: float = 0.0
    firm: float = 0.0
    limit: float | None = None

    def penalty(self, load: Load) -> float:
        """What a kWh not served counts, besides its curtailment cost."""
        return self.shed + self.firm * (load.price is None)

    def penalties(self, accounts: Accounts) -> Array:
        """What CO2 and load not served count in an hour of each step."""
        shed = (accounts.shed(load) * self.penalty(load) for load in accounts.site.loads)
        return sum(shed, self.co2 * accounts.co2_rate)

    def value(self, accounts: Accounts) -> float:
        return self.cost * accounts.annual_cost + accounts.solved.energy(self.penalties(accounts))


def goal_of(spec: StudyFile) -> Goal:
    if isinstance(spec.objective, Mix):
        return Goal(spec.objective.cost, spec.objective.co2, limit=spec.co2_limit_kg)
    if spec.objective == "co2":
        return Goal(0, 1, SHED_KG_PER_KWH, limit=spec.co2_limit_kg)
    return Goal(limit=spec.co2_limit_kg)


def state(site: Site, goal: Goal, memory: Memory) -> tuple[Program, Problem]:
    """The site's equations, with the goal's objective and limit."""
    program = program_of(site.es, memory)
    kg, hours = emitted(site.es, program), site.calendar.weighted_hours
    shed = [(x, (program.flow(x.shed, x.bus) * hours).sum()) for x in site.loads if x.shed]
    program.cost(kg * site.study.spec.carbon_tax_per_kg + standing_charges(site))
    if site.design is not None:
        program.cost(sum(plant_costs(site, site.design)))
    program.costs = [add(program.costs) * goal.cost, kg * goal.co2]
    program.costs += [kwh * goal.penalty(load) for load, kwh in shed]
    for (kind, store), floor in memory.items():
        if kind == "reserve" and site.design is not None:
            level = program.get("level", store)[previous_step(site.calendar)]
            program.at_most("reserve", store, floor * (1 - 1e-9), level)
    if goal.limit is not None:
        program.at_most("co2_limit", None, kg, goal.limit)
    return program, from_program(program)


def optimiser_for(site: Site, goal: Goal, control: Control, direct: bool = False) -> Optimiser:
    return Optimiser(site.es, lambda memory: state(site, goal, memory), control, direct)
