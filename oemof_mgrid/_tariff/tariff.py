"""``oemof_mgrid.Tariff``."""

from .._calendar import Calendar
from .._errors import Fault
from . import fit
from .rules import Rates


class Tariff(Rates):
    """What the utility charges and pays. Rules are given as plain dicts.

    ``Tariff(energy=0.12)`` is the simplest. ``docs/tariffs.md`` explains every key.
    """

    def check(self, calendar: Calendar) -> list[Fault]:
        """Why this tariff cannot be applied to ``calendar``; empty if it can."""
        return fit.faults(self, calendar)

    def notes(self, calendar: Calendar) -> list[str]:
        """What a bill on ``calendar`` cannot see, or has to assume."""
        return [*self.remarks, *fit.notes(self, calendar)]
