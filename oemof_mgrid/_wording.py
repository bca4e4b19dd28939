"""Shares and lists as they are written in sentences and tables."""

from collections.abc import Iterable

_NOISE = 1e-6


def percent(share: float, digits: int = 0) -> str:
    """A share as text. One that falls short of the whole is never rounded up to 100%."""
    if share < 1 - _NOISE:
        share = min(share, 1 - 10 ** -(digits + 2))
    return f"{share:.{digits}%}"


def enumerated(items: Iterable[str], most: int | None = None) -> str:
    """Such as ``a, b and c``. Beyond ``most`` items, the last is the number of the rest."""
    names = list(items)
    if most is not None and len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last
