"""Do designs hold in pandapower's AC flow, in every hour of the year?

    python benchmarks/ac_limits.py [CASE ...] [--flow exact] [--gap 0.005]

Needs the extras ``test`` and ``pandapower``. The case ``campus`` needs the reference data
beside the checkout.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import pandapower.networks as networks
from ruamel.yaml import YAML

import oemof_mgrid as mg

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
import ac_check  # noqa: E402
import feeders  # noqa: E402


def campus(folder):
    path = ROOT.parent / "shared" / "campus" / "study.yaml"
    if not path.exists():
        return None
    net = ac_check.net_of(YAML(typ="safe").load(path))
    return path, ["series=year.csv", "defaults=ideal"], net, (0.9, 1.1)


def case33bw(folder):
    net = networks.case33bw()
    path = feeders.on_pandapower(folder, net, [7, 13, 17, 24, 29, 32], unit_kw=300, v_min=0.95)
    return path, [], net, (0.95, 1.05)


def cigre_mv(folder):
    net, sites = networks.create_cigre_network_mv(), [f"Bus {n}" for n in (1, 5, 8, 11, 14)]
    return (
        feeders.on_pandapower(folder, net, sites, unit_kw=1000, v_min=0.95),
        [],
        net,
        (0.95, 1.05),
    )


def cigre_lv(folder):
    net, sites = networks.create_cigre_network_lv(), ["Bus R15", "Bus R18", "Bus I2", "Bus C12"]
    return feeders.on_pandapower(folder, net, sites, unit_kw=30, v_min=0.94), [], net, (0.94, 1.05)


def solar_feeder(folder):
    study = feeders.solar_feeder()
    return feeders.write(folder, study), [], ac_check.net_of(study), (0.95, 1.05)


CASES = {case.__name__: case for case in (campus, case33bw, cigre_mv, cigre_lv, solar_feeder)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE")
    parser.add_argument("--flow", default="exact")
    parser.add_argument("--gap", type=float, default=0.0005)
    options = parser.parse_args()
    failed = False
    for name in options.cases:
        with tempfile.TemporaryDirectory() as folder:
            if (case := CASES[name](Path(folder))) is None:
                print(f"{name}: skipped, for the reference data is absent")
                continue
            path, overrides, net, (v_min, v_max) = case
            started = time.perf_counter()
            asked = {"flow": options.flow, "gap": options.gap, "proof": "days", "threads": 1}
            overrides = [*overrides, "finance.analysis=none"]
            result = mg.run_study(path, overrides=overrides, progress=False, **asked)
        seconds, year = time.perf_counter() - started, result.summary["year"]
        loading, low, high = ac_check.extremes(net, result.tables["year/injections"])
        holds = loading <= 100.1 and v_min - 2e-4 <= low and high <= v_max + 2e-4
        failed |= not holds
        print(
            f"{name}: {'holds' if holds else 'FAILS'}, {result.summary['status']}, "
            f"loading {loading:.2f}%, voltage {low:.5f} to {high:.5f} pu, "
            f"year {year['annual_cost']:,.0f}, unserved {year['unserved_kwh']:,.0f} kWh, "
            f"{year['power_flow']['voltages_within_quarter_percent']:.1%} of voltages within "
            f"0.25%, {seconds:.0f} s",
            flush=True,
        )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
