"""A hash of all that built systems hold, by which a sweep knows that a saved case is current."""

import hashlib
import inspect
import io
import pickle
from collections.abc import Sequence
from functools import cache
from typing import Any

from oemof import solph
from oemof.network import Node

from ...components.system import has_further_groupings

_KNOWN = {
    *("oemof", "oemof_mgrid", "numpy", "pandas", "pydantic", "pytz", "dateutil"),
    *("builtins", "collections", "copyreg", "datetime", "pathlib", "zoneinfo"),
}
_DERIVED = ("_groups", "_groupings", "_first_ungrouped_node_index_")


class _Pickler(pickle.Pickler):
    """Pickles equal data to equal bytes. It refuses other packages' code, which may change."""

    def persistent_id(self, obj: Any) -> Any:
        if isinstance(obj, Node):
            return repr(obj.label)
        if isinstance(obj, solph.EnergySystem):
            return "its system"
        if isinstance(obj, type) or inspect.isroutine(obj):
            if (getattr(obj, "__module__", None) or "builtins").partition(".")[0] not in _KNOWN:
                raise pickle.PicklingError(obj)
            return repr(obj) if isinstance(obj, type) else None
        return sorted(obj, key=repr) if isinstance(obj, set | frozenset) else None

    def reducer_override(self, obj: Any) -> Any:
        kind: Any = type(obj)
        if kind.__module__.startswith("oemof") and _described(kind):
            return tuple, ([kind, _state(obj)],)
        return NotImplemented


@cache
def _described(kind: Any) -> list[str]:
    """The attributes that descriptors hold. solph keeps its sequences so, outside the object."""
    return [
        name
        for name, member in inspect.getmembers_static(kind, inspect.isdatadescriptor)
        if not name.startswith("__") and not isinstance(member, property)
    ]


def _state(obj: Any) -> Any:
    kind: Any = type(obj)
    return obj.__getstate__(), [getattr(obj, name, None) for name in _described(kind)]


def fingerprint(systems: Sequence[Any], more: Any) -> str | None:
    """A hash of the systems and ``more``. None unless they hold only known classes."""
    if not all(type(es) is solph.EnergySystem and not has_further_groupings(es) for es in systems):
        return None
    data = io.BytesIO()
    pickler = _Pickler(data, 4)
    pickler.fast = True  # or the bytes would depend on which equal objects are the same one
    try:
        pickler.dump((solph.__version__, more))
        for es in systems:
            pickler.dump({name: v for name, v in vars(es).items() if name not in _DERIVED})
            pickler.dump([(type(node), _state(node)) for node in es.nodes])
    except (pickle.PicklingError, TypeError, ValueError, AttributeError, RecursionError):
        return None
    return hashlib.sha256(data.getvalue()).hexdigest()
