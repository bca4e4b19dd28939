"""Parallel sweeps give the table of a serial one, also when a worker is killed."""

import os
import signal
import subprocess
import sys
from multiprocessing import active_children

import pytest
from studies import pv, write

import oemof_mgrid as mg
from oemof_mgrid._app.sweep import pools
from oemof_mgrid._app.sweep.store import CaseStore

VARY = {"technologies.pv.cost_per_kw": [1000, 2500, 4000], "co2_limit_kg": [None, 400_000, 1]}


@pytest.fixture
def sweep(tmp_path, feeder):
    study = write(tmp_path, technologies={"pv": pv()}, **feeder)

    def table(name, **options):
        mg.run_sweep(study, VARY, tmp_path / name, progress=False, **options)
        return (tmp_path / name / "sweep.csv").read_text("utf-8")

    return table


def kill_after_two_cases(monkeypatch, pid):
    """Returns the list in which the killed process is noted."""
    add, ended, killed = CaseStore.add, [], []

    def add_and_kill(*arguments):
        add(*arguments)
        ended.append(arguments)
        if len(ended) == 2:
            killed.append(pid())
            os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))

    monkeypatch.setattr(CaseStore, "add", add_and_kill)
    return killed


def test_local_processes(sweep, monkeypatch):
    serial = sweep("serial", workers=1)
    assert serial.count("optimal") == 6
    killed = kill_after_two_cases(monkeypatch, lambda: active_children()[0].pid)
    assert sweep("parallel", workers=2) == serial
    assert killed
    assert not active_children()


def test_a_case_that_crashes_fails_alone(tmp_path, monkeypatch, caplog):
    def crashing(job):
        from oemof_mgrid._app.sweep import job as module

        co2 = job.task.study.spec.grid.co2
        if co2 == 1:
            os._exit(1)
        return module.work(job) if co2 == 3 else 1 / 0

    monkeypatch.setattr(pools, "work", crashing)
    monkeypatch.setattr(pools, "_TRIES", 2)
    study, vary = write(tmp_path), {"grid.co2": [1, 2, 3]}
    table = mg.run_sweep(study, vary, tmp_path / "out", workers=2, progress=False)
    assert list(table["status"]) == ["failed", "failed", "optimal"]
    assert "died 2 times" in table["error"][0]
    assert "ZeroDivisionError" in table["error"][1]
    assert "in crashing" in caplog.text


ENDLESS = """
import os, sys, time
from oemof_mgrid._app.cli.main import main
from oemof_mgrid._app.sweep import pools

def endless(job):
    os.write(1, b"solving\\n")
    time.sleep(600)

pools.work = endless
main()
"""


@pytest.mark.skipif(os.name != "posix", reason="it sends signals to a process group")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_workers_end_with_the_sweep(tmp_path, how):
    """The script has no ``__main__`` guard. Its output ends only when no worker holds it open."""
    (tmp_path / "script.py").write_text(ENDLESS)
    command = ["script.py", "sweep", write(tmp_path), "--vary", "grid.co2=1,2", "--workers", "2"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen([sys.executable, *command], cwd=tmp_path, text=True, **options) as run:
        try:
            assert [run.stdout.readline() for _ in range(2)] == ["solving\n"] * 2
            os.killpg(run.pid, getattr(signal, how))
            _, error = run.communicate(timeout=120)
        finally:
            run.kill()
    if how == "SIGINT":
        assert run.returncode == 130
        [said] = [line for line in error.splitlines() if not line.endswith("... Sizing.")]
        assert said.startswith("Interrupted")
    assert (tmp_path / "sweep/sweep.csv").read_text().count("pending") == 2


def test_a_dask_cluster(sweep, monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    serial = sweep("serial", workers=1)
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path / "dask"),
            memory_limit=None,
        ) as cluster,
        distributed.Client(cluster, timeout=120) as client,
    ):
        pids = list(client.run(os.getpid).values())
        killed = kill_after_two_cases(monkeypatch, lambda: pids[0])
        assert sweep("cluster", scheduler=cluster.scheduler_address, workers=4) == serial
        options = {"scheduler": cluster.scheduler_address, "progress": False}
        study = write(tmp_path)
        build, vary = (lambda n: mg.read_study(study)), {"n": [1]}
        table = mg.run_sweep(build, vary, tmp_path / "function", **options)
        assert list(table["status"]) == ["optimal"], table["error"][0]
    assert killed


def test_a_worker_needs_none_of_the_files(tmp_path, monkeypatch):
    study, work = write(tmp_path, technologies={"pv": pv()}), pools.work

    def without_files(*arguments):
        study.unlink()
        (tmp_path / "days.csv").unlink()
        return work(*arguments)

    monkeypatch.setattr(pools, "work", without_files)
    table = mg.run_sweep(study, {"grid.co2": [1]}, tmp_path / "out", progress=False)
    assert table["annual_cost"][0] == pytest.approx(136_800)
    assert str(study) in mg.Result.load(tmp_path / "out" / table["folder"][0]).summary["inputs"]
