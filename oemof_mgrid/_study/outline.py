"""What a saved result must say about its site, so that a report needs nothing else."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from .._checks.solved import Solved
from .._components.ac.branches import Branch, Transformer
from .._components.ac.bus import ACBus
from .._components.chp import DiscreteCHP
from .._components.grid import GridConnection
from .._components.pipe import HeatPipe
from .._types import Array, Node
from .accounts import Accounts
from .schema.base import WHOLE_SITE
from .schema.technologies import Store, Technology
from .site import Site

Places = dict[Node, tuple[str, str]]
"""For each bus, its node and use."""


@dataclass(frozen=True)
class Asset:
    """One thing that stands on the site. ``offer`` is its technology's name in the study."""

    node: str
    technology: str
    offer: str
    type: str
    size: float
    unit: str
    units: int | None
    capital: float
    lifetime: float
    existing: float = 0.0
    output_kwh: float = 0.0
    running_hours: float = np.nan
    capacity_factor: float = np.nan
    vented_heat_kwh: float = np.nan

    @property
    def new(self) -> float:
        return max(self.size - self.existing, 0)


def size_unit(spec: Technology) -> str:
    return "kWh" if isinstance(spec, Store) else "kW"


def use_of(solved: Solved, component: Node, output: Array, kw: float | None) -> dict[str, Any]:
    """How much a plant runs. ``kw`` is its rating, unless it is a store."""
    kwh, hours = solved.energy(output), solved.calendar.weighted_hours
    figures = {"output_kwh": kwh, "running_hours": float(hours[output > 1e-3].sum())}
    if kw:
        figures["capacity_factor"] = kwh / (kw * float(hours.sum()))
    if isinstance(component, DiscreteCHP):
        figures["vented_heat_kwh"] = solved.energy(solved.values("vented_heat", component))
    return figures


def assets(accounts: Accounts) -> list[Asset]:
    """The rows of a design: plant, the power of stores, and links that are built."""
    found, known = [], accounts.site.study.spec.technologies
    offers: dict[Node, str] = {}
    for plant in accounts.site.plants:
        # The single-node aggregate names an offer that differs at one node "name (node)".
        offer = plant.name if plant.name in known else plant.name.rpartition(" (")[0]
        offers[plant.component] = offer
        if size := accounts.design.get((plant.node, plant.name)):
            spec, solved, unit = plant.spec, accounts.solved, size_unit(plant.spec)
            each = getattr(spec, "unit_kw", None)
            use = use_of(solved, plant.component, plant.output(solved), size * (unit == "kW"))
            kind, units = getattr(spec, "type", ""), round(size / each) if each else None
            sized = size, unit, units, spec.capital(size), spec.lifetime, spec.existing
            found.append(Asset(plant.node, plant.name, offer, kind, *sized, **use))
    for part in accounts.site.parts:
        if size := accounts.design.get((part.node, part.name)):
            price, offer = part.spec, offers.get(part.component, "")
            sized = size, price.unit, None, price.capital(size), price.lifetime, price.existing
            found.append(Asset(part.node, part.name, offer, price.type, *sized, np.nan))
    return found


def plant_table(found: list[Asset]) -> pd.DataFrame:
    table = pd.DataFrame(map(asdict, found), columns=list(Asset.__dataclass_fields__))
    table = table.drop(columns="offer").rename(columns={"size": "capacity"})
    return table.astype({"units": "Int64", "capacity": float})


def build_list(found: list[Asset]) -> list[dict[str, Any]]:
    """What to build beyond what exists, by technology, for the summary."""
    groups: dict[str, list[Asset]] = {}
    for asset in (asset for asset in found if asset.new > 1e-6):
        groups.setdefault(asset.technology, []).append(asset)
    return [
        {
            "technology": name,
            "type": group[0].type,
            "capacity": float(sum(asset.new for asset in group)),
            "unit": group[0].unit,
            "units": sum(round((a.units or 0) * a.new / a.size) for a in group) or None,
            "nodes": [{"node": asset.node, "capacity": float(asset.new)} for asset in group],
        }
        for name, group in groups.items()
    ]


def series_table(es: Any, places: Places, names: dict[Node, tuple[str, str]]) -> pd.DataFrame:
    """For each column of the dispatch: where it enters (``sign`` 1) or leaves (-1) a balance.

    ``names`` has the name and type of components; links and the grid need none.
    """
    rows = []
    for source, target in es.flows():
        for bus, other, sign in (target, source, 1), (source, target, -1):
            if bus in places:
                name, kind = names.get(other, (str(other), "other"))
                if isinstance(other, Branch | HeatPipe):
                    name, kind = "cables" if isinstance(other, Branch) else "pipes", "link"
                elif isinstance(other, GridConnection):
                    kind = "grid"
                rows.append((f"{source} -> {target}", *places[bus], name, kind, sign))
    return pd.DataFrame(rows, columns=["column", "node", "use", "name", "type", "sign"])


def component_names(site: Site) -> dict[Node, tuple[str, str]]:
    names = {}
    for plant in site.plants:
        names[plant.component] = plant.name, getattr(plant.spec, "type", "other")
    for load in site.loads:
        label = f"{load.node}.{load.use}_load"
        names |= {n: ("load", "load") for n in load.bus.outputs if str(n) == label}
        if load.shed is not None:
            names[load.shed] = "not served", "unserved"
    return names


def links_table(solved: Solved, places: Places, flow: pd.DataFrame | None) -> pd.DataFrame:
    """Lines, transformers and pipes, each with its highest loading."""
    rows = []
    for link in solved.es.nodes:
        if isinstance(link, Branch) and link not in solved.out_of_service:
            kind = "transformer" if isinstance(link, Transformer) else "line"
            column = f"{link}_loading"
            loading = flow[column].max() if flow is not None and column in flow else np.nan
        elif isinstance(link, HeatPipe) and (kw := solved.scalar("capacity", link)) > 1e-6:
            sent = max(solved.flow(end, link).max() for end in (link.start, link.end))
            kind, loading = "pipe", sent / kw
        else:
            continue
        rows.append((str(link), kind, places[link.start][0], places[link.end][0], float(loading)))
    return pd.DataFrame(rows, columns=["name", "kind", "from", "to", "max_loading"])


def nodes_table(
    names: list[str], places: Places, grid_nodes: set[str], flow: pd.DataFrame | None
) -> pd.DataFrame:
    """Each node's range of voltage in the exact flow, and its limits."""
    buses = {node: bus for bus, (node, _) in places.items() if isinstance(bus, ACBus)}
    rows = []
    for name in names:
        figures = [np.nan] * 4
        if name in buses and flow is not None and (column := f"{name}_v_pu") in flow:
            bus = buses[name]
            figures = [flow[column].min(), flow[column].max(), bus.v_min, bus.v_max]
        rows.append((name, name in grid_nodes, *figures))
    columns = ["node", "grid", "min_voltage_pu", "max_voltage_pu", "v_min", "v_max"]
    return pd.DataFrame(rows, columns=columns)


def outline(accounts: Accounts, flow: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    """The tables that describe a study's site. ``flow`` is its table of the power flow."""
    site, spec = accounts.site, accounts.site.study.spec
    places: Places = {bus: key for key, bus in site.buses.items()}
    names = [WHOLE_SITE] if site.single_node else list(spec.nodes)
    grid = set() if spec.grid is None else {WHOLE_SITE if site.single_node else spec.grid.node}
    return {
        "plant": plant_table(assets(accounts)),
        "nodes": nodes_table(names, places, grid, flow),
        "links": links_table(accounts.solved, places, flow),
        "series": series_table(site.es, places, component_names(site)),
        "assumptions": pd.DataFrame(_settings(spec), columns=["key", "value"]),
    }


def _settings(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Every key that the study gives, and the defaults of its finance, under dotted names."""
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        every = key.startswith("finance") and "incentives" not in key
        given = [name for name in fields if every or name in value.model_fields_set]
        value = {fields[name].alias or name: getattr(value, name) for name in given}
    if isinstance(value, list | tuple) and any(isinstance(v, BaseModel | dict) for v in value):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _settings(inner, f"{key}.{name}" if key else str(name))
    else:
        yield key, _plain(value)[:300] or "none"


def _plain(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_plain, value))}]" if value else "none"
    return f"{value:.10g}" if isinstance(value, float) else "none" if value is None else str(value)
