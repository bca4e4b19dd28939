"""``report.html``, a light page for a sweep's case, and the first screen alone for a notebook."""

from typing import Any

from .charts import all_charts
from .controller import controller, controller_cards, controller_notes
from .evidence import evidence, resilience, sources
from .html import PageSection, fragment, render
from .outages import outages
from .overview import cards, purchases
from .planning import close_designs, over_time, scope_of_figures, shown_case
from .record import Record
from .rolling import rolling, without_foresight
from .sections import business_case, operation, plant_in_use, reasons, site
from .site_map import water_networks
from .verdict import LOOKS, verdict_of

_LIGHT = (
    "This is a case of a sweep. For its charts, run mgrid report on its folder. For its savings "
    "too, run the sweep with --reports."
)


def page(result: Record) -> str:
    charts = all_charts(result)
    decision = over_time, business_case, close_designs, reasons
    running = operation, controller, rolling
    parts = *decision, site, water_networks, *running, evidence, resilience, sources
    return render("report", sections=[p(result, charts) for p in parts], **_first_screen(result))


def light_page(result: Record) -> str:
    """The first screen and the main tables. Without charts, it takes a few kB."""
    plant = PageSection("Plant")
    plant.add("How much the plant runs", plant_in_use(result))
    sections = [over_time(result, {}), plant, evidence(result, {}), resilience(result, {})]
    sections.append(PageSection("Notes", list(result.summary["notes"])))
    first = _first_screen(result)
    if changes := result.summary.get("options", {}).get("set"):
        first["title"] += f": {', '.join(changes)}"
    first["notes"] = [*first["notes"], _LIGHT]
    return render("report", sections=sections, **first)


def glance(result: Record) -> str:
    return fragment("notebook.html", **_first_screen(result))


def _first_screen(result: Record) -> dict[str, Any]:
    """The values for the templates of the report's first screen."""
    summary = result.summary
    verdict = verdict_of(result)
    notes = [note for note in summary["notes"] if " is incomplete. " in note]
    notes = [*summary.get("business_case", {}).get("notes", []), *notes]
    notes += [*controller_notes(result), *without_foresight(result)]
    return {
        "title": summary["name"] or "Microgrid design",
        "verdict": verdict,
        "look": LOOKS[verdict.level],
        "cards": [*cards(result), *controller_cards(result)],
        "purchases": purchases(result),
        "outages": outages(result),
        "scope": scope_of_figures(result),
        "shown_case": shown_case(result),
        "warnings": summary["warnings"],
        "notes": notes,
    }
