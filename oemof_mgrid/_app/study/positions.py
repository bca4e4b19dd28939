"""A study's coordinates, as custom properties of its nodes."""

from typing import Any

from ..._geometry import DEGREES, METRES
from .schema.network import link_names
from .schema.study import StudyFile


def put_on_map(es: Any, spec: StudyFile) -> None:
    """Give all that stands at a node its coordinates, and each link its bends and its type."""
    keys = {*DEGREES, *METRES}
    tags = {
        name: own.model_dump(include=keys, exclude_none=True) for name, own in spec.nodes.items()
    }
    lines = [*spec.network.lines, *spec.network.candidate_lines] if spec.network else []
    kinds: dict[str, list[Any]] = {"line": lines, "pipe": spec.pipes}
    for kind, links in kinds.items():
        for name, link in zip(link_names(kind, links), links, strict=True):
            tags[name] = {"via": link.via} if link.via else {}
            if kind == "line" and getattr(link, "type", None):
                tags[name]["cable"] = link.type
    for node in es.nodes:
        node.custom_properties |= tags.get(node.custom_properties.get("node", str(node)), {})
