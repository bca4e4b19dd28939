"""Costs and limits of a whole site, as nodes without flows."""

from typing import Any

from oemof_mgrid.components import Component
from oemof_mgrid.components.emissions import EMISSION_LIMIT
from oemof_mgrid.model import Dispatch, Program


class Carbon(Component):
    """A tax on each kg that the system's flows emit, and a limit on the kg of a year."""

    def __init__(self, label: Any, *, tax_per_kg: float, limit_kg: float | None) -> None:
        super().__init__(label)
        self.tax_per_kg = tax_per_kg
        self.limit_kg = limit_kg

    def formulate(self, program: Program) -> None:
        kg = program.energy(program.emission_rate())
        program.cost(kg * self.tax_per_kg, self, "carbon_tax")
        if self.limit_kg is not None and not program.scope.uncapped:
            program.at_most(EMISSION_LIMIT, self, kg, self.limit_kg)

    def formulate_contingency(self, program: Program) -> None:
        """Emissions do not count there."""

    def costs(self, dispatch: Dispatch) -> dict[str, float]:
        return {"carbon_tax": dispatch.co2_kg * self.tax_per_kg}


class StandingCharges(Component):
    """What is paid each year whatever is built and however it runs, by category."""

    not_parameters = ("charges",)

    def __init__(self, label: Any, charges: dict[str, float], **properties: Any) -> None:
        super().__init__(label, custom_properties=properties)
        self.charges = charges

    def formulate(self, program: Program) -> None:
        for category, amount in self.charges.items():
            program.cost(amount, self, category)
