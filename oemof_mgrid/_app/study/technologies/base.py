"""What all technologies share."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field, PrivateAttr, model_validator

from ...._analysis.finance import Ownership, PriceBySize
from ...._keys import Amount, Fraction, Name, Positive, key
from ...._types import Node
from ..site import Site

EXISTING = "There already, at each node that lists it. It counts toward the most."
FUEL = "One of the study's fuels, or of its carriers."
RATED = "Supplies or absorbs tan(acos(this)) kvar per kW. Default: 1, or in an island {}."
PRICE = "Price of one {}; or its mean price by the size that is added at a node."
MODULE = "It is bought in whole modules of so many {}."
SIZES = "Or only one of these sizes may be added, in {}."
INVERTER = "The technology of type inverter that it shares at its node."
Price = Amount | PriceBySize
Sizes = Annotated[list[Positive], Field(min_length=1, max_length=100)]
Life = Annotated[Positive, Field(ge=1)]


def check_order(keys: Mapping[str, Any], unit: str, module: str, sizes: str) -> None:
    """Raise ValueError if a technology's modules or sizes cannot be built within its limits."""
    if keys[module] is not None and keys[sizes] is not None:
        raise ValueError(f"It has both {module} and {sizes}. Keep one")
    smallest = keys[module] or min(keys[sizes] or [0])
    most = keys[f"max_{unit}"]
    if most is not None and 0 < most - keys[f"existing_{unit}"] < smallest * (1 - 1e-9):
        name = module if keys[module] else sizes
        raise ValueError(f"Nothing of {name} fits below max_{unit}. Raise that")


class Technology(Ownership):
    """A kind of plant that study files can name. Its fields are the keys, checked by pydantic.

    Give it a field ``type`` of one literal value, and list it by that name under the entry point
    group ``oemof_mgrid.technologies``.

    Some keys have a meaning by their name. ``fuel`` is checked against the study's fuels and
    carriers. The single-node aggregate adds up ``max_kw``, ``max_kwh``, ``max_units``,
    ``max_size``, ``min_units``, ``existing_kw``, ``existing_kwh``, ``existing_units``,
    ``existing_size``, ``max_fuel`` and ``max_fuel_kwh``, so use these names.

    Examples
    --------
    >>> from typing import Literal
    >>> from oemof import solph
    >>> class Hydro(Technology):
    ...     type: Literal["hydro"]
    ...     cost_per_kw: float
    ...     max_kw: float
    ...     def build(self, site):
    ...         size = site.investment(self.cost_per_kw, most=self.max_kw)
    ...         output = {site.bus("electricity"): solph.Flow(nominal_capacity=size)}
    ...         return [solph.components.Source(site.label, outputs=output)]
    >>> Hydro(type="hydro", lifetime=50, cost_per_kw=4000, max_kw=80).max_kw
    80.0
    """

    use: ClassVar[str] = "electricity"
    """The carrier of its main output."""
    conventional: ClassVar[bool] = False
    """Whether a site that does nothing else would still buy it, as it would a boiler."""
    series_keys: ClassVar[dict[str, str]] = {}
    """Its keys that name a series, each as ``yield``, ``factor``, ``temperature`` or ``price``."""
    island_power_factor: ClassVar[float | None] = None
    """Its rated power factor when its network is cut off from the grid."""

    lifetime: Positive = key(..., "Years.")
    source: str = key("", "Where the figures come from, and their year.")

    def build(self, site: Site) -> list[Node]:
        """Its solph nodes at one node of a study.

        Parameters
        ----------
        site : Site
            Gives the label, the buses, the series and the investments.

        Returns
        -------
        list of Node
            The component that the results name after the technology comes first.
        """
        raise NotImplementedError

    def orders(self) -> dict[str, tuple[float | None, list[float] | None]]:
        """Its module and its list of sizes, by the ``part`` of its main node that they are for.

        By default it may have any size.
        """
        return {}


class Maintained(Technology):
    """Keys of every built-in technology. Its size is in kW of its main output, or kWh."""

    variable_cost: Amount = key(0, "Maintenance for each kWh of main output.")


class Heater(Technology):
    """A technology that gives or holds heat."""

    level: Name = key("heat", "Its level of heat, from heat_levels.")

    @property
    def use(self) -> str:  # type: ignore[override]
        return self.level

    @property
    def needs_celsius(self) -> bool:
        """Whether it cannot be built without the temperature of its level."""
        return False


class Ageing(Technology):
    """A technology whose yield or capacity falls with its age."""

    degradation: Fraction = key(
        0, "The fraction of its yield or capacity that it loses each year.", le=0.2
    )
    _first_stage: tuple[int, float] | None = PrivateAttr(None)

    @property
    def _first_bought(self) -> tuple[int, float]:
        """The year and the lifetime of its first purchase, by which it ages in every stage."""
        return self._first_stage or (0, self.lifetime)


class Sized(Maintained):
    """A technology of any size."""

    size_unit: ClassVar[str] = "kw"

    fixed_cost: Amount = key(0, "Paid once at each node where any is built.")

    def _sizes(self) -> list[Any]:
        return [getattr(self, f"{name}_{self.size_unit}") for name in ("existing", "min", "max")]

    def investment(self, site: Site) -> Any:
        existing, least, most = self._sizes()
        return site.investment(
            getattr(self, f"cost_per_{self.size_unit}"),
            upkeep=getattr(self, f"maintenance_per_{self.size_unit}"),
            fixed_cost=self.fixed_cost,
            existing=existing,
            least=least,
            most=most,
        )

    def orders(self) -> dict[str, tuple[float | None, list[float] | None]]:
        unit = self.size_unit
        return {"": (getattr(self, f"module_{unit}"), getattr(self, f"sizes_{unit}"))}

    @model_validator(mode="after")
    def _bounded(self) -> "Sized":
        existing, least, most = self._sizes()
        unit = self.size_unit
        check_order(vars(self), unit, f"module_{unit}", f"sizes_{unit}")
        if most is None and (self.fixed_cost or least):
            raise ValueError(
                f"A fixed cost or a least size needs an upper limit. Add max_{unit}, "
                "not far above what could be useful"
            )
        if most is None and isinstance(getattr(self, f"cost_per_{unit}"), dict):
            raise ValueError(f"A price by size needs an upper limit. Add max_{unit}")
        if most is not None and least > most:
            raise ValueError(f"min_{unit} is above max_{unit}. Lower it")
        if most is not None and existing > most:
            raise ValueError(f"existing_{unit} is above max_{unit}, which includes it. Raise that")
        return self


class Continuous(Sized):
    cost_per_kw: Price = key(..., PRICE.format("kW"))
    maintenance_per_kw: Amount = key(0, "Yearly maintenance of one kW.")
    min_kw: Amount = key(0, "The least size, if it is built.")
    max_kw: Amount | None = key(None, "The most at one node.")
    existing_kw: Amount = key(0, EXISTING)
    module_kw: Positive | None = key(None, MODULE.format("kW"))
    sizes_kw: Sizes | None = key(None, SIZES.format("kW"))
