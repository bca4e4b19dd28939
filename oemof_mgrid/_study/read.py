"""Read a study file, its tariff and its series."""

from collections.abc import Sequence
from pathlib import Path

from .._calendar import Calendar
from .._readers.series import read_series
from .._tariff.document import Document
from .schema.base import USES
from .schema.study import StudyFile
from .study import Study


def read_study(path: str | Path, overrides: Sequence[str] = ()) -> Study:
    """Read and check a study. ``overrides`` are ``dotted.key=value``."""
    from ruamel.yaml import YAML

    path = Path(path)
    data = Document(path).data
    for override in overrides:
        name, text = override.split("=", 1)
        *parents, last = name.split(".")
        holder = data
        for part in parents:
            holder = holder[int(part)] if isinstance(holder, list) else holder.setdefault(part, {})
        holder[last] = YAML(typ="safe").load(text)
    if not isinstance(data["series"], list):
        data["series"] = [data["series"]]
    spec = StudyFile.model_validate(data)
    offers = {
        (node, name): spec.technologies[name]
        for node, own in spec.nodes.items()
        for name in (spec.technologies if own.build == "all" else own.build)
    }
    wanted = {getattr(n, u): "load" for n in spec.nodes.values() for u in USES}
    wanted |= {t.yield_: "yield" for t in offers.values() if hasattr(t, "yield_")}
    wanted = {name: role for name, role in wanted.items() if isinstance(name, str)}
    found = read_series(spec.series, path.parent, wanted)
    averaged = [name for name, role in wanted.items() if role != "load"]
    if found.days is None:
        year = Calendar.chronological(found.table)
        days = Calendar.representative_days(found.table, averaged=averaged)
    else:
        year, days = None, Calendar.weighted_days(**found.days, series=found.table)
    files = [path, *found.files]
    return Study(path, spec, offers, days, year, averaged, files, found.notes, list(overrides))
