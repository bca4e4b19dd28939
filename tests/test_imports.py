"""The public names are seen by tools, and nothing heavy is imported before it is needed."""

import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import oemof_mgrid as mg

ROOT = Path(__file__).resolve().parents[1]


def modules_after(code):
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    return set(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split())


def test_the_package_alone_imports_nothing_heavy():
    loaded = modules_after("import oemof_mgrid as mg; assert 'Storage' in dir(mg)")
    assert not loaded & {"numpy", "pandas", "pyomo", "scipy", "pydantic"}


def test_the_command_line_imports_nothing_heavy_before_a_command_runs():
    loaded = modules_after("import oemof_mgrid._app.cli.main")
    assert not loaded & {"pandas", "pyomo", "scipy"}


def test_no_modules_import_in_a_circle():
    """Imports within functions and those for type checkers count too."""
    graph = pytest.importorskip("grimp").build_graph("oemof_mgrid", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # its error names a circle
    assert order.index("oemof_mgrid._app.report.page") < order.index(
        "oemof_mgrid._app.results.result"
    )


def test_every_public_name_is_there():
    assert all(getattr(mg, name).__name__ == name for name in mg.__all__)
    with pytest.raises(AttributeError, match="Storrage"):
        mg.Storrage  # noqa: B018


def test_mypy_knows_every_name_and_finds_a_misspelt_one(tmp_path):
    pytest.importorskip("mypy")
    wrong = ["mg.Storrage(nominal_capcity=1)", "mg.Storage('s', None, nominal_capcity=1)"]
    lines = ["import oemof_mgrid as mg", *wrong, *(f"reveal_type(mg.{n})" for n in mg.__all__)]
    (tmp_path / "user.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", tmp_path / "user.py"]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    assert set(re.findall(r"user.py:(\d+): error", said)) == {"2", "3"}, said
    assert 'has no attribute "Storrage"' in said
    assert 'Unexpected keyword argument "nominal_capcity"' in said
    types = re.findall(r'Revealed type is "(.*)"', said)
    assert len(types) == len(mg.__all__)
    assert "Any" not in types
