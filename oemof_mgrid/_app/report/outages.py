"""What a design serves without the grid, and for how long, in a few plain lines."""

import pandas as pd

from ..._wording import enumerated, percent
from .record import Record, study_keys
from .verdict import UNCHECKED_EVENTS

_MOST_EVENTS = 3
_CRITICAL = "resilience.critical"
_LOSS = "loss of "
_WITH_A_LOSS = f" with the {_LOSS}"
_WITHIN_A_STEP = " that begins within a step"


def outages(result: Record) -> list[str]:
    """A line on the events that are required, and one on how long the site lasts otherwise."""
    if UNCHECKED_EVENTS in result.summary.get("not_checked", ()):
        return [
            "The design is NOT known to survive the required events: the run was stopped first."
        ]
    if not result.summary.get("resilience"):
        return ["Outages were not tested."]
    lasting = " ".join(filter(None, [_survival(result), _main_chance(result)]))
    return list(filter(None, [_required(result), lasting])) or ["No outage was tested."]


def _required(result: Record) -> str:
    """What is served in the required events, or in which of them it is not."""
    if (events := result.tables.get("contingencies")) is None:
        return ""
    load = _critical_load(result)
    if len(short := events[events["unserved_kwh"] > 0]):
        names = enumerated((f"the {name}" for name in short["event"]), _MOST_EVENTS)
        worst = short["unserved_kwh"].max()
        return f"It does NOT serve {load} through {names}: up to {worst:,.1f} kWh are missing."
    text = f"It serves {load} through {_events_in_words(result, events)}."
    if not result.summary["resilience"]["critical_load_served"]:
        text += f" In another {'stage' if 'stages' in result.summary else 'future'}, it does NOT."
    return text


def _critical_load(result: Record) -> str:
    """The load that must be served: by its shares, if all places and events have the same."""
    keys = study_keys(result)
    shares = {key: value for key, value in keys.items() if "critical" in key.split(".")}
    if not keys or any(key.startswith(("stages.", "futures.")) for key in shares):
        return "the critical load"
    own = {key.replace(".outages.0", ""): shares[key] for key in shares if ".outages.0." in key}
    if own and len(_outages_in(result)) == 1 and not _losses(result):
        shares = own | {key: shares[key] for key in shares if not key.startswith("resilience.")}
    if not shares:
        return "all load"
    if list(shares) == [_CRITICAL]:
        return _part_of(shares[_CRITICAL], "load")
    uses = {key.removeprefix(f"{_CRITICAL}."): value for key, value in shares.items()}
    series = result.tables["series"]
    loads = dict.fromkeys(series.loc[series["type"] == "load", "use"], "1")
    if not uses.keys() <= loads.keys():
        return "the critical load"
    return enumerated(_part_of(share, use) for use, share in (loads | uses).items())


def _part_of(share: str, what: str) -> str:
    return {0.0: f"no {what}", 1.0: f"all {what}"}.get(
        float(share), f"{100 * float(share):g}% of the {what}"
    )


def _outages_in(result: Record) -> pd.DataFrame:
    """The required outages of the grid, without their variants."""
    events = result.tables.get("contingencies", pd.DataFrame(columns=["event", "hours"]))
    return events[~events["event"].str.contains(f"^{_LOSS}|{_WITH_A_LOSS}|{_WITHIN_A_STEP}$")]


def _losses(result: Record) -> list[str]:
    """The names of the required losses of one line or unit."""
    names = result.tables["contingencies"]["event"]
    return list(names[names.str.startswith(_LOSS) & ~names.str.endswith(_WITHIN_A_STEP)])


def _events_in_words(result: Record, events: pd.DataFrame) -> str:
    """Each outage with its length, and all single losses as one."""
    parts = []
    for name, hours in _outages_in(result)[["event", "hours"]].itertuples(index=False):
        length = f" of {hours:g} h"
        part = f"the {name}" if length in name else f"the outage '{name}'{length}"
        if events["event"].str.startswith(name + _WITH_A_LOSS).any():
            part += ", even if any one unit fails"
        parts.append(part)
    if losses := _losses(result):
        hours = events.loc[events["event"] == losses[0], "hours"].iloc[0]
        what = f"the {losses[0]}" if len(losses) == 1 else f"each of {len(losses)} single losses"
        parts.insert(0, f"{what} for {hours:g} h")
    return enumerated(parts, _MOST_EVENTS)


def _survival(result: Record) -> str:
    """How long the site lasts from any start, as far as the required outage does not say so."""
    if (survival := result.tables.get("survival")) is None:
        return ""
    required = _outages_in(result)["hours"]
    always = survival["share"] >= 1 - 1e-9
    lasts = "carries the first outage's load for" if len(required) > 1 else "lasts"
    parts = []
    if always.any():
        hours, exact = survival[always].iloc[-1][["hours", "exact"]]
        if required.empty or hours > required.iloc[0]:
            parts.append(f"{lasts} {hours:g} h from {'any start' if exact else 'each start tried'}")
    if not always.all():
        hours, share, exact = survival[~always].iloc[0][["hours", "share", "exact"]]
        part = percent(share, 1) if exact else f"about {percent(share)}"
        starts = f"{part} of all starts" if share >= 0.01 else "hardly any start"
        parts.append(
            f"{lasts} {hours:g} h from {starts}" if share else f"never {lasts} {hours:g} h"
        )
    return f"If only the grid fails, it {', and '.join(parts)}." if parts else ""


def _main_chance(result: Record) -> str:
    """The probability of lasting through the first outage."""
    found = result.summary["resilience"]
    if "reliability" not in result.tables:
        return ""
    table = result.tables["reliability"]
    main = table[table["hours"] == found.get("survival_hours")]
    row = (main if len(main) else table).iloc[-1]
    chance = chance_in_words(row["probability"])
    return f"If units fail at random, the chance of lasting {row['hours']:g} h is {chance}."


def chances(result: Record) -> str:
    """The probability of lasting a day, three days, the first outage and the longest."""
    if (table := result.tables.get("reliability")) is None:
        return ""
    main = result.summary["resilience"].get("survival_hours")
    rows = table[table["hours"].isin([24, 72, main, table["hours"].iloc[-1]])]
    parts = []
    for hours, chance, error in rows[["hours", "probability", "standard_error"]].to_numpy():
        spread = f" (± {error:.2%})" if error >= 5e-5 else ""
        parts.append(f"{chance_in_words(chance)}{spread} for {hours:g} h")
    return f"The probability of survival is {enumerated(parts)}."


def chance_in_words(chance: float) -> str:
    """A probability, which is never rounded to a certainty."""
    return f"{min(max(chance, 1e-4), 1 - 1e-4) if 0 < chance < 1 else chance:.2%}"
