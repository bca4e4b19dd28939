from functools import partial

import pytest
from small_systems import Answer


@pytest.fixture(params=["mg.solve", "model.solve"])
def solve(request):
    """Each way of solving a model."""
    return partial(Answer, way=request.param)
