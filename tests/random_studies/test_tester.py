"""The tester finds a product that is wrong, and keeps a case that runs on its own."""

import subprocess
import sys
import warnings

import pytest

import oemof_mgrid as mg
from oemof_mgrid._analysis.repricing import Repricing
from random_studies.__main__ import main
from random_studies.features import draw
from random_studies.properties import check


def dearer(summary):
    summary["objective_value"] *= 1.001
    summary["lower_bound"] *= 1.001


def infeasible(summary):
    raise mg.InfeasibleError("No design meets all constraints.")


def failing(summary):
    summary["checks_passed"] = summary["checks"][0]["passed"] = False


LIES = {
    "false bound (direct)": dearer,
    "false infeasible (direct)": infeasible,
    "optimal with a failed check": failing,
    "optimal without proof": lambda summary: summary.update(lower_bound=0),
    "ends feasible": lambda summary: summary.update(status="feasible"),
    "raw RuntimeWarning": lambda summary: warnings.warn("overflow", RuntimeWarning, stacklevel=1),
    "error in a note": lambda summary: summary["notes"].append("No baseline: KeyError: 'pv'"),
    "traceback ZeroDivisionError in test_tester.<lambda>": lambda summary: 1 / 0,
}


def lying(monkeypatch, lie, when):
    run_study = mg.run_study

    def run(path, **options):
        result = run_study(path, **options)
        if when(path):
            lie(result.summary)
        return result

    monkeypatch.setattr(mg, "run_study", run)


@pytest.mark.parametrize("kind", LIES)
def test_a_wrong_default_run_is_found(kind, monkeypatch, tmp_path):
    lying(monkeypatch, LIES[kind], lambda path: path.parent.name == "default")
    trial = check(draw(0, ["grid", "pv"]), tmp_path, 60, "direct")
    assert kind in {fault.kind for fault in trial.faults}


def test_a_design_that_is_not_the_best_by_its_npv_is_found(monkeypatch, tmp_path):
    draft = draw(0, ["grid", "pv", "owners_money", "small_gap"])
    assert not check(draft, tmp_path / "right", 60, "no_better_design_nearby").faults
    reprice = Repricing.__call__

    def held_back(repricing, program):
        reprice(repricing, program)
        for asset in () if program.scope.sizes else program.graph.all_assets:
            size = program.variables[asset.key]
            size.lower[:] = size.upper[:] = 10

    monkeypatch.setattr(Repricing, "__call__", held_back)
    trial = check(draft, tmp_path / "wrong", 60, "no_better_design_nearby")
    assert "a design nearby has a higher NPV" in {fault.kind for fault in trial.faults}


def test_a_failing_study_is_reduced_and_kept(monkeypatch, tmp_path, capsys):
    lying(monkeypatch, failing, lambda path: "standby" in path.read_text())
    words = ["0", "--features", "grid,pv,standby,export", "--property", "direct"]
    assert main([*words, "--reduce", "--out", str(tmp_path)]) == 1
    assert "1 failed" in capsys.readouterr().out
    (folder,) = tmp_path.iterdir()
    assert "--features grid,standby " in (folder / "faults.txt").read_text()


@pytest.mark.parametrize("features", ["grid,pv", "in_python,chronological,grid,pv"])
def test_the_command_in_a_folder_gives_the_same_cost(features, tmp_path):
    trial = check(draw(0, features.split(",")), tmp_path, 60, "direct")
    folder = tmp_path / "direct"
    _, program, *words = (folder / "study.yaml").read_text().partition("\n")[0].split()
    start = [sys.executable, *(["-m", "oemof_mgrid"] if program == "mgrid" else [])]
    done = subprocess.run([*start, *words], cwd=folder, capture_output=True, text=True, check=True)
    assert str(int(trial.default.cost))[:-1] in done.stdout.replace(",", "")
