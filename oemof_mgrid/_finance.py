"""Money over time."""


def annuity(interest: float, years: float) -> float:
    """The yearly payment that repays 1 over ``years``."""
    if interest == 0:
        return 1 / years
    return interest / (1 - (1 + interest) ** -years)
