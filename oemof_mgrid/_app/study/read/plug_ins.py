"""The plug-ins that a study names."""

from ...._errors import CAUTION, InputError, suggest
from ..technologies.base import Technology
from ..technologies.registry import BUILT_IN_TYPES, installed, load, package_of
from .draft import Draft


def plug_ins_of(draft: Draft, report: bool = False) -> tuple[type[Technology], ...]:
    """Load those that the study needs. With ``report``, tell the draft of them and their faults."""
    given = draft.get("technologies")
    names = given if isinstance(given, dict) else ()
    types = {name: draft.get("technologies", name, "type") for name in names}
    offered = installed() if types else {}
    found = {}
    notes = []
    faults = []
    for name, tag in ((name, tag) for name, tag in types.items() if isinstance(tag, str)):
        if tag in BUILT_IN_TYPES:
            notes += [
                f"{CAUTION}The plug-in {package_of(point)} offers a type '{tag}', too. The "
                "built-in one is used: a plug-in needs a type of its own."
                for point in offered.get(tag, ())
            ]
        elif tag not in offered:
            cure = suggest(tag.lower(), [*BUILT_IN_TYPES, *offered])
            if cure.startswith("Choose"):
                cure += " Or install the plug-in that has it."
            faults.append((name, f"There is no type {tag!r:.60}", cure))
        else:
            try:
                found[tag] = load(offered[tag])
                notes.append(f"The type '{tag}' is from the plug-in {package_of(offered[tag][0])}.")
            except InputError as error:
                faults += [(name, fault.message, fault.cure) for fault in error.faults]
    if report:
        draft.notes += notes
        for name, message, cure in faults:
            draft.fault(("technologies", name, "type"), message, cure, spoils=True)
    return tuple(found.values())
