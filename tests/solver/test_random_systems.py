"""``mg.solve`` against HiGHS on the whole model. MGRID_SEEDS=300 tries more systems."""

import os
from functools import cache

import pytest
from random_systems import build

import oemof_mgrid as mg

SEEDS = range(int(os.environ.get("MGRID_SEEDS", "25")))
GAP = 1e-4

pytestmark = [
    pytest.mark.filterwarnings("ignore::oemof_mgrid.MgridWarning"),
    pytest.mark.xdist_group("random systems"),
]


def optimum(model):
    model.solve("highs", cmdline_options={"mip_rel_gap": 1e-6})
    return model.objective() - model.objective.sense * model.MicrogridBlock.tie_breaks()


@cache
def outcome(seed):
    model = build(seed)
    solution = mg.solve(model, gap=GAP, progress=False)
    loaded = model.objective() - model.objective.sense * model.MicrogridBlock.tie_breaks()
    kept = "status", "cost", "lower_bound", "method", "note"
    return {key: getattr(solution, key) for key in kept} | {
        "loaded": loaded,
        "features": model.features,
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_same_optimum_and_a_true_bound(seed):
    model, found = build(seed), outcome(seed)
    best, sign = optimum(model), int(model.objective.sense)
    slack = 3e-6 * abs(best)
    assert sign * found["lower_bound"] <= sign * best + slack
    assert -slack <= sign * (found["cost"] - best) <= GAP * abs(best) + slack
    assert found["loaded"] == pytest.approx(found["cost"], rel=1e-6)
    assert found["status"] == "optimal"
    assert (found["method"] == "direct") == bool(found["note"])


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_reductions_for_large_networks_keep_the_optimum(seed, monkeypatch):
    plain = outcome(seed)
    monkeypatch.setattr("oemof_mgrid._solver.shrink._WORTHWHILE", 2)
    solution = mg.solve(build(seed), gap=GAP, progress=False)
    assert solution.cost == pytest.approx(plain["cost"], rel=2 * GAP)
    assert solution.status == "optimal"


def test_most_are_decomposed_and_they_cover_every_feature():
    decomposed = [o for o in map(outcome, SEEDS) if o["method"] == "decomposition"]
    assert len(decomposed) >= 0.7 * len(SEEDS)
    assert set().union(*(o["features"] for o in decomposed)) >= {
        *("radial", "meshed", "transformer", "paper", "linear", "one power factor", "by device"),
        *("pv", "chp", "pipe", "storage", "stock storage", "fixed cost", "no curtailment"),
        *("co2 cap", "own constraint", "own component", "nonconvex flow", "maximisation"),
        *("design days", "chronological"),
    }
    # Its binaries inside the days mostly call for a direct solve.
    assert any("export dearer than purchase" in outcome(seed)["features"] for seed in SEEDS)
