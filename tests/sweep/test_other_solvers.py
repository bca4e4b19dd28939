"""``--method direct --solver NAME``."""

import shutil

import pytest
from studies import pv, run, write

import oemof_mgrid as mg

PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}


@pytest.fixture(params=[*PROGRAMS, "appsi_highs"])
def other(request):
    if request.param in PROGRAMS and not shutil.which(PROGRAMS[request.param]):
        pytest.skip(f"{request.param} is not installed")
    return {"method": "direct", "solver": request.param}


@pytest.mark.parametrize(("fixed", "kw", "cost"), [(0, 200, 136_800), (400_000, 0, 175_200)])
def test_by_hand(tmp_path, other, fixed, kw, cost):
    summary, design = run(write(tmp_path, technologies={"pv": pv(fixed_cost=fixed)}), **other)
    assert (summary["status"], summary["method"]) == ("optimal", f"direct ({other['solver']})")
    assert summary["annual_cost"] == pytest.approx(cost)
    assert design.get("pv", 0) == pytest.approx(kw)


def test_a_network_costs_what_the_decomposition_finds(tmp_path, feeder, other):
    study = write(tmp_path, technologies={"pv": pv(fixed_cost=900)}, **feeder)
    options = {"gap": 1e-4, "overrides": ["finance.analysis=none"]}
    ours, theirs = run(study, **options)[0], run(study, **options, **other)[0]
    assert theirs["status"] == "optimal"
    assert theirs["checks_passed"]
    assert theirs["annual_cost"] == pytest.approx(ours["annual_cost"], rel=3e-4)


def test_no_design(tmp_path, other):
    with pytest.raises(mg.InfeasibleError, match="co2_limit_kg"):
        run(write(tmp_path, technologies={"pv": pv(fixed_cost=9)}, co2_limit_kg=1), **other)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--method", "direct"], "finds no solver 'no_such_solver'"), ([], "--method direct")],
)
def test_a_solver_that_cannot_be_used(mgrid, tmp_path, arguments, words):
    out = tmp_path / "out"
    found = mgrid("run", write(tmp_path), "--solver", "no_such_solver", *arguments, "--out", out)
    assert found[:2] == (2, "")
    assert words in found[2] and "Traceback" not in found[2]
    assert not out.exists()
