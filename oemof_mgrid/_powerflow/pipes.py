"""Flows, pressures and temperatures in one connected set of pipes, for many steps at once.

Arrays have a row for each node or pipe, and a column for each step. Units are SI.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._types import Array
from . import water

_NEWTON_STEPS = 40
_NO_FLOW = 1e-12  # kg/s


@dataclass(frozen=True, eq=False)
class Pipes:
    """The supply pipes of a network, or its return pipes.

    ``start`` and ``end`` number the nodes. ``length``, ``diameter`` and ``loss_w_per_k`` are
    columns. A flow is positive from a pipe's start to its end.
    """

    start: Array
    end: Array
    length: Array
    diameter: Array
    loss_w_per_k: Array
    roughness: float

    @property
    def nodes(self) -> int:
        return int(max(self.start.max(), self.end.max())) + 1

    @cached_property
    def paths(self) -> Array:
        """For each node, the pipes of a spanning tree that lead to it from node 0.

        An entry is 1 where the path runs from the pipe's start to its end, and -1 against that.
        """
        paths = np.zeros((self.nodes, len(self.start)))
        reached = [0]
        for node in reached:
            for near, far, way in (self.start, self.end, 1), (self.end, self.start, -1):
                for pipe in np.flatnonzero(near == node):
                    if far[pipe] not in reached:
                        reached.append(far[pipe])
                        paths[far[pipe]] = paths[node]
                        paths[far[pipe], pipe] = way
        return paths

    @cached_property
    def loops(self) -> Array:
        """For each pipe outside that tree, the loop that it closes, with the same signs."""
        closed = np.eye(len(self.start)) + self.paths[self.start] - self.paths[self.end]
        return np.asarray(closed[closed.any(axis=1)])

    @cached_property
    def _at_ends(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Matrices that add up a figure of the pipes at their starts, and at their ends."""
        nodes = sparse.eye_array(self.nodes, format="csr")
        return nodes[:, self.start], nodes[:, self.end]

    def flows(self, injection: Array, celsius: Array, near: Array) -> Array:
        """The kg/s in each pipe, given those that enter at each node.

        Newton's method makes the drops round each loop cancel. It starts from the flows ``near``.
        """
        flow = -self.paths.T @ injection
        if not len(self.loops):
            return flow
        flow += self.loops.T @ near[~self.paths.any(axis=0)]
        for _ in range(_NEWTON_STEPS):
            per_flow, power = water.resistance(flow, self.diameter, self.roughness, celsius)
            per_flow *= self.length
            slopes = (self.loops * (per_flow * power).T[:, None]) @ self.loops.T
            left_over = (self.loops @ (per_flow * flow)).T
            change = self.loops.T @ np.linalg.solve(slopes, left_over[..., None])[..., 0].T
            flow -= change
            if (np.abs(change) <= 1e-5 * np.abs(flow).max(axis=0) + _NO_FLOW).all():
                break
        return flow

    def drops(self, flow: Array, celsius: Array) -> Array:
        """The Pa by which each pipe's start is above its end."""
        per_flow, _ = water.resistance(flow, self.diameter, self.roughness, celsius)
        return np.asarray(per_flow * self.length * flow)

    def share_kept(self, flow: Array, heat_capacity: Array) -> Array:
        """The share of its excess over the ground's temperature that water keeps in each pipe."""
        watts_per_k = np.maximum(np.abs(flow), _NO_FLOW) * heat_capacity
        return np.asarray(np.exp(-self.loss_w_per_k / watts_per_k))

    def excess(self, flow: Array, kept: Array, fed: Array, fed_excess: Array, near: Array) -> Array:
        """The K by which the water at each node is above the ground, where all streams mix.

        ``fed`` kg/s enter at each node, at ``fed_excess``. Each sweep from ``near`` on carries the
        temperatures one pipe downstream.
        """
        at_start, at_end = self._at_ends
        forth = flow.clip(0)
        back = forth - flow
        arriving = np.maximum(fed + at_end @ forth + at_start @ back, _NO_FLOW)
        forth *= kept
        back *= kept
        entering = fed * fed_excess
        excess = near
        for _ in range(self.nodes):
            before = excess
            carried = at_end @ (forth * before[self.start]) + at_start @ (back * before[self.end])
            excess = (entering + carried) / arriving
            if np.abs(excess - before).max() < 1e-5:
                break
        return excess

    def at_inlets(self, flow: Array, at_nodes: Array) -> Array:
        """A figure of the nodes, at the end of each pipe where its water enters."""
        return np.where(flow > 0, at_nodes[self.start], at_nodes[self.end])
