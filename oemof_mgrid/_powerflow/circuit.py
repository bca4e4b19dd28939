"""The steady state of a heat or cooling network: supply pipes, return pipes, and what joins them.

A node that feeds it brings return water to the supply temperature. A node that draws on it cools
its water to the return temperature. Where the water would arrive too cold, a thermostatic bypass
lets more through. Arrays have a row for each node or pipe, and a column for each step.
"""

from dataclasses import dataclass, fields

import numpy as np

from .._types import Array
from . import water
from .pipes import Pipes

_ITERATIONS = 400
_TRICKLE = 1e-8  # kg/s through a closed bypass, from which it can open
_SETTLED = 2e-4  # of a node's flow


@dataclass(frozen=True)
class Temperatures:
    """What a network is run at, in degrees Celsius. It cools if the supply is the colder.

    ``least`` is the poorest supply that a consumer accepts.
    """

    supply: Array
    back: Array
    least: Array
    ground: Array

    def __getitem__(self, steps: Array) -> "Temperatures":
        return Temperatures(*(getattr(self, each.name)[steps] for each in fields(self)))

    @property
    def sign(self) -> Array:
        """1 for heat, -1 for cooling."""
        return np.sign(self.supply - self.back)

    @property
    def mean(self) -> Array:
        return (self.supply + self.back) / 2

    @property
    def heat_capacity(self) -> Array:
        return water.heat_capacity(self.mean)

    @property
    def kw_per_flow(self) -> Array:
        """The kW that 1 kg/s carries from supply to return."""
        return self.heat_capacity * np.abs(self.supply - self.back) / 1000


@dataclass(frozen=True)
class Streams:
    """The kg/s that nodes draw and feed and that pipes carry, and the nodes' K above the ground."""

    drawn: Array
    fed: Array
    supply_flow: Array
    return_flow: Array
    supply_excess: Array
    return_excess: Array

    def __getitem__(self, steps: Array) -> "Streams":
        return Streams(*(getattr(self, each.name)[:, steps] for each in fields(self)))

    def __setitem__(self, steps: Array, other: "Streams") -> None:
        for each in fields(self):
            getattr(self, each.name)[:, steps] = getattr(other, each.name)


@dataclass(frozen=True)
class Circuit:
    """A network's steady state.

    Attributes
    ----------
    drawn, fed, bypass
        kg/s at each node. ``drawn`` includes ``bypass``.
    supply_c, return_c
        At each node.
    differential_pa
        At each node, the supply's pressure over the return's, less that at the worst consumer.
    flow, pa_per_m
        In each supply pipe.
    loss_kw
        Of each pair of pipes: the heat, or the cooling, that goes to the ground.
    """

    drawn: Array
    fed: Array
    bypass: Array
    supply_c: Array
    return_c: Array
    differential_pa: Array
    flow: Array
    pa_per_m: Array
    loss_kw: Array


def steady_state(pipes: Pipes, at: Temperatures, kw: Array, kept_warm: Array) -> Circuit:
    """Solve a network into which each node puts ``kw``, or from which it draws if that is below 0.

    What is drawn is met exactly. The nodes that feed share the true losses in proportion, and each
    step needs one. ``kept_warm`` marks the nodes that have a bypass.
    """
    has_bypass = kept_warm[:, None] & (kw <= 0) | (kw < 0)
    streams = _first_guess(pipes, at, kw, has_bypass)
    wanted = streams.drawn.copy()
    steps = np.arange(kw.shape[1])
    for _ in range(_ITERATIONS):
        found = _streams(pipes, at[steps], kw[:, steps], wanted, streams[steps])
        moved = np.abs(found.return_excess - streams.return_excess[:, steps]).max(axis=0) > 0.01
        streams[steps] = found
        wanted = _wanted(at[steps], kw[:, steps], has_bypass[:, steps], found)
        allowed = _SETTLED * found.drawn + 1e-5 * found.drawn.sum(axis=0) * (wanted < found.drawn)
        moved |= (np.abs(wanted - found.drawn) > allowed).any(axis=0)
        steps = steps[moved]
        wanted = wanted[:, moved]
        if not len(steps):
            break
    return _circuit(pipes, at, kw, streams)


def _first_guess(pipes: Pipes, at: Temperatures, kw: Array, has_bypass: Array) -> Streams:
    """Flows at the full spread, with the supply pipes' losses shared out."""
    lost_kw = pipes.loss_w_per_k.sum() * np.abs(at.supply - at.ground) / 1000
    each_kw = lost_kw / has_bypass.sum(axis=0).clip(1)
    drawn = ((-kw).clip(0) + each_kw) / at.kw_per_flow + _TRICKLE
    in_pipes = np.zeros((len(pipes.start), kw.shape[1]))
    at_nodes = np.zeros(kw.shape)
    supply = at_nodes + at.supply - at.ground
    back = at_nodes + at.back - at.ground
    return Streams(drawn * has_bypass, at_nodes, in_pipes, in_pipes.copy(), supply, back)


def _streams(pipes: Pipes, at: Temperatures, kw: Array, drawn: Array, near: Streams) -> Streams:
    """The flows and temperatures that follow if the nodes draw so many kg/s."""
    capacity = at.heat_capacity
    set_excess = at.supply - at.ground
    lift = np.maximum(at.sign * (set_excess - near.return_excess), np.abs(at.supply - at.least))
    shares = kw.clip(0) / lift
    fed = shares / shares.sum(axis=0) * drawn.sum(axis=0)

    supply_flow = pipes.flows(fed - drawn, at.supply, near.supply_flow)
    kept = pipes.share_kept(supply_flow, capacity)
    supply = pipes.excess(supply_flow, kept, fed, set_excess, near.supply_excess)

    cooled_by = 1000 * (-kw).clip(0) / (capacity * np.maximum(drawn, _TRICKLE))
    return_flow = pipes.flows(drawn - fed, at.back, near.return_flow)
    kept = pipes.share_kept(return_flow, capacity)
    back = pipes.excess(return_flow, kept, drawn, supply - at.sign * cooled_by, near.return_excess)
    return Streams(drawn, fed, supply_flow, return_flow, supply, back)


def _wanted(at: Temperatures, kw: Array, has_bypass: Array, streams: Streams) -> Array:
    """The kg/s that each node needs, if its water loses as many kW on the way as it does now."""
    drop = at.sign * (at.supply - at.ground - streams.supply_excess)
    lost = streams.drawn * drop
    for_load = (-kw).clip(0) / at.kw_per_flow + lost / np.abs(at.supply - at.back)
    for_warmth = lost / np.abs(at.supply - at.least)
    wanted = np.maximum(for_load, for_warmth)
    # Where the ground adds to the supply, less flow gains more, and a full step would overshoot.
    wanted = np.where(drop < 0, (wanted.clip(0) + streams.drawn) / 2, wanted)
    return np.asarray(wanted.clip(_TRICKLE) * has_bypass)


def _circuit(pipes: Pipes, at: Temperatures, kw: Array, streams: Streams) -> Circuit:
    """Work out the pressures and the losses of settled streams."""
    capacity = at.heat_capacity
    sides = (
        (streams.supply_flow, streams.supply_excess),
        (streams.return_flow, streams.return_excess),
    )
    drops = []
    loss_w = np.zeros(streams.supply_flow.shape)
    for flow, excess in sides:
        inlet = pipes.at_inlets(flow, excess)
        outlet = inlet * pipes.share_kept(flow, capacity)
        loss_w += at.sign * np.abs(flow) * capacity * (inlet - outlet)
        drops.append(pipes.drops(flow, at.ground + (inlet + outlet) / 2))
    differential = pipes.paths @ (drops[1] - drops[0])
    worst = np.where(streams.drawn > 0, differential, differential.max(axis=0)).min(axis=0)
    supply_c = at.ground + streams.supply_excess
    spread = np.maximum(at.sign * (supply_c - at.back), 1e-9)
    bypass = streams.drawn - 1000 * (-kw).clip(0) / (capacity * spread)
    return Circuit(
        drawn=streams.drawn,
        fed=streams.fed,
        bypass=np.where(bypass > 10 * _SETTLED * streams.drawn + _TRICKLE, bypass, 0),
        supply_c=supply_c,
        return_c=at.ground + streams.return_excess,
        differential_pa=differential - worst,
        flow=streams.supply_flow,
        pa_per_m=np.abs(drops[0]) / pipes.length,
        loss_kw=loss_w / 1000,
    )
