"""Import solph, Pyomo and SciPy without the work that a command has no use for."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quick_imports() -> Iterator[None]:
    """For the imports of a command that builds models. It changes the whole process.

    Pyomo hooks the import of SciPy, to load ``scipy.stats`` and all that it needs. Without the
    hook it does so when it first uses SciPy itself. Modules stay until the end, so the garbage
    collector need not walk over them, now or later.
    """
    gc.disable()
    try:
        from pyomo.common import dependencies

        finder = getattr(dependencies, "DeferredImportCallbackFinder", None)
        getattr(finder, "_callbacks", {}).pop("scipy", None)
        yield
    finally:
        gc.freeze()
        gc.enable()
