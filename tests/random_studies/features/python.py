"""What only a system that is built in Python can have."""

from ..draft import feature


@feature(0.3, needs="in_python engine", unless="min_load")
def ramps(s):
    """A component of the user's own limits how fast each engine's output changes."""
    s.study["ramp"] = s.pick(0.02, 0.1, 0.4)
    s.may_be_infeasible |= "resilience" in s.study


@feature(0.4, needs="in_python network")
def plain_buses(s):
    """The network is made of ``solph.Bus``, with their settings as custom properties."""
    s.study["plain_buses"] = True
