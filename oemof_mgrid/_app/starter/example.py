"""The built-in examples. Each has a study of its name in this folder."""

from dataclasses import dataclass, field
from pathlib import Path

from .files import packaged, write_new
from .profiles import Building, Climate, year_of


@dataclass(frozen=True)
class Example:
    """What its series are made from, and the flags with which to run it."""

    buildings: dict[str, Building]
    climate: Climate = field(default_factory=Climate)
    flags: tuple[str, ...] = ("--gap", "0.005")
    has_map: bool = False


def _loads(*figures: tuple[float, float]) -> dict[str, tuple[float, float]]:
    return dict(zip(("electricity", "cooling", "heat"), figures, strict=False))


def _town() -> dict[str, Building]:
    """A dairy, and thirty buildings with their MWh of heat a year."""
    offices = {"school": 520, "gym": 190, "nursery": 90, "town_hall": 310, "library": 120}
    offices |= {"shops": 240, "offices": 260, "workshop": 140}
    always_open = {"pool": 900, "care_home": 560, "hotel": 480, "clinic": 360}
    flats = enumerate([380, 340, 300, 280, 320, 260, 300, 220, 240], 1)
    houses = enumerate([28, 32, 24, 30, 26, 34, 28, 22], 1)
    homes = {f"flats_{n}": mwh for n, mwh in flats} | {f"house_{n}": mwh for n, mwh in houses}
    kinds = (
        (offices, (7, 17, 0.2, 0.2), 1900),
        (always_open, (6, 22, 0.7, 1.0), 3200),
        (homes | {"farm": 75}, (6, 23, 0.45, 1.0), 2400),
    )
    return {"dairy": Building(5, 16, 0.4, 0.7, _loads((600, 130)))} | {
        name: Building(*use, {"heat": (mwh, 1000 * mwh / full_load_hours)})
        for group, use, full_load_hours in kinds
        for name, mwh in group.items()
    }


EXAMPLES = {
    # Energies and peaks are those of Mashayekh et al. (2017); the hours of use are assumed.
    "campus": Example(
        {
            "n1": Building(6, 23, 0.40, 1.0, _loads((1467, 424), (450, 1242), (1160, 3282))),
            "n2": Building(6, 23, 0.45, 0.9, _loads((3181, 636), (3204, 1710), (4014, 1196))),
            "n3": Building(7, 19, 0.55, 0.4, _loads((4059, 939), (29295, 4865), (10897, 3379))),
            "n4": Building(7, 19, 0.20, 0.2, _loads((3341, 1012), (4631, 2403), (1459, 4779))),
        }
    ),
    "small": Example({"workshop": Building(7, 17, 0.25, 0.2, _loads((600, 180)))}, flags=()),
    "hospital": Example(
        {
            "hospital": Building(
                7, 19, 0.6, 0.5, {"electricity": (9500, 1750), "heat": (9000, 2800)}
            )
        },
        Climate(latitude=41, tilt=20, celsius=12, celsius_swing=11, clear=0.72),
    ),
    "village": Example(
        {"village": Building(6, 23, 0.45, 0.9, {"electricity": (530, 140)}, evening=1.2)},
        Climate(latitude=12, tilt=12, celsius=27, celsius_swing=2, clear=0.8, clear_swing=-0.12),
    ),
    "district": Example(
        {
            "district": Building(
                6, 23, 0.45, 1, {"electricity": (2400, 560), "heat": (6000, 2200)}, evening=0.5
            )
        },
        Climate(52, tilt=35, celsius=10, celsius_swing=9, clear=0.58, clear_swing=0.14, wind=6.5),
    ),
    "town": Example(
        _town(),
        Climate(52, 35, celsius=9, celsius_swing=9, clear=0.58, with_temperatures=True),
        flags=("--gap", "0.01"),
        has_map=True,
    ),
}


def write_example(folder: str | Path, site: str = "campus") -> Path:
    """Write ``study.yaml``, ``year.csv`` and any map into a folder. Return the study's path."""
    example = EXAMPLES[site]
    study = Path(folder) / "study.yaml"
    year = year_of(example.buildings, example.climate)
    texts = {
        study: packaged(f"{site}.yaml"),
        study.with_name("year.csv"): year.to_csv(date_format="%Y-%m-%d %H:%M", lineterminator="\n"),
    }
    if example.has_map:
        texts[study.with_name("map.geojson")] = packaged(f"{site}.geojson")
    write_new(texts, "Name another folder.")
    return study
