"""What the nodes of a solved system say together, through their hooks."""

from .._tariff.bill import Bill
from ..model.dispatch import Dispatch
from .adapters import behaviour_of
from .charges.billing import bill_of


def only_bill(dispatch: Dispatch) -> Bill | None:
    """The site's bill, if it has exactly one trade and that has a tariff."""
    trades = dispatch.program.trades
    if len(trades) != 1:
        return None
    [trade] = trades
    own = behaviour_of(trade.node).bill(dispatch)
    return bill_of(dispatch, trade) if own is None and trade.tariff is not None else own


def net_metered(dispatch: Dispatch) -> bool | None:
    """Whether a design keeps to all limits on net metering; None if there are none."""
    answers = [
        behaviour_of(trade.node).is_net_metered(dispatch) for trade in dispatch.program.trades
    ]
    limited = [answer for answer in answers if answer is not None]
    return all(limited) if limited else None


def warnings_of(dispatch: Dispatch) -> list[str]:
    """The warnings of all nodes about a solution."""
    return [
        text for node in dispatch.program.nodes for text in behaviour_of(node).warnings(dispatch)
    ]
