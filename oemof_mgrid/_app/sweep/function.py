"""The cases of a sweep over the arguments of a function that builds a system."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._errors import Fault, InputError
from ...planning.options import Options
from ..results.result import Result
from .cases import Settings, SweepCase, as_text, grid_of, key_of, several
from .job import SYSTEM, Call
from .store import COLUMNS

Values = dict[str, dict[str, Any]]
"""For each varied argument, its values by the text that stands for them in the table."""


@dataclass(frozen=True)
class FunctionSource:
    """The cases of a sweep over the arguments of the function ``build``.

    ``arguments`` go to ``design``, and so does a case's setting that is none of ``values``.
    """

    build: Callable[..., Any]
    values: Values
    options: Options
    arguments: Mapping[str, Any]
    reports: bool

    def __post_init__(self) -> None:
        try:
            signature = inspect.signature(self.build)
        except ValueError:  # it does not tell
            return
        bind = (
            signature.bind_partial
            if self.arguments.get("futures") or self.arguments.get("stages")
            else signature.bind
        )
        try:
            bind(**self.values)
        except TypeError as error:
            cure = "Vary only its keyword arguments, and give the others a default."
            raise InputError(Fault(f"The function cannot be called: {error}", cure)) from None

    def grid(self) -> list[Settings]:
        return grid_of({name: list(values) for name, values in self.values.items()})

    def cases(self, grid: Iterable[Settings]) -> list[SweepCase]:
        return [
            SweepCase(own, key_of([own], self.options, self.reports), self._call(own))
            for own in grid
        ]

    def _call(self, settings: Settings) -> Call:
        keywords = {name: values[settings[name]] for name, values in self.values.items()}
        rest: dict[str, Any] = {k: text for k, text in settings.items() if k not in keywords}
        if "co2_limit_kg" in rest:
            rest["co2_limit_kg"] = float(rest["co2_limit_kg"])
        return Call(self.build, keywords, {**self.arguments, **rest})

    def task(self, case: SweepCase) -> Call:
        return self._call(case.settings)

    def is_current(self, case: SweepCase, saved: Result) -> bool:
        """Whether the function still builds what was solved. Only building it again can tell."""
        if (then := saved.summary["inputs"].get(SYSTEM)) is None:
            return False
        try:
            return self.task(case).prepared(self.options, None)[2].get(SYSTEM) == then
        except Exception:  # solving the case will report it
            return False


def values_of(vary: Any) -> Values:
    """The values of each varied argument, by the text that stands for them in the table.

    A value that is no number or text goes by its key in a mapping, or by its place in a list.
    """
    if not isinstance(vary, Mapping):
        raise InputError(Fault("Not a mapping", "Give {argument: [values]}.", key="vary"))
    found: Values = {}
    for name, given in vary.items():
        if name in COLUMNS:
            message = "The sweep's table has a column of that name"
            raise InputError(Fault(message, "Rename the argument.", key=f"vary.{name}"))
        if isinstance(given, Mapping):
            pairs = [(str(text), value) for text, value in given.items()]
        else:
            listed = enumerate([given] if isinstance(given, str) else several(given), 1)
            pairs = [(_text(value, number), value) for number, value in listed]
        found[name] = dict(pairs)
        if len(found[name]) < len(pairs):
            raise InputError(Fault("A value occurs twice", "Keep one.", key=f"vary.{name}"))
    return found


def _text(value: Any, number: int) -> str:
    plain = value is None or hasattr(value, "__fspath__") or np.isscalar(value)
    return (as_text(value) or "''") if plain else f"value {number}"
