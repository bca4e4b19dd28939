"""Sweeps and curves of a function. In its 24 hours, a kW of PV saves 6 kWh and 3 kg."""

import inspect
import os
import subprocess
import sys
import warnings
from functools import partial

import pytest
from oemof import solph
from report.systems import shop
from studies import pv, write

import oemof_mgrid as mg
from oemof_mgrid._app.sweep import job, pools
from oemof_mgrid._app.sweep.fingerprint import fingerprint


@pytest.fixture
def sweep(tmp_path):
    def table(build, vary, **options):
        return mg.run_sweep(build, vary, tmp_path, **{"workers": 1, "progress": False} | options)

    return table


@pytest.fixture
def solved(monkeypatch):
    seen = []
    monkeypatch.setattr(pools, "work", lambda *given: seen.append(1) or job.work(*given))
    return seen


def test_every_combination_by_hand(sweep, tmp_path):
    vary = {"pv_cost": [0.5, 2], "price": {"low": 0.2, "high": 0.5}}
    table = sweep(shop, vary, reports=True, currency="EUR", name="Shop")
    assert list(table["price"]) == ["low", "high"] * 2
    assert list(table["annual_cost"]) == pytest.approx([340, 700, 480, 1000])
    assert list(table["annual_savings"]) == pytest.approx([140, 500, 0, 200], abs=1e-6)
    assert list(table["site.pv"]) == pytest.approx([200, 200, 0, 200])
    page = (tmp_path / "sweep.html").read_text("utf-8")
    assert "The cheapest is case 1 (pv_cost = 0.5, price = low): 340 EUR for 24 hours." in page
    assert f'href="{table["folder"][3]}/report.html"' in page


def test_workers_take_a_local_function_and_any_values(sweep):
    def build(prices):
        return shop(0.5, price=sum(prices))

    table = sweep(build, {"prices": [[0.1, 0.1], [0.2, 0.3], [None]]}, workers=2)
    assert list(table["prices"]) == ["value 1", "value 2", "value 3"]
    assert list(table["annual_cost"][:2]) == pytest.approx([340, 700])
    assert (table["verdict"][2], table["error"][2][:9]) == ("failed", "TypeError")


def test_a_case_is_taken_up_only_while_the_function_builds_the_same(sweep, solved):
    world = {"price": 0.2}

    def cost(**options):
        table = sweep(lambda pv_cost: shop(pv_cost, **world), {"pv_cost": [2]}, **options)
        return round(table["annual_cost"][0]), len(solved)

    assert cost() == cost() == (480, 1)
    world["price"] = 0.1
    assert cost() == cost() == (240, 2)
    assert cost(fix={"pv": 100}) == (380, 3)
    assert cost(fix={"pv": 200}) == (520, 4)


def test_code_that_may_have_changed_is_solved_again(sweep, solved):
    class Own(solph.Bus):
        pass

    def with_own(price):
        (es := shop(price=price)).add(Own("own"))
        return es

    for build in with_own, with_own, *[lambda price: solph.Model(shop(price=price))] * 2:
        assert sweep(build, {"price": [0.2]})["annual_cost"][0] == pytest.approx(480)
    assert len(solved) == 4


def test_every_argument_of_solphs_classes_changes_the_fingerprint():
    usual = {
        solph.Flow: {"nominal_capacity": 1},
        solph.Investment: {},
        solph.NonConvex: {},
        solph.components.GenericStorage: {"nominal_capacity": 1},
    }

    def of(kind, **keys):
        es, made = shop(), kind(**usual[kind] | keys)
        if kind is solph.components.GenericStorage:
            es.add(made)
        else:
            es.node["grid"].outputs[es.node["site"]].custom_properties["made"] = made
        return fingerprint([es], None)

    tried = 0
    for kind in usual:
        for name in inspect.signature(kind).parameters:
            with warnings.catch_warnings(action="ignore"):
                try:
                    prints = [of(kind, **{name: value}) for value in (0, 0.5)]
                except Exception:  # it takes no such number
                    continue
            tried += 1
            assert prints[0] != prints[1], (kind, name)
    assert tried > 40


def test_a_fingerprint_is_the_same_in_another_process(tmp_path, feeder):
    study = write(tmp_path, technologies={"pv": pv()}, **feeder)
    code = f"""if True:
        import oemof_mgrid as mg
        from oemof_mgrid._app.sweep.fingerprint import fingerprint
        print(fingerprint([mg.read_study({str(study)!r}).energy_system()], None))
    """
    env = os.environ | {"PYTHONHASHSEED": "1"}
    there = subprocess.check_output([sys.executable, "-c", code], text=True, env=env).strip()
    assert there == fingerprint([mg.read_study(study).energy_system()], None)


def test_futures_go_with_the_varied_values(sweep):
    futures = {str(price): {"weight": 1, "set": {"price": price}} for price in (0.2, 0.5)}
    table = sweep(shop, {"pv_cost": [2]}, futures=futures)
    assert table["annual_cost"][0] == pytest.approx(400 + 1200 * 0.35)


def test_the_curve_by_hand(tmp_path):
    table = mg.run_pareto(partial(shop, pv_cost=2), tmp_path, points=3, progress=False, gap=1e-6)
    assert list(table["co2_kg"]) == pytest.approx([1200, 900, 600], rel=1e-4)
    assert list(table["annual_cost"]) == pytest.approx([480, 560, 640], rel=1e-4)


@pytest.mark.parametrize(
    ("build", "vary", "options", "words"),
    [
        (shop, {"prize": [1]}, {}, "unexpected keyword argument 'prize'"),
        (shop, {"gap": [1]}, {}, "a column of that name"),
        (shop, {"price": [1, 1]}, {}, "twice"),
        (shop, {"price": []}, {}, "price"),
        (shop, ["price=1,2"], {}, "Not a mapping"),
        (shop, {"price": [1]}, {"overrides": ["a=1"]}, "Unknown option"),
        (shop, {"price": [1]}, {"fix": "nowhere.csv"}, "no such file"),
        (shop(), {"price": [1]}, {}, "cannot be varied"),
    ],
)
def test_bad_input_is_refused_before_any_case(sweep, tmp_path, build, vary, options, words):
    with pytest.raises(mg.InputError, match=words):
        sweep(build, vary, **options)
    assert not list(tmp_path.iterdir())
