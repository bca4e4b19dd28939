"""What tables and charts call a node."""

from oemof.network.network.nodes import QualifiedLabel

from .._types import Node


def name_of(node: Node) -> str:
    """A node's label as text. A subnode's is its path from the outermost parent: ``house.heat``."""
    label = getattr(node, "label", node)
    return ".".join(map(str, reversed(label))) if isinstance(label, QualifiedLabel) else str(node)


def flow_name(source: Node, target: Node) -> str:
    """The name of a flow's column."""
    return f"{name_of(source)} -> {name_of(target)}"
