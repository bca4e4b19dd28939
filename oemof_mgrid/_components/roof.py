"""Space that several plants share."""

from collections.abc import Mapping
from typing import Any

from .._algebra.expression import add
from .._algebra.program import Program
from .._errors import Fault, InputError
from .._types import Node
from .arguments import Arguments
from .base import Component


class Roof(Component):
    r"""An area for which sources, such as PV and solar thermal, compete. It has no flows.

    .. math::

        \sum_k a_k C_k \le A

    Parameters
    ----------
    area_m2
        :math:`A`.
    m2_per_kw
        :math:`a_k` for each source. :math:`C_k` is the capacity of its one output.
    """

    def __init__(
        self,
        label: Any,
        *,
        area_m2: float,
        m2_per_kw: Mapping[Node, float],
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.number("area_m2", area_m2)
            for source, area in m2_per_kw.items():
                check.node("m2_per_kw", source)
                check.number("m2_per_kw", area)
        super().__init__(label, custom_properties=custom_properties)
        self.area_m2, self.m2_per_kw = area_m2, dict(m2_per_kw)

    def _formulate(self, program: Program) -> None:
        covered = []
        for source, area in self.m2_per_kw.items():
            sizes = [program.capacity(source, bus) for bus in source.outputs]
            if len(sizes) != 1 or sizes[0] is None:
                cure = "Give it one output, with a nominal_capacity."
                raise InputError(Fault(f"'{source}' has no size", cure, key=str(self)))
            covered.append(sizes[0] * area)
        program.at_most("roof_area", self, add(covered), self.area_m2)
