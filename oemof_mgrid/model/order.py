"""The sizes in which plant can be ordered."""

from dataclasses import dataclass
from typing import Any

import numpy as np

ORDER_ROWS = "ordered_size"
"""The name of the rows that hold a size to its :class:`Order`."""


@dataclass(frozen=True)
class Order:
    """What may be added to an asset, besides nothing: see :meth:`Program.order`.

    Attributes
    ----------
    module : float
        Any whole number of this size.
    sizes : tuple of float
        Without a ``module``, one of these.
    least : float
        Without either, any size from this on.
    """

    module: float = 0.0
    sizes: tuple[float, ...] = ()
    least: float = 0.0

    def nearest(self, size: Any, most: float = np.inf) -> Any:
        """The nearest that can be ordered, above 0 and if possible up to ``most``."""
        if self.module:
            count = np.minimum(np.round(size / self.module), np.floor(most / self.module + 1e-9))
            return np.maximum(count, 1) * self.module
        if self.sizes:
            sizes = np.array([each for each in self.sizes if each <= most] or self.sizes)
            return sizes[np.abs(np.subtract.outer(size, sizes)).argmin(axis=-1)]
        return np.maximum(size, self.least)
