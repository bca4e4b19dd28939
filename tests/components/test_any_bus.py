"""A bus of any class, and of any maker, joins an AC network."""

import numpy as np
import pandas as pd
import pytest
from oemof import solph
from oemof.network import Node
from pytest import approx
from small_systems import days, line, load, model_of, source, system

import oemof_mgrid as mg


class TheirBus(solph.Bus):
    """With attributes that mean something else."""

    slack = flow = v_min = "theirs"


def plain(label, **settings):
    return TheirBus(label, custom_properties=settings)


def test_a_line_between_plain_buses(solve):
    """Over 1 ohm at 20 kV, 2 MW arrive at (1 + sqrt(1 - 4 * 2 / 400)) / 2 pu."""
    a = plain("a", nominal_kv=20, slack=True)
    b = solph.Bus("b")
    answer = solve(model_of(days(), line(a, b, amps=100), source("g", a, 1), load(b, 2000)))
    assert answer.scalar("voltage", b) == approx((1 + np.sqrt(0.98)) / 2, abs=1e-6)


def site(bus, **level):
    """The voltage band makes an engine run, and an outage and a lost line size it."""
    pcc = bus("pcc", nominal_kv=20, slack=True)
    board = bus("board", **level)
    shop = bus("shop", v_min=0.96, power_factor=0.95, **level)
    gas = solph.Bus("gas")
    units = {"unit_kw": 50, "max_units": 4, "ep_costs": 90, "rated_power_factor": 0.8}
    plate = {"rating_kva": 400, "vk_percent": 4, "vkr_percent": 1, "end_kv": 0.4}
    return system(
        days(365, steps=2),
        mg.GridConnection("utility", pcc, tariff=mg.Tariff(energy=0.1)),
        mg.Transformer("main", pcc, board, **plate),
        line(board, shop, r=0.06, x=0.02, amps=300),
        load(shop, [60, 140]),
        source("supply", gas, 0.08),
        mg.DiscreteCHP("engine", fuel=gas, electricity=shop, efficiency=0.4, **units),
    )


def test_plain_buses_give_the_result_of_ac_buses():
    wanted = mg.Resilience(outages=[mg.Outage(12)], lose_any_line=True, critical=0.5)
    ours, theirs = (
        mg.design(es, resilience=wanted, progress=False)
        for es in (site(mg.ACBus, nominal_kv=0.4), site(plain))
    )
    assert ours.tables["power_flow"]["shop_v_pu"].min() == approx(0.96, abs=1e-3)
    assert theirs.summary["checks_passed"] and list(theirs.tables) == list(ours.tables)
    for name, table in ours.tables.items():
        pd.testing.assert_frame_equal(theirs.tables[name], table, obj=name, atol=1e-3)


def test_subnodes_are_named_by_their_path():
    street = Node("street")
    house = street.subnode(Node, "house")
    board = house.subnode(solph.Bus, "board")
    demand = solph.Flow(nominal_capacity=2000, fix=1)
    house.subnode(solph.components.Sink, "lights", inputs={board: demand})
    house.subnode(mg.Storage, "battery", bus=board, nominal_capacity=10)
    pcc = mg.ACBus("pcc", nominal_kv=20, slack=True)
    es = mg.energy_system(days(365))
    es.add(street, pcc, line(pcc, board, amps=100), source("supply", pcc, 0.1))
    tables = mg.design(es, progress=False).tables
    assert tables["dispatch"]["street.house.board -> street.house.lights"].item() == 2000
    assert tables["power_flow"]["street.house.board_v_pu"].item() == approx(0.995, abs=1e-4)
    assert tables["design"]["technology"].tolist() == ["street.house.battery"]
    assert not [name for name, table in tables.items() if "('" in table.to_csv()]


@pytest.mark.parametrize(
    ("first", "last", "text"),
    [
        ({"slack": True}, {}, "voltage of this bus is not known.*nominal_kv"),
        ({"nominal_kv": 20}, {}, "custom property"),
        ({"nominal_kv": 20, "slack": True}, {"nominal_kv": 10}, "20 kV to 10 kV"),
        ({"nominal_kv": 20, "slack": True}, {"v_min": 95}, "c.v_min"),
    ],
)
def test_wrong_settings_get_a_cure(first, last, text):
    middle = plain("b")
    with pytest.raises(mg.InputError, match=text):
        model_of(
            days(), line(plain("a", **first), middle), line(middle, plain("c", **last), label="2")
        )
