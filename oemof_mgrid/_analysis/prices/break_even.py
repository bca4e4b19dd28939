"""The price at which a rejected technology would be built.

A design with ``s`` kW of it that costs ``extra`` a year more than the best one draws level when
each kW is cheaper by ``extra / (s * annuity)``. The break-even price is the highest price at
which any design draws level, so every design tried gives one at which building surely pays.

The table's ``method`` says how a price was found. An ``estimate`` solves a few designs next to the
chosen one, with units in fractions; in a large model other plant mostly keeps its size. A
``bracket``, for plant in whole units, comes from ``redesign``, and a ``search`` from ``search``.
Only those two prove a ceiling. A grant's fraction counts as if it had no limit. With a price by
size, the price is that of the first size, and an estimate leaves out the lower ones.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..items import Item
from .margin import Margin
from .parametric import Tangent

CLOSE = 0.02


@dataclass(frozen=True)
class BreakEven:
    """``plant`` draws level at ``price``, with ``size``. Below 0, it is not built even if free.

    ``ceiling``, where one is proven, is a price above which no design with it pays.
    """

    plant: Item
    price: float = -np.inf
    size: float = 0.0
    ceiling: float = np.nan
    method: str = "estimate"

    @property
    def cut(self) -> float:
        return self.plant.price - self.price


def rejected(margin: Margin) -> list[list[Item]]:
    """The offers of each technology that is built nowhere."""
    built = {plant.name for plant in margin.plants if margin.size(plant)}
    offers = defaultdict(list)
    for plant in margin.plants:
        if plant.name not in built and plant.asset.maximum >= (plant.asset.unit_size or 1e-9):
            offers[plant.name].append(plant)
    return list(offers.values())


def estimate(margin: Margin, offers: list[Item]) -> BreakEven:
    """The best of a few designs next to the chosen one."""
    whole = offers[0].asset.unit_size
    found = _whole_units(margin, offers) if whole else _any_size(margin, offers)
    return min([BreakEven(offers[0]), *found], key=lambda even: even.cut)


def _least(plant: Item) -> float:
    """Its least size, if anything is added."""
    return plant.asset.existing + plant.asset.minimum if plant.asset.minimum else 0.0


def _fewest(plant: Item) -> float:
    """The least that its column may be."""
    asset = plant.asset
    return (asset.existing + asset.minimum * (not asset.nonconvex)) / asset.step


def _most(plant: Item) -> float:
    """The most that its column may be."""
    return plant.asset.largest / plant.asset.step


def _level(margin: Margin, plant: Item, size: Any, cost: Any, worn: Any) -> Any:
    """The price at which a design of this size and cost, without its fixed cost, draws level.

    ``worn`` is what 1 off the price saves in wear.
    """
    built = margin.built_column(plant)
    extra = cost - margin.base.cost + (0 if built is None else margin.price[built])
    return plant.price - extra / (size * plant.net_share + worn)


def _least_cost(readings: list[Tangent], moved: dict[int, float]) -> float:
    """A bound on the cost with these columns moved, from the tangents at earlier readings."""
    return max(r.cost + sum(r.slope[c] * (v - r.x[c]) for c, v in moved.items()) for r in readings)


def _rivals(margin: Margin, plant: Item) -> list[Item]:
    """What is built that this plant could stand in for. Events may need all that is built."""
    built = (other for other in margin.plants if margin.size(other) and not margin.secured)
    return [other for other in built if other.carrier == plant.carrier]


def _swaps(margin: Margin, offers: list[Item]) -> list[dict[int, float]]:
    """Units of about the same kW in place of all that are built, or of one of them.

    They stand together at the busiest node that has units now, or spread out from there.
    """
    rivals = [r for r in _rivals(margin, offers[0]) if r.asset.unit_size]
    kw = {margin.column(r): r.asset.step for r in rivals}
    spare = {margin.column(r): margin.base.x[margin.column(r)] - _fewest(r) for r in rivals}
    load: dict[str, float] = defaultdict(float)
    for each in margin.program.graph.loads:
        load[each.node] += margin.load(each.kw).sum()
    homes = {rival.node for rival in rivals}
    order = sorted(offers, key=lambda plant: (plant.node not in homes, -load[plant.node]))
    places = list(map(margin.column, order))
    most = {margin.column(p): _most(p) for p in offers}
    unit = order[0].asset.step
    swaps = []
    for gone in [spare, *({c: min(n, 1) for c, n in spare.items() if c == one} for one in spare)]:
        if (share := sum(n * kw[c] for c, n in gone.items()) / unit) <= 0:
            continue
        left = {c: margin.base.x[c] - n for c, n in gone.items()}
        counts = {max(int(np.floor(share)), 1), int(np.ceil(share))}
        for count in sorted(counts, key=lambda n: (abs(n - share), n)):
            spread = Counter(places[n % len(places)] for n in range(count))
            together = {places[0]: count}
            for placed in (spread, together) if len(homes) > 1 else (together, spread):
                swap = left | {c: min(n, most[c]) for c, n in placed.items()}
                swaps += [swap] * (swap not in swaps)
    return swaps


def _whole_units(margin: Margin, offers: list[Item]) -> list[BreakEven]:
    """Try units in place of others, then one unit more where it promises most."""
    own = {margin.column(plant): plant for plant in offers}
    more = sorted(({c: 1.0} for c in own), key=lambda moved: _least_cost([margin.base], moved))
    trials = _swaps(margin, offers) + more
    at_rest = {column: margin.base.x[column] for moved in trials for column in moved}
    readings = [margin.base]
    found: list[BreakEven] = []

    def outcome(moved: dict[int, float], cost: float) -> BreakEven:
        """With the wear of the last reading."""
        placed = [(own[c], n) for c, n in moved.items() if c in own]
        size = float(sum(n * plant.asset.step for plant, n in placed))
        worn = sum(margin.worn(plant, readings[-1]) for plant in offers)
        price = _level(margin, placed[0][0], size, cost, worn)
        return BreakEven(placed[0][0], float(price), size)

    for moved in trials:
        hope = outcome(moved, _least_cost(readings, at_rest | moved))
        if len(found) == (8 if margin.resized else 1):
            break
        wear_unknown = not found and margin.wear(offers[0])
        if (hope.price > 0 or wear_unknown) and all(hope.cut < even.cut for even in found):
            if (reading := margin.read(moved, rounds=8 if margin.resized else 1)) is None:
                continue
            readings.append(reading)
            found.append(outcome(moved, reading.cost))
    return found


def _any_size(margin: Margin, offers: list[Item]) -> list[BreakEven]:
    """Try the nodes where a first kW gains most, alone and in place of a rival."""
    if len(offers) > 1:
        little = {margin.column(p): min(_scale(margin) / 1e3, _most(p)) for p in offers}
        slope = (margin.read(little, rounds=1) or margin.base).slope
        offers = sorted(offers, key=lambda plant: slope[margin.column(plant)])
    found = []
    for plant in offers[: 3 if margin.resized else 1]:
        found += _best_size(margin, plant, {}, 0)
        if found and not margin.resized:
            best = max(found, key=lambda even: even.price)
            found += _displacing(margin, best)
            for size in best.size / 2, best.size / 4:  # the first kW displaces most
                smaller = _displacing(margin, replace(best, size=size))
                if not smaller or smaller[0].price <= found[-1].price:
                    break
                found += smaller
        for rival in _rivals(margin, plant) if margin.resized else ():
            column = margin.column(rival)
            kw = rival.asset.step
            if rival.asset.unit_size:
                fewer = margin.base.x[column] - 1
                if fewer >= _fewest(rival) and plant.asset.unit != "kWh":
                    found += _best_size(margin, plant, {column: fewer}, kw)
            elif rival.bus is plant.bus and _worth_dropping(margin, plant, rival, found):
                size = margin.size(rival)
                found += _best_size(margin, plant, {column: 0}, size)
    return found


def _displacing(margin: Margin, even: BreakEven) -> list[BreakEven]:
    """The same size, with the plant beside it smaller by as much as the peaks then allow."""
    plant = even.plant
    floors = {}
    for rival in _rivals(margin, plant):
        if rival.bus is plant.bus and not rival.asset.unit_size:
            column = margin.column(rival)
            least = _least(rival)
            kw = even.size * (plant.asset.c_rate or 1)
            if rival.asset.unit != "kWh":
                floors[column] = max(margin.base.x[column] - kw, least)
    moved = {margin.column(plant): even.size}
    too_small = even.size < _least(plant) or even.size != margin.orderable(plant, even.size)
    if plant.carrier == "electricity" or not floors or too_small:
        return []
    reading = margin.read(moved, 2, floors)
    if reading is not None:  # again, so that every month may use what any of them has kept
        reading = margin.read(moved, 2, {column: reading.x[column] for column in floors})
    if reading is None:
        return []
    worn = margin.worn(plant, reading)
    return [replace(even, price=_level(margin, plant, even.size, reading.cost, worn))]


def _worth_dropping(margin: Margin, plant: Item, rival: Item, found: list[BreakEven]) -> bool:
    """Whether sparing a rival's fixed cost or least size could change the answer."""
    size = margin.size(rival)
    least = _least(rival)
    spared = rival.capital(max(least, 1e-9)) * rival.net_share
    price = max([0, *(even.price for even in found)])
    return spared > CLOSE * price * size * plant.net_share


def _scale(margin: Margin) -> float:
    return max([1e-3, *(float(margin.load(x.kw).max()) for x in margin.program.graph.loads)])


def _best_size(margin: Margin, plant: Item, also: dict[int, float], size: float) -> list[BreakEven]:
    """Cutting planes on one size: the cost is convex in it, so tangents bound the price.

    ``also`` takes a rival away, and ``size`` is the least to begin with.
    """
    column = margin.column(plant)
    most = min(_most(plant), 1e3 * _scale(margin))
    least = min(max(_least(plant), _scale(margin) / 1e3), most)
    size = max(size, 20 * plant.capital(1e-9) / max(plant.price, 1e-9))
    size = float(np.clip(size, least, most))
    sizes = margin.orderable(plant, np.geomspace(least, most, 400))
    floor = np.full(len(sizes), -np.inf)
    found: list[BreakEven] = []
    for _ in range(10 if margin.resized else 3):
        size = float(margin.orderable(plant, size))
        reading = margin.read({column: size} | also, rounds=8 if margin.resized else 2)
        if reading is None:  # too small to stand in for the rival, or else too large
            floor[sizes <= size if also else sizes >= size] = np.inf
            size = float(np.clip(size * (4 if also else 0.25), least, most))
            continue
        worn = margin.worn(plant, reading)
        found.append(BreakEven(plant, _level(margin, plant, size, reading.cost, worn), size))
        floor = np.maximum(floor, reading.cost + reading.slope[column] * (sizes - size))
        hope = _level(margin, plant, sizes, floor, worn * sizes / size)
        best = max(0, *(even.price for even in found))
        if hope.max() <= best * (1 + CLOSE):
            break
        size = float(min(sizes[hope.argmax()], 10 * max(even.size for even in found)))
    return found
