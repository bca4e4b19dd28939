"""Run an example script, or the Python blocks of a page of the manual, as a user would."""

import re
import runpy
from contextlib import contextmanager
from textwrap import dedent

import pytest

OPTIONAL = {"PySAM"}
BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


@contextmanager
def skipping_without_extras():
    try:
        yield
    except Exception as error:
        for cause in error, error.__cause__, error.__context__:
            if isinstance(cause, ModuleNotFoundError) and cause.name in OPTIONAL:
                pytest.skip(f"the optional package {cause.name} is not installed")
        raise


def run_script(script, capsys, monkeypatch):
    """Run a script, which asserts its own result, and check that it prints numbers."""
    monkeypatch.setattr("sys.argv", [str(script)])
    with skipping_without_extras():
        runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed)
    assert not re.search(r"\bnan\b", printed)


def run_blocks(text, name):
    """Run the Python blocks of a page in order, in one namespace."""
    namespace = {"__name__": "__main__"}
    blocks = list(BLOCK.finditer(text))
    assert len(blocks) == text.count("```python"), "a block is not closed as it was opened"
    with skipping_without_extras():
        for block in blocks:
            padding = "\n" * text.count("\n", 0, block.start(2))  # tracebacks name the page's line
            exec(compile(padding + dedent(block[2]), name, "exec"), namespace)
