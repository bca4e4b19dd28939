"""A solution's AC flow: as the model saw it, and as it really is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._powerflow.exact import exact_flow
from ..._powerflow.network import State
from ..._types import Array, Node
from ...model.dispatch import Dispatch
from .linearisation import linearised_about
from .topology import Topology

LOADING_TOLERANCE = 7e-4
VOLTAGE_TOLERANCE = 1e-4
LOSS_TOLERANCE = 0.01


@dataclass(eq=False)
class FlowCheck:
    """One network of a solution. Arrays are by bus or branch, then by step."""

    dispatch: Dispatch
    grid: Topology

    @cached_property
    def power(self) -> Array:
        """The complex injections, in kVA."""
        read = self.dispatch.values
        return np.array(
            [read("active_power", b) + 1j * read("reactive_power", b) for b in self.grid.buses]
        )

    @property
    def out_of_service(self) -> list[Node]:
        """The candidates that are not built, and the branches that are replaced."""
        idle = np.flatnonzero(np.logical_not(self.grid.network.in_service))
        return [self.grid.branches[k] for k in idle]

    @property
    def voltage(self) -> Array:
        """The exact voltages, or the linear ones in steps that have no AC solution."""
        return np.where(np.isnan(self.exact.voltage), self.linear.voltage, self.exact.voltage)

    @cached_property
    def about(self) -> State:
        return linearised_about(self.dispatch.program, self.grid)

    @cached_property
    def linear(self) -> State:
        return self.grid.network.linear_flow(self.power, self.about)

    @cached_property
    def exact(self) -> State:
        """NaN in steps that have no AC solution."""
        return exact_flow(self.grid.network, self.power)

    @cached_property
    def booked_losses(self) -> Array:
        flow = self.dispatch.flow
        losses = [flow(b.start, b) - flow(b, b.end) for b in self.grid.branches]
        return np.reshape(losses, self.linear.current.shape)

    @cached_property
    def exact_losses(self) -> Array:
        return self.grid.network.losses(self.exact).real

    @cached_property
    def loading(self) -> Array:
        return self.grid.network.loading(self.exact)

    @cached_property
    def beyond_band(self) -> tuple[Array, Array]:
        """Per unit below the lower and above the upper limit; negative inside."""
        network = self.grid.network
        size = np.abs(self.exact.voltage)
        below = network.v_min[:, None] - size
        above = size - network.v_max[:, None]
        below[0] = above[0] = -np.inf
        return below, above

    @property
    def loss_error(self) -> float:
        """The steps' errors in the losses, added up without sign, as a fraction of the losses."""
        energy = self.dispatch.energy
        exact = self.exact_losses.sum(axis=0)
        unseen = 1e-3 * energy(np.abs(self.power).sum(axis=0))  # the least that tangents resolve
        error = energy(np.abs(self.booked_losses.sum(axis=0) - exact))
        return error / max(energy(exact), unseen, 1e-9)

    @property
    def steps_in_breach(self) -> Array:
        """The steps in which the exact flow breaks a limit or has no solution."""
        within = (np.maximum(*self.beyond_band) <= VOLTAGE_TOLERANCE).all(axis=0)
        return np.asarray(~(within & (self.loading <= 1 + LOADING_TOLERANCE).all(axis=0)))

    def breaches(self) -> list[str]:
        """The worst breach of each kind of limit in the exact flow."""
        calendar = self.dispatch.calendar
        grid = self.grid
        if (lost := np.isnan(self.exact.voltage).any(axis=0)).any():
            weakest = grid.buses[np.abs(self.linear.voltage[:, lost]).min(axis=1).argmin()]
            when = calendar.describe(int(lost.argmax()))
            return [
                f"The AC flow has no solution in {lost.sum()} steps, first on {when}; "
                f"the voltage is lowest at '{weakest}'."
            ]
        found = []
        if self.loading.max(initial=0) > 1 + LOADING_TOLERANCE:
            k, t = np.unravel_index(self.loading.argmax(), self.loading.shape)
            steps = (self.loading > 1 + LOADING_TOLERANCE).any(axis=0).sum()
            found.append(
                f"'{grid.branches[k]}' carries {self.loading[k, t]:.1%} of its rating on "
                f"{calendar.describe(int(t))}; a rating is exceeded in {steps} steps."
            )
        for side, excess in zip(("below", "above"), self.beyond_band, strict=True):
            if excess.max() > VOLTAGE_TOLERANCE:
                n, t = np.unravel_index(excess.argmax(), excess.shape)
                found.append(
                    f"The voltage at '{grid.buses[n]}' is {abs(self.exact.voltage[n, t]):.4f} pu, "
                    f"{side} its limit, on {calendar.describe(int(t))}."
                )
        return found

    def disagreements(self) -> list[str]:
        """Why the model's flow cannot yet be taken for the exact one."""
        found = self.breaches()
        if self.loss_error > LOSS_TOLERANCE:
            error = np.abs(self.booked_losses - self.exact_losses).sum(axis=1)
            found.append(
                f"The losses are {self.loss_error:.1%} off, "
                f"most in '{self.grid.branches[error.argmax()]}'."
            )
        return found

    def validity_warning(self) -> str | None:
        worst = min(self.grid.network.validity(self.power))
        if worst < 1:
            return None
        return (
            f"The injections into the network of '{self.grid.buses[0]}' fail the validity test of "
            f"the linear flow ({worst:.2g}, where below 1 passes). The test is only sufficient: "
            "the exact flow decides."
        )


def flow_checks(dispatch: Dispatch) -> list[FlowCheck]:
    """One for each AC network, as built. Branches that are out of service keep their places."""
    checks = []
    for grid in dispatch.program.networks:
        built = {branch for branch in grid.choices if dispatch.scalar("built", branch) > 0.5}
        checks.append(FlowCheck(dispatch, grid.as_built(built) if grid.choices else grid))
    return checks
