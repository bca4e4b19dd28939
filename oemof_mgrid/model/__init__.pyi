# The public names. Editors and type checkers read this file, and so does __init__.py.

from .asset import Asset as Asset
from .basics import Array as Array
from .basics import Bill as Bill
from .basics import Fault as Fault
from .basics import Node as Node
from .declarations import Commitment as Commitment
from .declarations import Link as Link
from .declarations import Target as Target
from .declarations import Trade as Trade
from .declarations import Units as Units
from .dispatch import Dispatch as Dispatch
from .expression import Expr as Expr
from .expression import add as add
from .graph import Graph as Graph
from .names import name_of as name_of
from .order import Order as Order
from .program import Program as Program
from .refinement import Needs as Needs
from .refinement import Refinement as Refinement
from .refinement import Violation as Violation
from .scope import Scope as Scope
from .wear import Replacement as Replacement
