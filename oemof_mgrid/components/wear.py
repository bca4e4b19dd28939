"""The arguments of plant that wears out."""

from typing import Any

from ..model.wear import Replacement
from .arguments import Arguments


def checked_life(check: Arguments, name: str, life: Any, replacement: Any) -> dict[str, Any]:
    """A component's life in cycles or hours and its ``replacement``, as keys of its ``Asset``."""
    if life is None:
        message = "Nothing wears the plant out"
        check.require(replacement is None, "replacement", message, f"Give {name}.")
        return {}
    check.number(name, life, 1)
    if not isinstance(replacement, Replacement):
        cure = "Give replacement=oemof_mgrid.Replacement(price, years, interest)."
        check.require(False, name, "Nothing says what it costs to replace the plant", cure)
        return {}
    check.number("replacement.price", replacement.price)
    check.number("replacement.years", replacement.years, above=True)
    check.number("replacement.interest", replacement.interest, -0.5, 1)
    return {"use_life": life, "replacement": replacement}
