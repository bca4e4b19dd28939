"""Close alternatives. Up to 200 kW, a kW of PV saves 292 a year and costs 100."""

import signal

import pytest
from studies import GAS, GRID, pv, write

import oemof_mgrid as mg
from oemof_mgrid.planning.alternatives import Alternatives

QUIET = {"progress": False, "gap": 1e-6}
PLAIN = {"interest": 0, "analysis": "none"}
ENGINE = {"type": "diesel", "fuel": "gas", "unit_kw": 50, "efficiency": 0.4, "lifetime": 10}
BATTERY = {"type": "battery", "cost_per_kwh": 420, "lifetime": 10, "max_kwh": 3000}
ENDS = ["at_least", "least_found", "best", "most_found", "at_most"]


def ranges(result):
    return result.tables["ranges"].set_index("technology")[ENDS]


def holds_at_its_cost(study, result, margin, **options):
    """Each design is run again as a given one, in a run of its own."""
    best = result.summary["annual_cost"]
    for row in result.tables["alternatives"].iloc[1:].itertuples():
        design = result.tables[row.file.removesuffix(".csv")]
        again = mg.design(
            mg.read_study(study, ["alternatives=null"]), fix=design, **QUIET | options
        )
        summary = again.summary
        assert summary["checks_passed"] and summary["status"] == "optimal"
        assert summary.get("resilience", {}).get("critical_load_served", True)
        assert summary["annual_cost"] == pytest.approx(row.annual_cost, rel=1e-4)
        assert summary["annual_cost"] <= best * (1 + margin + 1e-4)
        assert row.extra == pytest.approx(row.annual_cost / best - 1, abs=1e-6)
        sizes = design.groupby("technology")["capacity"].sum()
        for name, ends in ranges(result).iterrows():
            assert ends["least_found"] - 1e-6 <= sizes.get(name, 0) <= ends["most_found"] + 1e-6


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_the_range_by_hand(tmp_path, method):
    """The margin of 1,368 buys 13.68 idle kW, or pays for 1368 / 192 kW less."""
    study = write(tmp_path, technologies={"pv": pv()}, finance=PLAIN, alternatives={"count": 2})
    result = mg.run_study(study, method=method, **QUIET)
    least, most = 200 - 1368 / 192, 213.68
    at_least, least_found, best, most_found, at_most = ranges(result).loc["pv"]
    assert best == pytest.approx(200)
    assert least - 0.1 <= at_least <= least + 1e-6 <= least_found <= least + 0.5
    assert most - 1 <= most_found <= most - 1e-6 <= at_most <= most + 0.1
    assert result.summary["alternatives"]["found"] == 2
    holds_at_its_cost(study, result, 0.01)


@pytest.mark.parametrize("limit", [5000, 1e12])
def test_idle_plant_with_a_fixed_cost_is_within_the_proven_range(tmp_path, limit):
    """No step can use more than 100 kW of boiler, but the margin buys more."""
    boiler = {"type": "boiler", "fuel": "gas", "efficiency": 1, "cost_per_kw": 100, "lifetime": 10}
    offer = {"boiler": boiler | {"fixed_cost": 1000, "max_kw": limit}}
    site = {"site": {"electricity": "load", "heat": 100, "build": "all"}}
    study = write(
        tmp_path, technologies=offer, nodes=site, fuels=GAS, finance=PLAIN, alternatives={}
    )
    result = mg.run_study(study, **QUIET)
    most = 100 + result.summary["annual_cost"] * 0.01 / 10
    assert most - 1e-6 <= ranges(result).loc["boiler", "at_most"] <= most * 1.01


def rivals(folder, **keys):
    """An engine in units, PV with a fixed cost, and a battery, all close to paying."""
    offers = {
        "pv": pv(fixed_cost=20_000),
        "battery": BATTERY,
        "engine": ENGINE | {"cost_per_kw": 5600},
    }
    asked = {"count": 4, "margin": 0.03}
    return write(folder, technologies=offers, fuels=GAS, finance=PLAIN, alternatives=asked, **keys)


def test_the_cuts_and_the_direct_solve_bracket_the_same_ranges(tmp_path):
    study = rivals(tmp_path)
    fast, direct = (mg.run_study(study, method=method, **QUIET) for method in ("auto", "direct"))
    assert fast.summary["method"] == "decomposition" and fast.summary["alternatives"]["found"] == 4
    for one, other in (ranges(fast), ranges(direct)), (ranges(direct), ranges(fast)):
        assert (one["at_least"] <= other["least_found"] + 1e-6).all()
        assert (one["at_most"] >= other["most_found"] - 1e-6).all()
    found, limits = ranges(fast), ranges(direct)
    width = limits["at_most"] - limits["at_least"]
    assert (found["most_found"] - found["least_found"] >= 0.85 * width).all()
    assert found.loc["engine", "most_found"] > found.loc["engine", "least_found"]
    holds_at_its_cost(study, fast, 0.03)


@pytest.mark.parametrize(
    "keys",
    [
        {"resilience": {"outages": [{"hours": 3}]}},
        {
            "futures": {
                "low": {"weight": 1},
                "high": {"weight": 1, "set": {"series.scale.load": 1.3}},
            }
        },
    ],
    ids=["outage", "futures"],
)
def test_each_holds_in_the_events_and_the_futures(tmp_path, keys):
    result = mg.run_study(study := rivals(tmp_path, **keys), **QUIET)
    assert result.summary["alternatives"]["found"] >= 3
    holds_at_its_cost(study, result, 0.03)


def test_each_holds_in_the_exact_flow_and_is_saved(tmp_path):
    line = {"from": "pcc", "to": "site", "length_m": 150, "type": "NAYY 4x150 SE"}
    study = rivals(
        tmp_path,
        nodes={"pcc": {}, "site": {"electricity": "load", "build": ["pv", "battery"]}},
        grid=GRID | {"node": "pcc"},
        network={"nominal_kv": 0.4, "lines": [line]},
    )
    mg.run_study(study, tmp_path / "out", progress=False)
    result = mg.Result.load(tmp_path / "out")
    assert result.summary["alternatives"]["found"] == 4
    holds_at_its_cost(study, result, 0.03, gap=1e-4)


def test_ctrl_c_keeps_the_design_and_says_what_is_missing(tmp_path, monkeypatch):
    operated = Alternatives._operated

    def pressed(self, candidate):
        signal.raise_signal(signal.SIGINT)
        return operated(self, candidate)

    monkeypatch.setattr(Alternatives, "_operated", pressed)
    summary = mg.run_study(rivals(tmp_path), **QUIET).summary
    assert summary["status"] == "optimal" and summary["alternatives"]["found"] <= 1
    assert "The search for alternatives is incomplete. It was interrupted." in summary["notes"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"alternatives": 5}, "alternatives: Not a mapping"),
        ({"alternatives": {"margin": 5}}, "alternatives.margin: .* as a fraction"),
        ({"alternatives": {"cont": 5}}, "Did you mean 'count'"),
        ({"alternatives": {}, "objective": "co2"}, "cannot be combined with objective: co2"),
        ({"alternatives": {}, "fix": {}}, "cannot be combined with a given design"),
    ],
)
def test_a_bad_argument_is_named(tmp_path, arguments, said):
    with pytest.raises(mg.InputError, match=said):
        mg.design(mg.read_study(write(tmp_path)), **arguments)
