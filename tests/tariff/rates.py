"""The reference rates, and what must be waived to bill them as the reference bills do."""

import json

import oemof_mgrid as mg

NAMES = [
    "austin_residential",
    "entergy_ar_pst",
    "georgia_plm11",
    "georgia_tou_eo10",
    "georgia_tou_gsd10",
    "nipsco_724",
    "nsp_a14",
    "peco_gs_ht",
    "pge_e19_secondary",
    "pge_e1_daily_tiers",
    "pnm_3b_tou",
    "sce_gs2_tou_b",
    "south_central_lp1",
    "srp_e36",
    "wallingford_primary_ratchet",
]
WAIVED = {"srp_e36": ["tierunits"], "wallingford_primary_ratchet": ["demandreactivepowercharge"]}


def record(shared, name):
    return json.loads((shared / f"tariffs/rates/{name}.json").read_text())


def rate(shared, name, waive=()):
    return mg.read_tariff(shared / f"tariffs/rates/{name}.json", [*WAIVED.get(name, []), *waive])


def saved(folder, fields, **options):
    (folder / "rate.json").write_text(json.dumps(fields, indent=1))
    return mg.read_tariff(folder / "rate.json", **options)
