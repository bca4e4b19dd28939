"""Our components under solph's own limits, result readers and ways to weight time."""

import numpy as np
import pandas as pd
import pyomo.environ as po
import pytest
from oemof import solph
from oemof.network import Node
from oemof.solph import Flow, Investment, processing
from oemof.solph.components import GenericStorage, OffsetConverter, Sink, Source
from pytest import approx
from small_systems import days, line, load, model_of, source, system

import oemof_mgrid as mg

pytestmark = pytest.mark.filterwarnings("ignore::oemof.tools.debugging.ExperimentalFeatureWarning")
ways = pytest.mark.parametrize("way", ["mg.solve", "model.solve"])
NO_FINANCE = {"finance": {"interest": 0, "analysis": "none"}, "progress": False}


def solved(model, way="mg.solve"):
    return mg.solve(model, gap=1e-8, progress=False) if way == "mg.solve" else model.solve("highs")


def hours(count):
    return mg.Calendar.chronological(pd.date_range("2025-01-01", periods=count, freq="h"))


def plain(count, *nodes, **options):
    index = pd.date_range("2025-01-01", periods=count + 1, freq="h")
    es = solph.EnergySystem(timeindex=index, **options)
    es.add(*dict.fromkeys([*nodes, *(o for n in nodes for o in (*n.inputs, *n.outputs))]))
    return es


def weighted(es, weights):
    if not hasattr(solph.Model(plain(1, solph.Bus("any"))), "objective_weighting"):
        pytest.skip("This version of solph has no objective_weighting.")
    return solph.Model(es, objective_weighting=weights)


def grid(bus, **tariff):
    return mg.GridConnection("grid", bus, tariff=mg.Tariff(**tariff))


def arbitrage(stock=False):
    """Each kWh of store costs 1 and saves 9, up to 100."""
    bus = solph.Bus("bus")
    store = mg.Storage("store", bus, nominal_capacity=Investment(ep_costs=1, existing=10))
    nodes = [source("buy", bus, [1, 10]), load(bus, [0, 100]), store]
    if stock:
        nodes.append(source("pv", bus, kw=Investment(ep_costs=0.5, maximum=20), maximum=[0, 1]))
    return model_of(hours(2), *nodes), store


@ways
@pytest.mark.parametrize("stock", [False, True])
def test_an_investment_limit_counts_our_assets(way, stock):
    model, store = arbitrage(stock)
    solph.constraints.investment_limit(model, 30)
    results = solved(model, way)
    assert results["investment_costs"].to_numpy().sum() == approx(30)
    assert results["investment_costs"][store].item() == approx(20 if stock else 30)
    assert results["invest"][store].item() == approx(20 if stock else 30)
    assert "investment_costs" in results.keys()  # noqa: SIM118
    assert solph.Results(model)["investment_costs"].to_numpy().sum() == approx(10 * stock)


@ways
def test_results_have_solphs_names(way):
    model, store = arbitrage()
    assert solved(model, way)["storage_content"][store].tolist() == approx([0, 100, 0])
    own = processing.results(model)[store, None]
    assert own["scalars"].to_dict() == approx({"capacity": 100, "invest": 90, "total": 100})
    assert own["sequences"]["storage_content"].tolist() == approx([0, 100, 0])
    solph.constraints.investment_limit(model, 5)
    assert solved(model, way)["invest"][store].item() == approx(5)


def test_sizes_are_found_by_node_beside_a_stock_storage():
    bus, size = solph.Bus("bus"), Investment(ep_costs=2, minimum=30)
    stock = GenericStorage("stock", {bus: Flow()}, {bus: Flow()}, nominal_capacity=size)
    ours = mg.Storage("ours", bus, nominal_capacity=Investment(ep_costs=1))
    results = solved(
        model_of(hours(2), source("buy", bus, [1, 10]), load(bus, [0, 100]), stock, ours)
    )
    assert results["invest"].iloc[0].to_dict() == approx({stock: 30, ours: 70})
    assert results["investment_costs"].iloc[0].to_dict() == approx({stock: 60, ours: 70})


@ways
def test_a_limit_on_flows_alone_is_refused(way):
    bus = solph.Bus("bus")
    size = Investment(ep_costs=1, custom_properties={"space": 2})
    nodes = source("pv", bus, kw=size), mg.Storage("store", bus, nominal_capacity=size)
    model = model_of(hours(2), *nodes, load(bus, 1))
    solph.constraints.additional_investment_flow_limit(model, "space", 10)
    with pytest.raises(mg.InputError, match=r"invest_limit_space.*'store'"):
        solved(model, way)


@ways
def test_a_bill_is_among_the_variable_costs(way):
    bus = solph.Bus("bus")
    utility = grid(bus, energy=0.1, demand=[{"price": 4.8 * 31 / 2}])  # 4.8 for the two days
    costs = solved(model_of(hours(48), utility, load(bus, [50, 150] * 24)), way)["variable_costs"]
    assert costs[utility].tolist() == approx([5 + 15, 15 + 15] * 24)
    assert costs.to_numpy().sum() == approx(480 + 720)


@ways
def test_objective_weighting_weights_a_tariff(way):
    bus = solph.Bus("bus")
    engine = source("engine", bus, 0.1, Investment(ep_costs=200))
    es = plain(168, grid(bus, energy=0.3), engine, load(bus, 100))
    model = weighted(es, [52] * 168)
    solved(model, way)
    assert model.objective() == approx(107_360)


@pytest.mark.filterwarnings("ignore::oemof_mgrid.MgridWarning")
@pytest.mark.parametrize("time", ["weighted days", "typical periods", "objective weighting"])
def test_a_monthly_charge_falls_due_twelve_times_in_a_weighted_year(time):
    bus = solph.Bus("bus")
    tiers = [{"up_to_kwh": 1000, "price": 1}, {"price": 0}]
    nodes = grid(bus, energy=[{"tiers": tiers}], demand=[{"price": 10}]), load(bus, 100)
    if time == "weighted days":
        model = model_of(days(261, 104, steps=24), *nodes)
    elif time == "typical periods":
        periods = {"timesteps_per_period": 24, "order": [0] * 261 + [1] * 104}
        model = solph.Model(plain(48, *nodes, tsa_parameters=periods))
    else:
        model = weighted(plain(24, *nodes), [365] * 24)
    solution = solved(model)
    assert solution.cost == approx(12_000 + 12_000)
    assert all(check["passed"] for check in mg.result_of(solution).summary["checks"])


def feeder(kw, flow="linear", amps=100, kv=20):
    a, b = mg.ACBus("a", nominal_kv=kv, slack=True, flow=flow), mg.ACBus("b", nominal_kv=kv)
    return line(a, b, amps=amps), source("g", a, 1), load(b, kw)


def test_a_model_in_megawatts():
    with pytest.warns(mg.MgridWarning, match="power_unit"):
        model_of(days(), *feeder(10))
    es = system(days(), *feeder(10))
    es.power_unit = "MW"
    with pytest.raises(mg.InfeasibleError, match="'b'"):  # 3.46 MVA is all that it carries
        solved(solph.Model(es))


@ways
def test_our_variables_are_in_the_models_unit(way):
    """A store of 2 MWh at most, at 1 for each, saves 9 for each MWh of the second hour's 3."""
    bus = solph.Bus("bus")
    store = mg.Storage("store", bus, nominal_capacity=Investment(ep_costs=1, maximum=2))
    es = system(hours(2), store, source("buy", bus, [1, 10]), load(bus, [0, 3]))
    es.power_unit = "MW"
    results = solved(solph.Model(es), way)
    assert results["capacity"][store].item() == approx(2) == results["invest"][store].item()
    assert results["level"][store].tolist() == approx([2, 0], abs=1e-9)


@ways
def test_voltages_and_loadings_are_results(way):
    """Over 1 ohm at 20 kV, 2 MW arrive at (1 + sqrt(1 - 4 * 2 / 400)) / 2 pu."""
    results = solved(model_of(days(), *(nodes := feeder(2000))), way)
    voltage = (1 + np.sqrt(0.98)) / 2
    assert results["voltage"][nodes[0].end].item() == approx(voltage, abs=1e-6)
    assert results["loading"][nodes[0]].item() == approx(2000 / voltage / 2000 / 3**0.5, rel=1e-4)


def test_solphs_solve_says_that_its_flow_is_linear():
    with pytest.warns(mg.MgridWarning, match="only the linear one"):
        model_of(days(), *feeder(2000, "exact")).solve("highs")


def test_the_exact_flow_does_not_bring_back_rows_that_were_switched_off():
    model = model_of(days(), *feeder(2000, "exact"))
    model.MicrogridBlock.ac_ampacity.deactivate()
    with pytest.raises(mg.InputError, match="ac_ampacity"):
        solved(model)


class Plain(Source):
    pass


@pytest.mark.filterwarnings("ignore::oemof_mgrid.MgridWarning")
@pytest.mark.parametrize("kind", ["storage", "nonconvex", "full load time", "subclass"])
def test_stock_plant_rides_through_an_outage(kind):
    bus, size = solph.Bus("bus"), Investment(ep_costs=10, maximum=1000)
    if kind == "storage":
        plant = GenericStorage("unit", {bus: Flow()}, {bus: Flow()}, nominal_capacity=size)
    else:
        options = {
            "nonconvex": {"nonconvex": solph.NonConvex(), "minimum": 0.1},
            "full load time": {"full_load_time_max": 3},
        }
        flow = Flow(nominal_capacity=size, variable_costs=1, **options.get(kind, {}))
        plant = (Plain if kind == "subclass" else Source)("unit", outputs={bus: flow})
        plant.custom_properties["grid_forming"] = True
    es = system(hours(8), grid(bus, energy=0.1), plant, load(bus, 100))
    outage = mg.Resilience(outages=[mg.Outage(hours=2)])
    result = mg.design(es, resilience=outage, gap=1e-7, **NO_FINANCE)
    assert result.tables["design"]["capacity"].item() == approx(200 if kind == "storage" else 100)


def test_a_bus_that_need_not_balance_passes_the_checks():
    bus = solph.Bus("spill", balanced=False)
    wind = Source("wind", outputs={bus: Flow(nominal_capacity=5, fix=1, variable_costs=1)})
    checks = mg.design(system(hours(2), wind), **NO_FINANCE).summary["checks"]
    assert checks and all(check["passed"] for check in checks)


def test_an_invested_offset_converter_is_in_the_design():
    gas, power = solph.Bus("gas"), solph.Bus("power")
    size = Investment(ep_costs=1, maximum=100)
    engine = OffsetConverter(
        label="engine",
        inputs={gas: Flow()},
        outputs={power: Flow(nominal_capacity=size, minimum=0.2, nonconvex=solph.NonConvex())},
        conversion_factors={gas: 2},
        normed_offsets={gas: 0.1},
    )
    es = system(hours(2), engine, source("well", gas, 1), load(power, 40))
    for result in mg.result_of(solved(solph.Model(es))), mg.design(es, **NO_FINANCE):
        assert result.tables["design"].set_index("technology")["capacity"]["engine"] == approx(40)


@pytest.mark.parametrize("size", [100, "invested"])
def test_storage_costs_on_design_days(size):
    """100 kWh are bought at 1 and held for one step at 2, on each of 5 days."""
    bus = solph.Bus("bus")
    size = Investment(ep_costs=0, maximum=100) if size == "invested" else size
    store = GenericStorage(
        "s", {bus: Flow()}, {bus: Flow()}, nominal_capacity=size, storage_costs=2
    )
    nodes = store, source("buy", bus, [1, 10]), load(bus, [0, 100 / 12])
    assert solved(model_of(days(5, steps=2), *nodes)).cost == approx(5 * 300)


def test_an_investment_without_limit_decomposes_at_a_negative_price():
    bus, price = solph.Bus("bus"), np.tile([0.1, 0.3], 48)
    price[6] = -0.05
    store = mg.Storage("store", bus, nominal_capacity=Investment(ep_costs=0.5))
    nodes = store, source("buy", bus, price), load(bus, 10)
    model = model_of(days(1, 1, 1, 1, steps=24), *nodes)
    solution = solved(model)
    assert solution.method == "decomposition"
    assert solution.cost == approx(mg.solve(model, method="direct", progress=False).cost)


@pytest.mark.parametrize("unit", ["kW", "MW"])
@pytest.mark.parametrize("sense", [1, -1])
def test_duals_are_those_of_the_lp_with_the_integers_fixed(unit, sense):
    bus = solph.Bus("bus")
    cheap = Source(
        "cheap",
        outputs={
            bus: Flow(
                nominal_capacity=60, variable_costs=2, minimum=0.5, nonconvex=solph.NonConvex()
            )
        },
    )
    dear = source("dear", bus, 7)
    es = system(hours(3), cheap, dear, load(bus, [10, 50, 100]))
    es.power_unit = unit
    model = solph.Model(es)
    model.cap = po.Constraint(expr=model.flow[cheap, bus, 2] <= 55)
    model.objective.set_value(sense * model.objective.expr)
    model.objective.sense = po.minimize if sense == 1 else po.maximize
    model.receive_duals()
    solved(model)
    duals = processing.results(model)[bus, None]["sequences"]["duals"]
    assert (sense * duals).tolist() == approx([7, 2, 7])
    assert sense * model.dual[model.cap] == approx(-5)
    assert sense * model.rc[model.flow[dear, bus, 1]] == approx(5)


def test_parameters_and_meta_results():
    heat, cold, nodes = solph.Bus("heat"), solph.Bus("far"), feeder(2000)
    pv = source("pv", nodes[0].end, kw=Investment(ep_costs=1))
    utility = mg.GridConnection(
        "grid", nodes[0].start, tariff=mg.Tariff(energy=1), emission_factor=[1, 2], generators=[pv]
    )
    others = [
        mg.Storage("store", heat, nominal_capacity=Investment(ep_costs=1)),
        mg.HeatPipe("pipe", heat, cold, length_m=10, nominal_capacity=5),
        mg.Roof("roof", area_m2=10, m2_per_kw={pv: 5}),
        Sink("dump", inputs={cold: Flow()}),
    ]
    es = system(hours(2), *nodes, pv, utility, *others)
    assert processing.parameter_as_dict(es)[nodes[0], None]["scalars"]["length_m"] == 1000
    assert "tariff" in dir(utility)
    solution = solved(model := solph.Model(es))
    meta = processing.meta_results(model)
    assert meta["problem"]["Upper bound"] == solution.cost and meta["problem"]["MIPGap"] < 1e-6


def test_a_component_can_be_a_subnode():
    bus, site = solph.Bus("bus"), Node("site")
    store = site.subnode(mg.Storage, "store", bus=bus, nominal_capacity=100)
    es = system(hours(2), source("buy", bus, [1, 10]), load(bus, [0, 100]))
    es.add(site)
    assert store.parent is site and solved(solph.Model(es)).cost == approx(100)
