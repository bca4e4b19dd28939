"""What the page and the terminal say."""

import html
import re

import pandas as pd
import pytest

import oemof_mgrid as mg
from oemof_mgrid._app.cli.run_text import described
from oemof_mgrid._app.report.html import PERCENT, shown
from oemof_mgrid._app.report.outages import outages
from oemof_mgrid._app.report.overview import cards, purchases
from oemof_mgrid._app.report.verdict import verdict_of


@pytest.fixture
def hospital(site):
    return mg.Result.load(site("hospital"))


def with_keys(result, **keys):
    """The same result, from a study with other critical loads."""
    table = result.tables["assumptions"]
    rows = [row for row in table.to_numpy().tolist() if "critical" not in row[0]]
    result.tables["assumptions"] = pd.DataFrame([*rows, *keys.items()], columns=table.columns)
    return result


def test_a_share_that_falls_short_is_not_the_whole():
    shares = [0.9994, 0.99996, 1 - 1e-12, 1.2]
    assert [shown(share, PERCENT) for share in shares] == ["99.9%", "99.9%", "100.0%", "120.0%"]
    assert shown(0.996, "{:.0%}") == "99%"


def test_a_gap_is_rounded_up_and_a_stall_is_not_early(hospital):
    hospital.summary.update(status="feasible", gap=0.02001, gap_money=2400.0)
    for ended in "stalled", None:
        hospital.summary["ended"] = ended
        reason = verdict_of(hospital).reason
        assert "at most 2,400 USD a year (2.01%)" in reason and "early" not in reason


def test_the_outage_box_gives_no_shorter_time_than_is_survived(hospital):
    hospital.tables["survival"]["share"] = [1, 1, 1, 0.999, 0]
    chance = hospital.tables["reliability"].set_index("hours")["probability"][30]
    assert outages(hospital) == [
        "It serves 80% of the electricity and all heat through the grid outage of 30 h, even if "
        "any one unit fails.",
        "If only the grid fails, it lasts 72 h from 99.9% of all starts. If units fail at random, "
        f"the chance of lasting 30 h is {chance:.2%}.",
    ]


@pytest.mark.parametrize(
    ("keys", "load"),
    [
        ({}, "all load"),
        ({"resilience.critical.heat": "0"}, "all electricity and no heat"),
        ({"resilience.critical": "0.3", "resilience.outages.0.critical": "0.5"}, "50% of the load"),
        ({"resilience.critical.hospital": "0.5"}, "the critical load"),
        ({"nodes.hospital.flexible.0.critical": "0"}, "the critical load"),
    ],
)
def test_the_outage_box_names_the_load_only_where_it_can(hospital, keys, load):
    assert outages(with_keys(hospital, **keys))[0].startswith(f"It serves {load} through")


def test_a_store_of_no_stated_power_shows_what_it_uses(site):
    folder = site("district")
    kw = pd.read_csv(folder / "dispatch.csv").filter(regex="pit_store ->|-> .*pit_store")
    pit, battery, *_ = purchases(mg.Result.load(folder))
    assert (pit.size, pit.power) == ("2,090,000 kWh", f"uses up to {kw.max(axis=None):.0f} kW")
    assert (battery.size, battery.power) == ("100 kW / 200 kWh", "")
    assert not re.search(r"2,090,000 kW\b", (folder / "report.html").read_text("utf-8"))


def test_a_battery_that_stands_by_keeps_the_power_that_was_counted_on(hospital):
    keys = hospital.tables["assumptions"]
    hospital.tables["assumptions"] = keys[~keys["key"].str.endswith("c_rate")]
    hospital.summary["build"][-1]["power_kw"] = 100.0
    assert purchases(hospital)[-1].size == "100 kW / 100 kWh"


def test_the_printed_summary_fits_a_screen(hospital):
    for copies in 1, 5:
        hospital.summary["build"] *= copies
        lines = described(hospital)
        assert len(lines) <= 22 and max(map(len, lines)) <= 80
        assert ("more to build" in " ".join(lines)) is (copies > 1)
    for note in hospital.summary["notes"]:
        assert note[:30] not in " ".join(lines) and note in html.unescape(hospital.html())


def test_no_key_of_the_result_is_shown_raw(hospital):
    page = re.sub(r"(?s)<(script|style).*?</\1>", "", hospital.html())
    text = re.sub("<.*?>", " ", page.partition("<h2>Assumptions")[0]) + " ".join(
        described(hospital)
    )
    assert set(re.findall(r"\w+_\w+", text)) == {"standby_diesel"}  # the user's own name
    assert not re.search(r"(?i)[a-z] kwh\b(?<!kWh)|optimal|\bnan\b|\bNone\b(?<!none)", text)
    assert set(hospital.tables["baseline/design"]["unit"]) == {"kW"}


def test_co2_without_an_emission_factor_is_not_called_zero(hospital):
    keys = hospital.tables["assumptions"]
    assert "No emission factor" not in cards(hospital)[-1].remark
    hospital.tables["assumptions"] = keys[keys["key"] != "fuels.gas.co2"]
    assert cards(hospital)[-1].remark.startswith("No emission factor is given for gas. ")
    hospital.tables["assumptions"] = keys[~keys["key"].str.endswith(".co2")]
    hospital.summary["co2_kg"] = 0.0
    assert "not known. No emission factor is given for gas and the grid" in " ".join(
        described(hospital)
    )
    assert "CO₂, kg" not in hospital.html()


def test_a_payback_that_a_replacement_takes_back_is_explained(hospital):
    hospital.summary["business_case"]["payback_years"] = 20.3
    [card] = [card for card in cards(hospital) if card.label.startswith("Payback")]
    assert card.remark == "For good. It first pays back in year 6, before later purchases"
