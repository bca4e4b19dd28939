"""Hand a solph model to another solver as it stands, with its SOS sets and nonlinear rows."""

from dataclasses import replace

from .._errors import InfeasibleError, NoSolutionError
from .._solver.control import Control
from .._solver.direct import UNBOUNDED
from .._solver.other import note_on, run_solver
from ..components.behaviour import Behaviour
from ..model.scope import Scope
from .goal import Goal
from .model_source import ModelSource
from .plan import BoundOf, Ending, Future, Plan, Proof


def hand_over(source: ModelSource, solver: str, gap: float, control: Control) -> Plan:
    """Solve the source's model once. No refinement follows, so the AC flow is not the exact one."""
    control.say(f"Handing the model as it stands to {solver}.")
    run = run_solver(solver, source.model, 0.9 * gap, control)
    if not run.found:
        control.check()
        raise _failure(solver, run.ending)
    dispatch = source.read(Scope())
    cost = Goal().value(dispatch)
    if source.sign < 0:  # the claim is then on the wrong side of the objective
        run = replace(run, claimed_bound=-float("inf"))
    faults = (text for n in dispatch.nodes(Behaviour) for text in n.unrefined_warnings(dispatch))
    note = "The model went to the solver as it stands, without the exact flow or other corrections."
    proof = Proof(
        bound=run.bound(cost, gap, is_mip=True),
        bound_of=BoundOf.NO_LOAD if dispatch.program.networks else BoundOf.STATED,
        method=f"direct ({solver})",
        note=f"{note} {note_on(solver)}".strip(),
        faults=tuple(faults),
        ended=Ending.TIME_LIMIT if run.gap is None else Ending.PROVEN,
    )
    return Plan([Future(source)], Goal(), [replace(dispatch, objective=cost)], proof)


def _failure(solver: str, ending: str) -> NoSolutionError:
    """The error for a solver that has ended without a solution."""
    if ending == "infeasible":
        return InfeasibleError(f"The solver {solver} finds that no design meets all constraints.")
    if ending == "unbounded":
        return NoSolutionError(UNBOUNDED)
    return NoSolutionError(f"The solver {solver} ended as '{ending}', without a solution.")
