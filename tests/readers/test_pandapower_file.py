"""Values of the wrong kind in a pandapower file, as a detour through a spreadsheet leaves them."""

import json

import pytest

import oemof_mgrid as mg
from oemof_mgrid._app.readers.networks.pandapower_file import read_net
from oemof_mgrid._app.readers.networks.pandapower_net import Imported


def table(*rows):
    split = {"columns": list(rows[0]), "index": list(range(len(rows)))}
    split["data"] = [list(row.values()) for row in rows]
    return {"_class": "DataFrame", "_object": json.dumps(split)}


def imported(tmp_path, in_service=True, closed=True, f_hz=60):
    line = {"from_bus": 0, "to_bus": 1, "length_km": 1, "r_ohm_per_km": 1, "x_ohm_per_km": 1}
    net = {
        "bus": table({"name": "a", "vn_kv": 10}, {"name": "b", "vn_kv": 10}),
        "ext_grid": table({"bus": 0}),
        "line": table(line | {"in_service": in_service}),
        "switch": table({"bus": 0, "element": 0, "et": "l", "closed": closed}),
        "f_hz": f_hz,
    }
    path = tmp_path / "net.json"
    path.write_text(json.dumps({"_class": "pandapowerNet", "_object": net}))
    return Imported(read_net(path), (), ())


@pytest.mark.parametrize("column", ["in_service", "closed"])
def test_a_truth_value_may_be_a_number_but_not_text(tmp_path, column):
    for value, lines in (True, 1), (1.0, 1), (False, 0), (0, 0):
        assert len(imported(tmp_path, **{column: value}).branches) == lines
    with pytest.raises(mg.InputError, match=f"net.json, .* 0: {column} is neither true nor false"):
        imported(tmp_path, **{column: "False"})


@pytest.mark.parametrize("f_hz", [None, "n/a", float("nan"), float("inf"), 0])
def test_a_bad_frequency_is_blamed_on_the_file(tmp_path, f_hz):
    assert imported(tmp_path).net.frequency_hz == 60
    with pytest.raises(mg.InputError, match=r"net\.json, f_hz: It is not a frequency"):
        imported(tmp_path, f_hz=f_hz)
