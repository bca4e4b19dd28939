"""One small function for each feature of a study. The modules are drawn in this order."""

# isort: off
from ..draft import FEATURES, Draft, generator
from . import site, plant, real_plant, grid, demand, network  # noqa: F401
from . import heat, goals, earning, money, planning, python  # noqa: F401
# isort: on


def draw(seed, only=None, also=()):
    """The study of a seed. With ``only``, it has those features in place of a random choice.

    A random choice has those of ``also`` too, where they fit.
    """
    if unknown := {*(only or ()), *also} - set(FEATURES):
        raise ValueError(f"There is no feature {', '.join(sorted(unknown))}.")
    draft = Draft(seed, wanted=set(also))
    for name, feature in FEATURES.items():
        draft.rng = generator(seed, name)
        if feature.fits(draft):
            chance = feature.chance(draft) if callable(feature.chance) else feature.chance
            drawn = draft.maybe(chance) or name in draft.wanted
            if drawn if only is None or feature.chance == 1 else name in only:
                feature.add(draft)
                draft.features.append(name)
    return draft


def optional(draft):
    """The features of a study that it could be drawn without."""
    return [name for name in draft.features if FEATURES[name].chance != 1]
