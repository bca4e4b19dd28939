"""The examples in the docstrings of all public names run."""

import doctest
import sys

import pytest

import oemof_mgrid as mg
from oemof_mgrid import components

MAY_HAVE_NONE = {"MgridError", "MgridWarning", "InfeasibleError", "NoSolutionError", "Site"}
"""Only the package makes these. ``Technology`` has the example of a ``Site``."""


@pytest.mark.parametrize("name", [*mg.__all__, "VentedConverter"])
def test_the_examples_of_a_public_name_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public = getattr(mg if name in mg.__all__ else components, name)
    runner = doctest.DocTestRunner(verbose=False)
    for test in doctest.DocTestFinder().find(public, name, sys.modules[public.__module__]):
        runner.run(test)
    assert not runner.failures
    assert runner.tries or name in MAY_HAVE_NONE, "it has no example"
