"""``mgrid report``, ``mgrid compare`` and the workbook."""

import json
import shutil

import pandas as pd
import pytest
import typer
from report.studies import PV, days, run
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._app.cli.compare import compare
from oemof_mgrid._app.cli.report import report
from oemof_mgrid._app.report.workbook import write_workbook

app = typer.Typer()
app.command()(report)
app.command()(compare)


def mgrid(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).output


def test_the_assumptions_show_each_series_as_it_was_read(saved):
    result = mg.Result.load(saved)
    assert result.html().count('"type":"heatmap","x"') == len(result.tables["read/origins"]) > 0


def test_the_workbook_holds_the_tables_and_no_formula(saved):
    openpyxl = pytest.importorskip("openpyxl")
    book, result = openpyxl.load_workbook(saved / "report.xlsx"), mg.Result.load(saved)
    assert {name.replace("/", " ") for name in result.tables} < set(book.sheetnames)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "n", "b"}
    assert {"=1+1", "<b>x</b>"} <= {cell.value for cell in cells}
    assert dict(book["summary"].values)["business_case.npv"] == pytest.approx(
        result.summary["business_case"]["npv"]
    )
    sheet = pd.read_excel(saved / "report.xlsx", "cash_flow")
    pd.testing.assert_frame_equal(sheet, result.tables["cash_flow"], check_dtype=False)


def test_a_years_steps_stay_out_of_the_workbook(saved, tmp_path):
    result = mg.Result.load(saved)
    result.tables["injections"] = pd.DataFrame({"hour": range(8760)})
    write_workbook(result, tmp_path / "report.xlsx")
    contents = pd.read_excel(tmp_path / "report.xlsx", "contents", engine="openpyxl")
    assert list(contents["file"][contents["sheet"].isna()]) == ["injections.csv"]


def test_report_draws_the_same_page_from_the_folder_alone(saved, tmp_path):
    copy = shutil.copytree(saved, tmp_path / "copy")
    (copy / "report.html").unlink()
    (copy / "report.xlsx").unlink()
    assert "report.html" in mgrid("report", copy)
    for name in "report.html", "summary.json", "dispatch.csv":
        assert (copy / name).read_bytes() == (saved / name).read_bytes()
    assert (copy / "report.xlsx").is_file()


def test_report_refuses_what_is_no_result(saved, tmp_path):
    with pytest.raises(mg.InputError, match="holds no summary"):
        mgrid("report", tmp_path / "nothing")
    copy = shutil.copytree(saved, tmp_path / "copy")
    summary = json.loads((copy / "summary.json").read_text())
    (copy / "summary.json").write_text(json.dumps(summary | {"business_case": {"npv": 1}}))
    with pytest.raises(mg.InputError, match="not as a run wrote them"):
        mgrid("report", copy)
    assert (copy / "report.html").read_bytes() == (saved / "report.html").read_bytes()


def solar(folder, kw, **keys):
    offer = PV | {"yield": "half", "max_kw": kw}
    nodes = {"site": {"electricity": 100, "build": "all"}}
    run(folder, days(2), save=True, technologies={"pv": offer}, nodes=nodes, **keys)
    return folder / "out"


def test_compare_shows_what_differs(tmp_path):
    a, b = solar(tmp_path / "a", 100), solar(tmp_path / "b", 150)
    lines = [" ".join(line.split()) for line in mgrid("compare", a, b).splitlines()]
    assert lines[0] == (  # 50 x (438 - 70.95)
        "B (technologies.pv.max_kw = 150) is estimated to cost 18,352 EUR a year less than "
        "A (technologies.pv.max_kw = 100)."
    )
    assert {"site pv kW 100 150 50", "technologies.pv.max_kw 100 150"} <= set(lines)
    assert "within the solver's gap" in mgrid("compare", a, a)
    for _ in range(2):
        assert "Wrote" in mgrid("compare", a, b, "--out", tmp_path / "both.html")
    with pytest.raises(mg.InputError, match="not an earlier comparison"):
        mgrid("compare", a, b, "--out", a / "report.html")
    with pytest.raises(mg.InputError, match="one currency"):
        mgrid("compare", a, solar(tmp_path / "c", 100, currency="USD"))
