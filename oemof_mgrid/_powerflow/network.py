"""A connected AC network in per unit, and its linear power flow.

The power base is 1 kVA and each bus's voltage base is its nominal voltage. Powers are thus in kW
and kvar, and a current is the kVA that it would carry at nominal voltage.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from .._types import Array


@dataclass(frozen=True)
class State:
    """Complex voltages by bus and step, and series currents by branch and step."""

    voltage: Array
    current: Array


@dataclass(frozen=True, eq=False)
class Network:
    """Buses, of which number 0 is the slack, and branches.

    A branch is an ideal transformer of the given ``ratio`` at its start, then a pi section:
    ``V[start] / ratio - V[end] = impedance * current``, with half of ``shunt`` on each side.
    ``rating`` has the highest current at the start and at the end, and may be infinite.
    A branch whose ``in_service`` is false keeps its place in all arrays, and carries nothing.
    """

    nominal_kv: Array
    slack_voltage: float
    v_min: Array
    v_max: Array
    start: Array
    end: Array
    impedance: Array
    shunt: Array
    ratio: Array
    rating: Array
    in_service: Array | bool = True

    def with_only(self, in_service: Array) -> "Network":
        """The network with the other branches open at both ends, and those that they cut off."""
        in_service = in_service & replace(self, in_service=in_service).live[self.start]
        return replace(self, in_service=in_service, shunt=self.shunt * in_service)

    @cached_property
    def live(self) -> Array:
        """For each bus, whether branches that are in service join it to the slack."""
        closed = np.broadcast_to(self.in_service, self.start.shape)
        ends = self.start[closed], self.end[closed]
        links = sparse.csr_matrix((np.ones(len(ends[0])), ends), (self.buses, self.buses))
        piece = connected_components(links, directed=False)[1]
        return piece == piece[0]

    @property
    def fed(self) -> Array:
        """The numbers of the live buses but the slack."""
        return np.flatnonzero(self.live)[1:]

    @property
    def buses(self) -> int:
        return len(self.nominal_kv)

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """Maps bus voltages to the voltage across each series impedance."""
        rows = np.tile(np.arange(len(self.start)), 2)
        values = np.r_[1 / self.ratio, -np.ones(len(self.end))]
        return sparse.csr_array(
            (values, (rows, np.r_[self.start, self.end])), shape=(len(self.start), self.buses)
        )

    @cached_property
    def bus_shunt(self) -> Array:
        """The branches' shunt admittance, gathered at each bus."""
        return self.incidence.power(2).T @ (self.shunt / 2)

    @cached_property
    def _admittance(self) -> sparse.csc_array:
        series = sparse.diags_array(self.in_service / self.impedance)
        return (self.incidence.T @ series @ self.incidence).tocsc()

    def state_of(self, voltage: Array) -> State:
        """The state that goes with the given voltages.

        A bus that is not live gets a voltage within its band, about which it can be linearised.
        """
        stand_in = np.clip(self.slack_voltage, self.v_min, self.v_max)
        voltage = np.where(self.live[:, None], voltage, stand_in[:, None])
        return State(
            voltage, self.incidence @ voltage * (self.in_service / self.impedance)[:, None]
        )

    def _voltage(self, injected_current: Array) -> Array:
        voltage = np.full(injected_current.shape, complex(self.slack_voltage))
        if len(fed := self.fed):
            drive = injected_current[fed] - self._admittance[fed][:, [0]] @ voltage[:1]
            voltage[fed] = splu(self._admittance[fed][:, fed]).solve(drive)
        return voltage

    def flat_start(self, steps: int) -> State:
        """No load: the slack's voltage everywhere, changed only by taps."""
        voltage = self._voltage(np.zeros((self.buses, 1), complex))
        return State(np.repeat(voltage, steps, 1), np.zeros((len(self.start), steps), complex))

    def linear_flow(self, power: Array, about: State) -> State:
        """The flow in which each bus draws its current at the voltage that it has in ``about``."""
        current = np.conj(power / about.voltage) - self.bus_shunt[:, None] * about.voltage
        return self.state_of(self._voltage(current))

    def end_currents(self, state: State) -> Array:
        """The size of the current at each branch's start and end: shape (2, branches, steps)."""
        half = self.shunt[:, None] / 2
        ratio = self.ratio[:, None]
        at_start = (state.current + half * state.voltage[self.start] / ratio) / ratio
        return np.abs([at_start, state.current - half * state.voltage[self.end]])

    def loading(self, state: State) -> Array:
        """Each branch's current as a fraction of its rating."""
        return (self.end_currents(state) / self.rating.T[:, :, None]).max(axis=0)

    def shunt_power(self, voltage: Array) -> Array:
        """The complex power that each branch's shunt takes."""
        squares = abs(self.incidence).power(2) @ np.abs(voltage) ** 2
        return np.conj(self.shunt[:, None]) / 2 * squares

    def losses(self, state: State) -> Array:
        """The complex power that each branch takes."""
        series = self.impedance[:, None] * np.abs(state.current) ** 2
        return series + self.shunt_power(state.voltage)

    def validity(self, power: Array | None = None) -> tuple[float, float]:
        """Two sufficient tests that a flow solution exists near the linear one: below 1 passes.

        The first is ``4 |Z|* |s| / V0^2`` (Mashayekh et al. 2017, eq. 7); the second, which is
        tighter, is ``4 max_i sum_j |Z_ij| |s_j| / V0^2``. Without ``power``, each bus injects
        what the ratings of its branches allow.
        """
        if not len(fed := self.fed):
            return 0.0, 0.0
        if power is None:
            ends = np.r_[self.start, self.end]
            ratings = (self.rating.T * self.in_service).ravel()
            power = np.bincount(ends, ratings, self.buses)[:, None]
        size = np.abs(power[fed])
        if not np.isfinite(size).all():
            return np.inf, np.inf
        z = np.abs(np.linalg.inv(self._admittance[fed][:, fed].toarray()))
        by_norm = np.linalg.norm(z, axis=1).max() * np.linalg.norm(size, axis=0).max()
        scale = 4 / self.slack_voltage**2
        return float(scale * by_norm), float(scale * (z @ size).max())
