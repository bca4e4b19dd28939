"""Linear equations over all steps at once, written once for Pyomo and for the fast solver."""
