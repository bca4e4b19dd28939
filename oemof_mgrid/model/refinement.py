"""A check that a solution must pass, with the change to the program that mends it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from .._types import Array
from .asset import Key
from .dispatch import Dispatch
from .program import Program
from .scope import Scope


class Needs(Enum):
    """What it takes to put a :class:`Violation` right."""

    DISPATCH = auto()
    """A new dispatch. The sizes change only if none fits them."""
    SIZES = auto()
    """A new search over the sizes."""


@dataclass(frozen=True)
class Violation:
    """A fault that a :class:`Refinement` has found.

    Attributes
    ----------
    text : str
        What is wrong, as a sentence. The result gives it as a warning if it cannot be mended.
    steps : array of bool, optional
        The steps whose equations change; by default all. The planner tries to keep the others.
    needs : Needs
        Whether a new dispatch will do.
    sizes : mapping
        Values of the design, by the key of their variable, that this dispatch is first to have.
    """

    text: str
    steps: Array | None = None
    needs: Needs = Needs.DISPATCH
    sizes: Mapping[Key, float] = field(default_factory=dict)


class Refinement:
    """Holds a design to a rule that is not linear, or that has too many rows to state at once.

    The planner solves, calls :meth:`check`, states the program anew with :meth:`refine`, and
    solves again, until no violation is left. Override those two. Each future, and the baseline,
    has a copy of its own, so keep what it learns in its attributes.

    Rows that every valid solution meets leave the bound a true one. If yours rule out more than
    that, say so in :meth:`cures`.

    Examples
    --------
    An engine whose exhaust limits the square of its output, by tangents:

    >>> import numpy as np
    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> from oemof_mgrid.planning import Refinement, Violation
    >>> class Exhaust(Refinement):
    ...     def __init__(self):
    ...         self.points = []
    ...     def check(self, dispatch):
    ...         kw = dispatch.flow(engine, site)
    ...         if (kw**2 <= 60.001**2).all():
    ...             return []
    ...         self.points.append(kw)
    ...         return [Violation("The exhaust is too hot.", kw**2 > 60.001**2)]
    ...     def refine(self, program):
    ...         for kw in self.points:
    ...             tangent = program.flow(engine, site) * (2 * kw) - kw**2
    ...             program.at_most("exhaust", engine, tangent, 60**2)
    >>> es, site = mg.energy_system(mg.Calendar.weighted_days([365])), solph.Bus("site")
    >>> engine = solph.components.Source("engine", outputs={site: solph.Flow(variable_costs=0.1)})
    >>> load = solph.components.Sink("load", inputs={site: solph.Flow(nominal_capacity=100, fix=1)})
    >>> es.add(site, engine, load, mg.GridConnection("grid", site, tariff=mg.Tariff(energy=0.2)))
    >>> result = mg.design(es, refinements=[Exhaust()], progress=False)
    >>> round(result.summary["annual_cost"] / 8760, 2)
    14.0
    """

    linearises = False
    """Whether it changes the equations themselves, so that each search bounds its own model."""

    def check(self, dispatch: Dispatch) -> list[Violation]:
        """Find the faults of a solution, and note what :meth:`refine` needs to mend them."""
        return []

    def confirm(self, dispatch: Dispatch) -> list[Violation]:
        """The same for a check so slow that it waits until all others pass."""
        return []

    def tidy(self, dispatch: Dispatch) -> Array | None:
        """The solution's columns with some waste taken out, if there is any.

        The planner works out peaks and bills for them anew, and keeps them if they cost no more.
        """
        return None

    def scope(self, scope: Scope) -> Scope:
        """Change how the components write their equations."""
        return scope

    def refine(self, program: Program) -> None:
        """Add rows for all that it has learnt so far, to a program that has none of them yet."""

    def restart(self, dispatch: Dispatch) -> None:
        """Prepare a new search that starts from this solution."""

    def cures(self) -> list[str]:
        """What it has ruled out that a real plant could do, in words."""
        return []

    def forget_cures(self) -> None:
        """Allow all that again, for a search that is to give a bound."""

    @property
    def restricts(self) -> bool:
        """Whether it rules out valid dispatches. A search then gives no bound."""
        return bool(self.cures())
