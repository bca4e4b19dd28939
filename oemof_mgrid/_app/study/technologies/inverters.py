"""An inverter that PV and a battery share."""

from typing import Literal

from pydantic import model_validator

from ...._types import Node
from ....components.inverter import SharedInverter
from ..site import Site
from .base import Continuous


class Inverter(Continuous):
    """Limits the kW of the PV and the battery that name it as their ``inverter``."""

    type: Literal["inverter"]

    def build(self, site: Site) -> list[Node]:
        """The builder adds the plant that stands behind it."""
        size = self.investment(site)
        return [SharedInverter(site.label, site.bus(self.use), [], nominal_capacity=size)]

    @model_validator(mode="after")
    def _has_no_output(self) -> "Inverter":
        if self.variable_cost:
            raise ValueError("It has no output of its own. Give variable_cost to its plant")
        return self
