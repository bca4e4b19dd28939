"""What the name of a column says: its unit, its direction, its part in the time axis."""

import re
import unicodedata

KILO = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "Wh": 1e-3, "kWh": 1.0, "MWh": 1e3}
"""The factor to kW or kWh."""


def _any(listed: str) -> re.Pattern[str]:
    """Matches any of these words in the output of :func:`words`; a ``*`` ends a stem."""
    choices = "|".join(listed.replace("*", r"\w*").split()).replace("_", " ")
    return re.compile(rf"\b(?:{choices})\b", re.I)


TOTAL = _any("total* totaal subtotal sum summe somme gesamt* average mean avg max* min minimum")
START = _any("start* from begin* von van ab debut inizio desde")
END = _any("end ending ended ends endtime enddate ende until to bis tot eind* fin fine hasta he")
CLOCK = _any(
    "time* date* datum* zeit* uhrzeit tijd* hour* hr he stunde uur heure hora ora period* "
    "interval* epoch unix* utc ts start* end"
)
EXPORT = _any(
    "export* inject* return* received feed_in feedin einspeis* ruckspeis* teruglever* "
    r"immess* immission* vertid* sold surplus to_grid reverse 2_8_\d"
)
IMPORT = _any(
    "import* offtake afname bezug netzbezug delivered levering prelev* preliev* soutir* "
    r"purchase* bought from_grid 1_8_\d"
)
ENERGY = _any("energ* consum* consom* usage use verbrauch* verbruik* volume* reading*")
POWER = _any("power load demand leistung last lastgang puissance potenza potencia vermogen")
REGISTER = _any(
    r"tarif* rate register day night dag nacht peak offpeak shoulder low high normal dal piek "
    r"ht nt hp hc [tf]_?\d"
)
OTHER_ENERGY = _any("gas generation generated production solar pv yield")
NOT_ENERGY = _any(
    "water cost* price* charge* amount_due kosten preis temp temperatur* humidity volt* "
    "current amps reactive kvar* kva kvah factor pf frequency co2 id account ean nmi mpan mprn "
    "serial number no nr code status quality flag* estimated duration version multiplier index"
)
NET = _any("net netto saldo")

_UNIT = re.compile(r"\b(?:(k|kilo|m|mega) ?)?w(?:att)?s? ?(h|hr|hours?|stunden?)?(?:el|th|e)?\b")
_FOREIGN = _any("[mk]*btu* therms? m3 ccf mcf [mg]j tons? kvar* kva kvah gwh?")
_BRACKETS = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")


def words(name: str) -> str:
    """A name in lower-case words, without accents or punctuation."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name[:300])
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", " ", plain.casefold()).strip()


def squeezed(name: str) -> str:
    """A name as it is compared: case, spaces and punctuation do not count."""
    return words(name).replace(" ", "")


def without_unit(name: str) -> str:
    """'Office (kW)' is also known as 'Office'."""
    return _BRACKETS.sub("", name[:300]) or name


def units_named(text: str) -> set[str]:
    """The units of power and energy in a name. A lone W counts only where it must be a unit."""
    found = set()
    text = re.sub(r"(?<=[a-z]{3})(?=k?Wh?\b)(?<!k)", " ", text[:300])
    for match in _UNIT.finditer(words(re.sub(r"(?i)(/|\bper )\s*[km]?wh?p?\b", " ", text))):
        prefix = {"k": "k", "m": "M"}.get((match[1] or " ")[0], "")
        lone = match[0].strip() in ("w", "we", "ws")
        if not lone or re.search(r"^W$|[(\[]W[)\]]|\bin W\b|(?i:power[ _]w\b)", text.strip()):
            found.add(f"{prefix}W{'h' if match[2] else ''}")
    return found


def unit_named(text: str) -> str | None:
    """The one unit that a name gives: a key of ``KILO``, or another such as 'therms'."""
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


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else, as in a row of units under a header."""
    pattern = (
        r"[kmg]?w[hp]?(_?(el|th))?|kvar?h?|°?[cf]|deg ?[cf]|[-%va$€£]|m[3³]|pu|h|days?|\S+/\S+"
    )
    return re.fullmatch(pattern, cell.strip(" []()").lower()) is not None
