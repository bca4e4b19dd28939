"""A network of hot or chilled water, and its routes."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from oemof import solph

from oemof_mgrid.components import Arguments, Component
from oemof_mgrid.components.arguments import signed_flow
from oemof_mgrid.components.heat import conditions, equations
from oemof_mgrid.components.heat.exact import KELVIN_TOLERANCE, exact_state, size_of
from oemof_mgrid.components.heat.layout import Layout
from oemof_mgrid.components.heat.pipe_types import PipeType
from oemof_mgrid.components.heat.refinement import ExactHeatFlow, too_much_head
from oemof_mgrid.components.heat.shortages import overloaded
from oemof_mgrid.model import Array, Asset, Dispatch, Link, Node, Program, Refinement, name_of

_WELL_ABOVE_RATING = 1.1


class HeatNetwork(Component):
    r"""What the routes of a heat or cooling network share: temperatures, limits and pumps.

    .. math::

        P_t = \frac{\dot m_t\,\Delta p_t}{\rho\,\eta}

    ``oemof_mgrid.solve`` and ``design`` work out the flows, pressures and temperatures of each
    solution in steady state. A bypass keeps every consumer at ``consumer_c``, and the pumps leave
    the worst one ``consumer_bar``. The model is corrected until it books the true losses and
    pumping, and the head :math:`\Delta p_t` is within its limit. A plain ``Model.solve`` takes the
    head for half the rated flow on the longest way.

    ===================  ====================  ==========================================
    Symbol               Result                Meaning
    ===================  ====================  ==========================================
    :math:`P_t`          ``flow``              from ``electricity``
    :math:`\Delta p_t`   ``head_bar``          exact, of the pump that needs most
    none                 ``worst_supply_c``    exact, at the worst consumer
    none                 ``bypass_kg_per_s``   exact, through all bypasses
    ===================  ====================  ==========================================

    Parameters
    ----------
    label : hashable
        Its name.
    supply_c, return_c : float or sequence
        The water as it leaves a plant, and as it leaves a consumer.
    ground_c : float or sequence
        The ground round the pipes.
    cooling : bool
        Whether it carries chilled water. The supply is then the colder.
    consumer_c : float or sequence, optional
        The poorest supply that a consumer accepts. By default a third of the spread may be lost.
    max_pa_per_m : float
        The pressure gradient at which a pipe is rated.
    max_head_bar, consumer_bar : float
        The most by which a pump may lift the water, and the least that a consumer needs.
    roughness_mm : float
        Of the pipes' walls.
    fed_at : sequence of Bus, optional
        The buses that may feed it. By default, all that have a supply of their own.
    electricity : Bus, optional
        Where all pumps draw. Without it, their electricity is not counted.
    pump_efficiency : float
        :math:`\eta`, from the wire to the water.
    inputs : dict, optional
        ``{electricity: solph.Flow(...)}``, in place of a plain flow.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    DN50 carries 180 kW, so a load of 300 kW takes DN80:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([365], steps_per_day=2))
    >>> plant = solph.Bus("plant")
    >>> school = solph.Bus("school")
    >>> es.add(solph.components.Source("boiler", outputs={plant: solph.Flow(variable_costs=0.05)}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=300)
    >>> es.add(solph.components.Sink("load", inputs={school: demand}))
    >>> network = mg.HeatNetwork("network", supply_c=80, return_c=50)
    >>> types = [mg.PipeType("DN50", ep_costs_per_m=20), mg.PipeType("DN80", ep_costs_per_m=26)]
    >>> main = mg.HeatRoute("main", plant, school, network=network, length_m=1000, types=types)
    >>> es.add(plant, school, network, main)
    >>> mg.design(es, progress=False).tables["design"]["technology"].tolist()
    ['main DN80']
    """

    kind = "pumps"
    formulation_order = -1
    not_parameters = ("routes", "fed_at")

    def __init__(
        self,
        label: Any,
        *,
        supply_c: Any,
        return_c: Any,
        ground_c: Any = 10.0,
        cooling: bool = False,
        consumer_c: Any = None,
        max_pa_per_m: float = 100.0,
        max_head_bar: float = 10.0,
        consumer_bar: float = 0.5,
        roughness_mm: float = 0.05,
        fed_at: Sequence[Node] | None = None,
        electricity: Node | None = None,
        pump_efficiency: float = 0.7,
        inputs: dict[Node, Any] | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.numbers("supply_c", supply_c, *conditions.WATER_C)
            check.numbers("return_c", return_c, *conditions.WATER_C)
            check.numbers("ground_c", ground_c, *conditions.GROUND_C)
            if consumer_c is not None:
                check.numbers("consumer_c", consumer_c, *conditions.WATER_C)
            check.number("max_pa_per_m", max_pa_per_m, above=True)
            least = check.number("consumer_bar", consumer_bar)
            check.number("max_head_bar", max_head_bar, np.nan_to_num(least), above=True)
            check.number("roughness_mm", roughness_mm, 0, 5)
            check.number("pump_efficiency", pump_efficiency, 0, 1, above=True)
            if fed_at is not None:
                listed = isinstance(fed_at, Sequence) and not isinstance(fed_at, str)
                check.require(listed and fed_at, "fed_at", "Not a list", "Give a list of buses.")
                for bus in fed_at if listed else ():
                    check.node("fed_at", bus, solph.Bus)
            if electricity is not None:
                check.node("electricity", electricity, solph.Bus)
        given = conditions.cut_alike(label, supply_c, return_c, consumer_c)
        with Arguments(label) as check:
            for fault in conditions.temperature_faults(given[0], given[1], given[2], cooling):
                check.require(False, *fault)
            inputs = check.flows("inputs", inputs, {} if electricity is None else {electricity: {}})
        super().__init__(
            label, inputs=inputs, parent_node=parent_node, custom_properties=custom_properties
        )
        self.supply_c = supply_c
        self.return_c = return_c
        self.ground_c = ground_c
        self.cooling = cooling
        self.consumer_c = consumer_c
        self.max_pa_per_m = max_pa_per_m
        self.max_head_bar = max_head_bar
        self.consumer_bar = consumer_bar
        self.roughness_mm = roughness_mm
        self.fed_at = fed_at
        self.electricity = electricity
        self.pump_efficiency = pump_efficiency
        self.routes: list[HeatRoute] = []

    def carriers(self) -> dict[Node, str]:
        return {} if self.electricity is None else {self.electricity: "electricity"}

    def refinements(self) -> Iterable[Refinement]:
        return [ExactHeatFlow(self)]

    def formulate(self, program: Program) -> None:
        joined = Layout(program, self).at
        with Arguments(self.label) as check:
            for bus in self.fed_at or ():
                cure = "Lay a HeatRoute to it, or leave it out."
                check.require(bus in joined, "fed_at", f"No route ends at '{bus}'", cure)
        equations.formulate_network(program, self)

    def flow_limit(self, program: Program, source: Node, target: Node) -> Any:
        """The pumps' kW at their highest head, if every feeder filled its largest pipes twice."""
        layout = Layout(program, self)
        at = conditions.temperatures(program, self)
        routes = (route for bus in layout.feeders for route in layout.at[bus])
        flows = ([conditions.rated_flow(self, k, at) for k in route.sizes] for route in routes)
        most = 2 * sum(np.max(own, axis=0) for own in flows)
        return conditions.pump_kw(self, at, most, self.max_head_bar)

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        state = exact_state(dispatch, self)
        too_cold = state.at.sign * (state.at.least - state.worst_supply_c)
        # The audit's tolerance is one in kW, so these two count in thousandths.
        yield "supply temperature in exact flow (mK)", 1000 * (too_cold - KELVIN_TOLERANCE)
        yield "pump head in exact flow (mbar)", 1000 * state.beyond_head
        for bus, routes in Layout(dispatch.program, self).at.items():
            if self.fed_at is not None and bus not in self.fed_at:
                sent = sum(
                    dispatch.flow(bus, route) - dispatch.flow(route, bus) for route in routes
                )
                yield "conversion", sent

    def warnings(self, dispatch: Dispatch) -> Iterable[str]:
        for route, message, cure in overloaded(dispatch.program, self):
            yield f"'{route}' is too small. {message}. {cure}"
        state = exact_state(dispatch, self)
        if dispatch.firm_unserved.max() > 1e-3 and state.head_bar.max() > 0.99 * self.max_head_bar:
            yield f"{too_much_head(dispatch, state)} Raise that, or offer larger pipes."
        for route in state.sizes:
            if (loading := route.loading(dispatch)).max() > _WELL_ABOVE_RATING:
                yield (
                    f"'{route}' carries {loading.max():.0%} of its rated flow on "
                    f"{dispatch.calendar.describe(int(loading.argmax()))}, through a loop or a "
                    "bypass. The pump head allows for that."
                )

    def unrefined_warnings(self, dispatch: Dispatch) -> Iterable[str]:
        state = exact_state(dispatch, self)
        if (state.beyond_head > 0).any():
            yield f"{too_much_head(dispatch, state)} Solve with oemof_mgrid.solve to keep to it."

    def derived_series(self, dispatch: Dispatch) -> Iterable[tuple[str, Node, Any]]:
        state = exact_state(dispatch, self)
        yield "supply_c", self, state.at.supply
        yield "ground_c", self, state.at.ground
        yield "head_bar", self, state.head_bar
        yield "worst_supply_c", self, state.worst_supply_c
        yield "bypass_kg_per_s", self, state.bypass
        yield "exact_loss_kw", self, state.loss_kw
        yield "exact_pump_kw", self, state.pump_kw
        for name in "supply_c", "return_c":
            yield from ((name, bus, values) for bus, values in state.of_buses(name).items())
        yield from (("differential_bar", *own) for own in state.differential_bar.items())
        for name, figure in ("kg_per_s", "flow"), ("pa_per_m", "pa_per_m"):
            yield from ((name, route, values) for route, values in state.of_routes(figure).items())

    def columns(self, dispatch: Dispatch) -> dict[str, Array]:
        return {f"{name_of(n)} {name}": values for name, n, values in self.derived_series(dispatch)}


class HeatRoute(Component):
    r"""A trench of a :class:`HeatNetwork`, with a pipe of one size or none. Heat runs either way.

    .. math::

        H^{start}_t - H^{end}_t = \sum_k y_k\,U_k\,l\,\Bigl(\tfrac{T^s_t + T^r_t}{2} - T^g_t\Bigr)
        \qquad \sum_k y_k \le 1

        H^{start}_t,\ -H^{end}_t \le \sum_k y_k\,\bar m_k\,c_p\,(T^s_t - T^r_t)

    :math:`\bar m_k` is the flow at which size :math:`k` has the network's ``max_pa_per_m``, by
    Colebrook and White. The exact check replaces the loss by the true one. In a loop the two flows
    divide at will, and ``kg_per_s`` has the true division.

    ===================  ================  ================================================
    Symbol               Result            Meaning
    ===================  ================  ================================================
    :math:`H^{start}_t`  ``flow``          from ``start``; negative against that
    :math:`H^{end}_t`    ``flow``          to ``end``; likewise
    :math:`y_k`          ``built_<name>``  whether it gets that size. A design lists metres
    none                 ``kg_per_s``      exact, in the supply pipe; likewise ``pa_per_m``
    ===================  ================  ================================================

    Parameters
    ----------
    label : hashable
        Its name.
    start, end : Bus
        The two buses.
    network : HeatNetwork
        What it is part of. Add that to the energy system, too.
    length_m : float
        :math:`l`, of the trench.
    types : sequence of PipeType
        The sizes on offer.
    existing : PipeType, optional
        The pipe that is there. One of ``types`` would take its place.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    A kilometre that loses 0.3 W for each m and K takes 16 kW at a mean of 65 °C:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> plant = solph.Bus("plant")
    >>> school = solph.Bus("school")
    >>> es.add(solph.components.Source("boiler", outputs={plant: solph.Flow(variable_costs=1)}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=300)
    >>> es.add(solph.components.Sink("load", inputs={school: demand}))
    >>> network = mg.HeatNetwork("network", supply_c=80, return_c=50, ground_c=10)
    >>> pipe = mg.PipeType("DN80", loss_w_per_m_k=0.3)
    >>> main = mg.HeatRoute("main", plant, school, network=network, length_m=1000, existing=pipe)
    >>> es.add(plant, school, network, main)
    >>> round(mg.solve(solph.Model(es), progress=False).cost / 24 - 300)
    16
    """

    kind = "link"
    not_parameters = ("types", "sizes", "existing", "network")

    def __init__(
        self,
        label: Any,
        start: Node,
        end: Node,
        *,
        network: HeatNetwork,
        length_m: float,
        types: Sequence[PipeType] = (),
        existing: PipeType | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.node("start", start, solph.Bus)
            check.node("end", end, solph.Bus)
            check.require(start is not end, "end", "It is the start, too", "Join two buses.")
            check.node("network", network, HeatNetwork)
            check.number("length_m", length_m, above=True)
            listed = isinstance(types, Sequence) and all(isinstance(k, PipeType) for k in types)
            check.require(listed, "types", "Not a list of sizes", "Give a list of PipeType.")
            if existing is not None:
                check.node("existing", existing, PipeType)
        with Arguments(label) as check:
            check.require(types or existing, "types", "It has no pipe", "Give types or existing.")
            apart = len({kind.name for kind in types}) == len(types)
            check.require(apart, "types", "Two have the same name", "Rename one.")
        super().__init__(
            label,
            inputs={start: signed_flow()},
            outputs={end: signed_flow()},
            parent_node=parent_node,
            custom_properties=custom_properties,
        )
        self.start = start
        self.end = end
        self.network = network
        self.length_m = length_m
        self.types = list(types)
        self.existing = existing
        network.routes.append(self)

    @property
    def sizes(self) -> list[PipeType]:
        """All that it may have: those on offer, and the one that is there."""
        return self.types if self.existing is None else [*self.types, self.existing]

    def assets(self) -> list[Asset]:
        """Each size on offer is one module, as long as the route."""
        return [
            Asset(
                self,
                f"built_{kind.name}",
                "m",
                maximum=self.length_m,
                ep_costs=kind.ep_costs_per_m,
                unit_size=self.length_m,
                part=kind.name,
                properties={} if kind.lifetime is None else {"lifetime": kind.lifetime},
            )
            for kind in self.types
        ]

    def link(self) -> Link:
        return Link(self, self.start, self.end, "route")

    def carriers(self) -> dict[Node, str]:
        return dict.fromkeys((self.start, self.end), "cooling" if self.network.cooling else "heat")

    def formulate(self, program: Program) -> None:
        """Its network writes the rows of all routes, since they depend on each other."""
        with Arguments(self.label) as check:
            message = f"'{self.network}' is not in the energy system"
            check.require(
                self.network in program.nodes, "network", message, "Add it with es.add()."
            )

    def loading(self, dispatch: Dispatch) -> Any:
        """The exact flow of water, over that at which it is rated."""
        state = exact_state(dispatch, self.network)
        if self not in state.sizes:
            return None
        flow = state.of_routes("flow").get(self, 0.0)
        return np.abs(flow) / conditions.rated_flow(self.network, state.sizes[self], state.at)

    def data_sheet(self, dispatch: Dispatch) -> dict[str, Any]:
        state = exact_state(dispatch, self.network)
        kind = state.sizes[self]
        sheet = {
            "network": name_of(self.network),
            "use": self.carriers()[self.start],
            "type": kind.name,
            "length_m": self.length_m,
            "inner_diameter_mm": kind.inner_diameter_mm,
            "loss_w_per_m_k": kind.loss_w_per_m_k,
            "roughness_mm": self.network.roughness_mm,
        }
        if self not in state.route_losses:  # no feeder reaches it
            return sheet
        supply = [state.of_buses("supply_c")[bus] for bus in (self.start, self.end)]
        return sheet | {
            "max_kg_per_s": np.abs(state.of_routes("flow")[self]).max(),
            "max_pa_per_m": state.of_routes("pa_per_m")[self].max(),
            "worst_supply_c": np.max(supply) if self.network.cooling else np.min(supply),
            "loss_kwh": dispatch.energy(state.route_losses[self]),
        }

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        sent = dispatch.flow(self.start, self)
        received = dispatch.flow(self, self.end)
        built = sum(dispatch.size(asset) > 0 for asset in dispatch.graph.assets[self])
        yield "one pipe on a route", 1000 * (built - 1)
        if (kind := size_of(dispatch, self)) is None:
            yield "nothing flows in unbuilt pipes", np.abs(sent) + np.abs(received)
            return
        at = conditions.temperatures(dispatch.program, self.network)
        watts = (
            kind.loss_w_per_m_k * self.length_m * conditions.excess_k(dispatch.program, self, at)
        )
        yield "conversion", np.abs(sent - received - watts / 1000)
        rating = conditions.rating_kw(self.network, kind, at)
        yield "ratings", np.maximum(sent, -received) - rating
