"""Every script in ``examples/`` and every Python block of the manual runs.

Code that is still as it was released is left to ``tests/release``, which runs it from the history.
"""

import re
from pathlib import Path

import pytest
from programs import BLOCK, run_blocks, run_script
from release import history

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def as_released(path):
    return history.FILES.get(name_of(path), "")


def has_new_blocks(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return bool(blocks) and blocks != BLOCK.findall(as_released(page))


SCRIPTS = [path for path in EXAMPLES if path.read_text("utf-8") != as_released(path)]
PAGES = [path for path in sorted((ROOT / "docs").rglob("*.md")) if has_new_blocks(path)]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("script", SCRIPTS, ids=name_of)
def test_an_example_runs_and_prints_numbers(script, capsys, monkeypatch):
    run_script(script, capsys, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_blocks_of_a_page_run_in_order(page):
    run_blocks(page.read_text("utf-8"), str(page))


@pytest.mark.parametrize("script", EXAMPLES, ids=name_of)
def test_an_example_asserts_its_result(script):
    assert re.search(r"^ *assert ", script.read_text("utf-8"), re.MULTILINE)


def test_the_readme_shows_an_example_that_runs():
    [(_, shown)] = BLOCK.findall((ROOT / "README.md").read_text("utf-8"))
    script = ROOT / "examples" / "plain_solph_year.py"
    _, code = script.read_text("utf-8").split('"""\n\n', 1)
    assert code.startswith(shown) and "mg.design(" in shown
