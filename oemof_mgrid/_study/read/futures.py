"""A study's ``futures``, each read as a study of its own."""

import re
from collections.abc import Callable
from dataclasses import replace

from ..._errors import Fault, InputError
from ..study import Study
from .overrides import as_overrides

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


def read_futures(study: Study, read: Callable[[list[str]], Study]) -> dict[str, Study]:
    """Each future by its name. ``read`` takes overrides. Raises the faults of all together."""
    spec, futures, faults = study.spec, {}, []
    loads = {f"nodes.{node}.{carrier}" for node in spec.nodes for carrier in spec.carriers}

    def fault(key: str, message: str, cure: str) -> None:
        faults.append(Fault(message, cure, str(study.path), key=key))

    for name, future in spec.futures.items():
        where = f"futures.{name}.set"
        if shared := [k for k in future.set if not _MAY_DIFFER.fullmatch(k) and k not in loads]:
            fault(where, f"{', '.join(shared)} cannot differ between futures", _CURE)
            continue
        try:
            futures[name] = read([*study.overrides, *as_overrides(future.set)])
        except InputError as error:
            for found in error.faults:
                fault(where, str(replace(found, cure="")).removeprefix("--set "), found.cure)
    if faults:
        raise InputError(*faults)
    return futures
