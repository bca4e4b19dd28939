# The public names. Editors and type checkers read this file, and so does __init__.py.

from .plan import BoundOf as BoundOf
from .plan import Ending as Ending
from .plan import Plan as Plan
from .plan import Proof as Proof
from .refinement import Needs as Needs
from .refinement import Refinement as Refinement
from .refinement import Violation as Violation
