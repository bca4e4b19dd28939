"""The examples in the docstrings of all public names run."""

import doctest
import sys

import pytest

import oemof_mgrid as mg

MAY_HAVE_NONE = {"MgridError", "MgridWarning", "InfeasibleError", "NoSolutionError", "Site"}
"""Only the package makes these. ``Technology`` has the example of a ``Site``."""


@pytest.mark.parametrize("name", mg.__all__)
def test_the_examples_of_a_public_name_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public, runner = getattr(mg, name), doctest.DocTestRunner(verbose=False)
    for test in doctest.DocTestFinder().find(public, name, sys.modules[public.__module__]):
        runner.run(test)
    assert not runner.failures
    assert runner.tries or name in MAY_HAVE_NONE, "it has no example"
