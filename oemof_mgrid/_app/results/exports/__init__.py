"""A design in the formats of other programs."""
