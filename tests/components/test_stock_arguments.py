"""Every argument of solph's ``Flow``, ``Investment``, ``Converter`` and ``GenericStorage`` means
in ``mg.design`` what it means in a ``solph.Model`` that HiGHS solves."""

import inspect

import numpy as np
import pandas as pd
import pytest
from oemof import solph
from oemof.network import Node
from oemof.solph import Flow, Investment
from oemof.solph.components import Converter, GenericStorage, Sink, Source
from pytest import approx

import oemof_mgrid as mg
from oemof_mgrid.planning.source import GraphSource, source_of

pytestmark = pytest.mark.filterwarnings("ignore")  # solph warns of deprecated and odd arguments

TIME = pd.date_range("2025-01-06", periods=7, freq="2h")
PRICES = [1, 4, -1, 6, 2, 5]
SHAPE = [0.2, 0.9, 0.5, 0.3, 0.7, 0.1]
NAN = [0.2, 0.9, np.nan, 0.3, 0.7, 0.1]
SIZED = {"nominal_capacity": 7.5}
INVESTED = {"nominal_capacity": {"ep_costs": 3, "maximum": 40}}

FLOW = {
    "nominal_capacity": [SIZED, INVESTED],
    "nominal_value": [{"nominal_value": 7.5}],
    "variable_costs": [SIZED | {"variable_costs": v} for v in (None, -2, SHAPE, [*SHAPE, 9])],
    "minimum": [s | {"minimum": v} for s in (SIZED, INVESTED) for v in (0.4, SHAPE, -0.5)],
    "maximum": [s | {"maximum": v} for s in (SIZED, INVESTED) for v in (1.5, SHAPE)],
    "min": [SIZED | {"min": 0.4}],
    "max": [SIZED | {"max": SHAPE}],
    "fix": [SIZED | {"fix": SHAPE}, INVESTED | {"fix": SHAPE}, SIZED | {"fix": -0.5}],
    "positive_gradient_limit": [SIZED | {"positive_gradient_limit": 0.2}],
    "negative_gradient_limit": [SIZED | {"negative_gradient_limit": 0.2}],
    "full_load_time_max": [size | {"full_load_time_max": 3} for size in (SIZED, INVESTED)],
    "full_load_time_min": [size | {"full_load_time_min": 11} for size in (SIZED, INVESTED)],
    "integer": [SIZED | {"integer": True}],
    "bidirectional": [size | {"bidirectional": True} for size in (SIZED, INVESTED)],
    "nonconvex": [
        size | {"minimum": 0.5, "nonconvex": solph.NonConvex(startup_costs=9)}
        for size in (SIZED, INVESTED)
    ],
    "lifetime": [SIZED | {"lifetime": 1}],
    "age": [SIZED | {"lifetime": 2, "age": 1}],
    "fixed_costs": [SIZED | {"fixed_costs": 2}],
    "custom_attributes": [SIZED | {"custom_attributes": {"colour": 1}}],
    "custom_properties": [SIZED | {"custom_properties": {"colour": 1}}],
}
DECIDED = {"nonconvex": True, "maximum": 40}
INVESTMENT = {
    "maximum": [{"maximum": 4}, {"maximum": 0}],
    "minimum": [{"minimum": 35}, {"minimum": -5, "existing": 35}, DECIDED | {"minimum": 35}],
    "ep_costs": [{"ep_costs": price, "maximum": 40} for price in (0, -1, 1000, [2])],
    "existing": [{"existing": 6}, {"existing": 6, "maximum": 1}],
    "nonconvex": [DECIDED],
    "offset": [DECIDED | {"offset": v, "ep_costs": p} for v in (5, 900, -5) for p in (3, 1000)],
    "overall_maximum": [{"overall_maximum": 2}],
    "overall_minimum": [{"overall_minimum": 35}],
    "lifetime": [{"lifetime": 20}, {"lifetime": 1, "existing": 6}],
    "age": [{"age": 5, "existing": 6}, {"age": 5, "lifetime": 20, "existing": 6}],
    "fixed_costs": [{"fixed_costs": 2}],
    "custom_attributes": [{"custom_attributes": {"colour": 1}}],
    "custom_properties": [{"custom_properties": {"colour": 1}}],
}
OF_ANY_NODE = {
    "label": [{"label": ("plant", 1)}],
    "parent_node": [{"parent_node": "site"}],
    "custom_properties": [{"custom_properties": {"colour": 1}}],
}
FORCED = {"nominal_capacity": {"ep_costs": 1, "minimum": 3}}
DEAR = {"nominal_capacity": {"ep_costs": 1000}}
CONVERTER = OF_ANY_NODE | {
    "inputs": [
        {"inputs": {"gas": {}, "heat": {}}},
        {"inputs": {"gas": INVESTED}},
        {"inputs": {"gas": FORCED}, "outputs": {"power": DEAR}},
    ],
    "outputs": [{"outputs": {"power": size, "heat": {}}} for size in (SIZED, INVESTED, DEAR)],
    "conversion_factors": [
        {"conversion_factors": factors}
        for factors in ({"power": 0.9}, {"power": SHAPE}, {"gas": 0.5, "power": 2}, {"gas": SHAPE})
    ],
}
ALL_SIZES = INVESTED | {"inputs": {"power": INVESTED}, "outputs": {"power": INVESTED}}
TAPERED = {"constant_soc_until": 0.3, "fraction_saturation_charging": 0.1}


def either_size(**keys):
    return [keys, INVESTED | keys]


STORAGE = OF_ANY_NODE | {
    "inputs": [
        *either_size(inputs={"gas": SIZED}),
        DEAR | {"inputs": {"gas": SIZED}},
        DEAR | {"inputs": {"power": FORCED}},
        DEAR | {"inputs": {"power": SIZED | {"variable_costs": -1}}},
    ],
    "outputs": [*either_size(outputs={"heat": {}}), {"outputs": {"power": INVESTED}}],
    "nominal_capacity": [{"nominal_capacity": 0}, INVESTED, DEAR],
    "nominal_storage_capacity": [{"nominal_capacity": None, "nominal_storage_capacity": 9}],
    "initial_storage_level": either_size(initial_storage_level=0.8),
    "invest_relation_input_output": [
        ALL_SIZES | size | {"invest_relation_input_output": 0.5} for size in (SIZED, INVESTED)
    ],
    "invest_relation_input_capacity": [ALL_SIZES | {"invest_relation_input_capacity": 0.2}],
    "invest_relation_output_capacity": [ALL_SIZES | {"invest_relation_output_capacity": 0.2}],
    "min_storage_level": [
        keys for v in (0.3, -0.5, [*SHAPE, 0.2]) for keys in either_size(min_storage_level=v)
    ],
    "max_storage_level": [
        keys for v in (0.7, 1.5, [*SHAPE, 0.2]) for keys in either_size(max_storage_level=v)
    ],
    "balanced": [
        *either_size(balanced=False),
        *either_size(balanced=False, max_storage_level=1.5),
        *either_size(balanced=False, initial_storage_level=0.5),
        {"balanced": np.True_},
    ],
    "loss_rate": [*either_size(loss_rate=0.05), *either_size(loss_rate=np.divide(SHAPE, 5))],
    "fixed_losses_relative": either_size(fixed_losses_relative=0.02),
    "fixed_losses_absolute": [
        {"fixed_losses_absolute": SHAPE},
        FORCED | {"fixed_losses_absolute": 1},
    ],
    "inflow_conversion_factor": [
        *either_size(inflow_conversion_factor=SHAPE),
        DEAR | {"inflow_conversion_factor": 0.8},
    ],
    "outflow_conversion_factor": either_size(outflow_conversion_factor=0.8),
    "fixed_costs": either_size(fixed_costs=2),
    "storage_costs": either_size(storage_costs=SHAPE),
    "lifetime_inflow": either_size(lifetime_inflow=1),
    "lifetime_outflow": either_size(lifetime_outflow=1),
    "constant_soc_until": [TAPERED],
    "fraction_saturation_charging": [TAPERED | {"fraction_saturation_charging": 0.6}],
}
CASES = {Flow: FLOW, Investment: INVESTMENT, Converter: CONVERTER, GenericStorage: STORAGE}


def made(kind, keys, buses):
    """An object of solph, from keys in which buses are names and other objects are mappings."""
    keys = dict(keys)
    if isinstance(keys.get("nominal_capacity"), dict):
        keys["nominal_capacity"] = Investment(**keys["nominal_capacity"])
    for side in {"inputs", "outputs"} & keys.keys():
        keys[side] = {buses[name]: made(Flow, flow, buses) for name, flow in keys[side].items()}
    if factors := keys.get("conversion_factors"):
        keys["conversion_factors"] = {buses[name]: value for name, value in factors.items()}
    if "parent_node" in keys:
        keys["parent_node"] = Node(keys["parent_node"])
    return kind(**keys)


def system(kind, keys, es=None):
    """Three carriers that can be bought, and one piece of plant that has these keys."""
    es = es or solph.EnergySystem(timeindex=TIME)
    buses = {name: solph.Bus(name) for name in ("power", "heat", "gas")}
    for name, price in {"power": PRICES, "heat": 2.5, "gas": 1.5}.items():
        bus = buses[name]
        supply = Flow(nominal_capacity=60, variable_costs=price)
        es.add(bus, Source(f"{name} supply", outputs={bus: supply}))
        es.add(Sink(f"{name} load", inputs={bus: Flow(nominal_capacity=10, fix=1)}))
    usual = {"label": "plant", "outputs": {"power": SIZED}}
    if kind is Flow:
        kind, keys = Source, {"outputs": {"power": {"variable_costs": 3} | keys}}
    elif kind is Converter:
        usual |= {"inputs": {"gas": {}}}
    else:
        usual |= {"inputs": {"power": SIZED}, "nominal_capacity": 12}
    es.add(made(kind, usual | keys, buses))
    return es


def in_solph(es):
    model = solph.Model(es)
    model.solve("highs", cmdline_options={"mip_rel_gap": 0})
    return model.objective()


def designed(es):
    return mg.design(es, gap=1e-7, progress=False).summary


def cases():
    for kind, arguments in CASES.items():
        known = inspect.signature(kind).parameters
        for name, listed in arguments.items():
            for n, keys in enumerate(listed if name in known else ()):
                label = f"{kind.__name__}-{name}-{n}"
                if kind is not Investment:
                    yield pytest.param(kind, keys, id=label)
                    continue
                size = {"nominal_capacity": {"ep_costs": 3} | keys}
                yield pytest.param(Flow, size, id=f"{label}-of-a-flow")
                yield pytest.param(GenericStorage, size, id=f"{label}-of-a-store")


@pytest.mark.parametrize("kind", CASES)
def test_every_argument_has_a_case(kind):
    missing = set(inspect.signature(kind).parameters) - set(CASES[kind])
    assert not missing, "Add a case, and restate the argument or leave it to solph."


@pytest.mark.parametrize(("kind", "keys"), list(cases()))
def test_an_argument_means_what_it_means_in_solph(kind, keys):
    summary = designed(system(kind, keys))
    assert summary["annual_cost"] == approx(in_solph(system(kind, keys)), rel=1e-6)
    assert (summary["status"], summary["checks_passed"]) == ("optimal", True)


@pytest.mark.parametrize("kind", [Flow, Converter, GenericStorage])
@pytest.mark.parametrize("invested", [False, True])
def test_the_usual_arguments_need_no_pyomo(kind, invested):
    """Otherwise the cases above would compare solph with itself."""
    size = INVESTED if invested else SIZED
    keys = {"outputs": {"power": size}} if kind is Converter else size
    assert isinstance(source_of(system(kind, keys)), GraphSource)


def test_a_minimum_that_solph_drops_fails_the_audit_instead_of_changing_the_cost():
    keys = INVESTED | {"minimum": [0, 1, 1, 1, 1, 1]}
    summary = designed(system(Flow, keys))
    assert summary["annual_cost"] == approx(in_solph(system(Flow, keys)))
    assert [check["name"] for check in summary["checks"] if not check["passed"]] == ["ratings"]


@pytest.mark.parametrize("ours", [False, True])
def test_a_new_timeincrement_counts(ours):
    def changed():
        calendar = mg.Calendar.chronological(pd.DataFrame(index=TIME[:-1]))
        es = system(GenericStorage, INVESTED, mg.energy_system(calendar) if ours else None)
        es.timeincrement = [1, 3, 0.5, 2, 4, 1]
        return es

    assert designed(changed())["annual_cost"] == approx(in_solph(changed()))


@pytest.mark.parametrize("through", [lambda es: es, solph.Model])
def test_no_check_denies_that_a_stock_store_charges_and_discharges_at_once(through):
    summary = designed(through(system(GenericStorage, DEAR | {"inflow_conversion_factor": 0.8})))
    assert not [check for check in summary["checks"] if "discharging" in check["name"]]
    assert any("'plant' charges and discharges at once" in text for text in summary["warnings"])


@pytest.mark.parametrize(
    ("kind", "keys", "named"),
    [
        (Flow, SIZED | {"fix": NAN}, "plant -> power.fix: No number in step 2"),
        (Flow, SIZED | {"maximum": NAN, "integer": True}, "plant -> power.maximum: No number"),
        (Flow, {"variable_costs": np.nan}, "plant -> power.variable_costs: No number"),
        (Flow, SIZED | {"fix": SHAPE[:4]}, "plant -> power.fix: It has 4 values"),
        (Flow, {"variable_costs": [1]}, "plant -> power.variable_costs: It has 1 values"),
        (Converter, {"conversion_factors": {"gas": NAN}}, "plant.conversion_factors[gas]: No"),
        (GenericStorage, {"loss_rate": SHAPE[:2]}, "plant.loss_rate: It has 2 values"),
        (GenericStorage, {"max_storage_level": SHAPE}, "plant.max_storage_level: It has 6"),
    ],
)
def test_a_series_with_a_gap_is_named(kind, keys, named):
    with pytest.raises(mg.InputError) as caught:
        designed(system(kind, keys))
    assert named in str(caught.value)


def test_a_gap_is_named_in_a_model_too():
    with pytest.raises(mg.InputError, match=r"plant -> power\.fix"):
        mg.solve(solph.Model(system(Flow, SIZED | {"fix": NAN})), progress=False)
