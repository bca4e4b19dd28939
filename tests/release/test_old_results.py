"""What a release has saved still opens whole, and a new result has all that the old one had."""

import contextlib
import json
import shutil
import zipfile

import pandas as pd
import pytest
from release import pin
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import app

pytestmark = pytest.mark.xdist_group("old results")
RESULTS = ["year", "outage", "futures", "sweep 1", "sweep 2"]
RELEASES = sorted(pin.HERE.glob("v*"))
SAVED = [
    *((release, name) for release in RELEASES for name in RESULTS),
    *((release, name) for release in RELEASES[1:] for name in ("stages", "extras", "rolling")),
    (RELEASES[0], "given"),
    (RELEASES[0], "model"),  # from result_of, which then wrote far fewer keys than a study
]
every_saved_result = pytest.mark.parametrize(
    ("release", "name"), SAVED, indirect=["release"], ids=lambda value: getattr(value, "name", None)
)


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def old(release, tmp_path):
    for path in release.glob("*.zip"):
        with zipfile.ZipFile(path) as archive:
            archive.extractall(tmp_path / "old")
    return tmp_path / "old"


@pytest.fixture(scope="module")
def results_by_study():
    """Today's results, by the text of the study. Releases may have pinned the same one."""
    return {}


@pytest.fixture
def new(release, results_by_study, tmp_path_factory):
    text = (release / "study.yaml").read_text("utf-8")
    if text not in results_by_study:
        folder = tmp_path_factory.mktemp("new")
        pin.write_study(release, folder)
        with (folder / "study.yaml").open("a") as study:
            study.write("defaults: ideal\n")  # the changelog's step for upgrading
        with contextlib.chdir(folder):
            # Both releases charged the 365 days of that day's month for one peak, not for twelve.
            pin.save_results(on_one_day=[f"grid.tariff.demand.0.price={5 / 12}"])
        results_by_study[text] = folder / "saved"
    return results_by_study[text]


def folder_of(saved, name):
    if not name.startswith("sweep"):
        return saved / name
    return saved / "sweep" / pd.read_csv(saved / "sweep/sweep.csv")["folder"][int(name[-1]) - 1]


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def mgrid(*arguments):
    return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False).output


def keys_in(value, path=""):
    """The path of every key, with ``[]`` for any item of a list."""
    if isinstance(value, list):
        return {key for item in value for key in keys_in(item, f"{path}[]")}
    if isinstance(value, dict):
        return {path, *(key for k, v in value.items() for key in keys_in(v, f"{path}.{k}"))}
    return {path}


def holds(loaded, saved):
    """Whether ``loaded`` has all that was saved, with its values. It may have more keys."""
    if isinstance(saved, dict):
        return all(key in loaded and holds(loaded[key], value) for key, value in saved.items())
    if isinstance(saved, list):
        return len(loaded) == len(saved) and all(map(holds, loaded, saved))
    return loaded == saved


@every_saved_result
def test_an_old_result_opens_whole(old, name):
    folder = folder_of(old, name)
    result, summary = mg.Result.load(folder), summary_of(folder)
    assert holds(result.summary, summary)
    for path in folder.rglob("*.csv"):
        text = pd.read_csv(path)
        table = result.tables[path.relative_to(folder).as_posix().removesuffix(".csv")]
        assert len(table) == len(text)
        assert set(text) <= set(table)
        for column in text.select_dtypes("number").dropna(axis=1):
            assert list(table[column].astype(float)) == pytest.approx(list(text[column]))


@every_saved_result
def test_an_old_result_is_reported(old, name):
    folder = folder_of(old, name)
    summary = summary_of(folder)
    mgrid("report", folder)
    page = (folder / "report.html").read_text("utf-8")
    assert "Pinned village" in page
    assert f"{summary.get('year', summary)['annual_cost']:,.0f}" in page
    assert len(pd.read_excel(folder / "report.xlsx", sheet_name=None)) > 1
    result = mg.Result.load(folder)
    assert result.dispatch_chart({"rolling": "all", "model": "site"}.get(name, "works")).data
    kept = summary_of(folder)
    assert kept.keys() - {"checksums"} == summary.keys() - {"checksums"}


@pytest.mark.parametrize("release", RELEASES[:1], indirect=True)
def test_loading_supplies_what_an_old_result_lacks(old, tmp_path):
    year, given, model = (mg.Result.load(old / name) for name in ("year", "given", "model"))
    assert (year.summary["design_given"], given.summary["design_given"]) == (False, True)
    assert year.summary["business_case"]["first_year_savings"] == pytest.approx(31_347.345)
    assert year.summary["renewable_share"] is None
    assert year.tables["plant"]["max_capacity"].isna().all()
    assert year.tables["component_costs"].empty
    assert model.summary["gap"] is None
    assert "No bound on the optimum is known" in model.html()
    assert "107,600" in mgrid("compare", old / "model", old / "year", "--out", tmp_path / "c.html")
    year.save(tmp_path / "again")
    again = mg.Result.load(tmp_path / "again")
    assert again.summary["business_case"] == year.summary["business_case"]
    assert again.tables.keys() == year.tables.keys()


@pytest.mark.parametrize("release", RELEASES[:1], indirect=True)
def test_a_damaged_old_result_is_refused(old):
    summary = summary_of(old / "year")
    del summary["build"]
    (old / "year/summary.json").write_text(json.dumps(summary))
    with pytest.raises(mg.InputError, match="not as a run wrote them"):
        mg.Result.load(old / "year")


@pytest.mark.parametrize("name", RESULTS[:4])
def test_an_old_result_is_compared_with_a_new_one(old, new, name, tmp_path):
    dear_pv = folder_of(new, "sweep 2")
    text = mgrid("compare", folder_of(old, name), dear_pv, "--out", tmp_path / "both.html")
    assert f"{summary_of(folder_of(old, name))['annual_cost']:,.0f}" in text
    assert f"{summary_of(dear_pv)['annual_cost']:,.0f}" in text
    assert "pv" in (tmp_path / "both.html").read_text("utf-8")


@pytest.mark.parametrize("name", RESULTS)
def test_a_new_result_has_the_files_columns_and_keys_of_the_old(old, new, name):
    before, now = folder_of(old, name), folder_of(new, name)
    was, summary = summary_of(before), summary_of(now)
    assert summary["annual_cost"] == pytest.approx(was["annual_cost"], rel=0.001)
    assert set(was["files"]) <= set(summary["files"])
    for file in was["files"]:
        assert (now / file).is_file()
        if file.endswith(".csv"):
            had, has = (set(pd.read_csv(folder / file, nrows=0)) for folder in (before, now))
            assert not had - has, file
    del was["tables"]  # it lists the columns, which have just been compared
    assert not keys_in(was) - keys_in(summary)


def test_a_new_sweep_has_the_columns_and_keys_of_the_old(old, new):
    was, now = (pd.read_csv(saved / "sweep/sweep.csv") for saved in (old, new))
    assert set(was) <= set(now)
    numbers = ["case", *pin.VARY, "annual_cost", "works.pv"]
    assert now[numbers].to_numpy() == pytest.approx(was[numbers].to_numpy(), rel=0.002)
    was, now = (json.loads((saved / "sweep/sweep.json").read_text()) for saved in (old, new))
    was.pop("checksums", None)  # its files hold the time that each case took
    assert was.items() <= now.items()
    assert (new / "sweep/sweep.html").is_file()


def test_a_new_result_replaces_an_old_one(old, new):
    mg.Result.load(new / "outage").save(old / "futures")
    assert (
        mg.Result.load(old / "futures").tables.keys() == summary_of(new / "outage")["tables"].keys()
    )
    assert not (old / "futures/future_1").exists()


def test_a_sweep_goes_on_in_an_old_folder(old, new, tmp_path):
    first = folder_of(old, "sweep 1")
    for name in "study.yaml", "day.csv":
        shutil.copy(new.parent / name, tmp_path)
    vary, options = {"technologies.pv.cost_per_kw": [1000]}, {"overrides": ["series=day.csv"]}
    table = mg.run_sweep(tmp_path / "study.yaml", vary, old / "sweep", **options, **pin.QUICK)
    assert list(table["status"]) == ["optimal"]
    assert mg.Result.load(first).summary["status"] == "optimal"
