"""solph's own nodes, seen through the component protocol.

An adapter is found along a node's base classes, so subclasses and facades have one too, unless
they bring a block of their own. In normal operation only buses, sources, sinks, converters and
plain stores are restated here, since building them in Pyomo takes longer than solving them; tests
hold them equal to solph's, argument by argument. In a contingency every node is.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from oemof import solph
from oemof.network import Node as PlainNode

from .._compat import first, per_step
from .._errors import Fault, InputError
from .._types import Array, Node
from ..model.asset import Asset
from ..model.dispatch import Dispatch
from ..model.expression import Expr
from ..model.program import Program
from .behaviour import Behaviour

_stock = solph.components


class Adapter(Behaviour):
    """Answers the hooks of :class:`Behaviour` for a node that is no :class:`Component`.

    As it is, it stands for a node that has flows and no equations, such as a plain ``Node``.
    Derive one for a foreign class, and pass it to :func:`register_adapter`. Its ``formulate``
    restates the equations of the node's own Pyomo block, so that they hold in events too.

    Attributes
    ----------
    node : Node
        The node that it stands for. Variables, rows and assets belong to that.
    """

    restated = True
    """Whether :meth:`formulate` says all that the node's block does, so that Pyomo can be skipped.

    If False, normal operation is left to the block, and ``formulate`` serves events alone.
    """

    def __init__(self, node: Node) -> None:
        self.node = node

    @property
    def _node(self) -> Node:
        return self.node

    def headroom(self, program: Program, bus: Node, hours: float) -> list[Expr] | None:
        switched = program.arcs[self.node, bus].flow.nonconvex is not None
        if self.kind == "storage" or (forms_grid(self.node) and (switched or not self.restated)):
            message = "Only solph's own block knows its state, so its reserve cannot be counted"
            cure = "Use Storage or DiscreteCHP, or give a held_by without it."
            raise InputError(Fault(message, cure, key=str(self.node)))
        return super().headroom(program, bus, hours)

    def firm_power(self, program: Program, bus: Node) -> Expr | None:
        if ("online_kw", (self.node, bus)) in program.variables:
            return program.get("online_kw", (self.node, bus))
        return super().firm_power(program, bus)

    def _series(self, program: Program, value: Any) -> Array:
        """One of solph's sequences, in each step of a program."""
        return program.in_steps(per_step(value, len(program.graph.calendar)))


class Unknown(Adapter):
    """Stands for a node whose equations only Pyomo knows. It is out of service in a contingency."""

    restated = False


class BusAdapter(Adapter):
    """Balances are written for all buses at once."""

    kind = "bus"


class SinkAdapter(Adapter):
    """Stands for a ``Sink``, which is a load if all its flows are fixed."""

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        if all(flow.fix is not None for flow in node.inputs.values()):
            self.kind = "load"


class PlantAdapter(Adapter):
    """Stands for a ``Source``, or other plant. Its outputs' capacities are its size."""

    def flow_asset(self, asset: Asset) -> Asset | None:
        assert asset.flow is not None
        output = asset.flow[0] is self.node
        if self.node.custom_properties.get("curtailment") or not (output or asset.invested):
            return None
        return replace(asset, essential=output and len(self.node.outputs) == 1)


class ConverterAdapter(PlantAdapter):
    """Stands for a ``Converter``, whose flows keep the ratios of its conversion factors."""

    def formulate(self, program: Program) -> None:
        node = self.node
        factor = self.factors(program)
        for a in sorted(node.inputs, key=str):
            for b in node.outputs:
                entering = program.flow(a, node)
                leaving = program.flow(node, b)
                program.equal("conversion", node, entering * factor[b], leaving * factor[a])

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        node = self.node
        factor = self.factors(dispatch.program)
        for a in node.inputs:
            for b in node.outputs:
                entering = dispatch.flow(a, node)
                leaving = dispatch.flow(node, b)
                yield "conversion", np.abs(entering * factor[b] - leaving * factor[a])

    def highest_yield(self, program: Program, inputs: list[Node], bus: Node) -> float | None:
        factor = self.factors(program)
        drawn = sum(factor[source] for source in inputs)
        return float(np.max(factor[bus] / drawn)) if np.all(drawn) else None

    def factors(self, program: Program) -> dict[Node, Array]:
        """The conversion factor for each of its buses, in each step."""
        return {bus: self._series(program, k) for bus, k in self.node.conversion_factors.items()}


class ExtractionTurbineAdapter(PlantAdapter):
    """Stands for an ``ExtractionTurbineCHP`` in events."""

    kind = "chp"
    restated = False

    def formulate(self, program: Program) -> None:
        node = self.node
        [fuel] = self.node.inputs
        [(main, condensing)] = node.conversion_factor_full_condensation.items()
        [tap] = (bus for bus in node.outputs if bus != main)
        power, heat = (self._series(program, node.conversion_factors[b]) for b in (main, tap))
        full = self._series(program, condensing)
        made = program.flow(node, main)
        tapped = program.flow(node, tap)
        burnt = (made + tapped * ((full - power) / heat)) / full
        program.equal("conversion", node, program.flow(fuel, node), burnt)
        program.at_most("back_pressure", node, tapped * (power / heat), made)


class OffsetConverterAdapter(PlantAdapter):
    """Stands for an ``OffsetConverter`` in events."""

    restated = False

    def formulate(self, program: Program) -> None:
        node = self.node
        flows = {bus: (bus, node) for bus in node.inputs} | {b: (node, b) for b in node.outputs}
        [ends] = (e for e in flows.values() if program.graph.arcs[e].flow.nonconvex is not None)
        reference = program.flow(*ends)
        online = program.get("online_kw", ends) if ends in program.arcs else Expr.of(0)
        for bus, other in flows.items():
            if other != ends:
                slope = self._series(program, node.conversion_factors[bus])
                offset = self._series(program, node.normed_offsets[bus])
                program.equal(
                    "conversion", node, program.flow(*other), reference * slope + online * offset
                )


class LinkAdapter(Adapter):
    """Stands for solph's ``Link`` in events."""

    kind = "link"
    restated = False

    def formulate(self, program: Program) -> None:
        for (a, b), factor in self.node.conversion_factors.items():
            arriving = program.flow(a, self.node) * self._series(program, factor)
            program.equal("conversion", self.node, program.flow(self.node, b), arriving)


_STORAGE_BLOCKS = ("GenericStorageBlock", "GenericInvestmentStorageBlock")


class GenericStorageAdapter(Adapter):
    """Stands for a ``GenericStorage``."""

    kind = "storage"
    forms_grid = True

    @property
    def restated(self) -> bool:  # type: ignore[override]
        """Unless it uses an option that only solph's block states in normal operation."""
        node = self.node
        levels = (_all(node.min_storage_level), _all(node.max_storage_level))
        low, high, _ = self.band()
        fixed_costs = getattr(node, "fixed_costs", None)
        return (
            node.constraint_group().__name__ in _STORAGE_BLOCKS
            and bool(self.assets())
            and len(node.inputs) == len(node.outputs) == 1
            and not any(map(np.ptp, levels))
            and 0 <= low <= high <= 1
            and not _is_given(node.storage_costs)
            and not (_is_given(fixed_costs) and first(fixed_costs))
            and isinstance(node.balanced, bool)
            and is_restated_size(node.investment)
            and getattr(node, "constant_soc_until", None) is None
        )

    def assets(self) -> list[Asset]:
        node = self.node
        capacity = node.nominal_storage_capacity if node.investment is None else node.investment
        if capacity is None:
            return []
        return [Asset.of(node, capacity, unit="kWh", essential=self._needs_capacity())]

    def _needs_capacity(self) -> bool:
        """Whether it does nothing at a size of 0. Power may pass through it, or be lost in it."""
        node = self.node
        if self._ratio("input") is not None or self._ratio("output") is not None:
            return True
        factors = np.r_[_all(node.inflow_conversion_factor), _all(node.outflow_conversion_factor)]
        flows = [*node.inputs.values(), *node.outputs.values()]
        prices = [_all(f.variable_costs).min() for f in flows if _is_given(f.variable_costs)]
        idle = (factors == 1).all() and min(prices, default=0) >= 0
        return bool(idle and list(node.inputs) == list(node.outputs))

    def flow_asset(self, asset: Asset) -> Asset | None:
        assert asset.flow is not None
        side = "output" if asset.flow[0] is self.node else "input"
        part = "discharging" if side == "output" else "charging"
        return replace(asset, part=part, ratio=self._ratio(side)) if asset.invested else None

    def _ratio(self, side: str) -> float | None:
        """The power of its ``input`` or ``output`` for each unit of capacity, if that is given."""
        ratio = getattr(self.node, f"invest_relation_{side}_capacity")
        return first(ratio) if _is_given(ratio) else None

    def band(self) -> tuple[float, float, float]:
        """Its lowest and highest level as fractions, and its highest loss rate."""
        node = self.node
        low, high, loss = map(
            _all, (node.min_storage_level, node.max_storage_level, node.loss_rate)
        )
        return float(low.min()), float(high.max()), float(loss.max())

    def formulate(self, program: Program) -> None:
        node = self.node
        (low, high, _) = self.band()
        charge, gain, standing = self._terms(program, program.flow, program.capacity(node))
        level = program.store(
            node,
            gain,
            loss_rate=self._series(program, node.loss_rate),
            standing_loss=standing
            if standing.coefficient.any() or standing.constant.any()
            else None,
            min_level=low,
            max_level=high,
            initial_level=node.initial_storage_level,
            balanced=node.balanced,
        )
        program.discourage(program.flow(node, next(iter(node.outputs))))
        if program.scope.contingency is None and self.assets()[0].key not in program.scope.sizes:
            self._relate_sizes(program)
        if getattr(node, "constant_soc_until", None) is not None:
            [ends] = ((bus, node) for bus in node.inputs)
            arc = program.graph.arcs[ends]
            full = program.graph.assets[node][0].existing * high
            assert arc.asset is not None
            most = arc.asset.existing * program.in_steps(arc.maximum)
            slope = (1 - node.fraction_saturation_charging) / (1 - node.constant_soc_until)
            share = (1 - level / full) * slope + node.fraction_saturation_charging
            program.at_most("storage_taper", node, charge, share * most)

    def _relate_sizes(self, program: Program) -> None:
        """Write the rows of its ``invest_relation`` arguments."""
        node = self.node
        [source] = node.inputs
        [target] = node.outputs
        sizes = {
            "input": program.flow_capacity(source, node),
            "output": program.flow_capacity(node, target),
            "capacity": program.capacity(node),
        }
        for one, other in ("input", "capacity"), ("output", "capacity"), ("input", "output"):
            ratio = getattr(node, f"invest_relation_{one}_{other}")
            base = sizes[other]
            stated = _is_given(ratio) and base is not None
            if stated and (node.investment or other == "output"):
                program.equal("storage_relation", node, sizes[one], Expr.of(base) * first(ratio))

    def _terms(self, program: Program, flow: Any, capacity: Any) -> tuple[Any, Any, Any]:
        """The kW that it takes, that its flows add to its level, and that it always loses."""
        node = self.node
        [source] = node.inputs
        [target] = node.outputs
        into, out, relative, absolute = (
            self._series(program, getattr(node, name))
            for name in (
                *("inflow_conversion_factor", "outflow_conversion_factor"),
                *("fixed_losses_relative", "fixed_losses_absolute"),
            )
        )
        gain = flow(source, node) * into - flow(node, target) / out
        return flow(source, node), gain, capacity * relative + absolute * program.graph.kw_per_unit

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        node = self.node
        program = dispatch.program
        hours = dispatch.calendar.hours
        if node not in program.stores:
            return
        size = dispatch.capacity(node)
        (low, high, _) = self.band()
        _, gain, standing = self._terms(program, dispatch.flow, size)
        level = dispatch.values("level", node)
        before = dispatch.level_before(node)
        kept = before * (1 - self._series(program, node.loss_rate)) ** hours
        yield "storage", np.abs(kept + (gain - standing) * hours - level)
        yield "storage", np.maximum(before - high * size, low * size - before)

    def firm_power(self, program: Program, bus: Node) -> Expr | None:
        """Without a rating, what it could give in one step."""
        rating = self.rating(program, self.node, bus)
        hours = program.in_steps(program.graph.calendar.hours)
        return program.capacity(self.node) / hours if rating is None else rating

    def flow_limit(self, program: Program, source: Node, target: Node) -> Any:
        ratio = self._ratio("output" if source is self.node else "input")
        if ratio is None:
            return np.inf
        share = ratio * program.in_steps(program.graph.arcs[source, target].maximum)
        return np.where(share > 0, program.graph.assets[self.node][0].largest, 0) * share

    def only_shifts(self, bus: Node) -> bool:
        node = self.node
        into, out = map(_all, (node.inflow_conversion_factor, node.outflow_conversion_factor))
        losses = map(_all, (node.loss_rate, node.fixed_losses_relative, node.fixed_losses_absolute))
        lossy = into.max() * out.max() <= 1 and all(loss.min() >= 0 for loss in losses)
        return bool(lossy and node.balanced and list(node.inputs) == [bus])


def is_restated_size(investment: Any) -> bool:
    """Whether an :class:`Asset` says all that solph says of an ``Investment``, if there is one."""
    if investment is None:
        return True
    others = ("lifetime", "fixed_costs", "overall_minimum", "overall_maximum")
    if any(getattr(investment, name, None) is not None for name in others):
        return False
    return first(investment.offset) >= 0 and first(investment.minimum) >= 0


def _is_given(sequence: Any) -> bool:
    """Whether an option is set. Some versions of solph wrap None in a sequence."""
    return sequence is not None and sequence[0] is not None


def _all(value: Any) -> Array:
    """Every value of a number or of one of solph's sequences."""
    return per_step(value, len(value) if hasattr(value, "__len__") and np.ndim(value) else 1)


_ADAPTERS: dict[type, type[Adapter]] = {
    solph.Bus: BusAdapter,
    _stock.Sink: SinkAdapter,
    _stock.Source: PlantAdapter,
    _stock.Converter: ConverterAdapter,
    _stock.ExtractionTurbineCHP: ExtractionTurbineAdapter,
    _stock.OffsetConverter: OffsetConverterAdapter,
    _stock.Link: LinkAdapter,
    _stock.GenericStorage: GenericStorageAdapter,
    PlainNode: Adapter,
}


def register_adapter(node_class: type, adapter: type[Adapter]) -> None:
    """Let an adapter answer for all nodes of a class.

    It also answers for subclasses, unless they have an adapter or a Pyomo block of their own.

    Parameters
    ----------
    node_class : type
        A class of nodes that does not derive from :class:`Component`.
    adapter : type
        A subclass of :class:`Adapter`. It replaces any that the class had.
    """
    if not (isinstance(node_class, type) and issubclass(node_class, PlainNode)):
        cure = "Pass the class, not one of its nodes."
        raise InputError(Fault(f"{node_class!r} is no class of nodes", cure, key="node_class"))
    if issubclass(node_class, Behaviour):
        cure = "Derive a class from it, and override its hooks."
        raise InputError(Fault("A Component answers for itself", cure, key="node_class"))
    if not (isinstance(adapter, type) and issubclass(adapter, Adapter)):
        cure = "Pass a class that derives from Adapter."
        raise InputError(Fault(f"{adapter!r} is no class of adapters", cure, key="adapter"))
    _ADAPTERS[node_class] = adapter


def behaviour_of(node: Node) -> Behaviour:
    """What answers the hooks for a node: a component itself, or the adapter of any other."""
    if isinstance(node, Behaviour):
        return node
    base: Any = next(base for base in type(node).__mro__ if base in _ADAPTERS)
    usual = base.constraint_group(node) if hasattr(base, "constraint_group") else None
    own = node.constraint_group() if hasattr(node, "constraint_group") else None
    return _ADAPTERS[base](node) if own == usual else Unknown(node)


def kind_of(node: Node) -> str:
    """What a node is, for tables and colours."""
    return str(node.custom_properties.get("type") or behaviour_of(node).kind)


def forms_grid(node: Node) -> bool:
    """Whether a supplier can hold an island's voltage and frequency."""
    return bool(node.custom_properties.get("grid_forming", behaviour_of(node).forms_grid))
