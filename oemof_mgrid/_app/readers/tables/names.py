"""What the name of a column says: its unit, its direction, its part in the time axis."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

KILO: dict[Any, float] = {"W": 1e-3, "kW": 1, "MW": 1e3, "Wh": 1e-3, "kWh": 1, "MWh": 1e3}
"""The factor to kW or kWh."""


def _any(listed: str) -> re.Pattern[str]:
    """Matches any of these words in the output of :func:`words`; a ``*`` is any letters."""
    choices = "|".join(listed.replace("*", r"\w*").split()).replace("_", " ")
    return re.compile(rf"\b(?:{choices})\b", re.I)


TOTAL = _any("total* totaal subtotal sum summe somme gesamt* average mean avg max* min minimum")
START = _any("start* *starttime *startdate intervalstart from begin* von van ab debut inizio desde")
END = _any(
    "end ending hourending ended ends *endtime *enddate intervalend* ende until to bis tot eind* "
    "fin fine hasta he"
)
CLOCK = _any(
    "time* date* datum* zeit* uhrzeit tijd* hour* hr he stunde uur heure hora ora period* "
    "interval* quarter* epoch unix* utc ts start* end"
)
EXPORT = _any(
    "export* inject* return* received feed_in feedin *einspeis* ruckspeis* teruglever* invoed* "
    r"immess* immission* vertid* sold surplus to_grid reverse 2_8_\d"
)
IMPORT = _any(
    "import* offtake afname *bezug delivered levering prelev* preliev* soutir* "
    r"purchase* bought from_grid 1_8_\d"
)
ENERGY = _any("energ* consum* consom* usage use *verbrauch* *verbruik* *forbru* volume* reading*")
POWER = _any("power load demand *leistung last lastgang puissance potenza potencia vermogen")
REGISTER = _any(
    "*tarif* *tarief rate register day night dag nacht peak offpeak off_peak shoulder low high "
    r"laag hoog normal normaal dal piek ht nt hp hc [tf]_?\d [12]_8_[1-9] ^(\w+\d\w?_)?[eb]\d$"
)
NOT_ELECTRIC = _any("gas erdgas gaz heat(?!_pump) *warme warmte chaleur steam thermal water wasser")
OWN_PLANT = _any("generation generated produ[ck][ts]* *erzeugung opwek* solar pv yield")
NOT_ENERGY = _any(
    "water cost* price* charge* amount_due kosten preis temp *temperatu* humidity volt* "
    "current amps reactive kvar* kva kvah factor pf frequency co2 id account ean nmi mpan mprn "
    "serial number no nr code status quality flag* estimated duration version multiplier index"
)
NET = _any("net netto saldo")
DURATION = _any("resolution duration length granularity interval dauer")
UNIT = _any("units? uom *einheit eenheid unite unita unidad* enhed enhet")
METER = _any(
    "meter(?!_type) meterid zahler* account ean nmi mpan mprn esiid cups serial site building"
)
_METER_NUMBER = _any("meter(_?id|_number|_serial.+)? ean(_code)? nmi mpan mprn esiid cups")
IDENTIFIER = _any("id meter account ean nmi mpan mprn esiid channel register serial")
KIND = _any("type commodity service medium sparte direction *richtung register")
REMARK = _any("*status* *quality* *flag* note* comment* estimat* valid* event*")
NULL = _any("missing(_data)? no_data fehlt fehlend* ontbre* manquant*")
_GENERAL = _any(
    r"[km]?wh? kilowatt* hours? in to from of grid total active real interval elec* elek* strom"
)

_HOURS = "h|hr|hours?|stunden?|heures?|uur|uren|or[ae]|horas?|tim(?:er?|mar)"
_UNIT = re.compile(rf"\b(?:(k|kilo|m|mega) ?)?(?:w(?:att)?|vatio)s? ?({_HOURS})?(?:el|th|e)?\b")
_SCRIPTS = {"квт": " kw", "мвт": " mw", "ч": "h", "千瓦": " kw", "时": "h"}
_FOREIGN = _any("[mk]*btu* therms? m3 ccf mcf [kmg]j tons? kvar* kva kvah gwh?")
_WEATHER = re.compile(r"°\s?[CF]|%|k?Wh?/m\^?[2²]|m/s|hPa")
_WIDE = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_BRACKETS = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")


@lru_cache(maxsize=20_000)
def words(name: str) -> str:
    """A name in lower-case words, without accents or punctuation."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name[:300])
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", " ", plain.casefold()).strip()


def squeezed(name: str) -> str:
    """A name as it is compared: case, spaces and punctuation do not count."""
    return words(name).replace(" ", "")


def without_unit(name: str) -> str:
    """A name without its unit in brackets: 'Office (kW)' gives 'Office'."""
    return _BRACKETS.sub("", name[:300].translate(_WIDE)) or name


def units_named(text: str) -> set[str]:
    """The units of power and energy in a name. A lone W counts only where it must be a unit."""
    found = set()
    text = re.sub(r"(?<=[a-z]{3})(?=k?Wh?\b)(?<!k)", " ", text[:300])
    text = re.sub("(?i)" + "|".join(_SCRIPTS), lambda m: _SCRIPTS[m[0].lower()], text)
    for match in _UNIT.finditer(words(re.sub(r"(?i)(/|\bper )\s*[km]?wh?p?\b", " ", text))):
        prefix = {"k": "k", "m": "M"}.get((match[1] or " ")[0], "")
        lone = match[0].strip() in ("w", "we", "ws")
        if not lone or re.search(r"^W$|[(\[]W[)\]]|\bin W\b|(?i:power[ _]w\b)", text.strip()):
            found.add(f"{prefix}W{'h' if match[2] else ''}")
    return found


def unit_named(text: str) -> str | None:
    """The one unit that a name gives: a key of ``KILO``, or another such as 'therms'."""
    if weather := _WEATHER.search(text):
        return weather[0]
    if len(found := units_named(text)) == 1:
        return found.pop()
    foreign = _FOREIGN.search(words(text))
    return foreign[0] if foreign and not found else None


def unit_in_title(title: str) -> str | None:
    """The unit that the lines above a table give for it; '1,200 kWh' is a total, not a unit."""
    pieces = re.findall(r"(?i)(?:\bin|units?|uom|einheit|measure|[(\[])[\s:=]*[a-z-]+", title)
    pieces += re.findall(r"(?:^|(?<!\d)\t) *([kKM]?W[hH]?) *(?=\t|$)", title)
    found = set().union(*(units_named(piece) for piece in pieces))
    return found.pop() if len(found) == 1 else None


def direction(name: str, unit: str | None, kind: str = "") -> str | None:
    """``import``, ``export`` or ``other``, by a column's name or else the text on its ``kind``."""
    name = words(name)
    kind = words(kind)
    if any(NOT_ELECTRIC.search(text) and not re.search("ele[ck]", text) for text in (name, kind)):
        return "other"
    if EXPORT.search(name) and not NET.search(name):
        return "export"
    if OWN_PLANT.search(name) or (NOT_ENERGY.search(name) and unit not in KILO):
        return "other"
    if IMPORT.search(name):
        return None if NET.search(name) else "import"
    return "export" if EXPORT.search(kind) and not IMPORT.search(kind) else None


def owner(name: str) -> str:
    """The words of a column's name that say whose it is: 'lab' for 'Lab import T1 (kWh)'."""
    rest = words(name)
    for known in (IMPORT, EXPORT, REGISTER, ENERGY, POWER, OWN_PLANT, _GENERAL):
        rest = known.sub("", rest)
    return " ".join(rest.split())


def is_metered(name: str) -> bool:
    """Whether a column shows its table to be a meter export, whose values may be kWh."""
    flows = not unit_named(name) and direction(name, None) in ("import", "export")
    return bool(
        _METER_NUMBER.fullmatch(words(name)) or (flows and not NOT_ENERGY.search(words(name)))
    )


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else, as in a row of units under a header."""
    pattern = r"[kmg]?w[hp]?(_?(el|th))?|kvar?h?|(°|deg ?)?[cf]|[-%va$€£]|m[3³]|pu|h|days?|\S+/\S+"
    return re.fullmatch(pattern, cell.strip(" []()").lower()) is not None
