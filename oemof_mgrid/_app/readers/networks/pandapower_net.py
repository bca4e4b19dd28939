"""A pandapower network as the nodes, lines and transformers of a study.

- A bus keeps its voltage limits unless the study has its own. The one external grid is the slack.
- A line's limit is ``max_i_ka`` times ``df`` and ``max_loading_percent``. A transformer has up to
  two fixed taps; as in ``runpp``, a tap without a changer type has no effect.
- A closed switch between buses makes them one node, or with ``z_ohm`` a line. A branch that is open
  at one end, but still draws current, ends at a node such as ``open end of line 12``.
- Loads draw constant power, and a node's own ``electricity`` replaces them. Static generators
  become the existing, curtailable technology ``sgen``, without their ``q_mvar``.
- Of ``user_pf_options``, ``consider_line_temperature`` and ``switch_rx_ratio`` are followed. The
  notes name any others that change the flow.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ...._errors import Fault
from ..faults import collecting, count, listed, raise_all
from . import pandapower_branches as branches
from .pandapower_file import ElementRow, Net

_READ = {"bus", "line", "trafo", "switch", "ext_grid", "load", "sgen"}
_ENDS = {"line": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus")}
_FLOW = {"trafo_model": "t", "trafo_loading": "current", "tdpf": False, "ac": True}
_FLOW |= {"distributed_slack": False, "neglect_open_switch_branches": False}
"""Options of pandapower's flow that change its result, with the values that hold here."""


@dataclass(frozen=True)
class ImportedBranch:
    """A line, transformer or switch: its row in the file, and its keys for the study."""

    row: ElementRow
    keys: dict[str, Any]

    @property
    def ends(self) -> tuple[str, str]:
        return self.keys["from"], self.keys["to"]


def reached(roots: Iterable[Any], pairs: Iterable[tuple[Any, Any]]) -> set[Any]:
    """All that the pairs join to the roots."""
    neighbours = defaultdict(list)
    for a, b in pairs:
        neighbours[a].append(b)
        neighbours[b].append(a)
    queue = list(roots)
    seen = set(queue)
    for node in queue:
        new = set(neighbours[node]) - seen
        seen |= new
        queue += new
    return seen


class Imported:
    """What of a network is in service and connected to its slack, or to one of ``wanted``.

    Attributes
    ----------
    nodes
        The study's keys for each node.
    absent
        For the name of each bus that is no node, why, and the cure.
    loads, sgens
        Their kW + j kvar at each node.
    """

    def __init__(self, net: Net, wanted: Collection[str], leave_out: Collection[str]) -> None:
        self.net = net
        self.notes: list[str] = []
        self.nodes: dict[str, dict[str, Any]] = {}
        self.origin: dict[str, str] = {}
        self.absent: dict[str, tuple[str, str]] = {}
        self.branches: list[ImportedBranch] = []
        self._faults: list[Fault] = []
        self._node: dict[int, str] = {}
        self._feeds = [row for row in net.rows("ext_grid") if self._alive(row)]
        self._feeds += [r for r in net.rows("gen") if r.flag("slack") and self._alive(r)]
        self._unsupported(leave_out)
        self._buses()
        self.slack, self.slack_voltage = self._slack()
        self._branches()
        self._prune(wanted)
        self._check_shifts()
        self.loads = self._power("load")
        self.sgens = self._power("sgen")
        raise_all(self._faults)

    def _alive(self, row: ElementRow) -> bool:
        bus = self.net.tables["bus"][self.net.element(row, "bus")]
        return row.in_service and bus.in_service

    def _unsupported(self, leave_out: Collection[str]) -> None:
        """Report the tables and options that a study cannot represent."""
        if other := [name for name, x in _FLOW.items() if self.net.options.get(name, x) != x]:
            self.notes.append(f"Of its user_pf_options, these are not followed: {listed(other)}.")
        for table in self.net.tables:
            rows = [r for r in self.net.rows(table) if r.in_service and r not in self._feeds]
            if table in _READ or not rows:
                continue
            if table == "controller":
                self.notes.append("Its controllers are not run: taps stay where they are.")
            elif not any("bus" in column for column in rows[0].cells):
                continue  # costs, measurements, coordinates and the like
            elif table in leave_out:
                self.notes.append(f"Left out, as the study asks: {listed(rows)}.")
            else:
                cure = f"To design without, add `leave_out: [{table}]` to the study's network."
                message = f"Not supported: {listed(rows)}"
                self._faults.append(Fault(message, cure, self.net.file, key=table))

    def _names(self) -> dict[int, str]:
        buses = self.net.tables["bus"]
        names = {i: str(row.get("name", "")).strip() for i, row in buses.items()}
        if all(names.values()) and len({"all", *names.values()}) > len(names):
            self.notes.append("Nodes have the names of their buses.")
            return names
        self.notes.append("The buses' names are missing or not unique: nodes have their indices.")
        return {i: str(i) for i in buses}

    def _couplers(self) -> Iterator[tuple[ElementRow, int, int]]:
        """The closed switches between two buses in service."""
        for row in self.net.rows("switch"):
            if row.get("et") == "b" and row.flag("closed", True):
                ends = self.net.element(row, "bus"), self.net.element(row, "element")
                if all(self.net.tables["bus"][end].in_service for end in ends):
                    yield row, *ends

    def _buses(self) -> None:
        """Make a node of each bus in service. Buses that closed switches join become one."""
        names = self._names()
        buses = self.net.tables["bus"]
        fused = [(a, b) for row, a, b in self._couplers() if row.number("z_ohm", 0) <= 0]
        coupled = {bus for pair in fused for bus in pair}
        for index in [*(self.net.element(row, "bus") for row in self._feeds), *sorted(buses)]:
            name = names[index]
            if not buses[index].in_service:
                self.absent[name] = "is out of service", "Put it in service, or use another."
            elif index not in self._node:
                group = sorted(reached([index], fused)) if index in coupled else [index]
                self._node |= dict.fromkeys(group, name)
                self.nodes[name] = self._node_keys([buses[i] for i in group])
                self.origin[name] = str(buses[index])
                if others := [names[i] for i in group if i != index]:
                    why = f"is joined to '{name}' by a closed switch", f"Use '{name}'."
                    self.absent |= dict.fromkeys(others, why)
                    self.notes.append(f"Closed switches make {listed(others)} part of {name}.")

    def _node_keys(self, group: list[ElementRow]) -> dict[str, Any]:
        keys = {"nominal_kv": group[0].number("vn_kv")}
        if any(row.number("vn_kv") != keys["nominal_kv"] for row in group):
            raise group[0].error("A closed switch joins it to another voltage", "Open the switch.")
        # pandapower fills in 0 and 2 where a bus has no limits.
        low = max(row.number("min_vm_pu", 0) for row in group)
        high = min(row.number("max_vm_pu", 2) for row in group)
        if low == high:  # marks a bus whose voltage a generator holds
            self.notes.append(f"The voltage limits of {group[0]} are equal, and so left out.")
            return keys
        return keys | ({"v_min": low} if low > 0 else {}) | ({"v_max": high} if high < 2 else {})

    def _slack(self) -> tuple[str | None, float | None]:
        """The slack's node and voltage. Several different ones are a fault."""
        feeds = {
            (self._node[self.net.element(r, "bus")], r.number("vm_pu", 1)) for r in self._feeds
        }
        if len(feeds) > 1:
            message = f"It has several slacks: {listed(self._feeds)}"
            cure = "A study has one. Take the others out of service, or join them upstream."
            self._faults.append(Fault(message, cure, self.net.file, key="ext_grid"))
        for name, _ in feeds:  # limits do not apply to a held voltage, and are often equal there
            self.nodes[name] = {"nominal_kv": self.nodes[name]["nominal_kv"]}
        return min(feeds, default=(None, None))

    def _branches(self) -> None:
        """Add the lines, transformers and switches that can carry current."""
        opened = set()
        for row in self.net.rows("switch"):
            table = {"l": "line", "t": "trafo"}.get(str(row.get("et")))
            if table and not row.flag("closed", True):
                element = self.net.element(row, "element", table)
                opened.add((table, element, self.net.element(row, "bus")))
        off = []
        for row in (*self.net.rows("line"), *self.net.rows("trafo")):
            with collecting(self._faults):
                if not (row.in_service and self._branch(row, opened)):
                    off.append(row)
        for row, a, b in self._couplers():
            if self._node[a] != self._node[b]:
                ends = {"from": self._node[a], "to": self._node[b], "name": str(row)}
                self.branches.append(
                    ImportedBranch(row, ends | branches.switch(row, self.net.options))
                )
        if off:
            self.notes.append(f"Out of service, open or bypassed, and so left out: {listed(off)}.")

    def _branch(self, row: ElementRow, opened: set[tuple[str, int, int]]) -> bool:
        """Add a line or transformer, unless it can carry no current."""
        buses = [self.net.element(row, column) for column in _ENDS[row.table]]
        ends = [None if (row.table, row.index, b) in opened else self._node.get(b) for b in buses]
        if ends[0] == ends[1] or (row.table == "trafo" and not set(buses) <= self._node.keys()):
            return False
        if row.table == "line":
            keys = branches.line(row, self.net.options)
        else:
            keys = branches.transformer(row, self.notes)
        if None in ends:
            if not branches.draws_when_open(keys):
                return False
            side = ends.index(None)
            name = f"open end of {row}"
            kv = self.net.tables["bus"][buses[side]].number("vn_kv")
            self.nodes[name] = {"nominal_kv": kv, "v_min": 0, "v_max": 2}
            ends[side] = name
            self.origin[name] = str(row)
        self.branches.append(
            ImportedBranch(row, {"from": ends[0], "to": ends[1], "name": str(row.index)} | keys)
        )
        return True

    def _prune(self, wanted: Collection[str]) -> None:
        """Leave out what is connected neither to the slack nor to a node in ``wanted``."""
        if self.slack is not None:
            live = reached([self.slack, *wanted], (branch.ends for branch in self.branches))
            if dead := [name for name in self.nodes if name not in live]:
                self.notes.append(f"Not connected to the slack, and so left out: {listed(dead)}.")
            self.nodes = {name: keys for name, keys in self.nodes.items() if name in live}
            self.branches = [branch for branch in self.branches if branch.ends[0] in live]
        buses = set(self._node.values())
        if stubs := [self.origin[name] for name in self.nodes if name not in buses]:
            self.notes.append(
                f"Open at one end, and carrying only charging or no-load current: {listed(stubs)}. "
                "Each such end is a node 'open end of ...', which injects nothing."
            )
        if capped := [b.row for b in self.branches if b.row.get("max_loading_percent", 100) != 100]:
            self.notes.append(f"Loading counts from max_loading_percent for {listed(capped)}.")

    def _check_shifts(self) -> None:
        """Report a loop round which the phase shifts do not cancel, since they are left out."""
        steps = defaultdict(list)
        for branch in self.branches:
            a, b = branch.ends
            shift = branch.row.number("shift_degree", 0)
            steps[a].append((b, shift, branch.row))
            steps[b].append((a, -shift, branch.row))
        angle: dict[str, float] = {}
        for root in self.nodes:
            queue = [] if root in angle else [root]
            angle.setdefault(root, 0.0)
            for node in queue:
                for other, shift, row in steps[node]:
                    queue += [] if other in angle else [other]
                    error = angle.setdefault(other, angle[node] + shift) - angle[node] - shift
                    if abs((error + 180) % 360 - 180) > 1e-6:
                        message = "It closes a loop in which the transformers' phase shifts differ"
                        cure = "Open the loop, or give them one shift_degree."
                        self._faults.append(Fault(message, cure, row.file, key=str(row)))
                        return

    def _power(self, table: str) -> dict[str, complex]:
        """The kW + j kvar of the table ``load`` or ``sgen`` at each node."""
        power: dict[str, complex] = defaultdict(complex)
        odd: Counter[str] = Counter()
        for row in self.net.rows(table):
            with collecting(self._faults):
                if not row.in_service:
                    continue
                if (node := self._node.get(self.net.element(row, "bus"))) not in self.nodes:
                    odd["left out with their buses"] += 1
                    continue
                size = complex(row.number("p_mw"), row.number("q_mvar", 0))
                power[str(node)] += 1000 * size * row.number("scaling", 1)
                if any(row.get(column) for column in row.cells if column.startswith("const_")):
                    odd["dependent on voltage, but taken as constant power"] += 1
        self.notes += [f"{count(n, table)} {what}." for what, n in odd.items()]
        return {node: size for node, size in power.items() if size}
