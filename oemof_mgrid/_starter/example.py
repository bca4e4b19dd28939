"""The built-in examples."""

from pathlib import Path

from .files import packaged, write_new
from .profiles import Building, year_of


def _loads(*figures: tuple[float, float]) -> dict[str, tuple[float, float]]:
    return dict(zip(("electricity", "cooling", "heat"), figures, strict=False))


CAMPUS = {
    "n1": Building(6, 23, 0.40, 1.0, _loads((1467, 424), (450, 1242), (1160, 3282))),
    "n2": Building(6, 23, 0.45, 0.9, _loads((3181, 636), (3204, 1710), (4014, 1196))),
    "n3": Building(7, 19, 0.55, 0.4, _loads((4059, 939), (29295, 4865), (10897, 3379))),
    "n4": Building(7, 19, 0.20, 0.2, _loads((3341, 1012), (4631, 2403), (1459, 4779))),
}
"""Energies and peaks are those of Mashayekh et al. (2017); the hours of use are assumed."""

SMALL = {"workshop": Building(7, 17, 0.25, 0.2, _loads((600, 180)))}


def write_example(folder: str | Path, *, small: bool = False) -> Path:
    """Write ``study.yaml`` and ``year.csv`` into a folder, and return the study's path."""
    study, year = Path(folder) / "study.yaml", year_of(SMALL if small else CAMPUS)
    texts = {
        study: packaged("small.yaml" if small else "campus.yaml"),
        study.with_name("year.csv"): year.to_csv(date_format="%Y-%m-%d %H:%M", lineterminator="\n"),
    }
    write_new(texts, "Name another folder.")
    return study
