"""The manual builds, and agrees with the commands, the public names and the result files."""

import json
import re
import shlex
import subprocess
import sys

import pytest
import studies
import typer
from manual import DOCS, ROOT, blocks

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import app

COMMANDS = typer.main.get_command(app).commands


def command_lines():
    for place, block in blocks("console|bash|sh|shell"):
        for line in block.replace("\\\n", " ").splitlines():
            if (line := line.removeprefix("$ ")).startswith("mgrid "):
                yield pytest.param(re.split(r" [>|&]", line)[0], id=place)


def quoted(page):
    return set(re.findall(r"`([^`\n]+)`", (DOCS / page).read_text("utf-8")))


def test_the_site_builds_without_warnings_and_runs_the_notebook(tmp_path):
    pytest.importorskip("sphinx")
    pytest.importorskip("myst_nb")
    site = tmp_path / "site"  # the notebook's outputs go beside it
    command = [sys.executable, "-m", "sphinx", "-W", "--keep-going", "-q", DOCS, site]
    built = subprocess.run(command, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr
    reference = (site / "reference.html").read_text("utf-8")
    assert [name for name in mg.__all__ if f'id="oemof_mgrid.{name}"' not in reference] == []
    notebook = (site / "tutorial_notebook.html").read_text("utf-8")
    assert "Capital after grants" in notebook and notebook.count("<img") >= 2


@pytest.mark.parametrize("line", list(command_lines()))
def test_a_command_of_the_manual_parses(line):
    _, name, *arguments = shlex.split(line, comments=True)
    if name in ("--help", "--version"):
        assert not arguments
    elif "--help" in arguments:
        assert name in COMMANDS
    else:
        assert COMMANDS[name].make_context(name, arguments).args == []


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\(docs/(\w+\.\w+)", (ROOT / "README.md").read_text("utf-8")))
    assert {page.name for page in [*DOCS.glob("*.md"), *DOCS.glob("*.ipynb")]} - linked == {
        "index.md"
    }


def test_the_gallery_names_every_script():
    assert {script.name for script in ROOT.glob("examples/*.py")} - quoted("examples.md") == set()


def test_the_commands_page_has_every_command_and_flag_and_no_other():
    spans = quoted("commands.md")
    named = {span.split()[1] for span in spans if re.match(r"mgrid [a-z]", span)}
    assert named == set(COMMANDS)
    options = [option for command in COMMANDS.values() for option in command.params]
    flags = {f for o in options for f in (*o.opts, *o.secondary_opts) if f.startswith("--")}
    assert set(re.findall(r"--[a-z-]+", " ".join(spans))) == flags | {"--help", "--version"}


def test_ci_runs_the_test_command_of_the_readme():
    [command] = re.findall(r"python -m pytest.*", (ROOT / "README.md").read_text("utf-8"))
    assert f"step {command}\n" in (ROOT / ".ci" / "run").read_text("utf-8")


def test_the_architecture_page_names_every_package_and_only_files_that_exist():
    source = ROOT / "oemof_mgrid"
    packages = "_", "components", "model", "planning"
    named = {span for span in quoted("architecture.md") if span.startswith(packages)}
    assert [name for name in named if not (source / name).exists()] == []
    assert {path.parent.name for path in source.glob("*/__init__.py")} - named == set()


def keys_in(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys_in, value.values()))
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()


def test_the_results_page_has_every_file_key_and_column_of_a_result(tmp_path):
    line = {"from": "pcc", "to": "site", "length_m": 500, "max_current_a": 5}
    engine = {"type": "chp", "fuel": "gas", "unit_kw": 50, "efficiency": 0.1, "lifetime": 10}
    study = studies.write(
        tmp_path,
        fuels=studies.GAS,
        technologies={
            "engine": engine | {"cost_per_kw": 500, "max_units": 2},
            "pv": studies.pv(cost_per_kw=9000),
        },
        nodes={"pcc": {}, "site": {"electricity": "load", "build": "all"}},
        grid=studies.GRID | {"node": "pcc"},
        network={"nominal_kv": 10, "lines": [line | {"r_ohm_per_km": 1, "x_ohm_per_km": 0.1}]},
    )
    out, spans = tmp_path / "out", quoted("results.md")
    result = mg.run_study(study, out, progress=False)
    files = {path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file()}
    assert {"power_flow.csv", "limits.csv", "break_even.csv", "baseline/bills.csv"} <= files
    assert files - spans == set()

    summary = json.loads((out / "summary.json").read_text("utf-8"))
    assert f"**format {summary['format']}**" in (DOCS / "results.md").read_text("utf-8")
    inner = keys_in([summary[key] for key in ("costs", "checks", "power_flow", "build")])
    assert (set(summary) | inner) - spans == set()
    assert set(summary["business_case"]) - spans - quoted("decision.md") == set()
    assert {check["name"] for check in summary["checks"]} - quoted("audit.md") == set()

    patterns = [re.sub(r"<\w+>", ".+", re.escape(span)) for span in spans if "<" in span]
    columns = {column for table in result.tables.values() for column in table} - spans
    columns -= set(result.tables["read/origins"]["name"])  # the user's names
    assert [c for c in columns if not any(re.fullmatch(p, c) for p in patterns)] == []
