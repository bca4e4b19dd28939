"""The top level of a study file."""

from copy import copy
from functools import cache
from types import GenericAlias
from typing import Any, Literal

from pydantic import create_model, field_validator, model_validator

from ...._analysis.finance import Finance
from ...._keys import Amount, Fraction, Name, Number, Positive, Section, key
from ...._tariff.tariff import Tariff
from ....planning.rolling.options import ControllerChoice, Rolling
from ...pipeline.terms import CloseDesigns
from ...readers.sources import SeriesSource
from ..technologies.base import Technology
from ..technologies.registry import BUILT_IN, one_of
from .demand import FleetSection, Flexible, Managed, Shiftable
from .fuels import Fuel
from .futures import FutureSection, StageSection
from .heat import HeatNetworkSection, Level
from .names import USES
from .network import NetworkSection, Pipe
from .reserve import Reserve
from .resilience import ResilienceSection
from .services import Service

FORMAT = 1

AnyTechnology: Any = one_of(BUILT_IN)
Load = Amount | Name | None
Curtailment = Amount | dict[Name, Amount | None] | None
_LOAD = "The series of its load, or a constant, in kW."
_LOAD_OF = "load of "  # a carrier may have the name of one of pydantic's attributes
_CURTAILMENT = "Cost of a kWh not served: one price, or one for each use; null forbids it."


class NodeSection(Section):
    """A place on the site. Each of the study's ``carriers`` is a key, too, as ``heat`` is."""

    electricity: Load = key(None, _LOAD)
    heat: Load = key(None, _LOAD)
    cooling: Load = key(None, _LOAD)
    build: Literal["all"] | list[Name] | dict[Name, dict[str, Any] | None] = key(
        [], "What may be built here; as a mapping, with keys that differ at this node."
    )
    flexible: list[Flexible] = key([], "Loads that may be served at any time within a window.")
    shiftable: list[Shiftable] = key([], "Loads that may be served some hours later or earlier.")
    fleets: list[FleetSection] = key([], "Electric vehicles that charge here.")
    curtailment_cost: Curtailment = key(None, f"{_CURTAILMENT} Default: the study's.")
    metered_chiller_cop: Positive | None = key(
        None, "If the electric load includes chillers: their COP, to take their share out."
    )
    roof_m2: Amount | None = key(None, "The area that PV and solar thermal share here.")
    latitude: Number | None = key(None, "Degrees north, for the map and for lengths.")
    longitude: Number | None = key(None, "Degrees east.")
    x_m: Number | None = key(None, "Or metres east on a plan.")
    y_m: Number | None = key(None, "And metres north.")
    nominal_kv: Positive | None = key(None, "Default: the network's.")
    v_min: Amount | None = key(None, "Per unit. Default: the network's.", le=1.2)
    v_max: Positive | None = key(None, "Per unit. Default: the network's.", le=2)
    power_factor: Number | None = key(
        None, "Of the loads here; negative if they lead. Default: the network's.", ge=-1, le=1
    )

    @field_validator("flexible", "shiftable", "fleets")
    @classmethod
    def _named_apart(cls, given: list[Managed]) -> list[Managed]:
        if len({each.name for each in given}) < len(given):
            raise ValueError("Two have the same name. Rename one")
        return given

    @property
    def loads(self) -> dict[str, float | str]:
        """The loads that it has, by carrier."""
        given = ((name, load) for name, load in self if name in USES or name.startswith(_LOAD_OF))
        return {name.removeprefix(_LOAD_OF): load for name, load in given if load is not None}


class GridSection(Section):
    node: Name = key(..., "Where the site connects.")
    tariff: Tariff = key(..., "The rules, or the path of a tariff file.")
    co2: Number | Name = key(0, "kg for each kWh bought, or the series of that.")
    import_limit_kw: Amount | None = key(None, "Default: no limit.")
    export_limit_kw: Amount | None = key(
        None, "null for no limit. Default: no limit if the tariff pays for export, and else 0."
    )
    net_metering_limit_kw: Positive | None = key(
        None, "Of all generators that may export. A larger design earns only the export price."
    )
    no_export: list[Name] = key([], "The technologies that may not export.")
    no_grid_charging: list[Name] = key([], "The stores that charge only from the site's own power.")
    services: list[Service] = key([], "Paid availability: reserve, demand response or capacity.")

    @model_validator(mode="after")
    def _exports_if_paid(self) -> "GridSection":
        if "export_limit_kw" not in self.model_fields_set and not self.tariff._pays_for_export():
            vars(self)["export_limit_kw"] = 0.0
        return self

    def export_kw(self, has_generators: bool) -> float | None:
        """The limit on export. Net metering is for generators, so it lets no store export alone."""
        if has_generators or "export_limit_kw" in self.model_fields_set:
            return self.export_limit_kw
        not_netted = self.tariff.model_copy(update={"net_metering": None})
        return None if not_netted._pays_for_export() else 0.0


class Mix(Section):
    """Minimise ``cost`` times the annual cost plus ``co2`` times the kg emitted."""

    cost: Positive = key(1, "Weight of the annual cost.")
    co2: Amount = key(..., "Weight of one kg.")


class StudyFile(Section):
    """A microgrid to design."""

    format: Literal[1] = key(..., "The version of this file's format.")
    name: str = key("", "For the results.")
    currency: str = key("", "A label only; all money is in one currency.")
    defaults: Literal["typical", "ideal"] = key(
        "typical", "The plant that a key which is left out stands for."
    )
    series: list[SeriesSource] = key(..., "A file of design days or of a year, or several.")
    finance: Finance = key(..., "How investments become yearly costs.")
    objective: Literal["cost", "co2"] | Mix = key("cost", "What to minimise.")
    co2_limit_kg: Amount | None = key(None, "The most that may be emitted in a year.")
    min_renewable_share: Fraction = key(0, "Of the electricity that is used or exported in a year.")
    carbon_tax_per_kg: Amount = key(0, "On fuel burnt and electricity bought.")
    curtailment_cost: Curtailment = key(None, _CURTAILMENT)
    carriers: list[Name] = key([], "Beside electricity, heat and cooling, such as hydrogen.")
    heat_levels: dict[Name, Level] = key(
        {}, "Carriers of heat with their degrees Celsius. A hotter one may serve a cooler one."
    )
    fuels: dict[Name, Fuel] = key({}, "By name.")
    technologies: dict[Name, AnyTechnology] = key({}, "By name.")
    nodes: dict[Name, NodeSection] = key(..., "By name.", min_length=1)
    grid: GridSection | None = key(None, "Without it, the site is an island.")
    network: NetworkSection | None = key(None, "Without it, all nodes share one electric bus.")
    heat_network: HeatNetworkSection | None = key(None, "For heat pipes that go by their size.")
    cooling_network: HeatNetworkSection | None = key(None, "The same for cooling.")
    pipes: list[Pipe] = key([], "Two-way pipes for any carrier but electricity.")
    reserve: Reserve | None = key(None, "Spinning reserve in normal operation.")
    resilience: ResilienceSection | None = key(None, "Outages and single losses to ride through.")
    rolling: Rolling | None = key(None, "Also operate the design without foresight.")
    controller: ControllerChoice | None = key(
        None, "The rule to run the design by. With typical defaults and a year: the best."
    )
    futures: dict[Name, FutureSection] = key({}, "By name: weighted futures that share one design.")
    stages: list[StageSection] = key([], "Later years in which more may be built, in their order.")
    alternatives: CloseDesigns | None = key(None, "Also look for designs that cost little more.")

    @property
    def all_carriers(self) -> list[str]:
        """The built-in ones, then those that it declares."""
        return list(dict.fromkeys([*USES, *filter(None, self.carriers), *self.heat_levels]))

    @property
    def levels(self) -> dict[str, Any]:
        """The temperature of each level of heat. That of ``heat`` is the network's, or None."""
        return {"heat": getattr(self.heat_network, "supply_c", None)} | self.heat_levels

    @property
    def wanted_controller(self) -> str | bool:
        """Its ``controller``. If it names none, that follows from its ``defaults``."""
        if self.controller is None:
            return "typical" if self.defaults == "typical" else False
        return self.controller

    def curtailment_price(self, node: str, use: str) -> float | None:
        """The cost of a kWh not served; None where all must be served."""
        own = self.nodes[node]
        given = [own.curtailment_cost] if "curtailment_cost" in own.model_fields_set else []
        for rule in (*given, self.curtailment_cost):
            if not isinstance(rule, dict):
                return rule
            if use in rule:
                return rule[use]
        return None


@cache
def study_model(
    plug_ins: tuple[type[Technology], ...] = (), carriers: tuple[str, ...] = ()
) -> type[StudyFile]:
    """The schema of a study that may also name these technologies, and loads of these carriers."""
    kinds: dict[str, Any] = {}
    if plug_ins:
        kinds["technologies"] = one_of((*BUILT_IN, *plug_ins))
    if carriers:
        loads: Any = {f"{_LOAD_OF}{c}": (Load, key(None, _LOAD, alias=c)) for c in carriers}
        kinds["nodes"] = create_model(
            "NodeSection", __base__=NodeSection, __doc__=NodeSection.__doc__, **loads
        )
    if not kinds:
        return StudyFile
    fields: Any = {
        name: (GenericAlias(dict, (Name, kind)), copy(StudyFile.model_fields[name]))
        for name, kind in kinds.items()
    }
    return create_model("StudyFile", __base__=StudyFile, __doc__=StudyFile.__doc__, **fields)
