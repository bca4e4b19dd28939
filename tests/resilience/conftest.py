import sys
from pathlib import Path

import pytest

from oemof_mgrid.planning import events

sys.path.insert(0, str(Path(__file__).parent))


@pytest.fixture(autouse=True, params=["blocks", "separator"])
def either_way(request, monkeypatch):
    """As a small problem's events are treated, and as a large one's."""
    if request.param == "separator":
        monkeypatch.setattr(events, "_SEPARATED_FROM", 0)
