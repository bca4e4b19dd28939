"""A pandapower line, transformer or switch in a study's keys, without its two ends."""

from math import hypot
from typing import Any

from .pandapower_file import ElementRow

_NO_LIMIT_KA = 999
"""Cases that come from MATPOWER write 99999 kA for a line without a rating."""


def _derating(row: ElementRow) -> float:
    return row.number("df", 1) * row.number("max_loading_percent", 100) / 100


def line(row: ElementRow, options: ElementRow) -> dict[str, Any]:
    """A line's keys, with its resistance at its temperature and its derated ampacity."""
    rated = row.number("max_i_ka", _NO_LIMIT_KA)
    warmer = 1.0
    if options.flag("consider_line_temperature"):
        alpha = row.number("alpha", 0 if "alpha" in row.cells else 0.004)
        warmer += alpha * (row.number("temperature_degree_celsius") - 20)
    return {
        "length_m": 1000 * row.number("length_km"),
        "r_ohm_per_km": row.number("r_ohm_per_km") * warmer,
        "x_ohm_per_km": row.number("x_ohm_per_km"),
        "c_nf_per_km": row.number("c_nf_per_km", 0),
        "g_us_per_km": row.number("g_us_per_km", 0),
        "max_current_a": 1000 * rated * _derating(row) if rated < _NO_LIMIT_KA else None,
        "parallel": row.number("parallel", 1),
    }


def switch(row: ElementRow, options: ElementRow) -> dict[str, Any]:
    """A closed switch that has an impedance, as a line."""
    ratio = options.number("switch_rx_ratio", 2)
    reactance = row.number("z_ohm") / hypot(1, ratio)
    return {
        "length_m": 1000,
        "r_ohm_per_km": reactance * ratio,
        "x_ohm_per_km": reactance,
        "max_current_a": 1000 * row.number("in_ka", 0) or None,
    }


def transformer(row: ElementRow, notes: list[str]) -> dict[str, Any]:
    """A transformer's keys.

    A tap on the low side becomes its inverse on the high side, with impedances to match.
    """
    taps = {"hv": 1.0, "lv": 1.0}
    for changer in "tap", "tap2":
        if (side := row.get(f"{changer}_side")) in ("hv", "lv"):
            taps[side] *= _tap(row, changer, notes)
    split = [row.number(f"leakage_{part}_ratio_hv", 0.5) for part in ("resistance", "reactance")]
    if split != [0.5, 0.5] and (row.number("pfe_kw", 0) or row.number("i0_percent", 0)):
        raise row.error("Leakage that is split unevenly is not supported", "Set the ratios to 0.5.")
    square = taps["lv"] ** 2
    return {
        "rating_kva": 1000 * row.number("sn_mva"),
        "vk_percent": row.number("vk_percent") * square,
        "vkr_percent": row.number("vkr_percent") * square,
        "tap_percent": 100 * (taps["hv"] / taps["lv"] - 1),
        "from_kv": row.number("vn_hv_kv"),
        "to_kv": row.number("vn_lv_kv"),
        "no_load_kw": row.number("pfe_kw", 0) / square,
        "no_load_current_percent": row.number("i0_percent", 0) / square,
        "parallel": row.number("parallel", 1),
        "max_loading": _derating(row),
    }


def _tap(row: ElementRow, changer: str, notes: list[str]) -> float:
    """The factor by which a tap changer raises its winding's rated voltage."""
    if row.get(f"{changer}_dependency_table") or row.get(f"{changer}_dependent_impedance"):
        cure = "Enter the present tap's impedance and step, and switch the table off."
        raise row.error("A table of values by tap is not supported", cure)
    neutral = row.number(f"{changer}_neutral", 0)
    if not (steps := row.number(f"{changer}_pos", neutral) - neutral):
        return 1.0
    older = "Ratio" if f"{changer}_phase_shifter" in row.cells else None  # as in pandapower 2
    kind = row.cells.get(f"{changer}_changer_type", older)
    if not kind or row.get(f"{changer}_neutral") is None:
        notes.append(f"The {changer} of {row} has no changer type or neutral, and no effect.")
        return 1.0
    shifts = row.get(f"{changer}_phase_shifter") or row.number(f"{changer}_step_degree", 0)
    if shifts or kind not in ("Ratio", "Symmetrical"):
        raise row.error("A tap that shifts the phase is not supported", "Set it to neutral.")
    if (factor := 1 + steps * row.number(f"{changer}_step_percent", 0) / 100) <= 0:
        raise row.error("Its tap leaves no voltage", "Correct tap_pos or tap_step_percent.")
    return factor


def draws_when_open(keys: dict[str, Any]) -> bool:
    """Whether a branch takes current while one of its ends is open."""
    shunts = "c_nf_per_km", "g_us_per_km", "no_load_kw", "no_load_current_percent"
    return any(keys.get(name) for name in shunts)
