"""Which days of a replay the demand charges are due to."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import studies
from pytest import approx

from oemof_mgrid._calendar import Calendar
from oemof_mgrid._planning.goal import Goal
from oemof_mgrid._planning.plan import Future
from oemof_mgrid._planning.source import source_of
from oemof_mgrid._planning.tasks import Planner
from oemof_mgrid._solver.control import Control
from oemof_mgrid._study.read import read_study


@pytest.mark.parametrize("net_metering", [None, "annual"])
def test_only_the_day_of_the_peak_pays(tmp_path, net_metering):
    """Net metering ties every day to its month's energy, which says nothing about any of them."""
    time = pd.date_range("2023-01-01", periods=59 * 24, freq="h")
    spike = (time.day == 17) & (time.hour == 20)
    series = pd.DataFrame({"load": np.where(spike, 300, 100), "sun": time.hour == 12}, time)
    tariff = {"energy": 0.2, "demand": [{"price": 10}], "net_metering": net_metering}
    grid = studies.GRID | {"tariff": tariff, "export_limit_kw": 500}
    study = read_study(studies.write(tmp_path, technologies={"pv": studies.pv()}, grid=grid))
    days = Calendar.chronological(series.astype(float))
    source = source_of(replace(study, days=days).energy_system())
    sizes = {asset.key: 200 for asset in source.graph.all_assets}
    plan, _ = Planner(5e-4, False, Control(threads=1)).operate([Future(source)], Goal(), sizes)
    [replay] = plan.dispatches
    assert source.graph.es.node["grid"].costs(replay)["grid_demand"] == approx(2 * 300 * 10)
    assert set(np.flatnonzero(replay.rent > 1)) == {16, 31 + 16}
