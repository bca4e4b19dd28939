"""Lines and transformers."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from oemof import solph

from oemof_mgrid import InputError
from oemof_mgrid.components import Arguments, Component
from oemof_mgrid.components.ac.networks import linear_flow_warnings, network_series
from oemof_mgrid.components.ac.settings import ac_settings, nominal_kv
from oemof_mgrid.components.arguments import signed_flow
from oemof_mgrid.model import Asset, Dispatch, Fault, Link, Node


class Branch(Component):
    """A node between two buses of an AC network, with two signed flows that differ by its loss.

    A subclass gives its pi model, per unit of 1 kVA and of the buses' nominal voltages.
    The equations are those of :class:`ACBus`.
    """

    kind = "link"
    parallel = 1
    not_parameters = ("size_kva", "impedance_pu", "shunt_pu", "rating_pu", "ratio_pu")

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
            inputs={start: signed_flow()},
            outputs={end: signed_flow()},
            parent_node=parent_node,
            custom_properties=custom_properties,
        )
        self.start = start
        self.end = end
        self.ep_costs = ep_costs
        self.instead_of = instead_of
        self.built = built

    @property
    def size_kva(self) -> float:
        """What it is listed with in a design."""
        return round(float(self.rating_pu[0]), 3)

    @property
    def impedance_pu(self) -> complex:
        """Its series impedance."""
        raise NotImplementedError

    @property
    def shunt_pu(self) -> complex:
        """Its admittance to earth, half of which is at each end."""
        return 0j

    @property
    def rating_pu(self) -> tuple[float, float]:
        """The most current at its start and at its end."""
        return np.inf, np.inf

    @property
    def ratio_pu(self) -> float:
        """The ratio of an ideal transformer at its start."""
        return 1.0

    def winding_kv(self, bus: Node) -> float | None:
        """The rated voltage of its winding at one of its buses, if it has been given one."""
        return None

    def carriers(self) -> dict[Node, str]:
        return dict.fromkeys((self.start, self.end), "electricity")

    def derived_series(self, dispatch: Dispatch) -> Iterable[tuple[str, Node, Any]]:
        return network_series(dispatch, self)

    def unrefined_warnings(self, dispatch: Dispatch) -> Iterable[str]:
        return linear_flow_warnings(dispatch, self)

    def assets(self) -> list[Asset]:
        """A candidate is one module, of the kVA that it is rated for."""
        if self.ep_costs is None:
            return []
        self.check_rated()
        kva = self.size_kva
        least, most = (0, 1) if self.built is None else (self.built, self.built)
        sizes: dict[str, Any] = {
            "minimum": least * kva,
            "maximum": most * kva,
            "ep_costs": self.ep_costs / kva,
        }
        return [
            Asset(self, "built", "kVA", unit_size=kva, properties=self.custom_properties, **sizes)
        ]

    def link(self) -> Link:
        return Link(self, self.start, self.end, "line", self.parallel)

    def check_rated(self) -> None:
        """Refuse a branch without a rating, which could not be switched off."""
        if not np.isfinite(self.size_kva):
            message = "A line that may be built or replaced needs an ampacity"
            raise InputError(Fault(message, "Give max_current_a.", key=str(self)))


def _check_ends(label: Any, start: Node, end: Node) -> None:
    """Refuse ends that are not two different buses."""
    for bus in start, end:
        if not isinstance(bus, solph.Bus):
            raise InputError(Fault(f"{bus!r} is not a bus", "Join two buses.", key=str(label)))
    if start is end:
        raise InputError(Fault("It ends where it starts", "Join two buses.", key=str(label)))


def _check_level(check: Arguments, start_kv: float | None, end_kv: float | None) -> None:
    """Note a fault if a line joins two known voltages that differ."""
    if start_kv is not None and end_kv is not None:
        message = f"It joins {start_kv:g} kV to {end_kv:g} kV"
        cure = "Use a transformer between voltage levels."
        check.require(np.isclose(start_kv, end_kv), "end", message, cure)


def _check_choice(
    label: Any, start: Node, end: Node, ep_costs: Any, instead_of: Any, built: Any
) -> None:
    """Refuse arguments that do not make a proper candidate or upgrade."""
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
    r"""A three-phase cable or overhead line between two buses of one voltage.

    .. math::

        V_s - V_e = z\,I \qquad I_s = I + \tfrac{y}{2} V_s \qquad I_e = -I + \tfrac{y}{2} V_e
        \qquad |I_s|,\ |I_e| \le \bar I

    That is the pi model from the start :math:`s` to the end :math:`e`, with the series impedance
    :math:`z` and the admittance to earth :math:`y`. The two flows differ by the loss.

    ===============================  ===========  ======================================
    Symbol                           Result       Meaning
    ===============================  ===========  ======================================
    :math:`\mathrm{Re}\,V_s I_s^*`   ``flow``     from ``start``; negative the other way
    :math:`-\mathrm{Re}\,V_e I_e^*`  ``flow``     to ``end``
    :math:`|I| / \bar I`             ``loading``  at the busier end, in the exact flow
    none                             ``built``    for a candidate
    ===============================  ===========  ======================================

    Parameters
    ----------
    label : hashable
        Its name.
    start, end : Bus
        The two buses, of any class. See :class:`ACBus` for the settings of a plain one.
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
    A plain bus joins the network, and 2 MW take 29% of the line's 200 A:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> pcc = mg.ACBus("pcc", nominal_kv=20, slack=True)
    >>> lab = solph.Bus("lab")
    >>> es.add(solph.components.Source("supply", outputs={pcc: solph.Flow(variable_costs=0.1)}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=2000)
    >>> es.add(solph.components.Sink("load", inputs={lab: demand}))
    >>> cable = {"length_m": 1000, "r_ohm_per_km": 1, "x_ohm_per_km": 0, "max_current_a": 200}
    >>> es.add(pcc, lab, feeder := mg.Line("feeder", pcc, lab, **cable))
    >>> round(float(mg.solve(solph.Model(es), progress=False)["loading"][feeder].max()), 2)
    0.29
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
            check.number("length_m", length_m, above=True)
            r = check.number("r_ohm_per_km", r_ohm_per_km)
            x = check.number("x_ohm_per_km", x_ohm_per_km)
            check.require(
                r or x,
                "r_ohm_per_km",
                "The impedance is zero",
                "Give the line's impedance, or make its two buses one.",
            )
            if max_current_a is not None:
                check.number("max_current_a", max_current_a, above=True)
            check.number("c_nf_per_km", c_nf_per_km)
            check.number("g_us_per_km", g_us_per_km)
            check.number("parallel", parallel, 1, whole=True)
            check.number("frequency_hz", frequency_hz, above=True)
            _check_level(check, ac_settings(start).nominal_kv, ac_settings(end).nominal_kv)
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

    def data_sheet(self, dispatch: Dispatch) -> dict[str, Any]:
        names = ["length_m", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "g_us_per_km"]
        names += ["max_current_a", "parallel", "frequency_hz"]
        tags = self.custom_properties
        kind = tags.get("technology", tags.get("cable"))
        return {"type": kind} | {name: getattr(self, name) for name in names}

    def _kv(self) -> float:
        """The voltage of both its buses."""
        start_kv = nominal_kv(self.start)
        if (end_kv := nominal_kv(self.end)) != start_kv:
            with Arguments(self.label) as check:
                _check_level(check, start_kv, end_kv)
        return start_kv

    @property
    def impedance_pu(self) -> complex:
        ohm = complex(self.r_ohm_per_km, self.x_ohm_per_km) * (self.length_m / 1000)
        return ohm / self.parallel / (1000 * self._kv() ** 2)

    @property
    def shunt_pu(self) -> complex:
        susceptance = 2 * np.pi * self.frequency_hz * self.c_nf_per_km * 1e-9
        siemens = complex(self.g_us_per_km * 1e-6, susceptance) * (self.length_m / 1000)
        return siemens * self.parallel * (1000 * self._kv() ** 2)

    @property
    def rating_pu(self) -> tuple[float, float]:
        amps = np.inf if self.max_current_a is None else self.max_current_a
        kva = np.sqrt(3) * self._kv() * amps * self.parallel
        return kva, kva


class Transformer(Branch):
    r"""A two-winding transformer from the bus ``start`` (high voltage) to the bus ``end``.

    Its phase shift is left out: that changes no power or voltage, as long as the transformers
    round any loop share one shift.

    .. math::

        V_s / \tau - V_e = z\,I \qquad |z| = v_k \qquad \mathrm{Re}\,z = v_{kr}

    That is per unit of its rating, with the ratio :math:`\tau` of its tap and its windings. The
    rest is as for a :class:`Line`, with the iron loss and the magnetising current in :math:`y`.

    ===============================  ===========  ======================================
    Symbol                           Result       Meaning
    ===============================  ===========  ======================================
    :math:`\mathrm{Re}\,V_s I_s^*`   ``flow``     from ``start``; negative the other way
    :math:`-\mathrm{Re}\,V_e I_e^*`  ``flow``     to ``end``
    :math:`|I| / \bar I`             ``loading``  at the busier end, in the exact flow
    none                             ``built``    for a candidate
    ===============================  ===========  ======================================

    Parameters
    ----------
    label : hashable
        Its name.
    start, end : Bus
        The two buses, of any class. See :class:`ACBus` for the settings of a plain one.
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
    Half its rating flows to a plain bus, whose voltage is that of the winding:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> pcc = mg.ACBus("pcc", nominal_kv=20, slack=True)
    >>> board = solph.Bus("board")
    >>> es.add(solph.components.Source("supply", outputs={pcc: solph.Flow(variable_costs=0.1)}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=315)
    >>> es.add(solph.components.Sink("load", inputs={board: demand}))
    >>> plate = {"rating_kva": 630, "vk_percent": 4, "vkr_percent": 1, "end_kv": 0.4}
    >>> es.add(pcc, board, main := mg.Transformer("main", pcc, board, **plate))
    >>> round(float(mg.solve(solph.Model(es), progress=False)["loading"][main].max()), 2)
    0.5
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
            for name, kv in ("start_kv", start_kv), ("end_kv", end_kv):
                if kv is not None:
                    check.number(name, kv, above=True)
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

    def winding_kv(self, bus: Node) -> float | None:
        return self.start_kv if bus is self.start else self.end_kv

    def data_sheet(self, dispatch: Dispatch) -> dict[str, Any]:
        names = ["rating_kva", "vk_percent", "vkr_percent", "tap_percent", "no_load_kw"]
        names += ["no_load_current_percent", "parallel"]
        return {name: getattr(self, name) for name in names} | {
            "start_kv": self.start_kv or nominal_kv(self.start),
            "end_kv": self.end_kv or nominal_kv(self.end),
            "loading_limit": self.max_loading,
        }

    def _winding_pu(self, bus: Node) -> float:
        """The rated voltage of a winding, per unit of its bus's."""
        rated = self.winding_kv(bus)
        return 1.0 if rated is None else rated / nominal_kv(bus)

    def _pi_model(self) -> tuple[complex, complex]:
        """Its impedance and admittance, per unit of its own rating."""
        vk = self.vk_percent / 100
        vr = self.vkr_percent / 100
        iron = self.no_load_kw / self.rating_kva
        magnetising = self.no_load_current_percent / 100
        z = complex(vr, np.sqrt(vk**2 - vr**2))
        y = complex(iron, -np.sqrt(max(magnetising**2 - iron**2, 0)))
        tee_to_pi = 1 + z * y / 4
        return z * tee_to_pi, y / tee_to_pi

    @property
    def size_kva(self) -> float:
        return self.rating_kva * self.parallel

    @property
    def impedance_pu(self) -> complex:
        return self._pi_model()[0] * self._winding_pu(self.end) ** 2 / self.size_kva

    @property
    def shunt_pu(self) -> complex:
        return self._pi_model()[1] * self.size_kva / self._winding_pu(self.end) ** 2

    @property
    def ratio_pu(self) -> float:
        tapped = self._winding_pu(self.start) * (1 + self.tap_percent / 100)
        return tapped / self._winding_pu(self.end)

    @property
    def rating_pu(self) -> tuple[float, float]:
        kva = self.size_kva * self.max_loading
        return kva / self._winding_pu(self.start), kva / self._winding_pu(self.end)

    def link(self) -> Link:
        return Link(self, self.start, self.end, "transformer", self.parallel)
