"""A MILP solver for problems that fall apart into days once a few columns are fixed."""
