import sys

import pytest

from oemof_mgrid._app.cli.main import main


@pytest.fixture
def mgrid(monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["mgrid", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def feeder():
    """Keys of a study in which a load hangs on a lossy line."""
    line = {"from": "pcc", "to": "site", "length_m": 300, "max_current_a": 250}
    return {
        "nodes": {"pcc": {}, "site": {"electricity": "load", "build": "all"}},
        "grid": {"node": "pcc", "co2": 0.5, "tariff": {"energy": 0.2, "demand": [{"price": 9}]}},
        "network": {
            "nominal_kv": 0.4,
            "power_factor": 0.95,
            "lines": [line | {"r_ohm_per_km": 0.2, "x_ohm_per_km": 0.08}],
        },
    }
