"""A result is replaced whole or not at all, and nothing of the user's is lost on the way."""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from studies import pv, write

import oemof_mgrid as mg
from oemof_mgrid._app.results import pages, transaction
from oemof_mgrid._app.results.result import write_result

QUIET = {"progress": False, "threads": 1}


def numbered(n, *extra):
    """A result whose every table says which it is."""
    summary = dict.fromkeys(["annual_cost", "co2_kg"], n) | {"format": 1, "status": "optimal"}
    summary |= {"checks_passed": True, "warnings": [], "notes": []}
    names = ["design", "dispatch", "baseline/design", *extra]
    return mg.Result(summary, {name: pd.DataFrame({"n": [n]}) for name in names})


def save(result, folder):
    write_result(result, folder, reports=())


def which(folder):
    result = mg.Result.load(folder)
    (n,) = {result.summary["annual_cost"], *(t["n"][0] for t in result.tables.values())}
    return n


def contents(folder):
    return {p.relative_to(folder): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


@pytest.fixture
def folder(tmp_path):
    save(numbered(1, "year/bills"), tmp_path / "out")
    return tmp_path / "out"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write(tmp_path_factory.mktemp("study"), technologies={"pv": pv()})


@pytest.fixture(scope="module")
def result(study):
    return mg.run_study(study, **QUIET)


def before_each_rename(patch, action):
    replace = Path.replace
    patch.setattr(Path, "replace", lambda *paths: action(*paths) or replace(*paths))


@pytest.mark.parametrize("error", [PermissionError(13, "In use"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing", range(10))
def test_whichever_rename_fails_nothing_changes(folder, monkeypatch, failing, error):
    (folder / "design.csv").write_text("n\n1.0\n")
    before, renames = contents(folder), []

    def fail(*paths):
        renames.append(paths)
        if len(renames) == failing + 1:
            raise error

    before_each_rename(monkeypatch, fail)
    with pytest.raises((mg.InputError, KeyboardInterrupt)):
        save(numbered(2, "future_1/bills"), folder)
    assert contents(folder) == before


def test_whenever_a_run_is_killed_the_next_reader_finds_the_earlier_result(folder, monkeypatch):
    """A copy of the folder is what a kill at that moment leaves."""
    before, left = contents(folder), []
    with monkeypatch.context() as patch:
        before_each_rename(
            patch, lambda *_: left.append(shutil.copytree(folder, f"{folder}{len(left)}"))
        )
        save(numbered(2, "future_1/bills"), folder)
    assert (len(left), which(folder)) == (10, 2)
    assert not any(Path(copy, "summary.json").exists() for copy in left[1:])
    for copy in map(Path, left):
        assert which(copy) == 1
        assert contents(copy) == before


def test_a_killed_process_leaves_neither_lock_nor_files(folder):
    script = """if True:
        import os, pathlib, sys
        from oemof_mgrid._app.results.transaction import transaction
        replace = pathlib.Path.replace
        pathlib.Path.replace = lambda a, b: os._exit(9) if a.name == "b.csv" else replace(a, b)
        with transaction(pathlib.Path(sys.argv[1])) as change:
            for name in "a.csv", "b.csv":
                (change.new / name).write_text("half")
            change.commit(remove=["design.csv"])
    """
    assert subprocess.run([sys.executable, "-c", script, folder], check=False).returncode == 9
    assert (folder / "a.csv").exists()
    (folder / ".unfinished-thesis").mkdir()
    save(numbered(2), folder)
    ours = {"summary.json", "design.csv", "dispatch.csv", "baseline"}
    assert {path.name for path in folder.iterdir()} == {*ours, ".unfinished-thesis"}


def test_writers_and_readers_at_once_see_only_whole_results(folder):
    def work(n):
        save(numbered(n, f"only_{n}/bills"), folder)
        return which(folder)

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(work, range(2, 26))) <= set(range(2, 26))
    assert [path.name for path in folder.glob("only_*")] == [f"only_{which(folder)}"]
    assert not list(folder.glob(".*"))


def test_another_process_is_waited_for_but_not_for_ever(folder, monkeypatch):
    script = """if True:
        import pathlib, sys
        from oemof_mgrid._app.results.transaction import transaction
        with transaction(pathlib.Path(sys.argv[1])):
            print(flush=True)
            sys.stdin.read()
    """
    monkeypatch.setattr(transaction, "_WAIT_SECONDS", 0.1)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, folder], **pipes) as other:
        other.stdout.readline()
        with pytest.raises(mg.InputError, match="Another run"):
            save(numbered(2), folder)
        assert list(folder.glob(".unfinished-*"))  # it is no leftover
    assert which(folder) == 1


@pytest.mark.parametrize("name", ["baseline", "baseline/design.csv", "summary.json"])
def test_what_is_read_only_is_named_before_anything_is_solved(folder, study, name):
    before = contents(folder)
    (folder / name).chmod(0o555)
    with pytest.raises(mg.InputError, match=f"{Path(name).name}: It is read-only"):
        mg.run_study(study, folder, **QUIET)
    (folder / name).chmod(0o755)
    assert contents(folder) == before
    assert not folder.with_name("out-2").exists()


def test_a_run_whose_folder_is_locked_at_the_end_is_saved_beside_it(folder, study, monkeypatch):
    def open_in_a_spreadsheet(source, _):
        if source == folder / "dispatch.csv":
            raise PermissionError(13, "It is in use", str(source))

    before_each_rename(monkeypatch, open_in_a_spreadsheet)
    with pytest.raises(mg.InputError, match=r"(?s)dispatch.csv: .* in use.*out-2 instead"):
        mg.run_study(study, folder, **QUIET)
    assert which(folder) == 1
    assert mg.Result.load(folder.with_name("out-2")).summary["annual_cost"] == pytest.approx(
        136_800
    )


@pytest.mark.parametrize("name", ["design.csv", "year/bills.csv", "summary.json"])
def test_an_edited_file_is_kept_each_time(folder, name):
    path, edits = folder / name, {}
    for n, tag in enumerate(["edited", "edited-2"], 2):
        save(numbered(1, "year/bills"), folder)
        text = path.read_text().replace("optimal", f"mine {n}").replace("n\n1", f"n\n{n}")
        path.write_text(text)
        edits[path.with_stem(f"{path.stem}.{tag}")] = text
        with pytest.warns(mg.MgridWarning, match=f"kept as {path.stem}.{tag}{path.suffix}"):
            save(numbered(7), folder)
        assert which(folder) == 7
    assert {p: p.read_text() for p in folder.rglob("*.edited*")} == edits


def test_in_a_folder_without_checksums_a_newer_file_counts_as_edited(folder):
    summary = json.loads((folder / "summary.json").read_text())
    del summary["checksums"]
    (folder / "summary.json").write_text(json.dumps(summary))
    os.utime(folder / "design.csv", (time.time() + 60,) * 2)
    with pytest.warns(mg.MgridWarning):
        save(numbered(2), folder)
    assert [path.name for path in folder.rglob("*.edited*")] == ["design.edited.csv"]


def test_drawing_the_report_again_keeps_edits_and_remembers_them(result, tmp_path):
    result.save(tmp_path)
    (tmp_path / "report.xlsx").write_text("my sums")
    (tmp_path / "design.csv").write_text((tmp_path / "design.csv").read_text() + "\n")
    with pytest.warns(mg.MgridWarning, match="report.edited.xlsx"):
        pages.rewrite(tmp_path)
    with pytest.warns(mg.MgridWarning, match="design.edited.csv"):
        result.save(tmp_path)
    assert (tmp_path / "report.edited.xlsx").read_text() == "my sums"
    assert len(list(tmp_path.glob("*.edited*"))) == 2


def test_an_error_in_drawing_untouched_files_is_not_blamed_on_them(result, tmp_path, monkeypatch):
    result.save(tmp_path)
    monkeypatch.setattr("oemof_mgrid._app.results.result.page", lambda _: {}["bug"])
    with pytest.raises(KeyError, match="bug"):
        pages.rewrite(tmp_path)


def test_an_edited_comparison_is_kept(tmp_path):
    path, page = tmp_path / "both.html", pages.SIGNATURE.format("comparison")
    pages.write_page(page + "first", path, "comparison")
    pages.write_page(page + "second", path, "comparison")
    path.write_text(path.read_text().replace("second", "mine"))
    with pytest.warns(mg.MgridWarning):
        pages.write_page(page + "third", path, "comparison")
    assert sorted(p.name for p in tmp_path.iterdir()) == ["both.edited.html", "both.html"]
    assert "mine" in (tmp_path / "both.edited.html").read_text()


def test_a_sweep_keeps_edits_and_does_not_take_them_for_results(study, tmp_path):
    table = mg.run_sweep(study, {"grid.co2": [1]}, tmp_path, **QUIET)
    design = tmp_path / table["folder"][0] / "design.csv"
    pd.read_csv(design).assign(capacity=1).to_csv(design, index=False)
    (tmp_path / "sweep.csv").write_text("mine")
    with pytest.warns(mg.MgridWarning, match="had been edited"):
        again = mg.run_sweep(study, {"grid.co2": [1]}, tmp_path, **QUIET)
    assert again["site.pv"][0] == pytest.approx(200)
    assert (tmp_path / "sweep.edited.csv").read_text() == "mine"
    assert pd.read_csv(design.with_stem("design.edited"))["capacity"][0] == 1


def test_names_that_lead_out_of_the_folder_are_ignored(folder):
    outside = folder.with_name("mine.csv")
    outside.write_text("mine")
    (work := folder / ".unfinished-12345678").mkdir()
    (work / "renames.json").write_text(json.dumps([[f"{work.name}/x", "../mine.csv"]]))
    summary = json.loads((folder / "summary.json").read_text())
    summary["files"] += ["../mine.csv", str(outside)]
    del summary["checksums"]
    (folder / "summary.json").write_text(json.dumps(summary))
    save(numbered(2), folder)
    assert outside.read_text() == "mine"
