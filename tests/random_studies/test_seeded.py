"""The random studies that run with every change."""

import pytest

from random_studies.features import draw
from random_studies.properties import check

TIME_LIMIT = 120


@pytest.mark.parametrize("seed", range(5, 35))
def test_a_random_study(seed, tmp_path):
    trial = check(draw(seed), tmp_path, TIME_LIMIT)
    assert not trial.faults, f"python -m tests.random_studies {seed}"
