"""The sizes from which the solver works differently. None changes what a bound means."""

SMALL = 20_000
"""Columns after presolve. Below this, a design is polished to a vertex, and HiGHS's own search
takes over where the decomposition leaves a gap."""

BATCHED = 20_000
"""Columns after presolve, from which an iteration may solve only some of the blocks."""

LONG = 150_000
"""Columns after presolve, from which a year's mixes of units are surveyed on mean days."""

HEAVY = 300_000
"""Columns and lazy rows after presolve, from which a block keeps only its basis between solves,
and a month is too large a block where the months have shares of a sum."""

PIECE = 250_000
"""Columns. A problem of more than three times as many is presolved in pieces of this size."""

MANY_DAYS = 120
"""Days in sequence, from which a search starts at the best design for days picked from them."""
