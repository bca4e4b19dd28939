"""How a design is to be found."""

from dataclasses import dataclass
from typing import Any

from .._solver.other import find_solver
from ..components.ac.settings import FLOW_SETTINGS
from ..components.arguments import Arguments
from ..model.refinement import Refinement

_METHODS = ("auto", "direct")


@dataclass(frozen=True)
class Options:
    """The flags of ``mgrid run``."""

    single_node: bool = False
    flow: str = "exact"
    method: str = "auto"
    gap: float = 0.0005
    time_limit: float | None = None
    threads: int | None = None
    replay: bool = True
    solver: str | None = None
    proof: str = "year"

    def check(self, solver_here: bool = True) -> None:
        """Raise InputError unless they are valid, and their solver is here if it must be."""
        with Arguments("options") as check:
            check.number("gap", self.gap, high=1)
            if self.time_limit is not None:
                check.number("time_limit", self.time_limit, above=True)
            if self.threads is not None:
                check.number("threads", self.threads, 1, 1024, whole=True)
            message = f"{self.method!r} is not known"
            check.require(self.method in _METHODS, "method", message, "Use auto or direct.")
            cure = f"Choose from: {', '.join(FLOW_SETTINGS)}."
            check.require(self.flow in FLOW_SETTINGS, "flow", f"{self.flow!r} is not known", cure)
            known = self.proof in ("year", "days")
            message = f"{self.proof!r} is not known"
            check.require(known, "proof", message, "Use year or days.")
            fits = self.solver is None or self.method == "direct"
            check.require(fits, "solver", "The decomposition needs HiGHS", "Add --method direct.")
        if self.solver is not None and solver_here:
            find_solver(self.solver)


def check_refinements(call: str, refinements: Any) -> None:
    """Raise InputError unless they are a list of refinements."""
    with Arguments(call) as check:
        listed = isinstance(refinements, list | tuple)
        known = listed and all(isinstance(each, Refinement) for each in refinements)
        cure = "Pass [MyCheck()], where MyCheck is derived from oemof_mgrid.planning.Refinement."
        check.require(known, "refinements", "Not a list of refinements", cure)
