"""A study's ``futures``."""

from typing import Any

from ..._keys import Name, Positive, Section, key


class Future(Section):
    """One way in which loads, prices and weather may turn out."""

    weight: Positive = key(..., "How likely it is. The weights are scaled to add up to 1.")
    set: dict[Name, Any] = key({}, "What differs from the study, by dotted key, as with --set.")
