"""The technologies that a study may name: ours, and those of installed plug-ins."""

from functools import reduce
from importlib.metadata import entry_points
from operator import or_
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import Field

from .base import Technology
from .converters import AbsorptionChiller, Boiler, ElectricChiller, HeatPump
from .engines import CHP
from .harvesters import PV, SolarThermal, Wind
from .stores import Battery, ColdStorage, HeatStorage

GROUP = "oemof_mgrid.technologies"
BUILT_IN: list[type[Technology]] = [
    *(PV, Wind, SolarThermal, Boiler, HeatPump, ElectricChiller, AbsorptionChiller),
    *(Battery, HeatStorage, ColdStorage, CHP),
]


def _types_of(kind: Any) -> tuple[str, ...]:
    is_technology = isinstance(kind, type) and issubclass(kind, Technology)
    field = kind.model_fields.get("type") if is_technology else None
    return get_args(field.annotation) if field and get_origin(field.annotation) is Literal else ()


def _installed() -> tuple[list[type[Technology]], dict[str, str]]:
    """All usable technologies; and for each plug-in that is not, by its name, why."""
    kinds, broken = list(BUILT_IN), {}
    for point in sorted(entry_points(group=GROUP), key=lambda point: point.name):
        try:
            kind = point.load()
        except Exception as error:  # another package's fault must not stop studies without it
            broken[point.name] = f"{point.value} cannot be loaded: {type(error).__name__}: {error}"
            continue
        taken = {name for other in kinds if other is not kind for name in _types_of(other)}
        if not _types_of(kind):
            broken[point.name] = f"{point.value} is no Technology with a literal field `type`"
        elif clash := taken.intersection(_types_of(kind)):
            broken[point.name] = (
                f"{point.value} takes the type '{min(clash)}' of another technology"
            )
        elif kind not in kinds:
            kinds.append(kind)
    return kinds, broken


TECHNOLOGIES, BROKEN = _installed()
AnyTechnology: Any = Annotated[reduce(or_, TECHNOLOGIES), Field(discriminator="type")]
