"""Rows that a separator has found hold only in the step for which it found them."""

from dataclasses import replace

import numpy as np
import pytest
from array_problems import problem
from scipy import sparse

from oemof_mgrid._solver.lp import LazyLP
from oemof_mgrid._solver.separation import Pooled, RowPool


@pytest.mark.parametrize(("rows", "best"), [([], [5, 5]), ([[1, -2]], [2, 5])])
def test_a_warm_start_adds_no_row_to_a_step_that_has_none(rows, best):
    """The terms of each of two steps are its x and 1. The pool's row is x <= 2, in the first."""
    pool, steps = RowPool(2), np.arange(2)
    for row in rows:
        pool.add(np.array(row, float), step=0)
    terms = sparse.csr_array(np.array([[1.0, 0], [0, 0], [0, 1], [0, 0]]))
    lazy = Pooled(np.zeros((0, 2)), terms, np.array([0.0, 1, 0, 1]), 0 * steps, steps, pool=pool)
    lp = LazyLP(replace(problem([-1, -1], [[1, 1]], 0, 20, upper=5), lazy=[lazy]))
    lp.add_tight(np.array([2.0, 2.0]))
    assert lp.solve()
    assert list(lp.x) == pytest.approx(best)
