"""A study's ``resilience`` section, against the rest of the study and its series."""

from typing import Any

from ...._calendar import Calendar
from ...._errors import suggest
from ..resilience import starts_of
from ..technologies.tanks import Tank
from . import references
from .carriers import refer
from .draft import Draft, Location


def check_resilience(
    draft: Draft, spec: Any, offers: dict, calendars: tuple[Calendar, Calendar | None] | None
) -> None:
    """Check the outages, losses and critical loads. The study may be a salvaged one."""
    _check_tanks(draft, spec, offers)
    if (wanted := spec.resilience) is None:
        if idle := {f"'{n}'": None for (_, n), o in offers.items() if getattr(o, "standby", False)}:
            draft.notes.append(
                f"Standby plant runs only in events, and there is no resilience: {', '.join(idle)}."
            )
        return
    network = spec.network
    if wanted.outages and spec.grid is None and draft.sound("grid") and not draft.get("grid"):
        cure = "Add grid, or use lose_any_unit for an island."
        draft.fault(("resilience", "outages"), "The site has no grid to lose", cure)
    if wanted.lose_any_line and not draft.faults:
        links = ("lines", "transformers", "candidate_lines")
        if not any(getattr(network, kind, None) for kind in links):
            cure = "Give network.lines, or remove this key."
            draft.fault(("resilience", "lose_any_line"), "The site has no line to lose", cure)
    supplied = any(
        "electricity" in (getattr(o, "outputs", None) or [o.use]) for o in offers.values()
    )
    if wanted.lose_any_unit and not supplied and not draft.faults:
        cure = "List a generator under a node's build, or remove this key."
        draft.fault(("resilience", "lose_any_unit"), "The site has no unit to lose", cure)
    heated = any("heat" in getattr(node, "loads", ()) for node in (spec.nodes or {}).values())
    if wanted.lose_any_heat_unit and not heated and not draft.faults:
        cure = "Give a node a heat load, or remove this key."
        draft.fault(("resilience", "lose_any_heat_unit"), "The site needs no heat", cure)
    _check_critical(draft, spec, ("resilience", "critical"), wanted.critical)
    _check_reliability(draft, spec, offers)
    for n, outage in enumerate(wanted.outages):
        if outage is None:
            continue
        place: Location = ("resilience", "outages", n)
        _check_critical(draft, spec, (*place, "critical"), outage.critical)
        for key in "fuel_kwh", "fuel_on_hand":
            for fuel in getattr(outage, key):
                if fuel not in spec.fuels and draft.sound("fuels"):
                    message = f"There is no fuel '{fuel}'"
                    draft.fault((*place, key, fuel), message, suggest(fuel, spec.fuels))
                elif key != "fuel_kwh" and fuel in outage.fuel_kwh:
                    draft.fault((*place, key, fuel), "It is under fuel_kwh, too", "Keep one.")
        if calendars:
            calendar = calendars[1] or calendars[0]
            if not len(starts_of(outage.start, calendar)):
                draft.fault((*place, "start"), "The series has no such step", _cure(calendar))


def _check_reliability(draft: Draft, spec: Any, offers: dict) -> None:
    """Check that the technologies which may fail exist, are built, and are no tanks."""
    wanted = spec.resilience
    for name in wanted.reliability:
        place = ("resilience", "reliability", name)
        if references.refer(draft, place, name, "technology", spec.technologies):
            if isinstance(spec.technologies[name], Tank):
                draft.fault(place, "A tank cannot fail", "Name a generator, or other plant.")
            elif name not in {listed for _, listed in offers} and not draft.faults:
                draft.fault(
                    place, f"No node lists '{name}'", "List it under build, or remove this."
                )
    if wanted.reliability_hours and not wanted.reliability and not draft.faults:
        cure = "Add reliability, such as {genset: {failure_to_start: 0.01}}."
        draft.fault(("resilience", "reliability_hours"), "Nothing is said to fail", cure)


def _check_tanks(draft: Draft, spec: Any, offers: dict) -> None:
    tanks = {key: offer for key, offer in offers.items() if isinstance(offer, Tank)}
    for (node, name), tank in tanks.items():
        if tank.fuel in spec.all_carriers and tank.fuel not in spec.fuels:
            message = f"'{tank.fuel}' is a carrier, not a fuel that is delivered"
            cure = "Store it with type: storage."
            draft.fault(references.place_of(draft, node, name, "fuel"), message, cure)
    if tanks and not getattr(spec.resilience, "outages", None):
        names = ", ".join(dict.fromkeys(f"'{name}'" for _, name in tanks))
        draft.notes.append(f"Outages size a fuel tank, and resilience lists none: {names}.")


def _cure(calendar: Calendar) -> str:
    if calendar.design_days:
        return (
            "Design days have no dates. Give worst, or a step such as {month: "
            f"{calendar.month[0]}, day_type: {calendar.day_type[0]}, hour: 14}}."
        )
    return (
        f"Give worst, a time from {calendar.describe(0)} to "
        f"{calendar.describe(len(calendar) - 1)} at which a step begins, or steps such as "
        "{month: 7, day_type: weekday, hour: 14}. A real year has no peak days."
    )


def _check_critical(draft: Draft, spec: Any, place: Location, critical: Any) -> None:
    """Check that a mapping of critical shares names only nodes and uses."""
    nodes = spec.nodes or {}
    uses = spec.all_carriers
    for name, share in critical.items() if isinstance(critical, dict) else ():
        if name in uses and name in nodes:
            draft.fault((*place, name), f"'{name}' is both a use and a node", "Rename the node.")
        elif name in uses and isinstance(share, dict):
            cure = "Give a use one number; name the node first to tell nodes apart."
            draft.fault((*place, name), "It is a mapping", cure)
        elif isinstance(share, dict) and name in nodes:
            for use in share:
                refer(draft, (*place, name, use), use, uses)
        elif name not in (*uses, *nodes) and draft.sound("nodes") and "nodes" not in draft.unsure:
            message = f"There is no use or node '{name}'"
            draft.fault((*place, name), message, suggest(name, [*uses, *nodes]))
