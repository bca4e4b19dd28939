"""A study's ``futures``, each read as a study of its own."""

import json
import re
from dataclasses import dataclass, replace

from .._errors import Fault, InputError
from .read import read_study
from .study import Study

_MAY_DIFFER = re.compile(
    r"(series|fuels|grid|curtailment_cost|carbon_tax_per_kg|co2_limit_kg"
    r"|network\.(load|sgen)_profile"
    r"|nodes\..+\.(electricity|heat|cooling|curtailment_cost)"
    r"|technologies\..+\.(yield|cop|cop_series|temperature|variable_cost))([.\[].*)?"
)
_CURE = (
    "A future may change series, fuels, grid, carbon_tax_per_kg, co2_limit_kg, curtailment_cost, a "
    "node's loads, and a technology's yield, cop, cop_series, temperature or variable_cost."
)


@dataclass(frozen=True)
class Future:
    """The weights of a study's futures add up to 1."""

    name: str
    weight: float
    study: Study


def read_futures(study: Study) -> list[Future]:
    """Empty if the study has none. Raises the faults of all together."""
    spec, futures, faults = study.spec, [], []

    def fault(key: str, message: str, cure: str) -> None:
        faults.append(Fault(message, cure, str(study.path), key=key))

    if spec.futures and spec.resilience is not None:
        cure = "Remove one. To test a resilient design in each future, run them with --fix."
        fault("futures", "They cannot be combined with resilience", cure)
    if spec.futures and spec.objective == "co2":
        cure = "Set co2_limit_kg, or weigh both with objective: {cost: 1, co2: ...}."
        fault("futures", "They cannot be combined with objective: co2", cure)
    total = sum(future.weight for future in spec.futures.values())
    for name, future in spec.futures.items():
        where = f"futures.{name}.set"
        if shared := [key for key in future.set if not _MAY_DIFFER.fullmatch(key)]:
            fault(where, f"{', '.join(shared)} cannot differ between futures", _CURE)
            continue
        changes = [
            f"{key}={json.dumps(value, default=str, ensure_ascii=False)}"
            for key, value in future.set.items()
        ]
        try:
            own = read_study(study.path, [*study.overrides, *changes])
        except InputError as error:
            for found in error.faults:
                fault(where, str(replace(found, cure="")).removeprefix("--set "), found.cure)
        else:
            futures.append(Future(name, future.weight / total, own))
    if faults:
        raise InputError(*faults)
    return futures
