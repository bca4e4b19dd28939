"""What must hold between two runs.

Every comparison rests on one rule: no run's lower bound may be above the cost of a design that
another run has found and that is open to it. As each ``optimal`` run is within its gap of its own
bound, two such runs of one study then agree within the gap. "Infeasible" is an infinite bound.
"""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from oemof_mgrid._finance import annuity

from .draft import Draft, Quantity, generator
from .features.goals import CARBON
from .features.grid import MEAN_KW
from .features.site import HIGHEST_PENALTY, MONEY, POWER
from .running import DEFAULT_GAP, Fault, Outcome, run
from .unbuilt import an_offer_that_is_not_built
from .units import in_other_units

ROUNDING = 1e-5
"""Of the cost. The costs that break ties are a millionth for each kWh, beside prices of 0.1."""


@dataclass
class Trial:
    """A study, its runs, each in a subfolder of ``folder``, and all that was found wrong."""

    draft: Draft
    folder: Path
    time_limit: float
    tested: str = ""
    outcomes: list = field(default_factory=list)
    faults: list = field(default_factory=list)

    @property
    def default(self) -> Outcome:
        return self.outcomes[0]

    def run(self, name, draft=None, **options):
        draft = (draft or self.draft).copy()
        if self.outcomes:
            draft.study["finance"]["analysis"] = "none"
            draft.study.pop("alternatives", None)
        draft.study |= options.pop("keys", {})
        outcome = run(draft, self.folder / name, time_limit=self.time_limit, **options)
        self.outcomes.append(outcome)
        self.faults += outcome.faults
        return outcome

    def no_dearer(self, wider, narrower, kind):
        """All designs of ``narrower`` are open to ``wider``, at no higher cost."""
        if wider.bound is None or narrower.cost is None:
            return
        if wider.bound > narrower.cost + self._allowance(wider, narrower):
            what = "false infeasible" if wider.status == "infeasible" else "false bound"
            self.faults.append(Fault(f"{what} ({kind})", f"{wider}\n{narrower}"))

    def same(self, other, kind, factor=1.0):
        """``other`` is the default run's study, with an objective ``factor`` times as high."""
        cost, bound = (None if v is None else v / factor for v in (other.cost, other.bound))
        other = replace(other, cost=cost, bound=bound)
        self.no_dearer(self.default, other, kind)
        self.no_dearer(other, self.default, kind)

    def _allowance(self, *outcomes):
        draft, scale = self.draft, self.draft.scale
        kwh = MEAN_KW * 24 * draft.days * scale.power
        least_co2 = draft.has("least_co2")
        usual = kwh * (0.4 if least_co2 else 0.1 * scale.money)
        size = max(usual, *(abs(o.cost) for o in outcomes if o.cost is not None))
        exact = draft.options.get("flow") == "exact" or draft.has("heat_network")
        if not exact or draft.has("single_node"):
            return ROUNDING * size
        # The exact flow is nonconvex. Each run bounds the model linearised about its own design,
        # and accepts losses that are 1% off and a cable that is 0.07% over its rating.
        # Where load is shed, that slack is worth its penalty.
        shed = any(o.result is not None and o.result.summary["unserved_kwh"] for o in outcomes)
        penalty = draft.plain(draft.study.get("curtailment_cost", 0)) * (shed and not least_co2)
        return 0.001 * max(size, min(0.2 * kwh * penalty, 20 * size))


PROPERTIES = {}


def holds(when=lambda draft: True):
    """Register ``function(trial, draft)``, which changes the draft and compares the results."""

    def register(function):
        PROPERTIES[function.__name__] = (function, when)
        return function

    return register


def check(draft, folder, time_limit, only=None):
    """Run a study by default and directly, and test one property: ``only``, or the seed's."""
    trial = Trial(draft, Path(folder), time_limit)
    default = trial.run("default")
    direct = trial.run(
        "direct", method="direct", **({"gap": 0.05} if _switched_year(draft) else {})
    )
    trial.same(direct, "direct")
    if only != "direct" and default.status != "error" and not _stopped(default):
        trial.tested = only or in_turn(draft)
        function, when = PROPERTIES[trial.tested]
        if when(draft):
            function(trial, replace(draft.copy(), rng=generator(draft.seed, trial.tested)))
    for outcome in trial.outcomes:
        # Only a direct solve need not end by itself. But the limit is on the clock, so on a busy
        # machine any run can reach it with little CPU time.
        in_time = outcome.seconds < time_limit / 2
        cut_short = _stopped(outcome) and (outcome.name.startswith("direct") or in_time)
        if _unproven(outcome, draft) and not cut_short:
            kind = "stalls" if _stopped(outcome) else f"ends {outcome.status}"
            trial.faults.append(Fault(kind, f"{outcome}\n{direct}"))
    return trial


def in_turn(draft):
    """The name of the property that a seed tests."""
    names = [name for name, (_, when) in PROPERTIES.items() if when(draft)]
    first = [name for name in ("over_the_year", "close_designs") if name in names]
    return first[0] if first else names[draft.seed % len(names)]


def _stopped(outcome):
    return outcome.status in ("time_limit", "no design")


def _switched_year(draft):
    """Whether it has more on/off decisions than any search could prove the best of."""
    return draft.has("real_year") and draft.has("min_load")


def _unproven(outcome, draft):
    """Whether a run ends without a proof, though nothing that it reports stands in the way."""
    if outcome.status in ("optimal", "infeasible", "error") or outcome.faults:
        return False
    if outcome.result is None:
        return True
    summary = outcome.result.summary
    if outcome.status == "feasible" and _switched_year(draft):
        return summary["ended"] != "stalled" or summary["gap"] is None
    # A failed check that is no fault is an overload under a flow setting that allows it. After a
    # cure for wasted energy, the bound is that of a model that could still waste it.
    return summary["checks_passed"] and not outcome.may_leave_a_gap


@holds()
def scaling_money(trial, s):
    penalty = s.plain(s.study.get("curtailment_cost", 0)) / s.scale.money
    money = s.pick(
        *(m for m in MONEY if m != s.scale.money and m * penalty <= HIGHEST_PENALTY * 1.1)
    )
    factor = 1 if s.has("least_co2") else money / s.scale.money
    trial.same(trial.run("other_money", s.copy(money=money)), "money", factor)


@holds(lambda s: not s.has("heat_network"))  # friction does not scale
def scaling_power(trial, s):
    power = s.pick(*(p for p in POWER if p != s.scale.power))
    trial.same(trial.run("other_power", s.copy(power=power)), "power", power / s.scale.power)


@holds(lambda s: s.has("co2_cap") and not s.has("least_co2"))  # there, a kWh shed counts as 100 kg
def scaling_carbon(trial, s):
    priced = s.has("carbon_tax", "weighted_objective", "futures")  # at no more than 1e12
    least = s.scale.money * 1e-12 if priced else 0
    carbon = s.pick(*(c for c in CARBON if c != s.scale.carbon and c >= least))
    trial.same(trial.run("other_carbon", s.copy(carbon=carbon)), "carbon")


@holds()
def reordering(trial, s):
    """Of all mappings, the lines and their ends, the demand rules, and the design days."""

    def backwards(value):
        if isinstance(value, dict):  # but a converter is sized by the first of its outputs
            return {k: value[k] if k == "outputs" else backwards(value[k]) for k in reversed(value)}
        return [backwards(item) for item in value] if isinstance(value, list) else value

    s.study = backwards(s.study)
    lines = s.study.get("network", {}).get("lines", [])
    for link in (*lines, *s.study.get("pipes", ())):
        link["from"], link["to"] = link["to"], link["from"]
    lines.reverse()
    if s.has("grid"):
        s.tariff.get("demand", []).reverse()
    if s.has("design_days"):  # months keep their order, which ratchets and credits follow
        day = (s.steps["hour"] == 0).cumsum()
        order = s.steps.assign(day=-day).sort_values(["month", "day", "hour"]).index
        s.steps = s.steps.loc[order].reset_index(drop=True)
        s.series = {k: replace(v, value=v.value[order]) for k, v in reversed(s.series.items())}
    trial.same(trial.run("reordered", s), "order")


def _offers(s):
    """Those that can go without leaving a study that is rightly refused."""
    plant = [
        p for p in s.offers if p[0] == "nodes" and p[-1] in ("engine", "battery", "pv", "wind")
    ]
    last_unit = plant if s.has("lose_any_unit") and len(plant) == 1 else []
    piped = [p for p in s.offers if p[-1] == "engine" and "pipes" in s.study]
    return [path for path in s.offers if path not in (*last_unit, *piped)]


@holds(_offers)
def an_offer_less(trial, s):
    path = s.pick(*_offers(s))
    del s.parent(path)[path[-1]]
    network = s.study.get("network", {})
    if "candidate_lines" not in network and "replaces" not in network.get("cable_offers", {}).get(
        "big", {}
    ):
        network.pop("cable_offers", None)  # an offer that no line can use is refused
    trial.no_dearer(trial.default, trial.run(f"without_{path[-1]}", s), "offer")


holds(lambda s: not s.has("in_python"))(an_offer_that_is_not_built)


holds(lambda s: s.has("in_python"))(in_other_units)


@holds(lambda s: s.limits)
def a_relaxed_limit(trial, s):
    path = s.pick(*s.limits)
    s.parent(path)[path[-1]] *= s.limits[path]
    trial.no_dearer(trial.run(f"relaxed_{path[-1]}", s), trial.default, "limit")


@holds(lambda s: s.has("penalty") and not s.has("least_co2"))
def a_mild_penalty(trial, s):
    """It costs no more, and the same if nothing is shed. Any solver gets the mild one right."""
    s.study["curtailment_cost"] = Quantity(min(s.study["curtailment_cost"].value, 300), money=1)
    mild = trial.run("mild_penalty", s)
    trial.no_dearer(mild, trial.default, "penalty")
    if mild.result is not None and not s.has("futures", "stages"):
        dispatch = mild.result.tables["dispatch"]
        if not dispatch.filter(regex="(unserved|shortage) ->").to_numpy().any():
            trial.no_dearer(trial.default, mild, "penalty")


@holds(lambda s: s.has("huge_limits"))
def lower_huge_limits(trial, s):
    """At a thousand times the site's load, they still do not bind."""
    trial.same(trial.run("lower_limits", s.copy(huge=1e5 * s.scale.power)), "huge limits")


@holds(lambda s: not s.has("in_python", "least_co2") and "resilience" not in s.study)
def the_design_given(trial, s):
    """Operating the design that was found costs what was said."""
    if trial.default.cost is None:
        return
    (folder := trial.folder / "given").mkdir(parents=True)
    tables = trial.default.result.tables
    tables.get("schedule", tables["design"]).to_csv(folder / "design.csv", index=False)
    given = trial.run("given", s, fix=folder / "design.csv")
    trial.same(given, "given design")


def _chosen_by_npv(s):
    bound = s.has("in_python", "futures", "stages", "real_year", "single_node")
    return s.has("owners_money") and not bound and not {"resilience", "objective"} & set(s.study)


@holds(_chosen_by_npv)
def no_better_design_nearby(trial, s):
    """No design within 10% in each size has a net present value higher by more than the gap."""
    s.study["finance"]["analysis"] = "quick"
    best = run(s, trial.folder / "best", time_limit=trial.time_limit)
    trial.faults += best.faults
    if best.bound is None or best.cost is None:
        return
    case = best.result.summary["business_case"]
    for n in range(3):
        (folder := trial.folder / f"nearby_{n}").mkdir(parents=True)
        _moved(s, best.result).to_csv(folder / "design.csv", index=False)
        near = run(s, folder, time_limit=trial.time_limit, fix=folder / "design.csv")
        if near.result is None or not near.result.summary["checks_passed"]:
            continue  # it cannot serve the load
        trial.faults += near.faults
        own = near.result.summary["business_case"]
        if own["capital_cost"] > s.plain(s.study["finance"].get("capital_limit", math.inf)):
            continue
        gain, gaps = case["life_cycle_cost"] - own["life_cycle_cost"], case["gap_money"]
        if own["npv"] is not None and case["npv"] is not None:
            gain, gaps = own["npv"] - case["npv"], gaps + case["baseline"]["gap_money"]
        yearly = gain * annuity(case["interest"], case["horizon_years"])
        if yearly > gaps + trial._allowance(best, near):
            trial.faults.append(Fault("a design nearby has a higher NPV", f"{best}\n{near}"))


def _moved(s, result):
    """The design with about half of its sizes moved, within the limits of each."""
    design = result.tables["design"].copy()
    for row in design.itertuples():
        if (offer := s.study["technologies"].get(row.technology)) is None or "unit_kw" in offer:
            continue
        if any(key.startswith(("module_", "sizes_")) for key in offer):
            continue  # a size nearby could not be ordered
        offer = s.plain(offer | s.nodes[row.node]["build"][row.technology])
        unit = next(unit for unit in ("kwh", "m3", "kw") if f"cost_per_{unit}" in offer)
        least = max(offer.get(f"existing_{unit}", 0), offer.get(f"min_{unit}", 0))
        most = row.capacity if s.has("roof") and "m2_per_kw" in offer else offer[f"max_{unit}"]
        if row.capacity >= least and s.maybe(0.6):
            size = row.capacity * s.pick(0.9, 1.1, s.between(0.9, 1.1))
            design.loc[row.Index, "capacity"] = min(max(size, least), most)
    return design


@holds(lambda s: s.has("real_year"))
def over_the_year(trial, s):
    """Its first design, and one sized on averaged days, cost no less over the year than its bound.

    The first design holds, and runs without foresight too.
    """
    forecast = s.pick("persistence", "noise")
    first = trial.run("first_design", s, proof="days", rolling=forecast, controller=True)
    first.may_leave_a_gap = True
    _judge_operation(trial, first, s)
    trial.no_dearer(trial.default, first, "first design")
    trial.no_dearer(first, trial.default, "first design")
    if s.has("least_co2", "stages", "paper_flow") or "resilience" in s.study:
        return
    averaged = trial.run("averaged_days", s, replay=False)
    averaged.may_leave_a_gap |= s.has("min_load")
    if averaged.cost is not None and not s.has("capital_limit", "co2_cap"):
        (folder := trial.folder / "given").mkdir(parents=True)
        averaged.result.tables["design"].to_csv(folder / "design.csv", index=False)
        given = run(s, folder, time_limit=trial.time_limit, fix=folder / "design.csv")
        trial.no_dearer(trial.default, given, "averaged days")


@holds(lambda s: s.has("chronological"))
def without_foresight(trial, s):
    """By rules and with a rolling horizon, from the system itself or from its ``solph.Model``."""
    forecast = s.pick("persistence", "noise", "perfect")
    _judge_operation(trial, trial.run(forecast, s, rolling=forecast, controller=True), s)


def _judge_operation(trial, outcome, s):
    """The replay and each rule are there, and hold."""
    if outcome.status not in ("optimal", "feasible"):
        return
    summary = outcome.result.summary
    cut_short = any("controller is incomplete" in note for note in summary["notes"])
    if (cut_short or "rolling" not in summary) and outcome.seconds < trial.time_limit / 10:
        trial.faults.append(Fault("no replay", f"{outcome}: {summary['notes']}"))
    if "rolling" in summary:
        _judge_replay(trial, outcome, s, "rolling", summary["rolling"])
    for found in summary.get("controller", {}).get("rules", ()):
        _judge_replay(trial, outcome, s, found["rule"], found)


def _judge_replay(trial, outcome, s, name, found):
    """It passes its audit, and cannot beat the bound unless it sheds what may not be shed."""
    summary = outcome.result.summary
    # Its network is linearised only once, and it cures wasted energy only in stores.
    spared = ["limits in exact AC flow", "no invented losses", "no circulating heat"]
    spared += ["limits on sums", "reserves for events"]  # a rule may miss them, and says so
    for check in found["checks"]:
        if not check["passed"] and check["name"] not in spared and not found["firm_unserved_kwh"]:
            trial.faults.append(Fault(f"{name} fails: {check['name']}", check["detail"]))
    clean = all(check["passed"] for check in found["checks"]) and not found["firm_unserved_kwh"]
    bounded = outcome.bound is not None and summary["objective"] == "cost"
    if clean and bounded and not s.has("outage", "lose_any_unit", "lose_any_line"):
        cost = summary["objective_value"] + found["extra_cost"]
        trial.no_dearer(outcome, replace(outcome, cost=cost), name)


@holds(lambda s: not s.has("in_python", "futures", "stages", "real_year"))
def its_graph_in_solph(trial, s):
    """Then solph writes the rows of the stock nodes. ``mg.solve`` knows only one year's cost."""
    financed = s.has("owners_money", "capital_limit", "falling_prices")
    through = "design" if "objective" in s.study or financed else s.pick("solve", "design")
    trial.same(trial.run("in_solph", s, through=through), "solph.Model")


@holds(lambda s: s.has("alternatives"))
def close_designs(trial, s):
    """An alternative costs what was said. No direct solve finds one beyond the proven ranges."""
    result, asked = trial.default.result, s.study["alternatives"]
    if trial.default.status != "optimal" or "ranges" not in result.tables:
        return
    ranges, last = result.tables["ranges"], result.tables["alternatives"].iloc[-1]
    (folder := trial.folder / "given").mkdir(parents=True)
    result.tables[last["file"].removesuffix(".csv")].to_csv(folder / "design.csv", index=False)
    given = trial.run("given", s, fix=folder / "design.csv")
    given.may_leave_a_gap = True
    said = trial.default.cost + last["extra"] * abs(trial.default.cost)
    allowed = trial._allowance(given, trial.default) + 2 * DEFAULT_GAP * abs(said)
    if last["extra"] > asked["margin"] or given.cost is None or given.cost > said + allowed:
        trial.faults.append(Fault("false alternative", f"It was said to cost {said}.\n{given}"))
    narrower = {"alternatives": {"count": 1, "margin": 0.9 * asked["margin"]}}
    direct = trial.run("direct_ranges", s, method="direct", keys=narrower)
    if direct.status == "optimal" and trial.default.bound and "ranges" in direct.result.tables:
        found = direct.result.tables["ranges"]
        slack = 1e-3 * found["most_found"] + 1e-3
        below = found["least_found"] < ranges["at_least"] - slack
        if (beyond := below | (found["most_found"] > ranges["at_most"] + slack)).any():
            trial.faults.append(Fault("false range", f"{ranges[beyond]}\n{found[beyond]}"))
