"""The refinement against plant that is too small for anyone to order."""

from ..model.asset import Asset, Key
from ..model.dispatch import Dispatch
from ..model.order import Order
from ..model.program import Program
from ..model.refinement import Refinement, Violation
from .stages import added, addition

_LEAST = "least_order"
"""The custom property of an investment below which nothing is added, in the model's unit."""


class Slivers(Refinement):
    """Has a size be either none or one that can be ordered, once it has come out in between.

    Stated for all plant at once, those yes-or-no decisions would slow every search.
    """

    def __init__(self) -> None:
        self.found: dict[Key, None] = {}

    def check(self, dispatch: Dispatch) -> list[Violation]:
        program = dispatch.program
        violations = []
        for asset in program.graph.all_assets:
            least = _least(program, asset)
            if not least or not 0 < (new := added(dispatch, asset)) < least * (1 - 1e-4):
                continue
            self.found[asset.key] = None
            text = f"'{asset.node}' gets {new:.2g} {asset.unit}, which nobody could order."
            without = {asset.key: asset.existing, asset.built_key: 0.0}
            violations.append(Violation(text, sizes=without))
        return violations

    def refine(self, program: Program) -> None:
        for asset in (each for each in program.graph.all_assets if each.key in self.found):
            order = Order(least=_least(program, asset))
            program.order(asset.key[1], asset, order, addition(program, asset))


def _least(program: Program, asset: Asset) -> float:
    """The least that may be added to an asset; 0 if it has no such limit, or another one."""
    if _LEAST not in asset.properties or asset.key in program.scope.sizes:
        return 0.0
    if asset.unit_size or asset.minimum or asset.node in program.scope.absent:
        return 0.0
    order = program.orders.get(asset.key)
    if order is not None and not order.least:
        return 0.0
    scale = program.graph.kw_per_unit if asset.scales_with_power else 1
    return float(min(asset.properties[_LEAST] * scale, asset.maximum))
