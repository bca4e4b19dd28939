"""Read a tariff file: a record of the Utility Rate Database, or a tariff of our own."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from .._document import Document
from .._errors import Fault, InputError, suggest
from .tariff import Tariff
from .urdb_record import BILLED, UrdbRecord, plain
from .urdb_rules import Translation

MAX_FAULTS = 20


def read_tariff(
    path: str | Path, waive: Iterable[str] = (), *, power_factor: float | None = None
) -> Tariff:
    """Read a URDB record in JSON, or the keys of a :class:`Tariff` in YAML or JSON.

    A URDB field that changes the bill and cannot be billed is refused by name.

    Parameters
    ----------
    path : str or Path
        The file.
    waive : iterable of str
        URDB fields to leave out. Each is named in the notes of every bill.
    power_factor : float, optional
        The site's, for a rate that bills kVA or reactive power.

    Returns
    -------
    Tariff

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "rate.yaml").write_text("{name: Flat, energy: 0.15}")
    ...     read_tariff(Path(folder, "rate.yaml")).name
    'Flat'
    """
    document = Document(path)
    waive = [waive] if isinstance(waive, str) else list(waive)
    if power_factor is not None and not (
        isinstance(power_factor, int | float) and 0 < power_factor <= 1
    ):
        cure = "Give a number above 0 and at most 1."
        raise InputError(Fault(f"{power_factor!r} is not valid", cure, key="power_factor"))
    data, root = _unwrap(document)
    if "energy" not in data and any(plain(key) in BILLED for key in data):
        return _from_urdb(document, root, UrdbRecord(data, waive), power_factor)
    if power_factor and isinstance(data.get("reactive"), dict):
        data = data | {"reactive": data["reactive"] | {"power_factor": power_factor}}
        power_factor = None
    if waive or power_factor:
        message = "It is not a URDB record, so waive and power_factor do not apply"
        raise document.error(message, "Leave them out, and edit the tariff itself.")
    if not any(str(key).lower() in Tariff.model_fields.keys() - {"name"} for key in data):
        cure = "A URDB record has energyratestructure (download it with detail=full); ours, energy."
        raise document.error("It has no prices", cure)
    try:
        return Tariff.model_validate(data)
    except ValidationError as error:
        faults = [
            replace(_fault(item), line=document.line([*root, *item["loc"]]))
            for item in error.errors()
        ]
    raise _error(document, faults)


def _unwrap(document: Document) -> tuple[dict[Any, Any], list[Any]]:
    """The tariff inside a download or a study, and the path to it."""
    data = document.data
    root: list[Any] = []
    for key in "items", "grid", "tariff":
        if isinstance(data, dict) and key in data:
            data = data[key]
            root = [*root, key]
    if isinstance(data, list) and all(isinstance(item, dict) for item in data):
        if len(data) != 1:
            raise document.error(f"It holds {len(data)} rates", "Keep exactly the one to bill.")
        data = data[0]
        root = [*root, 0]
    if root[-1:] == ["tariff"] and (not isinstance(data, dict) or "file" in data):
        raise document.error("Its tariff is in another file", "Give that file instead.")
    if not isinstance(data, dict):
        raise document.error("It holds no tariff", "Give a URDB record, or keys such as energy.")
    return data, root


def _from_urdb(
    document: Document, root: list[Any], record: UrdbRecord, power_factor: float | None
) -> Tariff:
    """Translate a URDB record, or raise its faults with their lines."""
    translation = Translation(record, power_factor)
    arguments = translation.tariff()
    try:
        if not record.faults:
            return Tariff(**arguments)
    except ValidationError as error:
        for item in error.errors():  # only the window comes from no rule, and can be wrong
            fault = _fault(item)
            key = translation.origin.get(item["loc"][:2], "demandwindow")
            record.fault(key, fault.message, fault.cure)
    faults = []
    for fault in record.faults:
        name, *rest = str(fault.key).split(".")
        place = [record.spelling.get(name), *(int(p) if p.isdecimal() else p for p in rest)]
        faults.append(replace(fault, line=document.line([*root, *place])))
    raise _error(document, faults)


def _error(document: Document, faults: list[Fault]) -> InputError:
    if len(faults) > MAX_FAULTS:
        more = Fault(f"{len(faults) - MAX_FAULTS} more faults are not shown")
        faults = [*faults[:MAX_FAULTS], more]
    return InputError(*(replace(fault, file=str(document.path)) for fault in faults))


def _fault(item: Any) -> Fault:
    """One of pydantic's errors in our words."""
    location = item["loc"]
    kind = item["type"]
    message = item["msg"].removeprefix("Value error, ")
    cure = ""
    if kind == "extra_forbidden":
        message = "Unknown key"
        cure = suggest(location[-1].lower(), _keys(location[:-1]))
    elif kind == "missing":
        message = "It is missing"
        cure = "Add it."
    elif kind == "string_type":
        message = "It is not text"
        cure = "Put it in quotes, or leave the key out."
    elif kind == "tuple_type":
        message = "It is not a list"
        cure = "Start each entry with '- ', or put them in [ ]."
    elif kind == "model_type":
        message = "It has no keys"
        cure = f"Give some of: {', '.join(_keys(location))}."
    return Fault(message, cure, key=".".join(map(str, location)))


def _keys(location: tuple[Any, ...]) -> list[str]:
    model: Any = Tariff
    for part in location:
        if isinstance(part, str):
            annotation = model.model_fields[part].annotation
            kinds = (annotation, *get_args(annotation))
            model = next(k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel))
    return list(model.model_fields)
