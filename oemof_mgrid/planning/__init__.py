"""From a graph to a plan: solve, check, refine and solve again, until a solution holds.

The public names are listed in ``__init__.pyi``, and each is imported on first use.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
