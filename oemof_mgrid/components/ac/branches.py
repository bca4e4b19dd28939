"""Lines and transformers."""

from typing import Any

import numpy as np

from ... import _compat
from ..._errors import Fault, InputError
from ..._types import Node
from ...model.asset import Asset
from ..arguments import Arguments
from ..base import Component


class Branch(Component):
    """A node between two AC buses with two signed flows, whose difference is its loss.

    The slack bus writes the equations of its whole network. The private attributes are
    in the per-unit system of ``_powerflow.network``.
    """

    kind = "link"
    _kva: float
    _impedance: complex
    _shunt: complex
    _rating: tuple[float, float]
    _ratio = 1.0

    def __init__(
        self,
        label: Any,
        start: Node,
        end: Node,
        ep_costs: float | None,
        instead_of: "Branch | None",
        built: bool | None,
        parent_node: Node | None,
        custom_properties: Any,
    ) -> None:
        _check_choice(label, start, end, ep_costs, instead_of, built)
        super().__init__(
            label,
            inputs={start: _compat.signed_flow()},
            outputs={end: _compat.signed_flow()},
            parent_node=parent_node,
            custom_properties=custom_properties,
        )
        self.start = start
        self.end = end
        self.ep_costs = ep_costs
        self.instead_of = instead_of
        self.built = built

    def assets(self) -> list[Asset]:
        """A candidate is one module, of the kVA that it is rated for."""
        if self.ep_costs is None:
            return []
        self._check_rated()
        kva = self._kva
        least, most = (0, 1) if self.built is None else (self.built, self.built)
        sizes: dict[str, Any] = {
            "minimum": least * kva,
            "maximum": most * kva,
            "ep_costs": self.ep_costs / kva,
        }
        return [
            Asset(self, "built", "kVA", unit_size=kva, properties=self.custom_properties, **sizes)
        ]

    def _check_rated(self) -> None:
        if not np.isfinite(self._kva):
            message = "A line that may be built or replaced needs an ampacity"
            raise InputError(Fault(message, "Give max_current_a.", key=str(self)))


def _check_ends(label: Any, start: Node, end: Node) -> None:
    for bus in start, end:
        if not hasattr(bus, "nominal_kv"):
            raise InputError(Fault(f"{bus!r} is not an ACBus", "Join two ACBus.", key=str(label)))
    if start is end:
        raise InputError(Fault("It ends where it starts", "Join two buses.", key=str(label)))


def _check_choice(
    label: Any, start: Node, end: Node, ep_costs: Any, instead_of: Any, built: Any
) -> None:
    with Arguments(label) as check:
        if ep_costs is None:
            message = "instead_of and built apply to a candidate only"
            cure = "Give what it costs in a period, if need be 0."
            check.require(instead_of is None and built is None, "ep_costs", message, cure)
        else:
            check.number("ep_costs", ep_costs)
        cure = "Give True or False, or None to let the optimiser choose."
        check.require(built is None or isinstance(built, bool), "built", "Not valid", cure)
        if instead_of is not None:
            check.node("instead_of", instead_of, Branch)
        if isinstance(instead_of, Branch):
            alike = instead_of.start is start and instead_of.end is end
            message = f"'{instead_of}' has another start or end"
            check.require(alike, "instead_of", message, "Give both the same buses, in one order.")
            message = f"'{instead_of}' is itself offered instead of another"
            cure = f"Name '{instead_of.instead_of}': at most one of them all is in service."
            check.require(instead_of.instead_of is None, "instead_of", message, cure)


class Line(Branch):
    """A three-phase cable or overhead line between two :class:`ACBus` of one voltage.

    The flow from ``start`` into the line and the flow from the line to ``end`` are negative when
    power runs the other way. Their difference is the loss. The results hold ``loading``: the
    current in the exact flow, as a fraction of the ampacity.

    Parameters
    ----------
    label : hashable
        Its name.
    start, end : ACBus
        The two buses.
    length_m : float
        Length in metres.
    r_ohm_per_km, x_ohm_per_km : float
        Resistance and reactance of one phase.
    max_current_a : float or None
        Ampacity of one circuit, in A; None for no limit.
    c_nf_per_km : float
        Capacitance of one phase to earth.
    g_us_per_km : float
        Conductance of one phase to earth, in microsiemens.
    parallel : int
        Number of such circuits side by side.
    frequency_hz : float
        Turns the capacitance into an admittance.
    ep_costs : float, optional
        Makes it a candidate, at this periodical cost for the whole line. Unless it is built, it
        neither carries current nor ties voltages. The results hold ``built``.
    instead_of : Line or Transformer, optional
        Another branch between the same buses, which is taken out if this one is built. Of all
        that name one branch, and that branch, at most one is in service.
    built : bool, optional
        Settles a candidate's decision; by default the optimiser makes it.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    >>> import oemof_mgrid as mg
    >>> pcc, lab = mg.ACBus("pcc", nominal_kv=10, slack=True), mg.ACBus("lab", nominal_kv=10)
    >>> cable = {"r_ohm_per_km": 0.3, "x_ohm_per_km": 0.1, "max_current_a": 200}
    >>> candidate = mg.Line("feeder", pcc, lab, length_m=800, ep_costs=3000, **cable)
    >>> round(candidate.assets()[0].maximum)  # kVA
    3464
    """

    def __init__(
        self,
        label: Any,
        start: Node,
        end: Node,
        *,
        length_m: float,
        r_ohm_per_km: float,
        x_ohm_per_km: float,
        max_current_a: float | None,
        c_nf_per_km: float = 0.0,
        g_us_per_km: float = 0.0,
        parallel: int = 1,
        frequency_hz: float = 50.0,
        ep_costs: float | None = None,
        instead_of: Branch | None = None,
        built: bool | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        _check_ends(label, start, end)
        with Arguments(label) as check:
            km = check.number("length_m", length_m, above=True) / 1000
            r = check.number("r_ohm_per_km", r_ohm_per_km)
            x = check.number("x_ohm_per_km", x_ohm_per_km)
            check.require(
                r or x,
                "r_ohm_per_km",
                "The impedance is zero",
                "Give the line's impedance, or make its two buses one.",
            )
            amps = np.inf
            if max_current_a is not None:
                amps = check.number("max_current_a", max_current_a, above=True)
            check.number("c_nf_per_km", c_nf_per_km)
            check.number("g_us_per_km", g_us_per_km)
            check.number("parallel", parallel, 1, whole=True)
            check.number("frequency_hz", frequency_hz, above=True)
            check.require(
                np.isclose(start.nominal_kv, end.nominal_kv),
                "end",
                f"It joins {start.nominal_kv:g} kV to {end.nominal_kv:g} kV",
                "Use a transformer between voltage levels.",
            )
        super().__init__(
            label, start, end, ep_costs, instead_of, built, parent_node, custom_properties
        )
        self.c_nf_per_km = c_nf_per_km
        self.g_us_per_km = g_us_per_km
        self.frequency_hz = frequency_hz
        self.length_m = length_m
        self.max_current_a = max_current_a
        self.parallel = parallel
        self.r_ohm_per_km = r_ohm_per_km
        self.x_ohm_per_km = x_ohm_per_km
        base_ohm = 1000 * start.nominal_kv**2
        siemens = complex(g_us_per_km * 1e-6, 2 * np.pi * frequency_hz * c_nf_per_km * 1e-9)
        self._impedance = complex(r, x) * km / parallel / base_ohm
        self._shunt = siemens * km * parallel * base_ohm
        self._rating = (np.sqrt(3) * start.nominal_kv * amps * parallel,) * 2
        self._kva = round(float(self._rating[0]), 3)


class Transformer(Branch):
    """A two-winding transformer from the bus ``start`` (high voltage) to the bus ``end``.

    Its phase shift is left out: that changes no power or voltage, as long as the transformers
    round any loop share one shift.

    Parameters
    ----------
    label : hashable
        Its name.
    start, end : ACBus
        The two buses.
    rating_kva : float
        Rated power, in kVA. The current on each side is limited to its rated value.
    vk_percent, vkr_percent : float
        Short-circuit voltage, and its resistive part.
    tap_percent : float
        How far the tap raises the rated voltage of the ``start`` winding, and so lowers the
        voltage at ``end``.
    start_kv, end_kv : float, optional
        Rated voltages of the windings; by default those of the buses.
    no_load_kw, no_load_current_percent : float
        Iron loss and magnetising current.
    parallel : int
        Number of such transformers side by side.
    max_loading : float
        The fraction of its rated current that it may carry.
    ep_costs, instead_of, built
        Make it a candidate or an upgrade, as for a :class:`Line`.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    >>> import oemof_mgrid as mg
    >>> high, low = mg.ACBus("pcc", nominal_kv=20, slack=True), mg.ACBus("board", nominal_kv=0.4)
    >>> mg.Transformer("main", high, low, rating_kva=630, vk_percent=4, vkr_percent=1).end is low
    True
    """

    def __init__(
        self,
        label: Any,
        start: Node,
        end: Node,
        *,
        rating_kva: float,
        vk_percent: float,
        vkr_percent: float,
        tap_percent: float = 0.0,
        start_kv: float | None = None,
        end_kv: float | None = None,
        no_load_kw: float = 0.0,
        no_load_current_percent: float = 0.0,
        parallel: int = 1,
        max_loading: float = 1.0,
        ep_costs: float | None = None,
        instead_of: Branch | None = None,
        built: bool | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        _check_ends(label, start, end)
        with Arguments(label) as check:
            check.number("rating_kva", rating_kva, above=True)
            vk = check.number("vk_percent", vk_percent, above=True) / 100
            vr = check.number("vkr_percent", vkr_percent) / 100
            check.require(not vr > vk, "vkr_percent", "It is above vk_percent", "Lower it.")
            check.number("tap_percent", tap_percent, -50, 50)
            first, second = (
                1.0 if kv is None else check.number(name, kv, above=True) / bus.nominal_kv
                for name, kv, bus in (("start_kv", start_kv, start), ("end_kv", end_kv, end))
            )
            check.number("no_load_kw", no_load_kw)
            check.number("no_load_current_percent", no_load_current_percent, high=100)
            check.number("parallel", parallel, 1, whole=True)
            check.number("max_loading", max_loading, above=True)
        super().__init__(
            label, start, end, ep_costs, instead_of, built, parent_node, custom_properties
        )
        self.vk_percent = vk_percent
        self.vkr_percent = vkr_percent
        self.max_loading = max_loading
        self.start_kv = start_kv
        self.end_kv = end_kv
        self.no_load_kw = no_load_kw
        self.no_load_current_percent = no_load_current_percent
        self.rating_kva = rating_kva
        self.tap_percent = tap_percent
        self.parallel = parallel
        iron = no_load_kw / rating_kva
        magnetising = no_load_current_percent / 100
        z = complex(vr, np.sqrt(vk**2 - vr**2))
        y = complex(iron, -np.sqrt(max(magnetising**2 - iron**2, 0)))
        tee_to_pi = 1 + z * y / 4
        self._kva = kva = rating_kva * parallel
        self._impedance = z * tee_to_pi * second**2 / kva
        self._shunt = y / tee_to_pi * kva / second**2
        self._ratio = first * (1 + tap_percent / 100) / second
        self._rating = (kva * max_loading / first, kva * max_loading / second)
