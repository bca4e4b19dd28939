"""The voltage of a bus in an AC network, and its other settings, whatever the bus's class."""

from collections.abc import Set
from dataclasses import dataclass, fields
from typing import Any

from ..._errors import Fault, InputError
from ..._types import Node
from ...model.graph import Graph
from ..arguments import Arguments
from ..behaviour import Behaviour

FLOW_SETTINGS = ("paper", "linear", "exact")


@dataclass(frozen=True)
class ACSettings:
    """The arguments of an ``ACBus``. Any other bus has them among its custom properties.

    ``nominal_kv`` and ``flow`` are None where they are not given.
    """

    nominal_kv: float | None = None
    v_min: float = 0.9
    v_max: float = 1.1
    power_factor: float | None = None
    slack: bool = False
    slack_voltage: float = 1.0
    flow: str | None = None
    island: bool = False

    def checked(self, label: Any) -> "ACSettings":
        """These settings, or an InputError that names the bus."""
        with Arguments(label) as check:
            if self.nominal_kv is not None:
                check.number("nominal_kv", self.nominal_kv, above=True)
            low = check.number("v_min", self.v_min, high=2)
            high = check.number("v_max", self.v_max, high=2)
            check.require(not low >= high, "v_min", "It is not below v_max", "Lower it.")
            if self.power_factor is not None:
                check.number("power_factor", self.power_factor, high=1, above=True)
            check.number("slack_voltage", self.slack_voltage, 0.5, 1.5)
            known = self.flow in (None, *FLOW_SETTINGS)
            cure = f"Choose from: {', '.join(FLOW_SETTINGS)}."
            check.require(known, "flow", f"{self.flow!r} is not known", cure)
            unused = (self.slack_voltage, self.flow or "linear", self.island) == (
                1,
                "linear",
                False,
            )
            check.require(
                self.slack or unused,
                "slack",
                "slack_voltage, flow and island have no effect on this bus",
                "Set them on the network's slack.",
            )
        return self


_KEYS = tuple(field.name for field in fields(ACSettings))


def ac_settings(bus: Node) -> ACSettings:
    """The settings of a bus: its own answer if it has one, or else its custom properties."""
    if (own := _own_settings(bus)) is not None:
        return own
    given = {key: value for key, value in bus.custom_properties.items() if key in _KEYS}
    return ACSettings(**given).checked(bus) if given else ACSettings()


def _own_settings(node: Node) -> ACSettings | None:
    """The settings that a component declares; None for any other node."""
    return node.ac_settings() if isinstance(node, Behaviour) else None


def is_ac_bus(node: Node) -> bool:
    """Whether a node is a bus of an AC network, by its own word or through a branch."""
    return _own_settings(node) is not None or bool(branches_at(node))


def slacks_of(graph: Graph) -> list[Node]:
    """The buses that hold the voltage of an AC network."""
    return [bus for bus in graph.nodes if is_ac_bus(bus) and ac_settings(bus).slack]


def branches_at(bus: Node, absent: Set[Node] = frozenset()) -> list[Node]:
    """The lines and transformers that start or end at a bus, in a reproducible order."""
    near = (node for node in (*bus.outputs, *bus.inputs) if node not in absent)
    return sorted(filter(is_branch, near), key=str)


def is_branch(node: Node) -> bool:
    """Whether a node declares itself a line or a transformer."""
    link = node.link() if isinstance(node, Behaviour) else None
    return link is not None and link.is_branch


def nominal_kv(bus: Node) -> float:
    """A bus's voltage: its own, that of a bus that lines join it to, or that of their windings."""
    level = [bus]
    windings = []
    for each in level:
        if (stated := ac_settings(each).nominal_kv) is not None:
            return stated
        for branch in branches_at(each):
            if branch.link().kind == "line":
                level += [end for end in (branch.start, branch.end) if end not in level]
            elif (rated := branch.winding_kv(each)) is not None:
                windings.append(rated)
    if len(set(windings)) != 1:
        cure = "Give it custom_properties={'nominal_kv': ...}, in kV from line to line."
        raise InputError(Fault("The voltage of this bus is not known", cure, key=str(bus)))
    return float(windings[0])
