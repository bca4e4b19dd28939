"""Sums that the master bills, such as a month's netted energy."""

import numpy as np
import pytest
from array_problems import INF, optimum, problem
from pytest import approx

from oemof_mgrid._solver.control import Control
from oemof_mgrid._solver.decomposition import Decomposition
from oemof_mgrid._solver.problem import SHARED
from oemof_mgrid._solver.warm_start import WarmStart

MONTHS, STEPS = 12, 8


def netted(seed):
    """Each month buys or generates its load, and carries any surplus into the next.

    The columns are each month's net and billed energy and its credit; then, for each step, the
    purchase less the sale, and the engine.
    """
    rng = np.random.default_rng(seed)
    n = 3 * MONTHS + 2 * MONTHS * STEPS
    cost, lower, upper = np.zeros(n), np.zeros(n), np.full(n, 1e4)
    rows = []

    def row(terms, low, high):
        rows.append((np.bincount(list(terms), list(terms.values()), n), low, high))

    for month in range(MONTHS):
        net, billed, credit = 3 * month + np.arange(3)
        grid = 3 * MONTHS + 2 * (month * STEPS + np.arange(STEPS))
        cost[billed] = 0.2
        cost[grid + 1] = rng.uniform(0.1, 0.3, STEPS)
        lower[[net, *grid]] = -1e4
        upper[grid + 1] = 40
        for step in grid:
            load = rng.uniform(30, 100)
            row({step: 1, step + 1: 1}, load, load)
        row(dict.fromkeys(grid, 1) | {net: -1}, 0, 0)
        row({billed: 1, net: -1, credit: -1} | ({credit - 3: 1} if month else {}), 0, INF)
    day = np.r_[[SHARED] * 3 * MONTHS, np.arange(MONTHS).repeat(2 * STEPS)]
    return problem(cost, *zip(*rows, strict=True), lower=lower, upper=upper, day=day)


@pytest.mark.parametrize("seed", range(4))
def test_a_sum_within_one_block_is_priced_and_not_learnt(seed):
    given = netted(seed)
    found = Decomposition(given, Control(threads=1), None, WarmStart())
    found.search.run(1e-6, iterations=12)
    assert all(cut.feasible for block in found.benders.blocks for cut in block.cuts)
    assert found.benders.best.cost == approx(optimum(given)[0], rel=1e-6)
    assert found.search.bound == approx(optimum(given)[0], rel=1e-6)
