"""The random studies that run with every change."""

import pytest

from random_studies.draft import FEATURES
from random_studies.features import draw
from random_studies.properties import PROPERTIES, check, in_turn

TIME_LIMIT = 60
SEEDS = [401, 405, 409, 411, 478, 490, 496, 503, 514, 515, 565]
SEEDS += [568, 572, 632, 638, 658, 691, 486, 424, 444, 566, 414, 2858, 1258, 667]

PINNED = {
    "a penalty": (3, "penalty,grid,pv,demand_charge", "a_mild_penalty"),
    "a penalty that sets the master's unit": (
        2,
        "penalty,grid,pv,battery,heat,fixed_costs,energy_tiers,export",
        "a_mild_penalty",
    ),
    "a penalty that presolve spreads": (
        5,
        "penalty,grid,pv,battery,heat,fixed_costs,energy_tiers,export",
        "a_mild_penalty",
    ),
    "an overload under the linear flow": (
        4,
        "curtailment,grid,pv,network,linear_flow,reactive_power",
        "direct",
    ),
    "loads that presolve reduces to rounding errors": (
        830,
        "real_year,power_scale,pv,engine,network,single_node,carbon_tax",
        "direct",
    ),
    "a given design in a small unit of money": (467, "money_scale,grid", "the_design_given"),
    "an unused shortage source": (3, "in_python,penalty,grid,pv", "a_mild_penalty"),
    "on/off units in a second search": (
        5,
        "grid,engine,min_load,energy_tiers,demand_charge,outage",
        "direct",
    ),
    "trade both ways below a minimum bill": (
        29,
        "grid,pv,battery,energy_tiers,export,minimum_bill,network",
        "direct",
    ),
    "a large site in a small unit of money": (
        8,
        "money_scale,power_scale,grid,pv,fixed_costs,energy_tiers,demand_charge,demand_tiers,"
        "export,network,carbon_tax",
        "direct",
    ),
    "huge limits under a tariff": (
        0,
        "grid,pv,battery,fixed_costs,energy_tiers,export,huge_limits",
        "lower_huge_limits",
    ),
    "a huge limit with a fixed cost": (234, "grid,pv,fixed_costs,huge_limits", "direct"),
    "a direct solve of the exact flow": (
        2,
        "small_gap,curtailment,grid,pv,battery,export,network,reactive_power",
        "direct",
    ),
    "buying or selling beside a huge store": (
        203,
        "grid,battery,time_of_use,export,dear_export,huge_limits",
        "direct",
    ),
    "net metering with huge limits": (
        370,
        "grid,pv,battery,time_of_use,export,net_metering,huge_limits",
        "direct",
    ),
    "an outage at 200 MW": (
        265,
        "power_scale,grid,pv,battery,fixed_costs,export,net_metering,outage",
        "direct",
    ),
    "a given design with on/off units": (245, "engine,min_load", "the_design_given"),
    "a surplus burnt as line loss": (
        437,
        "curtailment,pv,engine,min_load,existing_plant,network",
        "direct",
    ),
    "an excess over the contract below a minimum bill": (
        1301,
        "power_scale,penalty,grid,pv,engine,cooling,energy_tiers,tier_ratchet,export,minimum_bill,"
        "contract",
        "direct",
    ),
    "tiny emission factors": (28, "curtailment,grid,pv,co2_cap,carbon_scale", "scaling_carbon"),
}
"""Studies that once failed: the seed, the features, and the property."""


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_study(seed, tmp_path):
    trial = check(draw(seed), tmp_path, TIME_LIMIT)
    assert not trial.faults, f"python -m tests.random_studies {seed}"


@pytest.mark.parametrize("name", PINNED)
def test_a_study_that_once_failed(name, tmp_path):
    seed, features, tested = PINNED[name]
    draft = draw(seed, features.split(","))
    assert set(draft.features) >= set(features.split(","))
    trial = check(draft, tmp_path, TIME_LIMIT, tested)
    command = f"python -m tests.random_studies {seed} --features {features} --property {tested}"
    assert not trial.faults, command


def test_the_seeds_draw_every_feature_and_property():
    drafts = [draw(seed) for seed in SEEDS]
    drawn = {name for draft in drafts for name in (*draft.features, in_turn(draft))}
    assert drawn == {*FEATURES, *PROPERTIES}, "Add a seed that draws what is missing."
