import sys
from pathlib import Path

import pytest

from oemof_mgrid._optimise import secure

sys.path.insert(0, str(Path(__file__).parent))


@pytest.fixture(autouse=True, params=["blocks", "referee"])
def either_way(request, monkeypatch):
    """As a small problem's events are treated, and as a large one's."""
    if request.param == "referee":
        monkeypatch.setattr(secure, "_REFEREED_FROM", 0)
