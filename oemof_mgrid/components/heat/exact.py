"""The exact steady state of a solution's heat network."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..._powerflow.circuit import Circuit, Temperatures, steady_state
from ..._powerflow.pipes import Pipes
from ..._types import Array, Node
from ...model.dispatch import Dispatch
from .conditions import PA_PER_BAR, pump_kw, temperatures
from .equations import entering
from .layout import Layout, reached, routes_by_bus
from .pipe_types import PipeType

HEAD_TOLERANCE = 0.002  # of the limit
KELVIN_TOLERANCE = 0.1
_TRACE_KW = 1e-5


@dataclass(frozen=True)
class Piece:
    """Buses that built routes join, in the order of the rows of ``circuit``.

    ``kw`` is what each bus puts in, as the linear model has it.
    """

    buses: list[Node]
    routes: list[Any]
    pipes: Pipes
    kw: Array
    circuit: Circuit


@dataclass(frozen=True)
class ExactState:
    """A network in every step. ``sizes`` has the routes that have a pipe."""

    network: Any
    at: Temperatures
    sizes: dict[Any, PipeType]
    pieces: list[Piece]

    def of_routes(self, name: str) -> dict[Any, Array]:
        """A figure of :class:`Circuit`, for each route through which water flows."""
        rows = (zip(p.routes, getattr(p.circuit, name), strict=True) for p in self.pieces)
        return {route: values for own in rows for route, values in own}

    def of_buses(self, name: str) -> dict[Node, Array]:
        """The same for each bus."""
        rows = (zip(p.buses, getattr(p.circuit, name), strict=True) for p in self.pieces)
        return {bus: values for own in rows for bus, values in own}

    def _stacked(self, name: str) -> Array:
        """A figure of the buses of all pieces, after a row of zeros."""
        rows = (getattr(piece.circuit, name) for piece in self.pieces)
        return np.vstack([np.zeros(len(self.at.supply)), *rows])

    @property
    def differential_bar(self) -> dict[Node, Array]:
        """At each bus, the supply's pressure over the return's."""
        above_worst = self.of_buses("differential_pa")
        return {b: pa / PA_PER_BAR + self.network.consumer_bar for b, pa in above_worst.items()}

    @cached_property
    def _heads(self) -> Array:
        lift = self._stacked("differential_pa") / PA_PER_BAR + self.network.consumer_bar
        return np.asarray(lift.clip(0) * (self._stacked("fed") > 0))

    @property
    def head_bar(self) -> Array:
        """The highest head of any pump, which leaves the worst consumer its least."""
        return np.asarray(self._heads.max(axis=0))

    @property
    def beyond_head(self) -> Array:
        """The bar by which that is above its limit and the tolerance."""
        return np.asarray(self.head_bar - self.network.max_head_bar * (1 + HEAD_TOLERANCE))

    @property
    def pump_kw(self) -> Array:
        each = pump_kw(self.network, self.at, self._stacked("fed"), self._heads)
        return np.asarray(each.sum(axis=0))

    @cached_property
    def route_losses(self) -> dict[Any, Array]:
        """The kW that each route costs. What chilled water gains from cold ground does not count.

        A pipe between two plants, or in a loop, may carry too little to stay warm. It would have to
        be heated up again, so it counts as kept warm for the share of that flow which it lacks.
        """
        at = self.at
        warm_k = (at.sign * (at.least - at.ground)).clip(0)
        fall = np.log1p(np.abs(at.supply - at.least) / warm_k.clip(1e-9))
        losses: dict[Any, Array] = {}
        for piece in self.pieces:
            w_per_k = piece.pipes.loss_w_per_k
            needed = w_per_k / (at.heat_capacity * fall) * (warm_k > 0)
            lacking = (needed - np.abs(piece.circuit.flow)).clip(0) / needed.clip(1e-12)
            kw = (1 - lacking) * piece.circuit.loss_kw + lacking * 2 * w_per_k * warm_k / 1000
            losses |= dict(zip(piece.routes, kw.clip(0), strict=True))
        return losses

    @property
    def loss_kw(self) -> Array:
        """That of all routes."""
        return sum(self.route_losses.values(), np.zeros(len(self.at.supply)))

    @property
    def bypass(self) -> Array:
        """The kg/s through all bypasses."""
        return np.asarray(self._stacked("bypass").sum(axis=0))

    @property
    def worst_supply_c(self) -> Array:
        """The poorest supply at any bus that draws water."""
        drop = self.at.sign * (self.at.supply - self._stacked("supply_c"))
        worst = np.where(self._stacked("drawn") > 0, drop, 0).max(axis=0)
        return np.asarray(self.at.supply - self.at.sign * worst)


_STATES: WeakKeyDictionary[Dispatch, dict[Node, ExactState]] = WeakKeyDictionary()


def size_of(dispatch: Dispatch, route: Any) -> PipeType | None:
    """The size that a route has in a solution; None if it has no pipe."""
    assets = dispatch.graph.assets[route]
    built = (k for k, asset in zip(route.types, assets, strict=True) if dispatch.size(asset))
    return next(built, route.existing)


def exact_state(dispatch: Dispatch, network: Any) -> ExactState:
    """Solve a network for what a solution draws and feeds. It is worked out once."""
    known = _STATES.setdefault(dispatch, {})
    if network not in known:
        layout = Layout(dispatch.program, network)
        at = temperatures(dispatch.program, network)
        sizes = {route: kind for route in layout.routes if (kind := size_of(dispatch, route))}
        pieces = list(_pieces(dispatch, layout, at, sizes))
        known[network] = ExactState(network, at, sizes, pieces)
    return known[network]


def _pieces(
    dispatch: Dispatch, layout: Layout, at: Temperatures, sizes: dict[Any, PipeType]
) -> Iterator[Piece]:
    """Solve each connected part that has a feeder."""
    joined = routes_by_bus(list(sizes))
    done = set[Node]()
    for feeder in (bus for bus in layout.feeders if bus in joined and bus not in done):
        buses = reached(feeder, joined)
        done.update(buses)
        routes = [route for route in sizes if route.start in buses]
        kw = np.array([sum(entering(dispatch.flow, r, bus) for r in joined[bus]) for bus in buses])
        kw[np.abs(kw) < _TRACE_KW] = 0
        may_feed = np.array([bus in layout.feeders for bus in buses])
        kw[~may_feed] = kw[~may_feed].clip(max=0)
        # Where nothing is fed in, the main feeder still keeps the water moving.
        main = np.argmax(np.where(may_feed, kw.clip(0).sum(axis=1), -1))
        kw[main, kw.max(axis=0) <= 0] = _TRACE_KW
        kept_warm = np.array([len(joined[b]) == 1 or bool(layout.takers(b)) for b in buses])
        pipes = _pipes(buses, routes, sizes, layout.network.roughness_mm)
        yield Piece(buses, routes, pipes, kw, steady_state(pipes, at, kw, kept_warm))


def _pipes(
    buses: list[Node], routes: list[Any], sizes: dict[Any, PipeType], roughness_mm: float
) -> Pipes:
    """One side of some routes. It has half of each trench's loss."""
    length = np.array([[route.length_m] for route in routes], float)
    return Pipes(
        start=np.array([buses.index(route.start) for route in routes]),
        end=np.array([buses.index(route.end) for route in routes]),
        length=length,
        diameter=np.array([[sizes[route].inner_diameter_mm / 1000] for route in routes]),
        loss_w_per_k=np.array([[sizes[route].loss_w_per_m_k / 2] for route in routes]) * length,
        roughness=roughness_mm / 1000,
    )
