"""Random systems in the exact flow, which states the model again between solves."""

import pytest
from random_systems import build

import oemof_mgrid as mg


@pytest.mark.filterwarnings("ignore:.*validity test")
@pytest.mark.parametrize("seed", range(5))
def test_the_exact_flow_converges_close_to_the_linear_cost(seed):
    model = build(seed, flow="exact")
    exact, linear = (mg.solve(m, progress=False) for m in (model, build(seed, flow="linear")))
    assert exact.status == "optimal"
    assert exact.cost == pytest.approx(linear.cost, rel=0.03)
    assert model.objective() == pytest.approx(exact.cost, rel=1e-4)
