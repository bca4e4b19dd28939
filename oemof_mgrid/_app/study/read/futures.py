"""A study's ``futures`` and ``stages``, each read as a study of its own."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ...._analysis.finance import Ownership
from ...._analysis.stages import finance_faults, stage_faults
from ...._errors import Fault, InputError
from ..study import Study
from .draft import Draft
from .overrides import as_overrides
from .standing import with_standing_plant

_OF_OPERATION = (
    r"series|fuels|grid|heat_levels|curtailment_cost|carbon_tax_per_kg|co2_limit_kg"
    r"|network\.(load|sgen)_profile|(heat|cooling)_network\.(supply|return|ground|consumer)_c"
    r"|nodes\..+\.(electricity|heat|cooling|curtailment_cost)"
    r"|technologies\..+\.(yield|cop|cop_series|temperature|source_c|available|variable_cost)"
)
_OF_A_PURCHASE = (
    r"(fixed_)?cost|cost_per_\w+|maintenance_per_\w+|lifetime|max_(kw|kwh|m3|units|size)"
)
_OF_A_STAGE = (
    r"finance\.(incentives|capital_limit)|min_renewable_share"
    r"|nodes\..+\.(flexible|shiftable|fleets|roof_m2)"
    r"|(technologies|nodes\..+\.build|\w*network\.\w+_offers|pipes|network\.candidate_lines)"
    r"[.\[].+"
    rf"\.({_OF_A_PURCHASE}|{'|'.join(Ownership.model_fields)})"
)
_MAY_DIFFER = {
    "futures": re.compile(rf"({_OF_OPERATION})([.\[].*)?"),
    "stages": re.compile(rf"({_OF_OPERATION}|{_OF_A_STAGE})([.\[].*)?"),
}
_CURE = (
    "may change series, fuels, grid, carbon_tax_per_kg, co2_limit_kg, curtailment_cost, a "
    "node's loads, and a technology's yield, cop, cop_series, temperature or variable_cost."
)
_CURES = {
    "futures": f"A future {_CURE}",
    "stages": (
        f"A stage {_CURE} It may also change the prices, lifetime, tax terms and largest size of "
        "what is on offer; a node's flexible, shiftable, fleets and roof_m2; min_renewable_share, "
        "finance.incentives and finance.capital_limit. For plant of another kind, add a "
        "technology whose largest size is 0 until then."
    ),
}

Reader = Callable[[list[str]], Study]
"""Reads the study with some overrides."""


def check_stages(draft: Draft, spec: Any) -> None:
    """Check the stages' years, and report keys that stages cannot be combined with."""
    stages = spec.stages or ()
    horizon = getattr(spec.finance, "horizon_years", None)
    for name, nothing in ("futures", "{}"), ("alternatives", "null"), ("rolling", "null"):
        if stages and getattr(spec, name):
            cure = f'Keep one of them, as with --set "{name}={nothing}".'
            draft.fault(("stages",), f"Stages cannot be combined with {name}", cure)
    years: list[Any] = [getattr(stage, "year", None) for stage in stages]
    if horizon is not None and None not in years:
        for number, fault in stage_faults(years, horizon):
            draft.fault(("stages", number, "year"), fault.message, fault.cure)
        for number, fault in finance_faults(spec.finance) if stages else ():
            draft.fault(("finance", "incentives", number, "years"), fault.message, fault.cure)


def with_variants(study: Study, read: Reader) -> Study:
    """The study with its futures and its stages. Raises the faults of all together."""
    faults: list[Fault] = []

    def variant(section: str, name: Any, own: Mapping[str, Any], before: list[str]) -> Any:
        """Read one future or stage. None if it has faults, which are collected."""
        spec = study.spec
        where = {"file": str(study.path), "key": f"{section}.{name}.set"}
        loads = {f"nodes.{node}.{carrier}" for node in spec.nodes for carrier in spec.all_carriers}
        if shared := [k for k in own if not _MAY_DIFFER[section].fullmatch(k) and k not in loads]:
            message = f"{', '.join(shared)} cannot differ between {section}"
            faults.append(Fault(message, _CURES[section], **where))  # type: ignore[arg-type]
            return None
        try:
            return (
                read([*before, *as_overrides(own)]) if own or before != study.overrides else study
            )
        except InputError as error:
            for found in error.faults:
                message = str(replace(found, cure="")).removeprefix("--set ")
                faults.append(Fault(message, found.cure, **where))  # type: ignore[arg-type]
        return None

    futures = {
        name: variant("futures", name, future.set, study.overrides)
        for name, future in study.spec.futures.items()
    }
    stages = {0: study} if study.spec.stages else {}
    last = study
    for number, stage in enumerate(study.spec.stages):
        last = variant("stages", number, stage.set, last.overrides) or last
        stages[stage.year] = last
    if faults:
        raise InputError(*faults)
    return replace(study, futures=futures, stages=with_standing_plant(stages))
