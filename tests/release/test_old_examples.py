"""The last release's examples and the Python in its manual run unchanged on today's package."""

from pathlib import PurePosixPath

import pytest
from programs import run_blocks, run_script
from release.history import COMMIT, FILES

SCRIPTS = [name for name in FILES if PurePosixPath(name).match("examples/*.py")]
PAGES = [name for name in FILES if name.endswith(".md") and "```python" in FILES[name]]

pytestmark = pytest.mark.skipif(not FILES, reason=f"there is no git history with commit {COMMIT}")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_history_has_the_examples_and_the_manual():
    assert (len(SCRIPTS), len(PAGES)) == (18, 15)


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_released_example_runs(name, tmp_path, capsys, monkeypatch):
    script = tmp_path / name
    script.parent.mkdir()
    script.write_text(FILES[name], "utf-8")
    run_script(script, capsys, monkeypatch)


@pytest.mark.parametrize("name", PAGES)
def test_the_blocks_of_a_released_page_run(name):
    run_blocks(FILES[name], f"{COMMIT}:{name}")
