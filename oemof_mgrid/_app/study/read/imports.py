"""Cable types and pandapower networks, expanded to plain nodes, lines and transformers."""

from typing import Any

from ...._errors import CAUTION, Fault, InputError, suggest
from ...._keys import Amount, Name, Section, key
from ...readers.faults import listed
from ...readers.networks.cables import CABLES
from ...readers.networks.pandapower_file import read_net
from ...readers.networks.pandapower_net import Imported
from ..schema.network import Cable
from .draft import Draft, Location
from .shapes import keys_of
from .wording import validate

SGEN = "sgen"
"""The name of the technology that stands for a file's static generators."""


class Import(Section):
    """Keys of ``network`` that say how to use a pandapower file."""

    load_profile: Amount | Name | None = key(
        None, "With pandapower: a series or a number that scales the file's loads. Default: 0."
    )
    sgen_profile: Amount | Name | None = key(
        None, "With pandapower: a series or a number that scales its static generators. Default: 0."
    )
    leave_out: list[Name] = key([], "With pandapower: unsupported tables to design without.")


def fill_cable_types(draft: Draft) -> None:
    """Give each line that names a cable type the keys of that type."""
    own = draft.get("network", "cable_types")
    lines = draft.get("network", "lines")
    own = own if isinstance(own, dict) else {}
    for n, line in enumerate(lines if isinstance(lines, list) else ()):
        if not isinstance(line, dict) or line.get("type") is None:
            continue
        name = str(line["type"])
        location = ("network", "lines", n)
        try:
            keys = Cable.model_validate((CABLES | own)[name]).model_dump(exclude_unset=True)
        except (KeyError, ValueError):  # a type's own faults are reported where it is defined
            if name not in own:
                cure = f"{suggest(name, own | CABLES)} Or define it under network.cable_types."
                draft.fault((*location, "type"), f"There is no cable type '{name}'", cure)
            draft.faulty |= {(*location, k) for k in keys_of(Cable).keys() - line.keys()}
        else:
            lines[n] = keys | line


def import_network(draft: Draft) -> None:
    """Expand ``network.pandapower`` into nodes, lines, transformers, loads and generators."""
    network = draft.get("network")
    if not isinstance(network, dict):
        return
    given = {name: network.pop(name) for name in keys_of(Import) if name in network}
    options = validate(draft, Import, given, ("network",))
    if not isinstance(name := network.get("pandapower"), str):
        for option in given if name is None else ():
            cure = "Name the file under network.pandapower, or remove this key."
            draft.fault(("network", option), "It applies to a pandapower network only", cure)
        return
    if draft.data.get("nodes") is None:
        draft.data["nodes"] = {}
    path = draft.find(("network", "pandapower"), name)
    nodes = draft.data["nodes"]
    own = [network.get(kind, []) for kind in ("lines", "transformers")]
    if path and isinstance(nodes, dict) and all(isinstance(links, list) for links in own):
        links = [link for links in own for link in links if isinstance(link, dict)]
        linked = {str(link.get(end)) for link in links for end in ("from", "to")}
        try:
            imported = Imported(read_net(path), linked | set(nodes), options.leave_out)
        except InputError as error:
            draft.faults += error.faults
        else:
            draft.files.append(path)
            draft.notes += [f"{name}: {note}" for note in imported.notes]
            _merge(draft, imported, linked | _piped(draft))
            _loads(draft, imported, options.load_profile, name)
            _generators(draft, imported, options.sgen_profile, name)
            return
    # Nothing is known of the buses, so nothing can be said of what refers to them.
    draft.unsure.add("nodes")
    draft.faulty |= {("network", "pandapower"), ("network", "nominal_kv"), ("grid", "node")}
    if not nodes:
        draft.faulty.add(("nodes",))


def _piped(draft: Draft) -> set[str]:
    """The nodes at which a pipe ends. They need no line."""
    pipes = draft.get("pipes")
    numbers = range(len(pipes) if isinstance(pipes, list) else 0)
    return {str(draft.get("pipes", n, end)) for n in numbers for end in ("from", "to")}


def _merge(draft: Draft, imported: Imported, linked: set[str]) -> None:
    """Add the file's parts after the study's own. Keys that the study gives win."""
    network = draft.data["network"]
    own = draft.data["nodes"]
    file = imported.net.file
    draft.absent = {
        name: (f"The bus '{name}' {why}", cure) for name, (why, cure) in imported.absent.items()
    }
    for name in own.keys() - imported.nodes.keys():
        if name in draft.absent or name not in linked:
            cure = f"{suggest(name, imported.nodes)} A new node needs a line of its own."
            words = draft.absent.get(name, (f"{file} has no bus '{name}'", cure))
            draft.fault(("nodes", name), *words, spoils=True)
    nodes = {}
    for name, keys in imported.nodes.items():
        if name in imported.origin and not imported.origin[name].startswith("bus"):
            nodes[name] = keys  # an open end has no limits
        else:
            nodes[name] = {k: v for k, v in keys.items() if k == "nominal_kv" or k not in network}
        if name not in own:
            draft.imported["nodes", name] = Fault("", file=file, key=imported.origin[name])
        elif isinstance(own[name], dict):
            own[name] = nodes[name] | own[name]
    draft.data["nodes"] = nodes | own
    for branch in imported.branches:
        kind = "transformers" if branch.row.table == "trafo" else "lines"
        links = network.setdefault(kind, [])
        draft.imported["network", kind, len(links)] = Fault("", file=file, key=str(branch.row))
        links.append(branch.keys)
    network.setdefault("frequency_hz", imported.net.frequency_hz)
    if imported.slack is not None:
        network.setdefault("slack", imported.slack)
        network.setdefault("slack_voltage", imported.slack_voltage)
        if isinstance(draft.get("grid"), dict):
            draft.data["grid"].setdefault("node", imported.slack)


def _unused(draft: Draft, power: dict[str, complex], file: str, what: str) -> None:
    if power:
        draft.notes.append(
            f"{CAUTION}The {what}s in {file} ({sum(power.values()).real:,.0f} kW) are not used. "
            f"To use them, set network.{what}_profile to a series or to 1; 0 ends this note."
        )


def _loads(draft: Draft, imported: Imported, profile: float | str | None, file: str) -> None:
    """Give the nodes the file's loads, scaled by ``profile``, unless they have their own."""
    location: Location = ("network", "load_profile")
    if profile is None:
        _unused(draft, imported.loads, file, "load")
    if not profile:
        return
    replaced = []
    one_factor = draft.get("network", "power_factor") is not None
    for name, power in imported.loads.items():
        if not isinstance(node := draft.data["nodes"][name], dict):
            continue
        if "electricity" in node:
            replaced.append(name)
        elif power.real <= 0:
            message = f"The loads at '{name}' draw {power.real:g} kW and {power.imag:g} kvar"
            draft.fault(
                location, message, "Only loads above 0 kW can be used: give that node its own."
            )
        else:
            node["electricity"] = f"{profile} at {name}"
            if isinstance(profile, str):
                draft.scaled[node["electricity"]] = location, profile, power.real
            else:
                node["electricity"] = profile * power.real
            if not one_factor:
                factor = power.real / abs(power)
                node.setdefault("power_factor", -factor if power.imag < 0 else factor)
    if replaced:
        draft.notes.append(f"{file}: The study's loads replace the file's at {listed(replaced)}.")
    if one_factor:
        draft.notes.append(f"{file}: network.power_factor replaces the loads' reactive power.")


def _generators(draft: Draft, imported: Imported, profile: float | str | None, file: str) -> None:
    """Add the file's static generators as existing PV, with ``profile`` as its yield."""
    location: Location = ("network", "sgen_profile")
    if profile is None:
        _unused(draft, imported.sgens, file, SGEN)
    if not profile or not imported.sgens:
        return
    if not isinstance(technologies := draft.data.setdefault("technologies", {}), dict):
        return
    if SGEN in technologies:
        draft.fault(("technologies", SGEN), "The file's generators take this name", "Rename it.")
        return
    for name, node in draft.data["nodes"].items():
        if not isinstance(node, dict):
            continue
        build: Any = node.get("build", [])
        if build == "all":
            build = list(technologies)
        node["build"] = build
        if name in imported.sgens and isinstance(build, list | dict):
            node["build"] = dict.fromkeys(map(str, build)) if isinstance(build, list) else build
            node["build"][SGEN] = dict.fromkeys(
                ("existing_kw", "max_kw"), imported.sgens[name].real
            )
            draft.imported["nodes", name, "build", SGEN] = Fault(
                "", file=file, key=f"sgen at {name}"
            )
    column = profile if isinstance(profile, str) else None
    draft.scaled[f"{SGEN} yield"] = location, column, 1 if column else float(profile)
    free = {"cost_per_kw": 0, "lifetime": 100, "m2_per_kw": 0}
    technologies[SGEN] = {"type": "pv", "yield": f"{SGEN} yield"} | free
    note = f"{file}: Its static generators are the technology '{SGEN}': existing, and curtailable."
    if any(power.imag for power in imported.sgens.values()):
        note += " Their reactive power is left out."
    draft.notes.append(note)
