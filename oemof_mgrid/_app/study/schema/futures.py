"""A study's ``futures`` and ``stages``."""

from typing import Any

from ...._keys import Count, Name, Positive, Section, key


class FutureSection(Section):
    """One way in which loads, prices and weather may turn out."""

    weight: Positive = key(..., "How likely it is. The weights are scaled to add up to 1.")
    set: dict[Name, Any] = key({}, "What differs from the study, by dotted key, as with --set.")


class StageSection(Section):
    """A year in which more may be built. The study as written is the stage of year 0."""

    year: Count = key(..., "What it builds is paid for in this year, and runs from the next.")
    set: dict[Name, Any] = key({}, "What differs from then on, by dotted key, as with --set.")
