import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def write(tmp_path):
    """Write text, bytes or lines to a file, and return its path."""

    def write(content, name="data.csv"):
        if not isinstance(content, str | bytes):
            content = "\n".join(content) + "\n"
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def load():
    """Four days of 15-minute power in kW, with days on both sides of the 12th."""
    index = pd.date_range("2024-01-11", periods=4 * 96, freq="15min")
    return pd.Series(np.random.default_rng(1).uniform(400, 2500, len(index)).round(2), index)


@pytest.fixture(scope="session")
def tmy3():
    """Greensboro, North Carolina (UTC-5), which comes with pvlib."""
    from pathlib import Path

    import pvlib

    return Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
