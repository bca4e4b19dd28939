"""Import solph, Pyomo and SciPy without the work that a command has no use for."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec


@contextmanager
def quick_imports() -> Iterator[None]:
    """For the imports of a command that builds models.

    Modules stay until the process ends, so the garbage collector need not walk over them, now or
    later.
    """
    gc.disable()
    try:
        _import_bare_scipy()
        yield
    finally:
        gc.freeze()
        gc.enable()


def _import_bare_scipy() -> None:
    """Import SciPy without ``scipy.stats``, which takes a fifth of the start-up.

    Pyomo adds ``scipy.stats`` if it finds SciPy loaded, or sees an ``import scipy``. So Pyomo comes
    first, and SciPy is then loaded straight from its path. Pyomo still loads all that it needs when
    it uses SciPy itself.
    """
    import_module("pyomo.common.dependencies")
    if "scipy" not in sys.modules and (spec := PathFinder.find_spec("scipy")) and spec.loader:
        sys.modules["scipy"] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules["scipy"])
