"""What a design must ride through."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..components.arguments import Arguments

Critical = float | Mapping[Any, float]


def _check_critical(check: Arguments, critical: Any) -> None:
    for share in critical.values() if isinstance(critical, Mapping) else [critical]:
        check.number("critical", share, high=1)


@dataclass(frozen=True)
class Outage:
    """A time without any :class:`GridConnection`.

    Parameters
    ----------
    hours : float
        Its duration. It need not be whole steps.
    start : int, time stamp or list, optional
        The number of a step, a time stamp, or a list of either. By default it may begin in any
        step, so the worst one counts.
    critical : float or mapping, optional
        As in :class:`Resilience`, whose value is the default.
    fuel_kwh : mapping
        The fuel on hand: for a ``Source`` or its label, the most kWh that it can supply. A
        :class:`FuelTank` limits it, too.
    name : str, optional
        For the results.
    lose_any_unit : bool
        Any one supplier may be out of service throughout, as in :class:`Resilience`.

    Examples
    --------
    >>> Outage(hours=72, start="2025-07-15 14:00", fuel_kwh={"diesel tank": 20_000}).hours
    72
    """

    hours: float
    start: Any = None
    critical: Critical | None = None
    fuel_kwh: Mapping[Any, float] = field(default_factory=dict)
    name: str | None = None
    lose_any_unit: bool = False

    def __post_init__(self) -> None:
        with Arguments("Outage") as check:
            check.number("hours", self.hours, high=8784, above=True)
            if self.critical is not None:
                _check_critical(check, self.critical)
            either = self.lose_any_unit in (True, False)
            check.require(either, "lose_any_unit", "It is not valid", "Give True or False.")
            mapped = isinstance(self.fuel_kwh, Mapping)
            check.require(mapped, "fuel_kwh", "Not a mapping", "Give {source: kWh}.")
            for kwh in self.fuel_kwh.values() if mapped else ():
                check.number("fuel_kwh", kwh)


@dataclass(frozen=True)
class Reliability:
    """How each unit of a plant may fail during an outage. None is repaired before it ends.

    Failures come at a constant rate from the first hour, whether or not the unit is needed, and a
    unit that was running must start too. One that fails within a step is lost for all of it.
    Generators fail unit by unit, and other plant as a whole. Stores give only what other plant
    cannot, so the odds without failures can be below the shares of survival, which have foresight.

    Parameters
    ----------
    failure_to_start : float
        The probability that a unit fails to start and take load.
    mean_time_to_failure : float, optional
        In hours, once it has started. By default it then never fails.
    availability : float
        The probability that it is not under repair when the outage begins.

    Examples
    --------
    >>> Reliability(failure_to_start=0.01, mean_time_to_failure=1100).availability
    1.0
    """

    failure_to_start: float = 0.0
    mean_time_to_failure: float | None = None
    availability: float = 1.0

    def __post_init__(self) -> None:
        with Arguments("Reliability") as check:
            check.number("failure_to_start", self.failure_to_start, high=1)
            check.number("availability", self.availability, high=1)
            if self.mean_time_to_failure is not None:
                check.number("mean_time_to_failure", self.mean_time_to_failure, 1)


@dataclass(frozen=True)
class Resilience:
    """Events through which a design must serve its critical load.

    Pass it to :func:`design` or :func:`solve`. With no event at all, the design is left as it is,
    and only its survival is worked out.

    A stock ``Source``, ``Converter``, ``GenericStorage``, ``ExtractionTurbineCHP`` or ``Link``
    keeps its equations in an event. An ``OffsetConverter``, or a ``nonconvex`` flow, is off or runs
    between its limits. A node that only Pyomo knows is out of service, with a warning. A store of
    another carrier than electricity holds no more than plant could put there in a year, unless it
    has an ``initial_storage_level``. A battery may charge and discharge within one step of an
    event.

    An island's voltage is held at the slack if grid-forming plant is on offer there, and otherwise
    at the bus with the highest critical load among those where some is. Where whole units share the
    work with a store or with other such units, the start that is reported for a design that fails
    is a bad one, but may not be the worst.

    An outage without a :class:`GridConnection`, a load with an ``Investment``, a bus with a block
    of its own, and steps of unlike length are refused.

    Parameters
    ----------
    outages : sequence of Outage
        Losses of the grid.
    lose_any_line : bool
        Any one line or transformer may fail, or one circuit of several.
    lose_any_unit : bool
        Any one supplier of electricity but the grid may fail: one unit of a
        :class:`DiscreteCHP`, or the whole of any other.
    repair_hours : float
        How long such a loss lasts. It may begin in any step.
    critical : float or mapping
        The share of each load that must be served: one for all, or by ``Sink``, where those not
        named count in full. A load is a sink's flow with a ``fix``, or a component's
        :meth:`~Component.demand`.
    grid_forming_share : float
        In an island, the kW of grid-forming plant needed for each kW that other plant supplies.
    reliability : mapping
        A :class:`Reliability` for each plant that may fail, by the node or its label. The result
        then has the probability of surviving an outage, by its duration. The design stays as it is.
    reliability_hours : float, optional
        The longest such duration. By default a week, or the first outage if that is longer.
    lose_any_heat_unit : bool
        As ``lose_any_unit``, for what supplies a bus whose carrier is heat.

    Examples
    --------
    >>> wanted = Resilience([Outage(hours=24)], lose_any_line=True, critical={"offices": 0.2})
    >>> wanted.repair_hours
    24.0
    """

    outages: Sequence[Outage] = ()
    lose_any_line: bool = False
    lose_any_unit: bool = False
    repair_hours: float = 24.0
    critical: Critical = 1.0
    grid_forming_share: float = 0.2
    reliability: Mapping[Any, Reliability] = field(default_factory=dict)
    reliability_hours: float | None = None
    lose_any_heat_unit: bool = False

    def __post_init__(self) -> None:
        with Arguments("Resilience") as check:
            listed = isinstance(self.outages, Sequence)
            check.require(
                listed and all(isinstance(outage, Outage) for outage in self.outages),
                "outages",
                "Not a list of outages",
                "Give a list such as [Outage(hours=24)].",
            )
            for name in "lose_any_line", "lose_any_unit", "lose_any_heat_unit":
                value = getattr(self, name)
                cure = "Give True or False."
                check.require(value in (True, False), name, f"{value!r} is not valid", cure)
            check.number("repair_hours", self.repair_hours, high=8784, above=True)
            _check_critical(check, self.critical)
            check.number("grid_forming_share", self.grid_forming_share, high=1, above=True)
            check.require(
                isinstance(self.reliability, Mapping)
                and all(isinstance(each, Reliability) for each in self.reliability.values()),
                "reliability",
                "Not a mapping of plant to its reliability",
                "Give {engine: Reliability(failure_to_start=0.01)}.",
            )
            if self.reliability_hours is not None:
                check.number("reliability_hours", self.reliability_hours, high=8784, above=True)
