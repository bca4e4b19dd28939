"""The cases of a sweep: what they change, whether they are valid, and what identifies them."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path
from typing import Any

from ... import __version__
from ..._analysis.items import items_of
from ..._errors import Fault, InputError
from ...components.graph import graph_of
from ...planning.options import Options
from ..pipeline.given_design import design_of
from ..results.result import Result
from ..study.read import read_study
from .job import Call, Task

_MOST_CASES = 100_000
_MOST_FAULTS = 20
_HELD = 50  # cases that stay in memory; the others are read again when their turn comes

Settings = dict[str, str]
"""For each varied key, its value as it would be written after ``--set key=``."""


@dataclass
class SweepCase:
    """One combination of the varied values.

    ``key`` names its folder. For a study, it changes with all that can change the result.
    """

    settings: Settings
    key: str
    task: Task | Call | None

    def __str__(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in self.settings.items())


@dataclass(frozen=True)
class StudySource:
    """What all cases have in common. With ``reports``, each has its business case and page."""

    study: Path
    options: Options
    overrides: Sequence[str] = ()
    fix: Path | None = None
    reports: bool = False

    def case(self, settings: Settings) -> SweepCase:
        """Read and check one case."""
        overrides = [*self.overrides, *(f"{key}={value}" for key, value in settings.items())]
        task = self._read(overrides)
        identity = [list(task.inputs.values()), overrides]
        return SweepCase(settings, key_of(identity, self.options, self.reports), task)

    def _read(self, overrides: list[str]) -> Task:
        study = read_study(self.study, overrides)
        design = None
        inputs = {f: h for own in (study, *study.variants) for f, h in own.inputs.items()}
        if self.fix is not None:
            es = study.energy_system(single_node=self.options.single_node, design_days=True)
            design = design_of(self.fix, items_of(graph_of(es), None))
            inputs[str(self.fix)] = hashlib.sha256(self.fix.read_bytes()).hexdigest()
        return Task(study, design, inputs)

    def cases(self, grid: Iterable[Settings]) -> list[SweepCase]:
        """Read and check all cases, and raise their faults together."""
        cases: list[SweepCase] = []
        faults: dict[Fault, None] = {}
        for settings in grid:
            try:
                cases.append(self.case(settings))
            except InputError as error:
                faults |= dict.fromkeys(error.faults)
                if len(faults) >= _MOST_FAULTS:
                    break
            if len(cases) > _HELD:
                cases[-1].task = None
        if faults:
            raise InputError(*faults, Fault("No case was solved"))
        return cases

    def task(self, case: SweepCase) -> Task | Call:
        """What there is to solve, as it was when the case was checked."""
        if case.task is not None:
            return case.task
        again = self.case(case.settings)
        if again.key != case.key or again.task is None:
            raise InputError(Fault("An input changed during the sweep", "Start it again."))
        return again.task

    def is_current(self, case: SweepCase, saved: Result) -> bool:
        """Whether a saved result can be reused. It always can: the key covers all inputs."""
        return True


def key_of(inputs: list[Any], options: Options, reports: bool) -> str:
    identity = [__version__, *inputs, asdict(options) | {"threads": None}, reports]
    return hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]


def grid_of(vary: Mapping[str, Iterable[Any]] | Sequence[str]) -> list[Settings]:
    """Every combination, the last key changing fastest."""
    if isinstance(vary, Mapping):
        axes = [(str(key), _listed(values)) for key, values in vary.items()]
    else:
        axes = [_axis(text) for text in ([vary] if isinstance(vary, str) else vary)]
    keys = [key for key, _ in axes]
    faults = []
    if not axes:
        faults.append(Fault("Nothing is varied", "Give --vary KEY=V1,V2."))
    for n, (key, values) in enumerate(axes):
        where = f"--vary {key}"
        if not key or not values or not all(values):
            cure = "Write, for instance, grid.co2=0.3,0.5; null removes a key."
            faults.append(Fault("It is not KEY=V1,V2,...", cure, where))
        elif len(set(values)) < len(values):
            faults.append(Fault("A value occurs twice", "Keep one.", where))
        if key in keys[:n]:
            faults.append(Fault("The key is varied twice", "Give all its values at once.", where))
    if (count := math.prod(len(values) for _, values in axes)) > _MOST_CASES:
        faults.append(Fault(f"That makes {count:,} cases", f"Ask for at most {_MOST_CASES:,}."))
    if faults:
        raise InputError(*faults)
    return [dict(zip(keys, row, strict=True)) for row in product(*(v for _, v in axes))]


def _listed(values: Any) -> list[str]:
    if isinstance(values, str):
        return _split(values)
    return [as_text(value) for value in several(values)]


def as_text(value: Any) -> str:
    value = getattr(value, "item", lambda: value)()  # numpy's numbers
    return str(value) if isinstance(value, str | Path) else json.dumps(value, default=str)


def several(values: Any) -> Iterable[Any]:
    return values if isinstance(values, Iterable) else [values]


def _axis(text: str) -> tuple[str, list[str]]:
    key, _, values = text.partition("=")
    return key.strip(), _split(values)


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    values = [""]
    depth = 0
    quote = ""
    for char in text:
        if quote:
            quote = "" if char == quote else quote
        elif char in "'\"" and values[-1].rstrip()[-1:] in "[{,:":
            quote = char
        elif char == "," and not depth:
            values.append("")
            continue
        else:
            depth += (char in "[{") - (char in "]}")
        values[-1] += char
    return [value.strip() for value in values]
