"""A solved system in the form that oemof-visio and other tools for drawing expect."""

from typing import Any

import pandas as pd
from oemof import solph

from .._errors import Fault, InputError
from .._types import Node
from ..model.graph import Ends
from .block import MicrogridBlock


def for_drawing(model: Any) -> tuple[Any, dict[Any, Any]]:
    """A solved model's system in stock nodes, with flows that are never negative.

    The flows of a line are negative when power runs backwards, which a Sankey diagram cannot
    show. Here such power gets a flow of its own in the other direction. Labels are plain text,
    and nodes without a flow are left out. The system is for drawing only: it has no parameters.

    Parameters
    ----------
    model : solph.Model
        A model that any solver has solved.

    Returns
    -------
    energy_system : solph.EnergySystem
        For ``oemof.visio.ESGraphRenderer``.
    results : dict
        Its flows, in the form of ``solph.processing.results``, for the renderer's ``sankey``.

    Examples
    --------
    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([365]))
    >>> pcc, lab = mg.ACBus("pcc", nominal_kv=10, slack=True), mg.ACBus("lab", nominal_kv=10)
    >>> cable = {"length_m": 10, "r_ohm_per_km": 0.3, "x_ohm_per_km": 0.1, "max_current_a": 200}
    >>> es.add(
    ...     pcc,
    ...     lab,
    ...     mg.Line("cable", lab, pcc, **cable),
    ...     mg.GridConnection("utility", pcc, tariff=mg.Tariff(energy=0.2)),
    ...     solph.components.Sink("load", inputs={lab: solph.Flow(nominal_capacity=100, fix=1)}),
    ... )
    >>> model = solph.Model(es)
    >>> _ = model.solve("mgrid")
    >>> drawn, results = mg.for_drawing(model)
    >>> round(results[drawn.node["cable"], drawn.node["lab"]]["sequences"]["flow"].sum())
    2400
    """
    if not isinstance(model, solph.Model) or not getattr(model, "solver_results", None):
        raise InputError(Fault("Not a solved solph.Model", "Solve one first.", key="model"))
    flows = _directed_flows(model)
    nodes = list(dict.fromkeys(node for ends in flows for node in ends))
    twins = {node: solph.Bus(str(node)) for node in nodes if isinstance(node, solph.Bus)}
    buses = dict(twins)
    for node in nodes:
        if node not in buses:
            inputs = {buses[a]: solph.Flow() for a, b in flows if b is node and a in buses}
            outputs = {buses[b]: solph.Flow() for a, b in flows if a is node and b in buses}
            twins[node] = _stock_node(str(node), inputs, outputs, _is_store(model, node))
    results = {}
    for (source, target), flow in flows.items():
        if twins[target] not in twins[source].outputs:  # between two buses, or two other nodes
            twins[source].outputs[twins[target]] = solph.Flow()
        tables = {"scalars": pd.Series(dtype=float), "sequences": flow.to_frame("flow")}
        results[twins[source], twins[target]] = tables
    system = solph.EnergySystem(timeindex=model.es.timeindex, infer_last_interval=False)
    system.add(*twins.values())
    return system, results


def _directed_flows(model: Any) -> dict[Ends, Any]:
    """Each flow's series. What runs backwards counts to the flow in the other direction."""
    flows: dict[Ends, Any] = {}
    for ends, flow in solph.Results(model)["flow"].fillna(0).items():
        flows[ends] = flows.get(ends, 0) + flow.clip(lower=0)
        if model.flows[ends].bidirectional and flow.min() < 0:
            flows[ends[::-1]] = flows.get(ends[::-1], 0) + (-flow).clip(lower=0)
    return flows


def _is_store(model: Any, node: Node) -> bool:
    """Whether a node, ours or solph's, has a level."""
    block = model.component(MicrogridBlock.__name__)
    ours = block is not None and node in block._view.program.stores
    return ours or isinstance(node, solph.components.GenericStorage)


def _stock_node(label: str, inputs: dict[Any, Any], outputs: dict[Any, Any], store: bool) -> Any:
    """A node of the stock class that suits its flows."""
    if not inputs:
        return solph.components.Source(label, outputs=outputs)
    if not outputs:
        return solph.components.Sink(label, inputs=inputs)
    if store and len(inputs) == len(outputs) == 1:
        return solph.components.GenericStorage(label, inputs, outputs, nominal_capacity=0)
    return solph.components.Converter(label, inputs=inputs, outputs=outputs)
