"""``mgrid check``."""

import subprocess
import sys

from typer.testing import CliRunner

from oemof_mgrid._cli.main import app
from oemof_mgrid._starter.example import write_example


def test_it_prints_what_it_understood(tmp_path):
    study = write_example(tmp_path, "small")
    arguments = ["check", str(study), "--set", "nodes.workshop.electricity=10"]
    printed = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    assert ["workshop", "electricity", "87,600", "10.0"] in map(str.split, printed.splitlines())
    for words in "36 design days", "2 nodes, 1 line", "May build pv at workshop", "is valid":
        assert words in printed


def test_a_bad_study_exits_with_2_and_a_line_for_each_fault(tmp_path):
    study = write_example(tmp_path, "small")
    study.write_text(study.read_text().replace("interest", "intrest").replace("[pv,", "[pw,"))
    command = [sys.executable, "-m", "oemof_mgrid", "check", str(study)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (2, "")
    assert [line.split(", ")[1] for line in done.stderr.splitlines()] == ["line 14", "line 37"]
