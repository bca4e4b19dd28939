"""A study while it is being read: its plain data, and what has been found wrong with it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...._document import Document
from ...._errors import Fault, InputError
from ..library import Default

Location = tuple[str | int, ...]

MAX_FAULTS = 100


def within(location: Location, section: Location) -> bool:
    return location[: len(section)] == section


class Draft:
    """The ``data`` of a study, which the reader expands in place, and where each part came from.

    ``overridden`` has the ``--set`` that wrote a location, ``moved`` its location in the file, and
    ``imported`` its place in another file. Nothing more is reported within ``faulty`` ones.

    ``unsure`` sections lack entries that could not be read. ``absent`` says why a name is no node.
    ``scaled`` series are made by the reader: the key that asks for one, a column, and its factor.
    ``defaults`` are the keys that were left out and have taken a typical value.
    """

    def __init__(self, path: Path, text: str | None = None) -> None:
        """With a ``text``, ``path`` only names the study, and says where its files are."""
        self.path = path
        self.folder = path.parent
        self.document = Document(path, "study", text)
        self._in_file = text is None
        if not isinstance(self.document.data, dict):
            cure = "A study has keys such as format, series and nodes: `mgrid example` writes one."
            raise self.document.error("It holds no study", cure)
        self.faults: list[Fault] = []
        self.notes: list[str] = []
        self.files = [path] if self._in_file else []
        self.faulty: set[Location] = set()
        self.overridden: dict[Location, str] = {}
        self.moved: dict[Location, Location] = {}
        self.imported: dict[Location, Fault] = {}
        self.unsure: set[str] = set()
        self.absent: dict[str, tuple[str, str]] = {}
        self.scaled: dict[str, tuple[Location, str | None, float]] = {}
        self.defaults: dict[Location, Default] = {}
        self.data: dict[str, Any] = self.plain(self.document.data, ())

    def plain(self, value: Any, location: Location) -> Any:
        """A copy with text for keys, in which no two places share a YAML anchor's value."""
        if isinstance(value, list):
            return [self.plain(item, (*location, n)) for n, item in enumerate(value)]
        if not isinstance(value, dict):
            return value
        copy = {str(key): self.plain(item, (*location, str(key))) for key, item in value.items()}
        if len(copy) < len(value):
            self.fault(location, "A key occurs both as a number and as text", "Keep one.")
        return copy

    def get(self, *location: str | int) -> Any:
        """The value at a location; None if there is none."""
        value: Any = self.data
        for part in location:
            if isinstance(value, list) and isinstance(part, int) and part < len(value):
                value = value[part]
            else:
                value = value.get(part) if isinstance(value, dict) else None
        return value

    def sound(self, *location: str | int) -> bool:
        """Whether the value here can be relied on: no fault lies at it or round it."""
        return not any(location[:n] in self.faulty for n in range(1, len(location) + 1))

    def fault(self, location: Location, message: str, cure: str, *, spoils: bool = False) -> None:
        """Report a fault, unless it follows from another. One that ``spoils`` voids the value."""
        if self.sound(*location):
            self.faults.append(self._placed(Fault(message, cure), location))
        if spoils:
            self.faulty.add(location)

    def _placed(self, fault: Fault, location: Location) -> Fault:
        """A fault with the file, line and key at which the user wrote ``location``."""
        written = location
        if source := _longest(self.moved, location):
            written = (*self.moved[source], *location[len(source) :])
        key = ".".join(map(str, written)) or None
        if source := _longest(self.imported, location):
            origin = self.imported[source]
            key = ".".join(map(str, filter(None, [origin.key, *map(str, location[len(source) :])])))
            return replace(fault, file=origin.file, line=origin.line, key=key or None)
        if source := _longest(self.overridden, location):
            return replace(fault, file=f"--set {self.overridden[source]}", key=key)
        if location and (sets := [v for k, v in self.overridden.items() if within(k, location)]):
            fault = replace(fault, message=f"{fault.message.rstrip('.')} (after --set {sets[-1]})")
        return replace(fault, file=str(self.path), line=self.line(written), key=key)

    def line(self, location: Location) -> int | None:
        """Where the file has a key; None for a study that is no file."""
        return self.document.line(location) if self._in_file else None

    def find(self, location: Location, name: str) -> Path | None:
        """A file that the study names; one given by ``--set`` may be in the working directory."""
        places = [self.folder / name]
        if _longest(self.overridden, location):
            places.append(Path(name).absolute())
        if "\\" in name:
            places.append(self.folder / name.replace("\\", "/"))
        for place in places:
            try:
                if place.is_file():
                    return place
            except OSError:
                continue
        cure = f"Paths count from the study's folder: looked for {places[0]}."
        self.fault(location, f"There is no file '{name}'", cure, spoils=True)
        return None

    def raise_faults(self) -> None:
        """Raise all faults: the study's own by line, then those of other files."""
        own = str(self.path)
        faults = sorted(
            dict.fromkeys(self.faults),
            key=lambda f: (0, f.line or 0) if f.file == own else (1, 0),
        )
        if len(faults) > MAX_FAULTS:
            faults[MAX_FAULTS:] = [Fault(f"{len(faults) - MAX_FAULTS} more faults are not shown")]
        if faults:
            raise InputError(*faults)


def _longest(known: dict[Location, Any], location: Location) -> Location:
    """The longest start of a location that is among the known ones; empty if none is."""
    return next((location[:n] for n in range(len(location), 0, -1) if location[:n] in known), ())
