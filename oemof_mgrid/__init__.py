"""Design of multi-energy microgrids, as an add-on to oemof.solph.

The public names are listed in ``__init__.pyi``. Each is imported on first use, so that
``import oemof_mgrid`` loads neither Pyomo nor pandas. The import also gives Pyomo the solver
``mgrid``, at once or as soon as Pyomo is loaded.
"""

import importlib as _importlib
import typing as _typing

import lazy_loader as _lazy_loader
import wrapt as _wrapt

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def _new_solver(**settings: _typing.Any) -> _typing.Any:
    """Make what ``SolverFactory("mgrid")`` returns, and only now load its code."""
    return _importlib.import_module(".planning.pyomo_solver", __name__).MgridSolver(**settings)


def _register_solver(pyomo_opt: _typing.Any) -> None:
    """Enter the solver in Pyomo's registry."""
    pyomo_opt.SolverFactory.register("mgrid", doc="oemof-mgrid, for solph models")(_new_solver)


_wrapt.register_post_import_hook(_register_solver, "pyomo.opt")
