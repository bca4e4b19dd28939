"""Type aliases shared by all layers."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""A numpy array of any element type."""

Node: TypeAlias = Any
"""An oemof.network node; that package ships no annotations."""
