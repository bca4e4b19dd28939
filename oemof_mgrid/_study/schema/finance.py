"""How money at different times is compared."""

from .base import Number, Section, key


class Finance(Section):
    interest: Number = key(..., "The real discount rate, as a fraction.", gt=-0.5, lt=1)
