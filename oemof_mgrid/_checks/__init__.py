"""What a solution must pass, worked out from its flows alone."""
