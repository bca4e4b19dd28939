"""A graph's equations and their solution, in terms that know no kind of component."""
