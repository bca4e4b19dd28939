"""The technologies that a study may name: ours, and those of installed plug-ins.

A plug-in's entry point has the name of its ``type``, and is imported only for a study that names
that type. So no other study can be slowed or stopped by it.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from importlib.metadata import EntryPoint, entry_points
from operator import or_
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import Field

from ...._errors import Fault, InputError
from .base import Technology
from .converters import AbsorptionChiller, Boiler, Converter, ElectricChiller, HeatPump
from .engines import CHP
from .harvesters import PV, SolarThermal, Wind
from .heat import HotWaterTank, LimitedHeat
from .inverters import Inverter
from .stores import Battery, CarrierStorage, ColdStorage, HeatStorage
from .tanks import Tank

GROUP = "oemof_mgrid.technologies"
BUILT_IN: tuple[type[Technology], ...] = (
    *(PV, Wind, SolarThermal, Boiler, HeatPump, ElectricChiller, AbsorptionChiller),
    *(Battery, HeatStorage, ColdStorage, CHP, Converter, CarrierStorage, Tank, Inverter),
    *(LimitedHeat, HotWaterTank),
)


def tags_of(model: Any) -> tuple[Any, ...]:
    """The values of ``type`` that choose a model."""
    kind = model.model_fields["type"].annotation if "type" in model.model_fields else None
    return get_args(kind) if get_origin(kind) is Literal else ()


BUILT_IN_TYPES = tuple(tag for kind in BUILT_IN for tag in tags_of(kind))


def one_of(kinds: Iterable[type[Technology]]) -> Any:
    """The annotation of a technology of any of these kinds, told apart by its ``type``."""
    return Annotated[reduce(or_, kinds), Field(discriminator="type")]


def installed() -> dict[str, list[EntryPoint]]:
    """The entry points of all plug-ins, by the type that they offer. None is imported."""
    found = defaultdict(list)
    for point in sorted(entry_points(group=GROUP), key=lambda point: (point.name, point.value)):
        found[point.name].append(point)
    return dict(found)


def package_of(point: EntryPoint) -> str:
    """The name and the version of the package that has an entry point."""
    return point.value if point.dist is None else f"{point.dist.name} {point.dist.version}"


def load(points: list[EntryPoint]) -> type[Technology]:
    """The technology behind the entry points of one type. Raises InputError if it is unusable."""
    point = points[0]
    if len({each.value for each in points}) > 1:
        message = f"The type '{point.name}' is offered by {' and '.join(map(package_of, points))}"
        raise InputError(Fault(message, "Uninstall all but one of these plug-ins."))

    def broken(why: str, cure: str) -> InputError:
        return InputError(Fault(f"The plug-in {package_of(point)} {why}", cure))

    try:
        kind = point.load()
    except (Exception, SystemExit) as error:
        why = f"cannot load {point.value} ({type(error).__name__}: {error})"
        raise broken(why, "Install it again with all that it needs, or tell its authors.") from None
    if not (isinstance(kind, type) and issubclass(kind, Technology)):
        raise broken(f"lists {point.value}", "List a subclass of oemof_mgrid.Technology instead.")
    if tags_of(kind) != (point.name,):
        why = f"lists {point.value} as '{point.name}', which is not its one type"
        raise broken(why, f'Give the class the field type: Literal["{point.name}"].')
    return kind


def usable() -> dict[str, type[Technology]]:
    """Every plug-in that loads, by its type."""
    found = {}
    for name, points in installed().items():
        try:
            if name not in BUILT_IN_TYPES:
                found[name] = load(points)
        except InputError:
            continue  # a study that names it is told why
    return found
