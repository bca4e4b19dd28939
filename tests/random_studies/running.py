"""Write a draft as a study folder, run it, and check what must hold for any single result."""

import re
import sys
import time
import traceback
import warnings
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import yaml
from oemof import solph

import oemof_mgrid as mg

from . import as_model

DEFAULT_GAP = 0.0005
SHED_KG_PER_KWH = 100  # docs/model.md, Objective
_HIDDEN_BY_PYTHON = (DeprecationWarning, PendingDeprecationWarning, ResourceWarning)
AS_IF_LARGE = {
    "_solver.thresholds.BATCHED": 0,  # an iteration solves only some blocks
    "_solver.batches._FEWEST": 2,
    "_solver.batches._PER_ROOT": 0.8,
    "_solver.thresholds.HEAVY": 0,  # a block keeps only its basis
    "_solver.thresholds.PIECE": 1000,  # presolve takes a few days at a time
    "_solver.thresholds.LONG": 0,  # a year's mixes of units are surveyed on mean days
    "_solver.survey._CHOICES": 1,
    "_solver.mean_days._WORTHWHILE": 1,
}
LARGE_YEAR = {"_solver.thresholds.SMALL": 0}  # the first design is that of picked days
LINKED_DAYS = {"_solver.split._BLOCK_COLUMNS": 0, "_solver.split._SHORTEST_RUN": 1}


@dataclass(frozen=True)
class Fault:
    """``kind`` is the same for faults that probably have one cause."""

    kind: str
    detail: str


@dataclass
class Outcome:
    """One run. ``status`` is the result's, or ``infeasible``, ``no design`` or ``error``.

    ``cost`` is the objective of a design that holds. ``bound`` is what the run claims that no
    design can beat: infinite if it says that there is none.
    """

    name: str
    status: str = "error"
    cost: float | None = None
    bound: float | None = None
    result: mg.Result | None = None
    faults: list = field(default_factory=list)
    seconds: float = 0.0
    may_leave_a_gap: bool = False

    def fault(self, kind, detail):
        self.faults.append(Fault(kind, f"{self.name}: {detail}"))

    def __str__(self):
        return f"{self.name}: {self.status}, cost {self.cost}, bound {self.bound}"


def write(draft, folder, options):
    """A folder that runs on its own, with the command in the study's first line."""
    folder.mkdir(parents=True, exist_ok=True)
    when = draft.steps[["time"]] if "time" in draft.steps else draft.steps
    table = pd.concat([when, pd.DataFrame(draft.plain(draft.series))], axis=1)
    table.to_csv(folder / "series.csv", index=False)
    if draft.has("in_python"):
        (folder / "as_model.py").write_text(Path(as_model.__file__).read_text())
        words = ["python as_model.py .", *(f"{key}={value}" for key, value in options.items())]
    else:
        words = ["mgrid run study.yaml", *(_flag(key, value) for key, value in options.items())]
    text = yaml.safe_dump(draft.plain(draft.study), sort_keys=False, default_flow_style=None)
    (folder / "study.yaml").write_text(f"# {' '.join(filter(None, words))}\n{text}")


def _flag(key, value):
    key = key.replace("_", "-")
    if key == "through":
        return f"# but as a solph.Model of its graph, given to mg.{value}"
    if key == "replay":
        return "" if value else "--no-replay"
    return f"--{key}" if value is True else f"--{key} {getattr(value, 'name', value)}"


def run(draft, folder, **options):
    """Run a draft with its own options and these."""
    options = draft.options | options
    write(draft, folder, options)
    outcome, started = Outcome(folder.name), time.process_time()
    with _watching(outcome), _thresholds(draft):
        try:
            summary = _solve(draft, folder, outcome, options | {"threads": 1, "progress": False})
        except mg.InfeasibleError:
            outcome.status, outcome.bound = "infeasible", float("inf")
            if _surely_feasible(draft):
                outcome.fault("false infeasible", "All load may be shed, or bought.")
        except mg.NoSolutionError as error:
            outcome.status = "no design"
            if time.process_time() - started < options["time_limit"] / 10:
                outcome.fault("gave up", str(error))
        except mg.InputError as error:
            outcome.fault("refused", str(error))
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            kind = f"traceback {type(error).__name__} in {Path(place.filename).stem}.{place.name}"
            outcome.fault(kind, traceback.format_exc())
        else:
            _judge(summary, outcome, options)
    outcome.seconds = time.process_time() - started
    return outcome


def _thresholds(draft):
    stack = ExitStack()
    if draft.has("as_if_large"):
        for name, value in (
            AS_IF_LARGE | (LARGE_YEAR if draft.has("real_year") else LINKED_DAYS)
        ).items():
            stack.enter_context(patch(f"oemof_mgrid.{name}", value))
    return stack


def _surely_feasible(draft):
    limited = draft.has("import_limit", "contract", "network", "co2_cap") or not draft.has("grid")
    firm = draft.has("flexible_demand", "shiftable_load", "fleet")
    sheds = "curtailment_cost" in draft.study and not firm
    return not draft.may_be_infeasible and (sheds or not limited)


def _solve(draft, folder, outcome, options):
    if through := options.pop("through", None):
        study = mg.read_study(folder / "study.yaml")
        shape = {key: options.pop(key) for key in ("flow", "single_node") if key in options}
        options.pop("replay", None)
        model = solph.Model(es := study.energy_system(**shape))
        if through == "design":
            outcome.result = mg.design(model, **options)
            return outcome.result.summary
        solution = mg.solve(model, resilience=es.design_terms.resilience, **options)
    elif draft.has("in_python") and "rolling" in options:
        outcome.result = as_model.solve(folder, **options)
        return outcome.result.summary
    elif draft.has("in_python"):
        solution = as_model.solve(folder, **options)
    else:
        outcome.result = mg.run_study(folder / "study.yaml", **options)
        return outcome.result.summary
    outcome.result = mg.result_of(solution)
    summary = outcome.result.summary
    summary |= {"objective_value": solution.cost}
    summary.setdefault("lower_bound", None)
    summary["notes"].append(solution.note or "")
    if solution.resilience is not None:
        summary["resilience"] = {"critical_load_served": solution.resilience.holds}
    return summary


@contextmanager
def _watching(outcome):
    """Any warning but ours is a fault, and so is a traceback that Python prints and passes over."""
    hook = sys.unraisablehook
    sys.unraisablehook = lambda event: outcome.fault("stray traceback", repr(event.exc_value))
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    finally:
        sys.unraisablehook = hook
    for warning in caught:
        if not issubclass(warning.category, (mg.MgridWarning, *_HIDDEN_BY_PYTHON)):
            place = f"{Path(warning.filename).name}:{warning.lineno}"
            outcome.fault(f"raw {warning.category.__name__}", f"{place}: {warning.message}")


def _judge(summary, outcome, options):
    """Check a result against itself, and note what it claims."""
    status = outcome.status = summary["status"]
    cost, bound = summary["objective_value"], summary["lower_bound"]
    asked, flow = options.get("gap", DEFAULT_GAP), options.get("flow", "exact")
    # With futures, each name is followed by its future in brackets.
    failed = {c["name"].split(" (")[0]: c["detail"] for c in summary["checks"] if not c["passed"]}
    if status == "optimal" and not summary["checks_passed"]:
        outcome.fault("optimal with a failed check", str(failed or summary["warnings"]))
    if flow != "exact":  # the other settings report an overload, but do not correct for it
        failed.pop("limits in exact AC flow", None)
    for name, detail in failed.items():
        outcome.fault(f"check fails: {name}", detail)
    case = summary.get("business_case", {})
    if case.get("npv") is not None:
        worth = case["baseline"]["life_cycle_cost"] - case["life_cycle_cost"]
        if abs(case["npv"] - worth) > 1e-6 * abs(case["life_cycle_cost"]):
            outcome.fault("NPV is not the savings", f"{case['npv']} against {worth}")
        if case["npv"] * case["annual_savings"] < -((1e-9 * case["annual_cost"]) ** 2):
            outcome.fault("NPV and savings differ in sign", str(case))
    if not summary.get("resilience", {}).get("critical_load_served", True):
        outcome.fault("critical load not served", str(summary["resilience"]))
    for text in (*summary["warnings"], *summary["notes"]):
        if re.search(r"\w(Error|Warning)\b", text):
            outcome.fault("error in a note", text)
    if status == "optimal" and (
        bound is None or cost - bound > (asked + 2e-6) * 1.01 * abs(cost) + 1e-9
    ):
        outcome.fault("optimal without proof", f"cost {cost}, bound {bound}")
    error = summary["estimate_error"]
    estimated = bound is not None and "trips is an estimate" in summary["gap_of"]
    if estimated:  # the bound holds only for the costs that the search counted
        cost -= error
        bound -= min(error, 0)
    is_searched = estimated and cost - bound <= (asked + 2e-6) * 1.01 * abs(cost)
    if summary.get("objective") == "co2":
        # The reported bound is on the cost of the cleanest designs; compare what they emit.
        cost = summary["co2_kg"] + SHED_KG_PER_KWH * summary["unserved_kwh"]
        bound = cost * (1 - 2.1 * asked) if status == "optimal" else None
    outcome.cost = None if outcome.faults and failed else cost
    # The bound allows what cures rule out.
    outcome.may_leave_a_gap = bool(summary["cures"]) or is_searched
    outcome.bound = bound
