import json

import pandas as pd
import pytest


@pytest.fixture(scope="session")
def loads(shared):
    return pd.read_csv(shared / "tariffs/loads.csv", index_col=0, parse_dates=True)


@pytest.fixture(scope="session")
def bills(shared):
    return json.loads((shared / "tariffs/bills.json").read_text())
