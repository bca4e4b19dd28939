"""Saving and loading a result."""

import csv
import json

import pandas as pd
import pytest
from report.studies import PV, days, run

import oemof_mgrid as mg
from oemof_mgrid._app.results.text import write_text


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    nodes = {name: {"electricity": 30, "build": "all"} for name in ("=1+1", "007", "NA")}
    grid = {"node": "007", "tariff": {"energy": [{"price": 0.2}]}}
    folder = tmp_path_factory.mktemp("study")
    return run(folder, days(2), technologies={"@pv": PV | {"max_kw": 10}}, nodes=nodes, grid=grid)


@pytest.fixture
def saved(result, tmp_path):
    result.save(tmp_path)
    return tmp_path


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*.*")}


def test_it_loads_whole_and_draws_the_same_page(result, saved):
    loaded = mg.Result.load(saved)
    assert loaded.tables.keys() == result.tables.keys()
    for name, table in result.tables.items():
        both = (t.astype(object).where(t.notna(), None) for t in (table, loaded.tables[name]))
        pd.testing.assert_frame_equal(*both, check_exact=True, check_index_type=False)
    assert loaded.html() == (saved / "report.html").read_text("utf-8")


def test_the_summary_lists_every_file(saved):
    listed = json.loads((saved / "summary.json").read_text())["files"]
    assert {"report.html", "report.xlsx"} <= set(listed)
    assert {*listed, "summary.json"} == contents(saved).keys()


def test_no_csv_cell_is_a_formula(saved):
    cells = {
        c
        for p in saved.rglob("*.csv")
        for row in csv.reader(p.read_text().splitlines())
        for c in row
    }
    assert {"'=1+1", "'@pv"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


@pytest.mark.parametrize("columns", [slice(None), slice(1)])
@pytest.mark.parametrize("rows", [slice(None), slice(0)])
def test_a_table_is_written_as_pandas_would(tmp_path, rows, columns):
    table = pd.DataFrame(
        {
            "kw": [0.1 + 0.2, None, 1e-7, 1e22, 0.0],
            'a "name", too': ["a,b", 'é "x"', None, "two\nlines", " "],
            "units": pd.array([1, None, 1, 2, 3], "Int64"),
            "mixed": [1, True, 1.0, None, "1"],
            "grid": [True, False, True, True, True],
            "month": range(5),
        }
    ).iloc[rows, columns]
    write_text(table, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes().decode() == table.to_csv(
        index=False, lineterminator="\n"
    )


def test_a_later_result_replaces_only_the_earlier_one(result, saved):
    (saved / "mine.txt").write_text("mine")
    fewer = {k: table for k, table in result.tables.items() if not k.startswith("baseline")}
    mg.Result(result.summary, fewer).save(saved)
    assert not (saved / "baseline").exists()
    assert (saved / "mine.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["report.html", "report.xlsx", "cash_flow.csv", "baseline"])
def test_a_file_that_is_not_ours_is_never_overwritten(result, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(mg.InputError, match=f"{name} is not from an earlier run"):
        result.save(tmp_path)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [(name, "mine")]


def test_a_full_disk_leaves_the_earlier_result_as_it_was(result, saved, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    before = contents(saved)
    monkeypatch.setattr("oemof_mgrid._app.results.result.write_workbook", full)
    with pytest.raises(mg.InputError, match="No space left"):
        mg.Result(result.summary | {"name": "Later"}, result.tables).save(saved)
    assert contents(saved) == before


def test_a_page_that_cannot_be_drawn_does_not_cost_the_design(result, saved):
    tables = result.tables | {"links": pd.DataFrame({"odd": [1]})}
    with pytest.raises(KeyError, match="The tables are saved in"):
        mg.Result(result.summary | {"name": "Later"}, tables).save(saved)
    loaded = mg.Result.load(saved)
    assert (loaded.summary["name"], len(loaded.tables["design"])) == ("Later", 3)
    assert not (saved / "report.html").exists()


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("dispatch.csv", lambda text: text[: len(text) // 2], "dispatch.csv: Missing, changed"),
        ("plant.csv", lambda text: "", "plant.csv: Missing, changed"),
        ("summary.json", lambda text: text.replace('"format": 1', '"format": 2'), "Upgrade"),
        ("summary.json", lambda text: text.replace('"status"', '"state"'), "status: Missing"),
        ("summary.json", lambda text: text[:99], "holds no summary.json"),
    ],
)
def test_a_damaged_result_is_refused(saved, name, change, words):
    (saved / name).write_text(change((saved / name).read_text()))
    with pytest.raises(mg.InputError, match=words):
        mg.Result.load(saved)
