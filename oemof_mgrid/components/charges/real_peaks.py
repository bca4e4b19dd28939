"""The check that a band of the tariff is reached by a real peak."""

import numpy as np

from ..._tariff.periods import Periods
from ..._tariff.sheet import Sheet
from ...model.declarations import Trade
from ...model.dispatch import Dispatch
from ...model.program import Program
from ...model.refinement import Needs, Refinement, Violation


class RealPeaks(Refinement):
    """Ties a year's peak to the flows, where one that is only booked has reached a cheaper band."""

    def __init__(self, trade: Trade) -> None:
        self.trade = trade
        self.ties: list[tuple[str, int]] = []
        """The name of a year's choice of a band, and the demand window that must set its peak."""

    def _periods(self, program: Program) -> Periods:
        assert self.trade.tariff is not None
        return Periods(self.trade.tariff, program.calendar, prorated=True)

    def check(self, dispatch: Dispatch) -> list[Violation]:
        periods = self._periods(dispatch.program)
        purchase = dispatch.flow(*self.trade.purchase).clip(0)
        sheet = Sheet(periods, purchase, 0 * purchase)
        found = []
        for number, months in enumerate(periods.years):
            names = [f"_grid_band_{number}_{n}" for n in range(len(periods.tariff.bands))]
            booked = int(np.argmax([dispatch.scalar(name, self.trade.node) for name in names]))
            steps = periods.steps_of(months)
            step = steps[sheet.demand_kw[steps].argmax()]
            peak = sheet.demand_kw[step]
            if peak > 1e-6 and sheet.band(months, peak) != booked:
                self.ties.append((names[booked], int(periods.window[step])))
                text = "The band that was booked is not that of the hours of use."
                found.append(Violation(text, needs=Needs.SIZES))
        return found

    def refine(self, program: Program) -> None:
        node = self.trade.node
        for name, window in self.ties:
            hours = program.calendar.hours * (self._periods(program).window == window)
            mean = (program.flow(*self.trade.purchase) * (hours / hours.sum())).sum()
            program.at_most("grid_peak_reached", node, program.get(f"{name}_kw", node), mean)

    def cures(self) -> list[str]:
        return ["the year's peak is held to one time"] if self.ties else []

    def forget_cures(self) -> None:
        self.ties = []
