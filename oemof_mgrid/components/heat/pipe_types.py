"""Sizes of pipe."""

from dataclasses import dataclass
from math import log, pi

from ..._errors import suggest
from ..arguments import Arguments

_STEEL_MM = {
    # The bore, the steel's outer diameter, and the casing's in insulation series 2.
    "DN20": (21.7, 26.9, 110),
    "DN25": (28.5, 33.7, 110),
    "DN32": (37.2, 42.4, 125),
    "DN40": (43.1, 48.3, 125),
    "DN50": (54.5, 60.3, 140),
    "DN65": (70.3, 76.1, 160),
    "DN80": (82.5, 88.9, 180),
    "DN100": (107.1, 114.3, 225),
    "DN125": (132.5, 139.7, 250),
    "DN150": (160.3, 168.3, 280),
    "DN200": (210.1, 219.1, 355),
    "DN250": (263.0, 273.0, 450),
    "DN300": (312.7, 323.9, 500),
    "DN350": (344.4, 355.6, 560),
    "DN400": (393.8, 406.4, 630),
    "DN500": (495.4, 508.0, 800),
}
_FOAM_W_PER_M_K = 0.027
_SOIL_W_PER_M_K = 1.5
_DEPTH_MM = 1000
_WITHIN_CASING = 0.965  # of its outer diameter


def _trench_loss(steel_mm: float, casing_mm: float) -> float:
    """The W for each m and K that two buried pipes lose through their foam and the soil."""
    foam = log(_WITHIN_CASING * casing_mm / steel_mm) / (2 * pi * _FOAM_W_PER_M_K)
    soil = log(4 * _DEPTH_MM / casing_mm) / (2 * pi * _SOIL_W_PER_M_K)
    return round(2 / (foam + soil), 3)


STANDARD = {name: (bore, _trench_loss(*outer)) for name, (bore, *outer) in _STEEL_MM.items()}
"""The bore in mm and the loss in W for each m and K, of pre-insulated steel pipes."""
BORES_MM = (5, 2000)


@dataclass(init=False)
class PipeType:
    """One size of pipe for a :class:`HeatRoute`: a supply and a return pipe in one trench.

    Parameters
    ----------
    name : str
        ``DN20`` to ``DN500`` are built in, as pairs of pre-insulated steel pipes.
    inner_diameter_mm : float, optional
        The bore. By default that of the built-in size.
    loss_w_per_m_k : float, optional
        The loss of a metre of trench, for each K by which the mean of supply and return is above
        the ground. By default that of the built-in size.
    ep_costs_per_m : float
        The periodical cost of a metre of trench.
    lifetime : float, optional
        Years, for the business case.

    Examples
    --------
    >>> PipeType("DN80", ep_costs_per_m=30).inner_diameter_mm
    82.5
    """

    name: str
    inner_diameter_mm: float
    loss_w_per_m_k: float
    ep_costs_per_m: float
    lifetime: float | None

    def __init__(
        self,
        name: str,
        *,
        inner_diameter_mm: float | None = None,
        loss_w_per_m_k: float | None = None,
        ep_costs_per_m: float = 0.0,
        lifetime: float | None = None,
    ) -> None:
        self.name = str(name)
        bore, loss = STANDARD.get(self.name, (None, None))
        bore = bore if inner_diameter_mm is None else inner_diameter_mm
        loss = loss if loss_w_per_m_k is None else loss_w_per_m_k
        with Arguments(name) as check:
            cure = f"{suggest(self.name, STANDARD)} Or give inner_diameter_mm and loss_w_per_m_k."
            check.require(None not in (bore, loss), "name", "It is no built-in size", cure)
        with Arguments(name) as check:
            self.inner_diameter_mm = check.number("inner_diameter_mm", bore, *BORES_MM)
            self.loss_w_per_m_k = check.number("loss_w_per_m_k", loss)
            self.ep_costs_per_m = check.number("ep_costs_per_m", ep_costs_per_m)
            if lifetime is not None:
                check.number("lifetime", lifetime, above=True)
        self.lifetime = lifetime
