"""``oemof_mgrid.Tariff``."""

from .._calendar import Calendar
from .._errors import Fault
from . import fit
from .periods import Periods
from .rules import Rates


class Tariff(Rates):
    """What the utility charges and pays. Rules are given as plain dicts.

    ``Tariff(energy=0.12)`` is the simplest. ``docs/study.md`` lists every key.

    Examples
    --------
    >>> peak = {"hours": [8, 20], "days": "weekdays", "price": 0.25}
    >>> tariff = Tariff(energy=[peak, {"price": 0.1}], demand=[{"price": 12}])
    >>> tariff.check(Calendar.weighted_days([365]))
    []
    """

    def check(self, calendar: Calendar) -> list[Fault]:
        """Why this tariff cannot be applied to ``calendar``; empty if it can."""
        return fit.faults(self, calendar)

    def notes(self, calendar: Calendar) -> list[str]:
        """What a bill on ``calendar`` cannot see, or has to assume."""
        return [*self.remarks, *fit.notes(Periods(self, calendar))]
