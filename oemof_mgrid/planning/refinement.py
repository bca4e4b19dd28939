"""What a user's refinement is made of. It lies in ``model``, so that a component can bring one."""

from ..model.refinement import Needs, Refinement, Violation

__all__ = ["Needs", "Refinement", "Violation"]
