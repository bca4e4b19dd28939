"""Types from the layers below that a component needs, under a public path."""

from .._errors import Fault
from .._tariff.bill import Bill
from .._types import Array, Node

__all__ = ["Array", "Bill", "Fault", "Node"]
