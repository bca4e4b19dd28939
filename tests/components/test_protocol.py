"""Built-in components have no privileges: a copy, or a user's own node, is treated alike."""

import ast
import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oemof import solph
from pytest import approx
from small_systems import days, load, source, system

import oemof_mgrid as mg
from oemof_mgrid import components, model
from oemof_mgrid.components import Adapter, PlantAdapter, formulate_trade, register_adapter
from oemof_mgrid.model import Link, Trade

PACKAGE = Path(mg.__file__).parent
TREES = {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}
HOME = {
    node.name: path
    for path, tree in TREES.items()
    for node in tree.body
    if isinstance(node, ast.ClassDef)
    and {"Component", "Branch"} & {getattr(base, "id", None) for base in node.bases}
}
"""The file of each built-in component."""
COPIED = ("HeatPipe", "DiscreteCHP", "GridConnection")


def nodes_in(path, kind):
    return (node for node in ast.walk(TREES[path]) if isinstance(node, kind))


@pytest.mark.parametrize("path", sorted(set(HOME.values())), ids=lambda path: path.stem)
def test_a_built_in_component_uses_public_names_only(path):
    for node in nodes_in(path, ast.ImportFrom):
        names = [*node.module.split("."), *(alias.name for alias in node.names)]
        assert node.level == 0, "a copy outside the package could not import that"
        assert not any(name.startswith("_") for name in names), ast.unparse(node)
    own = {node.name for node in nodes_in(path, ast.FunctionDef)}
    own |= {node.attr for node in nodes_in(path, ast.Attribute) if isinstance(node.ctx, ast.Store)}
    for node in nodes_in(path, ast.Attribute):
        if re.match("_[a-z]", node.attr):
            assert ast.unparse(node.value) == "self" and node.attr in own, ast.unparse(node)


def test_nothing_tests_for_the_class_of_a_component():
    found = []
    for path in TREES:
        for call in nodes_in(path, ast.Call):
            name = ast.unparse(call.func).rpartition(".")[2]
            if name in ("isinstance", "issubclass", "nodes", "of") and call.args:
                words = re.findall(r"\w+", ast.unparse(call.args[-1]))
                if any(HOME.get(word, path) != path for word in words):
                    found.append(f"{path.name}: {ast.unparse(call)}")
    assert not found


def test_no_later_stage_knows_a_row_a_variable_or_an_attribute_by_name():
    writers = ("variable", "vent", "relief", "equal", "at_most", "limit")
    written = {
        call.args[0].value
        for path in (*HOME.values(), *PACKAGE.glob("components/charges/*.py"))
        for call in nodes_in(path, ast.Call)
        if getattr(call.func, "attr", None) in writers and isinstance(call.args[0], ast.Constant)
    }
    written = {name for name in written if "_" in name} - {"renewable_share"}  # a key of results
    arguments = {arg.arg for path in HOME.values() for arg in nodes_in(path, ast.arg)}
    found = []
    for path in (path for path in TREES if not {"components", "study"} & set(path.parts)):
        texts = {node.value for node in nodes_in(path, ast.Constant)}
        found += [f"{path.name}: {name}" for name in texts & written]
        for call in nodes_in(path, ast.Call):
            if ast.unparse(call.func) in ("getattr", "hasattr"):
                of_a_node = re.search(r"(node|store|bus|lost)$", ast.unparse(call.args[0]))
                if of_a_node and getattr(call.args[1], "value", None) in arguments - {
                    "label",
                    "outputs",
                }:
                    found.append(f"{path.name}: {ast.unparse(call)}")
    assert not found


@pytest.mark.parametrize("package", [components, model])
def test_every_exported_name_is_there_and_is_documented(package):
    reference = (PACKAGE.parent / "docs" / "reference.md").read_text("utf-8")
    for name in package.__all__:
        assert not isinstance(getattr(package, name), type(mg)), "a module hides it"
        assert re.search(rf"\b{name}\b", reference), name


def copy_of(name, folder):
    """The class from a copy of its file, renamed. It may import only what is exported."""
    text = HOME[name].read_text("utf-8")
    assert set(re.findall(r"^from oemof_mgrid(\S*)", text, re.M)) <= {"", ".components", ".model"}
    (path := folder / f"my_{HOME[name].name}").write_text(text.replace(name, f"My{name}"), "utf-8")
    return runpy.run_path(str(path))[f"My{name}"]


def campus(pipe, engine, grid):
    gas, power, plant, school = map(solph.Bus, ("gas", "power", "plant.heat", "school.heat"))
    shape = np.tile([0.4, 0.6, 1, 0.9, 0.8, 0.5], 3)
    sun = np.tile([0, 0.3, 1, 0.9, 0.2, 0], 3)
    pv = source("pv", power, kw=solph.Investment(ep_costs=0.3, maximum=400), maximum=sun)
    rules = {"demand": [{"price": 9}], "standby": {"price": 0.5}, "net_metering": "monthly"}
    chp = engine(
        "engine",
        fuel=gas,
        electricity=power,
        heat=plant,
        unit_kw=100,
        max_units=3,
        efficiency=0.35,
        heat_to_power=1.3,
        ep_costs=0.6,
        min_load=0.4,
        start_costs=2,
        min_run_hours=8,
    )
    return system(
        mg.Calendar.chronological(pd.date_range("2025-01-01", periods=18, freq="4h")),
        source("gas supply", gas, 0.04, emission_factor=0.2),
        source("boiler", school, 0.09),
        load(power, 200 * shape),
        load(school, 150 * shape[::-1]),
        pv,
        chp,
        pipe("main", plant, school, nominal_capacity=90, length_m=500, loss_per_m=1e-4),
        grid(
            "utility",
            power,
            tariff=mg.Tariff(energy=0.16, export_price=0.03, **rules),
            emission_factor=0.4,
            generators=[pv, chp],
            no_export=[chp],
            net_metering_limit_kw=250,
        ),
    )


def without_times(value):
    if isinstance(value, dict):
        timed = re.compile("seconds|created|time$")
        return {key: without_times(each) for key, each in value.items() if not timed.search(key)}
    return value


def test_copies_give_the_same_result(tmp_path):
    wanted = mg.Resilience(outages=[mg.Outage(8)], critical=0.5)
    finance = {"interest": 0.05, "lifetimes": 20}
    ours, theirs = (
        mg.design(
            campus(*classes),
            resilience=wanted,
            finance=finance,
            rolling=True,
            threads=1,
            progress=False,
        )
        for classes in (
            [getattr(mg, name) for name in COPIED],
            [copy_of(name, tmp_path) for name in COPIED],
        )
    )
    assert without_times(theirs.summary) == without_times(ours.summary)
    assert list(theirs.tables) == list(ours.tables)
    for name, table in ours.tables.items():
        pd.testing.assert_frame_equal(theirs.tables[name], table, obj=name)
    assert {"bills", "baseline/bills", "rolling/bills", "marginal_prices", "survival"} <= set(
        ours.tables
    )
    assert "main" in ours.tables["limits"].to_numpy() and len(ours.tables["links"]) == 1
    assert ours.summary["vented_heat_kwh"] > 0 and "net_metered" in ours.summary


class Meter(mg.Component):
    """It buys under a tariff, and cannot sell."""

    kind = "grid"
    formulation_order = 2

    def __init__(self, bus):
        super().__init__("meter", outputs={bus: solph.Flow()})
        self.bus = bus

    def trade(self):
        return Trade(self, self.bus, mg.Tariff(energy=0.1, demand=[{"price": 10}]))

    def formulate(self, program):
        formulate_trade(program, self.trade())

    def formulate_contingency(self, program):
        pass


class Duct(mg.Component):
    """It carries heat one way."""

    kind = "link"

    def __init__(self, start, end):
        super().__init__("duct", inputs={start: solph.Flow()}, outputs={end: solph.Flow()})
        self.start = start
        self.end = end

    def assets(self):
        return [mg.Asset.of(self, 30)]

    def link(self):
        return Link(self, self.start, self.end)

    def formulate(self, program):
        sent = program.flow(self.start, self)
        program.equal("through", self, program.flow(self, self.end), sent)
        program.limit("bore", self, sent, program.capacity(self))


def test_a_grid_and_a_pipe_of_ones_own_get_bills_outages_and_limits(tmp_path):
    power, plant, school = map(solph.Bus, ("power", "plant.heat", "school.heat"))
    power.custom_properties["carrier"] = "electricity"
    es = system(
        days(365, steps=4),
        Meter(power),
        load(power, 50),
        mg.Storage("battery", power, nominal_capacity=solph.Investment(ep_costs=5, maximum=900)),
        Duct(plant, school),
        source("waste heat", plant),
        source("boiler", school, 0.08),
        load(school, 40),
    )
    result = mg.design(es, resilience=mg.Resilience(outages=[mg.Outage(6)]), progress=False)
    assert result.tables["bills"]["total"].sum() == approx(50 * 8760 * 0.1 + 12 * 500, rel=1e-3)
    assert result.summary["purchased_kwh"] == approx(50 * 8760)
    sizes = result.tables["design"].set_index("technology")["capacity"]
    assert sizes["battery"] == approx(300, rel=1e-3)
    assert result.tables["links"].iloc[0].tolist() == ["duct", "pipe", "plant", "school", approx(1)]
    assert "duct" in result.tables["limits"].to_numpy()
    result.save(tmp_path / "out")
    assert "duct" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_stock_source_can_be_declared_the_grid():
    class Supplier(solph.components.Source):
        pass

    class SupplierAdapter(PlantAdapter):
        kind = "grid"

        def trade(self):
            return Trade(self.node, *self.node.outputs)

    register_adapter(Supplier, SupplierAdapter)
    bus = solph.Bus("bus", custom_properties={"carrier": "electricity"})
    store = mg.Storage("battery", bus, nominal_capacity=solph.Investment(ep_costs=5, maximum=900))
    supplier = Supplier("supplier", outputs={bus: solph.Flow(variable_costs=0.1)})
    es = system(days(365, steps=4), supplier, store, load(bus, 50))
    result = mg.design(es, resilience=mg.Resilience(outages=[mg.Outage(6)]), progress=False)
    assert result.summary["annual_cost"] == approx(50 * 8760 * 0.1 + 300 * 5, rel=1e-3)
    assert result.summary["purchased_kwh"] == approx(50 * 8760)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((solph.Bus("bus"), Adapter), "Pass the class"),
        ((mg.Storage, Adapter), "override its hooks"),
        ((solph.Bus, object), "derives from Adapter"),
    ],
)
def test_a_wrong_registration_gets_a_cure(arguments, text):
    with pytest.raises(mg.InputError, match=text):
        register_adapter(*arguments)


def test_a_declaration_that_does_not_fit_gets_a_cure():
    meter = Meter(solph.Bus("bus"))
    meter.kind = "other"
    meter.bus = solph.Bus("elsewhere")
    with pytest.raises(mg.InputError, match=r"(?s)Set kind = 'grid'.*No flow leads from 'meter'"):
        solph.Model(system(days(), meter))
