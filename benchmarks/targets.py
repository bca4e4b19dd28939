"""What the runs of speed.py should show, and whether they do."""

from functools import partial

VARIATIONS = ("dear-gas", "cheap-pv", "cheap-battery", "no-pipes", "radial", "chord")
# These are stopped at the cap, which then counts as their time.
RIVALS = ("baseline", "pypsa", "pypsa-year", "district-direct")
EVENTS = ("outage", "n-1")  # played again by events.py
NO_SLOWER = ("linear", "exact", "year", "n-1-linear", "n-1", "feeder-100", "case33bw-year")
AGAINST_THE_RELEASE = ("small", *NO_SLOWER)
# For each site with on/off units: its most time, in runs of small@release, and its widest gap.
SITES = {
    "hotel": (15, 0.015),
    "village": (6, 0.03),
    "factory": (4, 0.01),
    "unit_80": (3, 0.02),
    "unit_100": (3, 0.05),
}
# Of designs that are known to hold, with plant that does not wear.
REFERENCE_COSTS = {"unit_80@ideal": 130_358, "unit_100@ideal": 133_649}
# A figure of the first case over that of the second, and the least or the most that it should be.
RATIOS = [
    ("baseline", "linear", "wall", 60, None),
    ("pypsa", "linear", "wall", 20, None),
    ("pypsa-year", "year", "wall", 30, None),
    ("district-direct", "district", "wall", 10, None),
    *((name, "small@release", "wall", None, most) for name, (most, _) in SITES.items()),
    ("small", "small-single-node", "wall", None, 2),
    *((name, f"{name}@ideal", each, None, 1.3) for name in SITES for each in ("wall", "megabytes")),
    *((name, f"{name}@release", "wall", None, 1) for name in NO_SLOWER),
    ("year", "year@release", "megabytes", None, 0.7),
    ("case33bw-year", "case33bw-year@release", "megabytes", None, 0.5),
    ("year-own-row", "year", "wall", None, 1.5),
    ("town", "year", "wall", None, 3),
    ("town", "year", "megabytes", None, 2),
    ("pareto", "linear", "wall", None, 5),
    *(
        (f"quarter-hours{kind}", f"year{kind}", figure, None, most)
        for kind in ("", "-single-node")
        for figure, most in (("wall", 5), ("megabytes", 4))
    ),
    *((name, "linear", "wall", None, 3) for name in VARIATIONS),
    ("case33bw", "linear", "wall", None, 6),
    ("days-365", "linear", "wall", None, 10),
    ("days-365", "linear", "megabytes", None, 10),
    ("one-thread", "two-threads", "seconds", 1.5, None),
    ("min-load", "linear", "wall", None, 5),
    ("outage", "exact", "wall", None, 5),
    ("exact", "linear", "wall", None, 3),
]
FIGURES = {"wall": "time", "megabytes": "memory", "seconds": "time of the solve"}
MOST_MEGABYTES = {"linear": 2000, "case33bw": 4000}


def _ratio(runs, first, second, figure, least, most):
    text = f"{first} / {second}, {FIGURES[figure]}"
    a, b = runs[first].get(figure), runs[second].get(figure)
    text += f": {a / b:.2f}" if a and b else ""
    text += f" (at least {least})" if least else f" (at most {most})"
    if not (a and b):
        return text, False
    return text, a / b >= least if least else a / b <= most


def _memory(runs, name, most):
    used = runs[name]["megabytes"]
    return f"{name}, memory: {used:,.0f} MB (under {most:,})", used < most


def _gap(name, runs):
    gap, most = runs[name]["gap"], SITES[name][1]
    return f"{name}, gap: {gap:.2%} (at most {most:.1%})", gap <= most


def _cost(name, runs):
    above = runs[name]["annual_cost"] / REFERENCE_COSTS[name] - 1
    return f"{name}, above the reference cost: {above:.2%} (at most 0.5%)", above <= 0.005


def _min_load(runs):
    steps, faults = runs["min-load"]["running_steps"], runs["min-load"]["steps_out_of_range"]
    text = f"min-load: {faults} of {steps} steps of running engines are out of range (none)"
    return text, steps > 0 and faults == 0


def _cables(runs):
    cost, plain = runs["cables"]["annual_cost"], runs["linear"]["annual_cost"]
    built = "; ".join(runs["cables"]["cables"]) or "no upgrade"
    return f"cables: {cost:,.0f} with {built} (at most {plain:,.0f})", cost <= plain


def _events(name, runs):
    return f"{name}, played again: {runs[name]['events'].splitlines()[-1]}", runs[name]["served"]


def _threads(runs):
    one, two = runs["one-thread"]["annual_cost"], runs["two-threads"]["annual_cost"]
    return f"one thread and two: {one:,.2f} and {two:,.2f} (the same)", abs(one - two) < 0.01


def _same_problem(runs):
    """With our engines, PyPSA's optimum lies between our bound and our cost."""
    low, high = runs["lossless"]["lower_bound"], runs["lossless"]["annual_cost"]
    cost = runs["pypsa-check"]["annual_cost"]
    text = f"PyPSA with the engines of lossless: {cost:,.0f} ({low:,.0f} to {high:,.0f})"
    return text, low * (1 - 1e-5) <= cost <= high * (1 + 1e-5)


CHECKS = [
    *(((name,), partial(_gap, name)) for name in SITES),
    *(((name,), partial(_cost, name)) for name in REFERENCE_COSTS),
    (("min-load",), _min_load),
    *(((name,), partial(_events, name)) for name in EVENTS),
    (("cables", "linear"), _cables),
    (("one-thread", "two-threads"), _threads),
    (("pypsa-check", "lossless"), _same_problem),
]


def finished(name, run):
    """Whether it proved its gap. A rival may also have run into the cap, and a site stalled.

    Under the linear flow, a design may overload a line in the exact one, and is then not optimal.
    """
    if run["status"] == "not_converged" and run.get("gap") is not None:
        asked = run.get("options", {})
        linear = (
            asked.get("flow") in ("linear", "paper")
            and run.get("power_flow", {}).get("holds") is False
        )
        return linear and run["gap"] <= asked["gap"] * 1.001
    if (name.partition("@")[0] in SITES or "@typical" in name) and run["status"] == "feasible":
        return True
    return run["status"] == "optimal" or (name in RIVALS and run["capped"])


def verdicts(runs):
    """The text and outcome of each target whose cases were run.

    A case that has not proven its gap meets none, but for the cables: any design shows their worth.
    """

    def judged(names, text, met):
        short = [f"{n}: {runs[n]['status']}" for n in names if not finished(n, runs[n])]
        capped = [f"{n} was stopped at the cap" for n in names if n in RIVALS and runs[n]["capped"]]
        met = met and all(finished(n, runs[n]) for n in names if n != "cables")
        return {"target": "; ".join([text, *short, *capped]), "met": met}

    for first, second, *target in RATIOS:
        if {first, second} <= runs.keys():
            yield judged((first, second), *_ratio(runs, first, second, *target))
    for name, most in MOST_MEGABYTES.items():
        if name in runs:
            yield judged((name,), *_memory(runs, name, most))
    for names, check in CHECKS:
        if set(names) <= runs.keys():
            designed = all(runs[name].get("lower_bound") is not None for name in names)
            yield judged(names, *(check(runs) if designed else (" and ".join(names), False)))
